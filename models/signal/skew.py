"""Finds, from a zone's phasors, a stream that is not in step with the others although its count says so.

An error in time turns all of a stream's currents and voltages by one angle, and changes no magnitude. A test set or a
wrong vector group can do the same, so the turn counts only against a stream whose clock is in doubt: one that names no
clock, or has had a break or a jump by itself. Any other must drift slowly, with its voltages, or carry a turned load
from its very first cycle, where a test would have its prefault state.
"""

import cmath
import math

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.per_unit import highest, rated_phase_v
from ied.models.signal.phasors import magnitude, positive_sequence
from ied.models.signal.signals import MAX_ZONES, Signals, Zone
from ied.models.signal.stream_watch import NO_STREAM, SIGNAL_PU, Watch, Watches
from ied.models.signal.through_fault import MAX_LOAD_PU

UNCLEAR, IN_STEP, ONE_SIDED, TURNED, TURNED_OR_FAULT, VOLTAGE_TURNED = range(6)
"""The verdicts of a comparison.

ONE_SIDED is current that only enters the zone, which no error in time explains. TURNED_OR_FAULT is a turn that
a fault fed from both sides, or a saturated CT, may give too. VOLTAGE_TURNED is all that there is to see without load.
"""

NOTHING, CONNECTION, BALANCED_LOAD, VOLTAGES = range(4)
"""What bears a turn out: a trace of current at both ends; a balanced load; or voltages and currents turned alike."""

LOADED_PU = 0.1
"""The through current whose angle can be trusted, beside a magnetising current of 1 %."""
CONNECTED_PU = 0.01
"""The current at both ends that shows closed breakers. An open one leaves only noise, far less in a phasor."""
IN_STEP_RAD = math.radians(6)
"""The angle that the CTs and the magnetising current may put between the ends."""
TURNED_RAD = math.radians(8)
"""A turn that gives a differential current of 14 % of the load, which is below the usual slopes."""
SHUNT_PU = 0.12
"""The current that a cable or the core may draw in the zone. It turns a light load as an error in time does."""
REVERSED_RAD = math.radians(135)
"""The turn beyond which currents may both be feeding a fault."""
MAX_RATIO_ERROR = 0.2
"""The mismatch of magnitudes that CTs and an unknown tap position may cause."""
MAX_UNEXPLAINED = 0.4
"""The share of the differential current that one turn of all phases may leave. A fault on one limb leaves 0.7."""
OPPOSED_RAD = math.radians(170)
"""The turn beyond which one end may be reversed, by its wiring or by a test set."""
PICKUP_PU = 0.2
"""The usual pick-up. A smaller differential current at the start does not trip, and may be a cable's and a tap's."""
MAX_UNBALANCE = 0.25
"""The spread of the phases' currents, over the largest, that a load may have."""
LIVE_PU = 0.7
"""The voltage below which a fault may be turning it."""
VOLTAGE_RAD = math.radians(12)
"""The angle between an unloaded transformer's voltages that VTs, or an open breaker before one, may explain."""
PASSING_S = 0.005
"""How long phasors may seem turned while a fault enters their window."""
LASTING_S = 0.06
"""How long a turn must last to be a drift. A fault that is above the curve trips sooner."""
RELEASE_S = 0.03
"""How long a stream must look sound to be used again. One end's current may lead the other's by 25 ms."""


@inline_kernel
def _is_own(watches: Watches, zone: Zone, end: int, number: int) -> bool:
    return watches.current_streams[zone.ends[end]] == number


@inline_kernel
def _spans(watches: Watches, zone: Zone, number: int) -> bool:
    """Whether the zone joins this stream to another."""
    own_ends = 0
    for end in range(zone.end_count):
        own_ends += _is_own(watches, zone, end, number)
    return 0 < own_ends < zone.end_count


@inline_kernel
def _is_comparable(watches: Watches, zone: Zone, number: int, signals: Signals) -> bool:
    """Whether every end has good phasors, and the others are on the clock that this stream claims."""
    for end in range(zone.end_count):
        current = signals.windings[zone.ends[end]].current
        if current.quality & DOUBTFUL:
            return False
        if not _is_own(watches, zone, end, number) and current.clock != watches.streams[number].clock:
            return False
    return True


@kernel
def _voltage_turn(watches: Watches, zone: Zone, number: int, signals: Signals) -> complex:
    """A phasor at the angle by which the stream's voltage leads another's, vector group apart. Zero if unknown."""
    own = 0j
    other = 0j
    for end in range(zone.end_count if zone.plain else 0):
        index = zone.ends[end]
        winding = signals.windings[index]
        is_with_currents = watches.voltage_streams[index] == watches.current_streams[index] != NO_STREAM
        if is_with_currents and not winding.voltage.quality & DOUBTFUL and winding.voltage_pu > LIVE_PU:
            voltage = positive_sequence(winding.voltage.phasors) * cmath.rect(1.0, winding.clock_number * math.pi / 6)
            if _is_own(watches, zone, end, number):
                own = voltage
            elif other == 0:
                other = voltage
    return own * other.conjugate()


@inline_kernel
def _load_angle_rad(zone: Zone) -> float:
    """The most that the load turns one end's voltage against another's.

    A third winding is turned by the others' load too, and may lie behind twice the stated impedance.
    """
    load_pu = 0.0
    for end in range(zone.end_count):
        load_pu = max(load_pu, highest(zone.phasors[end]))
    return zone.impedance_pu * load_pu * min(zone.end_count - 1, 2)


@inline_kernel
def _has_sagged(zone: Zone, signals: Signals) -> bool:
    """Whether an end's three voltages show a fault. Lost VTs read nothing, or leave a phase live."""
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        voltage_pu = highest(winding.voltage.phasors) / rated_phase_v(winding)
        if not winding.voltage.quality & DOUBTFUL and SIGNAL_PU < voltage_pu < LIVE_PU:
            return True
    return False


@kernel
def _compare(watches: Watches, zone: Zone, number: int, signals: Signals) -> tuple[int, int]:
    """The verdict on a stream, and what bears it out."""
    turn = 0j
    own_squares = 0.0
    other_squares = 0.0
    least_pu = math.inf
    most_pu = 0.0
    for system in range(3):
        entering = 0j
        leaving = 0j
        for end in range(zone.end_count):
            if _is_own(watches, zone, end, number):
                entering += zone.phasors[end, system]
            else:
                leaving -= zone.phasors[end, system]
        turn += entering * leaving.conjugate()
        own_squares += magnitude(entering) ** 2
        other_squares += magnitude(leaving) ** 2
        least_pu = min(least_pu, magnitude(entering))
        most_pu = max(most_pu, magnitude(entering))
    smaller_pu = math.sqrt(min(own_squares, other_squares) / 3)
    larger_pu = math.sqrt(max(own_squares, other_squares) / 3)
    voltage_turn = _voltage_turn(watches, zone, number, signals)
    has_voltages = voltage_turn != 0
    angle = abs(cmath.phase(turn))
    lead_rad = abs(cmath.phase(voltage_turn * turn.conjugate()))
    drop_rad = IN_STEP_RAD + _load_angle_rad(zone)

    if larger_pu < LOADED_PU:
        if not has_voltages:
            return UNCLEAR, NOTHING
        if abs(cmath.phase(voltage_turn)) <= max(VOLTAGE_RAD, drop_rad):
            return IN_STEP, NOTHING
        if smaller_pu <= CONNECTED_PU:
            return VOLTAGE_TURNED, NOTHING
        is_turned_alike = lead_rad < min(angle, math.pi / 2) and smaller_pu > larger_pu / 2
        return VOLTAGE_TURNED, (VOLTAGES if is_turned_alike else CONNECTION)
    if smaller_pu < SIGNAL_PU:
        return ONE_SIDED, NOTHING
    # Twice the mismatch is still no sign of a fault after a jump in time, or if a stream starts far out.
    watch = watches.streams[number]
    may_be_far_out = watch.has_unnamed_clock or abs(cmath.phase(voltage_turn)) > math.pi / 2
    starts_far_out = may_be_far_out and not (watch.was_compared or watch.was_in_step) and angle > math.pi / 2
    if smaller_pu < (1 - MAX_RATIO_ERROR * (1 + (watch.has_jumped or starts_far_out))) * larger_pu:
        return UNCLEAR, NOTHING
    if angle < TURNED_RAD:
        return (IN_STEP if angle < IN_STEP_RAD else UNCLEAR), NOTHING
    differential_squares = own_squares + other_squares - 2 * turn.real
    if own_squares - magnitude(turn) ** 2 / other_squares > MAX_UNEXPLAINED**2 * differential_squares:
        return UNCLEAR, NOTHING
    may_be_shunt = differential_squares < 3 * SHUNT_PU**2 and not watch.has_jumped
    if may_be_shunt and abs(cmath.phase(voltage_turn)) < TURNED_RAD:
        return UNCLEAR, NOTHING
    if not has_voltages:
        if angle > OPPOSED_RAD and larger_pu > MAX_LOAD_PU and not watch.is_out_of_step:
            return UNCLEAR, NOTHING  # a fault has moved across the CTs
        is_load = larger_pu <= MAX_LOAD_PU and least_pu > (1 - MAX_UNBALANCE) * most_pu
        verdict = TURNED_OR_FAULT if angle > REVERSED_RAD or larger_pu > MAX_LOAD_PU else TURNED
        is_plain = angle < OPPOSED_RAD and differential_squares > 3 * PICKUP_PU**2
        return verdict, (BALANCED_LOAD if is_load and is_plain and not _has_sagged(zone, signals) else NOTHING)
    allowed_rad = IN_STEP_RAD + zone.impedance_pu * larger_pu
    are_voltages_turned = abs(cmath.phase(voltage_turn)) > drop_rad
    if are_voltages_turned:
        allowed_rad += SHUNT_PU / larger_pu
    if lead_rad > allowed_rad:
        return UNCLEAR, NOTHING
    return TURNED, (VOLTAGES if are_voltages_turned else NOTHING)


@inline_kernel
def _has_doubtful_clock(watch: Watch) -> bool:
    return watch.may_have_slipped or (watch.has_unnamed_clock and not watch.was_in_step)


@inline_kernel
def _any_doubtful_clock(watches: Watches) -> bool:
    is_doubtful = False
    for number in range(watches.count):
        is_doubtful |= _has_doubtful_clock(watches.streams[number])
    return is_doubtful


@inline_kernel
def _follow_verdict(watches: Watches, watch: Watch, verdict: int, support: int, signals: Signals) -> None:
    if verdict != watch.verdict or not watch.was_compared:
        watch.verdict = verdict
        watch.verdict_tick = signals.tick
    lasted_s = (signals.tick - watch.verdict_tick) * signals.dt_s
    is_turned_from_start = support >= BALANCED_LOAD and not (watch.was_compared or watch.was_in_step)
    is_in_doubt = _has_doubtful_clock(watch) or (is_turned_from_start and not _any_doubtful_clock(watches))
    may_drift = watch.has_unnamed_clock or support == VOLTAGES or (support == CONNECTION and watch.was_in_step)
    is_expected = watch.has_jumped or not watch.was_compared
    if verdict == IN_STEP and lasted_s >= RELEASE_S:
        watch.is_out_of_step = False
        watch.may_have_slipped = False
        watch.has_jumped = False
        watch.apart_until = 0
        watch.was_in_step = True
    elif verdict == ONE_SIDED and lasted_s >= RELEASE_S:
        watch.is_out_of_step = False
        watch.apart_until = 0
    elif verdict == TURNED:
        watch.is_out_of_step |= is_in_doubt and (lasted_s >= PASSING_S or is_expected)
        watch.is_out_of_step |= may_drift and lasted_s >= LASTING_S
    elif verdict == TURNED_OR_FAULT:
        watch.is_out_of_step |= is_in_doubt and is_expected
    elif verdict == VOLTAGE_TURNED:
        is_settled = lasted_s >= LASTING_S or not watch.was_compared
        watch.is_out_of_step |= is_settled and (is_in_doubt or may_drift)
    if watch.is_out_of_step:
        watch.may_have_slipped = True
        watch.was_in_step = False


@kernel
def compare_streams(watches: Watches, signals: Signals) -> None:
    """Set apart a stream that is out of step, until it is seen in step. Call it after the zones have new phasors.

    If either of two streams may be the wrong one, the later is blamed.
    """
    for number in range(watches.count - 1, -1, -1):
        watch = watches.streams[number]
        if watch.was_in_step and not signals.quarter:
            continue
        is_comparable = False
        for index in range(MAX_ZONES):
            zone = signals.zones[index]
            if _spans(watches, zone, number) and _is_comparable(watches, zone, number, signals):
                is_comparable = True
                verdict, support = _compare(watches, zone, number, signals)
                was_out_of_step = watch.is_out_of_step
                _follow_verdict(watches, watch, verdict, support, signals)
                if watch.is_out_of_step and not was_out_of_step:
                    return
                break
        watch.was_compared = is_comparable
