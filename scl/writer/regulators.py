"""Each regulator's place in the station, and what it hears from peers, topology controllers and capacitors."""

from ied.scl.station.description import Station, Transformer
from ied.scl.station.layout import Layout
from ied.scl.writer.controllers import Controllers
from ied.scl.writer.links import Links
from ied.scl.writer.markup import spell
from ied.scl.writer.nodes import expected
from ied.scl.writer.plan import Node


def link_regulators(
    station: Station, layout: Layout, links: Links, regulators: dict[str, Node], controllers: Controllers
) -> None:
    """Wire the regulators to each other.

    `regulators` are the ATCC nodes, by the transformer's name. A unit's number is its place in the file.
    """
    numbers = {each.name: number for number, each in enumerate(station.transformers, 1)}
    for transformer in (each for each in station.transformers if each.name in regulators):
        node = regulators[transformer.name]
        peers = [each.name for each in layout.peers(transformer) if each.name in regulators]
        node.set(UnitNum=numbers[transformer.name], FixBus=layout.is_fixed(transformer))
        _suit_the_group(station, layout, transformer, node)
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


def _suit_the_group(station: Station, layout: Layout, transformer: Transformer, node: Node) -> None:
    """Adjust a regulator's defaults to its group.

    Units that differ in rated voltage or in how they number their taps must not pull against each other.
    """
    key = ("transformer", station.transformers.index(transformer))
    peers = layout.peers(transformer)
    node.set(BndCtr=1e3 * layout.rated_kv[layout.buses(transformer, transformer.regulated)[0]])
    neutrals = {
        each.name: each.tap_changer.neutral
        for each in station.transformers
        if each.tap_changer and (each is transformer or each in peers)
    }
    node.set(FolOfs=neutrals[transformer.name] - next(iter(neutrals.values())))
    if fixed := [each.name for each in peers if not each.tap_changer]:
        cause = f"{transformer.name} can be paralleled with {fixed[0]}, which has no tap changer"
        station.warn(key, f"{cause}; its regulator cannot see the current that circulates, so turn Auto off meanwhile")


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
