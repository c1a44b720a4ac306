"""The inventory of an SCL file.

Values come from the data model. Everything else comes from the XML, because the model leaves out what an IED cannot
use, such as a subscription to an IED that the file lacks, and a change to that is still a change.
"""

import re
from collections import defaultdict

from ied.engineering.comparison.inventory import Carried, Inventory, Key
from ied.engineering.setting_files.leaves import is_mode, name_of, written_groups
from ied.models.data.attributes import Attribute
from ied.models.data.tree import IedModel
from ied.scl.reader.document import Document
from ied.scl.reader.elements import Element, below, children, get, node_name, tag, text
from ied.scl.reader.server import spelling

_BLOCKS = ("GSEControl", "SampledValueControl", "ReportControl", "LogControl", "SettingControl")
_WITH_CONF_REV = ("GSEControl", "SampledValueControl", "ReportControl")
_NOT_COMPARED = ("name", "desc", "actSG")
"""A block's name is its reference, and actSG is compared as the active group."""
_OFF = dict.fromkeys(("dchg", "qchg", "dupd", "period"), False)
_DEFAULTS: dict[str, dict[str, object]] = {
    "GSEControl": {"type": "GOOSE", "fixedOffs": False, "securityEnable": "None"},
    "SampledValueControl": {"multicast": True, "smpMod": "SmpPerPeriod", "securityEnable": "None"},
    "ReportControl": {"buffered": False, "bufTime": 0, "intgPd": 0, "indexed": True},
    "LogControl": {"intgPd": 0, "bufTime": 0, "logEna": True, "reasonCode": True, "lnClass": "LLN0"},
    "SettingControl": {},
    "TrgOps": _OFF | {"gi": True},
    "OptFields": {
        **dict.fromkeys(("seqNum", "timeStamp", "dataSet", "reasonCode", "dataRef", "entryID", "configRef"), False),
        "bufOvfl": True,
    },
    "SmvOpts": {
        **dict.fromkeys(("refreshTime", "sampleRate", "dataSet", "security", "synchSourceId"), False),
        "sampleSynchronized": True,
    },
    "RptEnabled": {"max": 1},
}
"""What an attribute means when it is left out, so that a tool which spells it out changes nothing."""
_OPTIONS_OF = {
    "ReportControl": ("TrgOps", "OptFields", "RptEnabled"),
    "LogControl": ("TrgOps",),
    "SampledValueControl": ("SmvOpts",),
}
_NUMBERS = ("confRev", "bufTime", "intgPd", "smpRate", "nofASDU", "max", "numOfSGs", "resvTms")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_HEX_DIGITS = {"APPID": 4, "VLAN-ID": 3, "VLAN-PRIORITY": 1}
_UNTAGGED = {"VLAN-ID": "000", "VLAN-PRIORITY": "4"}


def scl_inventory(document: Document, ied_names: list[str]) -> Inventory:
    inventory = Inventory()
    elements = {get(ied, "name"): ied for ied in reversed(list(children(document.root, "IED")))}
    connections = defaultdict(list)
    for connection in below(document.root, "Communication/SubNetwork/ConnectedAP"):
        connections[get(connection, "iedName")].append(connection)
    for name in ied_names:
        model = document.model(name) if name in document.served else None
        ied = _Ied(inventory, elements[name], model)
        for leaf in model.attributes.values() if model else ():
            if leaf.unreadable:  # or two such values would pass for equal
                inventory.add("error", f"{leaf.reference}: {leaf.unreadable}", parent=Key("IED", name))
        for connection in connections[name]:
            ied.add_addresses(connection)
    for problem in document.problems:
        if problem.severity == "error" and problem.ied in ied_names:
            inventory.add("error", problem.message, parent=Key("IED", problem.ied))
    return inventory


class _Ied:
    """Adds one IED to an inventory."""

    def __init__(self, inventory: Inventory, element: Element, model: IedModel | None) -> None:
        self._inventory = inventory
        self._model = model
        self._name = get(element, "name")
        self._key = inventory.add("IED", self._name)
        devices = list(below(element, "AccessPoint/Server/LDevice"))
        self._domains = {get(each, "inst"): get(each, "ldName", self._name + get(each, "inst")) for each in devices}
        controls = {device.name: device.setting_control for device in model.devices} if model else {}
        for device in devices:
            domain = self._domains[get(device, "inst")]
            key = inventory.add("logical device", domain, parent=self._key)
            if control := controls.get(domain):
                inventory.add("active group", domain, control.active, key)
            for ln in children(device, "LN0", "LN"):
                self._add_node(ln, f"{domain}/{node_name(ln, 'inst')}", key)
        for ln in below(element, "AccessPoint/LN"):
            self._add_node(ln, f"{self._name}/{node_name(ln, 'inst')}", self._key)

    def _add_node(self, ln: Element, reference: str, parent: Key) -> None:
        inventory = self._inventory
        key = inventory.add("node", reference, parent=parent)
        layouts: dict[str, list[str]] = defaultdict(list)
        for data_set in children(ln, "DataSet"):
            members = [self._member(fcda) for fcda in children(data_set, "FCDA", "FCCB")]
            inventory.add("data set", f"{reference}.{get(data_set, 'name')}", members, key)
            layouts[get(data_set, "name")] += members
        if self._model and (node := self._model.nodes.get(reference)):
            for leaf in filter(_is_compared, node.leaves()):
                value = written_groups(leaf) if leaf.configured else None
                inventory.add("setting", name_of(self._model, leaf), value, key)
            for built in node.data_sets:
                layouts[built.name] += [f"{leaf.reference}:{leaf.btype}" for leaf in built.leaves()]
        for block in children(ln, *_BLOCKS):
            name = f"{reference}.{get(block, 'name', 'SGCB')}"
            properties = _properties(block)
            inventory.add("control block", name, properties, key)
            if tag(block) in _WITH_CONF_REV and (sent := get(block, "datSet")) in layouts:
                inventory.carried[name] = Carried(f"{reference}.{sent}", layouts[sent], properties.get("confRev"))
        for name, sources in _subscriptions(ln).items():
            inventory.add("subscription", f"{reference} {name}".strip(), sorted(sources), key)

    def _member(self, fcda: Element) -> str:
        inst = get(fcda, "ldInst")
        target = self._domains.get(inst, inst) + spelling(fcda).removeprefix(inst)
        index = f"({get(fcda, 'ix')})" if get(fcda, "ix") and "(" not in target else ""
        return f"{target}{index} [{get(fcda, 'fc')}]"

    def add_addresses(self, connection: Element) -> None:
        point = f"{self._name}/{get(connection, 'apName')}"
        subnetwork = connection.getparent()
        assert subnetwork is not None
        own = {"SubNetwork": get(subnetwork, "name"), **_address(connection)}
        self._inventory.add("address", point, own, self._key)
        for entry in children(connection, "GSE", "SMV"):
            inst = get(entry, "ldInst")
            block = f"{self._domains.get(inst, inst)}/LLN0.{get(entry, 'cbName')}"
            times = {tag(each): _number(text(each)) for each in children(entry, "MinTime", "MaxTime")}
            name = f"{block} on {point}" if Key("address", block) in self._inventory.items else block
            self._inventory.add("address", name, _UNTAGGED | _address(entry) | times, self._key)


def _is_compared(leaf: Attribute) -> bool:
    """Settings, and whatever else the file configures but descriptions. Beh only follows Mod."""
    if leaf.fc in ("SP", "SG"):
        return True
    return leaf.configured and (leaf.fc == "CF" or is_mode(leaf) or (leaf.fc == "ST" and ".Beh." not in leaf.reference))


def _properties(block: Element) -> dict[str, object]:
    """A control block's attributes and options, and who receives it."""
    properties = _attributes(block, tag(block))
    for kind in _OPTIONS_OF.get(tag(block), ()):
        options = _attributes(next(children(block, kind), None), kind)
        properties |= {f"{kind}.{name}": value for name, value in options.items()}
    receivers = {
        "IEDName": [_receiver(text(each), each) for each in children(block, "IEDName")],
        "ClientLN": [_receiver(get(each, "iedName"), each) for each in below(block, "RptEnabled/ClientLN")],
    }
    receivers["IEDName"].sort()  # the order of ClientLN matters, since it deals out the instances
    return properties | {name: listed for name, listed in receivers.items() if listed}


def _attributes(element: Element | None, kind: str) -> dict[str, object]:
    found = dict(_DEFAULTS[kind])
    for name in map(str, () if element is None else element.attrib):
        if element is None or name in _NOT_COMPARED or name.startswith("{") or not (written := get(element, name)):
            continue
        if isinstance(_DEFAULTS[kind].get(name), bool):
            found[name] = _BOOLEANS.get(written.lower(), written)
        else:
            found[name] = _number(written) if name in _NUMBERS else written
    return found


def _receiver(ied: str, element: Element) -> str:
    return f"{ied} {spelling(element)}".strip(" /")


def _number(written: str) -> int | float | str:
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", written):
        return written
    number = float(written)
    return int(number) if number.is_integer() else number


def _address(parent: Element) -> dict[str, str]:
    """The parameters of an Address, each in one spelling."""
    found = {}
    for parameter in below(parent, "Address/P"):
        name = get(parameter, "type").upper()
        written = text(parameter)
        if name in _HEX_DIGITS and re.fullmatch("(0[xX])?[0-9A-Fa-f]{1,8}", written):
            written = f"{int(written, 16):0{_HEX_DIGITS[name]}X}"
        elif name == "MAC-ADDRESS":
            written = "-".join(re.findall("..?", re.sub("[-:]", "", written.upper())))
        if written:
            found["MAC-Address" if name == "MAC-ADDRESS" else name] = written
    return found


def _subscriptions(ln: Element) -> dict[str, list[str]]:
    """The sources of a node's inputs, by intAddr. An input that waits to be bound has none."""
    found = defaultdict(list)
    for ext_ref in below(ln, "Inputs/ExtRef"):
        if ied := get(ext_ref, "iedName"):
            block = "/".join(filter(None, (get(ext_ref, "srcLDInst"), get(ext_ref, "srcCBName"))))
            service = f"{get(ext_ref, 'serviceType')} {block}".strip()
            found[get(ext_ref, "intAddr")].append(_receiver(ied, ext_ref) + (f" by {service}" if service else ""))
    return found
