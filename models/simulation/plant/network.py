"""The station's steady state, by symmetrical components. Closed switches merge their nodes."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ied.models.data.diagram import Diagram, SwitchKind
from ied.models.equipment.transformer import Transformer
from ied.models.errors import InputError
from ied.models.simulation.plant.faults import TO_PHASES, Fault
from ied.models.simulation.plant.layout import all_nodes, clock_numbers, in_parallel, joined, rated_voltages_v
from ied.models.simulation.plant.sequences import Complexes, admittances_s, ratios_v

CONSTANT_POWER_PU = 0.7
"""Below this voltage a load is an impedance."""
_STRAY_S = 1e-8j  # to earth at every node: it gives dead and unearthed parts a voltage
_TOLERANCE_PU = 1e-9
_MOST_ITERATIONS = 200
_T = TypeVar("_T")


@dataclass(frozen=True)
class State:
    """The network's attributes at one moment."""

    closed: Mapping[str, bool]
    taps: Mapping[str, int]
    faults: Mapping[str, Fault]
    sources_v: Mapping[str, float]
    loads_va: Mapping[str, complex]
    loads_v: Mapping[str, complex]
    """The voltage at each load: positive sequence, phase to phase."""


@dataclass(frozen=True)
class Solution:
    """RMS phasors in primary units. Windings are numbered as in `Network.ends`. It leaves out faults within coils."""

    windings: Complexes
    """[winding, 8]: Ia, Ib, Ic and In into the transformer; Va, Vb and Vc to earth, and their sum."""
    bus_v: dict[str, complex]
    """Positive sequence, phase to phase."""
    circulating_a: NDArray[np.float64]
    """By winding: the reactive current that it sends out beyond its share, by admittance, of those in parallel."""
    ratios_v: Complexes
    """By winding, at the present taps."""
    state: State


class Network:
    """The station's sequence networks.

    Read the attributes, and change them through its methods. `solve` works only after a change.
    """

    def __init__(self, diagram: Diagram, plates: Mapping[str, Transformer]) -> None:
        self.diagram = diagram
        self.plates = plates
        self.closed = {each.name: each.kind is not SwitchKind.EARTH for each in diagram.switches}
        self.taps = {name: plate.taps.neutral for name, plate in plates.items() if plate.taps}
        self.loads_va = {each.name: each.power_va for each in diagram.shunts if not each.is_capacitor}
        self.sources_v = {each.name: each.voltage_v for each in diagram.sources}
        self.faults: dict[str, Fault] = {}
        terminals = {f"{each.name}.{end.winding}": end.node for each in diagram.transformers for end in each.terminals}
        self.ends = {name: number for number, name in enumerate(terminals)}
        """Each winding's number, by a name such as `T1.LV`."""
        self.spans: dict[str, slice] = {}
        """The numbers of each transformer's windings."""
        self.rated_v = rated_voltages_v(diagram, plates)
        self._solution: Solution | None = None
        self._nodes = all_nodes(diagram)
        self._lags = clock_numbers(diagram, plates)
        self._places = {each.name: each.node for each in diagram.busbars} | terminals
        self._admittances_s = np.zeros((3, len(terminals), len(terminals)), complex)
        self._ratios_v = np.zeros(len(terminals), complex)
        for each in diagram.transformers:
            first = self.ends[f"{each.name}.{each.terminals[0].winding}"]
            self.spans[each.name] = slice(first, first + len(each.terminals))
            self._update_transformer(each.name)
        self._connect()

    def set_switch(self, name: str, closed: bool) -> None:
        if _known(self.closed, name, "switch") != closed:
            self.closed[name] = closed
            self._connect()

    def set_tap(self, transformer: str, position: int) -> None:
        if _known(self.taps, transformer, "transformer with taps") != position:
            self.taps[transformer] = position
            self._update_transformer(transformer)

    def set_load(self, name: str, power_va: complex) -> None:
        if _known(self.loads_va, name, "load") != power_va:
            self.loads_va[name] = power_va
            self._solution = None

    def set_source(self, name: str, voltage_v: float) -> None:
        if _known(self.sources_v, name, "source") != voltage_v:
            self.sources_v[name] = voltage_v
            self._solution = None

    def apply_fault(self, place: str, fault: Fault) -> None:
        """Apply a fault on a busbar, at a winding's terminals inside its CTs, or within a winding."""
        _known(self._places, place, "busbar or winding")
        if fault.share:
            _known(self.ends, place, "winding")
            for other in self.faults.keys() - {place}:
                if self.faults[other].share and other.rpartition(".")[0] == place.rpartition(".")[0]:
                    raise InputError(f"a transformer can have one fault within its windings; clear {other} first")
        self.faults[place] = fault
        self._solution = None

    def clear_fault(self, place: str) -> None:
        _known(self._places, place, "busbar or winding")
        if self.faults.pop(place, None):
            self._solution = None

    def solve(self) -> Solution:
        if self._solution is None:
            self._solution = self._describe(self._voltages())
        return self._solution

    def _update_transformer(self, name: str) -> None:
        span = self.spans[name]
        transformer = self.plates[name].at_tap(self.taps.get(name, 0))
        self._admittances_s[:, span, span] = admittances_s(transformer)
        self._ratios_v[span] = ratios_v(transformer)
        self._solution = None

    def _connect(self) -> None:
        closed = [each for each in self.diagram.switches if self.closed[each.name]]
        self._bus = bus = joined(self._nodes, closed)
        self._earthed = [bus[each.nodes[0]] for each in closed if each.kind is SwitchKind.EARTH]
        self._end_bus = np.array([bus[self._places[name]] for name in self.ends], int)
        self._incidence = np.eye(max(bus.values(), default=-1) + 1, dtype=complex)[self._end_bus]
        self._parallel = in_parallel(self.diagram, self.plates, bus)
        self._base_v = np.ones(self._incidence.shape[1])
        self._base_v[list(bus.values())] = [self.rated_v[node] / math.sqrt(3) for node in bus]
        self._solution = None

    def _voltages(self) -> Complexes:
        """The voltages [sequence, merged node]."""
        size = len(self._base_v)
        shunts_s = np.full((3, size), _STRAY_S)
        injected_a = np.zeros(size, complex)
        loads_s = np.zeros(size, complex)
        for source in self.diagram.sources:
            at = self._bus[source.node]
            admittance_s = cmath.rect(source.short_circuit_va / source.voltage_v**2, -math.atan(source.x_over_r))
            emf_v = cmath.rect(self.sources_v[source.name] / math.sqrt(3), -self._lags[source.node] * math.pi / 6)
            shunts_s[:, at] += admittance_s
            injected_a[at] += admittance_s * emf_v
        for shunt in self.diagram.shunts:
            at = self._bus[shunt.node]
            square_v = self.rated_v[shunt.node] ** 2
            if shunt.is_capacitor:
                shunts_s[1:, at] += shunt.power_va.conjugate() / square_v
            else:
                loads_s[at] += self.loads_va[shunt.name].conjugate() / square_v
        shunts_s[1:] += loads_s

        faults = [(self._bus[self._places[place]], fault) for place, fault in self.faults.items() if not fault.share]
        faults += [(at, Fault("ABCN")) for at in self._earthed]
        sequences = range(3) if faults else range(1, 2)
        matrix = np.zeros((len(sequences), size, len(sequences), size), complex)
        for block, sequence in enumerate(sequences):
            branches_s = self._incidence.T @ self._admittances_s[sequence] @ self._incidence
            matrix[block, :, block, :] = branches_s + np.diag(shunts_s[sequence])
        for at, fault in faults:
            matrix[:, at, :, at] += fault.admittance_s()
        inverse = np.linalg.inv(matrix.reshape(len(sequences) * size, len(sequences) * size)).reshape(matrix.shape)
        impedances_ohm = inverse[:, :, sequences.index(1), :]
        injected_a = self._with_loads(impedances_ohm[sequences.index(1)], injected_a, loads_s)
        voltages_v = np.zeros((3, size), complex)
        voltages_v[sequences] = impedances_ohm @ injected_a
        return voltages_v

    def _with_loads(self, impedances_ohm: Complexes, sources_a: Complexes, loads_s: Complexes) -> Complexes:
        """The matrix has each load's admittance at rated voltage. This adds the currents that hold its power."""
        to_pu = impedances_ohm / self._base_v[:, None]
        rated_a = loads_s * self._base_v
        voltages_pu = to_pu @ sources_a
        for _ in range(_MOST_ITERATIONS):
            excess = np.maximum(abs(voltages_pu), CONSTANT_POWER_PU) ** -2 - 1
            injected_a = sources_a - rated_a * voltages_pu * excess
            before_pu = voltages_pu
            voltages_pu = to_pu @ injected_a
            if abs(voltages_pu - before_pu).max(initial=0) < _TOLERANCE_PU:
                return np.asarray(injected_a)
        # The voltage has collapsed, and every load is an impedance.
        feedback = np.eye(len(rated_a)) + (CONSTANT_POWER_PU**-2 - 1) * rated_a[:, None] * to_pu
        return np.asarray(np.linalg.solve(feedback, sources_a), complex)

    def _describe(self, buses_v: Complexes) -> Solution:
        voltages_v = buses_v[:, self._end_bus]
        currents_a = (self._admittances_s @ voltages_v[:, :, None])[:, :, 0]
        windings = np.empty((len(self.ends), 8), complex)
        windings[:, 3] = -3 * currents_a[0]
        windings[:, 7] = 3 * voltages_v[0]
        circulating_a = self._circulating_a(currents_a[1], voltages_v[1])
        for place, fault in self.faults.items():
            if place in self.ends and not fault.share:
                currents_a[:, self.ends[place]] += fault.admittance_s() @ voltages_v[:, self.ends[place]]
        windings[:, :3] = currents_a.T @ TO_PHASES
        windings[:, 4:7] = voltages_v.T @ TO_PHASES
        lines_v = (buses_v[1] * math.sqrt(3)).tolist()
        bus_v = {each.name: lines_v[self._bus[each.node]] for each in self.diagram.busbars}
        loads_v = {each.name: lines_v[self._bus[each.node]] for each in self.diagram.shunts}
        state = State({**self.closed}, {**self.taps}, {**self.faults}, {**self.sources_v}, {**self.loads_va}, loads_v)
        return Solution(windings, bus_v, circulating_a, self._ratios_v.copy(), state)

    def _circulating_a(self, currents_a: Complexes, voltages_v: Complexes) -> NDArray[np.float64]:
        own_s = self._admittances_s[1].diagonal()
        together = np.equal.outer(self._parallel, self._parallel)
        beyond_a = currents_a - own_s * (together @ currents_a) / (together @ own_s)
        beyond_a[together.sum(axis=1) == 1] = 0  # exactly, where rounding would leave a trace
        return np.asarray((beyond_a * np.exp(-1j * np.angle(voltages_v))).imag + 0.0)  # and no negative zero


def _known(items: Mapping[str, _T], name: str, kind: str) -> _T:
    if name not in items:
        raise InputError(f"the station has no {kind} {name!r}; it has {', '.join(items) or 'none'}")
    return items[name]
