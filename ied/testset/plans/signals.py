"""From what a plan says to each winding's phasors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.transformer import Winding
from ied.models.files.toml_source import suggestion
from ied.testset.injection.ends import through_load
from ied.testset.injection.states import BALANCED, Quantities
from ied.testset.plans.plan import Phasors, Ramp, Signal

_COMMON = ("load_pu", "voltage_pu", "frequency_hz")
_UNITS = {"pu": "pu", "a": "A", "v": "V", "deg": "°", "hz": "Hz", "percent": "%"}


def quantities(signal: Signal, ends: Mapping[str, Winding]) -> dict[str, Quantities]:
    found = {}
    for name, load in through_load(ends, signal.load_pu, signal.out_of).items():
        given = signal.windings.get(name, Phasors())
        end = ends[name]
        own = load.voltage_pu * BALANCED
        currents = np.asarray(load.current_pu) * BALANCED
        current_pu = np.divide(given.current_a, end.rated_a) if given.current_a else given.current_pu
        voltage_pu = np.divide(given.voltage_v, end.rated_v / math.sqrt(3)) if given.voltage_v else given.voltage_pu
        found[name] = Quantities(
            current_pu=_phasors(np.abs(currents), current_pu, currents if currents.any() else own, given.current_deg),
            voltage_pu=_phasors(signal.voltage_pu, voltage_pu, own, given.voltage_deg),
            neutral_a=given.neutral_a * np.exp(1j * math.radians(given.neutral_deg)),
            current_harmonics={int(order): each / 100 for order, each in given.current_harmonics_percent.items()},
            voltage_harmonics={int(order): each / 100 for order, each in given.voltage_harmonics_percent.items()},
        )
    return found


def _phasors(
    usual: Any, sizes: Any, directions: NDArray[np.complex128], degrees: list[float] | None
) -> tuple[complex, complex, complex]:
    if degrees:
        directions = np.exp(1j * np.radians(degrees)) * (BALANCED if len(degrees) == 1 else 1)
    a, b, c = (np.asarray(usual if sizes is None else sizes) * np.exp(1j * np.angle(directions))).tolist()
    return a, b, c


def unit(ramp: Ramp) -> str:
    return _UNITS[ramp.vary.rstrip("0123456789.").rpartition("_")[2]]


def varied(ramp: Ramp, value: float, ends: Mapping[str, Winding]) -> Signal:
    """The ramp's signal at one step. Raises ValueError for a `vary` that names nothing, or a value out of range."""
    content = ramp.model_dump(by_alias=True, exclude_unset=True, include=set(Signal.model_fields))
    name, _, key = ramp.vary.removeprefix("winding.").partition(".")
    key, _, order = key.partition(".")
    is_per_phase = key.startswith(("current", "voltage")) and not order
    if ramp.vary in _COMMON:
        content[ramp.vary] = value
    elif name not in ends or key not in Phasors.model_fields or bool(order) != key.endswith("percent"):
        keys = [f"{each}.2" if each.endswith("percent") else each for each in Phasors.model_fields]
        choices = [*_COMMON, *(f"{end}.{each}" for end in ends for each in keys)]
        raise ValueError(f"vary = {ramp.vary} names no quantity; {suggestion(ramp.vary, choices)}")
    else:
        given = content.setdefault("winding", {}).setdefault(name, {})
        if order:
            given.setdefault(key, {})[order] = value
        elif is_per_phase and ramp.phases != "ABC":
            others = _per_phase(quantities(ramp, ends)[name], key, ends[name])
            given[key] = [value if phase in ramp.phases else other for phase, other in zip("ABC", others, strict=True)]
        else:
            given[key] = value
    if ramp.phases != "ABC" and not is_per_phase:
        raise ValueError(f"phases goes with one winding's current or voltage, not with {ramp.vary}")
    return Signal.model_validate(content)


def _per_phase(sent: Quantities, key: str, end: Winding) -> list[float]:
    """What the key would be if it were given."""
    phasors = np.asarray(sent.current_pu if key.startswith("current") else sent.voltage_pu)
    scale = {"current_a": end.rated_a, "voltage_v": end.rated_v / math.sqrt(3)}.get(key, 1)
    return [float(each) for each in (np.angle(phasors, deg=True) if key.endswith("deg") else scale * np.abs(phasors))]
