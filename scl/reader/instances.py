"""Data objects of one device: their types' shapes, filled with the values of DOI, SDI and DAI."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ied.models.data.attributes import NO_TRIGGER, Attribute, DataObject, Trigger, Value
from ied.models.data.blocks import SettingControl
from ied.models.errors import InputError
from ied.scl.reader import values
from ied.scl.reader.elements import Element, children, flag, get, line, text
from ied.scl.reader.problems import Findings
from ied.scl.reader.templates import Shape, Templates, constraint

MAX_ITEMS = 1_000_000
MAX_REFERENCE = 500


@dataclass
class Budget:
    """A count of data objects and attributes before they are built, and of whatever else a small file can multiply."""

    file: str
    spent: int = 0

    def spend(self, items: int, element: Element) -> None:
        self.spent += items
        if self.spent > MAX_ITEMS:
            message = f"the IED has more than {MAX_ITEMS} data objects and attributes; "
            message += "reduce its arrays, nodes, data sets or setting groups"
            raise InputError(message, self.file, line(element))


@dataclass
class Instances:
    templates: Templates
    findings: Findings
    budget: Budget
    control: SettingControl
    absolute: Callable[[str], str]
    """Spells out an object reference that starts with `@`."""
    lost: set[tuple[str, str]]
    """References of all that has a member that could not be built, each with that member's fc if it has one."""
    has_groups: bool = False

    def objects(self, shapes: dict[str, Shape], ln: Element, reference: str) -> list[DataObject]:
        self.budget.spend(sum(shape.total for shape in shapes.values()), ln)
        members = self._members(shapes, [ln], reference, "", NO_TRIGGER)
        return [member for member in members if isinstance(member, DataObject)]

    def _members(
        self, shapes: dict[str, Shape], parents: list[Element], path: str, fc: str, triggers: Trigger
    ) -> list[DataObject | Attribute]:
        given: dict[str, list[Element]] = {}
        for parent in parents:
            for element in children(parent, "DOI", "SDI", "DAI"):
                name = get(element, "name")
                given.setdefault(name, []).append(element)
                if name not in shapes:
                    self.findings.warn(element, f"{path}.{name}", "not in the node's type; its values are ignored")
        members = []
        for name, shape in shapes.items():
            own = given.get(name, [])
            traits = (fc, triggers) if fc else (shape.fc, shape.triggers)
            if shape.count:
                members.append(self._array(shape, self._length(shape, shapes, given), name, path, own, *traits))
            else:
                members.append(self._item(shape, name, path, own, *traits))
        return members

    def _length(self, shape: Shape, siblings: dict[str, Shape], given: dict[str, list[Element]]) -> int:
        if isinstance(shape.count, int):
            return shape.count
        vals = siblings[shape.count].vals if shape.count in siblings else []
        vals = vals + [val for element in given.get(shape.count, []) for val in children(element, "Val")]
        digits = text(vals[-1]) if vals else ""
        length = 0
        if digits.isdecimal():
            length = self.templates.array_length(digits, shape.element)
        if not length:
            message = f'count="{shape.count}" names no attribute with a positive value; the array has one element'
            self.findings.warn(shape.element, get(shape.element, "name"), message)
            return 1
        self.budget.spend((length - 1) * shape.size, shape.element)
        return length

    def _array(
        self, shape: Shape, length: int, name: str, path: str, given: list[Element], fc: str, triggers: Trigger
    ) -> DataObject | Attribute:
        reference = f"{path}.{name}"
        by_index: dict[str, list[Element]] = {str(index): [] for index in range(length)}
        for_all = [element for element in given if not get(element, "ix")]
        self.budget.spend(length * sum(1 for each in for_all for _ in each.iter()), shape.element)
        for element in given:
            if (index := get(element, "ix")) in by_index:
                by_index[index].append(element)
            elif index:
                self.findings.warn(element, f"{reference}({index})", "outside the array; its values are ignored")
        items = [self._item(shape, f"{name}({at})", path, for_all + own, fc, triggers) for at, own in by_index.items()]
        if not shape.btype:
            return DataObject(name, reference, shape.cdc, items, is_array=True)
        elements = [item for item in items if isinstance(item, Attribute)]
        return Attribute(name, reference, fc, shape.btype, triggers, elements, is_array=True, enum=shape.enum)

    def _item(
        self, shape: Shape, name: str, path: str, given: list[Element], fc: str, triggers: Trigger
    ) -> DataObject | Attribute:
        reference = f"{path}.{name}"
        if len(reference) > MAX_REFERENCE:
            message = f"the reference {reference[:60]}... has more than {MAX_REFERENCE} characters; shorten its names"
            raise InputError(message, self.budget.file, line(shape.element))
        vals = [val for element in given for val in children(element, "Val")]
        at = line(given[-1] if given else shape.element)
        val_kind = next(filter(None, (get(element, "valKind") for element in reversed(given))), shape.val_kind)
        if shape.btype not in ("", "Struct"):
            leaf = Attribute(name, reference, fc, shape.btype, triggers, enum=shape.enum, line=at, val_kind=val_kind)
            if fc == "SG":
                self.budget.spend(self.control.count - 1, shape.element)
            self._fill(leaf, shape.vals, vals)
            return leaf
        members = self._members(shape.members, given, reference, fc, triggers)
        if vals and text(vals[0]):
            message = f"a structure cannot have a Val; give it to one of {', '.join(shape.members)}"
            self.findings.warn(vals[0], reference, message)
            for each in (leaf for member in members for leaf in member.leaves() if not leaf.configured):
                each.unreadable, each.line = message, line(vals[0])
        if shape.btype:
            attributes = [member for member in members if isinstance(member, Attribute)]
            structure = Attribute(name, reference, fc, "Struct", triggers, attributes, line=at)
            for leaf in structure.leaves() if val_kind else ():
                leaf.val_kind = leaf.val_kind or val_kind
            return structure
        for element, why in shape.lost:
            missing = f"{reference}.{get(element, 'name')}"
            for step in re.finditer(r"[.(]", missing):
                self.lost.add((missing[: step.start()], constraint(element)))
            self.findings.warn(why.element, missing, f"left out, because {why.reason}")
        description = next(filter(None, (get(element, "desc") for element in (*given, shape.element))), "")
        transient = flag(shape.element, "transient")
        return DataObject(name, reference, shape.cdc, members, transient=transient, description=description)

    def _fill(self, leaf: Attribute, of_type: list[Element], own: list[Element]) -> None:
        leaf.value = values.default(leaf.btype, leaf.enum)
        if leaf.fc == "SG":
            self.has_groups = True
            leaf.groups = dict.fromkeys(range(1, self.control.count + 1), leaf.value)
        if not (of_type or own):
            return
        overridden = any(text(val) and not get(val, "sGroup") for val in own)
        for vals, matters in ((of_type, not overridden), (own, True)):
            for val in sorted(vals, key=lambda val: bool(get(val, "sGroup"))):
                try:
                    value = self._value(leaf, val)
                except ValueError as expected:
                    if matters:
                        self._reject(leaf, val, str(expected))
                else:
                    if value is not None:
                        self._store(leaf, val, value)
        if leaf.groups:
            leaf.value = leaf.groups[self.control.active]

    def _value(self, leaf: Attribute, val: Element) -> Value | None:
        """The value of a Val, or None for an empty one, which tools write to mean that there is none."""
        written = text(val)
        if not written and not isinstance(leaf.value, str) and "" not in (leaf.enum or {}).values():
            return None
        if leaf.enum is None:
            return values.parse(self.absolute(written) if leaf.btype == "ObjRef" else written, leaf.btype)
        ordinal, exact = values.parse_enum(written, leaf.enum)
        if not exact and leaf.enum:
            message = f'"{written}" is not a name of its enumeration; taken as "{leaf.enum[ordinal]}"'
            self.findings.warn(val, leaf.reference, message)
        return ordinal

    def _reject(self, leaf: Attribute, val: Element, expected: str) -> None:
        message = f'the value "{text(val)[:40]}" is not {expected}'
        leaf.unreadable, leaf.line = message, line(val)
        self.findings.warn(val, leaf.reference, f"{message}; it counts as not given")

    def _store(self, leaf: Attribute, val: Element, value: Value) -> None:
        written = get(val, "sGroup")
        group = int(written) if written.isdecimal() and len(written) < 10 else None
        if leaf.groups is None:
            if group not in (None, self.control.active) and leaf.configured:
                return
            leaf.value = value
        elif not written:
            leaf.groups = dict.fromkeys(leaf.groups, value)
        elif group in leaf.groups:
            leaf.groups[group] = value
        else:
            message = f"a value for a setting group other than 1 to {self.control.count} is ignored"
            self.findings.warn(val, leaf.reference, message)
            return
        leaf.configured = True
        leaf.line = leaf.line if leaf.unreadable else line(val)
