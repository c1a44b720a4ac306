"""Criteria for while the CTs are sound: in the first cycle of an event in the zone, and between their errors.

In that first cycle, the increments are the event's own current.
"""

import math

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import HEAVY_CONFIRM_S, Event
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S, Evidence, Limits
from ied.models.protection.differential.subcycle.flux import Flux, is_below_knee
from ied.models.protection.differential.subcycle.shape import OFFSET, PURE, Fit, fit_sinusoid, reversal, samples_in
from ied.models.protection.differential.subcycle.vectors import ONE_LIMB, Vectors, along, largest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

ONSET_CYCLES = 0.9
"""How long these criteria apply. After a cycle, an increment is no longer the event's whole current."""
FALLEN = 0.8
"""The part of its peak below which a current has stopped growing."""
FALLING_CONFIRM_S = 0.002
"""The confirmation of a current that has begun to fall: longer than a corrupt sample of a slow record."""
STEEPEST_INRUSH = 8.0
"""The steepest rise of an inrush, in per unit a radian: that of an air-core reactance of 12.5 %."""
HIGHEST_VOLTAGE_PU = 1.2
"""Over the impedance this bounds the rise too, if it is more: a saturated core has more reactance than the leakage."""
RINGING_PU = 5.0
"""The most current that charging a cable draws. It rises as steeply as a fault's."""
TURNED = 0.7
"""The cosine within which a current has reversed: 45°. The pulses of two limbs lie 60° from that."""
REVERSED = (0.4, 0.2)
"""How far it must run back, of its peak: further than a second limb's pulse fits. Under load there is no such pulse."""
RINGING_MISFIT = 0.12
"""The misfit over how far it went the first way, above which that may have been a cable's ringing."""
REVERSAL_MISFIT = 0.04
"""The misfit over the amplitude that a reversing current may have. Inrush through saturated CTs comes down to 0.06."""
HARMONIC_CYCLES = 0.55
"""How long a harmonic, or a second limb's pulse, can pass for a part of one sinusoid."""
TURNS_CYCLES = 0.8
"""How long shorted turns must draw a sinusoid: longer than the widest pulse of inrush."""
TURNS_MISFIT = 0.08
"""The misfit over the amplitude that they may have, mostly from noise."""


class Onset:
    highest: float
    unsaturated: float
    """How much of the increment has built up while the flux was below the knee."""
    below_knee: Timer
    steep: Timer
    fit: Fit


@inline_kernel
def _is_steep(onset: Onset, is_growing: bool, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    span = samples_in(1 / 16, signals)
    size = magnitude(vectors.increment)
    rise = size - magnitude(vectors.increments[(signals.tick - span) & signals.window.mask])
    is_steep = rise > max(STEEPEST_INRUSH, HIGHEST_VOLTAGE_PU / zone.impedance_pu) * span * vectors.step
    # What one CT alone shows, with half of it as zero sequence, may be a corrupt sample that resampling has spread.
    is_alone = abs(vectors.zero_sequence - size / 2) < size / 10
    is_confirmed = on_delay(onset.steep, is_growing and is_steep, (1 + is_alone) * HEAVY_CONFIRM_S, signals)
    return is_confirmed and size > RINGING_PU and (size >= onset.highest or not is_alone)


@inline_kernel
def _runs_through_zero(fit: Fit, event: Event, least_pu: float, vectors: Vectors, signals: Signals) -> bool:
    """Whether the current is one sinusoid since the onset, and has reversed."""
    ring = vectors.increments
    age = signals.tick - event.onset
    size = magnitude(vectors.increment)
    is_young = age < HARMONIC_CYCLES * signals.window.cycle
    if size < least_pu or age < samples_in(1 / 5, signals):
        return False
    before, reach = reversal(ring, age, TURNED if is_young else 0.0, signals)
    if before < max(least_pu, size / 10) or size < REVERSED[int(event.was_loaded)] * reach:
        return False
    if is_young and magnitude(ring[(event.onset + 1) & signals.window.mask]) > reach / 2:
        return False  # a test set switches its wave on with a jump, and its harmonics have yet to show
    fit_sinusoid(fit, ring, age, signals)
    return fit.misfit < min(REVERSAL_MISFIT * min(fit.amplitude, reach), RINGING_MISFIT * before)


@inline_kernel
def _is_shorted_turns(fit: Fit, age: int, least_pu: float, vectors: Vectors, signals: Signals) -> bool:
    """Whether a clean sinusoid on one limb has begun. One that has ended shows in the increments too."""
    fit_sinusoid(fit, vectors.increments, age, signals)
    is_one_limb = fit.misfit < TURNS_MISFIT * fit.amplitude and fit.roundness < ONE_LIMB
    has_begun = vectors.highest > fit.amplitude / 2
    return is_one_limb and has_begun and math.hypot(largest(fit.crest), largest(fit.slope)) > least_pu


@inline_kernel
def turns_between_errors(fit: Fit, least_pu: float, vectors: Vectors, signals: Signals) -> bool:
    """Whether one limb has drawn half a pure sinusoid about zero, while the CTs pass more. A CT's error is offset."""
    before, reach = reversal(vectors.differentials, samples_in(1 / 2, signals), TURNED, signals)
    fit_sinusoid(fit, vectors.differentials, samples_in(1 / 2, signals), signals)
    has_reversed = min(before, magnitude(vectors.differential)) > max(least_pu, REVERSED[1] * reach)
    is_pure = fit.misfit < PURE / 2 * min(fit.amplitude, reach) and magnitude(fit.offset) < OFFSET * fit.amplitude
    return has_reversed and is_pure and fit.roundness < ONE_LIMB and magnitude(vectors.differential) < vectors.through


@inline_kernel
def judge_onset(
    onset: Onset, event: Event, flux: Flux, vectors: Vectors, limits: Limits, zone: Zone, signals: Signals
) -> Evidence:
    age = signals.tick - event.onset
    size = magnitude(vectors.increment)
    if age == 0:
        onset.highest = onset.unsaturated = 0.0
        onset.below_knee.since = onset.steep.since = 0
    restraint = limits.slope * vectors.through_increment
    least = limits.pickup + restraint
    is_changed = largest(vectors.increment) > least
    onset.highest = max(onset.highest, size) if is_changed else size
    is_large = is_changed and largest(vectors.measured) > event.curve_pu + restraint
    previous = vectors.increments[(signals.tick - 1) & signals.window.mask]
    keeps_its_way = along(vectors.increment, previous) > 0
    is_growing = is_large and keeps_its_way and vectors.is_fed and size > FALLEN * onset.highest

    growth = size - magnitude(previous) if age else size
    if growth <= 0 or is_below_knee(flux, vectors.increment * (1 / size), zone):
        onset.unsaturated = max(onset.unsaturated + growth, 0.0)
    confirm_s = CONFIRM_S if size >= onset.highest else FALLING_CONFIRM_S
    if on_delay(onset.below_knee, is_growing and onset.unsaturated > size / 2, confirm_s, signals):
        return Evidence.FLUX
    if _is_steep(onset, is_growing, vectors, zone, signals):
        return Evidence.STEEPNESS
    if is_large and _runs_through_zero(onset.fit, event, least, vectors, signals):
        return Evidence.REVERSAL
    is_due = flux.witnesses > 0 and age == samples_in(TURNS_CYCLES, signals)
    if is_due and _is_shorted_turns(onset.fit, age, limits.turn_pickup + restraint, vectors, signals):
        return Evidence.TURNS
    return Evidence.NONE
