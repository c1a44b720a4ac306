"""What the independent MMS client has read, as values of the data tree."""

from collections.abc import Iterator, Sequence
from typing import Any

from open61850 import data

from ied.models.data.attributes import Attribute, Value


def value_of(leaf: Attribute, given: Any) -> Value:
    if isinstance(given, data.BitStringData):
        bits = "".join(f"{octet:08b}" for octet in given.value)[: 8 * len(given.value) - given.unused_bits]
        return int(bits if leaf.btype in ("Dbpos", "Tcmd") else bits[::-1], 2)
    if isinstance(given, data.TimestampData):
        return int(round(given.value.timestamp() * 1e6) * 1000)
    value: Value = given.value
    return value


def values_of(leaves: Sequence[Attribute], given: Any) -> dict[Attribute, Value]:
    """The value of each leaf. Raises ValueError if a structure or array has more or fewer leaves than these."""
    return {leaf: value_of(leaf, each) for leaf, each in zip(leaves, _scalars(given), strict=True)}


def _scalars(given: Any) -> Iterator[Any]:
    parts = getattr(given, "members", None) or getattr(given, "elements", None)
    if parts is None:
        yield given
    for each in parts or ():
        yield from _scalars(each)
