"""A transformer in its network. Each side has its own per-unit base and reads: bus, breaker, CT, terminal, winding.

An autotransformer is its terminal equivalent: two solidly earthed stars.
"""

from itertools import permutations

import numpy as np

from .circuit import EARTH, Circuit

PHASES = np.exp(-2j * np.pi / 3 * np.arange(3))
CONTACT_R = 1e-5


def terminal_phasors(winding):
    return PHASES * np.exp(-1j * np.pi / 6 * winding.clock)


def _coil_phasors(winding):
    phasors = terminal_phasors(winding)
    return phasors - np.roll(phasors, -1) if winding.connection == "d" else phasors


def _turns(voltage, limb_voltages, zigzag):
    """The turns around each limb that induce a voltage."""
    unit = np.eye(3)
    ways = [(unit[i] - unit[j]) / np.sqrt(3) for i, j in permutations(range(3), 2)] if zigzag else [*unit, *-unit]
    return abs(voltage) * next(way for way in ways if abs(way @ limb_voltages - voltage / abs(voltage)) < 1e-6)


class Plant:
    def __init__(self, transformer, tap=0, live=(0, 1, 2), split=None, stray=3e-4):
        """`live` are the sides whose breakers start closed.

        `split` is (side, phase, fraction, reactance): that coil gets a tapping at a fraction of its turns from its
        far end. The reactance, referred to the whole coil, is that of the flux between the two parts.
        """
        self.transformer, self.tap = transformer, tap
        self.circuit = circuit = Circuit(transformer.hz)
        self.limbs = circuit.core(transformer.iron, transformer.iron_loss, transformer.zero_sequence_x)
        self.buses, self.terminals, self.breakers, self.neutrals, self.coils = [], [], [], [], []
        self.tapping = None
        for side in range(len(transformer.windings)):
            bus = [circuit.node(stray, stray / 20) for _ in range(3)]
            terminal = [circuit.node(stray, stray / 20) for _ in range(3)]
            poles = [circuit.branch(bus[p], terminal[p], CONTACT_R, closed=side in live) for p in range(3)]
            self.buses.append(bus)
            self.terminals.append(terminal)
            self.breakers.append(poles)
            self._wind(side, split)

    def _wind(self, side, split):
        circuit, winding, terminal = self.circuit, self.transformer.windings[side], self.terminals[side]
        delta = winding.connection == "d"
        ends = terminal[1:] + terminal[:1] if delta else [circuit.node()] * 3
        earthed = winding.connection in ("yn", "zn", "a")
        self.neutrals.append(circuit.branch(EARTH, ends[0], winding.neutral_r) if earthed else EARTH)
        limb_voltages = _coil_phasors(self.transformer.windings[0])
        coils = []
        for phase, voltage in enumerate(_coil_phasors(winding) * self.ratio(side)):
            turns = _turns(voltage, limb_voltages / abs(limb_voltages), winding.connection == "zn")
            r, x = abs(voltage) ** 2 * winding.r, abs(voltage) ** 2 * winding.x
            nodes, parts = [terminal[phase], ends[phase]], np.array([1.0])
            if split and split[:2] == (side, phase):
                nodes.insert(1, circuit.node())
                parts = np.array([1 - split[2], split[2]])
                self.tapping = nodes[1:]
            made = [
                circuit.branch(nodes[k], nodes[k + 1], r * part, turns=zip(self.limbs, turns * part, strict=True))
                for k, part in enumerate(parts)
            ]
            leakage = x * np.outer(parts, parts)
            if len(parts) == 2:
                leakage += split[3] * (split[2] * abs(voltage)) ** 2 * np.array([[1, -1], [-1, 1]])
            circuit.dynamic[np.ix_(made, made)] = leakage
            coils += made
        self.coils.append(coils)

    def ratio(self, side):
        return self.transformer.turns(self.tap) if side == 0 else 1.0

    def source(self, side, voltage, x, x_over_r, neutral=0j, damping=60.0):
        """An emf behind an impedance, with a parallel resistance that damps ringing as lines would."""
        circuit = self.circuit
        star = circuit.node()
        circuit.branch(EARTH, star, neutral.real + CONTACT_R, neutral.imag)
        for node, emf in zip(self.buses[side], terminal_phasors(self.transformer.windings[side]), strict=True):
            circuit.branch(star, node, x / x_over_r, x, voltage * emf)
            circuit.branch(star, node, damping * x, 0.0, voltage * emf)

    def earthing(self, side, r):
        """An earthing transformer on the bus, with this zero-sequence resistance."""
        self.circuit.static[np.ix_(self.buses[side], self.buses[side])] += 1 / (3 * r)

    def load(self, side, size, power_factor, closed=True):
        star, r, x = self.circuit.node(), power_factor / size, np.sqrt(1 - power_factor**2) / size
        return [self.circuit.branch(node, star, r, x, closed=closed) for node in self.buses[side]]

    def capacitor(self, nodes, size, harmonic, quality, closed=True):
        """An earthed bank, or a cable as one section, which alone would ring at a harmonic."""
        x = 1 / (size * harmonic**2)
        r = x * harmonic / quality
        return [self.circuit.branch(n, self.circuit.node(size, size * 1e-3), r, x, closed=closed) for n in nodes]

    def neighbour(self, size, iron, residual):
        """The open poles of another transformer on the HV bus, an earthed star with a delta."""
        iron = iron._replace(saturated_x=iron.saturated_x / size)
        limbs = self.circuit.core(iron, 1e-3, 0.1 / size)
        self.circuit.residual.update(zip(limbs, residual, strict=True))
        return [
            self.circuit.branch(node, EARTH, 0.002 / size, 0.06 / size, turns=[(limb, self.ratio(0))], closed=False)
            for node, limb in zip(self.buses[0], limbs, strict=True)
        ]

    def fault(self, nodes, r, earth_r=None):
        """Open switches from each node to one point, which is earthed through `earth_r` if that is given."""
        point = self.circuit.node(conductance=0.0 if earth_r is None else 1 / (earth_r + CONTACT_R))
        return [self.circuit.branch(node, point, r + CONTACT_R, closed=False) for node in nodes]

    def differential(self, phasors):
        """The phasors that a perfect relay would find: true ratio, HV's phases and no zero sequence."""
        total = np.zeros(3, complex)
        for side, winding in enumerate(self.transformer.windings):
            currents = phasors[self.breakers[side]] * self.ratio(side)
            turn = np.exp(1j * np.pi / 6 * winding.clock)
            total += (currents @ PHASES.conj() * turn * PHASES + currents @ PHASES / turn * PHASES.conj()) / 3
        return total
