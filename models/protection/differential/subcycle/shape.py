"""Shapes that a fault current has and a magnetising current cannot have.

A core draws nothing while its flux crosses from one knee to the other. So its current pauses in every cycle, never
runs straight through zero, and is never round on the side away from its pulses.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.dwell_time import has_stopped
from ied.models.protection.differential.subcycle.vectors import along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals

ARC_CYCLES = 0.28
PAUSE_CYCLES = 0.14
"""The window in which a pause is sought. It is shorter than any pause in an inrush."""
RINGING = 15.0
"""How much of its misfit the ringing of a cable can add to a short fit."""
TAIL = 0.4
"""The most that a CT which an inrush has saturated swings back, as a part of the pulse."""
FEIGNED_PU = 3.0
"""The largest opposite pulses that those of two limbs can read as, with one CT saturated."""
SPIKE_S = 0.0007
"""The longest spike that the median leaves of a corrupt sample that a filter has spread."""


class Fit:
    """The fit of an offset sinusoid to the latest samples: offset + crest x cos + slope x sin, about their middle."""

    mean: complex
    offset: complex
    crest: complex
    slope: complex
    amplitude: float
    misfit: float


@inline_kernel
def fit_sinusoid(fit: Fit, ring: NDArray[np.complex128], count: int, signals: Signals) -> None:
    step = 2 * math.pi / signals.window.cycle
    angle = cmath.rect(1.0, step * (count - 1) / 2)
    turn = cmath.rect(1.0, -step)
    total = by_cos = by_sin = 0j
    energy = cos = cos_cos = 0.0
    for age in range(count):
        sample = ring[(signals.tick - age) & signals.window.mask]
        total = total + sample
        by_cos = by_cos + angle.real * sample
        by_sin = by_sin + angle.imag * sample
        energy = energy + along(sample, sample)
        cos = cos + angle.real
        cos_cos = cos_cos + angle.real**2
        angle *= turn
    fit.crest = (by_cos - total * (cos / count)) * (1 / (cos_cos - cos * cos / count))
    fit.slope = by_sin * (1 / (count - cos_cos))
    fit.mean = total * (1 / count)
    fit.offset = (total - fit.crest * cos) * (1 / count)
    fit.amplitude = math.sqrt(along(fit.crest, fit.crest) + along(fit.slope, fit.slope))
    explained = along(fit.offset, total) + along(fit.crest, by_cos) + along(fit.slope, by_sin)
    fit.misfit = math.sqrt(max(energy - explained, 0.0) / count)


@inline_kernel
def samples_in(cycles: float, signals: Signals) -> int:
    return max(round(cycles * signals.window.cycle), 5)


@inline_kernel
def runs_through_zero(fit: Fit, ring: NDArray[np.complex128], age: int, least_pu: float, signals: Signals) -> bool:
    """Whether the current is one sinusoid since the onset, `age` samples ago, and has reversed."""
    now = ring[signals.tick & signals.window.mask]
    mask = signals.window.mask
    size = magnitude(now)
    if size < least_pu or age < samples_in(0.2, signals):
        return False
    before = 0.0
    reach = 0.0
    for earlier in range(age):
        vector = ring[(signals.tick - earlier) & mask]
        opposite = -along(vector, now) / size
        length = magnitude(vector)
        reach = max(reach, length)
        # The pulses of two limbs lie 120° apart, and over a short time they can fit one sinusoid.
        if opposite > 0.7 * length or age > 0.55 * signals.window.cycle:
            before = max(before, opposite)
    if before < max(least_pu, 0.1 * size) or size < TAIL * reach:
        return False
    # A test set switches its wave on with a jump, and its harmonics take half a cycle to show.
    if magnitude(ring[(signals.tick - age + 1) & mask]) > 0.5 * reach and age < samples_in(0.55, signals):
        return False
    fit_sinusoid(fit, ring, age, signals)
    return fit.misfit < min(0.025 * fit.amplitude, 0.05 * reach)


@inline_kernel
def is_round_trough(arc: Fit, ring: NDArray[np.complex128], least_pu: float, signals: Signals) -> bool:
    """Whether the latest arc is a clean crest, and within the last cycle the current went as far the opposite way.

    A low crest may be a pulse of inrush, unless the current went back by the arc's whole amplitude without a stop.
    """
    fit_sinusoid(arc, ring, samples_in(ARC_CYCLES, signals), signals)
    height = magnitude(arc.crest)
    if height < least_pu or arc.misfit > 0.015 * height or abs(along(arc.slope, arc.crest)) > 0.25 * height**2:
        return False
    direction = arc.crest * (1 / height)
    top = along(arc.offset + arc.crest, direction)
    may_be_a_pulse = top < FEIGNED_PU
    if may_be_a_pulse and has_stopped(ring, 0.03 * height, 0.08, signals):
        return False
    needed = max(0.9 * top, height if may_be_a_pulse else 0.5 * height, least_pu)
    for age in range(signals.window.length):
        vector = ring[(signals.tick - age) & signals.window.mask]
        if -along(vector, direction) > max(needed, 0.9 * magnitude(vector)):
            return True
    return False


@inline_kernel
def is_paused(fit: Fit, ring: NDArray[np.complex128], least_pu: float, signals: Signals) -> bool:
    """Whether the latest few samples lie on no sinusoid of this size, or only ring about zero."""
    fit_sinusoid(fit, ring, samples_in(PAUSE_CYCLES, signals), signals)
    is_at_zero = magnitude(fit.mean) < 0.4 * least_pu and magnitude(fit.slope) < 1.5 * least_pu
    return is_at_zero or fit.amplitude - RINGING * fit.misfit < least_pu


@inline_kernel
def is_clean(fit: Fit) -> bool:
    return fit.misfit < 0.06 * fit.amplitude


@inline_kernel
def is_one_sided(fit: Fit) -> bool:
    """Whether the fit's offset nears its amplitude.

    The error of a CT that an offset current keeps saturated is like that, and can be a clean sinusoid.
    """
    return magnitude(fit.offset) > 0.8 * fit.amplitude


@inline_kernel
def roundness(fit: Fit) -> float:
    """How round the fitted vector's path is: one for the circle of three balanced phases, and zero for a line."""
    return 2 * abs((fit.crest.conjugate() * fit.slope).imag) / max(fit.amplitude**2, 1e-12)


@inline_kernel
def is_along_a_line(fit: Fit) -> bool:
    """Whether the fitted vector keeps to a line, as the current of one limb, or between two phases, does."""
    return roundness(fit) < 0.2


@inline_kernel
def harmonic_size(harmonic: int, ring: NDArray[np.complex128], signals: Signals) -> float:
    """The size of one harmonic in the last cycle, on the scale of a fit's misfit."""
    window = signals.window
    alpha = 0j
    beta = 0j
    for age in range(window.length):
        sample = ring[(signals.tick - age) & window.mask]
        weight = window.weights[harmonic - 1, age]
        alpha = alpha + sample.real * weight
        beta = beta + sample.imag * weight
    return math.sqrt(along(alpha, alpha) + along(beta, beta))


@inline_kernel
def is_test_wave(cycle: Fit, ring: NDArray[np.complex128], signals: Signals) -> bool:
    """Whether the current is a fundamental and one harmonic alone.

    No core draws that: a test set is trying the harmonic blocks.
    """
    for harmonic in (2, 3, 4, 5):
        if harmonic_size(harmonic, ring, signals) > max(0.99 * cycle.misfit, 0.05 * cycle.amplitude):
            return True
    return False


@inline_kernel
def has_swung(ring: NDArray[np.complex128], least_pu: float, signals: Signals) -> bool:
    """Whether, within the last cycle, the current has passed `least_pu` both the present way and the opposite one."""
    now = ring[signals.tick & signals.window.mask]
    size = magnitude(now)
    this_way = 0
    opposite = 0
    if size <= least_pu:
        return False
    for age in range(signals.window.length):
        vector = ring[(signals.tick - age) & signals.window.mask]
        reach = along(vector, now) / size
        needed = max(least_pu, 0.9 * magnitude(vector))
        this_way = this_way + (reach > needed)
        opposite = opposite + (-reach > needed)
    return min(this_way, opposite) > SPIKE_S * signals.rate_hz
