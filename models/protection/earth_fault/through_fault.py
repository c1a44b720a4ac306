"""For restricted earth fault: current that balances in its first moments, before a CT can saturate, is external."""

from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import rated_a
from ied.models.signal.phasors import change, magnitude, transform
from ied.models.signal.signals import FourPhasors, Signals, Winding
from ied.models.signal.timers import Timer, off_delay, on_delay

BALANCE = 0.15
"""The most spill, over the current that flows through."""
HEAVY_PU = 2.0
"""A sample of phase current that may go on to saturate its CT."""
LEAD_S = 0.001
HOLD_S = 0.2
INRUSH_RATIO = 0.15


class ThroughFault:
    balanced: Timer
    spilled: Timer
    hold: Timer
    is_held: bool
    second_harmonics: FourPhasors


@inline_kernel
def _goes_on(through: ThroughFault, winding: Winding, pickup_a: float, signals: Signals) -> bool:
    """Whether the through fault goes on. Inrush, or a heavy current, may saturate a CT long after it began."""
    current = winding.current
    transform(signals.window, current.history, signals.tick, 2, through.second_harmonics)
    for column in range(4):
        size_a = magnitude(current.phasors[column])
        is_distorted = size_a > pickup_a and magnitude(through.second_harmonics[column]) > INRUSH_RATIO * size_a
        if is_distorted or (column < 3 and size_a > HEAVY_PU * rated_a(winding)):
            return True
    return False


@inline_kernel
def is_external(
    through: ThroughFault, winding: Winding, other: Winding, is_auto: bool, pickup_a: float, signals: Signals
) -> bool:
    """Whether an earth fault is external.

    Judged on the change since a cycle ago, so that load and standing unbalance do not count.
    """
    window = signals.window
    tick = signals.tick
    neutral_a = change(window, winding.current.history, tick, 3)
    own_a = 0.0
    other_a = 0.0
    phase_a = 0.0
    for phase in range(3):
        step_a = change(window, winding.current.history, tick, phase)
        own_a = own_a + step_a
        phase_a = max(phase_a, abs(step_a))
        if is_auto:
            other_a += change(window, other.current.history, tick, phase)
    spill_a = abs(neutral_a + own_a + other_a)
    earth_a = max(abs(neutral_a), abs(own_a), abs(other_a))
    is_earth = earth_a > pickup_a and spill_a < BALANCE * earth_a
    is_heavy = phase_a > HEAVY_PU * rated_a(winding) and spill_a < BALANCE / 2 * phase_a
    is_balanced = on_delay(through.balanced, is_earth or is_heavy, LEAD_S, signals)
    # The spill of an internal fault passes through zero too, but it came first.
    is_spilling = spill_a > pickup_a and not (is_earth or is_heavy)
    has_spilled = off_delay(through.spilled, is_spilling, window.cycle * signals.dt_s / 4, signals)
    goes_on = through.is_held and signals.quarter and _goes_on(through, winding, pickup_a, signals)
    through.is_held = off_delay(through.hold, (is_balanced and not has_spilled) or goes_on, HOLD_S, signals)
    return through.is_held
