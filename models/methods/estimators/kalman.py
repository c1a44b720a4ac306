"""A Kalman filter whose state is a phasor's two parts and a decaying offset.

The gain does not depend on the samples, so all channels share one covariance.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel

UNKNOWN = 100.0
"""The variance of each state after a disturbance, in per unit squared."""

Triple = Annotated[NDArray[np.float64], Shape(3)]


class Filter:
    angle: float
    decay: float
    """What is left of the offset after one sample."""
    observation: Triple
    spread: Triple
    """P·Hᵀ."""
    gain: Triple
    covariance: Annotated[NDArray[np.float64], Shape((3, 3))]


@kernel
def forget(shared: Filter) -> None:
    for row in range(3):
        for column in range(3):
            shared.covariance[row, column] = UNKNOWN if row == column else 0.0


@kernel
def advance(shared: Filter, step: float, decay: float, process: float, measurement: float) -> None:
    """Find this sample's gain, and the covariance for the next. The last two arguments are Q's diagonal and R."""
    shared.angle = (shared.angle + step) % (2 * math.pi)
    shared.decay = decay
    seen = shared.observation
    spread = shared.spread
    covariance = shared.covariance
    seen[0] = math.cos(shared.angle)
    seen[1] = -math.sin(shared.angle)
    seen[2] = 1.0
    variance = measurement
    for row in range(3):
        spread[row] = covariance[row, 0] * seen[0] + covariance[row, 1] * seen[1] + covariance[row, 2]
        variance += seen[row] * spread[row]
    for row in range(3):
        shared.gain[row] = spread[row] / variance
        for column in range(3):
            kept = (decay if row == 2 else 1.0) * (decay if column == 2 else 1.0)
            updated = covariance[row, column] - spread[row] * spread[column] / variance
            covariance[row, column] = kept * updated + (process if row == column else 0.0)


@kernel
def correct(shared: Filter, state: NDArray[np.float64], sample: float) -> None:
    surprise = sample - shared.observation[0] * state[0] - shared.observation[1] * state[1] - state[2]
    for row in range(3):
        state[row] += shared.gain[row] * surprise
    state[2] *= shared.decay


@kernel
def kalman(shared: Filter, state: NDArray[np.float64]) -> complex:
    return complex(state[0], state[1]) * complex(shared.observation[0], -shared.observation[1]) * math.sqrt(0.5)
