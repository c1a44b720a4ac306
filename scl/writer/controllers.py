"""The plans of the switchgear IED and of the topology controllers."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import permutations

from ied.models.control.switchgear.breaker import BREAKER
from ied.models.control.switchgear.disconnector import DISCONNECTOR, SwitchFunction
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.topology.busbar import BUSBAR
from ied.models.control.topology.controller import TOPOLOGY
from ied.models.control.topology.interlock import DIAGRAM_INTERLOCK
from ied.models.control.topology.regulated_unit import REGULATED_UNIT
from ied.models.data.diagram import SwitchKind
from ied.models.data.enums import Position
from ied.models.monitoring.supervision import DEVICE, PHYSICAL
from ied.scl.station.description import Station
from ied.scl.station.layout import Apparatus, Layout
from ied.scl.writer.addresses import Addresses
from ied.scl.writer.exchange import add_station_reports
from ied.scl.writer.links import Links
from ied.scl.writer.nodes import declared_node, expected, having, wire_expected
from ied.scl.writer.plan import Device, Ied, Node
from ied.scl.writer.relay import RelayBreaker

SWITCHGEAR = "SW1"
PAIR = ("BC1", "BC2")
_LONGEST_PREFIX = 11
_DISCONNECTOR_LIMIT_MS = 15_000


@dataclass
class Controller:
    busbars: dict[str, Node] = field(default_factory=dict)
    units: dict[str, Node] = field(default_factory=dict)
    """The regulated units' nodes, by the transformer's name."""


def _prefix(name: str) -> str:
    """A node's prefix, from a name. Names that come out alike get different instance numbers."""
    letters = re.sub(r"[\W_]", "", name)
    return (letters if letters[:1].isalpha() else f"N{letters}")[:_LONGEST_PREFIX]


class Controllers:
    """The switchgear IED and the pair of topology controllers.

    Where no transformers can share a busbar there is no pair, and the switchgear IED controls its own switches.
    """

    def __init__(self, station: Station, layout: Layout, links: Links, breakers: list[RelayBreaker]) -> None:
        self._station = station
        self._layout = layout
        self._links = links
        self.placed: dict[str, list[Node]] = defaultdict(list)
        """The nodes, by the name of the switch, busbar or winding's bay that they belong to."""
        self._devices: list[Device] = []
        is_shared = any(layout.peers(each) for each in station.transformers)
        hosts = [self._device(name) for name in PAIR if is_shared]
        self.switches: dict[str, Node] = {}
        if layout.apparatus:
            switchgear = self._device(SWITCHGEAR)
            self.switches = {each.name: self._switch(switchgear, each) for each in layout.apparatus}
            hosts = hosts or [switchgear]
        self.controllers = [self._controller(device, number, breakers) for number, device in enumerate(hosts, 1)]
        for one, other in permutations(self.controllers, 2):
            partners = [*other.busbars.values(), *other.units.values()]
            for node, partner in zip([*one.busbars.values(), *one.units.values()], partners, strict=True):
                self._pair(node, partner)

    def plan(self, addresses: Addresses) -> list[Ied]:
        """The planned IEDs. Call it once the links are finished, for the reports to hold every LGOS."""
        ieds = []
        for device in self._devices:
            add_station_reports(device)
            kind, doc = ("Switchgear", "Switches") if device.ied == SWITCHGEAR else ("BayController", "Topology")
            ieds.append(Ied(device.ied, kind, f"{doc} of {self._station.name}", addresses.relay_ip(None), [device]))
        return ieds

    def _device(self, ied: str) -> Device:
        for index, transformer in enumerate(self._station.transformers):
            if transformer.name.upper() == ied:
                cause = f"{ied} is the name of an IED that this station needs"
                raise self._station.error(("transformer", index, "name"), f"{cause}; rename this transformer")
        device = Device(ied, "CTRL", "Control")
        declared_node(device, DEVICE, doc=device.doc)
        declared_node(device, PHYSICAL)
        self._devices.append(device)
        self._links.add([device])
        return device

    def _switch(self, device: Device, switch: Apparatus) -> Node:
        declaration = BREAKER if switch.kind is SwitchKind.BREAKER else DISCONNECTOR
        node = declared_node(device, declaration, _prefix(switch.name), f"{switch.name}: {switch.kind.value}")
        node.set(Pos=Position.CLOSED if switch.closed else Position.OPEN)
        if switch.kind is SwitchKind.EARTH:
            node.set(SwTyp=SwitchFunction.EARTH)
        self._links.offer("Status", having([node], "Pos.stVal", "BlkOpn.stVal", "BlkCls.stVal"))
        self.placed[switch.name].append(node)
        return node

    def _controller(self, device: Device, number: int, breakers: list[RelayBreaker]) -> Controller:
        controller = Controller()
        topology = declared_node(device, TOPOLOGY)
        for index, switch in enumerate([*(each.switch for each in breakers), *self.switches.values()], 1):
            self._links.bind(topology, "position", switch.ref("Pos.stVal"), f":{index}")
        for name in self._layout.rated_kv:
            controller.busbars[name] = node = declared_node(device, BUSBAR, _prefix(name), f"Busbar {name}")
            self._links.offer("Busbars", [node.ref("BusGrp.stVal")])
            self.placed[name].append(node)
        for transformer in self._station.transformers:
            if transformer.tap_changer:
                name = transformer.name
                controller.units[name] = node = declared_node(device, REGULATED_UNIT, _prefix(name), f"Place of {name}")
                self._links.offer(
                    "Units", having([node], "BusGrp.stVal", "ParSt.stVal", "BusSpt.mag.f", "BusAuto.stVal")
                )
                self.placed[transformer.label(transformer.regulated)].append(node)
        for name, switch in self.switches.items():
            self._command(device, number, name, switch)
        for breaker in breakers if self._station.earth_switches else ():
            self._release(device, number, breaker)
        return controller

    def _release(self, device: Device, number: int, breaker: RelayBreaker) -> None:
        """Wire a breaker's release to close.

        A relay does not see the earth switches, so it closes only with leave from a controller.
        """
        interlock = declared_node(device, DIAGRAM_INTERLOCK, _prefix(breaker.name), f"Interlocking of {breaker.name}")
        self.placed[breaker.name].append(interlock)
        self._links.offer("Releases", [interlock.ref("EnaCls.stVal")])
        self._links.bind(breaker.interlock, "release", interlock.ref("EnaCls.stVal"), f":{number}")

    def _command(self, device: Device, number: int, name: str, switch: Node) -> None:
        control = declared_node(device, SWITCH_CONTROLLER, switch.prefix, f"Control of {name}")
        interlock = declared_node(device, DIAGRAM_INTERLOCK, switch.prefix, f"Interlocking of {name}")
        self.placed[name] += [control, interlock]
        if switch.ln_class == "XSWI":
            control.set(MaxOpTmms=_DISCONNECTOR_LIMIT_MS)
        wire_expected(control, interlock)
        for input_name, path in expected(control, "XCBR").items():
            self._links.bind(control, input_name, switch.ref(path))
        for input_name, path in expected(switch, "CSWI").items():
            if device.ied != switch.ied:
                self._links.offer("Commands", [control.ref(path)])
            self._links.bind(switch, input_name, control.ref(path), f":{number}")

    def _pair(self, node: Node, partner: Node) -> None:
        for name, path in expected(node, "GAPC").items():
            self._links.offer("Busbars" if partner.declaration is BUSBAR else "Units", [partner.ref(path)])
            self._links.bind(node, name, partner.ref(path))
