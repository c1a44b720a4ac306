"""The sub-cycle element, which trips on samples once nothing but a fault can explain the differential current.

Theory of operation
-------------------
Besides a fault in the zone, differential current has four causes. The phasor element needs about a cycle to tell them
from a fault by their harmonics. This element keeps an account of them instead, sample by sample.

1. An instrument. The zone and the streams are supervised, and the restrained stage heeds that.
2. The ratio error, which `ratio` learns under load and in the first cycle of a through fault, and takes out.
3. A saturated CT, which `ct_errors` bounds by each CT's flux. What is left is the proven current.
4. The core. Each member of `Evidence` is a bound on its current, and proven current beyond any of them trips:

   - It draws nothing while its flux is below the knee: FLUX, where voltages show that.
   - Its current is limited by its air-core reactance: STEEPNESS, and EVOLVED_SIZE.
   - Its flux takes time to cross from knee to knee: REVERSAL and TURNS for a clean sinusoid, and SWING for any wave.
   - So its current pauses in every cycle: NO_PAUSE.

FLUX, STEEPNESS, REVERSAL and TURNS apply in the first cycle of an event that began with differential current
(`onset`), and TURNS also between a through fault's CT errors. EVOLVED_DROP bounds the CTs and the core together, by the
voltages. Nothing trips unless the onset was seen. The same account restrains: `Element.hold` makes the phasor element
wait while a CT or the core explains the current.
"""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.hold_reason import HoldReason
from ied.models.protection.differential.subcycle.account import LEAST_PU, SOUND_CYCLES, Account, enter
from ied.models.protection.differential.subcycle.ct_errors import proven_pu
from ied.models.protection.differential.subcycle.events import HEAVY_S, Event, follow_event
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S, SPIKE_S, Evidence, Limits
from ied.models.protection.differential.subcycle.flux import Flux, choose_witnesses, follow_voltages
from ied.models.protection.differential.subcycle.onset import ONSET_CYCLES, Onset, judge_onset, turns_between_errors
from ied.models.protection.differential.subcycle.pauses import GRADUAL_PU, has_swung
from ied.models.protection.differential.subcycle.ratio import Ratio, correct, doubt, learn
from ied.models.protection.differential.subcycle.shape import is_clean, is_offset
from ied.models.protection.differential.subcycle.vectors import ONE_LIMB, Vectors, faded, largest, take_sample
from ied.models.protection.differential.subcycle.voltage_drop import Drop, outruns_drop
from ied.models.signal.signals import Signals, Zone, usable
from ied.models.signal.timers import Timer, on_delay

RECOVERY_PU = 5.0
"""The largest inrush of a transformer that has stayed in service, unless its impedance is low."""
RECOVERY_FLUX_PU = 0.7
"""The flux beyond the knee that such an inrush may reach. Over the impedance, it is the current."""
THROUGH_MARGIN = 0.25
"""The part of the through current's peak that is added to the bounds of size and swing. From the scorecard."""
FIRST_TAIL = 0.4
"""The most that a CT which an inrush has saturated swings back at first, as a part of the pulse."""
LAST_TAIL = 0.8
"""The same once it has lost the inrush's offset, after `SOUND_CYCLES`."""
BEYOND_DOUBT_PU = 2.5
"""Proven current that no error in the CTs' account has been seen to reach. Less must last half a cycle."""
OFFSET_TRAVEL = 4.0
"""A CT's flux over the current's peak that shows a decaying offset. A test set's steps give at most 3."""
LOST_LOAD = 1.8
"""The amplitude of a fit to the whole of a lost load, over that load, with a margin."""
PROVEN_SHARE = 0.3
"""The part of its peak that must be proven for a small current to count as no CT's error."""
FAULT_MISFIT = 0.2
"""The misfit over the amplitude that a fault on one limb may have: 28 % distortion, as shorted turns give."""
GROWN = 1.4
"""The growth since its first half cycle that shows a wave to be no test set's, whose halves may differ by 35 %."""


class Element:
    hold: HoldReason
    """Why the phasor element must wait, because the phasors may show a fault that is none."""
    event: Event
    ratio: Ratio
    flux: Flux
    onset: Onset
    drop: Drop
    account: Account
    large: Timer
    swung: Timer
    unexplained: Timer
    vectors: Vectors


@inline_kernel
def _hold_reason(account: Account, event: Event, vectors: Vectors, signals: Signals) -> HoldReason:
    cycle = account.cycle
    if account.may_lose_load and cycle.amplitude < LOST_LOAD * account.load:
        return HoldReason.CT_SATURATION
    # A dead CT loses its current with little but a second harmonic. Nothing seems to flow through then.
    is_steady = account.flowing_cycles > SOUND_CYCLES and event.through_pu > cycle.amplitude / 2
    if account.is_test_wave and vectors.highest < GROWN * account.first_peak and (is_steady or not event.is_heavy):
        return HoldReason.NONE
    if not (account.is_beyond_cts or account.proven > PROVEN_SHARE * account.peak):
        return HoldReason.CT_SATURATION
    if is_clean(cycle) and cycle.one_sided_pu == 0:
        return HoldReason.NONE
    if account.has_paused and is_offset(cycle):
        return HoldReason.INRUSH
    if account.is_all_round:
        return HoldReason.OVEREXCITATION
    # Pulses both ways that outlast any transient are an arc that keeps going out.
    is_passing = account.flowing_cycles * signals.window.cycle * signals.dt_s < HEAVY_S
    is_pulsing = cycle.misfit > FAULT_MISFIT * cycle.amplitude or cycle.roundness > ONE_LIMB
    is_inrush = account.has_paused and is_passing and is_pulsing and cycle.amplitude < GRADUAL_PU
    return HoldReason.INRUSH if is_inrush else HoldReason.NONE


@inline_kernel
def _is_large(element: Element, proven: float, limits: Limits, zone: Zone, signals: Signals) -> bool:
    event, is_above_curve = element.event, largest(element.vectors.measured) > limits.curve
    least = max(RECOVERY_PU, RECOVERY_FLUX_PU / zone.impedance_pu, limits.pickup) + THROUGH_MARGIN * event.through_pu
    return on_delay(element.large, event.was_loaded and proven > least and is_above_curve, CONFIRM_S, signals)


@inline_kernel
def _swings(element: Element, proven: float, limits: Limits, signals: Signals) -> bool:
    account, vectors = element.account, element.vectors
    tail = FIRST_TAIL if account.flowing_cycles < SOUND_CYCLES else LAST_TAIL
    least = max(limits.pickup, tail * vectors.highest)
    margin = account.mismatch + THROUGH_MARGIN * element.event.through_pu
    is_swung = has_swung(proven, least, margin, vectors, signals)
    return on_delay(element.swung, is_swung, SPIKE_S, signals)


@inline_kernel
def _never_pauses(element: Element, signals: Signals) -> bool:
    """After heavy current, the pause must stay away after the proof too: that may have been a recovery inrush."""
    account = element.account
    is_unexplained = account.is_beyond_cts and account.last_pause != signals.tick
    has_lasted = on_delay(element.unexplained, is_unexplained, signals.window.cycle * signals.dt_s / 2, signals)
    is_sure = has_lasted or account.proven > BEYOND_DOUBT_PU or not element.event.is_heavy
    return is_unexplained and is_sure and not (account.has_paused or account.is_all_round)


@inline_kernel
def _may_trip(element: Element, limits: Limits, signals: Signals) -> bool:
    """Whether the current is above the curve, or a real through fault has lifted the curve out of its reach.

    A test set that tries the curve gives no decaying offset.
    """
    account = element.account
    if limits.started or account.is_test_wave:
        return not account.is_test_wave
    is_real = account.cts.travel > OFFSET_TRAVEL * element.event.through_pu
    is_large = account.peak > max(limits.pickup, limits.turn_pickup)
    return is_real and is_large and element.event.is_through_fault


@inline_kernel
def _follow(element: Element, limits: Limits, zone: Zone, signals: Signals) -> bool:
    """Take in one sample, and return whether it belongs to an event and can be trusted."""
    vectors, event, account = element.vectors, element.event, element.account
    take_sample(vectors, zone, signals)
    correct(element.ratio, vectors, zone, signals)
    is_usable = usable(signals, zone.quality)
    if is_usable:
        follow_event(event, vectors, limits.curve, zone, signals)
        is_doubtful = account.cts.is_distorted or event.is_through_fault
        is_load = event.onset == 0 or (event.is_settled and not is_doubtful)
        if is_load or (event.is_known and event.age_cycles < 1):
            learn(element.ratio, is_load or event.age_cycles < 1 / 8, vectors, zone, signals)
        account.mismatch = max(doubt(element.ratio) * vectors.through, faded(account.mismatch, vectors))
    if event.onset == signals.tick:
        choose_witnesses(element.flux, event.was_loaded, zone, signals)
    follow_voltages(element.flux, vectors, not is_usable or event.is_settled, zone, signals)
    return is_usable and event.onset != 0


@inline_kernel
def judge(element: Element, limits: Limits, zone: Zone, signals: Signals) -> Evidence:
    """The criterion that shows a fault at this sample, if any. Call it for every sample, doubtful ones included."""
    event = element.event
    if not _follow(element, limits, zone, signals):
        element.hold = HoldReason.NONE
        return Evidence.NONE
    is_early = event.is_known and event.is_inner and event.age_cycles < ONSET_CYCLES
    enter(element.account, is_early, event, element.vectors, zone, signals)
    if signals.fresh:
        element.hold = _hold_reason(element.account, event, element.vectors, signals)
    if not event.is_known:
        return Evidence.NONE

    is_witnessed = element.flux.witnesses == zone.end_count
    is_outrun = is_witnessed and outruns_drop(element.drop, event, element.vectors, zone, signals)
    proven = proven_pu(element.account.cts, element.vectors)
    swings = _swings(element, proven, limits, signals)
    never_pauses = _never_pauses(element, signals)
    if is_early:
        evidence = judge_onset(element.onset, event, element.flux, element.vectors, limits, zone, signals)
        if evidence != Evidence.NONE:
            return evidence
    if _is_large(element, proven, limits, zone, signals):
        return Evidence.EVOLVED_SIZE
    if is_outrun and event.is_heavy and event.was_loaded and limits.started:
        return Evidence.EVOLVED_DROP
    least = LEAST_PU + 2 * element.account.mismatch  # an unlearnt ratio error has this shape too
    turns = signals.fresh and event.is_through_fault
    turns = turns and turns_between_errors(element.onset.fit, least, element.vectors, signals)
    if not ((swings or never_pauses or turns) and _may_trip(element, limits, signals)):
        return Evidence.NONE
    return Evidence.SWING if swings else Evidence.NO_PAUSE if never_pauses else Evidence.TURNS
