"""The account of an event's differential current: what the ratio error, the CTs and the core can each explain."""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.ct_errors import CtErrors, follow_cts, prove
from ied.models.protection.differential.subcycle.events import Event
from ied.models.protection.differential.subcycle.pauses import GRADUAL_PU, is_paused
from ied.models.protection.differential.subcycle.shape import Fit, fit_sinusoid, is_clean, is_test_wave, reversal
from ied.models.protection.differential.subcycle.vectors import (
    HOURS,
    LONG_MEMORY_RAD,
    NOISE_PU,
    Vectors,
    along,
    faded,
    follow_reach,
    nearest_hour,
)
from ied.models.signal.phasors import HISTORY, magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

LEAST_PU = 0.15
"""The least current that counts as unexplained: more than a cable in the zone draws."""
SOFT_KNEE = 0.02
"""What a core's rounded knee leaves in a pause, as a part of the pulses. From the scorecard."""
OVERLAP = 0.08
"""The same where the wide pulses of several limbs leave little room, and a CT's tail fills it. From the scorecard."""
UNLOADED_PU = 0.2
"""Through current too small to saturate a CT. With less, a CT's error is only a part of the core's own current."""
SOUND_CYCLES = 2.5
"""How long the CTs withstand a direct current, such as that of an inrush."""
LINGERING = 0.2
"""What a CT with a soft knee keeps of its error once its flux has left the extreme. From the scorecard."""
HIDDEN = 0.4
"""What the errors of two ends' CTs hide of each other, as a part of the cycle's misfit. From the scorecard."""
PROVEN_S = 0.0025
"""How long current must be beyond the CTs' explaining: longer than one sheds its error, and lays bare another's."""
WIDE = 0.7
"""The mean over the amplitude of an inrush so wide that its pause can be shorter than any stretch of `pauses`."""
STOP_CYCLES = 0.035
"""How long even that rests at zero. An offset fault with an X/R below 60 passes through sooner."""
NO_PAUSE_CYCLES = 1.1
"""The longest time from one pause to the next: a cycle, and what a growing pulse adds."""
ROUND = 0.4
"""The roundness above which all three limbs take part."""
OVEREXCITED = (0.14, 0.085)
"""The misfit over the amplitude at which overexcitation is recognised, more than an arc's, and to which it may fall."""


class Account:
    """Currents are in per unit."""

    cts: CtErrors
    mismatch: float
    """The recent peak of what the ratio error may have left."""
    load: float
    """The load that a CT which is left in saturation could lose."""
    may_lose_load: bool
    least: float
    """What a current must exceed to count as unexplained."""
    proven: float
    """The recent peak of what no CT can explain, less the margins for soft CTs."""
    is_beyond_cts: bool
    last_pause: int
    has_paused: bool
    is_all_round: bool
    """Whether limbs saturate in turn, as in overexcitation: with no pause, but round and distorted."""
    is_test_wave: bool
    cycle: Fit
    """The sinusoid that fits the last cycle."""
    peak: float
    """Of the last cycle."""
    first_peak: float
    """Of the first half cycle of `flowing`."""
    flowing: Timer
    """A spell of differential current. An event can have several, as when a breaker recloses."""
    flowing_cycles: float
    all_round: Timer
    at_zero: Timer
    stretch: Fit
    provens: Annotated[list[float], Shape(HISTORY)]


@inline_kernel
def _follow_cycle(account: Account, vectors: Vectors, signals: Signals) -> None:
    cycle = account.cycle
    _, account.peak = reversal(vectors.differentials, signals.window.length, 1.0, signals)
    fit_sinusoid(cycle, vectors.differentials, round(signals.window.cycle), signals)
    is_flowing = on_delay(account.flowing, account.peak > NOISE_PU + account.mismatch, 0.0, signals)
    account.flowing_cycles = is_flowing * (signals.tick - account.flowing.since) / signals.window.cycle
    if account.flowing_cycles <= 1 / 2:
        account.first_peak = vectors.highest
    account.is_test_wave = is_flowing and is_test_wave(cycle, vectors.differentials, signals)
    account.is_test_wave &= not account.cts.has_clipped
    # In its first cycles a fault looks like that too, so only later is the verdict kept over a gap.
    is_young = account.flowing_cycles <= 2
    is_kept = off_delay(account.all_round, False, 1 / signals.nominal_hz, signals)
    is_distorted = not is_clean(cycle) and (is_young or cycle.misfit >= OVEREXCITED[int(is_kept)] * cycle.amplitude)
    lopsided = 1.0 if is_young else 3 / 2  # residual flux takes a long time to leave an overexcited core
    is_all_round = is_distorted and cycle.roundness > ROUND and magnitude(cycle.mean) < lopsided * cycle.misfit
    is_all_round |= off_delay(account.all_round, is_all_round and not is_young, 1 / signals.nominal_hz, signals)
    account.is_all_round = is_all_round and account.peak < GRADUAL_PU


@inline_kernel
def _follow_proven(account: Account, event: Event, vectors: Vectors, signals: Signals) -> None:
    """A CT's error is one-sided, so the current's mean and a part of its peaks do not count."""
    proven = 0.0
    for hour in range(len(HOURS)):
        margin = max(along(account.cycle.mean, HOURS[hour]), 0.0) + LINGERING * vectors.reach[hour]
        proven = max(proven, account.cts.proven[hour] - margin)
    account.provens[signals.tick & signals.window.mask] = proven
    start = signals.tick - round(PROVEN_S * signals.rate_hz)
    lasting = proven if start >= event.onset else 0.0
    for tick in (start, (start + signals.tick) // 2):
        lasting = min(lasting, account.provens[tick & signals.window.mask])
    account.proven = max(lasting, faded(account.proven, vectors))
    account.is_beyond_cts = account.proven > account.least + HIDDEN * min(account.cycle.misfit, event.through_pu)


@inline_kernel
def enter(account: Account, is_early: bool, event: Event, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    """Enter one sample of an event. `is_early` while no CT has had the time to saturate."""
    is_new = event.onset == signals.tick
    if is_new:
        account.proven = account.load = account.peak = account.flowing_cycles = 0.0
        account.cycle.mean, account.cycle.one_sided_pu = 0j, 0.0
        account.last_pause, account.flowing.since = signals.tick, 0
    follow_reach(vectors, is_new, signals)
    if signals.fresh:
        _follow_cycle(account, vectors, signals)
    account.load = min(max(vectors.through, event.load_pu, account.load * (1 - vectors.step / LONG_MEMORY_RAD)), 1.0)
    account.least = LEAST_PU + account.mismatch + SOFT_KNEE * vectors.highest + account.cycle.one_sided_pu / 2

    follow_cts(account.cts, is_new, event.through_pu, vectors, zone, signals)
    is_loaded = event.is_heavy or max(account.load, event.through_pu) > UNLOADED_PU
    prove(account.cts, is_loaded and not is_early, vectors, signals)
    _follow_proven(account, event, vectors, signals)
    account.is_beyond_cts |= not is_loaded
    is_stressed = event.is_heavy or (event.is_direct and event.age_cycles > SOUND_CYCLES)
    account.may_lose_load = is_stressed and account.cts.is_distorted and not event.is_through_fault

    cycle, size = account.cycle, magnitude(vectors.differential)
    least = account.least + (account.load / 2 if account.may_lose_load else 0.0)
    may_overlap = cycle.roundness > ROUND and cycle.one_sided_pu > 0 and account.peak > GRADUAL_PU
    zero_pu = (OVERLAP if may_overlap else SOFT_KNEE) * vectors.highest
    is_at_zero = magnitude(cycle.mean) > WIDE * cycle.amplitude and size < zero_pu
    has_stopped = on_delay(account.at_zero, is_at_zero, STOP_CYCLES * signals.window.cycle * signals.dt_s, signals)
    has_stopped |= cycle.one_sided_pu > cycle.amplitude  # a direct current, with a ripple
    # Where one limb takes over from another of the same polarity, the current touches zero and never passes it.
    is_in_turn = cycle.roundness > 2 * ROUND and cycle.misfit > OVEREXCITED[1] * cycle.amplitude
    never_passes = vectors.reach[nearest_hour(-cycle.mean)] < SOFT_KNEE * vectors.highest
    has_stopped |= is_in_turn and never_passes and account.peak < GRADUAL_PU and size < OVERLAP * vectors.highest
    if has_stopped or vectors.highest < LEAST_PU or is_paused(account.stretch, least, vectors, signals):
        account.last_pause = signals.tick
    account.has_paused = signals.tick - account.last_pause <= NO_PAUSE_CYCLES * signals.window.cycle
