"""A jumping input: one channel leaves its waveform once and drifts back, while no other channel changes.

A fault draws its current from a source, so it shows in another current or in a voltage, as a rule at once. One that
does not, such as a test set's, still alternates: its current falls away and comes back within a cycle and a half. So
does an inrush. A change in one channel alone is suspect until one of those two things has happened.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import rated_phase_v
from ied.models.signal.phasors import LONGEST_WINDOW, change
from ied.models.signal.signals import Signals, Zone, usable
from ied.models.signal.timers import Timer, on_delay

ONSET_PU = 0.15
"""The change in a sample that is followed. At the lowest LoSet, one channel needs 0.21 pu to trip."""
QUIET_PU = 0.004
"""The change since a cycle ago that any current or voltage may show, on top of its noise."""
MAX_NOISE_PU = 0.08
"""The most change that counts as noise: the peaks of 1.5 % RMS."""
NOISE_MARGIN = 1.5
"""What the peak of a cycle's noise may grow by in the next ones."""
CROSSTALK = 0.005
"""The part of a jump that may leak into other channels. A source's impedance makes a fault show more than this."""
CONFIRM_S = 0.0005
"""How long a change must last to be more than a corrupt sample."""
FALLEN = 0.2
"""The part of its peak below which a change has fallen away. Even a fully offset current returns to zero."""
RISEN = 0.35
"""The part of that peak at which it has come back. An input's undershoot is less."""
CREST = 0.8
"""The part of its peak above which a change is on its crest."""
QUICKEST_FALL_CYCLES = 0.08
"""From its crest, a sinusoid falls away in 0.115 cycle, and a square pulse at once."""
SLOWEST_FALL_CYCLES = 0.26
"""A fully offset one takes 0.21 cycle."""
LATE_CREST_CYCLES = 0.4
"""An offset current leaves its crest later than this. A jump that decays as quickly has left it long before."""
SUSPECT_CYCLES = 1.5
"""How long a current may take to come back. A fully offset one needs 1.25 cycles."""
REPORTED_PU = 0.25
"""The least jump that is reported. Noise can lift the slow decay of an offset over ONSET_PU, but not over this."""
LASTING_S = 0.002
"""How long a jump must last to be reported, which a corrupt frame does not."""


class Noise:
    """The peak of the change since a cycle ago, cycle by cycle."""

    running_pu: float
    last_pu: float
    settled_pu: float
    """That of the cycle before the last, which the present event has had no part in."""


class Jump:
    onset: int
    """The tick at which one channel changed alone, or zero while none is suspect."""
    has_jumped: bool
    """Whether this sample ends the suspicion with neither sign of a fault seen."""
    end: int
    phase: int
    peak_pu: float
    crest: int
    """The last tick on the crest."""
    has_fallen: bool
    has_lasted: bool
    last_tick: int
    cycle_ends: int
    currents: Noise
    voltages: Noise
    spreading: Timer
    changed: Timer
    lasting: Timer
    rising: Timer
    cycle: float
    """The samples in a cycle of `before`."""
    before: Annotated[NDArray[np.float64], Shape(LONGEST_WINDOW + 2)]
    """The channel's last cycle before the onset, in amperes, the newest sample first."""


@inline_kernel
def _current_changes(zone: Zone, signals: Signals) -> tuple[int, float, float]:
    """The channel that has changed most, as 3 × end + phase, its change and the next largest."""
    channel = 0
    first_pu = 0.0
    second_pu = 0.0
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        for phase in range(3):
            change_pu = zone.gains[end] * abs(change(signals.window, history, signals.tick, phase))
            second_pu = max(second_pu, min(first_pu, change_pu))
            if change_pu > first_pu:
                first_pu = change_pu
                channel = 3 * end + phase
    return channel, first_pu, second_pu


@inline_kernel
def _voltage_change_pu(zone: Zone, signals: Signals) -> float:
    most_pu = 0.0
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        if usable(signals, winding.voltage.quality):
            most_v = 0.0
            for phase in range(3):
                most_v = max(most_v, abs(change(signals.window, winding.voltage.history, signals.tick, phase)))
            most_pu = max(most_pu, most_v / rated_phase_v(winding))
    return most_pu


@inline_kernel
def _exceeds_noise(noise: Noise, change_pu: float, leak_pu: float, ends_cycle: bool) -> bool:
    noise.running_pu = max(noise.running_pu, change_pu)
    if ends_cycle:
        noise.settled_pu = min(noise.last_pu, MAX_NOISE_PU)
        noise.last_pu = noise.running_pu
        noise.running_pu = 0.0
    return change_pu > QUIET_PU + NOISE_MARGIN * noise.settled_pu + leak_pu


@inline_kernel
def _suspect(jump: Jump, channel: int, zone: Zone, signals: Signals) -> None:
    jump.onset = signals.tick
    jump.end = channel // 3
    jump.phase = channel % 3
    jump.peak_pu = 0.0
    jump.has_fallen = False
    jump.has_lasted = False
    jump.lasting.since = 0
    jump.cycle = signals.window.cycle
    history = signals.windings[zone.ends[jump.end]].current.history
    for age in range(math.ceil(jump.cycle) + 2):
        jump.before[age] = history[(signals.tick - 1 - age) & signals.window.mask, jump.phase]


@inline_kernel
def _departure_pu(jump: Jump, zone: Zone, signals: Signals) -> float:
    """How far the suspect channel is from the waveform that it had."""
    age = (jump.onset - 1 - signals.tick) % jump.cycle
    whole = int(age)
    expected_a = jump.before[whole] + (age - whole) * (jump.before[whole + 1] - jump.before[whole])
    reading_a = signals.windings[zone.ends[jump.end]].current.history[signals.tick & signals.window.mask, jump.phase]
    return float(zone.gains[jump.end] * abs(reading_a - expected_a))


@inline_kernel
def _fell_like_a_sinusoid(jump: Jump, signals: Signals) -> bool:
    """Whether the change, which has just fallen away, did so as an offset current does. That is slow to come back."""
    is_late = jump.crest - jump.onset > LATE_CREST_CYCLES * jump.cycle
    return is_late and QUICKEST_FALL_CYCLES < (signals.tick - jump.crest) / jump.cycle < SLOWEST_FALL_CYCLES


@inline_kernel
def _comes_back(jump: Jump, zone: Zone, signals: Signals) -> bool:
    departure_pu = _departure_pu(jump, zone, signals)
    jump.peak_pu = max(jump.peak_pu, departure_pu)
    jump.has_lasted |= on_delay(jump.lasting, departure_pu > REPORTED_PU, LASTING_S, signals)
    if departure_pu > CREST * jump.peak_pu:
        jump.crest = signals.tick
    if departure_pu < FALLEN * jump.peak_pu and not jump.has_fallen:
        jump.has_fallen = True
        if _fell_like_a_sinusoid(jump, signals):
            return True
    has_risen = jump.has_fallen and departure_pu > max(RISEN * jump.peak_pu, ONSET_PU)
    return on_delay(jump.rising, has_risen, CONFIRM_S, signals)


@inline_kernel
def watch_for_jump(jump: Jump, zone: Zone, signals: Signals) -> bool:
    """Whether one channel is suspect. Call it for every sample of good data."""
    cycle = signals.window.cycle
    channel, first_pu, second_pu = _current_changes(zone, signals)
    ends_cycle = signals.tick >= jump.cycle_ends
    if ends_cycle:
        jump.cycle_ends = signals.tick + signals.window.length
    leak_pu = CROSSTALK * first_pu
    is_spreading = _exceeds_noise(jump.currents, second_pu, leak_pu, ends_cycle)
    is_spreading |= _exceeds_noise(jump.voltages, _voltage_change_pu(zone, signals), leak_pu, ends_cycle)
    has_spread = on_delay(jump.spreading, is_spreading, CONFIRM_S, signals)
    has_gap = signals.tick != jump.last_tick + 1
    jump.last_tick = signals.tick

    was_calm = signals.tick - jump.changed.since > cycle / 2
    if first_pu > ONSET_PU:
        jump.changed.since = signals.tick
        if was_calm and jump.onset == 0:
            _suspect(jump, channel, zone, signals)
    jump.has_jumped = False
    if jump.onset and (has_gap or has_spread or _comes_back(jump, zone, signals)):
        jump.onset = 0
    if jump.onset and signals.tick - jump.onset > SUSPECT_CYCLES * cycle:
        jump.has_jumped = jump.has_lasted
        jump.onset = 0
    return jump.onset != 0
