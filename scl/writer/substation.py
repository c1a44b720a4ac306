"""The Substation section: transformers, busbars, and a bay for each winding, tie and feeder."""

from dataclasses import dataclass, replace

from ied.scl.reader.diagram import GROUND, LOAD_FIGURES, SOURCE_FIGURES
from ied.scl.reader.elements import Element
from ied.scl.station.description import Station, Transformer, Winding
from ied.scl.station.layout import Layout, breaker_name
from ied.scl.writer.markup import add, naming, spell
from ied.scl.writer.plan import Ied, Node

_SWITCHING = ("PTRC", "RBRF", "CSWI", "CILO", "XCBR")
_TAPPING = ("ATCC", "YLTC")


@dataclass(frozen=True)
class Junction:
    """A connectivity node."""

    substation: str
    level: str
    bay: str
    name: str

    @property
    def path(self) -> str:
        return f"{self.substation}/{self.level}/{self.bay}/{self.name}"

    def define(self, bay: Element) -> None:
        add(bay, "ConnectivityNode", name=self.name, pathName=self.path)

    def connect(self, equipment: Element, terminal: str) -> None:
        place = {"substationName": self.substation, "voltageLevelName": self.level, "bayName": self.bay}
        add(equipment, "Terminal", name=terminal, connectivityNode=self.path, **place, cNodeName=self.name)


class Substation:
    """The Substation section.

    `placed` holds the logical nodes of IEDs other than the relays, by switch, busbar or winding's bay.
    """

    def __init__(self, root: Element, station: Station, layout: Layout, placed: dict[str, list[Node]]) -> None:
        self._station = station
        self._layout = layout
        self._placed = placed
        self._element = add(root, "Substation", name=station.name)
        self._levels: dict[str, Element] = {}
        self._buses = {name: self._bus(name, rated_kv) for name, rated_kv in layout.rated_kv.items()}
        self._switchgear()
        self._feeders()

    def add_transformer(self, transformer: Transformer, relay: Ied) -> None:
        nodes = [node for node in relay.nodes.values() if not node.ln_class.startswith("L")]
        element = add(
            self._element, "PowerTransformer", name=transformer.name, type="PTR", desc=transformer.vector_group
        )
        self._element.insert(len(self._element) - len(self._levels) - 1, element)  # before the voltage levels
        _place(element, [node for node in nodes if not node.prefix and node.ln_class not in _TAPPING])
        for winding in transformer.windings:
            own = [node for node in nodes if node.prefix == winding.name]
            end = add(element, "TransformerWinding", name=winding.name, type="PTW")
            _place(end, [node for node in own if node.ln_class not in _SWITCHING])
            _place(end, self._placed.get(transformer.label(winding), []))
            switching = [node for node in own if node.ln_class in _SWITCHING]
            self._winding_bay(transformer, winding, switching).connect(end, "T1")
            if transformer.tap_changer and transformer.tap_changer.winding == winding.name:
                tapping = [node for node in nodes if node.ln_class in _TAPPING]
                _place(add(end, "TapChanger", name="LTC", type="LTC"), tapping)

    def _level(self, rated_kv: float) -> str:
        name = f"{rated_kv:g}kV"
        if name not in self._levels:
            frequency_hz = self._station.frequency_hz
            self._levels[name] = add(self._element, "VoltageLevel", name=name, nomFreq=frequency_hz, numPhases=3)
            add(self._levels[name], "Voltage", rated_kv, unit="V", multiplier="k")
        return name

    def _bus(self, name: str, rated_kv: float) -> Junction:
        bus = Junction(self._station.name, self._level(rated_kv), name, name)
        bay = add(self._levels[bus.level], "Bay", name=name, desc="Busbar")
        _place(bay, self._placed.get(name, []))
        bus.define(bay)
        return bus

    def _bay(self, name: str, bus: str) -> tuple[Element, Junction]:
        """A new bay in a busbar's voltage level, and that busbar."""
        return add(self._levels[self._buses[bus].level], "Bay", name=name), self._buses[bus]

    def _switch(self, bay: Element, name: str, kind: str, *ends: Junction, nodes: list[Node] | None = None) -> None:
        element = add(bay, "ConductingEquipment", name=name, type=kind)
        _place(element, [*(nodes or []), *self._placed.get(name, [])])
        for number, end in enumerate(ends, 1):
            end.connect(element, f"T{number}")

    def _winding_bay(self, transformer: Transformer, winding: Winding, nodes: list[Node]) -> Junction:
        """Write a winding's bay. Returns the transformer's side of the breaker."""
        name = transformer.label(winding)
        breaker = breaker_name(transformer, winding)
        buses = [self._buses[each] for each in self._layout.buses(transformer, winding)]
        level = buses[0].level if buses else self._level(winding.rated_kv)
        inner, outer = (Junction(self._station.name, level, name, side) for side in ("Winding", "Network"))
        is_direct = bool(buses) and not winding.buses
        bay = add(self._levels[level], "Bay", name=name)
        self._switch(bay, breaker, "CBR", inner, buses[0] if is_direct else outer, nodes=nodes)
        for bus in winding.buses:
            self._switch(bay, f"{breaker}.{bus}", "DIS", outer, self._buses[bus])
        inner.define(bay)
        if not is_direct:
            outer.define(bay)
        return inner

    def _switchgear(self) -> None:
        for kind, ties in (("CBR", self._station.couplers), ("DIS", self._station.disconnectors)):
            for tie in ties:
                bay, bus = self._bay(tie.name, tie.buses[0])
                self._switch(bay, tie.name, kind, bus, self._buses[tie.buses[1]])
        for switch in self._station.earth_switches:
            bay, bus = self._bay(switch.name, switch.bus)
            ground = replace(bus, bay=switch.name, name=GROUND)
            self._switch(bay, switch.name, "DIS", bus, ground)
            ground.define(bay)

    def _feeders(self) -> None:
        for source in self._layout.sources:
            figures = source.model_dump(exclude={"name", "bus"})
            _feeder(*self._bay(source.name, source.bus), "Source", "IFL", SOURCE_FIGURES, figures)
        for load in self._layout.loads:
            figures = {"mw": load.mw, "mvar": load.reactive_mvar}
            _feeder(*self._bay(load.name, load.bus), "Load", "IFL", LOAD_FIGURES, figures)
        for capacitor in self._station.capacitors:
            bay, bus = self._bay(capacitor.name, capacitor.bus)
            inner = replace(bus, bay=capacitor.name, name=f"{capacitor.name}.node")
            self._switch(bay, capacitor.name, "CBR", inner, bus)
            _feeder(bay, inner, f"{capacitor.name}.bank", "CAP", LOAD_FIGURES, {"mvar": -capacitor.mvar})
            inner.define(bay)


def _feeder(bay: Element, at: Junction, name: str, kind: str, private: str, figures: dict[str, float]) -> None:
    element = add(bay, "ConductingEquipment", name=name, type=kind)
    add(element, "Private", " ".join(f"{key}={spell(value)}" for key, value in figures.items()), type=private)
    at.connect(element, "T1")


def _place(equipment: Element, nodes: list[Node]) -> None:
    for node in nodes:
        add(equipment, "LNode", iedName=node.ied, **naming(node))
