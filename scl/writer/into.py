"""Adding a station's relays to an SCD that someone else made."""

from os import PathLike

from ied.models.errors import InputError
from ied.scl.reader.document import Document, read_file
from ied.scl.reader.elements import Element, below, children, first, get, tag
from ied.scl.station.description import Station
from ied.scl.station.layout import Layout
from ied.scl.station.loader import load_station
from ied.scl.writer.addresses import Addresses
from ied.scl.writer.fitting import Fitting
from ied.scl.writer.ied_section import write_ied
from ied.scl.writer.joining import Joining, taken_addresses
from ied.scl.writer.markup import EDITION, new_root
from ied.scl.writer.offers import Offers
from ied.scl.writer.plan import Ied
from ied.scl.writer.publishers import Publishers
from ied.scl.writer.revisions import number_blocks, pin_conf_revs
from ied.scl.writer.scd import plan_ieds, write_substation
from ied.scl.writer.splice import Splice
from ied.scl.writer.templates import Templates

_TYPES = ("LNodeType", "DOType", "DAType", "EnumType")


def write_into(
    station_file: str | PathLike[str], scd_file: str | PathLike[str], earlier: Element | None = None
) -> tuple[bytes, list[str]]:
    """The SCD with our IEDs inserted, and warnings. `earlier` is the root of the file that the result replaces."""
    data = read_file(scd_file)
    document = Document.parse(data, scd_file)
    root = document.root
    offers = Offers(document)
    if not offers.streams:
        cause = "the file has no sampled-value stream with an address and a usable data set"
        raise InputError(f"{cause}; add the merging units to it first, and see what `ied check` says", scd_file)
    fitting = Fitting(offers.streams, document.path.name)
    station = load_station(station_file, fitting.fit)
    layout = Layout(station)
    taken = taken_addresses(root)
    addresses = Addresses(station, taken)
    units = {svid: stream.unit for svid, stream in fitting.chosen.items()}
    publishers = Publishers(station, addresses, offers)
    ieds, placed = plan_ieds(station, layout, addresses, units, publishers)
    ieds += publishers.beside(ieds)
    pin_conf_revs(station, ieds)
    _check_names(station, ieds, document, offers)
    _warn(station, root, taken)

    splice = Splice(data, root)
    ours = new_root()
    if placed:  # only controllers and switchgear need the diagram
        splice.after(_substation_place(station, document), write_substation(ours, station, layout, placed, ieds))
    listened_to = [each.subnetwork for each in fitting.chosen.values()] + offers.goose_subnetworks
    joining = Joining(root, station, listened_to)
    templates = Templates(get(each, "id") for each in below(root, "DataTypeTemplates/*"))
    for ied in ieds:
        write_ied(ours, ied, ieds, templates)
        for subnetwork, connection in joining.connect(ied, ours[-1]):
            splice.after(_last(subnetwork, "ConnectedAP"), connection)
    templates.write(ours)
    number_blocks(ours, station, earlier)
    for element in children(ours, "IED"):
        splice.after(_last(root, "IED"), element)
    section = _last(root, "DataTypeTemplates")
    places = {kind: _last(section, *_TYPES[:count]) for count, kind in enumerate(_TYPES, 1)}
    for element in ours[-1]:
        splice.after(places[tag(element)], element)
    return splice.result(), station.warnings


def _last(parent: Element, *tags: str) -> Element:
    return list(children(parent, *tags))[-1]


def _check_names(station: Station, ieds: list[Ied], document: Document, offers: Offers) -> None:
    taken = {name.casefold() for name in (*document.ied_names, *offers.devices)}
    keys = {each.name: ("transformer", index, "name") for index, each in enumerate(station.transformers)}
    for ied in ieds:
        for name in (ied.name, *(device.ld_name or ied.name + device.inst for device in ied.devices)):
            if name.casefold() in taken:
                remedy = "this station needs that name, so rename it"
                if ied.name in keys:
                    remedy = "rename this transformer"
                cause = f"{document.path.name} already has an IED or logical device {name}"
                raise station.error(keys.get(ied.name, ()), f"{cause}; {remedy}, or start from a file without it")


def _warn(station: Station, root: Element, taken: set[int | str]) -> None:
    if any(get(root, name) != value for name, value in EDITION.items()):
        station.warn((), "the SCD is not SCL 2007B4, but what is added is; a tool that validates may refuse the result")
    for index, transformer in enumerate(station.transformers):
        for name, block in transformer.goose:
            if block.appid in taken:
                cause = f"the SCD already uses appid {block.appid:#06x}"
                station.warn(("transformer", index, "goose", name), f"{cause}; some subscribers need it to be unique")


def _substation_place(station: Station, document: Document) -> Element:
    if any(get(each, "name") == station.name for each in children(document.root, "Substation")):
        raise station.error(
            ("name",), f"{document.path.name} already has a substation {station.name}; give another name"
        )
    if first(document.root, "Header") is None:
        raise InputError("the file has no Header, which SCL requires; add one", document.path)
    return _last(document.root, "Header", "Substation")
