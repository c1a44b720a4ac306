"""Small linear systems, solved in place."""

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import kernel


@kernel
def invert(matrix: NDArray[np.float64], size: int) -> None:
    """Invert the top left corner by Gauss-Jordan.

    It takes the pivots as they come, which suits a positive definite matrix.
    """
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]
