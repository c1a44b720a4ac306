"""Differential current is a fault once neither a CT nor the core can explain it. The event picks the criteria."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.dwell_time import has_flowed_one_way, has_stopped
from ied.models.protection.differential.subcycle.events import Event, follow_event
from ied.models.protection.differential.subcycle.evidence import Evidence, Limits
from ied.models.protection.differential.subcycle.evolving import Evolving, judge_evolving
from ied.models.protection.differential.subcycle.masked_fault import Burst, follow_burst, judge_burst
from ied.models.protection.differential.subcycle.onset import Onset, judge_onset
from ied.models.protection.differential.subcycle.shape import (
    Fit,
    fit_sinusoid,
    is_along_a_line,
    is_clean,
    is_one_sided,
    is_test_wave,
    roundness,
)
from ied.models.protection.differential.subcycle.vectors import Vectors, take_sample
from ied.models.protection.differential.subcycle.voltage_drop import Drop, outruns_drop
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

LOST_LOAD = 1.8
"""The amplitude of a fit to the whole load, with a margin."""
SATURATED_S = 0.3
"""This long after heavy through current, the phasors count only if some current is beyond the CTs' explaining."""
INRUSH_S = 0.2
"""This long after one-sided current, a smaller one may be the same inrush through a saturated CT."""
LASTING_S = 2.0
"""Unbalanced current that stays distorted this long is a fault, which may be saturating the healthy limbs."""
NOISE_PU = 0.1
DOUBTFUL_PU = 4.0
"""Overexcitation, and what a saturated CT leaves of an inrush, stay below this."""


class Element:
    holds_back: bool
    """The phasors may show a fault that is none."""
    cycle: Fit
    """Of the last cycle's differential current."""
    pulsing: Timer
    inrush: Timer
    onset: Onset
    burst: Burst
    evolving: Evolving
    drop: Drop
    event: Event
    vectors: Vectors


@inline_kernel
def _may_be_a_ct(element: Element, signals: Signals) -> bool:
    """One that is still saturated loses its current as a sinusoid."""
    cycle, event = element.cycle, element.event
    is_stressed = event.is_heavy or (event.is_direct and signals.tick - event.onset > 3 * signals.window.cycle)
    if is_stressed and cycle.amplitude < LOST_LOAD * event.load_pu:
        return True
    is_recent = event.is_known and signals.tick - event.was_heavy.since < SATURATED_S * signals.rate_hz
    is_hinted = signals.tick - element.evolving.last_hint <= signals.window.cycle
    return event.is_heavy and not is_hinted and (is_recent or not is_clean(cycle))


@inline_kernel
def _may_be_inrush(element: Element, signals: Signals) -> bool:
    """The widest pulses have next to no second harmonic, and a CT that they saturate takes away the rest."""
    cycle, burst, event, ring = element.cycle, element.burst, element.event, element.vectors.differentials
    is_offset = magnitude(cycle.mean) > 0.25 * cycle.amplitude
    is_pulsing = not event.is_inner and is_one_sided(cycle)
    if is_offset and not is_pulsing:
        is_one_way = not (event.was_loaded and event.is_inner) and has_flowed_one_way(ring, cycle.mean, signals)
        is_pulsing = is_one_way or has_stopped(ring, 0.02 * burst.peak, 0.12, signals)
    has_lasted = on_delay(element.pulsing, is_pulsing, 2 * signals.window.cycle * signals.dt_s, signals)
    return (off_delay(element.inrush, has_lasted, INRUSH_S, signals) and burst.peak < burst.first_peak) or is_pulsing


@inline_kernel
def _is_distorted(element: Element, signals: Signals) -> bool:
    """The harmonic blocks each look at one harmonic. This looks at all."""
    cycle, burst = element.cycle, element.burst
    has_lasted = burst.flowing.since != 0 and signals.tick - burst.flowing.since > LASTING_S * signals.rate_hz
    if has_lasted and not element.event.is_direct and roundness(cycle) < 0.8:
        return False
    is_like_a_fault = is_along_a_line(cycle) and burst.highest < 1.5 * burst.peak
    allowed = 0.2 if is_like_a_fault else 0.1 if cycle.amplitude > 1 else 0.06
    if cycle.misfit <= allowed * cycle.amplitude or not NOISE_PU < cycle.amplitude < DOUBTFUL_PU:
        return False
    return burst.peak >= 1.15 * burst.first_peak or not is_test_wave(cycle, element.vectors.differentials, signals)


@inline_kernel
def judge(element: Element, limits: Limits, zone: Zone, signals: Signals) -> Evidence:
    """Call it for every sample, doubtful ones included."""
    vectors, event, burst = element.vectors, element.event, element.burst
    take_sample(vectors, zone, signals)
    if not follow_event(event, vectors, limits.curve, zone, signals):
        element.holds_back, burst.flowing.since, burst.highest = False, 0, 0.0
        return Evidence.NONE
    if signals.fresh:
        follow_burst(burst, event, vectors, signals)
        fit_sinusoid(element.cycle, vectors.differentials, round(signals.window.cycle), signals)
        element.holds_back = (
            _may_be_inrush(element, signals) or _may_be_a_ct(element, signals) or _is_distorted(element, signals)
        )
    if not event.is_known:
        return Evidence.NONE
    if event.is_heavy:
        if outruns_drop(element.drop, event, vectors, zone, signals):
            return Evidence.EVOLVED_DROP
        evidence = judge_evolving(element.evolving, element.cycle, event, vectors, limits, zone, signals)
        if evidence != Evidence.NONE or not event.is_energising:
            return evidence
    elif event.is_inner and signals.tick - event.onset < 0.9 * signals.window.cycle:
        evidence = judge_onset(element.onset, event, vectors, limits, zone, signals)
        if evidence != Evidence.NONE:
            return evidence
    return judge_burst(burst, element.cycle, event, vectors, limits, zone, signals)
