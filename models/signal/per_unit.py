"""A winding's rated values, and what stages take from its three phasors."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Winding

TURN = cmath.rect(1.0, 2 * math.pi / 3)


@inline_kernel
def rated_a(winding: Winding) -> float:
    return winding.rated_va / (math.sqrt(3) * winding.rated_v)


@inline_kernel
def rated_phase_v(winding: Winding) -> float:
    return winding.rated_v / math.sqrt(3)


@inline_kernel
def negative(phasors: NDArray[np.complex128]) -> float:
    """The size of the negative sequence."""
    return magnitude(phasors[0] + TURN * TURN * phasors[1] + TURN * phasors[2]) / 3


@inline_kernel
def residual(phasors: NDArray[np.complex128]) -> complex:
    """Three times the zero sequence."""
    return complex(phasors[0] + phasors[1] + phasors[2])


@inline_kernel
def highest(phasors: NDArray[np.complex128]) -> float:
    return max(magnitude(phasors[0]), magnitude(phasors[1]), magnitude(phasors[2]))
