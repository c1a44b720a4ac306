"""A network of coupled resistive-inductive branches, capacitors, switches and iron limbs, in per unit of peaks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from models.transient.stepping import COERCIVE_PU, Floats, advance

EARTH = "earth"
SECTION = " section"
"""Ends the name of the second section of a split coil. The first keeps the coil's name."""
_MAGNETISING_PU = 0.0011
_EDDY_PU = 0.001
_LEAK_PU = 1e-6
"""From every node to earth, so that an isolated winding has a voltage."""


def phasor_derivative(turn: float, step: float) -> complex:
    """What the backward differences make of jω, for a phasor that turns by so much at each step."""
    delay = np.exp(-1j * turn)
    return complex((1.5 - 2 * delay + 0.5 * delay**2) / step)


@dataclass
class Branch:
    """Current counts from `start` to `end`, and so does the push of `emf`. Times are in radians."""

    start: str
    end: str
    impedance: complex
    emf: complex = 0j
    limb: int = 0
    turns: float = 0.0
    closes: float = -math.inf
    parts: float = math.inf
    """It opens at the first current zero from then on."""
    name: str = ""


@dataclass
class Circuit:
    knee_pu: float
    saturated_pu: float
    """A limb's reactance beyond the knee."""
    branches: list[Branch] = field(default_factory=list)
    couplings: list[tuple[list[int], NDArray[np.complex128]]] = field(default_factory=list)
    residual: list[float] = field(default_factory=list)
    returns: list[float] = field(default_factory=list)
    ratings: list[float] = field(default_factory=list)
    shunts: list[tuple[str, str, complex]] = field(default_factory=list)
    """Admittances between two nodes. Only `Running` steps those with a capacitance."""

    def add(self, branch: Branch) -> int:
        self.branches.append(branch)
        return len(self.branches) - 1

    def add_core(self, zero_sequence_pu: float, residual_pu: Sequence[float], rating_pu: float = 1.0) -> int:
        """Three limbs, whose common flux returns through this reactance. Gives the number of the first."""
        self.returns.append(1 / zero_sequence_pu)
        self.ratings += [rating_pu] * 3
        self.residual += residual_pu
        return len(self.residual) - 3

    def nodes(self) -> list[str]:
        ends = [(each.start, each.end) for each in self.branches] + [each[:2] for each in self.shunts]
        return sorted({node for pair in ends for node in pair} - {EARTH})

    def solve(self, step: float, level: Floats, speed: float = 1.0) -> tuple[Floats, dict[str, Floats]]:
        """Currents [time, branch] and node voltages, from the steady state on.

        `level` scales the sources at each step, and `speed` is their frequency over the nominal one.
        """
        nodes = self.nodes()
        limbs, states = len(self.residual), len(self.residual) + len(self.branches)
        static, dynamic = self.equations(nodes)
        emf = np.zeros(len(static), complex)
        emf[limbs:states] = [each.emf for each in self.branches]
        turning = np.exp(1j * speed * step * np.arange(-2, len(level))) * np.r_[level[0], level[0], level]
        drive = np.column_stack([turning.real, -turning.imag])
        closes, parts = (
            np.round([getattr(each, name) / step + 2 for each in self.branches], 6) for name in ("closes", "parts")
        )
        opened = np.zeros(len(closes), bool)

        def inverse(derivative: complex, row: int) -> NDArray[np.inexact]:
            matrix, idle = static + derivative * dynamic, limbs + np.flatnonzero(opened | (closes >= row))
            matrix[idle], matrix[idle, idle] = 0, 1
            result = np.linalg.inv(matrix)
            result[:, idle] = 0
            return result

        values = np.empty((len(drive), len(static)))
        values[:2] = np.outer(turning[:2], inverse(phasor_derivative(speed * step, step), 0) @ emf).real
        values[:2, :limbs] += self.residual
        hysteresis = -np.array(self.residual) * _MAGNETISING_PU / COERCIVE_PU
        scratch, row = (np.zeros(limbs), hysteresis, np.zeros((limbs, limbs + 1))), 2
        moments = np.floor(np.r_[closes, parts, len(values) - 1]) + 1
        while row < len(values):
            solution = inverse(1.5 / step, row).real
            memory, source, response = (
                np.ascontiguousarray((solution @ each).T)
                for each in (dynamic[:, :states] / step, np.c_[emf.real, emf.imag], -np.eye(len(static), limbs))
            )
            parting, end = limbs + np.flatnonzero(~opened & (parts < row)), int(moments[moments > row].min())
            core = (float(self.knee_pu), float(self.saturated_pu))
            row, column = advance(values, row, end, drive, (memory, source, response), parting, core, scratch)
            if column >= 0:
                opened[column - limbs] = True
        return values[2:, limbs:states], dict(zip(nodes, values[2:, states:].T, strict=True))

    def equations(self, nodes: list[str]) -> tuple[Floats, Floats]:
        """static x + dynamic x' = sources, where x is the fluxes, then the currents, then the voltages."""
        limbs, states = len(self.residual), len(self.residual) + len(self.branches)
        matrix = np.zeros((states + len(nodes),) * 2, complex)
        places = {node: place for place, node in enumerate(nodes, states)}
        for core, reluctance in enumerate(self.returns):
            block = slice(3 * core, 3 * core + 3)
            matrix[block, block] = np.eye(3) * complex(_MAGNETISING_PU, _EDDY_PU) + reluctance / 3
        for row, branch in enumerate(self.branches, limbs):
            matrix[row, row] = branch.impedance
            if branch.turns:
                matrix[row, branch.limb] = 1j * branch.turns
                matrix[branch.limb, row] = -branch.turns / self.ratings[branch.limb]
            for node, sign in ((branch.start, 1), (branch.end, -1)):
                if node != EARTH:
                    place = places[node]
                    matrix[row, place], matrix[place, row], matrix[place, place] = -sign, sign, _LEAK_PU
        for members, impedances in self.couplings:
            rows = limbs + np.array(members)
            matrix[np.ix_(rows, rows)] += impedances
        for start, end, admittance in self.shunts:
            ends = [places[node] for node in (start, end) if node != EARTH]
            for one, other in product(ends, ends):
                matrix[one, other] += admittance if one == other else -admittance
        return matrix.real, matrix.imag
