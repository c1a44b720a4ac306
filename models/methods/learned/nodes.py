"""The declarations. They share one step, so it is compiled once."""

from functools import partial
from pathlib import Path

from ied.models.errors import InputError
from ied.models.methods.band_limited import BandLimited
from ied.models.methods.learned.classifier import Classifier, step
from ied.models.methods.learned.recipes import ADAPTED, RECIPES, Recipe, prepare
from ied.models.methods.learned.weights import SHIPPED, read_weights


def load(recipe: Recipe, node: Classifier, rate_hz: int, nominal_hz: float, path: Path | None) -> None:
    if rate_hz < recipe.lowest_hz:
        raise InputError(f"it needs at least {recipe.lowest_hz} samples a second, and there are {rate_hz}")
    if not recipe.hidden:
        if path:
            raise InputError(f"{recipe.name} has no network and takes no weights; drop the = and what follows it", path)
        prepare(node, recipe, rate_hz, nominal_hz)
        return
    weights = read_weights(path or SHIPPED / f"{recipe.name}.json", recipe, rate_hz, nominal_hz)
    prepare(node, recipe, rate_hz, nominal_hz, weights.wavelet)
    weights.install(node)


def _take_recorded_rate(recipe: Recipe, node: Classifier, rate_hz: int) -> str:
    node.logic.lacks_band = rate_hz < recipe.lowest_hz
    if rate_hz >= recipe.lowest_hz:
        return ""
    adapted = RECIPES.get(recipe.name + ADAPTED)
    other = ""
    if adapted and rate_hz >= adapted.lowest_hz:
        other = f"; {adapted.name} can judge it"
    cause = f"{recipe.name} needs {recipe.lowest_hz} samples a second, and the record has {rate_hz}"
    return f"{cause}: it abstains, and conventional restraint decides{other}"


def _declare(name: str) -> BandLimited:
    return BandLimited(
        "PDIF",
        f"Differential by {name}",
        Classifier,
        step,
        "87T",
        every_sample=True,
        protects=True,
        standard_objects="Str Op",
        load=partial(load, RECIPES[name]),
        take_recorded_rate=partial(_take_recorded_rate, RECIPES[name]),
    )


NEURAL_SAMPLES = _declare("neural-samples")
NEURAL_SAMPLES_ADAPTED = _declare("neural-samples-adapted")
WAVELET_RATIO = _declare("wavelet-ratio")
WAVELET_RATIO_ADAPTED = _declare("wavelet-ratio-adapted")
WAVELET_ENERGY = _declare("wavelet-energy")
WAVELET_ENERGY_ADAPTED = _declare("wavelet-energy-adapted")
WAVELET_TWO_LAYER = _declare("wavelet-two-layer")
WAVELET_TWO_LAYER_ADAPTED = _declare("wavelet-two-layer-adapted")
NEURAL_BAND = _declare("neural-band")
NEURAL_MODAL = _declare("neural-modal")
NEURAL_MODAL_ADAPTED = _declare("neural-modal-adapted")
