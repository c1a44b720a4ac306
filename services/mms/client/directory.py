"""What a server holds, asked for node by node as it is needed, and the reading and writing of its variables."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.classes import principal
from ied.models.errors import InputError
from ied.services.mms.client.connection import Connection, dotted
from ied.services.mms.client.data import Kind, encode, leaf_values
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.mms.client.library import NULL, ffi, items, lib, octets, text
from ied.services.mms.client.types import Item, Node, Type, build_node, copy_type

_NODE = re.compile(r"\w{1,64}/\w{1,64}", re.ASCII)
_LONGEST_REFERENCE = 255
_NEAR_MISSES = 3
_EXAMPLE = "T1PROT/PTRC1.Tr"


class Directory:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._nodes: dict[str, Node] = {}
        self._variable_names: dict[str, list[str]] = {}

    @cached_property
    def devices(self) -> list[str]:
        return self.connection.names("its devices", lib.MmsConnection_getDomainNames)

    def device(self, name: str) -> str:
        """A device's name as the server spells it."""
        return self.choose(name.strip(), self.devices, "device ")

    def variable_names(self, device: str) -> list[str]:
        if device not in self._variable_names:
            names = self.connection.names(device, lib.MmsConnection_getDomainVariableNames, device)
            self._variable_names[device] = names
        return self._variable_names[device]

    def node_names(self, device: str) -> list[str]:
        return list(dict.fromkeys(f"{device}/{name.partition('$')[0]}" for name in self.variable_names(device)))

    def data_sets(self, device: str) -> list[str]:
        names = self.connection.names("its data sets", lib.MmsConnection_getDomainVariableListNames, device)
        return [f"{device}/{name.replace('$', '.')}" for name in names]

    def members(self, data_set: str) -> list[Attribute]:
        device, _, name = data_set.partition("/")
        arguments = octets(device), octets(name.replace(".", "$")), ffi.new("bool *")
        what = f"to list {data_set}"
        head = self.connection.request(what, lib.MmsConnection_readNamedVariableListDirectory, *arguments)
        names = []
        for each in items(head):
            member = ffi.cast("Member *", each)
            index = f"({member.index})" if member.index >= 0 else ""
            component = f"${text(member.component)}" if member.component != NULL else ""
            names.append(f"{text(member.domain)}/{text(member.item)}{index}{component}")
            lib.MmsVariableAccessSpecification_destroy(each)
        if head:
            lib.LinkedList_destroyStatic(head)
        return [self.variable(name) for name in names]

    def variable(self, mms_name: str) -> Attribute:
        """The variable that the server has named, as `T1PROT/PTRC1$ST$Tr`."""
        try:
            node, fc, *_ = mms_name.split("$")
            return self.node(node).variables[dotted(mms_name), fc]
        except (InputError, KeyError, ValueError):
            raise MmsError(f"the server names {mms_name}, which is not one of its data objects") from None

    def node(self, reference: str) -> Node:
        """A logical node, in any letter case."""
        if reference not in self._nodes:
            declared = self._whole_type(reference)
            if declared is None:
                device, _, name = reference.partition("/")
                device = self.device(device)
                spelt = self.choose(f"{device}/{name}", self.node_names(device))
                self._nodes[reference] = self.node(spelt) if spelt != reference else self._node_in_parts(reference)
            else:
                self._nodes[reference] = build_node(reference, declared.members, is_ordered=True)
        return self._nodes[reference]

    def node_of(self, reference: str) -> Node:
        return self.node(reference.partition(".")[0])

    def find(self, reference: str) -> Item:
        """The data object, control block or attribute that a person means, in any letter case."""
        reference = reference.strip()
        if len(reference) > _LONGEST_REFERENCE:
            raise InputError(f"a reference has at most {_LONGEST_REFERENCE} characters")
        if "$" in reference or "[" in reference:
            plain = dotted(reference.partition("[")[0])
            raise InputError(f"write {reference} with dots and no functional constraint: {plain}")
        node_name, dot, path = reference.partition(".")
        if not (dot and "/" in node_name):
            raise InputError(f"{reference!r} names no data; write DEVICE/NODE.OBJECT, such as {_EXAMPLE}")
        node = self.node(node_name)
        spelt = f"{node.reference}.{path}"
        return node.items.get(spelt) or node.items[self.choose(spelt, node.items)]

    def leaf(self, reference: str) -> Attribute:
        """The one attribute that a person means by it or by its data object."""
        item = self.find(reference)
        leaf = principal(item) if isinstance(item, DataObject) else item
        if leaf is None or leaf.children:
            example = next(item.leaves(), item).reference
            raise InputError(f"{item.reference} has no single value: name one of its attributes, such as {example}")
        return leaf

    def optional(self, reference: str) -> Attribute | None:
        """An attribute that the server may lack, spelt exactly."""
        item = self.node_of(reference).items.get(reference)
        return item if isinstance(item, Attribute) else None

    def owner(self, item: Item) -> DataObject:
        """The innermost data object around an attribute, or a data object itself."""
        known = self.node_of(item.reference).items
        reference = item.reference
        while not isinstance(found := known.get(reference), DataObject):
            reference = reference.rpartition(".")[0]
        return found

    def choose(self, given: str, known: Iterable[str], kind: str = "") -> str:
        """The known name that `given` spells in any letter case. Otherwise, an error with the near misses."""
        known = list(known)
        if given in known:
            return given
        folded = {name.casefold(): name for name in reversed(known)}
        if given.casefold() in folded:
            return folded[given.casefold()]
        start = given.casefold().rpartition("/")[0] + "/"
        tails = {name.removeprefix(start): spelt for name, spelt in folded.items()}
        near = get_close_matches(given.casefold().removeprefix(start)[:_LONGEST_REFERENCE], tails, _NEAR_MISSES)
        remedy = f"did you mean {' or '.join(tails[name] for name in near)}?"
        if not near:
            remedy = f"it has {', '.join(known[:8]) or 'none'}{' and more' if len(known) > 8 else ''}"
        raise InputError(f"{self.connection.address} has no {kind}{given[:_LONGEST_REFERENCE]}; {remedy}")

    def read(self, reference: str, fc: str) -> dict[str, Value]:
        """The leaves below a reference that have this constraint. An element brings its whole array."""
        variable = self._addressable(reference, fc)
        return leaf_values(variable, self.connection.read(*mms_name(variable)))

    def read_node(self, node: str, fc: str) -> dict[str, Value]:
        """Every leaf of a node that has this constraint; none if the node can be read only in parts."""
        whole = self.node(node).wholes.get(fc)
        device, _, name = node.partition("/")
        return leaf_values(whole, self.connection.read(device, f"{name}${fc}")) if whole else {}

    def value(self, leaf: Attribute, fc: str | None = None) -> Value:
        values = self.read(leaf.reference, fc or leaf.fc)
        if leaf.reference not in values:
            raise MmsError(f"the server gave no value for {leaf.reference}")
        return values[leaf.reference]

    def write(self, reference: str, fc: str, values: Mapping[str, Value]) -> None:
        """Write a variable. An element goes with the rest of its array, since not every server takes one alone."""
        variable = self._addressable(reference, fc)
        if variable.reference != reference:
            values = {**self.read(reference, fc), **values}
        self.connection.write(*mms_name(variable), encode(variable, values))

    def set(self, leaf: Attribute, value: Value, fc: str | None = None) -> None:
        self.write(leaf.reference, fc or leaf.fc, {leaf.reference: value})

    def _addressable(self, reference: str, fc: str) -> Attribute:
        try:
            return self.node_of(reference).variables[reference.partition("(")[0], fc]
        except KeyError:
            raise MmsError(f"the server has no {reference} with the functional constraint {fc}") from None

    def _type(self, device: str, item: str) -> Type:
        what = f"to describe {dotted(f'{device}/{item}')}"
        function = lib.MmsConnection_getVariableAccessAttributes
        specification = self.connection.request(what, function, octets(device), octets(item))
        try:
            return copy_type(specification)
        finally:
            if specification:
                lib.MmsVariableSpecification_destroy(specification)

    def _whole_type(self, node: str) -> Type | None:
        try:
            return self._type(*node.split("/")) if _NODE.fullmatch(node) else None
        except RequestRefused:
            return None

    def _node_in_parts(self, reference: str) -> Node:
        """A node whose type does not fit in one message."""
        device, _, name = reference.partition("/")
        constraints: dict[str, list[Type]] = {}
        for item in self.variable_names(device):
            if item.startswith(f"{name}$") and item.count("$") == 2:
                _, fc, data_object = item.split("$")
                part = self._type(device, item)
                constraints.setdefault(fc, []).append(Type(data_object, part.kind, part.size, part.members))
        parts = (Type(fc, Kind.STRUCTURE, len(members), tuple(members)) for fc, members in constraints.items())
        return build_node(reference, tuple(parts), is_ordered=False)


def mms_name(variable: Attribute) -> tuple[str, str]:
    """A variable's domain and item."""
    device, _, path = variable.reference.partition("/")
    node, _, rest = path.partition(".")
    return device, f"{node}${variable.fc}${rest.replace('.', '$')}"
