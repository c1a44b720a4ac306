"""The DataTypeTemplates section. Equal types are written once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

from ied.scl.reader.elements import Element
from ied.scl.writer.classes import EnumType, Member, ObjectType, Struct, object_type
from ied.scl.writer.markup import add
from ied.scl.writer.plan import Node

_PREFIX = "TIED"
"""The prefix of type ids, which keeps ours apart from other makers' when files are merged."""


@dataclass(frozen=True)
class NodeType:
    name: str
    members: tuple[Member, ...]


Type = NodeType | ObjectType | Struct | EnumType


class Templates:
    def __init__(self, taken_ids: Iterable[str] = ()) -> None:
        taken = {each.partition("_")[0] for each in taken_ids}
        prefixes = (f"{_PREFIX}{number if number > 1 else ''}" for number in count(1))
        self._prefix = next(f"{each}_" for each in prefixes if each not in taken)
        self._ids: dict[Type, str] = {}
        self._counts: Counter[str] = Counter()

    def node_type(self, node: Node) -> str:
        members = (Member(each.name, object_type(each)) for each in node.points.values())
        return self._id(NodeType(node.ln_class, tuple(members)), node.ln_class)

    def _id(self, kind: Type, name: str) -> str:
        if kind not in self._ids:
            self._counts[name] += 1
            self._ids[kind] = self._prefix + (name if self._counts[name] == 1 else f"{name}_{self._counts[name]}")
            for member in () if isinstance(kind, EnumType) else kind.members:
                if isinstance(member.type, ObjectType):
                    self._id(member.type, f"{member.type.name}_{member.name}")
                elif not isinstance(member.type, str):
                    self._id(member.type, member.type.name)
        return self._ids[kind]

    def write(self, root: Element) -> None:
        section = add(root, "DataTypeTemplates")
        order = (NodeType, ObjectType, Struct, EnumType)
        for kind, type_id in sorted(self._ids.items(), key=lambda item: (order.index(type(item[0])), item[1])):
            if isinstance(kind, EnumType):
                element = add(section, "EnumType", id=type_id)
                for ordinal, literal in kind.literals:
                    add(element, "EnumVal", literal, ord=ordinal)
            elif isinstance(kind, NodeType):
                self._members(add(section, "LNodeType", id=type_id, lnClass=kind.name), kind, "DO")
            elif isinstance(kind, Struct):
                element = add(section, "DAType", id=type_id)
                self._members(element, kind, "BDA")
                if kind.members[0].name == "ctlVal":
                    add(element, "ProtNs", "IEC 61850-8-1:2003", type="8-MMS")
            else:
                self._members(add(section, "DOType", id=type_id, cdc=kind.name), kind, "DA")

    def _members(self, parent: Element, owner: NodeType | ObjectType | Struct, tag: str) -> None:
        for member in owner.members:
            kind = member.type
            type_id = None if isinstance(kind, str) else self._ids[kind]
            if isinstance(kind, ObjectType):
                add(parent, "DO" if tag == "DO" else "SDO", name=member.name, type=type_id)
                continue
            if isinstance(kind, str):
                btype = kind
            elif isinstance(kind, EnumType):
                btype = "Enum"
            else:
                btype = "Struct"
            triggers = dict.fromkeys(member.triggers.split(), True)
            add(parent, tag, name=member.name, fc=member.fc or None, bType=btype, type=type_id, **triggers)
