"""The shape of the differential current, from the fit of an offset sinusoid."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.vectors import along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals

CLEAN = 0.05
"""The misfit over the amplitude up to which a wave is clean: 7 % distortion, less than overexcitation draws."""
PURE = 0.02
"""The misfit that a test set's wave has besides its one harmonic, on the same scale."""
MISFIT_NOISE_PU = 0.005
"""The misfit that a merging unit's noise adds."""
OFFSET = 0.25
"""The mean over the amplitude above which a wave is offset. A half wave has 0.64."""
ONE_SIDED = 0.8
"""The offset over the amplitude above which a wave may be the error of a CT that direct current keeps saturated."""


class Fit:
    """The fit of an offset sinusoid to the latest samples: offset + crest x cos + slope x sin, about their middle."""

    mean: complex
    offset: complex
    crest: complex
    slope: complex
    amplitude: float
    misfit: float
    one_sided_pu: float
    """By how much the offset is too large for a fault's, which decays."""
    roundness: float
    """How round the vector's path is: one for the circle of three balanced phases, and zero for a line."""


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
    fit.one_sided_pu = max(magnitude(fit.offset) - ONE_SIDED * fit.amplitude, 0.0)
    fit.roundness = 2 * abs((fit.crest.conjugate() * fit.slope).imag) / max(fit.amplitude**2, 1e-12)


@inline_kernel
def samples_in(cycles: float, signals: Signals) -> int:
    return max(round(cycles * signals.window.cycle), 5)  # a fit has three unknowns


@inline_kernel
def reversal(ring: NDArray[np.complex128], count: int, cosine: float, signals: Signals) -> tuple[float, float]:
    """Of the latest samples: how far one lay against the newest, within an angle, and the length of the longest."""
    newest = ring[signals.tick & signals.window.mask]
    before = reach = 0.0
    for age in range(count):
        vector = ring[(signals.tick - age) & signals.window.mask]
        opposite = -along(vector, newest) / magnitude(newest)
        reach = max(reach, magnitude(vector))
        before = max(before, opposite if opposite > cosine * magnitude(vector) else 0.0)
    return before, reach


@inline_kernel
def is_clean(fit: Fit) -> bool:
    return fit.misfit < CLEAN * fit.amplitude + MISFIT_NOISE_PU


@inline_kernel
def is_offset(fit: Fit) -> bool:
    return magnitude(fit.mean) > OFFSET * fit.amplitude


@inline_kernel
def _harmonic_size(harmonic: int, ring: NDArray[np.complex128], signals: Signals) -> float:
    """The size of one harmonic in the last cycle, on the scale of a fit's misfit."""
    window = signals.window
    alpha = beta = 0j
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
    if is_offset(cycle) or is_clean(cycle):
        return False
    harmonic_pu = 0.0
    for harmonic in (2, 3, 4, 5):
        harmonic_pu = max(harmonic_pu, _harmonic_size(harmonic, ring, signals))
    return cycle.misfit < math.hypot(harmonic_pu, PURE * cycle.amplitude + MISFIT_NOISE_PU)
