"""A jumping input: one channel leaves its waveform once and drifts back, while no other channel changes.

A fault that shows in one channel alone, such as a test set's, is still a sinusoid. It rises as one, or else it falls
away and comes back within a cycle and a half. So does an inrush. A change in one channel alone is suspect until one of
those things has happened, or it has spread.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.changes import CONFIRM_S, Changes
from ied.models.protection.supervision.lost_current import MISMATCH
from ied.models.signal.phasors import LONGEST_WINDOW
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

ONSET_PU = 0.15
"""The change in a sample that is followed. At the lowest LoSet, one channel needs 0.21 pu to trip."""
RISING_CYCLES = 0.17
"""How much of a rise shows its shape: 60°."""
SINUSOIDAL_CYCLES = 0.08
"""How long it must then keep the shape of a sinusoid. It crests no sooner than at the end of that."""
BEND_ERROR = 0.4
"""The part by which a sinusoid's bend may be off. An offset that decays in 20 ms puts it off by a quarter."""
RIPPLE_S = 0.00125
"""How long the ripple lasts that resampling puts before a jump or a corrupt sample: one step of a record at 800 Hz."""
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
RETUNED = 0.002
"""The change in the tracked frequency that makes a load of 0.3 pu look changed. A large jump can mislead the meter."""
LASTING_S = 0.002
"""How long a jump must last to be reported, which a corrupt frame does not."""


class Jump:
    onset: int
    """The tick at which one channel changed alone, or zero while none is suspect."""
    has_jumped: bool
    """Whether the time for a sign of a fault has run out at this sample."""
    end: int
    phase: int
    peak_pu: float
    """The largest departure since the onset, corrupt samples apart."""
    crest: int
    """The last tick on the crest."""
    has_fallen: bool
    has_lasted: bool
    sinusoidal: Timer
    changed: Timer
    lasting: Timer
    rising: Timer
    taken: int
    """The tick at which `before` was taken."""
    cycle: float
    """The samples in a cycle of `before`."""
    before: Annotated[NDArray[np.float64], Shape(LONGEST_WINDOW + 2)]
    """The channel's last cycle before the onset, in amperes, the newest sample first."""


@inline_kernel
def _is_new(jump: Jump, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether a change is no part of an earlier one.

    Within a cycle of another, it must be a step in the reading itself, with no fault under way. A corrupt sample is a
    change again a cycle later, which would hold such a fault back.
    """
    quiet_ticks = signals.tick - jump.changed.since
    if quiet_ticks > signals.window.length + 1:
        return True
    if quiet_ticks == 1:
        return False
    own_pu = math.sqrt(2) * changes.largest_pu / signals.window.cycle  # what this sample adds to a phasor
    for system in range(3):
        if zone.differential[system] > ONSET_PU + own_pu + MISMATCH * zone.total[system] / 2:
            return False
    history = signals.windings[zone.ends[changes.end]].current.history
    bend_a = 0.0
    for age, weight in enumerate((1.0, -2.0, 1.0)):
        bend_a += weight * history[(signals.tick - age) & signals.window.mask, changes.phase]
    return bool(zone.gains[changes.end] * abs(bend_a) > changes.largest_pu / 2)


@inline_kernel
def _suspect(jump: Jump, changes: Changes, zone: Zone, signals: Signals) -> None:
    jump.onset = jump.taken = signals.tick
    jump.end = changes.end
    jump.phase = changes.phase
    jump.peak_pu = 0.0
    jump.has_fallen = False
    jump.has_lasted = False
    jump.lasting.since = 0
    jump.cycle = signals.window.cycle
    history = signals.windings[zone.ends[jump.end]].current.history
    for age in range(math.ceil(jump.cycle) + 2):
        jump.before[age] = history[(signals.tick - 1 - age) & signals.window.mask, jump.phase]


@inline_kernel
def _departure_pu(jump: Jump, tick: int, zone: Zone, signals: Signals) -> float:
    """The suspect channel at a tick since the onset, less the waveform that it had."""
    age = (jump.taken - 1 - tick) % jump.cycle
    whole = int(age)
    expected_a = jump.before[whole] + (age - whole) * (jump.before[whole + 1] - jump.before[whole])
    reading_a = signals.windings[zone.ends[jump.end]].current.history[tick & signals.window.mask, jump.phase]
    return float(zone.gains[jump.end] * (reading_a - expected_a))


@inline_kernel
def _rises_like_a_sinusoid(jump: Jump, noise_pu: float, zone: Zone, signals: Signals) -> bool:
    """Whether the change bends as a sinusoid does, whatever its offset.

    Split the time since the onset in three. A sinusoid rises by 1 + 2 cos(a third's angle) times as much over the
    whole as over the middle third. A ramp rises by 3 times as much, and a jump that settles and decays by more.
    No jump is still getting steeper by then, so such a rise is believed before a CT can cut it off.
    """
    tick = signals.tick
    if not RISING_CYCLES * jump.cycle < tick - jump.onset < jump.cycle / 2:
        jump.sinusoidal.since = 0
        return False
    third = (tick - jump.onset) // 3
    late_pu = _departure_pu(jump, tick - third, zone, signals)
    middle_pu = late_pu - _departure_pu(jump, tick - 2 * third, zone, signals)
    now_pu = _departure_pu(jump, tick, zone, signals)
    whole_pu = now_pu - _departure_pu(jump, tick - 3 * third, zone, signals)
    bend_pu = (2 - 2 * math.cos(math.tau * third / jump.cycle)) * middle_pu
    is_clear = middle_pu * late_pu > 0 and abs(bend_pu) > noise_pu
    fits = is_clear and abs(3 * middle_pu - whole_pu - bend_pu) < BEND_ERROR * abs(bend_pu)
    is_steepening = fits and (now_pu - late_pu) / middle_pu > 1
    delay_s = CONFIRM_S if is_steepening else SINUSOIDAL_CYCLES * jump.cycle * signals.dt_s
    return on_delay(jump.sinusoidal, fits, delay_s, signals)


@inline_kernel
def _fell_like_a_sinusoid(jump: Jump, signals: Signals) -> bool:
    """Whether the change, which has just fallen away, did so as an offset current does. That is slow to come back."""
    is_late = jump.crest - jump.onset > LATE_CREST_CYCLES * jump.cycle
    return is_late and QUICKEST_FALL_CYCLES < (signals.tick - jump.crest) / jump.cycle < SLOWEST_FALL_CYCLES


@inline_kernel
def _comes_back(jump: Jump, zone: Zone, signals: Signals) -> bool:
    now_pu = _departure_pu(jump, signals.tick, zone, signals)
    last_pu = _departure_pu(jump, signals.tick - 1, zone, signals)
    earlier_pu = _departure_pu(jump, signals.tick - 2, zone, signals) if signals.tick > jump.taken else 0.0
    departure_pu = abs(max(min(now_pu, last_pu), min(max(now_pu, last_pu), earlier_pu)))  # their median
    if jump.peak_pu <= ONSET_PU < departure_pu and jump.has_fallen:  # the onset was a corrupt sample, and this is new
        jump.onset = signals.tick - 1
        jump.has_fallen = False
    jump.peak_pu = max(jump.peak_pu, departure_pu)
    jump.has_lasted |= on_delay(jump.lasting, departure_pu > REPORTED_PU, LASTING_S, signals)
    if departure_pu > CREST * jump.peak_pu:
        jump.crest = signals.tick
    is_past_ripple = signals.tick - jump.onset > RIPPLE_S * signals.rate_hz
    if departure_pu < FALLEN * max(jump.peak_pu, ONSET_PU) and is_past_ripple and not jump.has_fallen:
        jump.has_fallen = True
        if _fell_like_a_sinusoid(jump, signals):
            return True
    has_risen = jump.has_fallen and departure_pu > max(RISEN * jump.peak_pu, ONSET_PU)
    return on_delay(jump.rising, has_risen, CONFIRM_S, signals)


@inline_kernel
def _has_spread(jump: Jump, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether another channel has changed. If the tracked frequency has moved, a current must at the old one too."""
    if not changes.is_beyond_channel or abs(signals.window.cycle - jump.cycle) < RETUNED * jump.cycle:
        return changes.is_beyond_channel
    whole = int(jump.cycle)
    mask = signals.window.mask
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        for phase in range(3):
            later_a = history[(signals.tick - whole) & mask, phase]
            earlier_a = history[(signals.tick - whole - 1) & mask, phase]
            change_a = history[signals.tick & mask, phase] - later_a - (jump.cycle - whole) * (earlier_a - later_a)
            if zone.gains[end] * abs(change_a) > ONSET_PU and (end != jump.end or phase != jump.phase):
                return True
    return False


@inline_kernel
def watch_for_jump(jump: Jump, changes: Changes, zone: Zone, signals: Signals) -> bool:
    """Whether one channel is suspect. It stays so while it drifts back, since a large jump could still trip."""
    is_changing = changes.largest_pu > ONSET_PU
    if is_changing:
        if jump.onset == 0 and _is_new(jump, changes, zone, signals):
            _suspect(jump, changes, zone, signals)
        jump.changed.since = signals.tick
    jump.has_jumped = False
    if jump.onset == 0:
        return False
    overdue = signals.tick - jump.onset - math.ceil(SUSPECT_CYCLES * jump.cycle)
    is_sinusoid = _rises_like_a_sinusoid(jump, changes.currents.floor_pu, zone, signals)
    if _has_spread(jump, changes, zone, signals) or is_sinusoid or _comes_back(jump, zone, signals):
        jump.onset = 0
        return False
    jump.has_jumped = overdue == 0 and jump.has_lasted
    if overdue >= 0 and not is_changing:
        jump.onset = 0
    return jump.onset != 0
