"""What the control blocks of a written file carry: their members, with the type and the meaning of each.

Everything is read from the XML, so a file of an earlier release is judged exactly as a new one is. Descriptions and
settings play no part, since a subscriber reads a message in the same way whatever they are.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ied.scl.reader.elements import Element, below, children, first, get, node_name, tag, text
from ied.scl.writer.merging_unit import LIGHT_EDITION_CHANNELS

RELAY = "TransformerRelay"
"""The type of our relays' IED elements."""

_CONTROLS = ("GSEControl", "SampledValueControl", "ReportControl")
_EQUIPMENT = ("Bay", "ConductingEquipment", "PowerTransformer", "TransformerWinding")
_MAX_TYPE_DEPTH = 8
"""Ours nest four deep. A type that contains itself, in a file that someone edited, ends here."""

NodeKey = tuple[str, str, str]
"""The names of an IED, a logical device in it and a logical node in that."""


class Block(NamedTuple):
    reference: str
    """The block's reference, such as `T1PROT/LLN0.gcbTrip`."""
    element: Element
    members: list[str]
    """A line for each member, which differs if its name, type or meaning does."""
    is_light_edition: bool
    """Whether it is a stream with the data set of 9-2LE."""


class Contents:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._types = {get(each, "id"): each for each in below(root, "DataTypeTemplates/*")}
        self._nodes: dict[NodeKey, Element] = {}
        self._relays = {get(ied, "name") for ied in children(root, "IED") if get(ied, "type") == RELAY}
        self._equipment: dict[NodeKey, str] = {}
        self._fed: dict[NodeKey, list[tuple[str, str]]] = defaultdict(list)
        """By sensor, each winding and quantity that it feeds."""
        for ied, device in self._devices():
            for ln in children(device, "LN0", "LN"):
                self._nodes[ied, get(device, "inst"), node_name(ln, "inst")] = ln
                for ext_ref in below(ln, "Inputs/ExtRef[@serviceType='SMV']"):
                    quantity = get(ext_ref, "intAddr")[:2]  # Ia to Vn, less the index and sign that may follow
                    self._fed[_named(ext_ref)].append((f"{ied}.{get(ln, 'prefix')}", quantity))
        for lnode in below(root, "Substation//LNode"):
            owners = (get(each, "name") for each in lnode.iterancestors() if tag(each) in _EQUIPMENT)
            self._equipment[_named(lnode)] = " in ".join(owners)

    def blocks(self) -> Iterator[Block]:
        """The GOOSE, SV and report blocks of each LLN0, which is where we write them."""
        for ied, device in self._devices():
            domain = get(device, "ldName", ied + get(device, "inst"))
            data_sets = {get(each, "name"): each for each in below(device, "LN0/DataSet")}
            for control in below(device, "LN0/*"):
                if tag(control) in _CONTROLS and (data_set := data_sets.get(get(control, "datSet"))) is not None:
                    yield self._block(f"{domain}/LLN0.{get(control, 'name')}", control, ied, data_set)

    def _devices(self) -> Iterator[tuple[str, Element]]:
        for ied in children(self._root, "IED"):
            for device in below(ied, "AccessPoint/Server/LDevice"):
                yield get(ied, "name"), device

    def _block(self, reference: str, control: Element, ied: str, data_set: Element) -> Block:
        members = [((ied, get(each, "ldInst"), node_name(each)), each) for each in children(data_set, "FCDA")]
        nodes = list(dict.fromkeys(node for node, _ in members))
        is_light_edition = tag(control) == "SampledValueControl" and self._is_light_edition(nodes)
        meanings = {node: "" if is_light_edition else self._meaning(node) for node in nodes}
        lines = [f"{self._member(node, fcda)} {meanings[node]}" for node, fcda in members]
        return Block(reference, control, lines, is_light_edition)

    def _is_light_edition(self, sensors: list[NodeKey]) -> bool:
        """Whether a stream has eight channels, each unused or used for what 9-2LE puts there."""
        return len(sensors) == len(LIGHT_EDITION_CHANNELS) and all(
            quantity == usual
            for sensor, usual in zip(sensors, LIGHT_EDITION_CHANNELS, strict=True)
            for _, quantity in self._fed[sensor]
        )

    def _member(self, node: NodeKey, fcda: Element) -> str:
        _, device, name = node
        path = [*get(fcda, "doName").split("."), *filter(None, get(fcda, "daName").split("."))]
        ln = self._nodes.get(node)
        fc = get(fcda, "fc")
        leaves = [] if ln is None else self._leaves(get(ln, "lnType"), path, fc, _MAX_TYPE_DEPTH)
        return f"{device}/{name}[{fc}] {','.join(leaves)}"

    def _leaves(self, type_id: str, path: list[str], fc: str, depth: int) -> Iterator[str]:
        """The basic attributes of a type that lie along `path` and have that functional constraint."""
        if not depth or type_id not in self._types:
            return
        for part in children(self._types[type_id], "DO", "SDO", "DA", "BDA"):
            name = get(part, "name")
            if (path and name != path[0]) or get(part, "fc", fc) != fc:
                continue
            if (btype := get(part, "bType", "Struct")) == "Struct":
                yield from (f"{name}.{leaf}" for leaf in self._leaves(get(part, "type"), path[1:], fc, depth - 1))
            else:
                yield f"{name}:{btype}"

    def _meaning(self, node: NodeKey) -> str:
        """The equipment, control block, winding or quantity that a node stands for.

        Its name does not settle that, since instance numbers move and prefixes are cut short.
        """
        ln = self._nodes.get(node)
        if ln is None:
            return ""
        # A relay's prefixes name its windings in full, and its ICD, which has no diagram, must get the same numbers.
        equipment = "" if node[0] in self._relays else self._equipment.get(node, "")
        supervised = text(first(ln, "DOI/DAI[@name='setSrcRef']/Val"))
        measured = [node_name(each) for each in below(ln, "Inputs/ExtRef[@intAddr='winding']")]
        fed = [f"{winding}.{quantity}" for winding, quantity in sorted(self._fed[node])]
        return " ".join([equipment, supervised, *measured, *fed])


def _named(element: Element) -> NodeKey:
    return get(element, "iedName"), get(element, "ldInst"), node_name(element)
