"""One relay for a system configuration tool, which does the binding: an ICD or an IID."""

from collections.abc import Iterator
from typing import NamedTuple

from lxml import etree

from ied.models.data.declaration import BLOCK_INPUT, Declaration, Feed, Input
from ied.models.errors import InputError
from ied.models.monitoring.supervision import GOOSE_SUPERVISION, STREAM_SUPERVISION
from ied.scl.reader.elements import Element
from ied.scl.reader.inputs import split_address, split_assumption
from ied.scl.station.description import Station
from ied.scl.writer.ied_section import write_connection, write_ied
from ied.scl.writer.markup import NAMESPACE, add
from ied.scl.writer.nodes import PRODUCT, RELEASE, declared_node
from ied.scl.writer.plan import Device, Ied, Node, Point
from ied.scl.writer.revisions import number_blocks
from ied.scl.writer.scd import FORMAT_VERSION, plan_station
from ied.scl.writer.templates import Templates

TEMPLATE = "TEMPLATE"
_THIS_IED = "@"
_UNITS = 4
"""Regulators have inputs for at least this many parallel units, their own among them."""
_SPARE_STREAMS = 2
_SPARE_SUBSCRIPTIONS = 8
_CONTACT = "GGIO.Ind.stVal"
_TRIP = "PTRC.Tr.general"
_EXTRA = {
    ("PTRC", "operate"): (_TRIP, _TRIP, _CONTACT, _CONTACT),
    ("CSWI", "trip"): (_TRIP,),
    ("XCBR", "trip"): (_TRIP,),
    ("RDRE", "trigger"): (_TRIP,),
    ("RDRE", "binary"): (_CONTACT,) * 4,
}
"""What other IEDs may add to inputs that are wired inside the relay too."""


class OpenInput(NamedTuple):
    address: str
    spec: Input
    expects: str


def write_icd(
    station: Station, name: str | None = None, *, as_template: bool = True, earlier: Element | None = None
) -> bytes:
    """The relay of the transformer `name`. An IID differs from a template only in keeping that name."""
    ied = _relay(station, name)
    if as_template:
        for block in (block for device in ied.devices for block in device.publications):
            block.identifier = TEMPLATE + block.identifier.removeprefix(ied.name)
        ied.name = TEMPLATE
    _free_supervision(ied.devices[0], STREAM_SUPERVISION, "SvCBRef", _SPARE_STREAMS)
    _free_supervision(ied.devices[0], GOOSE_SUPERVISION, "GoCBRef", _SPARE_SUBSCRIPTIONS)
    nodes = list(ied.nodes.values())
    opened = [list(_open_inputs(node)) for node in nodes]
    for node in nodes:
        node.ied = _THIS_IED
        node.wires = [wire for wire in node.wires if not wire.via]

    edition = {"version": "2007", "revision": "B", "release": "4"}
    root = etree.Element(f"{{{NAMESPACE}}}SCL", edition, nsmap={None: NAMESPACE})  # type: ignore[dict-item]
    add(root, "Header", id=ied.name, version=FORMAT_VERSION, revision="1", toolID=f"{PRODUCT} {RELEASE}")
    write_connection(add(add(root, "Communication"), "SubNetwork", name="StationBus", type="8-MMS"), ied)
    templates = Templates()
    write_ied(root, ied, [ied], templates)
    for ln, node, inputs in zip(list(root.iter("{*}LN0", "{*}LN")), nodes, opened, strict=True):
        _write_open_inputs(ln, inputs)
        _allow_import(ln, node)
    templates.write(root)
    number_blocks(root, station, earlier)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _relay(station: Station, name: str | None) -> Ied:
    names = [each.name for each in station.transformers]
    if name is None and len(names) == 1:
        name = names[0]
    if name not in names:
        cause = "an ICD or IID holds one relay" if name is None else f"there is no transformer {name}"
        raise InputError(f"{cause}; name one with --ied: {', '.join(names)}")
    return next(ied for ied in plan_station(station) if ied.name == name)


def _free_supervision(device: Device, declaration: Declaration, link: str, spares: int) -> None:
    """Add spare LSVS or LGOS nodes. A node that names no control block takes one of those that get bound."""
    status = next(each for each in device.data_sets if each.name == "dsStatus")
    for _ in range(spares):
        status.members.append(declared_node(device, declaration).ref("St"))
    for node in device.of_class(declaration.ln_class):
        node.doc = node.points["NamPlt"].values["d"] = declaration.title
        node.add(Point(link, "ORG", "The supervised control block", {"setSrcRef": ""}))


def _open_inputs(node: Node) -> Iterator[OpenInput]:
    """The inputs that the station binds to other IEDs, and those that it could have."""
    declaration = node.declaration
    if declaration is None:
        return
    specs = [(each.spec, each.many) for each in declaration.inputs if each.spec.feed in (Feed.SAMPLES, Feed.SIGNAL)]
    if declaration.fast and not declaration.provides:
        specs.append((BLOCK_INPUT, False))
    for spec, many in specs:
        parts = [(wire, *split_address(split_assumption(wire.address)[0])) for wire in node.wires]
        wired = [(wire, index or 0) for wire, name, index, _ in parts if name == spec.name]
        taken = {index for _, index in wired}
        yield from (OpenInput(wire.address, spec, spec.expects) for wire, _ in wired if wire.via)
        if extra := _EXTRA.get((node.ln_class, spec.name)):
            for index, expects in enumerate(extra, max(taken, default=0) + 1):
                yield OpenInput(f"{spec.name}:{index}", spec, expects)
        elif many and not declaration.fast:
            indices = _indices(node, spec.name, is_wired=bool(wired))
            yield from (OpenInput(f"{spec.name}:{index}", spec, spec.expects) for index in sorted(indices - taken))
        elif not wired:
            yield OpenInput(spec.name, spec, spec.expects)


def _indices(node: Node, name: str, is_wired: bool) -> set[int]:
    """The indices that an input offers.

    A regulator's inputs from peers and topology controllers are numbered by unit.
    """
    if node.ln_class == "ATCC" and name.startswith(("peer", "remote", "group", "state")):
        unit = node.points["UnitNum"]
        own = unit.values[unit.principal]
        others = set(range(1, _UNITS + 1))
        if name.startswith(("group", "state")):
            return others | {own}
        return others - {own}
    return set() if is_wired else {1, 2}


def _write_open_inputs(ln: Element, opened: list[OpenInput]) -> None:
    if not opened:
        return
    inputs = ln.find("{*}Inputs")
    if inputs is None:
        inputs = add(ln, "Inputs")
        ln.findall("{*}DOI")[-1].addnext(inputs)
    for address, spec, expects in opened:
        wanted = dict(zip(("pLN", "pDO", "pDA"), expects.split(".", 2), strict=True))
        service = "SMV" if spec.feed is Feed.SAMPLES else "GOOSE"
        add(inputs, "ExtRef", intAddr=address, desc=spec.doc, pServT=service, **wanted)


def _allow_import(ln: Element, node: Node) -> None:
    """Mark settings and references with valImport.

    Without valImport, a tool may not change a setting or say what a node supervises.
    """
    for instance in ln.iterfind("{*}DOI"):
        point = node.points[instance.get("name", "")]
        if point.setting or point.cdc == "ORG":
            path = "{*}SDI[@name='setMag']/{*}DAI" if point.cdc == "ASG" else "{*}DAI"
            for value in instance.iterfind(path):
                if value.get("name") in ("f", "setVal", "setSrcRef"):
                    value.set("valImport", "true")
