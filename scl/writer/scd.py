"""A whole station: first planned, then written as an SCD."""

from lxml import etree

from ied.scl.reader.elements import Element
from ied.scl.station.description import Station
from ied.scl.station.layout import Layout
from ied.scl.writer.addresses import Addresses
from ied.scl.writer.controllers import Controllers
from ied.scl.writer.functions.overcurrent import link_feeders
from ied.scl.writer.group_rules import add_group_rules
from ied.scl.writer.ied_section import write_connection, write_ied
from ied.scl.writer.links import Links
from ied.scl.writer.markup import add, compact, new_root
from ied.scl.writer.merging_unit import MergingUnit, merging_unit
from ied.scl.writer.neighbours import link_neighbours
from ied.scl.writer.nodes import PRODUCT, RELEASE
from ied.scl.writer.overrides import apply_settings, apply_station_settings
from ied.scl.writer.plan import Ied, Node
from ied.scl.writer.publishers import Publishers
from ied.scl.writer.regulators import link_regulators
from ied.scl.writer.relay import Relay
from ied.scl.writer.revisions import number_blocks, pin_conf_revs
from ied.scl.writer.substation import Substation
from ied.scl.writer.templates import Templates

FORMAT_VERSION = 1
"""The version of our own conventions, such as intAddr and the extension objects. It is the Header's version."""


def plan_station(station: Station) -> list[Ied]:
    """The relays in the file's order, controllers, switchgear, merging units, then other publishers.

    Raises InputError for a wrong setting.
    """
    return _plan(station, Layout(station))[0]


def _plan(station: Station, layout: Layout) -> tuple[list[Ied], dict[str, list[Node]]]:
    addresses = Addresses(station)
    units = {svid: merging_unit(station, users, addresses) for svid, users in station.streams().items()}
    publishers = Publishers(station, addresses)
    ours, placed = plan_ieds(station, layout, addresses, units, publishers)
    ours += [unit.ied for unit in units.values()]
    ieds = ours + publishers.beside(ours)
    pin_conf_revs(station, ieds)
    return ieds, placed


def plan_ieds(
    station: Station, layout: Layout, addresses: Addresses, units: dict[str, MergingUnit], publishers: Publishers
) -> tuple[list[Ied], dict[str, list[Node]]]:
    """The relays, controllers and switchgear, and where in the diagram the nodes of the last two belong."""
    links = Links()
    relays = {each.name: Relay(station, each, units) for each in station.transformers}
    for relay in relays.values():
        relay.publish(addresses)
        links.add(relay.devices)
    controllers = Controllers(station, layout, links, [node for each in relays.values() for node in each.breakers])
    regulators = {name: relay.regulator for name, relay in relays.items() if relay.regulator}
    link_regulators(station, layout, links, regulators, controllers)
    link_neighbours(station, layout, links, relays, controllers.switches)
    switches = controllers.switches | {each.name: each.switch for relay in relays.values() for each in relay.breakers}
    for index, relay in enumerate(relays.values()):
        add_group_rules(station, index, relay.devices, links, switches)
    link_feeders(station.transformers, links, {name: relay.devices[0] for name, relay in relays.items()})
    links.finish(addresses, {each.name: each.goose.status for each in station.transformers})
    ours = []
    for index, transformer in enumerate(station.transformers):
        relay = relays[transformer.name]
        for position, given in enumerate(transformer.inputs):
            publishers.subscribe(relay.devices, given, ("transformer", index, "input", position))
        ours.append(relay.plan(addresses, bool(layout.peers(transformer))))
        apply_settings(ours[-1], transformer.settings, station, ("transformer", index))
    common = controllers.plan(addresses)
    apply_station_settings(common, station)
    return ours + common, controllers.placed


def write_substation(
    root: Element, station: Station, layout: Layout, placed: dict[str, list[Node]], ieds: list[Ied]
) -> Element:
    substation = Substation(root, station, layout, placed)
    for transformer, relay in zip(station.transformers, ieds, strict=False):
        substation.add_transformer(transformer, relay)
    return root[-1]


def write_scd(station: Station, earlier: Element | None = None) -> bytes:
    """A station's SCD, in SCL 2007B4. The same input always gives the same bytes.

    `earlier` is the root of the file that this one replaces, whose unchanged blocks keep their confRev.
    """
    layout = Layout(station)
    ieds, placed = _plan(station, layout)
    root = new_root()
    add(root, "Header", id=station.name, version=FORMAT_VERSION, revision="1", toolID=f"{PRODUCT} {RELEASE}")
    write_substation(root, station, layout, placed, ieds)
    subnetwork = add(add(root, "Communication"), "SubNetwork", name="StationBus", type="8-MMS")
    templates = Templates()
    for ied in ieds:
        write_connection(subnetwork, ied)
        write_ied(root, ied, ieds, templates)
    templates.write(root)
    number_blocks(root, station, earlier)
    return compact(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True))
