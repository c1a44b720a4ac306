"""A case's primary currents and voltages at every step, from the steady state on."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.simulation.transient.circuit import EARTH, phasor_derivative
from ied.models.simulation.transient.stepping import Floats
from ied.models.simulation.transient.thesis.description import Case
from ied.models.simulation.transient.thesis.line import MODES, TAPS, Travel, surge_ohm, travel
from ied.models.simulation.transient.thesis.network import FLUX_SENSOR_PU, build, coil_ends
from ied.models.simulation.transient.thesis.stepping import LIMBS, WAVES, advance, saturation
from ied.models.simulation.transient.thesis.systems import HV, LV, OMEGA, System

_METERS = 15


class Primary(NamedTuple):
    currents_a: Floats
    """[winding, phase, step], into the transformer."""
    voltages_v: Floats
    coils_a: Floats
    """[phase, step] of the LV coils, with the core's current."""


def solve(case: Case, step_s: float, count: int) -> Primary:
    """Step 0 is at time 0."""
    system, turn, equations = case.system, OMEGA * step_s, _Equations(case)
    line, corners = travel(system.line, step_s), _corners(system, case.core)
    left = np.empty((1 << int(line.delays.max() + TAPS).bit_length(), WAVES))
    effects, arriving = equations.steady(turn, line)
    states, before = equations.states, np.exp(1j * turn * np.arange(-len(left), 0))
    left[:] = np.outer(before, effects[states : states + WAVES]).real
    past = np.ascontiguousarray(np.outer(before[-2:], effects[:states]).real)
    memory = past, np.r_[np.zeros(states + 2), (arriving * before[-1]).real], np.empty(len(effects))
    limbs = np.zeros((4, LIMBS))
    limbs[0] = np.array(case.residual_pu) * system.rated_flux_vs * OMEGA / _peak_v(system, LV)
    limbs[1] = [saturation(flux, corners)[0] for flux in limbs[0]]
    meters, core = np.empty((_METERS, count)), (corners, limbs, np.empty((LIMBS, LIMBS + 1)))
    first_closed = np.floor(np.round(equations.closes / turn, 6)) + 1
    for first, end in pairwise(np.unique(np.clip(np.r_[0, first_closed, count], 0, count)).astype(int).tolist()):
        gains = equations.gains(turn, first_closed > first)
        advance(meters, (first, end), turn, gains, (*line, left), core, memory)
    peaks_v = np.array([_peak_v(system, each) for each in (HV, LV)])
    peaks_a = system.rated_va / 1.5 / peaks_v
    meters *= np.repeat(np.r_[peaks_a, peaks_v, peaks_a[LV]], 3)[:, None]
    return Primary(meters[:6].reshape(2, 3, -1), meters[6:12].reshape(2, 3, -1), meters[12:])


def _peak_v(system: System, winding: int) -> float:
    return system.rated_v[winding] * math.sqrt(2 / 3)


def _corners(system: System, core: str) -> Floats:
    """The curve in per unit, less the linear current that the coils' matrix already draws."""
    if core == "linear":
        return np.zeros((0, 3))
    currents, fluxes = np.array([(0.0, 0.0), *system.curve]).T
    slopes = np.diff(currents) / np.diff(fluxes) / OMEGA - 1 / system.positive_sequence_ohm()[2]
    fluxes = fluxes * OMEGA / _peak_v(system, LV)
    bends = np.r_[0, np.minimum(np.diff(fluxes)[:-1], np.diff(fluxes)[1:]) / 2] * (core == "smooth")
    return np.column_stack([fluxes[:-1], np.diff(slopes, prepend=0) * system.base_ohm(LV), bends])


class _Equations:
    """The circuit, with the causes and effects of `advance`."""

    def __init__(self, case: Case) -> None:
        system, circuit = case.system, build(case)
        nodes = circuit.nodes()
        self._static, self._dynamic = circuit.equations(nodes)
        self.closes = np.array([each.closes for each in circuit.branches])
        names = [each.name for each in circuit.branches] + nodes
        unit = np.eye(len(names))
        row = {**dict(zip(names, unit, strict=True)), EARTH: np.zeros(len(names))}

        def phases(name: str) -> Floats:
            return np.array([row[f"{name}{letter}"] for letter in "ABC"])

        stored = [place for place, name in enumerate(names) if self._dynamic[:, place].any() and name[:4] != "flux"]
        self.states = LIMBS + len(stored)
        self._stored = np.vstack([phases("flux") / FLUX_SENSOR_PU, unit[stored]]).T
        self._emf = np.r_[[each.emf for each in circuit.branches], np.zeros(len(nodes))]
        modes = np.vstack([MODES @ phases(f"line{end}") for end in range(2)])
        self._arriving = -2 * modes.T
        ends = (coil_ends(system, LV, phase) for phase in range(3))
        self._iron = np.array([row[end] - row[start] for start, end in ends]).T
        self._effects = np.vstack(
            [
                phases("flux") * FLUX_SENSOR_PU,
                unit[stored],
                modes * np.tile(surge_ohm(system.line), 2)[:, None] / system.base_ohm(HV),
                *(phases(f"{name}{winding}") for name in ("pole", "terminal") for winding in (HV, LV)),
                phases("loss") + [row[f"coil{coil} 0"] for coil in (3, 4, 5)],
            ]
        )

    def gains(self, turn: float, is_open: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """[cause, effect] and [limb's current, effect]."""
        past = self._dynamic @ self._stored / turn
        causes = np.column_stack([past, self._emf.real, self._emf.imag, self._arriving, self._iron])
        gains = np.ascontiguousarray(self._respond(1.5 / turn, is_open, causes).T)
        gains[-LIMBS - WAVES : -LIMBS, self.states : self.states + WAVES] += np.eye(WAVES)
        gains[-LIMBS:, -LIMBS:] += np.eye(LIMBS)
        return gains[:-LIMBS], gains[-LIMBS:]

    def steady(self, turn: float, line: Travel) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Phasors of the effects and of the arriving waves, with a linear core."""
        causes, waves = np.column_stack([self._emf, self._arriving]), slice(self.states, self.states + WAVES)
        gains = self._respond(phasor_derivative(turn, turn), self.closes >= 0, causes)
        gains[waves, 1:] += np.eye(WAVES)
        crossed = np.roll(np.diag(np.tile(line.response(turn), 2)), 3, axis=1) @ gains[waves]
        arriving = np.linalg.solve(np.eye(WAVES) - crossed[:, 1:], crossed[:, 0]).astype(complex)
        return gains @ np.r_[1, arriving], arriving

    def _respond(self, derivative: complex, is_open: NDArray[np.bool_], causes: NDArray[Any]) -> NDArray[Any]:
        matrix, idle = self._static + derivative * self._dynamic, np.flatnonzero(is_open)
        matrix[idle], matrix[idle, idle] = 0, 1
        return np.asarray(self._effects @ np.linalg.solve(matrix, causes))
