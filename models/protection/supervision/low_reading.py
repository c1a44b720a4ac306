"""A CT that reads too little, and has come to do so gradually or while it carried no load.

What its phase lacks is then both the winding's residual current and the differential current, and it is in phase with
the load. A fault in the zone that looks like this comes suddenly, and unbalances the other ends too.
"""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel, kernel
from ied.models.protection.supervision.lost_current import (
    ALL_PHASES,
    GONE_PU,
    LOADED_PU,
    MAX_LOAD_PU,
    MISMATCH,
    TURNED,
    end_rated_a,
    sound_phasors,
    split_phasors,
)
from ied.models.protection.supervision.open_ct import OpenCt, note_open
from ied.models.signal.per_unit import TURN, highest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

RIGHT = 0.1
"""The part of its current by which a channel that reads right may be off: a class 10P CT's error."""
LOW = 0.2
"""The part that it must lack to have failed. The default curve trips from about 0.3."""
GRADUAL_S = 0.04
"""The least time from the one to the other. A fault above the curve has tripped by then."""
STEADY_CYCLES = 0.25
"""How long it must look low. The phasors of a fault that is filling their window may do so in passing."""
LOAD_UNBALANCE = 0.03
"""The negative sequence of a healthy load, over its positive sequence."""


class LowReading:
    right: Annotated[list[Timer], Shape(3)]
    """When each of an end's channels last read right, if it has since the winding was last idle."""
    low: Annotated[list[Timer], Shape(3)]


@kernel
def _is_differential(ct: OpenCt, phase: int, lost_a: complex, zone: Zone, signals: Signals) -> bool:
    """Whether the other ends miss the same current, once the ratio error that the sound phases show is taken out."""
    second, third = sound_phasors(zone, ct.end, phase, signals)
    if magnitude(second - third) <= LOADED_PU * end_rated_a(zone, ct.end, signals):
        return False
    errors, _ = split_phasors(zone, ct.end, ALL_PHASES, ct.shortfall)
    second_error = errors[(phase + 1) % 3]
    third_error = errors[(phase + 2) % 3]
    ratio_error = (second_error - third_error) / (second - third)
    missed_a = (second_error + third_error) / 2 - errors[phase] - 1.5 * ratio_error * (second + third)
    is_ratio = magnitude(ratio_error) < MISMATCH + zone.tap_error
    return is_ratio and magnitude(missed_a - lost_a) < MISMATCH * magnitude(lost_a)


@inline_kernel
def _is_balanced(second: complex, third: complex, lost_a: complex) -> bool:
    """Whether the load, in either rotation, is balanced but for the lost current."""
    first = -second - third
    forward_a = magnitude(first + TURN * second + TURN * TURN * third)
    backward_a = magnitude(first + TURN * third + TURN * TURN * second)
    return min(forward_a, backward_a) < MISMATCH * magnitude(lost_a) + LOAD_UNBALANCE * max(forward_a, backward_a)


@kernel
def _reads_low(right: Timer, ct: OpenCt, phase: int, zone: Zone, signals: Signals) -> bool:
    phasors = signals.windings[zone.ends[ct.end]].current.phasors
    base_a = end_rated_a(zone, ct.end, signals)
    if highest(phasors) < GONE_PU * base_a:
        right.since = 0
    second, third = sound_phasors(zone, ct.end, phase, signals)
    return_a = -second - third
    if min(magnitude(return_a), magnitude(second), magnitude(third)) <= GONE_PU * base_a:
        return False
    lost_a = return_a - phasors[phase]
    lost = lost_a / return_a
    if off_delay(right, magnitude(lost) < RIGHT, GRADUAL_S, signals) or magnitude(lost_a) < LOADED_PU * base_a:
        return False
    is_a_part = LOW < lost.real < 1 + RIGHT and abs(lost.imag) < TURNED
    is_load = right.since == 0 or (highest(phasors) < MAX_LOAD_PU * base_a and _is_balanced(second, third, lost_a))
    return is_a_part and is_load and _is_differential(ct, phase, lost_a, zone, signals)


@inline_kernel
def watch_for_low_reading(reading: LowReading, ct: OpenCt, zone: Zone, signals: Signals) -> None:
    """Note a channel of this end that reads too little. Call this when the phasors are fresh."""
    steady_s = STEADY_CYCLES * signals.window.cycle * signals.dt_s
    for phase in range(3):
        if on_delay(reading.low[phase], _reads_low(reading.right[phase], ct, phase, zone, signals), steady_s, signals):
            note_open(ct, phase, zone, signals)
