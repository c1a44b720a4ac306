"""CTs that lose their current while nothing changes at any other end: several that open, or one that loses a part.

A breaker that opens changes the other ends' currents too, and so does a fault, which also turns the current or makes it
grow. A test set may turn down one winding alone. But it then turns down several phases by a part, which CTs do not, or
takes all three to exactly zero in the same sample, which no contacts do.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.changes import CONFIRM_S, Changes
from ied.models.protection.supervision.lost_current import (
    GONE_PU,
    LOADED_PU,
    MAX_LOAD_PU,
    MISMATCH,
    TURNED,
    end_rated_a,
    includes,
    overshoot_a,
    sample_a,
)
from ied.models.protection.supervision.open_ct import DEAD_S, OpenCt, note_open
from ied.models.signal.per_unit import highest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

REMNANT = 0.1
"""The part of its current that an open CT may still deliver, through the arc or as it dies away."""
PARTIAL_CYCLES = 0.5
"""How long a channel must read too little. That spans a zero of the load, at which a fault's current would show."""


class Shrinking:
    is_suspect: bool
    end: int
    onset: int
    load_a: float
    """That end's current before it shrank."""
    low_samples: Annotated[list[int], Shape(3)]
    """For how many samples each phase has read too little."""
    dead: Annotated[list[Timer], Shape(3)]
    overshooting: Timer
    changed: Timer


@inline_kernel
def _may_shrink(cts: list[OpenCt], end: int, zone: Zone, signals: Signals) -> bool:
    """Whether an end has carried a three-phase load through the zone, and no test set has just switched it off."""
    phasors = signals.windings[zone.ends[end]].current.phasors
    base_a = end_rated_a(zone, end, signals)
    known = cts[end].phases
    is_switched_off = known == 0
    for phase in range(3):
        if not includes(known, phase) and not GONE_PU < magnitude(phasors[phase]) / base_a < MAX_LOAD_PU:
            return False
        is_switched_off &= sample_a(zone, end, phase, signals) == 0
    differential_pu = max(zone.differential[0], zone.differential[1], zone.differential[2])
    is_through = differential_pu < (2 * MISMATCH + zone.tap_error) * zone.gains[end] * highest(phasors)
    for each in range(zone.end_count):
        is_through |= cts[each].explains
    return is_through and not is_switched_off


@inline_kernel
def _suspect(shrinking: Shrinking, end: int, zone: Zone, signals: Signals) -> None:
    shrinking.is_suspect = True
    shrinking.end = end
    shrinking.onset = signals.tick
    shrinking.load_a = highest(signals.windings[zone.ends[end]].current.phasors)
    shrinking.overshooting.since = 0
    for phase in range(3):
        shrinking.low_samples[phase] = 0
        shrinking.dead[phase].since = 0


@inline_kernel
def _goes_on(shrinking: Shrinking, ct: OpenCt, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether the end's channels still read no more than a part of what they did. Those that have failed are noted."""
    end = shrinking.end
    base_a = end_rated_a(zone, end, signals)
    worst_a = 0.0
    low_count = 0
    partial = -1
    for phase in range(3):
        if includes(ct.phases, phase):
            continue
        reading_a = sample_a(zone, end, phase, signals)
        before_a = reading_a - changes.amperes[3 * end + phase]
        worst_a = max(worst_a, overshoot_a(reading_a, before_a))
        is_low = abs(before_a) - abs(reading_a) > LOADED_PU * base_a
        shrinking.low_samples[phase] += is_low
        is_dead = is_low and abs(reading_a) <= GONE_PU * base_a + REMNANT * abs(before_a)
        if on_delay(shrinking.dead[phase], is_dead, DEAD_S, signals):
            note_open(ct, phase, zone, signals)
        low_count += shrinking.low_samples[phase] > DEAD_S * signals.rate_hz
        if shrinking.low_samples[phase] > PARTIAL_CYCLES * signals.window.cycle:
            partial = phase
    allowed_a = GONE_PU * base_a + TURNED * math.sqrt(2) * shrinking.load_a
    if on_delay(shrinking.overshooting, worst_a > allowed_a, CONFIRM_S, signals):
        return False
    has_shrunk = shrinking.low_samples[0] + shrinking.low_samples[1] + shrinking.low_samples[2] > 0
    if not has_shrunk and signals.tick - shrinking.onset > PARTIAL_CYCLES * signals.window.cycle:
        return False  # the current is growing, however slowly
    if partial >= 0 and low_count == 1:
        note_open(ct, partial, zone, signals)
    return partial < 0 or low_count == 1


@inline_kernel
def watch_for_shrinking(
    shrinking: Shrinking, cts: list[OpenCt], changes: Changes, zone: Zone, signals: Signals
) -> bool:
    """Whether one end's currents have shrunk within the last cycle or so, and nothing else has changed."""
    is_calm = signals.tick - shrinking.changed.since > signals.window.cycle / 2
    if changes.largest_pu > LOADED_PU:
        shrinking.changed.since = signals.tick
        if is_calm and _may_shrink(cts, changes.end, zone, signals):
            _suspect(shrinking, changes.end, zone, signals)
        if changes.end != shrinking.end:
            shrinking.is_suspect = False
    elif is_calm:
        shrinking.is_suspect = False
    if shrinking.is_suspect:
        ct = cts[shrinking.end]
        shrinking.is_suspect = not changes.is_beyond_end and _goes_on(shrinking, ct, changes, zone, signals)
    return shrinking.is_suspect
