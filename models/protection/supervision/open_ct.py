"""Open CTs: phases of a loaded winding that read nothing or too little, and lack just the differential current.

They explain it while no other channel is in error, and the missing current is one that the winding's sound phases bear
out, or that another end sees flowing to a fault behind it. A fault in the zone breaks one or the other.
"""

import cmath
import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel, kernel
from ied.models.protection.supervision.changes import Changes
from ied.models.protection.supervision.lost_current import (
    ALL_PHASES,
    GONE_PU,
    LOADED_PU,
    MAX_LOAD_PU,
    MISMATCH,
    end_rated_a,
    includes,
    overshoot_a,
    sample_a,
    sample_error_a,
    split,
    split_phasors,
)
from ied.models.signal.per_unit import TURN, highest, rated_a, rated_phase_v
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone
from ied.models.signal.timers import Timer, on_delay

ALONE = 0.3
"""The most that another phase may change, over the one that vanishes. When all three go, it is at least a half."""
DEAD_S = 0.002
"""How long a channel must read nothing. A live current above 0.1 pu passes through zero sooner."""
MENDED_S = 0.06
"""How long a CT must read right: until the break has left the phasors, and the sub-cycle element's two cycles."""
OUTWARD = cmath.rect(1.0, math.radians(55))
"""The angle of the zone's impedance, as the phasors show it. It grows from 0 to 90° while a fault fills the window."""
OUTWARD_SHARE = 0.3
"""The least part of that impedance that an end must see. A fault in the zone makes it negative."""


class OpenCt:
    phases: int
    """The phases whose CTs are known to have failed, which lasts until they all read their currents again."""
    end: int
    explains: bool
    """Whether those CTs account for the differential current."""
    excess_a: float
    """What they carried beyond the sound phases when they failed."""
    vanishing: Timer
    mending: Timer
    misreading: Timer
    has_read: Annotated[list[bool], Shape(3 * MAX_WINDINGS)]
    """Whether each channel has read load since its winding was last idle."""


@inline_kernel
def open_phases(ct: OpenCt, end: int) -> int:
    return ct.phases if ct.end == end else 0


@inline_kernel
def _sound_phasors(zone: Zone, end: int, phase: int, signals: Signals) -> tuple[complex, complex]:
    phasors = signals.windings[zone.ends[end]].current.phasors
    return phasors[(phase + 1) % 3], phasors[(phase + 2) % 3]


@inline_kernel
def _borne_out_a(zone: Zone, end: int, phases: int, signals: Signals) -> float:
    """The most current in these phases that the others account for: as much as either, or the return of both."""
    if phases == ALL_PHASES:
        return MAX_LOAD_PU / (1 + MISMATCH) * end_rated_a(zone, end, signals)
    phasors = signals.windings[zone.ends[end]].current.phasors
    most_a = 0.0
    total_a = 0j
    for phase in range(3):
        if not includes(phases, phase):
            most_a = max(most_a, magnitude(phasors[phase]))
            total_a += phasors[phase]
    return max(most_a, magnitude(total_a))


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
def _has_vanished(changes: Changes, zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether a channel is dead or stuck at this sample, and what it has lost is all the new differential current."""
    change_a = changes.amperes[3 * end + phase]
    if zone.gains[end] * abs(change_a) < LOADED_PU or not _is_dead(zone, end, phase, signals):
        return False
    if not _others_are_loaded(zone, end, phase, signals):
        return False
    for step in (1, 2):
        if abs(changes.amperes[3 * end + (phase + step) % 3]) > ALONE * abs(change_a):
            return False
    winding = signals.windings[zone.ends[end]]
    load_a = highest(winding.current.phasors)
    reading_a = sample_a(zone, end, phase, signals)
    if load_a > MAX_LOAD_PU * rated_a(winding) or abs(reading_a) > (1 + MISMATCH) * math.sqrt(2) * load_a:
        return False
    new = zone.differential_change
    errors, rest_a = split(zone, end, 1 << phase, new[0], new[1], new[2])
    if abs(errors[phase].real - change_a) + rest_a > 2 * MISMATCH * abs(change_a):
        return False
    # A differential current that ends is such a change too, but it leaves no error.
    return sample_error_a(zone, end, 1 << phase, phase, signals) / change_a > 0.5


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
    errors, rest_a = split_phasors(zone, end, 1 << phase)
    implied_a = winding.current.phasors[phase] - errors[phase]
    is_explained = max(magnitude(implied_a + second + third), rest_a) < 2 * MISMATCH * return_a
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
    most_a = _borne_out_a(zone, end, 1 << phase, signals)
    return bool(ct.has_read[3 * end + phase]) and least_a < (1 - MISMATCH) * most_a


@inline_kernel
def _is_fault_behind(zone: Zone, end: int, signals: Signals) -> bool:
    """Whether an end sees an unbalanced fault on its far side. The zone then lies before it as a plain impedance."""
    winding = signals.windings[zone.ends[end]]
    if winding.voltage.quality & DOUBTFUL:
        return False
    currents = winding.current.phasors
    voltages = winding.voltage.phasors
    current_pu = (currents[0] + TURN * TURN * currents[1] + TURN * currents[2]) * (zone.gains[end] / 3)
    voltage_pu = (voltages[0] + TURN * TURN * voltages[1] + TURN * voltages[2]) * (1 / 3 / rated_phase_v(winding))
    least_pu = OUTWARD_SHARE * zone.impedance_pu * magnitude(current_pu) ** 2
    return magnitude(current_pu) > GONE_PU and bool((voltage_pu * (OUTWARD * current_pu).conjugate()).real > least_pu)


@kernel
def _failed_currents(ct: OpenCt, zone: Zone, signals: Signals) -> tuple[float, float, bool]:
    """The most that a failed CT reads or should read, the rest that no such CT explains, and whether all read right."""
    phasors = signals.windings[zone.ends[ct.end]].current.phasors
    errors, rest_a = split_phasors(zone, ct.end, ct.phases)
    base_a = end_rated_a(zone, ct.end, signals)
    most_a = 0.0
    is_right = True
    for phase in range(3):
        if includes(ct.phases, phase):
            reading_a = magnitude(phasors[phase])
            implied_a = magnitude(phasors[phase] - errors[phase])
            most_a = max(most_a, reading_a, implied_a)
            allowed_a = (MISMATCH + zone.tap_error) * implied_a
            if ct.phases == 1 << phase:  # a ratio error shows in the sound phases too, and a poor contact does not
                allowed_a = min(allowed_a, LOADED_PU * base_a + 2 * rest_a)
            is_right &= reading_a > GONE_PU * base_a and magnitude(errors[phase]) < allowed_a
    return most_a, rest_a, is_right


@kernel
def _explains(ct: OpenCt, current_a: float, rest_a: float, zone: Zone, signals: Signals) -> bool:
    load_a = _borne_out_a(zone, ct.end, ct.phases, signals) + ct.excess_a
    for end in range(zone.end_count):
        if end != ct.end and _is_fault_behind(zone, end, signals):
            load_a = max(load_a, current_a)
    mismatch = MISMATCH + zone.tap_error
    is_load = current_a < (1 + mismatch) * load_a + LOADED_PU * end_rated_a(zone, ct.end, signals)
    return is_load and rest_a < LOADED_PU / zone.gains[ct.end] + mismatch * load_a


@kernel
def note_open(ct: OpenCt, end: int, phase: int, zone: Zone, signals: Signals) -> None:
    ct.mending.since = 0
    if includes(open_phases(ct, end), phase):
        return
    ct.phases = open_phases(ct, end) | 1 << phase
    ct.end = end
    current_a, rest_a, _ = _failed_currents(ct, zone, signals)
    ct.excess_a = max(current_a - _borne_out_a(zone, end, ct.phases, signals), 0.0)
    ct.explains = _explains(ct, current_a, rest_a, zone, signals)


@inline_kernel
def _misreads(ct: OpenCt, zone: Zone, signals: Signals) -> bool:
    """Whether a failed channel is alive, and reads what is no part of its current. Then it shows a fault."""
    peak_a = math.sqrt(2) * _borne_out_a(zone, ct.end, ct.phases, signals)
    allowed_a = LOADED_PU * end_rated_a(zone, ct.end, signals) + (MISMATCH + zone.tap_error) * peak_a
    for phase in range(3):
        if includes(ct.phases, phase) and not _is_dead(zone, ct.end, phase, signals):
            reading_a = sample_a(zone, ct.end, phase, signals)
            if overshoot_a(reading_a, reading_a - sample_error_a(zone, ct.end, ct.phases, phase, signals)) > allowed_a:
                return True
    return False


@inline_kernel
def _watch_phasors(ct: OpenCt, zone: Zone, signals: Signals) -> None:
    """Judge the open CTs afresh, and find one that was open before the load came."""
    for end in range(zone.end_count):
        for phase in range(3):
            if not _may_be_a_fault(ct, end, phase, zone, signals) and _is_missing(zone, end, phase, signals):
                note_open(ct, end, phase, zone, signals)
    if ct.phases:
        current_a, rest_a, is_right = _failed_currents(ct, zone, signals)
        ct.explains = _explains(ct, current_a, rest_a, zone, signals)
        if on_delay(ct.mending, is_right, MENDED_S, signals):
            ct.phases = 0


@inline_kernel
def watch_for_open_ct(ct: OpenCt, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether open CTs explain the differential current, from the first sample on of one that opens alone."""
    if on_delay(ct.misreading, ct.phases != 0 and _misreads(ct, zone, signals), DEAD_S, signals):
        ct.phases = 0
    if signals.fresh:
        _watch_phasors(ct, zone, signals)
    ct.explains &= ct.phases != 0
    for end in range(zone.end_count):
        for phase in range(3):
            if _has_vanished(changes, zone, end, phase, signals):
                if on_delay(ct.vanishing, True, DEAD_S, signals):
                    note_open(ct, end, phase, zone, signals)
                return True
    ct.vanishing.since = 0
    return ct.explains
