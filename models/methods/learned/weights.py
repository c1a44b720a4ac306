"""A trained network as JSON, with what it was trained for."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ied.models.errors import InputError
from ied.models.files.reading import read_limited
from ied.models.methods.learned.classifier import Classifier
from ied.models.methods.learned.recipes import Recipe

FORMAT = "transformer-ied-weights"
VERSION = 1
SHIPPED = Path(__file__).parent / "shipped"
MAX_BYTES = 2**20
_REMEDY = "write one with `ied train`"
_Number = Annotated[float, Field(ge=-1e9, le=1e9)]


class _Data(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Layer(_Data):
    weights: list[list[_Number]]
    """The weights by source and neuron."""
    biases: list[_Number]


class Stream(_Data):
    nominal_hz: Annotated[float, Field(gt=0)]
    rate_hz: Annotated[float, Field(gt=0)]
    """The slowest sampling rate that was trained on. A faster one is resampled."""


class Weights(_Data):
    format: str = FORMAT
    version: int = VERSION
    method: str
    trained_on: Annotated[str, Field(max_length=10_000)]
    wavelet: Literal["db2", "db4"]
    streams: Annotated[list[Stream], Field(min_length=1)]
    offset: list[_Number]
    scale: list[Annotated[float, Field(ge=1e-9, le=1e9)]]
    layers: list[Layer]

    def text(self) -> str:
        """The weights as JSON, with a field on each line."""
        fields = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in self.model_dump().items())
        return "{\n" + ",\n".join(fields) + "\n}\n"

    def install(self, node: Classifier) -> None:
        network: Any = node.network
        network.offset[: len(self.offset)] = self.offset
        network.scale[: len(self.scale)] = self.scale
        for number, layer in enumerate(self.layers):
            network.weights[number, : len(layer.weights), : len(layer.biases)] = np.array(layer.weights)
            network.biases[number, : len(layer.biases)] = layer.biases


def read_weights(path: Path, recipe: Recipe, rate_hz: float, nominal_hz: float) -> Weights:
    """Read a file of weights. Weights for another method or stream are refused."""
    weights = _parse(path)
    if weights.method != recipe.name:
        raise InputError(f"these weights are for {weights.method!r}, not {recipe.name}; {_REMEDY}", path)
    if not _fits(weights, recipe.sizes):
        shape = "-".join(map(str, recipe.sizes))
        raise InputError(f"{recipe.name} is a {shape} network, and these weights have another shape; {_REMEDY}", path)
    if not any(each.nominal_hz == nominal_hz and each.rate_hz <= rate_hz for each in weights.streams):
        known = " or ".join(f"{each.nominal_hz:g} Hz and at least {each.rate_hz:g}" for each in weights.streams)
        cause = f"these weights are for {known} samples a second, not {nominal_hz:g} Hz and {rate_hz:g}"
        raise InputError(f"{cause}; {_REMEDY}", path)
    return weights


def _parse(path: Path) -> Weights:
    data = read_limited(path, MAX_BYTES, "file of weights")
    try:
        fields = json.loads(data)
    except json.JSONDecodeError as error:
        raise InputError(f"weights are JSON, and this is not ({error.msg}); {_REMEDY}", path, error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError(f"weights are JSON text, and this is not; {_REMEDY}", path) from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"this is not a file of weights; {_REMEDY}", path)
    if (version := fields.get("version")) != VERSION:
        raise InputError(f"the format's version is {version!r}, and this program reads {VERSION}; {_REMEDY}", path)
    try:
        return Weights.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}; {_REMEDY}", path) from None


def _fits(weights: Weights, sizes: tuple[int, ...]) -> bool:
    if not len(weights.offset) == len(weights.scale) == sizes[0] or len(weights.layers) != len(sizes) - 1:
        return False
    return all(
        len(layer.weights) == sources and {len(layer.biases), *map(len, layer.weights)} == {neurons}
        for layer, sources, neurons in zip(weights.layers, sizes, sizes[1:], strict=False)
    )
