"""How a data set lies in allData: its types on the wire, and its tree as a flat list that a kernel can walk."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import DataSet
from ied.services.ethernet import MAX_PDU

NEVER = 2**63 - 1
"""A `due_ns` that does not come."""
MAX_ITEMS = MAX_PDU // 2
"""The most items in a frame, since each has a tag and a length."""

ARRAY = 0xA1
STRUCTURE = 0xA2
BOOLEAN = 0x83
BIT_STRING = 0x84
INTEGER = 0x85
UNSIGNED = 0x86
FLOAT = 0x87
OCTET_STRING = 0x89
VISIBLE_STRING = 0x8A
BINARY_TIME = 0x8C
UNICODE_STRING = 0x90
UTC_TIME = 0x91


class Part(IntEnum):
    """Which part of an entry in the table of signals an item carries."""

    VALUE = 0
    QUALITY = 1
    TIME = 2


class Kind(IntEnum):
    """How a value becomes content octets."""

    CONTAINER = 0
    BOOLEAN = 1
    INTEGER = 2
    FLOAT = 3
    FLAGS = 4  # a bit string whose first bit is the lowest of the number
    CODE = 5  # a bit string whose first bit is the highest
    UTC_TIME = 6
    BINARY_TIME = 7
    OCTETS = 8


@dataclass(frozen=True, slots=True)
class WireType:
    kind: Kind
    tag: int
    octets: int = 0
    """The most that its content takes; zero for a container or a string."""
    bits: int = 0
    low: float = 0.0
    high: float = 0.0


_INT64_HIGH = 2.0**63 - 1024  # the largest float that fits


def _integer(bits: int) -> WireType:
    return WireType(Kind.INTEGER, INTEGER, bits // 8, bits, -(2 ** (bits - 1)), min(2 ** (bits - 1) - 1, _INT64_HIGH))


def _bit_string(kind: Kind, bits: int) -> WireType:
    return WireType(kind, BIT_STRING, 1 + (bits + 7) // 8, bits, 0, 2**bits - 1)


_FLAG_BITS = {"Quality": 13, "Check": 2, "TrgOps": 6, "OptFlds": 10, "LogOptFlds": 1, "SvOptFlds": 5}
_FLOAT32_MAX = (2 - 2**-23) * 2.0**127
_TYPES = {
    "BOOLEAN": WireType(Kind.BOOLEAN, BOOLEAN, 1, high=1),
    **{f"INT{bits}": _integer(min(bits, 64)) for bits in (8, 16, 24, 32, 64, 128)},
    **{
        f"INT{bits}U": WireType(Kind.INTEGER, UNSIGNED, bits // 8 + 1, bits, 0, 2**bits - 1) for bits in (8, 16, 24, 32)
    },
    "Enum": _integer(16),
    "FLOAT32": WireType(Kind.FLOAT, FLOAT, 5, 32, -_FLOAT32_MAX, _FLOAT32_MAX),
    "FLOAT64": WireType(Kind.FLOAT, FLOAT, 9, 64, -sys.float_info.max, sys.float_info.max),
    **{name: _bit_string(Kind.FLAGS, bits) for name, bits in _FLAG_BITS.items()},
    **dict.fromkeys(("Dbpos", "Tcmd"), _bit_string(Kind.CODE, 2)),
    "Timestamp": WireType(Kind.UTC_TIME, UTC_TIME, 8, high=_INT64_HIGH),
    "EntryTime": WireType(Kind.BINARY_TIME, BINARY_TIME, 6, high=_INT64_HIGH),
    **dict.fromkeys(("Octet6", "Octet16", "Octet64", "EntryID"), WireType(Kind.OCTETS, OCTET_STRING)),
    "Unicode255": WireType(Kind.OCTETS, UNICODE_STRING),
    **dict.fromkeys(("PhyComAddr", "Struct"), WireType(Kind.OCTETS, STRUCTURE)),  # the tree shows no members
}
_TEXT = WireType(Kind.OCTETS, VISIBLE_STRING)


@dataclass(slots=True)
class Node:
    """A leaf, or a structure or array, which comes before its members."""

    wire: WireType
    leaf: Attribute | None
    parent: int
    """The index of the parent, or -1 for a member of the data set."""
    is_last: bool
    """Whether the node is the last among its siblings."""
    last_descendant: int


def flatten(data_set: DataSet) -> list[Node]:
    nodes: list[Node] = []

    def add(siblings: Sequence[tuple[DataObject | Attribute, str]], parent: int) -> None:
        for number, (item, fc) in enumerate(siblings, 1):
            index = len(nodes)
            is_last = number == len(siblings)
            if isinstance(item, Attribute) and not item.children:
                nodes.append(Node(_TYPES.get(item.btype, _TEXT), item, parent, is_last, index))
                continue
            nodes.append(
                Node(WireType(Kind.CONTAINER, ARRAY if item.is_array else STRUCTURE), None, parent, is_last, index)
            )
            add([(child, fc) for child in item.children if any(leaf.fc == fc for leaf in child.leaves())], index)
            nodes[index].last_descendant = len(nodes) - 1

    add([(member.target, member.fc) for member in data_set.members], -1)
    return nodes
