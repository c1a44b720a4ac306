"""What each regulator hears from its peers, the topology controllers and the capacitors."""

from scl.station.description import Station, Transformer
from scl.station.layout import Layout
from scl.writer.controllers import Controllers
from scl.writer.links import Links
from scl.writer.markup import spell
from scl.writer.nodes import expected
from scl.writer.plan import Node


def link_regulators(
    station: Station, layout: Layout, links: Links, regulators: dict[str, Node], controllers: Controllers
) -> None:
    """`regulators` are the ATCC nodes, by the transformer's name. A unit's number is its place in the file."""
    numbers = {each.name: number for number, each in enumerate(station.transformers, 1)}
    for transformer in (each for each in station.transformers if each.name in regulators):
        node = regulators[transformer.name]
        peers = [each.name for each in layout.peers(transformer) if each.name in regulators]
        node.set(UnitNum=numbers[transformer.name], FixBus=layout.is_fixed(transformer))
        for name, path in expected(node, "ATCC").items():
            for peer in peers if name.startswith("peer") else ():
                links.offer("Peer", [regulators[peer].ref(path)])
                links.bind(node, name, regulators[peer].ref(path), f":{numbers[peer]}")
        for side, controller in zip("AB", controllers.controllers, strict=False):
            for name in (transformer.name, *peers):
                links.bind(node, f"group{side}", controller.units[name].ref("BusGrp.stVal"), f":{numbers[name]}")
                links.bind(node, f"state{side}", controller.units[name].ref("ParSt.stVal"), f":{numbers[name]}")
            links.bind(node, f"target{side}", controller.units[transformer.name].ref("BusSpt.mag.f"))
            links.bind(node, f"auto{side}", controller.units[transformer.name].ref("BusAuto.stVal"))
        _capacitors(station, layout, links, transformer, node, controllers)


def _capacitors(
    station: Station, layout: Layout, links: Links, transformer: Transformer, node: Node, controllers: Controllers
) -> None:
    for number, capacitor in enumerate(station.capacitors, 1):
        if layout.reaches(transformer, capacitor.bus):
            position = controllers.switches[capacitor.name].ref("Pos.stVal")
            links.bind(node, "capacitor", position, f":{number}*{spell(capacitor.mvar)}")
            for side, controller in zip("AB", controllers.controllers, strict=False):
                group = controller.busbars[capacitor.bus].ref("BusGrp.stVal")
                links.bind(node, f"capacitorGroup{side}", group, f":{number}")
