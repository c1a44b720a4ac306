"""Sees each Write request whole, and turns it into one that the library serves truthfully.

The library would store a range of array elements without asking anyone, answer a list that holds an Oper with that
Oper's result alone, and take a data set's values without counting them. It also insists on every optional member.

The hook replaces the decoder of the ASN.1 type WriteRequest. That runs after TLS, and for no other service.
"""

import struct
from contextlib import suppress

from ied.models.data.analogue import converted, twin
from ied.models.data.attributes import Attribute
from ied.models.data.blocks import Member
from ied.models.data.tree import IedModel
from ied.services.mms.elements import Element, decode
from ied.services.mms.library import Pointer, callback, ffi
from ied.services.mms.messages import UNSUPPORTED
from ied.services.mms.patching import asn1_type
from ied.services.mms.write_hook import Handler, Write, WriteHook

_UNDECODABLE = (2, 0)
"""The decoder's result that makes the library reject a request."""

# Tags of ISO 9506-2.
_SEQUENCE = 0x30
_IDENTIFIER = 0x1A
_LIST_OF_VARIABLES = 0xA0
_NAME = 0xA0
_DOMAIN_SPECIFIC = 0xA1
_ASSOCIATION_SPECIFIC = 0x82
_RANGES = (0xA2, 0xA3)
"""indexRange, where a further selection follows and where none does. Nothing else in an AlternateAccess has these."""
_STRUCTURE = 0xA2
_INTEGER = 0x85
_FLOAT = 0x87
_UTC_TIME = 0x91

_SINGLE = struct.Struct("!Bf")
_EXPONENT_BITS = 8
_AT_ONCE = bytes(8)
"""The operTm of a command that is not time-activated."""
_REPRESENTATIONS = {_INTEGER: "i", _FLOAT: "f"}
_COMMANDS = ("Oper", "SBOw", "Cancel")


class WriteRequests:
    def __init__(self, model: IedModel, write_hook: WriteHook) -> None:
        self._model = model
        self._data_sets = {
            f"{node.reference}.{data_set.name}": data_set
            for node in model.nodes.values()
            for data_set in node.data_sets
        }
        self._has_several = False
        """Whether the request that is being served has several variables."""
        descriptor = asn1_type("WriteRequest")
        self._library_decoder = descriptor.decode
        descriptor.decode = callback("Asn1Decoder", self._decode, _UNDECODABLE)
        write_hook.intercept(self._refuse_oper_among_others)

    def _decode(
        self, context: Pointer, descriptor: Pointer, target: Pointer, octets: Pointer, size: int, tag_mode: int
    ) -> Pointer:
        try:
            request, consumed = decode(ffi.unpack(octets, size))
            self._amend(request)
        except ValueError:
            return _UNDECODABLE
        amended = request.encode()
        result = self._library_decoder(context, descriptor, target, amended, len(amended), tag_mode)
        return _UNDECODABLE if result.code else (result.code, consumed)

    def _refuse_oper_among_others(self, proceed: Handler, write: Write) -> int:
        _, *path = write.name.split("$")
        is_oper = path[:1] == ["CO"] and "Oper" in path
        return UNSUPPORTED if is_oper and self._has_several else proceed(write)

    def _amend(self, request: Element) -> None:
        variables, values = request.members
        if variables.tag != _LIST_OF_VARIABLES:
            data_set = self._data_sets.get(_reference(variables))
            listed = map(_member, data_set.members) if data_set else (_unsupported() for _ in values.members)
            request.members[0] = variables = Element(_LIST_OF_VARIABLES, members=list(listed))
        self._has_several = len(variables.members) > 1
        for variable, value in zip(variables.members, values.members, strict=False):
            name, *selection = variable.members
            if any(map(_has_range, selection)):
                variable.members = _unsupported().members
            elif not selection and (attribute := self._attribute(name)):
                if attribute.fc == "CO" and attribute.name in _COMMANDS:
                    self._complete_command(attribute, value)
                elif attribute.children:
                    self._complete_analogue(attribute, value)

    def _attribute(self, name: Element) -> Attribute | None:
        node, _, below = _reference(name).partition(".")
        _fc, _, path = below.partition(".")
        return self._model.attributes.get(f"{node}.{path}")

    def _complete_command(self, command: Attribute, value: Element) -> None:
        """Give a command the members of its type. An operTm that the type lacks is dropped only if it says "now"."""
        if value.tag != _STRUCTURE or len(value.members) < 2 or len(command.children) < 2:
            return
        self._complete_analogue(command.children[0], value.members[0])
        second = value.members[1]
        if command.children[1].name == "operTm":
            if second.tag != _UTC_TIME:
                value.members.insert(1, Element(_UTC_TIME, _AT_ONCE))
        elif second.tag == _UTC_TIME and second.content[:-1] == _AT_ONCE[:-1]:  # the last octet is the time's quality
            del value.members[1]

    def _complete_analogue(self, analogue: Attribute, value: Element) -> None:
        """Where a value has only one of an AnalogueValue's `i` and `f`, add the other."""
        if value.tag != _STRUCTURE or len(value.members) != 1 or len(analogue.children) != len(_REPRESENTATIONS):
            return
        (given,) = value.members
        leaf = self._model.attributes.get(f"{analogue.reference}.{_REPRESENTATIONS.get(given.tag)}")
        if leaf and (other := twin(self._model, leaf)):
            with suppress(struct.error, OverflowError, ValueError):  # left as it is, the library refuses it
                number = converted(self._model, leaf, _number(given), other)
                value.members.insert(analogue.children.index(other), _data(number))


def _reference(choice: Element) -> str:
    """The reference of the domain-specific name that an element holds, with dots. Empty for any other name."""
    match choice.members:
        case [Element(tag, members=[domain, item])] if tag == _DOMAIN_SPECIFIC:
            return b"/".join([domain.content, item.content]).decode(errors="replace").replace("$", ".")
    return ""


def _has_range(selection: Element) -> bool:
    return selection.tag in _RANGES or any(map(_has_range, selection.members))


def _member(member: Member) -> Element:
    """A data set's member as a variable."""
    if "(" in member.target.reference:
        return _unsupported()
    domain, _, below = member.target.reference.partition("/")
    node, *path = below.split(".")
    identifiers = [Element(_IDENTIFIER, text.encode()) for text in (domain, "$".join([node, member.fc, *path]))]
    return _variable(Element(_DOMAIN_SPECIFIC, members=identifiers))


def _unsupported() -> Element:
    """A variable that the library refuses with object-access-unsupported."""
    return _variable(Element(_ASSOCIATION_SPECIFIC, b"refused"))


def _variable(name: Element) -> Element:
    return Element(_SEQUENCE, members=[Element(_NAME, members=[name])])


def _number(data: Element) -> float:
    if data.tag == _INTEGER:
        return int.from_bytes(data.content, signed=True)
    return float(_SINGLE.unpack(data.content)[1])


def _data(number: float) -> Element:
    if isinstance(number, int):
        return Element(_INTEGER, number.to_bytes(number.bit_length() // 8 + 1, signed=True))
    return Element(_FLOAT, _SINGLE.pack(_EXPONENT_BITS, number))
