"""A circuit that is stepped a stretch at a time, and can carry on from where another one stopped."""

import copy
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from ied.models.simulation.transient.circuit import SECTION, Circuit, phasor_derivative
from ied.models.simulation.transient.stepping import Floats, advance

Meter = Mapping[str, float]
"""A weighted sum of branch currents and node voltages, by their names."""


class Stored(NamedTuple):
    """Fluxes, inductors' currents and capacitors' voltages at the last two steps, by name; and the iron's state."""

    values: Mapping[str, Floats]
    hysteresis: Floats


class Running:
    """Every branch needs a name. Those in `parting` open at their next current zero; all others are closed."""

    def __init__(self, circuit: Circuit, meters: Sequence[Meter], step: float, parting: Collection[str] = ()) -> None:
        nodes = circuit.nodes()
        self._limbs = len(circuit.residual)
        names = [f"limb {number}" for number in range(self._limbs)] + [each.name for each in circuit.branches] + nodes
        places = {name: place for place, name in enumerate(names)}
        self._static, self._dynamic = circuit.equations(nodes)
        self._emf = np.zeros(len(names), complex)
        self._emf[self._limbs : len(names) - len(nodes)] = [each.emf for each in circuit.branches]
        self._step = step
        self._core = (float(circuit.knee_pu), float(circuit.saturated_pu))
        self._states = np.flatnonzero(self._dynamic.any(axis=0))
        # The columns that are stepped: what has a memory, then the parting currents, then the meters.
        self._kept = [names[place] for place in self._states] + list(parting)
        self._columns = np.zeros((len(self._kept) + len(meters), len(names)))
        for row, weights in zip(self._columns, [*({name: 1.0} for name in self._kept), *meters], strict=True):
            row[[places[name] for name in weights]] = list(weights.values())
        self._last = np.zeros((2, len(self._columns)))
        self._hysteresis = np.zeros(self._limbs)
        self._has_stepped = False
        self.opened: frozenset[str] = frozenset()
        self.flux_pu = 0.0
        """The highest in any limb during the last stretch."""
        self._gains = self._solve([places[name] for name in parting])

    def copy(self) -> Self:
        """A copy that shares the arrays, since none is ever changed in place."""
        return copy.copy(self)

    @property
    def stored(self) -> Stored:
        return Stored(dict(zip(self._kept[: len(self._states)], self._last.T, strict=False)), self._hysteresis)

    def resume(self, stored: Stored) -> None:
        """The sections of a coil that has just been split start with its current, and anything new with nothing."""
        self._last = np.zeros_like(self._last)
        self._hysteresis = stored.hysteresis
        for column, name in enumerate(self._kept[: len(self._states)]):
            self._last[:, column] = stored.values.get(name, stored.values.get(name.removesuffix(SECTION), 0.0))

    def settle(self, angle: float, turn: float) -> Floats:
        """Into the steady state. The sources are at `angle` at the next step, and go on by `turn` at each.

        Gives the meters at the two steps before.
        """
        matrix = self._static + phasor_derivative(turn, self._step) * self._dynamic
        turning = np.exp(1j * (angle + turn * np.arange(-2, 0)))
        self._last = np.outer(turning, self._columns @ np.linalg.solve(matrix, self._emf)).real
        return self._last[:, len(self._kept) :]

    def run(self, angles: Floats) -> Floats:
        """The meters [step, meter], with a step for each of these angles of the sources."""
        values = np.empty((2 + len(angles), len(self._columns)))
        drive = np.zeros((2 + len(angles), 2))
        values[:2] = self._last
        drive[2:, 0] = np.cos(angles)
        drive[2:, 1] = -np.sin(angles)
        self._hysteresis = self._hysteresis.copy()
        scratch = np.zeros(self._limbs), self._hysteresis, np.zeros((self._limbs, self._limbs + 1))
        row = 2
        states = len(self._states)
        poles = range(states, len(self._kept))
        while row < len(values):
            # A zero can only be seen from the second step on.
            parting = [each for each in poles if self._has_stepped and self._kept[each] not in self.opened]
            end = len(values) if self._has_stepped else row + 1
            self._has_stepped = True
            gains = self._gains[:states], self._gains[states : states + 2], self._gains[states + 2 :][: self._limbs]
            row, column = advance(values, row, end, drive, gains, np.array(parting, np.int64), self._core, scratch)
            if column >= 0:
                self._open(column)
        self._last = values[-2:].copy()
        self.flux_pu = float(abs(values[:, : self._limbs]).max())
        return values[2:, len(self._kept) :]

    def _solve(self, parting: list[int]) -> Floats:
        """The responses [cause, column] to the past, the sources, saturation, and each parting branch's voltage."""
        matrix = self._static + 1.5 / self._step * self._dynamic
        unit = np.eye(len(self._static))
        past = self._dynamic[:, self._states] / self._step
        causes = np.column_stack([past, self._emf.real, self._emf.imag, -unit[:, : self._limbs], unit[:, parting]])
        return np.ascontiguousarray((self._columns @ np.linalg.solve(matrix, causes)).T)

    def _open(self, column: int) -> None:
        """The gap takes whatever voltage makes its current zero. That is far quicker than solving anew."""
        across = self._gains[column - len(self._kept)]
        self._gains = self._gains - np.outer(self._gains[:, column], across / across[column])
        self.opened |= {self._kept[column]}
