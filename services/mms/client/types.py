"""A logical node's data tree, made from the MMS types that a server declares.

MMS lists a node's data once for each functional constraint, and does not say which structures are data objects, nor
what a bit string means. The names that IEC 61850-7-3 gives them tell.
"""

from dataclasses import dataclass, field

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.basic_types import OCTET_SIZES, STRING_SIZES
from ied.services.mms.client.data import Kind
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.library import Pointer, lib, text

Item = DataObject | Attribute

MAX_NODE_ITEMS = 200_000
"""Attributes and array elements in one node. A few octets can declare an array of billions."""
_LAST_CHOICES = ("CO", "SE")
"""A name that also occurs under another constraint means that one."""
_PLAIN_TYPES = {
    Kind.BOOLEAN: "BOOLEAN",
    Kind.OCTETS: "Octet64",
    Kind.STRING: "Unicode255",
    Kind.UTC_TIME: "Timestamp",
    Kind.BINARY_TIME: "EntryTime",
}
_BITS_BY_NAME = {"Check": "Check", "TrgOps": "TrgOps", "OptFlds": "OptFlds", "q": "Quality", "subQ": "Quality"}
_BITS_BY_SIZE = {2: "Dbpos", 6: "TrgOps", 10: "OptFlds", 13: "Quality", 14: "Quality"}


@dataclass(frozen=True)
class Type:
    name: str
    kind: int
    size: int
    """Bits, characters or elements, by the kind."""
    members: tuple["Type", ...] = ()
    """Of an array, the one type of its elements."""

    @property
    def item_count(self) -> int:
        return 1 + sum(each.item_count for each in self.members) * (self.size if self.kind == Kind.ARRAY else 1)


@dataclass
class Node:
    reference: str
    objects: list[DataObject] = field(default_factory=list)
    """The data objects and control blocks."""
    items: dict[str, Item] = field(default_factory=dict)
    """Everything below the node, by reference."""
    variables: dict[tuple[str, str], Attribute] = field(default_factory=dict)
    """By reference and constraint, what MMS can read in one piece."""
    wholes: dict[str, Attribute] = field(default_factory=dict)
    """By constraint, all that the node has under it. Empty unless the server has declared the order of the parts."""


def copy_type(specification: Pointer) -> Type:
    if not specification:
        raise MmsError("the server declared a type that makes no sense")
    kind = lib.MmsVariableSpecification_getType(specification)
    size = abs(lib.MmsVariableSpecification_getSize(specification))
    members = []
    if kind == Kind.STRUCTURE:
        members = [lib.MmsVariableSpecification_getChildSpecificationByIndex(specification, at) for at in range(size)]
    elif kind == Kind.ARRAY:
        members = [lib.MmsVariableSpecification_getArrayElementSpecification(specification)]
    name = text(lib.MmsVariableSpecification_getName(specification))
    return Type(name, kind, size, tuple(map(copy_type, members)))


def build_node(reference: str, constraints: tuple[Type, ...], *, is_ordered: bool) -> Node:
    """The node whose type has these members, one for each functional constraint."""
    if sum(each.item_count for each in constraints) > MAX_NODE_ITEMS:
        raise MmsError(f"{reference} has more than {MAX_NODE_ITEMS} attributes")
    node = Node(reference)
    views = [
        _variable(node, member, member.name, f"{reference}.{member.name}", constraint.name)
        for constraint in sorted(constraints, key=_precedence)
        for member in constraint.members
    ]
    node.objects = [_data_object(node, alike) for alike in _by_name(views)]
    for fc in (each.name for each in constraints if is_ordered):
        node.wholes[fc] = Attribute(fc, reference, fc, "Struct", children=[view for view in views if view.fc == fc])
    return node


def _precedence(constraint: Type) -> tuple[bool, bool]:
    return constraint.name in _LAST_CHOICES, constraint.name not in ("ST", "MX", "SP", "SG")


def _variable(node: Node, declared: Type, name: str, reference: str, fc: str) -> Attribute:
    variable = node.variables[reference, fc] = Attribute(name, reference, fc, "Struct")
    if declared.kind == Kind.STRUCTURE:
        variable.children = [
            _variable(node, each, each.name, f"{reference}.{each.name}", fc) for each in declared.members
        ]
    elif declared.kind == Kind.ARRAY:
        variable.is_array = True
        variable.children = [
            _variable(node, declared.members[0], f"{name}({index})", f"{reference}({index})", fc)
            for index in range(declared.size)
        ]
    else:
        variable.btype = _basic_type(declared, name)
        variable.value = "" if variable.btype in STRING_SIZES else b"" if variable.btype in OCTET_SIZES else 0
    return variable


def _basic_type(declared: Type, name: str) -> str:
    match declared.kind:
        case Kind.INTEGER:
            return f"INT{next((bits for bits in (8, 16, 32) if declared.size <= bits), 64)}"
        case Kind.UNSIGNED:
            return f"INT{next((bits for bits in (8, 16, 24) if declared.size <= bits), 32)}U"
        case Kind.FLOAT:
            return "FLOAT64" if declared.size > 32 else "FLOAT32"
        case Kind.VISIBLE_STRING:
            return f"VisString{next((size for size in (32, 64, 65, 129) if 0 < declared.size <= size), 255)}"
        case Kind.BITS if name == "ctlVal":
            return "Tcmd"
        case Kind.BITS:
            return _BITS_BY_NAME.get(name) or _BITS_BY_SIZE.get(declared.size, "SvOptFlds")
    return next((btype for kind, btype in _PLAIN_TYPES.items() if kind == declared.kind), "Unknown")


def _by_name(views: list[Attribute]) -> list[list[Attribute]]:
    alike: dict[str, list[Attribute]] = {}
    for view in views:
        alike.setdefault(view.name, []).append(view)
    return list(alike.values())


def _data_object(node: Node, views: list[Attribute]) -> DataObject:
    """One data object from its parts under each constraint."""
    first = views[0]
    data_object = node.items[first.reference] = DataObject(first.name, first.reference, "", is_array=first.is_array)
    for alike in _by_name([child for view in views for child in view.children]):
        if _is_data_object(alike):
            data_object.children.append(_data_object(node, alike))
        else:
            data_object.children.append(alike[0])
            _index(node, alike[0])
    status = node.items.get(f"{first.reference}.stVal")
    if first.name == "Pos" or (isinstance(status, Attribute) and status.btype == "Dbpos"):
        data_object.cdc = "DPC"
    return data_object


def _is_data_object(views: list[Attribute]) -> bool:
    """Only a data object has a quality, or parts under several constraints."""
    first = views[0]
    constraints = {view.fc for view in views}.difference(_LAST_CHOICES)
    has_quality = any(leaf.name == "q" for leaf in first.leaves())
    return bool(first.children) and (has_quality or len(constraints) > 1)


def _index(node: Node, attribute: Attribute) -> None:
    node.items[attribute.reference] = attribute
    for child in attribute.children:
        _index(node, child)
