"""Values of the tree to and from the library's MmsValue, by bType."""

import math
import unicodedata

from ied.models.data.attributes import Attribute, Value
from ied.services.mms.library import NULL, Pointer, ffi, lib

STRUCT = 27
TYPES = {
    "BOOLEAN": 0, "INT8": 1, "INT16": 2, "INT24": 3, "INT32": 3, "INT64": 4, "INT128": 5,
    "INT8U": 6, "INT16U": 7, "INT24U": 8, "INT32U": 9, "FLOAT32": 10, "FLOAT64": 11, "Enum": 12,
    "Octet64": 13, "Octet16": 13, "Octet6": 14, "EntryID": 15,
    "VisString32": 16, "VisString64": 17, "VisString65": 18, "VisString129": 19, "ObjRef": 19,
    "VisString255": 20, "Unicode255": 21, "Timestamp": 22, "Quality": 23, "Check": 24, "Dbpos": 25, "Tcmd": 25,
    "Struct": STRUCT, "EntryTime": 28, "PhyComAddr": 29, "Currency": 30, "OptFlds": 31, "TrgOps": 32,
    "SvOptFlds": 32, "LogOptFlds": 32,  # the library has no type for these; TrgOps is the nearest bit string
}  # fmt: skip
_RANGES = {
    **{f"INT{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 24, 32, 64)},
    **{f"INT{bits}U": (0, 2**bits - 1) for bits in (8, 16, 24, 32)},
    "INT128": (-(2**63), 2**63 - 1),
    "Enum": (-(2**31), 2**31 - 1),
}
_OCTETS = {"Octet64": 64, "Octet16": 16, "Octet6": 6, "EntryID": 8}
_VISIBLE = {f"VisString{size}": size for size in (32, 64, 65, 129, 255)} | {"ObjRef": 129, "Currency": 3}
_UNICODE_CHARACTERS = 255
_WIDEST_INTEGER = 10
"""The widest integer in octets, with tag and length. Of a wider one the library would give the lowest 64 bits."""
_MOST_BITS = 16
_BITS = ("Quality", "Check", "OptFlds", "TrgOps", "SvOptFlds", "LogOptFlds")
_CODED = ("Dbpos", "Tcmd")
_SECOND_NS = 10**9
_MILLISECOND_NS = 10**6
_FRACTIONS = 2**24
_MMS_ARRAY = 0
_MMS_STRUCTURE = 1


def store(target: Pointer, btype: str, value: Value, time_quality: int) -> None:
    """Overwrite an MmsValue, which triggers nothing. What does not fit is clamped or cut."""
    if isinstance(value, str):
        if btype in _VISIBLE:
            lib.MmsValue_setVisibleString(target, _visible(value)[: _VISIBLE[btype]])
        elif btype == "Unicode255":
            lib.MmsValue_setMmsString(target, value[:_UNICODE_CHARACTERS].encode(errors="replace"))
    elif isinstance(value, bytes):
        if btype in _OCTETS:
            lib.MmsValue_setOctetString(target, value, min(len(value), _OCTETS[btype]))
    elif btype == "FLOAT32":
        lib.MmsValue_setFloat(target, value)
    elif btype == "FLOAT64":
        lib.MmsValue_setDouble(target, value)
    elif btype == "BOOLEAN":
        lib.MmsValue_setBoolean(target, bool(value))
    elif math.isfinite(value):
        _store_whole(target, btype, round(value), time_quality)


def _store_whole(target: Pointer, btype: str, value: int, time_quality: int) -> None:
    if btype == "Timestamp":
        ticks = min(max(0, (value * _FRACTIONS + _SECOND_NS // 2) // _SECOND_NS), 2**56 - 1)
        lib.MmsValue_setUtcTimeByBuffer(target, ticks.to_bytes(7) + bytes([time_quality]))
    elif btype in _BITS:
        lib.MmsValue_setBitStringFromInteger(target, value & 0xFFFF)
    elif btype in _CODED:
        lib.MmsValue_setBitStringFromIntegerBigEndian(target, value & 3)
    elif btype == "EntryTime":
        lib.MmsValue_setBinaryTime(target, max(0, value) // _MILLISECOND_NS)
    elif btype in _RANGES:
        low, high = _RANGES[btype]
        clamped = min(max(value, low), high)
        if low == 0:
            lib.MmsValue_setUint32(target, clamped)
        elif high > 2**31:
            lib.MmsValue_setInt64(target, clamped)
        else:
            lib.MmsValue_setInt32(target, clamped)


def _visible(value: str) -> bytes:
    """The text as printable ASCII, since strict clients reject anything else.

    Accents go, and the rest becomes a question mark.
    """
    letters = (letter for letter in unicodedata.normalize("NFKD", value) if not unicodedata.combining(letter))
    spaced = (" " if letter.isspace() else letter for letter in letters)
    return "".join(letter if " " <= letter <= "~" else "?" for letter in spaced).encode()


def load(source: Pointer, leaf: Attribute) -> Value:
    """What a client has sent for a leaf. ValueError if its type cannot hold that."""
    btype = leaf.btype
    if btype == "BOOLEAN":
        return bool(lib.MmsValue_getBoolean(source))
    if btype in ("FLOAT32", "FLOAT64"):
        number = float(lib.MmsValue_toDouble(source))
        _require(math.isfinite(number))
        return _as_typed(number) if btype == "FLOAT32" else number
    if btype in _RANGES:
        _require(lib.MmsValue_encodeMmsData(source, NULL, 0, False) <= _WIDEST_INTEGER)
        whole = int(lib.MmsValue_toInt64(source))
        _require(_RANGES[btype][0] <= whole <= _RANGES[btype][1] and (not leaf.enum or whole in leaf.enum))
        return whole
    if btype in _VISIBLE or btype == "Unicode255":
        string = str(ffi.string(lib.MmsValue_toString(source)).decode("ascii" if btype in _VISIBLE else "utf-8"))
        _require(len(string) <= _VISIBLE.get(btype, _UNICODE_CHARACTERS))
        _require(btype not in _VISIBLE or string.isprintable())
        return string
    if btype in _OCTETS:
        size = lib.MmsValue_getOctetStringSize(source)
        _require(size <= _OCTETS[btype])
        return bytes(ffi.unpack(lib.MmsValue_getOctetStringBuffer(source), size))
    if btype == "Timestamp":
        return int.from_bytes(ffi.unpack(lib.MmsValue_getUtcTimeBuffer(source), 7)) * _SECOND_NS // _FRACTIONS
    if btype == "EntryTime":
        return int(lib.MmsValue_getBinaryTimeAsUtcMs(source)) * _MILLISECOND_NS
    if btype in _CODED:
        return int(lib.MmsValue_getBitStringAsIntegerBigEndian(source))
    _require(btype in _BITS and lib.MmsValue_getBitStringSize(source) <= _MOST_BITS)
    return int(lib.MmsValue_getBitStringAsInteger(source))


def load_all(source: Pointer, leaves: list[Attribute]) -> dict[str, Value]:
    """A leaf, a structure or an array, by the references of its leaves."""
    return {leaf.reference: load(part, leaf) for leaf, part in zip(leaves, _parts(source), strict=True)}


def _parts(source: Pointer) -> list[Pointer]:
    if lib.MmsValue_getType(source) not in (_MMS_ARRAY, _MMS_STRUCTURE):
        return [source]
    elements = (lib.MmsValue_getElement(source, index) for index in range(lib.MmsValue_getArraySize(source)))
    return [part for element in elements for part in _parts(element)]


def _as_typed(number: float) -> float:
    """The shortest decimal that gives this single: 0.7 arrives as 0.69999999, which a limit of 0.7 would refuse."""
    single = _single(number)
    _require(math.isfinite(single))
    candidates = (float(f"{single:.{digits}g}") for digits in range(6, 10))
    return next(short for short in candidates if _single(short) == single)


def _single(number: float) -> float:
    return float(ffi.cast("float", number))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the value does not fit the attribute's type")
