"""Telling inrush by its shape: it flows mostly one way, and pauses while the core is out of saturation."""

import math

from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone

NOISE_PU = 0.02
GAP_LEVEL = 0.05
"""The level below which current counts as a gap, as a part of the cycle's peak."""
LEAST_PEAK = 0.1
"""The least peak, as a part of the other polarity's. A smaller one is ripple."""
LEAST_SPACING = 0.45
"""The least spacing from each peak to the next, in cycles."""
BEARING_LEVEL = 0.7
"""A sinusoid exceeds this part of its RMS value for two thirds of the time."""
BEARING_S = 0.00075
"""How long the samples must exceed that level. No frame lasts as long."""


@inline_kernel
def _sample(zone: Zone, system: int, age: int, signals: Signals) -> float:
    return float(zone.history[(signals.tick - age) & signals.window.mask, system])


@inline_kernel
def dc_ratio(zone: Zone, system: int, signals: Signals) -> float:
    """The smaller over the larger of the last cycle's positive and negative areas. One without current."""
    positive = negative = 0.0
    for age in range(signals.window.length):
        sample = zone.history[(signals.tick - age) & signals.window.mask, system]
        if sample >= NOISE_PU:
            positive += sample
        elif sample <= -NOISE_PU:
            negative -= sample
    larger = max(positive, negative)
    return min(positive, negative) / larger if larger > 0 else 1.0


@inline_kernel
def gap_degrees(zone: Zone, system: int, signals: Signals) -> float:
    """The longest dwell time in the last cycle, which is gone round twice to join a gap that its ends cut in two."""
    length = signals.window.length
    mask = signals.window.mask
    peak = 0.0
    for age in range(length):
        peak = max(peak, abs(zone.history[(signals.tick - age) & mask, system]))
    run = longest = 0
    for _ in range(2):
        for age in range(length):
            run = run + 1 if abs(zone.history[(signals.tick - age) & mask, system]) < GAP_LEVEL * peak else 0
            longest = max(longest, run)
    return 360 * longest / signals.window.cycle


@inline_kernel
def _peak(zone: Zone, system: int, sign: float, signals: Signals) -> tuple[float, int]:
    """The height and age of the last cycle's highest crest of one polarity. A flank that still rises is none."""
    height = 0.0
    found = 0
    for age in range(1, signals.window.length + 1):
        sample = sign * _sample(zone, system, age, signals)
        after = sign * _sample(zone, system, age - 1, signals)
        before = sign * _sample(zone, system, age + 1, signals)
        if sample > height and sample >= after and sample >= before:
            height = sample
            found = age
    return height, found


@inline_kernel
def peaks_alternate(zone: Zone, system: int, signals: Signals) -> bool:
    """Whether a positive and a negative peak lie about half a cycle apart."""
    positive, positive_age = _peak(zone, system, 1.0, signals)
    negative, negative_age = _peak(zone, system, -1.0, signals)
    spacing = abs(positive_age - negative_age) / signals.window.cycle
    are_two = min(positive, negative) > max(NOISE_PU, LEAST_PEAK * max(positive, negative))
    return are_two and min(spacing, 1 - spacing) >= LEAST_SPACING


@inline_kernel
def extremes(zone: Zone, system: int, signals: Signals) -> tuple[float, float]:
    """How far the last cycle went in the positive direction, and in the negative."""
    positive = negative = 0.0
    for age in range(signals.window.length):
        sample = _sample(zone, system, age, signals)
        positive = max(positive, sample)
        negative = max(negative, -sample)
    return positive, negative


@inline_kernel
def half_wave_means(zone: Zone, system: int, signals: Signals) -> tuple[float, float]:
    """Each polarity's area over the last cycle's length. Their difference is the DC, their sum the rectified mean."""
    positive = negative = 0.0
    for age in range(signals.window.length):
        sample = _sample(zone, system, age, signals) * min(signals.window.cycle - age, 1.0)
        positive = positive + max(sample, 0.0)
        negative = negative + max(-sample, 0.0)
    return positive / signals.window.cycle, negative / signals.window.cycle


@inline_kernel
def rectified_harmonic(zone: Zone, system: int, order: int, signals: Signals) -> float:
    """The amplitude of a harmonic of the rectified current."""
    window = signals.window
    total = 0j
    for index in range(window.length):
        total += window.weights[order - 1, index] * abs(_sample(zone, system, window.length - 1 - index, signals))
    return math.sqrt(2) * magnitude(total)


@inline_kernel
def borne_out(zone: Zone, system: int, measured_pu: float, signals: Signals) -> bool:
    """Whether the samples agree with a measured value. One wild frame can lift that to any size."""
    count = 0
    for age in range(signals.window.length):
        count += abs(_sample(zone, system, age, signals)) > BEARING_LEVEL * measured_pu
    return count > max(BEARING_S * signals.rate_hz, 1.0)
