"""A transposed line as three travelling waves: one through the earth, and two between the phases."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.simulation.transient.stepping import Floats
from ied.models.simulation.transient.thesis.systems import OMEGA, Line

MODES: Floats = np.array([[1, 1, 1], [2, -1, -1], [0, 1, -1]]) / np.sqrt([[3], [6], [2]])
"""[mode, phase]; its transpose is its inverse."""
TAPS = 4
_SEQUENCES = [0, 1, 1]
_SPREAD_S = np.array([100e-6, 12e-6, 12e-6])
"""The time constant with which a front arrives after 300 km, which stands for skin effect.

Between the phases that is 2 dB at 10 kHz. Without it, a fault's fronts would stay sharp for many cycles.
"""


class Travel(NamedTuple):
    """For each mode: arriving = kept x arriving a step ago + taps . (what left `delays`, `delays` + 1... steps ago)."""

    delays: NDArray[np.int64]
    taps: Floats
    kept: Floats

    def response(self, turn: float) -> NDArray[np.complex128]:
        """To a phasor that turns by so much at each step."""
        delayed = (self.taps * np.exp(-1j * turn * (self.delays[:, None] + np.arange(TAPS)))).sum(axis=1)
        return np.asarray(delayed / (1 - self.kept * np.exp(-1j * turn)), complex)


def surge_ohm(line: Line) -> Floats:
    return np.asarray(np.sqrt(np.imag(line.impedance_ohm) / OMEGA / line.capacitance_f)[_SEQUENCES], float)


def travel(line: Line, step_s: float) -> Travel:
    """The lag's variance and the whole delay are exact at any step; cubic interpolation adds to neither."""
    times_s = line.length_km * surge_ohm(line) * np.array(line.capacitance_f)[_SEQUENCES]
    lags = np.sqrt(0.25 + (_SPREAD_S / step_s) ** 2 * line.length_km / 300) - 0.5
    steps = times_s / step_s - lags
    delays, kept = np.floor(steps).astype(np.int64) - 1, lags / (1 + lags)
    taps = [
        math.prod((steps - delays - other) / (tap - other) for other in range(TAPS) if other != tap) * (1 - kept)
        for tap in range(TAPS)
    ]
    return Travel(delays, np.column_stack(taps), kept)
