"""Prony's method of order three: one exponential and one damped sinusoid, from six samples."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel
from ied.models.methods.estimators.fourier import turn
from ied.models.signal.phasors import Window, magnitude

POINTS = 6
POINTS_PER_CYCLE = 8
SINGULAR = 1e-4
"""A determinant below this, on the scale of the points, lowers the order."""
LARGEST_DEVIATION = 0.3
"""The largest deviation of the sinusoid's frequency from the window's, and of its root's length from one."""


class Modes:
    points: Annotated[NDArray[np.float64], Shape(POINTS)]
    decay: float
    """The exponential's root; zero if the order was lowered."""
    root: complex
    """The sinusoid's root above the real axis."""
    amplitude: complex
    """Its peak value and angle at the third point."""


@kernel
def _real_root(e1: float, e2: float, e3: float) -> float:
    """The real root of z³ − e1·z² − e2·z − e3, by Cardano's formula.

    NaN if all three are real, which leaves no sinusoid.
    """
    p = -e2 - e1 * e1 / 3
    q = -e3 - e1 * e2 / 3 - 2 * e1 * e1 * e1 / 27
    discriminant = q * q / 4 + p * p * p / 27
    if discriminant <= 0:
        return math.nan
    part = -math.copysign((abs(q) / 2 + math.sqrt(discriminant)) ** (1 / 3), q)
    return float(part - p / (3 * part) + e1 / 3)


@kernel
def find_modes(modes: Modes) -> bool:
    """Fit the modes to the points. False if the points hold no sinusoid."""
    points = modes.points
    a = points[0]
    b = points[1]
    c = points[2]
    d = points[3]
    e = points[4]
    f = points[5]
    scale = math.sqrt((a * a + b * b + c * c + d * d + e * e + f * f) / POINTS)
    # The Hankel matrix of a to e is symmetric, and so are these cofactors.
    aa = c * e - d * d
    ab = c * d - b * e
    ac = b * d - c * c
    bb = a * e - c * c
    bc = b * c - a * d
    cc = a * c - b * b
    determinant = a * aa + b * ab + c * ac
    if abs(determinant) > SINGULAR * scale * scale * scale:
        e3 = (aa * d + ab * e + ac * f) / determinant
        e2 = (ab * d + bb * e + bc * f) / determinant
        e1 = (ac * d + bc * e + cc * f) / determinant
        decay = _real_root(e1, e2, e3)
        total = e1 - decay
        product = -e2 - decay * total
    elif abs(aa) > SINGULAR * scale * scale:
        decay = 0.0
        total = (c * f - d * e) / aa
        product = (d * f - e * e) / aa
    else:
        return False
    if not product > total * total / 4:
        return False
    root = complex(total / 2, math.sqrt(product - total * total / 4))
    other = root.conjugate()
    above = e - (other + decay) * d + other * decay * c
    below = (root - other) * (root - decay)
    modes.decay = decay
    modes.root = root
    modes.amplitude = above * below.conjugate() * (2 / (below.real**2 + below.imag**2))
    return True


@kernel
def prony(modes: Modes, ring: NDArray[np.float64], tick: int, window: Window) -> tuple[complex, bool]:
    """The phasor, and whether there is one. Each point is a mean, which keeps the modes and lessens aliasing."""
    stride = max(int(window.cycle / POINTS_PER_CYCLE + 0.5), 1)
    for point in range(POINTS):
        total = 0.0
        for index in range(stride):
            total += ring[(tick - (POINTS - 1 - point) * stride - index) & window.mask]
        modes.points[point] = total / stride
    if not find_modes(modes):
        return 0j, False
    step = math.atan2(modes.root.imag, modes.root.real) / stride
    if max(abs(step * window.cycle / (2 * math.pi) - 1), abs(magnitude(modes.root) - 1)) > LARGEST_DEVIATION:
        return 0j, False
    gain = stride * math.sin(step / 2) / math.sin(stride * step / 2)
    return modes.amplitude * turn(step * (3 * stride + (stride - 1) / 2)) * (gain * math.sqrt(0.5)), True
