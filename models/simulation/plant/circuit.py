"""The station as a circuit of the transient model, in per unit of its highest voltage and its largest rating."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ied.models.data.diagram import Shunt, SwitchKind
from ied.models.equipment.transformer import Core, Transformer
from ied.models.equipment.vector_group import Connection
from ied.models.simulation.plant.faults import LEAST_OHM, Fault
from ied.models.simulation.plant.layout import all_nodes, clock_numbers, joined
from ied.models.simulation.plant.network import CONSTANT_POWER_PU, Network, State
from ied.models.simulation.plant.sequences import Earthing, earthings, ratios_v
from ied.models.simulation.transient import description
from ied.models.simulation.transient.circuit import EARTH, Branch, Circuit
from ied.models.simulation.transient.network import COIL_END, SPLIT, add_windings
from ied.models.simulation.transient.running import Meter

_CONTACT_OHM = 1e-4
_INSULATION_PU = 2e-4
"""From each terminal to earth, on the transformer's rating: it centres the voltages of an unearthed winding."""
_DAMPING = 0.002
"""A capacitor's losses in series, over its reactive power."""
_DISCHARGE = 0.002
"""Its losses in parallel, likewise."""
_GENERATOR_PU = 0.1 + 0.5j
"""The impedance of a load that gives power, on that power."""
_KINDS = {Earthing.STAR: "yz", Earthing.DELTA: "zd", Earthing.ZIGZAG: "yz", Earthing.NONE: "yz"}
"""The kind of winding that gives a voltage in line with a limb's, and the kind that gives one 30° off."""


class Path(NamedTuple):
    """A pole of a switch, or a leg of a fault or of a load. Each end is a node's name and a phase, or no phase."""

    start: tuple[str, str]
    end: tuple[str, str]
    impedance_ohm: complex
    split: tuple[str, Fault] | None = None
    """The winding and the fault, if it lies within a coil."""


class StationCircuit:
    """The builder of a station's circuit. It reads only what never changes in the network."""

    def __init__(self, network: Network) -> None:
        self._diagram = network.diagram
        self._plates = network.plates
        self._rated_v = network.rated_v
        self._nodes = all_nodes(self._diagram)
        self._lags = clock_numbers(self._diagram, self._plates)
        self._peak_v = math.sqrt(2 / 3) * max(
            each.rated_v for plate in self._plates.values() for each in plate.windings
        )
        self._base_va = max(plate.rated_va for plate in self._plates.values())
        self._peak_a = self._base_va / 1.5 / self._peak_v
        self._base_ohm = self._peak_v / self._peak_a
        self._busbars = {each.name: each.node for each in self._diagram.busbars}
        self._windings = {
            f"{each.name}.{terminal.winding}": (each.name, index)
            for each in self._diagram.transformers
            for index, terminal in enumerate(each.terminals)
        }

    def poles(self, state: State) -> dict[str, Path]:
        """The poles of the closed switches, earth switches aside."""
        return {
            f"switch {each.name} {phase}": Path((each.nodes[0], phase), (each.nodes[-1], phase), _CONTACT_OHM)
            for each in self._diagram.switches
            if state.closed[each.name] and each.kind is not SwitchKind.EARTH
            for phase in "ABC"
        }

    def faults(self, state: State) -> dict[str, Path]:
        paths = {
            f"switch {each.name} {phase}": Path((each.nodes[0], phase), (EARTH, ""), LEAST_OHM)
            for each in self._diagram.switches
            if state.closed[each.name] and each.kind is SwitchKind.EARTH
            for phase in "ABC"
        }
        for place, fault in state.faults.items():
            name = f"{fault} at {place}"
            resistance_ohm = max(fault.resistance_ohm, LEAST_OHM)
            owner, index = self._windings.get(place, ("", 0))
            if fault.share:
                end = EARTH if "N" in fault.phases else f"{owner} {COIL_END}"
                paths[name] = Path((f"{owner} {SPLIT}", ""), (end, ""), resistance_ohm, (place, fault))
                continue
            node = f"{owner} {index}" if owner else self._busbars[place]
            meeting = EARTH if "N" in fault.phases else name
            for phase in fault.phases.replace("N", ""):
                paths[f"{name} {phase}"] = Path((node, phase), (meeting, ""), resistance_ohm)
        return paths

    def loads(self, state: State) -> dict[str, Path]:
        """Each load is the impedance that draws its power in the steady state. A leading part is left to `build`."""
        paths = {}
        for shunt in self._diagram.shunts:
            admittance_s = self._admittance_s(shunt, state)
            if admittance_s.real >= 0 and (lagging_s := complex(admittance_s.real, min(admittance_s.imag, 0))):
                for phase in "ABC":
                    star = f"load {shunt.name}"
                    paths[f"{star} {phase}"] = Path((shunt.node, phase), (star, ""), 1 / lagging_s)
        return paths

    def build(self, state: State, paths: Mapping[str, Path]) -> tuple[Circuit, list[Meter]]:
        """Closed switches merge their nodes, so `paths` needs only poles that are opening, besides faults and loads.

        There are eight meters to a winding, in A and V, in the order of `Solution.windings`.
        """
        merged = joined(self._nodes, (each for each in self._diagram.switches if state.closed[each.name]))
        buses = {node: f"bus {number}" for node, number in merged.items()}
        circuit = Circuit(Core.knee_pu, Core.saturated_pu)
        splits = dict(path.split for path in paths.values() if path.split)
        meters = []
        for transformer in self._diagram.transformers:
            self._add_transformer(circuit, transformer.name, state.taps.get(transformer.name, 0), splits)
            for index, terminal in enumerate(transformer.terminals):
                meters += self._add_terminals(circuit, transformer.name, index, buses[terminal.node])
        for source in self._diagram.sources:
            impedance_ohm = cmath.rect(source.voltage_v**2 / source.short_circuit_va, math.atan(source.x_over_r))
            emf_v = cmath.rect(state.sources_v[source.name], -self._lags[source.node] * math.pi / 6)
            self._add_source(circuit, f"source {source.name}", EARTH, buses[source.node], impedance_ohm, emf_v)
        for shunt in self._diagram.shunts:
            self._add_shunt(circuit, shunt, state, buses[shunt.node])
        for name, path in paths.items():
            start, end = (buses.get(node, node) + phase for node, phase in (path.start, path.end))
            # A pole that closed switches bridge carries nothing, and may as well hang free.
            circuit.add(
                Branch(start, f"{name} end" if start == end else end, path.impedance_ohm / self._base_ohm, name=name)
            )
        return circuit, meters

    def _admittance_s(self, shunt: Shunt, state: State) -> complex:
        rated_v = self._rated_v[shunt.node]
        if shunt.is_capacitor:
            return shunt.power_va.conjugate() / rated_v**2
        voltage_v = max(abs(state.loads_v[shunt.name]), CONSTANT_POWER_PU * rated_v)
        return state.loads_va[shunt.name].conjugate() / voltage_v**2

    def _add_source(self, circuit: Circuit, name: str, star: str, bus: str, ohm: complex, emf_v: complex) -> None:
        """Add a three-phase source. `emf_v` is from phase to phase, with the angle of phase A."""
        for number, phase in enumerate("ABC"):
            emf = emf_v * cmath.rect(math.sqrt(2 / 3) / self._peak_v, -number * math.tau / 3)
            circuit.add(Branch(star, bus + phase, ohm / self._base_ohm, emf, name=f"{name} {phase}"))

    def _add_shunt(self, circuit: Circuit, shunt: Shunt, state: State, bus: str) -> None:
        """What is no resistor or inductor: a capacitor, or a load that gives power."""
        admittance_s = self._admittance_s(shunt, state)
        name = f"shunt {shunt.name}"
        if admittance_s.real < 0:
            impedance_ohm = _GENERATOR_PU / abs(admittance_s)
            emf_v = state.loads_v[shunt.name] * (1 - impedance_ohm * admittance_s)
            self._add_source(circuit, name, name, bus, impedance_ohm, emf_v)
        elif (susceptance := admittance_s.imag * self._base_ohm) > 0:
            for phase in "ABC":
                plate = f"{name} plate {phase}"
                circuit.add(Branch(bus + phase, plate, _DAMPING / susceptance, name=f"{name} {phase}"))
                circuit.shunts.append((plate, name, susceptance * complex(_DISCHARGE, 1)))

    def _add_transformer(self, circuit: Circuit, owner: str, tap: int, splits: Mapping[str, Fault]) -> None:
        """The transformer is made in its own per unit, and then brought to the station's."""
        plate = self._plates[owner]
        own = Circuit(circuit.knee_pu, circuit.saturated_pu)
        unit = _as_separate_coils(plate.at_tap(tap))
        faults = tuple(
            description.Fault("turns", self._windings[place][1], fault.phases.replace("N", ""), 0.0, share=fault.share)
            for place, fault in splits.items()
            if self._windings[place][0] == owner
        )
        size = plate.rated_va / self._base_va
        ratio = math.sqrt(2 / 3) * plate.windings[0].rated_v / self._peak_v
        add_windings(own, unit, "", circuit.add_core(math.inf, (0.0, 0.0, 0.0), size), faults)
        first = len(circuit.branches)
        scale = ratio**2 / size
        for each in own.branches:
            start, end = (node if node == EARTH else f"{owner} {node}" for node in (each.start, each.end))
            impedance = each.impedance * scale
            turns = each.turns * ratio
            name = f"{owner} {each.name}"
            circuit.add(replace(each, start=start, end=end, impedance=impedance, turns=turns, name=name))
        circuit.couplings += [([first + each for each in members], scale * mutual) for members, mutual in own.couplings]

    def _add_terminals(self, circuit: Circuit, transformer: str, index: int, bus: str) -> list[Meter]:
        plate = self._plates[transformer]
        terminals = [f"{transformer} {index}{phase}" for phase in "ABC"]
        rated_ohm = plate.windings[index].rated_v ** 2 / plate.rated_va
        coils = f"{transformer} coil {index}"
        neutral = {
            each.name: -self._peak_a for each in circuit.branches if each.end == EARTH and each.name.startswith(coils)
        }
        for terminal, phase in zip(terminals, "ABC", strict=True):
            circuit.add(Branch(bus + phase, terminal, 0j, name=f"{terminal} CT"))
            circuit.shunts.append((terminal, EARTH, _INSULATION_PU * self._base_ohm / rated_ohm))
        currents = [{f"{terminal} CT": self._peak_a} for terminal in terminals]
        voltages = [{terminal: self._peak_v} for terminal in terminals]
        return [*currents, neutral, *voltages, dict.fromkeys(terminals, self._peak_v)]


def _as_separate_coils(transformer: Transformer) -> Transformer:
    """The transformer as the sequence networks model it, so that both give one steady state.

    It has no auto-connected pair and no buried delta, and the clock number has the last word where no winding of the
    stated kind could have it.
    """
    paths = earthings(transformer)
    limb_hours = transformer.windings[0].clock_number - (paths[0] in (Earthing.DELTA, Earthing.ZIGZAG))
    windings = []
    for each, path, ratio_v in zip(transformer.windings, paths, ratios_v(transformer).tolist(), strict=True):
        kind = _KINDS[path][(each.clock_number - limb_hours) % 2]
        connection = Connection(kind, each.clock_number, earthed=path in (Earthing.STAR, Earthing.ZIGZAG))
        windings.append(replace(each, connection=connection, tap_ratio=abs(ratio_v) * math.sqrt(3) / each.rated_v))
    return replace(transformer, windings=tuple(windings), has_buried_delta=False)
