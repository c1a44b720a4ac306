"""Turning three-phase samples through an angle, as a transformer's connections do."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel


@inline_kernel
def fill_matrix(matrix: NDArray[np.float64], degrees: float, zero_sequence: float, gain: float) -> None:
    """The matrix that advances positive sequence, retards negative sequence, and multiplies zero sequence."""
    for row in range(3):
        for column in range(3):
            angle = math.radians(degrees + 120 * (column - row))
            matrix[row, column] = gain * (2 / 3 * math.cos(angle) + zero_sequence / 3)


@inline_kernel
def polarity(clock_number: int) -> float:
    """What a winding does to zero sequence: clock numbers 2, 6 and 10 come from reversing its coils."""
    return -1.0 if clock_number % 4 == 2 else 1.0
