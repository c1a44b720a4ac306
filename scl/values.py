"""The text of a `Val`, as a value of its basic type."""

import base64
import re
from datetime import UTC, datetime, timedelta

from models.data.enums import Position, Step
from models.data.tree import Value

_INTEGERS = {
    **{f"INT{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 24, 32, 64, 128)},
    **{f"INT{bits}U": (0, 2**bits - 1) for bits in (8, 16, 24, 32)},
}
_FLOATS = {"FLOAT32": 3.4028235e38, "FLOAT64": 1.7976931348623157e308}
_BITS = {"Quality": 14, "Check": 2, "TrgOps": 6, "OptFlds": 10, "SvOptFlds": 8, "LogOptFlds": 1, "Dbpos": 2, "Tcmd": 2}
_TIMES = ("Timestamp", "EntryTime")
_STRINGS = {
    **{f"VisString{size}": size for size in (32, 64, 65, 129, 255)},
    "Unicode255": 255,
    "ObjRef": 129,
    "Currency": 3,
}
_OCTETS = {"Octet6": 6, "Octet16": 16, "Octet64": 64, "EntryID": 8, "PhyComAddr": 64}
_NAMES: dict[str, dict[str, int]] = {
    "BOOLEAN": {"false": False, "true": True, "0": False, "1": True},
    "Dbpos": {
        **{position.name.lower(): position.value for position in Position},
        "intermediate-state": 0,
        "off": 1,
        "on": 2,
        "bad-state": 3,
    },
    "Tcmd": {**{step.name.lower(): step.value for step in Step}, "reserved": 3},
}

ZEROS: dict[str, Value] = {
    **dict.fromkeys((*_INTEGERS, *_BITS, *_TIMES, "Enum"), 0),
    **dict.fromkeys(_FLOATS, 0.0),
    **dict.fromkeys(_STRINGS, ""),
    **dict.fromkeys(_OCTETS, b""),
    "BOOLEAN": False,
}
"""Every basic type, with the value of a leaf that the file does not configure."""


def default(btype: str, enum: dict[int, str] | None) -> Value:
    if enum:
        return min((ordinal for ordinal in enum if ordinal >= 0), default=max(enum))
    return ZEROS[btype]


def parse_enum(written: str, enum: dict[int, str]) -> tuple[int, bool]:
    """The ord, and whether the text was its exact name."""
    for ordinal, name in enum.items():
        if name == written:
            return ordinal, True
    alike = [ordinal for ordinal, name in enum.items() if name.casefold() == written.casefold()]
    if len(alike) == 1:
        return alike[0], False
    if re.fullmatch(r"[+-]?[0-9]{1,9}", written) and (int(written) in enum or not enum):
        return int(written), False
    names = [name or '""' for name in enum.values()]
    raise ValueError(f"one of {', '.join(names[:8])}{', ...' * (len(names) > 8)}" if names else "a known name")


def parse(written: str, btype: str) -> Value:
    """Raises ValueError with the words for what was expected."""
    if btype in _STRINGS:
        if len(written) > _STRINGS[btype]:
            raise ValueError(f"a text of at most {_STRINGS[btype]} characters")
        return written
    if btype in _FLOATS:
        if not re.fullmatch(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", written):
            raise ValueError("a number such as 1.5")
        if abs(float(written)) > _FLOATS[btype]:
            raise ValueError(f"within the range of {btype}")
        return float(written)
    if btype in _INTEGERS:
        return _integer(written, *_INTEGERS[btype])
    if btype in _TIMES:
        return _time_ns(written)
    if btype in _OCTETS:
        return _octets(written, _OCTETS[btype])
    names = _NAMES.get(btype, {})
    if written.lower() in names:
        return names[written.lower()]
    if btype == "BOOLEAN":
        raise ValueError("true or false")
    if names and not written.isdigit():
        raise ValueError(f"one of {', '.join(names)}")
    if len(written) > 1 and abs(len(written) - _BITS[btype]) <= 1 and set(written) <= {"0", "1"}:
        return int(written if names else written[::-1], 2)
    return _integer(written, 0, 2 ** _BITS[btype] - 1)


def _integer(written: str, low: int, high: int) -> int:
    match = re.fullmatch(r"([+-]?[0-9]{1,40})(\.0*)?", written)
    if not match or not low <= int(match[1]) <= high:
        raise ValueError(f"a whole number from {low} to {high}")
    return int(match[1])


def _time_ns(written: str) -> int:
    if written == "0":
        return 0
    expected = ValueError("a time from 1970 to 2105, such as 2024-05-31T12:00:00.000")
    try:
        moment = datetime.fromisoformat(written)
    except ValueError:
        raise expected from None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    if not 0 <= since.total_seconds() < 2**32:
        raise expected
    return since // timedelta(microseconds=1) * 1000


def _octets(written: str, size: int) -> bytes:
    """The standard says base64 and many tools write hexadecimal, which wins where the text could be either."""
    expected = ValueError(f"at most {size} octets in hexadecimal or base64")
    try:
        octets = bytes.fromhex(re.sub("[-:]", " ", written))
    except ValueError:
        try:
            octets = base64.b64decode(written, validate=True)
        except ValueError:
            raise expected from None
    if len(octets) > size:
        raise expected
    return octets
