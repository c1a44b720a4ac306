"""The Substation section: each transformer, with a breaker between every winding and its bus."""

from dataclasses import dataclass

from scl.elements import Element
from scl.station.description import Station, Transformer, Winding
from scl.writer.markup import add, naming
from scl.writer.plan import Ied, Node

_SWITCHING = ("CSWI", "CILO", "XCBR")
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
    def __init__(self, root: Element, station: Station) -> None:
        self._station = station
        self._element = add(root, "Substation", name=station.name)
        self._levels: dict[str, Element] = {}
        self._buses: dict[str, Junction] = {}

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
            switching = [node for node in own if node.ln_class in _SWITCHING]
            self._bay(transformer.label(winding), winding, switching).connect(end, "T1")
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
        """It lies in the voltage level of the first winding on it."""
        if name not in self._buses:
            self._buses[name] = bus = Junction(self._station.name, self._level(rated_kv), name, name)
            bus.define(add(self._levels[bus.level], "Bay", name=name, desc="Busbar"))
        return self._buses[name]

    def _bay(self, name: str, winding: Winding, nodes: list[Node]) -> Junction:
        """Returns the transformer's side of the breaker."""
        bus = self._bus(winding.bus, winding.rated_kv) if winding.bus else None
        level = bus.level if bus else self._level(winding.rated_kv)
        inner, outer = (Junction(self._station.name, level, name, side) for side in ("Winding", "Network"))
        bay = add(self._levels[level], "Bay", name=name)
        breaker = add(bay, "ConductingEquipment", name="QA1", type="CBR")
        _place(breaker, nodes)
        inner.connect(breaker, "T1")
        (bus or outer).connect(breaker, "T2")
        inner.define(bay)
        if not bus:
            outer.define(bay)
        return inner


def _place(equipment: Element, nodes: list[Node]) -> None:
    for node in nodes:
        add(equipment, "LNode", iedName=node.ied, **naming(node))
