"""What has changed in a zone since a cycle ago, and whether that is confined to one channel or to one end.

A fault draws its current from a source, so it shows in other currents or in a voltage, as a rule at once.
"""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import rated_phase_v
from ied.models.signal.phasors import change
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone
from ied.models.signal.timers import Timer, on_delay

QUIET_PU = 0.004
"""The change since a cycle ago that any current or voltage may show, on top of its noise."""
MAX_NOISE_PU = 0.08
"""The most change that counts as noise: the peaks of 1.5 % RMS."""
NOISE_MARGIN = 1.5
"""What the peak of a cycle's noise may grow by in the next ones."""
CROSSTALK = 0.005
"""The part of a change that may leak into other channels. A source's impedance makes a fault show more than this."""
LOST_VT_PU = 0.05
"""What a lost VT may still read. A live voltage passes through that within a sample or so."""
CONFIRM_S = 0.0005
"""How long a change must last to be more than a corrupt sample."""


class Noise:
    """The peak of the change since a cycle ago, cycle by cycle."""

    running_pu: float
    last_pu: float
    floor_pu: float
    """The change that means nothing. It comes from the cycle before the last, which the present event is no part of."""


class Changes:
    amperes: Annotated[list[float], Shape(3 * MAX_WINDINGS)]
    """Each current channel's change, at 3 × end + phase."""
    end: int
    phase: int
    largest_pu: float
    """The change in that end's phase, which is the largest."""
    is_beyond_channel: bool
    """Whether another current or a voltage has changed too, or samples have gone unseen."""
    is_beyond_end: bool
    """The same, but for the currents of other ends only."""
    currents: Noise
    voltages: Noise
    last_tick: int
    cycle_ends: int
    beyond_channel: Timer
    beyond_end: Timer


@inline_kernel
def _take_currents(changes: Changes, zone: Zone, signals: Signals) -> tuple[float, float]:
    """Find the largest change. Returns the next largest, and the largest at any other end."""
    changes.largest_pu = 0.0
    second_pu = 0.0
    elsewhere_pu = 0.0
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        earlier_pu = changes.largest_pu
        own_pu = 0.0
        for phase in range(3):
            change_a = change(signals.window, history, signals.tick, phase)
            changes.amperes[3 * end + phase] = change_a
            change_pu = zone.gains[end] * abs(change_a)
            own_pu = max(own_pu, change_pu)
            second_pu = max(second_pu, min(changes.largest_pu, change_pu))
            if change_pu > changes.largest_pu:
                changes.largest_pu = change_pu
                changes.end = end
                changes.phase = phase
        elsewhere_pu = max(elsewhere_pu, min(earlier_pu, own_pu))
    return second_pu, elsewhere_pu


@inline_kernel
def _voltage_change_pu(zone: Zone, signals: Signals) -> float:
    """The largest change in a voltage that still reads something. One that reads nothing may have lost its VT."""
    most_pu = 0.0
    row = signals.tick & signals.window.mask
    last_row = (signals.tick - 1) & signals.window.mask
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        if not winding.voltage.quality & DOUBTFUL:
            history = winding.voltage.history
            rated_v = rated_phase_v(winding)
            most_v = 0.0
            for phase in range(3):
                if max(abs(history[row, phase]), abs(history[last_row, phase])) > LOST_VT_PU * rated_v:
                    most_v = max(most_v, abs(change(signals.window, history, signals.tick, phase)))
            most_pu = max(most_pu, most_v / rated_v)
    return most_pu


@inline_kernel
def _learn(noise: Noise, change_pu: float, ends_cycle: bool) -> None:
    noise.running_pu = max(noise.running_pu, change_pu)
    if ends_cycle:
        noise.floor_pu = QUIET_PU + NOISE_MARGIN * min(noise.last_pu, MAX_NOISE_PU)
        noise.last_pu = noise.running_pu
        noise.running_pu = 0.0


@inline_kernel
def follow_changes(changes: Changes, zone: Zone, signals: Signals) -> None:
    """Call this for every sample of good data."""
    second_pu, elsewhere_pu = _take_currents(changes, zone, signals)
    voltage_pu = _voltage_change_pu(zone, signals)
    ends_cycle = signals.tick >= changes.cycle_ends
    if ends_cycle:
        changes.cycle_ends = signals.tick + signals.window.length
    _learn(changes.currents, second_pu, ends_cycle)
    _learn(changes.voltages, voltage_pu, ends_cycle)
    has_gap = signals.tick != changes.last_tick + 1
    changes.last_tick = signals.tick

    leak_pu = CROSSTALK * changes.largest_pu
    is_in_voltage = voltage_pu > changes.voltages.floor_pu + leak_pu
    is_in_channel = is_in_voltage or second_pu > changes.currents.floor_pu + leak_pu
    is_in_end = is_in_voltage or elsewhere_pu > changes.currents.floor_pu + leak_pu
    changes.is_beyond_channel = on_delay(changes.beyond_channel, is_in_channel, CONFIRM_S, signals) or has_gap
    changes.is_beyond_end = on_delay(changes.beyond_end, is_in_end, CONFIRM_S, signals) or has_gap
