"""Differential current is a fault once neither a CT nor the core can explain it. The event picks the criteria."""

from models.kernel import kernel
from models.protection.subcycle.disguised import Burst, follow_burst, judge_burst
from models.protection.subcycle.events import Event, follow_event
from models.protection.subcycle.evidence import Evidence, Limits
from models.protection.subcycle.evolving import Evolving, judge_evolving
from models.protection.subcycle.onset import Onset, judge_onset
from models.protection.subcycle.pauses import has_stopped
from models.protection.subcycle.shape import Fit, fit_sinusoid, is_along_a_line, is_clean, is_one_sided, is_test_wave
from models.protection.subcycle.vectors import Vectors, take_sample
from models.signal.phasors import magnitude
from models.signal.signals import Signals, Zone

NOISE_PU = 0.1
DOUBTFUL_PU = 4.0
"""Overexcitation, and what a saturated CT leaves of an inrush, stay below this."""


class Element:
    holds_back: bool
    """The phasors may show a fault that is none."""
    cycle: Fit
    """Of the last cycle's differential current."""
    onset: Onset
    burst: Burst
    evolving: Evolving
    event: Event
    vectors: Vectors


@kernel
def _doubts_phasors(element: Element, signals: Signals) -> bool:
    """Harmonic blocks each look at one harmonic, and a CT that is still saturated loses the load as a sinusoid."""
    cycle, burst, event = element.cycle, element.burst, element.event
    is_hinted = signals.tick - element.evolving.last_hint <= signals.window.cycle
    if event.is_heavy and (burst.peak < 1.3 * event.load_pu or not (is_hinted or is_clean(cycle))):
        return True
    if not event.is_inner and is_one_sided(cycle):
        return True
    # The widest pulses of an inrush have next to no second harmonic.
    is_offset = magnitude(cycle.mean) > 0.25 * cycle.amplitude
    if is_offset and has_stopped(element.vectors.differentials, 0.02 * burst.peak, 0.12, signals):
        return True
    is_like_a_fault = is_along_a_line(cycle) and burst.highest < 1.5 * burst.peak
    is_distorted = cycle.misfit > (0.2 if is_like_a_fault else 0.1) * cycle.amplitude
    return (
        is_distorted
        and NOISE_PU < cycle.amplitude < DOUBTFUL_PU
        and not is_test_wave(cycle, element.vectors.differentials, signals)
    )


@kernel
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
        element.holds_back = _doubts_phasors(element, signals)
    if not event.is_known:
        return Evidence.NONE
    if event.is_heavy:
        return judge_evolving(element.evolving, element.cycle, event, vectors, limits, zone, signals)
    if event.is_inner and signals.tick - event.onset < 0.9 * signals.window.cycle:
        evidence = judge_onset(element.onset, event, vectors, limits, zone, signals)
        if evidence != Evidence.NONE:
            return evidence
    return judge_burst(burst, element.cycle, event, vectors, limits, zone, signals)
