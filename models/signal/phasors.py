"""A full-cycle DFT whose window follows the frequency.

Phasors are computed afresh from the stored samples each time, so no error can accumulate or outlive the window.
"""

import cmath
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel

LOWEST_HZ = 39.0
HIGHEST_RATE_HZ = 25_000
LONGEST_WINDOW = math.ceil(HIGHEST_RATE_HZ / LOWEST_HZ)
HISTORY = 1024
HIGHEST_HARMONIC = 7


class Window:
    frequency_hz: float
    cycle: float
    """Samples in one cycle."""
    length: int
    mask: int
    """The mask that wraps a tick into a history.

    Slow rates use only the start of one, which keeps it in the processor's cache.
    """
    weights: Annotated[NDArray[np.complex128], Shape((HIGHEST_HARMONIC, LONGEST_WINDOW))]


@inline_kernel
def tune(window: Window, frequency_hz: float, rate_hz: float) -> None:
    """Fit the window to one cycle. Phasors are RMS, and their angle is that of the window's centre."""
    window.frequency_hz = frequency_hz
    window.cycle = rate_hz / frequency_hz
    window.length = length = math.ceil(window.cycle - 1e-9)
    step = 2 * math.pi / window.cycle
    # A cycle is seldom a whole number of samples. This weight for the two end samples cancels the ripple exactly.
    end = -math.sin((length - 2) * step) / (2 * math.sin(step) * math.cos((length - 1) * step))
    gain = math.sqrt(2) / (length - 2 + 2 * end)
    for row in range(HIGHEST_HARMONIC):
        turn = cmath.rect(1.0, -(row + 1) * step)
        weight = cmath.rect(gain, (row + 1) * step * (length - 1) / 2)
        for index in range(length):
            window.weights[row, index] = weight * (end if index == 0 or index == length - 1 else 1.0)
            weight *= turn


@inline_kernel
def transform(
    window: Window, history: NDArray[np.float64], tick: int, harmonic: int, phasors: NDArray[np.complex128]
) -> None:
    """The phasors of a history's four columns, over the cycle that ends at this tick."""
    first = tick - window.length + 1
    weights = window.weights[harmonic - 1]
    mask = window.mask & (HISTORY - 1)  # shows the compiler that no row is negative
    a = b = c = d = 0j
    for index in range(window.length):
        weight = weights[index]
        row = (first + index) & mask
        a += complex(weight.real * history[row, 0], weight.imag * history[row, 0])
        b += complex(weight.real * history[row, 1], weight.imag * history[row, 1])
        c += complex(weight.real * history[row, 2], weight.imag * history[row, 2])
        d += complex(weight.real * history[row, 3], weight.imag * history[row, 3])
    phasors[0] = a
    phasors[1] = b
    phasors[2] = c
    phasors[3] = d


@inline_kernel
def change(window: Window, history: NDArray[np.float64], tick: int, column: int) -> float:
    """This sample less the one a cycle before it."""
    whole = int(window.cycle)
    later = history[(tick - whole) & window.mask, column]
    earlier = history[(tick - whole - 1) & window.mask, column]
    return float(history[tick & window.mask, column] - later - (window.cycle - whole) * (earlier - later))


@inline_kernel
def magnitude(phasor: complex) -> float:
    """The size of a phasor: as `abs`, without its slow guard against overflow."""
    return math.sqrt(phasor.real**2 + phasor.imag**2)


_A = cmath.rect(1.0, 2 * math.pi / 3)


@inline_kernel
def positive_sequence(phasors: NDArray[np.complex128]) -> complex:
    return complex(phasors[0] + _A * phasors[1] + _A * _A * phasors[2]) * (1 / 3)
