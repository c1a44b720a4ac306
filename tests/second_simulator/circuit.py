"""Modified nodal analysis of `E x' + A x = sources + iron`, stepped by the second-order backward difference.

Values are per unit of the phase peak, and time inside the equations is in radians of the nominal frequency, so an
inductance is its reactance. The unknowns are node voltages, branch currents and limb fluxes.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

STEPS_PER_CYCLE = 240
STEP = 2 * np.pi / STEPS_PER_CYCLE
EARTH = 0
LEAK = 1e-6  # from every node to earth, so that nothing floats
CHOP = 1e-3  # a switch breaks this much without waiting for a zero
LOOP_WIDTH = 0.08  # the change of flux that builds up the coercive current


class Iron(NamedTuple):
    """Two slopes joined by a rounded knee, and dry friction for hysteresis."""

    knee: float
    rounding: float
    saturated_x: float
    unsaturated_x: float
    coercive: float


@njit(cache=True)
def magnetising(flux, knee, rounding, saturated_x, unsaturated_x):
    """The current of a limb without hysteresis, and its slope."""
    excess = (abs(flux) - knee) / rounding
    if excess < -16:
        ramp, slope = 0.0, 0.0
    elif excess > 16:
        ramp, slope = excess, 1.0
    else:
        grown = np.exp(excess)
        ramp, slope = np.log1p(grown), grown / (1 + grown)
    return flux / unsaturated_x + np.sign(flux) * ramp * rounding / saturated_x, 1 / unsaturated_x + slope / saturated_x


@njit(cache=True)
def _eliminate(system):
    """Solves an augmented matrix into its last column. Passive networks need no pivoting."""
    size = len(system)
    for k in range(size):
        for row in range(size):
            if row != k:
                factor = system[row, k] / system[k, k]
                for column in range(k + 1, size + 1):
                    system[row, column] -= factor * system[k, column]
    for k in range(size):
        system[k, size] /= system[k, k]


@njit(cache=True, fastmath=True)
def _advance(x, start, stop, wave, states, history, drive, response, limbs, iron, friction, opening):
    """Fills rows of x up to `stop`, or until a current in `opening` would pass zero. Returns that row and branch."""
    size, count = x.shape[1], len(limbs)
    flux, current, slope, held = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    system, new = np.empty((count, count + 1)), np.empty(size)
    for n in range(start, stop):
        for i in range(size):
            new[i] = drive[i].real * wave[n].real - drive[i].imag * wave[n].imag
        for k in range(len(states)):
            past = 2 * x[n - 1, states[k]] - 0.5 * x[n - 2, states[k]]
            for i in range(size):
                new[i] += history[k, i] * past
        for k in range(count):
            flux[k] = 2 * x[n - 1, limbs[k]] - x[n - 2, limbs[k]]
        for _ in range(50):
            for k in range(count):
                current[k], slope[k] = magnetising(flux[k], iron[k, 0], iron[k, 1], iron[k, 2], iron[k, 3])
                pulled = friction[k] + (flux[k] - x[n - 1, limbs[k]]) / LOOP_WIDTH
                held[k] = min(1.0, max(-1.0, pulled))
                current[k] += iron[k, 4] * held[k]
                if abs(pulled) < 1:
                    slope[k] += iron[k, 4] / LOOP_WIDTH
            worst = 0.0
            for k in range(count):
                error = new[limbs[k]] - flux[k]
                for j in range(count):
                    error += response[j, limbs[k]] * current[j]
                    system[k, j] = (k == j) - response[j, limbs[k]] * slope[j]
                system[k, count] = error
                worst = max(worst, abs(error))
            if worst < 1e-8:
                break
            _eliminate(system)
            for k in range(count):
                flux[k] += system[k, count]
        else:
            raise ArithmeticError("the limb fluxes did not converge")
        for k in range(count):
            for i in range(size):
                new[i] += response[k, i] * current[k]
        for branch in opening:
            if new[branch] * x[n - 1, branch] <= 0 or abs(new[branch]) < CHOP:
                return n, branch
        for i in range(size):
            x[n, i] = new[i]
        for k in range(count):
            friction[k] = held[k]
    return stop, -1


class Circuit:
    """A netlist. Nodes, branches and limbs are indices into the solution, and index 0 is earth."""

    def __init__(self, nominal_hz, capacity=140):
        self.step_s = 1 / (nominal_hz * STEPS_PER_CYCLE)
        self.static = np.zeros((capacity, capacity))
        self.dynamic = np.zeros((capacity, capacity))
        self.emf = np.zeros(capacity, complex)
        self.size = 1
        self.iron = {}
        self.residual = {}
        self.open_at_start = set()
        self.orders = []

    def _unknown(self):
        self.size += 1
        return self.size - 1

    def node(self, capacitance=0.0, conductance=0.0):
        node = self._unknown()
        self.static[node, node] = LEAK + conductance
        self.dynamic[node, node] = capacitance
        return node

    def branch(self, start, end, r=0.0, x=0.0, emf=0j, turns=(), closed=True):
        """Current flows from start to end, driven by the emf. `turns` pairs limbs with the turns around them."""
        branch = self._unknown()
        for node, sign in ((start, 1), (end, -1)):
            self.static[node, branch] += sign
            self.static[branch, node] -= sign
        self.static[branch, branch], self.dynamic[branch, branch], self.emf[branch] = r, x, emf
        for limb, count in turns:
            self.dynamic[branch, limb] = count
            self.static[limb, branch] = -count
        if not closed:
            self.open_at_start.add(branch)
        return branch

    def core(self, iron, loss, zero_sequence_x=np.inf):
        """Three limbs. Flux that is common to them returns through `zero_sequence_x`."""
        limbs = [self._unknown() for _ in range(3)]
        self.static[np.ix_(limbs, limbs)] += 1 / (3 * zero_sequence_x)
        self.dynamic[limbs, limbs] = loss
        self.iron.update(dict.fromkeys(limbs, iron))
        return limbs

    def close(self, branch, time_s):
        self.orders.append((time_s, "close", branch, 0.0))

    def open(self, branch, time_s):
        """The arc lasts until the next zero of the current."""
        self.orders.append((time_s, "open", branch, 0.0))

    def rewind(self, branch, time_s, factor):
        """Multiplies the turns of a coil."""
        self.orders.append((time_s, "rewind", branch, factor))

    def open_at(self, time_s):
        """The branches that the orders leave open at a time."""
        opened = set(self.open_at_start)
        for when, action, branch, _ in sorted(self.orders):
            if when <= time_s and action != "rewind":
                (opened.add if action == "open" else opened.discard)(branch)
        return opened

    def _equations(self, opened, static, dynamic):
        static, dynamic = static[: self.size, : self.size].copy(), dynamic[: self.size, : self.size].copy()
        emf, zeroed = self.emf[: self.size].copy(), [EARTH, *opened]
        static[zeroed], dynamic[zeroed], emf[zeroed], static[:, zeroed] = 0, 0, 0, 0
        static[zeroed, zeroed] = 1
        return static, dynamic, emf

    def phasors(self, opened, speed=1.0):
        """The steady state with unsaturated iron, at `speed` times the nominal frequency."""
        static, dynamic, emf = self._equations(opened, self.static, self.dynamic)
        for limb, iron in self.iron.items():
            static[limb, limb] += 1 / iron.unsaturated_x
        back = np.exp(-1j * speed * STEP)
        return np.linalg.solve(static + dynamic * (1.5 - 2 * back + 0.5 * back**2) / STEP, emf)

    def run(self, wave):
        """Returns [step, unknown] from a steady start. Each source is the real part of its emf times `wave`."""
        opened, opening = set(self.open_at_start), set()
        matrices = self.static.copy(), self.dynamic.copy()
        x = np.empty((len(wave), self.size))
        x[:2] = np.outer(wave[:2], self.phasors(opened, np.angle(wave[1] / wave[0]) / STEP)).real
        limbs, iron = np.array(list(self.iron)), np.array(list(self.iron.values()), float)
        friction = np.zeros(len(limbs))
        for k, (limb, steel) in enumerate(self.iron.items()):
            flux = self.residual.get(limb, 0.0)
            x[:2, limb] += flux
            if flux:
                friction[k] = np.clip(-magnetising(flux, *steel[:4])[0] / steel.coercive, -1, 1)
        orders = [(round(time_s / self.step_s), *rest) for time_s, *rest in sorted(self.orders)]
        n, gains = 2, None
        while n < len(wave):
            while orders and orders[0][0] <= n:
                _, action, branch, factor = orders.pop(0)
                if action == "open":
                    opening.add(branch)
                    continue
                if action == "close":
                    opened.discard(branch)
                    opening.discard(branch)
                else:
                    matrices[0][limbs, branch] *= factor
                    matrices[1][branch, limbs] *= factor
                gains = None
            gains = gains or _gains(*self._equations(opened, *matrices), limbs)
            stop = min(orders[0][0], len(wave)) if orders else len(wave)
            n, broken = _advance(x, n, stop, wave, *gains, limbs, iron, friction, np.array(sorted(opening), np.int64))
            if broken >= 0:
                opening.discard(broken)
                opened.add(broken)
                gains = None
        return x


def _gains(static, dynamic, emf, limbs):
    """The unknowns with a memory, and what they, the sources and the iron currents each add to a step."""
    states = np.flatnonzero(dynamic.any(axis=0))
    inputs = np.column_stack([emf.real, emf.imag, -np.eye(len(emf))[:, limbs], dynamic[:, states] / STEP])
    solved = np.ascontiguousarray(np.linalg.solve(static + 1.5 / STEP * dynamic, inputs).T)
    return states, solved[2 + len(limbs) :], solved[0] + 1j * solved[1], solved[2 : 2 + len(limbs)]
