"""DataTypeTemplates, resolved once into shapes whose size is known before anything is built."""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ied.models.data.attributes import FIXED_KINDS, NO_TRIGGER, Trigger
from ied.models.errors import InputError
from ied.scl.reader import values
from ied.scl.reader.elements import Element, below, children, flag, get, line, tag, text
from ied.scl.reader.problems import Findings

MAX_DEPTH = 16
MAX_COUNT = 10_000
_NAMES_AN_ITEM = 256

_TRIGGERS = {"dchg": Trigger.DATA_CHANGE, "qchg": Trigger.QUALITY_CHANGE, "dupd": Trigger.DATA_UPDATE}
_BASIC_TYPES = {name.lower(): name for name in (*values.ZEROS, "Struct")}


def triggers(element: Element | None) -> Trigger:
    return Trigger(sum(trigger for name, trigger in _TRIGGERS.items() if flag(element, name)))


def constraint(element: Element) -> str:
    """The fc as the tree has it: SE is the editable side of SG."""
    fc = get(element, "fc").upper()
    return "SG" if fc == "SE" else fc


@dataclass(frozen=True, slots=True)
class Shape:
    """A DO, SDO, DA or BDA, with everything below it. A data object has no `btype`."""

    element: Element
    members: dict[str, Shape]
    count: int | str = 0
    """An array's length, or the name of the sibling that holds it."""
    cdc: str = ""
    btype: str = ""
    fc: str = ""
    triggers: Trigger = NO_TRIGGER
    enum: dict[int, str] | None = None
    vals: list[Element] = field(default_factory=list)
    val_kind: str = ""
    """Empty for `Set`, which is the default, and so lifts no restriction of an enclosing structure."""
    lost: list[tuple[Element, Unusable]] = field(default_factory=list)
    """Members of a data object that cannot be built, and why."""
    size: int = 1
    """The items in one instance, or in one element of an array. What takes as long to build counts as one too."""
    depth: int = 1

    @property
    def total(self) -> int:
        return self.size * (self.count if isinstance(self.count, int) and self.count else 1)


class Unusable(Exception):
    """A type cannot be built, so the attributes or data objects that need it are left out."""

    def __init__(self, element: Element, reason: str) -> None:
        self.element = element
        self.reason = reason


Types = dict[str, Mapping[str, Element]]
"""Type definitions by kind and id."""


class TypeIndex:
    """The types of a file. In Edition 1, several may share an id, each for the IEDs of its `iedType`."""

    def __init__(self, root: Element, findings: Findings) -> None:
        self._first: dict[str, dict[str, Element]] = {}
        self._by_ied_type: dict[tuple[str, str], dict[str, Element]] = {}
        for kind in ("LNodeType", "DOType", "DAType", "EnumType"):
            groups = defaultdict(list)
            for element in below(root, f"DataTypeTemplates/{kind}"):
                groups[get(element, "iedType")].append((get(element, "id"), element))
                self._first.setdefault(kind, {}).setdefault(get(element, "id"), element)
            self._first.setdefault(kind, {}).pop("", None)
            self._by_ied_type |= {(kind, name): findings.unique(each, "the templates") for name, each in groups.items()}

    def of(self, ied_type: str) -> Types:
        """An IED's own types, or else those for any IED, or else the first with that id."""
        return {
            kind: ChainMap(*(self._by_ied_type.get((kind, name), {}) for name in (ied_type, "")), first)
            for kind, first in self._first.items()
        }


class Templates:
    """The DataTypeTemplates of a file.

    Only the types that are asked for are resolved, so a broken one harms only its users.
    """

    def __init__(self, types: Types, file: str, findings: Findings) -> None:
        self._types = types
        self._file = file
        self._findings = findings
        self._members: dict[Element, dict[str, Shape] | Unusable] = {}
        self._enums: dict[Element, dict[int, str]] = {}
        self._lost: dict[Element, list[tuple[Element, Unusable]]] = {}
        self._nodes: dict[Element, dict[str, Shape | Unusable]] = {}
        self._open: list[Element] = []

    def node(self, ln: Element, reference: str) -> dict[str, Shape] | None:
        """The data objects of a node, or None if its type is undefined."""
        name = get(ln, "lnType")
        definition = self._types["LNodeType"].get(name)
        if definition is None:
            self._findings.warn(ln, reference, f'LNodeType "{name}" is not defined; the node\'s data is left out')
            return None
        shapes = {}
        for object_name, shape in self._objects_of(definition).items():
            if isinstance(shape, Unusable):
                self._findings.warn(shape.element, f"{reference}.{object_name}", f"left out, because {shape.reason}")
            else:
                shapes[object_name] = shape
        return shapes

    def node_size(self, ln: Element) -> int:
        """The least that building a node will cost."""
        definition = self._types["LNodeType"].get(get(ln, "lnType"))
        if definition is None:
            return 0
        return sum(shape.total if isinstance(shape, Shape) else 1 for shape in self._objects_of(definition).values())

    def _objects_of(self, definition: Element) -> dict[str, Shape | Unusable]:
        if definition not in self._nodes:
            named = ((get(element, "name"), element) for element in children(definition, "DO"))
            shapes = dict[str, Shape | Unusable]()
            for name, element in self._findings.unique(named, f'LNodeType "{get(definition, "id")}"').items():
                try:
                    shapes[name] = self._shape(element)
                except Unusable as why:
                    shapes[name] = why
            self._nodes[definition] = shapes
        return self._nodes[definition]

    def _shape(self, element: Element) -> Shape:
        written = get(element, "bType")
        btype = "" if tag(element) in ("DO", "SDO") else _BASIC_TYPES.get(written.lower())
        if btype is None:
            raise Unusable(element, f'{get(element, "name")} has the unknown bType "{written}"')
        members = {}
        cdc = ""
        lost = []
        if btype in ("", "Struct"):
            kind = "DAType" if btype else "DOType"
            definition = self._types[kind].get(get(element, "type"))
            if definition is None:
                raise Unusable(element, f'{kind} "{get(element, "type")}" is not defined')
            members = self._members_of(definition)
            cdc = get(definition, "cdc")
            lost = self._lost.get(definition, [])
        if tag(element) == "DA" and not constraint(element):
            raise Unusable(element, f"{get(element, 'name')} has no fc")
        depth = 1 + max((member.depth for member in members.values()), default=0)
        if depth > MAX_DEPTH:
            raise self._too_deep(element)
        enum = self._enum(element) if btype == "Enum" else None
        vals = list(children(element, "Val"))
        own_size = max(len(vals), 1) + len(lost) + len(enum or ()) // _NAMES_AN_ITEM
        return Shape(
            element,
            members,
            count=self._count(element),
            cdc=cdc,
            btype=btype,
            fc=constraint(element),
            triggers=triggers(element),
            enum=enum,
            vals=vals,
            val_kind=get(element, "valKind") if get(element, "valKind") in FIXED_KINDS else "",
            lost=lost,
            size=own_size + sum(member.total for member in members.values()),
            depth=depth,
        )

    def _members_of(self, definition: Element) -> dict[str, Shape]:
        if definition not in self._members:
            if definition in self._open:
                message = f'{tag(definition)} "{get(definition, "id")}" contains itself; correct the type'
                raise InputError(message, self._file, line(definition))
            if len(self._open) > MAX_DEPTH:
                raise self._too_deep(definition)
            self._open.append(definition)
            try:
                self._members[definition] = self._read_members(definition)
            except Unusable as why:
                self._members[definition] = why
            finally:
                self._open.pop()
        members = self._members[definition]
        if isinstance(members, Unusable):
            raise Unusable(members.element, members.reason)
        return members

    def _read_members(self, definition: Element) -> dict[str, Shape]:
        title = f'{tag(definition)} "{get(definition, "id")}"'
        members: dict[str, Shape] = {}
        for element in children(definition, "SDO", "DA", "BDA"):
            try:
                name = get(element, "name")
                shape = self._shape(element)
            except Unusable as why:
                if tag(definition) == "DAType":
                    raise
                self._lost.setdefault(definition, []).append((element, why))
                continue
            if not name:
                raise Unusable(element, f"a member of {title} has no name")
            earlier = members.setdefault(name, shape)
            if earlier is shape:
                continue
            if earlier.fc == shape.fc == "SG":
                editable = shape if get(element, "fc").upper() == "SE" else earlier
                members[name] = replace(
                    earlier,
                    vals=earlier.vals or shape.vals,
                    triggers=earlier.triggers | shape.triggers,
                    val_kind=editable.val_kind,
                )
            else:
                self._findings.warn(element, f"{name} in {title}", "an earlier member has this name; the first is used")
        if not members and tag(definition) == "DAType":
            raise Unusable(definition, f"{title} is empty")
        return members

    def _too_deep(self, element: Element) -> InputError:
        return InputError(f"types are nested more than {MAX_DEPTH} deep; flatten them", self._file, line(element))

    def _count(self, element: Element) -> int | str:
        written = get(element, "count", "0")
        if written.isdecimal():
            return self.array_length(written, element)
        return written

    def array_length(self, digits: str, element: Element) -> int:
        if len(digits) > 20 or int(digits) > MAX_COUNT:
            message = f"the array {get(element, 'name')} has more than {MAX_COUNT} elements; lower its count"
            raise InputError(message, self._file, line(element))
        return int(digits)

    def _enum(self, element: Element) -> dict[int, str]:
        name = get(element, "type")
        definition = self._types["EnumType"].get(name)
        if definition is None:
            message = f'EnumType "{name}" is not defined; the attribute is served as a bare number'
            self._findings.warn(element, get(element, "name"), message)
            return {}
        if definition not in self._enums:
            enum = self._enums[definition] = dict[int, str]()
            for entry in children(definition, "EnumVal"):
                enum.setdefault(self._findings.integer(entry, "ord", 0, -(2**31), 2**31 - 1), text(entry))
        return self._enums[definition]
