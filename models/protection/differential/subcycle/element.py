"""The sub-cycle element, which trips on samples once neither a CT nor the core can explain the differential current.

Theory of operation
-------------------
Differential current has three causes: a fault in the zone, a saturated core (inrush or overexcitation), and a
saturated CT. The phasor element needs about a cycle to tell them apart by their harmonics. This element looks instead
for something that only a fault can do. Each such criterion is a member of `Evidence`, and any one of them trips.

At each sample, `judge` takes three steps.

1. `vectors` turns each end's three phases into one space vector, and sums the ends to the differential current.
2. `events` notes when the calm zone is disturbed, and whether differential or through current came first. Nothing
   trips here unless that onset was seen, on good data.
3. The event's history says which causes are possible, and so which criteria apply:

   - Differential current came first, less than a cycle ago. No CT has had the time to saturate, so `onset` has only
     the core to rule out: FLUX, STEEPNESS, REVERSAL and TURNS.
   - Little has flowed through, or the transformer is being energised. `masked_fault` rules out the core, as read by
     CTs that the current itself may have saturated: SWING, TROUGH and NO_PAUSE.
   - Heavy current has flowed through in the last two seconds, so any CT may be saturated. `evolving` and
     `voltage_drop` rule out the CTs first, and then the core: the EVOLVED criteria.

The criteria rest on two facts. A core draws current only while its flux is beyond the knee, so its current follows the
voltage's integral (`flux`) and pauses in every cycle (`shape`, `dwell_time`). A CT errs only while its own flux is
near an extreme, and then reads too little (`ct_errors`).

The element also restrains: `Element.holds_back` makes the phasor element wait while the waveform may be inrush,
overexcitation or a CT's error that the harmonic blocks would miss.
"""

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
"""The most differential current that a saturated CT makes of the load, as a multiple of it.

That is the amplitude of a fit to the whole load, with a margin.
"""
SATURATED_S = 0.3
"""How long after heavy through current the phasors count only if some current is beyond the CTs' explaining."""
INRUSH_S = 0.2
"""How long after one-sided current a smaller one may be the same inrush, read through a saturated CT."""
MAX_DISTORTED_S = 2.0
"""How long distortion holds back an unbalanced current.

After that it is a fault, which may be saturating the healthy limbs.
"""
NOISE_PU = 0.1
DOUBTFUL_PU = 4.0
"""The largest current that distortion holds back.

Overexcitation, and what a saturated CT leaves of an inrush, stay below it.
"""

MAX_FAULT_MISFIT = 0.2
"""The misfit over the amplitude that a steady current on one limb may have: 28 % distortion, as shorted turns give."""
MAX_LARGE_MISFIT = 0.1
"""The misfit allowed to any other current with an amplitude above 1 pu: 14 % distortion."""
MAX_SMALL_MISFIT = 0.06
"""The misfit allowed to a smaller one, which mild overexcitation could draw: 8 % distortion."""


class Element:
    holds_back: bool
    """Whether the phasor element must wait, because the phasors may show a fault that is none."""
    cycle: Fit
    """The sinusoid that fits the last cycle of differential current."""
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
    """Whether a CT may be causing the differential current. One left in saturation loses its current as a sinusoid."""
    cycle = element.cycle
    event = element.event
    is_stressed = event.is_heavy or (event.is_direct and signals.tick - event.onset > 3 * signals.window.cycle)
    if is_stressed and cycle.amplitude < LOST_LOAD * event.load_pu:
        return True
    is_recent = event.is_known and signals.tick - event.was_heavy.since < SATURATED_S * signals.rate_hz
    is_hinted = signals.tick - element.evolving.last_hint <= signals.window.cycle
    return event.is_heavy and not is_hinted and (is_recent or not is_clean(cycle))


@inline_kernel
def _may_be_inrush(element: Element, signals: Signals) -> bool:
    """Whether the differential current is one-sided or stops at zero, as inrush does.

    The widest pulses have next to no second harmonic, and a CT that they saturate takes away the rest.
    """
    cycle = element.cycle
    burst = element.burst
    event = element.event
    ring = element.vectors.differentials
    is_offset = magnitude(cycle.mean) > 0.25 * cycle.amplitude
    is_pulsing = not event.is_inner and is_one_sided(cycle)
    if is_offset and not is_pulsing:
        is_one_way = not (event.was_loaded and event.is_inner) and has_flowed_one_way(ring, cycle.mean, signals)
        is_pulsing = is_one_way or has_stopped(ring, 0.02 * burst.peak, 0.12, signals)
    has_lasted = on_delay(element.pulsing, is_pulsing, 2 * signals.window.cycle * signals.dt_s, signals)
    return (off_delay(element.inrush, has_lasted, INRUSH_S, signals) and burst.peak < burst.first_peak) or is_pulsing


@inline_kernel
def _is_distorted(element: Element, signals: Signals) -> bool:
    """Whether the differential current is too distorted for a fault.

    Each harmonic block looks at one harmonic, and this looks at all.
    """
    cycle = element.cycle
    burst = element.burst
    has_lasted = burst.flowing.since != 0 and signals.tick - burst.flowing.since > MAX_DISTORTED_S * signals.rate_hz
    if has_lasted and not element.event.is_direct and roundness(cycle) < 0.8:
        return False
    is_like_a_fault = is_along_a_line(cycle) and burst.highest < 1.5 * burst.peak
    if is_like_a_fault:
        allowed = MAX_FAULT_MISFIT
    elif cycle.amplitude > 1:
        allowed = MAX_LARGE_MISFIT
    else:
        allowed = MAX_SMALL_MISFIT
    if cycle.misfit <= allowed * cycle.amplitude or not NOISE_PU < cycle.amplitude < DOUBTFUL_PU:
        return False
    return burst.peak >= 1.15 * burst.first_peak or not is_test_wave(cycle, element.vectors.differentials, signals)


@inline_kernel
def judge(element: Element, limits: Limits, zone: Zone, signals: Signals) -> Evidence:
    """The criterion that shows a fault at this sample, if any. Call it for every sample, doubtful ones included."""
    vectors = element.vectors
    event = element.event
    burst = element.burst
    take_sample(vectors, zone, signals)
    if not follow_event(event, vectors, limits.curve, zone, signals):
        element.holds_back = False
        burst.flowing.since = 0
        burst.highest = 0.0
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
