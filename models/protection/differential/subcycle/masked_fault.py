"""Criteria for a fault that inrush, or the saturation of its own CT, masks. Little flows through the transformer."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.dwell_time import has_every_phase_stopped, has_stopped
from ied.models.protection.differential.subcycle.events import Event
from ied.models.protection.differential.subcycle.evidence import Evidence, Limits
from ied.models.protection.differential.subcycle.shape import (
    Fit,
    harmonic_size,
    has_swung,
    is_paused,
    is_round_trough,
    is_test_wave,
)
from ied.models.protection.differential.subcycle.vectors import Vectors, peak
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

LEAST_PU = 0.5
SOUND_CYCLES = 2.5
"""How long the CTs withstand an inrush.

After that they may be saturated so far that they pass a sinusoid, of up to LEFT of its peak.
"""
LEFT = 0.6
OVEREXCITED_PU = 2.0
"""The furthest that the current of overexcitation swings both ways."""
IN_TURN_PU = 5.0
"""The highest peak of inrush pulses that are narrow enough to follow each other."""


class Burst:
    """A spell of differential current beyond any mismatch. An event can have several, as when a breaker recloses."""

    flowing: Timer
    moving: Timer
    peak: float
    """The peak of the last cycle."""
    first_peak: float
    highest: float
    """The highest peak so far, which fades in a second."""
    fit: Fit


@inline_kernel
def follow_burst(burst: Burst, event: Event, vectors: Vectors, signals: Signals) -> None:
    """Bring the burst's peaks up to date. Call it with each set of phasors."""
    burst.peak = peak(vectors.differentials, signals)
    if not on_delay(burst.flowing, burst.peak > 0.15 + 0.25 * event.through_pu, 0.0, signals):
        burst.highest = 0.0
        return
    burst.highest = max(burst.peak, burst.highest * (1 - signals.refresh * signals.dt_s))
    if signals.tick - burst.flowing.since < signals.window.cycle:
        burst.first_peak = burst.peak


@inline_kernel
def _limbs_take_turns(burst: Burst, cycle: Fit, event: Event, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    """Whether limbs are saturating the same way one after the other, which leaves little or no pause in common.

    Their direct currents cancel in the vector, and their second harmonics do not.
    """
    ring = vectors.differentials
    is_even = cycle.misfit > 0.1 * cycle.amplitude and magnitude(cycle.mean) < 0.6 * harmonic_size(2, ring, signals)
    return (
        (is_even and burst.highest < IN_TURN_PU)
        or has_stopped(ring, 0.02 * burst.peak, 0.04, signals)
        or has_every_phase_stopped(zone, 0.04 * burst.peak + event.through_pu, 0.15, signals)
    )


@inline_kernel
def judge_burst(
    burst: Burst, cycle: Fit, event: Event, vectors: Vectors, limits: Limits, zone: Zone, signals: Signals
) -> Evidence:
    ring = vectors.differentials
    age = (signals.tick - burst.flowing.since) / signals.window.cycle
    if burst.flowing.since == 0:
        burst.moving.since = 0
        return Evidence.NONE
    floor = max(limits.pickup, LEAST_PU) + event.through_pu
    least = floor
    if age > SOUND_CYCLES:
        least = max(floor + LEAST_PU, LEFT * burst.highest)
    is_moving = age < 4 and not is_paused(burst.fit, ring, max(least, 0.1 * burst.peak), signals)
    never_pauses = on_delay(burst.moving, is_moving, 1.2 * signals.window.cycle * signals.dt_s, signals)
    if not limits.started:
        return Evidence.NONE

    evidence = Evidence.NONE
    wide = max(OVEREXCITED_PU + floor, LEFT * burst.highest)
    if has_swung(ring, wide, signals):
        evidence = Evidence.SWING
    elif age > 1 and is_round_trough(burst.fit, ring, max(least, 0.3 * burst.highest), signals):
        evidence = Evidence.TROUGH
    elif never_pauses and signals.fresh and burst.peak < 1.5 * burst.first_peak:
        # Overexcitation has no pause either, but it grows gradually or is rich in fifth harmonic.
        is_overexcited = harmonic_size(5, ring, signals) >= 0.07 * cycle.amplitude
        if not (is_overexcited or _limbs_take_turns(burst, cycle, event, vectors, zone, signals)):
            evidence = Evidence.NO_PAUSE
    if evidence != Evidence.NONE and is_test_wave(cycle, ring, signals):
        return Evidence.NONE
    return evidence
