"""The loops over time. Time is in radians of the nominal frequency."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import kernel

Floats = NDArray[np.float64]

COERCIVE_PU = 0.001
_REVERSAL_PU = 0.15
"""The change of flux that takes the iron from the middle of its hysteresis loop to one side."""
_BEND_PU = 0.05
"""The knee is rounded over this much flux on either side."""


@kernel
def _saturation(flux: float, knee: float, air: float) -> tuple[float, float]:
    """A limb's current beyond the linear part, and its slope."""
    excess = abs(flux) - knee
    if excess >= _BEND_PU:
        return math.copysign(excess / air, flux), 1 / air
    bend = max(excess + _BEND_PU, 0.0)
    return math.copysign(bend * bend / (4 * _BEND_PU * air), flux), bend / (2 * _BEND_PU * air)


@kernel
def _settle_limbs(free: Floats, response: Floats, knee: float, air: float, flux: Floats, work: Floats) -> None:
    """Newton's method for flux = free + response x saturation(flux), where the limbs come first."""
    limbs = len(flux)
    for _ in range(30):
        for row in range(limbs):
            work[row, limbs] = free[row] - flux[row]
        for column in range(limbs):
            current, slope = _saturation(flux[column], knee, air)
            for row in range(limbs):
                work[row, column] = (row == column) - response[column, row] * slope
                work[row, limbs] += response[column, row] * current
        for pivot in range(limbs):
            for row in range(limbs):
                if row != pivot and work[row, pivot] != 0:
                    factor = work[row, pivot] / work[pivot, pivot]
                    for column in range(pivot, limbs + 1):
                        work[row, column] -= factor * work[pivot, column]
        moved = 0.0
        for row in range(limbs):
            flux[row] += work[row, limbs] / work[row, row]
            moved += abs(work[row, limbs] / work[row, row])
        if moved < 1e-10:
            return


@kernel
def advance(
    values: Floats,
    first: int,
    end: int,
    drive: Floats,
    gains: tuple[Floats, Floats, Floats],
    parting: NDArray[np.int64],
    core: tuple[float, float],
    limbs: tuple[Floats, Floats, Floats],
) -> tuple[int, int]:
    """Fill rows of `values` by second-order backward differences, which do not ring after switching.

    Stops at the first zero of a current in `parting`; returns the row to go on from, and that column or -1.
    """
    (memory, source, response) = gains
    (knee, air) = core
    (flux, hysteresis, work) = limbs
    for step in range(first, end):
        now = values[step]
        last = values[step - 1]
        before = values[step - 2]
        for column in range(len(now)):
            now[column] = drive[step, 0] * source[0, column] + drive[step, 1] * source[1, column]
        for other in range(2, len(source)):
            for column in range(len(now)):
                now[column] += drive[step, other] * source[other, column]
        for state in range(len(memory)):
            past = 2 * last[state] - 0.5 * before[state]
            for column in range(len(now)):
                now[column] += past * memory[state, column]
        for limb in range(len(flux)):
            flux[limb] = last[limb]
            for column in range(len(now)):
                now[column] += COERCIVE_PU * hysteresis[limb] * response[limb, column]
        _settle_limbs(now, response, knee, air, flux, work)
        for limb in range(len(flux)):
            current = _saturation(flux[limb], knee, air)[0]
            if current != 0:
                for column in range(len(now)):
                    now[column] += current * response[limb, column]
        for column in parting:
            if now[column] * last[column] <= 0:
                return step, column
        for limb in range(len(flux)):
            hysteresis[limb] = min(1.0, max(-1.0, hysteresis[limb] + (now[limb] - last[limb]) / _REVERSAL_PU))
    return end, -1


@kernel
def saturate_ct(current: Floats, step: float, flux: float, burden_x_over_r: float) -> None:
    """Primary to secondary current, in place. The steady current that just reaches the knee has a peak of 1."""
    start = flux
    gain = step + burden_x_over_r
    last = current[0]
    below, above = 5e-4, 100.0  # magnetising current per unit of flux
    for index in range(len(current)):
        flux = (flux + gain * (current[index] + below * start) - burden_x_over_r * last) / (1 + gain * below)
        excess = math.copysign(max(abs(flux) - 1, 0.0), flux)
        drawn = above * excess / (1 + gain * above / (1 + gain * below))
        flux -= gain * drawn / (1 + gain * below)
        current[index] = last = current[index] - below * (flux - start) - drawn
