"""The loop over time, for a circuit with a line and three measured saturation curves."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import kernel
from ied.models.simulation.transient.stepping import Floats

LIMBS, WAVES = 3, 6


@kernel
def saturation(flux: float, corners: Floats) -> tuple[float, float]:
    """Current and slope of an odd curve. A corner is its flux, the slope that it adds, and how far it is rounded."""
    current, slope = 0.0, 0.0
    for corner in range(len(corners)):
        excess, added, bend = abs(flux) - corners[corner, 0], corners[corner, 1], corners[corner, 2]
        if excess >= bend:
            current, slope = current + added * excess, slope + added
        elif excess > -bend:
            current += added * (excess + bend) ** 2 / (4 * bend)
            slope += added * (excess + bend) / (2 * bend)
    return current * math.copysign(1.0, flux), slope


@kernel
def _settle(free: Floats, response: Floats, corners: Floats, limbs: Floats, work: Floats) -> None:
    """Newton's method for flux = free + response x current(flux)."""
    residual, held, flux, current = limbs[0], limbs[1], limbs[2], limbs[3]
    for _ in range(30):
        for row in range(LIMBS):
            work[row, LIMBS] = free[row] - flux[row]
        for column in range(LIMBS):
            drawn, slope = saturation(flux[column] + residual[column], corners)
            current[column] = drawn - held[column]
            for row in range(LIMBS):
                work[row, column] = (row == column) - response[column, row] * slope
                work[row, LIMBS] += response[column, row] * current[column]
        if abs(work[0, LIMBS]) + abs(work[1, LIMBS]) + abs(work[2, LIMBS]) < 1e-10:
            return
        for pivot in range(LIMBS):
            for row in range(LIMBS):
                if row != pivot:
                    factor = work[row, pivot] / work[pivot, pivot]
                    for column in range(pivot, LIMBS + 1):
                        work[row, column] -= factor * work[pivot, column]
        for row in range(LIMBS):
            flux[row] += work[row, LIMBS] / work[row, row]


@kernel
def advance(
    meters: Floats,
    steps: tuple[int, int],
    turn: float,
    gains: tuple[Floats, Floats],
    line: tuple[NDArray[np.int64], Floats, Floats, Floats],
    core: tuple[Floats, Floats, Floats],
    memory: tuple[Floats, Floats, Floats],
) -> None:
    """Fill these columns of `meters` [meter, step] by second-order backward differences.

    The causes are the past of each state, the sources' cosine and sine, and the arriving waves. The effects are the
    states, of which the fluxes come first, the leaving waves and the meters. `left` is a ring of the leaving waves.
    `limbs` has four rows: the residual flux, the current that holds it, the flux since, and the current.
    """
    (linear, response), (delays, taps, kept, left), (corners, limbs, work) = gains, line, core
    past, causes, now = memory
    states, mask = past.shape[1], len(left) - 1
    for step in range(steps[0], steps[1]):
        for state in range(states):
            causes[state] = 2 * past[1, state] - 0.5 * past[0, state]
        causes[states], causes[states + 1] = math.cos(turn * step), -math.sin(turn * step)
        for wave in range(WAVES):
            mode = wave % 3
            arriving = kept[mode] * causes[states + 2 + wave]
            for tap in range(taps.shape[1]):
                arriving += taps[mode, tap] * left[(step - delays[mode] - tap) & mask, (wave + 3) % WAVES]
            causes[states + 2 + wave] = arriving
        for effect in range(len(now)):
            now[effect] = 0.0
        for cause in range(len(causes)):
            size = causes[cause]
            for effect in range(len(now)):
                now[effect] += size * linear[cause, effect]
        _settle(now, response, corners, limbs, work)
        for limb in range(LIMBS):
            size = limbs[3, limb]
            for effect in range(len(now)):
                now[effect] += size * response[limb, effect]
        for state in range(states):
            past[0, state], past[1, state] = past[1, state], now[state]
        for wave in range(WAVES):
            left[step & mask, wave] = now[states + wave]
        for meter in range(len(meters)):
            meters[meter, step] = now[states + WAVES + meter]
