"""A differential current, split into what some CTs of one end could be missing, and a rest.

A channel's error moves the three measuring systems in fixed proportions, those of its column of the matching. A set of
phases is an integer here, with bit 0 for phase A.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import rated_a
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import PerPhase, Signals, Zone

GONE_PU = 0.04
"""The most that a dead channel reads, of its winding's rating: noise, and what the leads pick up."""
LOADED_PU = 0.1
"""The least current whose loss is noticed: half the default pick-up of the differential."""
MAX_LOAD_PU = 2.0
"""The most load, from the emergency loading of IEC 60076-7. Above it, a CT that reads nothing may be saturated."""
MISMATCH = 0.25
"""The part of a current that ratio errors and an off-circuit tap may leave unexplained, just under the first slope."""
TURNED = 0.15
"""The part of the load by which a poor contact may shift the reading. That turns half the current by 17°."""
ALL_PHASES = 0b111

Errors = tuple[complex, complex, complex]


class Shortfall:
    """What each system's differential current lacks, in per unit, because CTs have failed at other ends."""

    phasors: Annotated[NDArray[np.complex128], Shape(3)]
    samples: PerPhase
    changes: PerPhase


@inline_kernel
def includes(phases: int, phase: int) -> bool:
    return phases >> phase & 1 != 0


@inline_kernel
def _at_channel(zone: Zone, end: int, phase: int, a: complex, b: complex, c: complex) -> complex:
    """The three systems' currents, taken back through the matching to one channel's amperes."""
    column = zone.matrices[end, :, phase]
    matched = a * column[0] + b * column[1] + c * column[2] + (a + b + c) * zone.earth_gains[end]
    return complex(matched * (1 / zone.gains[end] ** 2))


@inline_kernel
def split(zone: Zone, end: int, phases: int, a: complex, b: complex, c: complex) -> tuple[Errors, float]:
    """A differential current as the errors of an end's channels, and the largest of those outside `phases`. In amperes.

    A matching that removes zero sequence hides an error common to all three. The sound phases are taken to have none.
    """
    errors = (
        _at_channel(zone, end, 0, a, b, c),
        _at_channel(zone, end, 1, a, b, c),
        _at_channel(zone, end, 2, a, b, c),
    )
    row = zone.matrices[end, 0]
    hides_common = abs(row[0] + row[1] + row[2] + 3 * zone.earth_gains[end]) < zone.gains[end] / 2
    common_a = 0j
    sound = 0
    for phase in range(3):
        if hides_common and not includes(phases, phase):
            common_a += errors[phase]
            sound += 1
    common_a *= 1 / max(sound, 1)
    rest_a = 0.0
    for phase in range(3):
        if not includes(phases, phase):
            rest_a = max(rest_a, magnitude(errors[phase] - common_a))
    return (errors[0] - common_a, errors[1] - common_a, errors[2] - common_a), rest_a


@inline_kernel
def differential_phasor(zone: Zone, system: int) -> complex:
    total = 0j
    for end in range(zone.end_count):
        total += zone.phasors[end, system]
    return total


@inline_kernel
def split_phasors(zone: Zone, end: int, phases: int, shortfall: Shortfall) -> tuple[Errors, float]:
    a = differential_phasor(zone, 0) + shortfall.phasors[0]
    b = differential_phasor(zone, 1) + shortfall.phasors[1]
    c = differential_phasor(zone, 2) + shortfall.phasors[2]
    return split(zone, end, phases, a, b, c)


@inline_kernel
def split_sample(zone: Zone, end: int, phases: int, shortfall: Shortfall, signals: Signals) -> tuple[Errors, float]:
    row = zone.history[signals.tick & signals.window.mask]
    lacking = shortfall.samples
    return split(zone, end, phases, row[0] + lacking[0], row[1] + lacking[1], row[2] + lacking[2])


@inline_kernel
def split_change(zone: Zone, end: int, phases: int, shortfall: Shortfall) -> tuple[Errors, float]:
    new = zone.differential_change
    lacking = shortfall.changes
    return split(zone, end, phases, new[0] + lacking[0], new[1] + lacking[1], new[2] + lacking[2])


@inline_kernel
def sound_phasors(zone: Zone, end: int, phase: int, signals: Signals) -> tuple[complex, complex]:
    phasors = signals.windings[zone.ends[end]].current.phasors
    return phasors[(phase + 1) % 3], phasors[(phase + 2) % 3]


@inline_kernel
def sample_a(zone: Zone, end: int, phase: int, signals: Signals) -> float:
    return float(signals.windings[zone.ends[end]].current.history[signals.tick & signals.window.mask, phase])


@inline_kernel
def end_rated_a(zone: Zone, end: int, signals: Signals) -> float:
    return rated_a(signals.windings[zone.ends[end]])


@inline_kernel
def overshoot_a(reading_a: float, true_a: float) -> float:
    """How far a reading is from any part of the true current. A CT that loses current reads between none and all."""
    return max(reading_a - max(true_a, 0.0), min(true_a, 0.0) - reading_a, 0.0)
