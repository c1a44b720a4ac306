"""For the unrestrained stage: whether a CT that a through fault has saturated may be the cause of its current.

A fault in the zone adds current that flows in at every end. Only one outside makes more current leave, and a CT shows
that for some samples before it saturates. This shares no code with the restrained stage, which it backs up.
"""

import math

from ied.models.kernel import inline_kernel, kernel
from ied.models.protection.differential.ct_flux import Fluxes, follow_fluxes, may_lose
from ied.models.signal.per_unit import highest
from ied.models.signal.phasors import change
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay

ONSET_PU = 0.5
"""The growth in a sample of through current that counts: well above noise, and within what the smallest CT passes."""
THROUGH_SHARE = 0.4
"""The least such growth, over the differential current so far. An earth fault in the zone sends up to a third of its
current through the sound phases.
"""
HEAVY_PU = 3.0
"""A sample that is beyond any load: the peak of 2.1 pu."""
RISE_CYCLES = 0.25
"""How long a fault current may take from its onset to that size."""
HOLD_CYCLES = 3.0
"""How long a saturated CT may pass no such sample. It recovers whenever the current reverses, which offset delays."""
FIRST_PEAK_CYCLES = 0.75
"""How long a fault current may take to reach its highest peak."""
OUTGROWN = 2.0
"""The most that a through current may grow by without showing at both ends: what a full offset adds."""
FULL_OFFSET_PEAK = 2 * math.sqrt(2)
"""The peak of a fully offset current, over its RMS."""
FED_FROM_BOTH = 1.3
"""Differential current over the largest at any end. Saturation turns a current by less than 90°, which leaves that
below 1, and a matching that mixes in a sound phase adds a little.
"""
MAX_MISFIT = 0.04
"""The RMS of all but the fundamental, over it, in a sinusoid. A CT at 40 times its limit still leaves 8 %."""


class ThroughCurrent:
    is_running: bool
    is_held: bool
    peak_pu: float
    """The largest change in differential current, fading over about a cycle."""
    began: int
    """The tick at which the through fault began, or last grew."""
    first_peak_pu: float
    """Its first peak, or the amplitude that its steepest rise implies, since the CTs of all ends may saturate."""
    flow_pu: float
    """The largest current at any end, at the last sample."""
    onset: Timer
    hold: Timer
    fluxes: Fluxes


@inline_kernel
def _zero_sequence_pu(zone: Zone, end: int, signals: Signals) -> tuple[float, float]:
    """The size of an end's zero sequence at this sample, and a cycle ago."""
    history = signals.windings[zone.ends[end]].current.history
    now_a = 0.0
    change_a = 0.0
    for phase in range(3):
        now_a += history[signals.tick & signals.window.mask, phase]
        change_a += change(signals.window, history, signals.tick, phase)
    return zone.gains[end] * abs(now_a) / 3, zone.gains[end] * abs(now_a - change_a) / 3


@inline_kernel
def _through_pu(zone: Zone, system: int, signals: Signals) -> tuple[float, float]:
    """The current that enters at some ends and leaves at others, at this sample and a cycle ago."""
    sizes_pu = 0.0
    sum_pu = 0.0
    earlier_sizes_pu = 0.0
    earlier_sum_pu = 0.0
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        now_pu = 0.0
        change_pu = 0.0
        for phase in range(3):
            share = zone.matrices[end, system, phase]
            now_pu += share * history[signals.tick & signals.window.mask, phase]
            change_pu += share * change(signals.window, history, signals.tick, phase)
        sizes_pu += abs(now_pu)
        sum_pu += now_pu
        earlier_sizes_pu += abs(now_pu - change_pu)
        earlier_sum_pu += now_pu - change_pu
    return (sizes_pu - abs(sum_pu)) / 2, (earlier_sizes_pu - abs(earlier_sum_pu)) / 2


@kernel
def _measure(peak_pu: float, zone: Zone, signals: Signals) -> tuple[bool, float]:
    """Whether through current has grown ahead of the differential current, and its size at this sample.

    Zero sequence counts too, since it may return through the neutral. A fault in the zone has less of it than of
    differential current.
    """
    has_grown = False
    size_pu = 0.0
    for system in range(3):
        now_pu, earlier_pu = _through_pu(zone, system, signals)
        has_grown |= now_pu - earlier_pu > max(ONSET_PU, THROUGH_SHARE * peak_pu)
        size_pu = max(size_pu, now_pu)
    for end in range(zone.end_count):
        now_pu, earlier_pu = _zero_sequence_pu(zone, end, signals)
        has_grown |= now_pu - earlier_pu > max(ONSET_PU, peak_pu)
        size_pu = max(size_pu, now_pu)
    return has_grown, size_pu


@inline_kernel
def _follow_first_peak(through: ThroughCurrent, is_higher: bool, zone: Zone, signals: Signals) -> None:
    flow_pu = max(zone.flow[0], zone.flow[1], zone.flow[2])
    amplitude_pu = (flow_pu - through.flow_pu) * signals.window.cycle / math.tau
    through.flow_pu = flow_pu
    is_early = signals.tick - through.began < FIRST_PEAK_CYCLES * signals.window.cycle
    if not through.is_held or (is_higher and not is_early):
        through.began = signals.tick
        is_early = True
    if is_early:
        through.first_peak_pu = max(through.first_peak_pu, flow_pu, amplitude_pu)


@inline_kernel
def _is_outgrown(through: ThroughCurrent, zone: Zone, signals: Signals) -> bool:
    """Whether a current has joined that is far above the through fault's, and that the transformer could not pass.

    A through fault that was itself too large for the transformer shows that its impedance is no limit. Since a small
    one does not show that it is, the current must also be one that no CT can be losing.
    """
    most_pu = FULL_OFFSET_PEAK / zone.impedance_pu
    is_limited = zone.plain and through.first_peak_pu < most_pu
    if not is_limited or through.flow_pu <= max(OUTGROWN * through.first_peak_pu, most_pu):
        return False
    for system in range(3):
        is_large = abs(zone.history[signals.tick & signals.window.mask, system]) > OUTGROWN * through.first_peak_pu
        if is_large and not may_lose(through.fluxes, zone, system, signals):
            return True
    return False


@inline_kernel
def may_saturate(through: ThroughCurrent, zone: Zone, signals: Signals) -> bool:
    """Whether heavy through current came first and goes on, or the data has begun during a fault."""
    cycle_s = signals.window.cycle * signals.dt_s
    through.peak_pu *= 1 - 1 / signals.window.cycle
    for system in range(3):
        through.peak_pu = max(through.peak_pu, abs(zone.differential_change[system]))
    has_grown = False
    size_pu = 0.0
    if through.is_held or zone.flow_change > ONSET_PU:
        has_grown, size_pu = _measure(through.peak_pu, zone, signals)
    is_rising = off_delay(through.onset, has_grown, RISE_CYCLES * cycle_s, signals)
    if is_rising or through.is_held:
        follow_fluxes(through.fluxes, zone, signals)
    else:
        through.first_peak_pu = 0.0
    _follow_first_peak(through, has_grown and size_pu > through.first_peak_pu, zone, signals)
    begins = is_rising and zone.flow_change > HEAVY_PU
    went_unseen = not through.is_running and max(zone.total[0], zone.total[1], zone.total[2]) > HEAVY_PU
    through.is_running = True
    goes_on = through.is_held and size_pu > HEAVY_PU
    through.is_held = off_delay(through.hold, begins or went_unseen or goes_on, HOLD_CYCLES * cycle_s, signals)
    if through.is_held and _is_outgrown(through, zone, signals):
        through.is_held = False
        through.hold.since = 0
        through.onset.since = 0
    return through.is_held


@kernel
def is_beyond_cts(zone: Zone, system: int, signals: Signals) -> bool:
    """Whether a differential phasor is one that no saturated CT gives: fed from two ends, or a pure sinusoid."""
    largest_pu = 0.0
    for end in range(zone.end_count):
        largest_pu = max(largest_pu, highest(zone.phasors[end]))
    if zone.differential[system] > FED_FROM_BOTH * max(largest_pu, 2 * zone.zero_sequence):
        return True
    window = signals.window
    squares = 0.0
    for age in range(window.length):
        squares += zone.history[(signals.tick - age) & window.mask, system] ** 2
    for age in (0, window.length - 1):  # a cycle is seldom a whole number of samples
        squares -= (window.length - window.cycle) / 2 * zone.history[(signals.tick - age) & window.mask, system] ** 2
    return bool(squares / window.cycle < (1 + MAX_MISFIT**2) * zone.differential[system] ** 2)
