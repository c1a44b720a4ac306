"""The full-cycle DFT, and the smart DFT, which finds the frequency from three successive ones."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import kernel
from ied.models.signal.phasors import Window

LARGEST_DEVIATION = 0.25
"""The largest deviation, as a part of the window's frequency.

Beyond it the correction would magnify all but sinusoids.
"""
_NOTHING = 1e-12


@kernel
def turn(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@kernel
def weighted(weights: NDArray[np.complex128], length: int, ring: NDArray[np.float64], tick: int, mask: int) -> complex:
    """The weighted sum of the samples that end at this tick, oldest first."""
    real = imaginary = 0.0
    for index in range(length):
        sample = ring[(tick - length + 1 + index) & mask]
        real += weights[index].real * sample
        imaginary += weights[index].imag * sample
    return complex(real, imaginary)


@kernel
def dft(ring: NDArray[np.float64], tick: int, harmonic: int, window: Window) -> complex:
    centred = weighted(window.weights[harmonic - 1], window.length, ring, tick, window.mask)
    return centred * turn(harmonic * math.pi * (window.length - 1) / window.cycle)


@kernel
def smart_dft(ring: NDArray[np.float64], tick: int, last_step: float, window: Window) -> tuple[complex, float]:
    """The phasor, and the frequency in radians per sample. Where the samples give none, the last one stands."""
    count = int(window.cycle + 0.5)
    mask = window.mask
    nominal = 2 * math.pi / count
    start = tick - count - 1
    forward = turn(nominal)
    first = 0j
    for index in range(count):
        first = (first + ring[(start + index) & mask]) * forward
    second = (first + (ring[(start + count) & mask] - ring[start & mask])) * forward
    third = (second + (ring[tick & mask] - ring[(start + 1) & mask])) * forward

    step = last_step if last_step > 0 else nominal
    power = second.real**2 + second.imag**2
    if power > _NOTHING:
        cosine = ((first + third) * second.conjugate()).real / (2 * power)
        if abs(cosine) < 1 and abs(math.acos(cosine) - nominal) < LARGEST_DEVIATION * nominal:
            step = math.acos(cosine)
    # Dividing by a² − 1 is dividing by 2j·sin(step) and turning back by one step.
    rotating = (turn(step) * second - first) * complex(0.0, -0.5 / math.sin(step))
    offset = step - nominal
    gain = math.sin(offset / 2) / math.sin(count * offset / 2) if abs(offset) > _NOTHING else 1 / count
    return rotating * turn(count * step - offset * (count - 1) / 2) * (math.sqrt(2) * gain), step
