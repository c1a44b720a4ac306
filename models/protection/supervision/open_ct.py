"""An open CT: one phase of a loaded winding reads nothing, and the current that it lacks is the differential current.

One channel's error moves the three measuring systems in fixed proportions, those of its column of the matching. So the
differential current splits into what that channel could be missing, and a rest. The open CT explains it while the rest
is small, and the missing current is one that the winding's sound phases bear out. A fault breaks one or the other.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import highest, rated_a
from ied.models.signal.phasors import change, magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone
from ied.models.signal.timers import Timer, on_delay

GONE_PU = 0.04
"""The most that a dead channel reads, of its winding's rating: noise, and what the leads pick up."""
LOADED_PU = 0.1
"""The least current whose loss is noticed: half the default pick-up of the differential."""
MAX_LOAD_PU = 2.0
"""The most load, from the emergency loading of IEC 60076-7. Above it, a CT that reads nothing may be saturated."""
MISMATCH = 0.25
"""The part of a current that ratio errors and an off-circuit tap may leave unexplained, just under the first slope."""
ALONE = 0.3
"""The most that another phase may change, over the one that vanishes. When all three go, it is at least a half."""
CONFIRM_S = 0.002
"""How long a channel must read nothing. A live current above 0.1 pu passes through zero sooner."""
MENDED_S = 0.06
"""How long a CT must read again: until the break has left the phasors, and the sub-cycle element's two cycles."""


class OpenCt:
    is_open: bool
    """Whether a CT is known to be open, which lasts until it reads its current again."""
    explains: bool
    """Whether that CT accounts for the differential current."""
    end: int
    phase: int
    excess_a: float
    """What that phase carried beyond the sound ones when it opened."""
    vanishing: Timer
    mending: Timer
    misreading: Timer
    has_read: Annotated[list[bool], Shape(3 * MAX_WINDINGS)]
    """Whether each channel has read load since its winding was last idle."""


@inline_kernel
def _share(zone: Zone, end: int, phase: int, system: int) -> float:
    """What one ampere in a channel adds to a measuring system."""
    return float(zone.matrices[end, system, phase] + zone.earth_gains[end])


@inline_kernel
def _split(zone: Zone, end: int, phase: int, a: complex, b: complex, c: complex) -> tuple[complex, float]:
    """A differential current as the error of one channel in amperes, and the largest rest in per unit."""
    in_a = _share(zone, end, phase, 0)
    in_b = _share(zone, end, phase, 1)
    in_c = _share(zone, end, phase, 2)
    error_a = (a * in_a + b * in_b + c * in_c) * (1 / (in_a**2 + in_b**2 + in_c**2))
    return error_a, max(magnitude(a - error_a * in_a), magnitude(b - error_a * in_b), magnitude(c - error_a * in_c))


@inline_kernel
def differential_phasor(zone: Zone, system: int) -> complex:
    total = 0j
    for end in range(zone.end_count):
        total += zone.phasors[end, system]
    return total


@inline_kernel
def _implied(zone: Zone, end: int, phase: int, signals: Signals) -> tuple[complex, float]:
    """The phasor in amperes that all other channels imply for this one, and the rest that it would leave."""
    a = differential_phasor(zone, 0)
    b = differential_phasor(zone, 1)
    c = differential_phasor(zone, 2)
    error_a, rest_pu = _split(zone, end, phase, a, b, c)
    return signals.windings[zone.ends[end]].current.phasors[phase] - error_a, rest_pu


@inline_kernel
def _sound_phasors(zone: Zone, end: int, phase: int, signals: Signals) -> tuple[complex, complex]:
    phasors = signals.windings[zone.ends[end]].current.phasors
    return phasors[(phase + 1) % 3], phasors[(phase + 2) % 3]


@inline_kernel
def _borne_out_a(zone: Zone, end: int, phase: int, signals: Signals) -> float:
    """The most current in a phase that the other two account for: as much as either, or the return of both."""
    second, third = _sound_phasors(zone, end, phase, signals)
    return max(magnitude(second), magnitude(third), magnitude(second + third))


@inline_kernel
def _others_are_loaded(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether both other phases carry current. They do not when a test set injects into one phase."""
    second, third = _sound_phasors(zone, end, phase, signals)
    return min(magnitude(second), magnitude(third)) > GONE_PU * rated_a(signals.windings[zone.ends[end]])


@inline_kernel
def _is_dead(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether a channel reads nothing at this sample, or just what it read at the last."""
    winding = signals.windings[zone.ends[end]]
    reading_a = winding.current.history[signals.tick & signals.window.mask, phase]
    is_stuck = reading_a == winding.current.history[(signals.tick - 1) & signals.window.mask, phase]
    return bool(is_stuck or abs(reading_a) <= GONE_PU * rated_a(winding))


@inline_kernel
def _error_a(zone: Zone, end: int, phase: int, signals: Signals) -> float:
    """This sample's differential current, as the error of one channel."""
    row = signals.tick & signals.window.mask
    error_a, _ = _split(zone, end, phase, zone.history[row, 0], zone.history[row, 1], zone.history[row, 2])
    return error_a.real


@inline_kernel
def _has_been_flat(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether a channel has been flat for a cycle. A fault that reverses the load takes its phasor through zero too."""
    winding = signals.windings[zone.ends[end]]
    lowest_a = math.inf
    highest_a = -math.inf
    for age in range(signals.window.length):
        reading_a = winding.current.history[(signals.tick - age) & signals.window.mask, phase]
        lowest_a = min(lowest_a, reading_a)
        highest_a = max(highest_a, reading_a)
    return highest_a - lowest_a < 2 * math.sqrt(2) * GONE_PU * rated_a(winding)


@inline_kernel
def _has_vanished(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether a channel is dead or stuck at this sample, and what it has lost is all the new differential current."""
    if not _is_dead(zone, end, phase, signals):
        return False
    winding = signals.windings[zone.ends[end]]
    history = winding.current.history
    base_a = rated_a(winding)
    reading_a = history[signals.tick & signals.window.mask, phase]
    change_a = change(signals.window, history, signals.tick, phase)
    if abs(change_a) < LOADED_PU * base_a or not _others_are_loaded(zone, end, phase, signals):
        return False
    for step in (1, 2):
        if abs(change(signals.window, history, signals.tick, (phase + step) % 3)) > ALONE * abs(change_a):
            return False
    load_a = highest(winding.current.phasors)
    if load_a > MAX_LOAD_PU * base_a or abs(reading_a) > (1 + MISMATCH) * math.sqrt(2) * load_a:
        return False
    changes = zone.differential_change
    new_a, rest_pu = _split(zone, end, phase, changes[0], changes[1], changes[2])
    if abs(new_a.real - change_a) + rest_pu / zone.gains[end] > 2 * MISMATCH * abs(change_a):
        return False
    # A differential current that ends is such a change too, but it leaves no error.
    return _error_a(zone, end, phase, signals) / change_a > 0.5


@inline_kernel
def _is_missing(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether a phase reads nothing, though the other ends show it to carry the return of the other two."""
    winding = signals.windings[zone.ends[end]]
    base_a = rated_a(winding)
    if magnitude(winding.current.phasors[phase]) > GONE_PU * base_a:
        return False
    second, third = _sound_phasors(zone, end, phase, signals)
    return_a = magnitude(second + third)
    if return_a < LOADED_PU * base_a or not _others_are_loaded(zone, end, phase, signals):
        return False
    implied_a, rest_pu = _implied(zone, end, phase, signals)
    is_explained = max(magnitude(implied_a + second + third), rest_pu / zone.gains[end]) < 2 * MISMATCH * return_a
    return is_explained and _has_been_flat(zone, end, phase, signals)


@inline_kernel
def _may_be_a_fault(ct: OpenCt, end: int, phase: int, zone: Zone, signals: Signals) -> bool:
    """Whether a channel has read its load, and the load is unbalanced now. An earth fault can null a phase so."""
    winding = signals.windings[zone.ends[end]]
    loaded_a = LOADED_PU * rated_a(winding)
    if magnitude(winding.current.phasors[phase]) > loaded_a:
        ct.has_read[3 * end + phase] = True
        return True
    if highest(winding.current.phasors) < loaded_a:
        ct.has_read[3 * end + phase] = False
    second, third = _sound_phasors(zone, end, phase, signals)
    least_a = min(magnitude(second), magnitude(third), magnitude(second + third))
    return bool(ct.has_read[3 * end + phase]) and least_a < (1 - MISMATCH) * _borne_out_a(zone, end, phase, signals)


@inline_kernel
def _explains(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    winding = signals.windings[zone.ends[ct.end]]
    implied_a, rest_pu = _implied(zone, ct.end, ct.phase, signals)
    load_a = _borne_out_a(zone, ct.end, ct.phase, signals) + ct.excess_a
    mismatch = MISMATCH + zone.tap_error
    most_a = (1 + mismatch) * load_a + LOADED_PU * rated_a(winding)
    is_load = max(magnitude(implied_a), magnitude(winding.current.phasors[ct.phase])) < most_a
    return is_load and rest_pu < LOADED_PU + mismatch * load_a * zone.gains[ct.end]


@inline_kernel
def _note_open(ct: OpenCt, end: int, phase: int, zone: Zone, signals: Signals) -> None:
    ct.mending.since = 0
    if ct.is_open and ct.end == end and ct.phase == phase:
        return
    implied_a, _ = _implied(zone, end, phase, signals)
    ct.excess_a = max(magnitude(implied_a) - _borne_out_a(zone, end, phase, signals), 0.0)
    ct.is_open = True
    ct.end = end
    ct.phase = phase
    ct.explains = _explains(ct, zone, signals)


@inline_kernel
def _reads_again(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    winding = signals.windings[zone.ends[ct.end]]
    return magnitude(winding.current.phasors[ct.phase]) > GONE_PU * rated_a(winding)


@inline_kernel
def _misreads(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    """Whether the channel is alive, and yet disagrees with the others. A loose contact is either dead or right."""
    if _is_dead(zone, ct.end, ct.phase, signals):
        return False
    winding = signals.windings[zone.ends[ct.end]]
    peak_a = math.sqrt(2) * _borne_out_a(zone, ct.end, ct.phase, signals)
    allowed_a = LOADED_PU * rated_a(winding) + (MISMATCH + zone.tap_error) * peak_a
    return abs(_error_a(zone, ct.end, ct.phase, signals)) > allowed_a


@inline_kernel
def watch_phasors_for_open_ct(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    """Whether an open CT explains the differential phasors. This also finds one that was open before the load came."""
    for end in range(zone.end_count):
        for phase in range(3):
            if not _may_be_a_fault(ct, end, phase, zone, signals) and _is_missing(zone, end, phase, signals):
                _note_open(ct, end, phase, zone, signals)
    if ct.is_open and on_delay(ct.mending, _reads_again(ct, zone, signals), MENDED_S, signals):
        ct.is_open = False
    ct.explains = ct.is_open and _explains(ct, zone, signals)
    return ct.explains


@inline_kernel
def watch_for_open_ct(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    """Whether an open CT explains the differential current, from its first sample on. Call it for every sample."""
    if on_delay(ct.misreading, ct.is_open and _misreads(ct, zone, signals), CONFIRM_S, signals):
        ct.is_open = False
        ct.explains = False
    if signals.fresh:
        watch_phasors_for_open_ct(ct, zone, signals)
    for end in range(zone.end_count):
        for phase in range(3):
            if _has_vanished(zone, end, phase, signals):
                if on_delay(ct.vanishing, True, CONFIRM_S, signals):
                    _note_open(ct, end, phase, zone, signals)
                return True
    ct.vanishing.since = 0
    return ct.explains
