"""Open CTs: phases of a loaded winding that read nothing or too little, and lack just the differential current.

They explain it while no other channel is in error, and the missing current is one that the winding's sound phases bear
out, or that another end sees flowing to a fault behind it. A fault in the zone breaks one or the other, in
the phasors and in the samples. A corrupt sample spoils the phasors for a cycle, but not the samples that follow it.
"""

import cmath
import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel, kernel
from ied.models.protection.supervision.changes import CONFIRM_S, Changes
from ied.models.protection.supervision.lost_current import (
    ALL_PHASES,
    GONE_PU,
    LOADED_PU,
    MAX_LOAD_PU,
    MISMATCH,
    Shortfall,
    end_rated_a,
    includes,
    overshoot_a,
    sample_a,
    sound_phasors,
    split_change,
    split_phasors,
    split_sample,
)
from ied.models.signal.per_unit import TURN, highest, rated_a, rated_phase_v
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

ALONE = 0.3
"""The most that another phase may change, over the one that vanishes. When all three go, it is at least a half."""
DEAD_S = 0.002
"""How long a channel must read nothing. A live current above 0.1 pu passes through zero sooner."""
CORRUPT_S = 0.00125
"""How long a corrupt frame can last, or a corrupt sample that resampling has spread."""
SPOILT_CYCLES = 1.2
"""How long a sample stays in the phasors: their window, and the time until they are refreshed."""
MENDED_S = 0.06
"""How long a CT must read right: until the break has left the phasors, and the sub-cycle element's two cycles."""
OUTWARD = cmath.rect(1.0, math.radians(55))
"""The angle of the zone's impedance, as the phasors show it. It grows from 0 to 90° while a fault fills the window."""
OUTWARD_SHARE = 0.3
"""The least part of that impedance that an end must see. A fault in the zone makes it negative."""


class OpenCt:
    """The verdict on one end's CTs."""

    end: int
    phases: int
    """The phases whose CTs are known to have failed, which lasts until they all read their currents again."""
    shortfall: Shortfall
    excess_a: float
    """What they carried beyond the sound phases when they failed."""
    passing_error_a: float
    """The ratio error of the current that passes between other ends, as it shows in this end's channels."""
    most_lost_a: float
    """The most current that they can have lost."""
    most_rest_a: float
    """The most error that the sound phases can have."""
    fits_phasors: bool
    """Whether the phasors keep within those two."""
    exceeding: Timer
    exceeded: Timer
    explains: bool
    """Whether the failed CTs account for the differential current."""
    unburdened: Timer
    """When the end last carried no more than a load."""
    vanishing: Timer
    vanished: Timer
    mending: Timer
    misreading: Timer
    has_read: Annotated[list[bool], Shape(3)]
    """Whether each channel has read load since its winding was last idle."""


@inline_kernel
def _spoilt_s(signals: Signals) -> float:
    return SPOILT_CYCLES * signals.window.cycle * signals.dt_s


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
def _passing_error_a(zone: Zone, end: int, signals: Signals) -> float:
    """The error that a wrong ratio may make of what flows through all three systems, beyond this end's own load."""
    through_pu = math.inf
    for system in range(3):
        through_pu = min(through_pu, (zone.total[system] - zone.differential[system]) / 2)
    own_a = highest(signals.windings[zone.ends[end]].current.phasors)
    return (MISMATCH + zone.tap_error) * max(min(through_pu, MAX_LOAD_PU) / zone.gains[end] - own_a, 0.0)


@inline_kernel
def _others_are_loaded(zone: Zone, end: int, phase: int, signals: Signals) -> bool:
    """Whether both other phases carry current. They do not when a test set injects into one phase."""
    second, third = sound_phasors(zone, end, phase, signals)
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
def _has_vanished(ct: OpenCt, phase: int, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether a channel is dead or stuck at this sample, and what it has lost is all the new differential current."""
    end = ct.end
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
    most_a = MAX_LOAD_PU * rated_a(winding)
    may_be_spoilt = off_delay(ct.unburdened, False, _spoilt_s(signals), signals)
    if load_a > most_a and not (may_be_spoilt and abs(change_a) < math.sqrt(2) * most_a):
        return False
    if abs(sample_a(zone, end, phase, signals)) > (1 + MISMATCH) * math.sqrt(2) * load_a:
        return False
    errors, rest_a = split_change(zone, end, 1 << phase, ct.shortfall)
    if abs(errors[phase].real - change_a) + rest_a > 2 * MISMATCH * abs(change_a):
        return False
    # A differential current that ends is such a change too, but it leaves no error, unless a ratio error hides that.
    errors, _ = split_sample(zone, end, 1 << phase, ct.shortfall, signals)
    return bool(errors[phase].real / change_a > 0.5) or abs(change_a) < math.sqrt(2) * 2 * ct.passing_error_a


@inline_kernel
def _is_missing(ct: OpenCt, phase: int, zone: Zone, signals: Signals) -> bool:
    """Whether a phase reads nothing, though the other ends show it to carry the return of the other two."""
    end = ct.end
    winding = signals.windings[zone.ends[end]]
    base_a = rated_a(winding)
    if magnitude(winding.current.phasors[phase]) > GONE_PU * base_a:
        return False
    second, third = sound_phasors(zone, end, phase, signals)
    return_a = magnitude(second + third)
    if return_a < LOADED_PU * base_a or not _others_are_loaded(zone, end, phase, signals):
        return False
    errors, rest_a = split_phasors(zone, end, 1 << phase, ct.shortfall)
    implied_a = winding.current.phasors[phase] - errors[phase]
    is_explained = max(magnitude(implied_a + second + third), rest_a) < 2 * MISMATCH * return_a
    return is_explained and _has_been_flat(zone, end, phase, signals)


@inline_kernel
def _may_be_a_fault(ct: OpenCt, phase: int, zone: Zone, signals: Signals) -> bool:
    """Whether a channel has read its load, and the load is unbalanced now. An earth fault can null a phase so."""
    end = ct.end
    winding = signals.windings[zone.ends[end]]
    loaded_a = LOADED_PU * rated_a(winding)
    if magnitude(winding.current.phasors[phase]) > loaded_a:
        ct.has_read[phase] = True
        return True
    if highest(winding.current.phasors) < loaded_a:
        ct.has_read[phase] = False
    second, third = sound_phasors(zone, end, phase, signals)
    least_a = min(magnitude(second), magnitude(third), magnitude(second + third))
    most_a = _borne_out_a(zone, end, 1 << phase, signals)
    return bool(ct.has_read[phase]) and least_a < (1 - MISMATCH) * most_a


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
    errors, rest_a = split_phasors(zone, ct.end, ct.phases, ct.shortfall)
    base_a = end_rated_a(zone, ct.end, signals)
    most_a = 0.0
    is_right = True
    for phase in range(3):
        if includes(ct.phases, phase):
            reading_a = magnitude(phasors[phase])
            implied_a = magnitude(phasors[phase] - errors[phase])
            most_a = max(most_a, reading_a, implied_a)
            allowed_a = (MISMATCH + zone.tap_error) * implied_a + ct.passing_error_a
            if ct.phases == 1 << phase:  # a ratio error shows in the sound phases too, and a poor contact does not
                allowed_a = min(allowed_a, LOADED_PU * base_a + 2 * rest_a)
            is_right &= reading_a > GONE_PU * base_a and magnitude(errors[phase]) < allowed_a
    return most_a, rest_a, is_right


@kernel
def _judge_phasors(ct: OpenCt, current_a: float, rest_a: float, zone: Zone, signals: Signals) -> None:
    load_a = _borne_out_a(zone, ct.end, ct.phases, signals) + ct.excess_a
    for end in range(zone.end_count):
        if end != ct.end and _is_fault_behind(zone, end, signals):
            load_a = max(load_a, current_a)
    error_a = (MISMATCH + zone.tap_error) * load_a + ct.passing_error_a
    ct.most_lost_a = load_a + error_a + LOADED_PU * end_rated_a(zone, ct.end, signals)
    ct.most_rest_a = LOADED_PU / zone.gains[ct.end] + error_a
    ct.fits_phasors = current_a < ct.most_lost_a and rest_a < ct.most_rest_a


@kernel
def note_open(ct: OpenCt, phase: int, zone: Zone, signals: Signals) -> None:
    ct.mending.since = 0
    if includes(ct.phases, phase):
        return
    ct.phases |= 1 << phase
    current_a, rest_a, _ = _failed_currents(ct, zone, signals)
    ct.excess_a = max(current_a - _borne_out_a(zone, ct.end, ct.phases, signals), 0.0)
    _judge_phasors(ct, current_a, rest_a, zone, signals)


@kernel
def _judge_sample(ct: OpenCt, zone: Zone, signals: Signals) -> tuple[bool, bool]:
    """Whether this sample exceeds what the failed CTs explain, and whether one of them misreads.

    A failed channel that is alive, and reads what is no part of its current, shows a fault.
    """
    errors, rest_a = split_sample(zone, ct.end, ct.phases, ct.shortfall, signals)
    peak_a = math.sqrt(2) * _borne_out_a(zone, ct.end, ct.phases, signals)
    allowed_a = LOADED_PU * end_rated_a(zone, ct.end, signals) + (MISMATCH + zone.tap_error) * peak_a
    allowed_a += math.sqrt(2) * ct.passing_error_a
    exceeds = rest_a > math.sqrt(2) * ct.most_rest_a
    misreads = False
    for phase in range(3):
        if includes(ct.phases, phase):
            reading_a = sample_a(zone, ct.end, phase, signals)
            implied_a = reading_a - errors[phase].real
            exceeds |= max(abs(reading_a), abs(implied_a)) > math.sqrt(2) * ct.most_lost_a
            misreads |= overshoot_a(reading_a, implied_a) > allowed_a and not _is_dead(zone, ct.end, phase, signals)
    return exceeds, misreads


@inline_kernel
def _watch_phasors(ct: OpenCt, zone: Zone, signals: Signals) -> None:
    """Judge the open CTs afresh, and find one that was open before the load came."""
    winding = signals.windings[zone.ends[ct.end]]
    if highest(winding.current.phasors) <= MAX_LOAD_PU * rated_a(winding):
        ct.unburdened.since = signals.tick
    ct.passing_error_a = _passing_error_a(zone, ct.end, signals)
    for phase in range(3):
        if not _may_be_a_fault(ct, phase, zone, signals) and _is_missing(ct, phase, zone, signals):
            note_open(ct, phase, zone, signals)
    if ct.phases:
        current_a, rest_a, is_right = _failed_currents(ct, zone, signals)
        _judge_phasors(ct, current_a, rest_a, zone, signals)
        if on_delay(ct.mending, is_right, MENDED_S, signals):
            ct.phases = 0


@inline_kernel
def _is_vanishing(ct: OpenCt, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether a channel has just vanished. A corrupt sample does not interrupt that."""
    vanished = -1
    for phase in range(3):
        if _has_vanished(ct, phase, changes, zone, signals):
            vanished = phase
    is_vanishing = off_delay(ct.vanished, vanished >= 0, CONFIRM_S, signals)
    if on_delay(ct.vanishing, is_vanishing, DEAD_S, signals) and vanished >= 0:
        note_open(ct, vanished, zone, signals)
    return is_vanishing


@inline_kernel
def watch_for_open_ct(ct: OpenCt, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether an end's open CTs explain the differential current, from the first sample on of one that opens alone."""
    exceeds, misreads = _judge_sample(ct, zone, signals) if ct.phases else (False, False)
    if on_delay(ct.misreading, misreads, DEAD_S, signals):
        ct.phases = 0
    if signals.fresh:
        _watch_phasors(ct, zone, signals)
    is_vanishing = _is_vanishing(ct, changes, zone, signals)
    has_lasted = on_delay(ct.exceeding, exceeds, CORRUPT_S, signals)
    has_exceeded = off_delay(ct.exceeded, has_lasted, _spoilt_s(signals), signals)
    ct.explains = ct.phases != 0 and (ct.fits_phasors or not has_exceeded)
    return ct.explains or is_vanishing
