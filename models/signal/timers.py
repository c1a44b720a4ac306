"""Timers that count samples, so that live and replay give the same events."""

from ied.models.kernel import inline_kernel
from ied.models.signal.signals import Signals


class Timer:
    since: int
    """The tick at which the timer started, or zero while it is not running."""


@inline_kernel
def on_delay(timer: Timer, condition: bool, delay_s: float, signals: Signals) -> bool:
    """True once the condition has held for the delay."""
    if not condition:
        timer.since = 0
        return False
    if timer.since == 0:
        timer.since = signals.tick
    return signals.tick - timer.since >= delay_s * signals.rate_hz - 1e-6


@inline_kernel
def off_delay(timer: Timer, condition: bool, delay_s: float, signals: Signals) -> bool:
    """True with the condition, and for the delay after it."""
    if condition:
        timer.since = signals.tick
    return condition or (timer.since != 0 and signals.tick - timer.since < delay_s * signals.rate_hz)
