"""Fitting the fundamental, some harmonics, and a straight line that stands for the decaying offset."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel
from ied.models.methods.estimators.equations import invert
from ied.models.signal.phasors import LONGEST_WINDOW

ORDERS = (1, 3, 2, 4, 5)
FEW = 2
"""How many of those orders the short fit has. The full fit has `ALL`."""
ALL = len(ORDERS)
_COLUMNS = 2 + 2 * ALL


class Fit:
    length: int
    weights: Annotated[NDArray[np.complex128], Shape((ALL, LONGEST_WINDOW))]
    """Rows of the pseudo-inverse, paired to give each order's phasor."""
    row: Annotated[NDArray[np.float64], Shape(_COLUMNS)]
    normal: Annotated[NDArray[np.float64], Shape((_COLUMNS, _COLUMNS))]


@kernel
def _fill_row(fit: Fit, index: int, orders: int, cycle: float) -> None:
    cycles = (index - fit.length + 1) / cycle
    fit.row[0] = 1.0
    fit.row[1] = cycles
    for place in range(orders):
        angle = 2 * math.pi * ORDERS[place] * cycles
        fit.row[2 + 2 * place] = math.cos(angle)
        fit.row[3 + 2 * place] = -math.sin(angle)


@kernel
def design(fit: Fit, cycle: float, cycles: float, orders: int) -> None:
    """Work out (AᵀA)⁻¹Aᵀ for a window of so many cycles."""
    columns = 2 + 2 * orders
    fit.length = min(max(int(cycle * cycles + 0.5), columns + 1), LONGEST_WINDOW)
    for row in range(columns):
        for column in range(columns):
            fit.normal[row, column] = 0.0
    for index in range(fit.length):
        _fill_row(fit, index, orders, cycle)
        for row in range(columns):
            for column in range(columns):
                fit.normal[row, column] += fit.row[row] * fit.row[column]
    invert(fit.normal, columns)
    for index in range(fit.length):
        _fill_row(fit, index, orders, cycle)
        for place in range(orders):
            real = imaginary = 0.0
            for column in range(columns):
                real += fit.normal[2 + 2 * place, column] * fit.row[column]
                imaginary += fit.normal[3 + 2 * place, column] * fit.row[column]
            fit.weights[place, index] = complex(real, imaginary) * math.sqrt(0.5)
