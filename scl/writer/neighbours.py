"""The GOOSE by which a stuck breaker trips the others on its busbar."""

from ied.scl.station.description import Station
from ied.scl.station.layout import Layout, breaker_name
from ied.scl.writer.links import Links
from ied.scl.writer.plan import Node
from ied.scl.writer.relay import Relay
from ied.scl.writer.tripping import trips_neighbours


def link_neighbours(
    station: Station, layout: Layout, links: Links, relays: dict[str, Relay], switches: dict[str, Node]
) -> None:
    """Wire breaker failure to the neighbouring breakers.

    Only fixed connections count: a breaker that disconnectors may have moved elsewhere must not be tripped.
    """
    fixed: dict[str, list[tuple[Node, str]]] = {bus: [] for bus in layout.rated_kv}
    movable = {bus for tie in station.disconnectors for bus in tie.buses}
    for transformer in station.transformers:
        for winding in transformer.windings:
            movable.update(winding.buses)
            for bus in () if winding.buses else layout.buses(transformer, winding):
                fixed[bus].append((relays[transformer.name].trips[winding.name], "intertrip"))
    for coupler in station.couplers:
        for bus in coupler.buses:
            fixed[bus].append((switches[coupler.name], "trip"))
    for capacitor in station.capacitors:
        fixed[capacitor.bus].append((switches[capacitor.name], "trip"))
    for index, transformer in enumerate(station.transformers):
        failures = {node.prefix: node for node in relays[transformer.name].devices[0].of_class("RBRF")}
        for winding in transformer.windings if trips_neighbours(transformer) else ():
            buses = layout.buses(transformer, winding)
            if movable.intersection(buses):
                cause = f"disconnectors decide which breakers are next to {breaker_name(transformer, winding)}"
                remedy = "its failure trips none of those, so give its RBRF's OpEx to the busbar protection"
                station.warn(("transformer", index), f"{cause}; {remedy}")
            for node, name in fixed[buses[0]] if buses and not winding.buses else ():
                if node.ied != transformer.name:
                    links.bind(node, name, failures[winding.name].ref("OpEx.general"))
