"""MMS data, between the library's MmsValue and the values of the data tree."""

import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, NamedTuple

from ied.models.data.attributes import Attribute, Value
from ied.models.data.basic_types import BIT_COUNTS, INTEGER_RANGES, OCTET_SIZES, STRING_SIZES, TIMES
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.library import NULL, Pointer, ffi, lib

_SECOND_NS = 10**9
MILLISECOND_NS = 10**6
_FRACTIONS = 2**24
_DAY_MS = 86_400_000
BINARY_TIME_EPOCH_NS = 441_763_200 * _SECOND_NS
"""The start of 1984, from which an EntryTime counts its days."""
_UNSPECIFIED_ACCURACY = b"\x1f"
_WIRE_BITS = BIT_COUNTS | {"Quality": 13}
_CODED = ("Dbpos", "Tcmd")
"""The bit strings whose first bit is the highest."""


class Kind(IntEnum):
    """The library's MmsType."""

    ARRAY = 0
    STRUCTURE = 1
    BOOLEAN = 2
    BITS = 3
    INTEGER = 4
    UNSIGNED = 5
    FLOAT = 6
    OCTETS = 7
    VISIBLE_STRING = 8
    BINARY_TIME = 10
    STRING = 13
    UTC_TIME = 14
    ACCESS_ERROR = 15


class Bits(NamedTuple):
    word: int
    """The first bit is the lowest."""
    size: int


class AccessError(NamedTuple):
    """What stands in place of a value that the server could not give."""

    code: int


Data = Any
"""A `Value`, `Bits`, an `AccessError`, a list of these for a structure or an array, or None for any other type."""


def unpack(source: Pointer) -> Data:
    """A copy in Python of an MmsValue."""
    match lib.MmsValue_getType(source) if source else None:
        case Kind.ARRAY | Kind.STRUCTURE:
            size = lib.MmsValue_getArraySize(source)
            return [unpack(lib.MmsValue_getElement(source, index)) for index in range(size)]
        case Kind.BOOLEAN:
            return lib.MmsValue_getBoolean(source)
        case Kind.BITS:
            size = lib.MmsValue_getBitStringSize(source)
            return Bits(sum(lib.MmsValue_getBitStringBit(source, bit) << bit for bit in range(size)), size)
        case Kind.INTEGER | Kind.UNSIGNED:
            return lib.MmsValue_toInt64(source)
        case Kind.FLOAT:
            return lib.MmsValue_toDouble(source)
        case Kind.OCTETS:
            size = lib.MmsValue_getOctetStringSize(source)
            return ffi.unpack(lib.MmsValue_getOctetStringBuffer(source), size) if size else b""
        case Kind.VISIBLE_STRING | Kind.STRING:
            return ffi.string(lib.MmsValue_toString(source)).decode(errors="replace")
        case Kind.UTC_TIME:
            ticks = int.from_bytes(ffi.unpack(lib.MmsValue_getUtcTimeBuffer(source), 7))
            return ticks * _SECOND_NS // _FRACTIONS
        case Kind.BINARY_TIME:
            return lib.MmsValue_getBinaryTimeAsUtcMs(source) * MILLISECOND_NS
        case Kind.ACCESS_ERROR:
            return AccessError(lib.MmsValue_getDataAccessError(source))
    return None


def leaf_values(variable: Attribute, data: Data) -> dict[str, Value]:
    """By reference, the value of each leaf of a variable. A leaf for which the server gave none is left out."""
    values: dict[str, Value] = {}
    _collect(variable, data, values)
    return values


def _collect(variable: Attribute, data: Data, values: dict[str, Value]) -> None:
    if data is None or isinstance(data, AccessError):
        return
    if variable.children or isinstance(data, list):
        if not isinstance(data, list) or len(data) != len(variable.children):
            raise MmsError(f"the server's value of {variable.reference} does not match the type that it declared")
        for child, part in zip(variable.children, data, strict=True):
            _collect(child, part, values)
    elif isinstance(data, Bits):
        values[variable.reference] = _swapped(data.word) if variable.btype in _CODED else data.word
    elif isinstance(data, float) and variable.btype == "FLOAT32":
        values[variable.reference] = _shortest(data)
    else:
        values[variable.reference] = data


def _swapped(two_bits: int) -> int:
    return (two_bits & 1) << 1 | (two_bits & 2) >> 1


def _shortest(single: float) -> float:
    """The shortest decimal that gives this single, so that a setting of 0.7 does not read 0.699999988."""
    if math.isfinite(single):
        for digits in range(6, 10):
            short = float(f"{single:.{digits}g}")
            if float(ffi.cast("float", short)) == single:
                return short
    return single


def encode(variable: Attribute, values: Mapping[str, Value]) -> bytes:
    """A variable in BER. A leaf that is not among `values` is zero or empty."""
    if variable.children:
        members = b"".join(encode(child, values) for child in variable.children)
        return _element(0xA1 if variable.is_array else 0xA2, members)
    return encode_basic(variable.btype, values.get(variable.reference, variable.value))


def encode_basic(btype: str, value: Any) -> bytes:
    if btype == "BOOLEAN":
        return _element(0x83, bytes([bool(value)]))
    if btype in INTEGER_RANGES:
        size = (value if value >= 0 else ~value).bit_length() // 8 + 1
        return _element(0x86 if btype.endswith("U") else 0x85, value.to_bytes(size, signed=True))
    if btype == "FLOAT32":
        return _element(0x87, struct.pack(">Bf", 8, value))
    if btype == "FLOAT64":
        return _element(0x87, struct.pack(">Bd", 11, value))
    if btype in _WIRE_BITS:
        size = _WIRE_BITS[btype]
        word = _swapped(value) if btype in _CODED else value
        padding = -size % 8
        first_highest = int(f"{word:0{size}b}"[::-1][:size], 2) << padding
        return _element(0x84, bytes([padding]) + first_highest.to_bytes((size + padding) // 8))
    if btype in STRING_SIZES:
        return _element(0x90 if btype == "Unicode255" else 0x8A, value.encode())
    if btype in OCTET_SIZES:
        return _element(0x89, value)
    if btype in TIMES:
        return _encode_time(btype, value)
    raise InputError("the client cannot write a value of this type")


def _encode_time(btype: str, time_ns: int) -> bytes:
    if btype == "Timestamp":
        return _element(0x91, (time_ns * _FRACTIONS // _SECOND_NS).to_bytes(7) + _UNSPECIFIED_ACCURACY)
    days, ms = divmod(max(0, time_ns - BINARY_TIME_EPOCH_NS) // MILLISECOND_NS, _DAY_MS)
    return _element(0x8C, struct.pack(">IH", ms, min(days, 0xFFFF)))


def _element(tag: int, content: bytes) -> bytes:
    """As `ber.encode`, whose module would import Numba."""
    if len(content) < 0x80:
        return bytes([tag, len(content)]) + content
    width = (len(content).bit_length() + 7) // 8
    return bytes([tag, 0x80 | width]) + len(content).to_bytes(width) + content


@contextmanager
def packed(encoded: bytes) -> Iterator[Pointer]:
    """An MmsValue made from BER, for the length of the block."""
    value = lib.MmsValue_decodeMmsData(encoded, 0, len(encoded), NULL)
    if not value:
        raise InputError("the value cannot be sent over MMS")
    try:
        yield value
    finally:
        lib.MmsValue_delete(value)
