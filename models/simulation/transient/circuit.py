"""A network of coupled resistive-inductive branches, capacitors, switches and iron limbs, in per unit of peaks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ied.models.simulation.transient.stepping import COERCIVE_PU, Floats, advance

EARTH = "earth"
SECTION = " section"
"""Ends the name of the second section of a split coil. The first keeps the coil's name."""
_MAGNETISING_PU = 0.0011
_EDDY_PU = 0.001
_STRIKE = 2.0
"""The voltage that lights an arc, over that with which it burns."""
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
    harmonics: Mapping[int, complex] = field(default_factory=dict)
    """More of `emf`, by order. Only `Circuit.solve` has these and arcs."""
    arc: float = 0.0
    """A voltage against the current. The arc goes out at each current zero, and strikes again until `parts`."""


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
        limbs = len(self.residual)
        states = len(self.residual) + len(self.branches)
        static, dynamic = self.equations(nodes)
        orders = [1, *sorted({order for each in self.branches for order in each.harmonics})]
        emfs = np.zeros((len(orders), len(static)), complex)
        emfs[:, limbs:states] = [[{1: each.emf, **each.harmonics}.get(n, 0) for each in self.branches] for n in orders]
        times = np.arange(-2, len(level))
        level = np.r_[level[0], level[0], level]
        turnings = [np.exp(1j * order * speed * step * times) * level for order in orders]
        arcs = np.flatnonzero([each.arc for each in self.branches])
        parted = [part for each in turnings for part in (each.real, -each.imag)]
        drive = np.column_stack([*parted, np.zeros((len(times), len(arcs)))])
        pushes = np.column_stack([part for each in emfs for part in (each.real, each.imag)])
        pushes = np.c_[pushes, -np.eye(len(static))[:, limbs + arcs]]
        closes, parts = (
            np.round([getattr(each, name) / step + 2 for each in self.branches], 6) for name in ("closes", "parts")
        )
        opened = np.isin(np.arange(len(closes)), arcs)

        def inverse(derivative: complex, is_idle: NDArray[np.bool_]) -> NDArray[np.inexact]:
            matrix = static + derivative * dynamic
            idle = limbs + np.flatnonzero(is_idle)
            matrix[idle] = 0
            matrix[idle, idle] = 1
            result = np.linalg.inv(matrix)
            result[:, idle] = 0
            return result

        @cache
        def gains(is_idle: tuple[bool, ...]) -> tuple[Floats, Floats, Floats]:
            solution = inverse(1.5 / step, np.array(is_idle)).real
            memory, source, response = (
                np.ascontiguousarray((solution @ each).T)
                for each in (dynamic[:, :states] / step, pushes, -np.eye(len(static), limbs))
            )
            return memory, source, response

        values = np.empty((len(drive), len(static)))
        values[:2] = np.sum(
            [
                np.outer(
                    turning[:2], inverse(phasor_derivative(order * speed * step, step), opened | (closes >= 0)) @ emf
                )
                for order, turning, emf in zip(orders, turnings, emfs, strict=True)
            ],
            axis=0,
        ).real
        values[:2, :limbs] += self.residual
        hysteresis = -np.array(self.residual) * _MAGNETISING_PU / COERCIVE_PU
        scratch = (np.zeros(limbs), hysteresis, np.zeros((limbs, limbs + 1)))
        row = 2
        moments = np.floor(np.r_[closes, parts, len(values) - 1]) + 1
        core = (float(self.knee_pu), float(self.saturated_pu))
        went_out = -1
        clears = parts.copy()
        while row < len(values):
            end = int(moments[moments > row].min())
            for place, arc in enumerate(arcs, len(parted)):
                if opened[arc] and closes[arc] < row <= clears[arc]:
                    gap = float(static[limbs + arc, states:] @ -values[row - 1, states:])
                    end = row + 1
                    if row > went_out and abs(gap) > _STRIKE * self.branches[arc].arc:
                        opened[arc] = False
                        parts[arc] = row
                        drive[row:, place] = math.copysign(self.branches[arc].arc, gap)
            parting = limbs + np.flatnonzero(~opened & (parts < row))
            is_idle = tuple(opened | (closes >= row))
            row, column = advance(values, row, end, drive, gains(is_idle), parting, core, scratch)
            if column >= 0:
                opened[column - limbs] = True
                went_out = row
        return values[2:, limbs:states], dict(zip(nodes, values[2:, states:].T, strict=True))

    def equations(self, nodes: list[str]) -> tuple[Floats, Floats]:
        """static x + dynamic x' = sources, where x is the fluxes, then the currents, then the voltages."""
        limbs = len(self.residual)
        states = len(self.residual) + len(self.branches)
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
                    matrix[row, place] = -sign
                    matrix[place, row] = sign
                    matrix[place, place] = _LEAK_PU
        for members, impedances in self.couplings:
            rows = limbs + np.array(members)
            matrix[np.ix_(rows, rows)] += impedances
        for start, end, admittance in self.shunts:
            ends = [places[node] for node in (start, end) if node != EARTH]
            for one, other in product(ends, ends):
                matrix[one, other] += admittance if one == other else -admittance
        return matrix.real, matrix.imag
