"""A planned IED as XML: its IED element, and its place under Communication."""

from ied.scl.reader.elements import Element
from ied.scl.writer.addresses import SUBNET_MASK
from ied.scl.writer.markup import add, naming
from ied.scl.writer.nodes import PRODUCT, RELEASE
from ied.scl.writer.plan import Device, GooseBlock, Ied, Node, Point, Publication, Ref, Report, StreamBlock, Wire
from ied.scl.writer.services import write_services
from ied.scl.writer.templates import Templates

ACCESS_POINT = "AP1"
_EXTENSIONS = "transformer-ied:2026A"
"""The name space of the data objects that IEC 61850-7-4 does not define."""
_REPORT_FIELDS = ("seqNum", "timeStamp", "dataSet", "reasonCode", "dataRef", "configRef")
_OSI = {"OSI-TSEL": "0001", "OSI-SSEL": "0001", "OSI-PSEL": "00000001"}


def write_connection(subnetwork: Element, ied: Ied) -> Element:
    connection = add(subnetwork, "ConnectedAP", iedName=ied.name, apName=ACCESS_POINT)
    write_address(connection, ied, ied.ip, SUBNET_MASK)
    blocks = [block for device in ied.devices for block in device.publications]
    for block in sorted(blocks, key=lambda each: isinstance(each, StreamBlock)):
        entry = add(
            connection, "GSE" if isinstance(block, GooseBlock) else "SMV", ldInst=block.device, cbName=block.name
        )
        to = block.address
        vlan = {"VLAN-ID": f"{to.vlan:03X}", "VLAN-PRIORITY": str(to.priority)}
        _address(entry, {"MAC-Address": to.mac, "APPID": f"{to.appid:04X}"} | vlan)
        if isinstance(block, GooseBlock):
            add(entry, "MinTime", block.min_ms, unit="s", multiplier="m")
            add(entry, "MaxTime", block.max_ms, unit="s", multiplier="m")
    return connection


def write_address(connection: Element, ied: Ied, ip: str, mask: str) -> Element:
    return _address(connection, {"IP": ip, "IP-SUBNET": mask} | (_OSI if ied.serves_clients else {}))


def _address(parent: Element, parameters: dict[str, str]) -> Element:
    address = add(parent, "Address")
    for name, value in parameters.items():
        add(address, "P", value, type=name)
    return address


def write_ied(root: Element, ied: Ied, station: list[Ied], templates: Templates) -> None:
    """Write an IED element. `station` is every IED of the file, among which a control block's subscribers are found."""
    edition = {"originalSclVersion": "2007", "originalSclRevision": "B", "originalSclRelease": "4"}
    element = add(
        root, "IED", name=ied.name, desc=ied.doc, type=ied.kind, manufacturer=PRODUCT, configVersion=RELEASE, **edition
    )
    write_services(element, ied)
    server = add(add(element, "AccessPoint", name=ACCESS_POINT), "Server")
    add(server, "Authentication")
    for device in ied.devices:
        parent = add(server, "LDevice", inst=device.inst, ldName=device.ld_name, desc=device.doc)
        for node in device.nodes:
            is_first = node is device.nodes[0]
            name = {"prefix": node.prefix or None, "lnClass": node.ln_class, "inst": node.inst}
            ln = add(parent, "LN0" if is_first else "LN", **name, lnType=templates.node_type(node), desc=node.doc)
            if is_first:
                write_client_blocks(ln, device)
            write_contents(ln, node)
            if is_first:
                _device_blocks(ln, device, station)


def _target(ref: Ref) -> dict[str, str | None]:
    return naming(ref.node) | {"doName": ref.data_object or None, "daName": ref.attribute or None}


def _pinned(block: Publication | Report) -> int | str:
    """A block's pinned confRev. Otherwise empty, until `number_blocks` has the whole file to look at."""
    return "" if block.conf_rev is None else block.conf_rev


def write_client_blocks(ln: Element, device: Device) -> None:
    for data_set in device.data_sets:
        element = add(ln, "DataSet", name=data_set.name, desc=data_set.doc)
        for member in data_set.members:
            add(element, "FCDA", **_target(member), fc=data_set.fc_of(member))
    for report in device.reports:
        options = {"buffered": report.buffered, "bufTime": 0, "intgPd": 0, "indexed": True}
        element = add(
            ln, "ReportControl", name=report.name, datSet=report.data_set.name, **options, confRev=_pinned(report)
        )
        add(element, "TrgOps", dchg=True, qchg=True, period=True, gi=True)
        add(
            element,
            "OptFields",
            **dict.fromkeys(_REPORT_FIELDS, True),
            entryID=report.buffered,
            bufOvfl=report.buffered,
        )
        add(element, "RptEnabled", max=report.instances)
    for log in device.logs:
        element = add(ln, "LogControl", name=log.control_name, datSet=log.data_set.name, logName=log.name, logEna=True)
        add(element, "TrgOps", dchg=True, qchg=True, gi=False)


def write_contents(ln: Element, node: Node) -> None:
    for point in node.points.values():
        _instance(ln, point, {"dataNs": _EXTENSIONS} if point.is_extension else {})
    if node.wires:
        inputs = add(ln, "Inputs")
        for wire in node.wires:
            _ext_ref(inputs, wire)


def _instance(ln: Element, point: Point, more: dict[str, str]) -> None:
    parents = {"": add(ln, "DOI", name=point.name, desc=point.doc or None)}

    def parent(path: str) -> Element:
        if path not in parents:
            above, _, name = path.rpartition(".")
            parents[path] = add(parent(above), "SDI", name=name)
        return parents[path]

    for path, value in (point.values | more).items():
        above, _, name = path.rpartition(".")
        element = add(parent(above), "DAI", name=name, valKind="RO" if path in point.read_only else None)
        if isinstance(value, list):
            for group, each in enumerate(value, 1):
                add(element, "Val", each, sGroup=group)
        else:
            add(element, "Val", value)


def _ext_ref(inputs: Element, wire: Wire) -> None:
    source = wire.source
    attributes = _target(wire.source)
    if wire.via:
        service = "GOOSE" if isinstance(wire.via, GooseBlock) else "SMV"
        attributes |= {"serviceType": service, "srcLDInst": wire.via.device, "srcLNClass": "LLN0"}
        attributes |= {"srcCBName": wire.via.name, "pServT": service}
    if wire.expects:
        # System tools refuse a binding that contradicts these, and many inputs take more than they suggest.
        ln_class, data_object, attribute = wire.expects.split(".", 2)
        if ln_class == source.node.ln_class:
            attributes["pLN"] = ln_class
        if (data_object, attribute) == (source.data_object, source.attribute):
            attributes |= {"pDO": data_object, "pDA": attribute}
    add(inputs, "ExtRef", intAddr=wire.address, iedName=source.node.ied, **attributes, desc=wire.doc)


def _device_blocks(ln: Element, device: Device, station: list[Ied]) -> None:
    for log in device.logs:
        add(ln, "Log", name=log.name)
    for block in sorted(device.publications, key=lambda each: isinstance(each, StreamBlock)):
        common = {"name": block.name, "datSet": block.data_set.name, "confRev": _pinned(block)}
        if isinstance(block, StreamBlock):
            mode = "SmpPerPeriod" if block.per_cycle else "SmpPerSec"
            rate = {"smpRate": block.rate, "smpMod": mode, "nofASDU": block.samples_per_frame}
            element = add(ln, "SampledValueControl", **common, smvID=block.identifier, multicast=True, **rate)
            _subscribers(element, block, station)
            add(element, "SmvOpts", sampleSynchronized=True)
        else:
            _subscribers(add(ln, "GSEControl", **common, type="GOOSE", appID=block.identifier), block, station)
    if device.setting_groups > 1:
        add(ln, "SettingControl", numOfSGs=device.setting_groups, actSG=1)


def _subscribers(control: Element, block: Publication, station: list[Ied]) -> None:
    for ied in station:
        for device in ied.devices:
            if any(wire.via is block for node in device.nodes for wire in node.wires):
                add(control, "IEDName", ied.name, apRef=ACCESS_POINT, ldInst=device.inst, lnClass="LLN0")
