"""Criteria for the first cycle of an event that began in the zone.

The CTs are still sound, and the increments are the event's own current.
"""

import math

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.ct_errors import has_lost_a_ct
from ied.models.protection.differential.subcycle.events import Event
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S, Evidence, Limits
from ied.models.protection.differential.subcycle.flux import is_below_knee
from ied.models.protection.differential.subcycle.shape import (
    Fit,
    fit_sinusoid,
    is_along_a_line,
    runs_through_zero,
    samples_in,
)
from ied.models.protection.differential.subcycle.vectors import Vectors, along, largest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

STEEPEST_INRUSH = 8.0
"""The steepest rise of an inrush, in per unit a radian.

A through fault's slope is the limit if that is more, since a saturated core has more reactance than the leakage.
"""
RINGING_PU = 5.0
"""The most current that charging a cable draws. It rises as steeply as a fault's."""


class Onset:
    highest: float
    below_knee: Timer
    steep: Timer
    fit: Fit


@inline_kernel
def _is_steep(onset: Onset, is_growing: bool, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    span = samples_in(0.06, signals)
    size = magnitude(vectors.increment)
    rise = size - magnitude(vectors.increments[(signals.tick - span) & signals.window.mask])
    is_steep = rise > max(STEEPEST_INRUSH, 1.2 / zone.impedance_pu) * span * vectors.step
    # What one CT alone shows, with half of it as zero sequence, may be a corrupt sample that resampling has spread.
    is_alone = abs(vectors.zero_sequence - size / 2) < 0.1 * size
    is_confirmed = on_delay(onset.steep, is_growing and is_steep, 0.001 if is_alone else 0.0005, signals)
    return is_confirmed and size > RINGING_PU and (size >= onset.highest or not is_alone)


@inline_kernel
def judge_onset(onset: Onset, event: Event, vectors: Vectors, limits: Limits, zone: Zone, signals: Signals) -> Evidence:
    age = signals.tick - event.onset
    size = magnitude(vectors.increment)
    if age == 0:
        onset.highest = 0.0
        onset.below_knee.since = 0
        onset.steep.since = 0
    restraint = limits.slope * vectors.through_increment
    least = limits.pickup + restraint
    is_changed = largest(vectors.increment) > least
    onset.highest = max(onset.highest, size) if is_changed else size
    is_large = is_changed and largest(vectors.differential) > event.curve_pu + restraint
    keeps_its_way = along(vectors.increment, vectors.increments[(signals.tick - 1) & signals.window.mask]) > 0
    is_growing = is_large and keeps_its_way and vectors.is_fed and size > 0.8 * onset.highest

    is_unsaturated = is_growing and is_below_knee(event.flux, vectors.increment * (1 / size), zone)
    # A corrupt sample of a slow record lasts as long as CONFIRM_S, but by then it is falling.
    if on_delay(onset.below_knee, is_unsaturated, CONFIRM_S * (1.0 if size >= onset.highest else 1.6), signals):
        return Evidence.FLUX
    if _is_steep(onset, is_growing, vectors, zone, signals):
        return Evidence.STEEPNESS
    if is_large and runs_through_zero(onset.fit, vectors.increments, age, least, signals):
        return Evidence.REVERSAL
    if (
        event.flux.witnesses
        and age == samples_in(0.8, signals)
        and not has_lost_a_ct(event.cts, vectors, zone, signals)
    ):
        fit = onset.fit
        fit_sinusoid(fit, vectors.increments, age, signals)
        is_one_limb = fit.misfit < 0.08 * fit.amplitude and is_along_a_line(fit)
        if is_one_limb and math.hypot(largest(fit.crest), largest(fit.slope)) > limits.turn_pickup + restraint:
            return Evidence.TURNS
    return Evidence.NONE
