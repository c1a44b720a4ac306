"""The text of a `Val`, as a value of its basic type."""

import base64
import re
from datetime import UTC, datetime, timedelta

from ied.models.data.attributes import Value
from ied.models.data.basic_types import BIT_COUNTS, INTEGER_RANGES, LARGEST_FLOATS, OCTET_SIZES, STRING_SIZES, TIMES
from ied.models.data.enums import Position, Step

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
    **dict.fromkeys((*INTEGER_RANGES, *BIT_COUNTS, *TIMES, "Enum"), 0),
    **dict.fromkeys(LARGEST_FLOATS, 0.0),
    **dict.fromkeys(STRING_SIZES, ""),
    **dict.fromkeys(OCTET_SIZES, b""),
    "BOOLEAN": False,
}
"""Every basic type, with the value of a leaf that the file does not configure."""


def default(btype: str, enum: dict[int, str] | None) -> Value:
    if enum:
        return min((ordinal for ordinal in enum if ordinal >= 0), default=max(enum))
    return ZEROS[btype]


def parse_enum(written: str, enum: dict[int, str]) -> tuple[int, bool]:
    """An enumeration's ord, and whether the text was its exact name."""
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
    """A value of a basic type, from its text. Raises ValueError with the words for what was expected."""
    if btype in STRING_SIZES:
        if len(written) > STRING_SIZES[btype]:
            raise ValueError(f"a text of at most {STRING_SIZES[btype]} characters")
        return written
    if btype in LARGEST_FLOATS:
        if not re.fullmatch(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?", written):
            raise ValueError("a number such as 1.5")
        if abs(float(written)) > LARGEST_FLOATS[btype]:
            raise ValueError(f"within the range of {btype}")
        return float(written)
    if btype in INTEGER_RANGES:
        return _integer(written, *INTEGER_RANGES[btype])
    if btype in TIMES:
        return _time_ns(written)
    if btype in OCTET_SIZES:
        return _octets(written, OCTET_SIZES[btype])
    names = _NAMES.get(btype, {})
    if written.lower() in names:
        return names[written.lower()]
    if btype == "BOOLEAN":
        raise ValueError("true or false")
    if names and not written.isdigit():
        raise ValueError(f"one of {', '.join(names)}")
    if len(written) > 1 and abs(len(written) - BIT_COUNTS[btype]) <= 1 and set(written) <= {"0", "1"}:
        return int(written if names else written[::-1], 2)
    return _integer(written, 0, 2 ** BIT_COUNTS[btype] - 1)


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
    """An octet string, from its text.

    The standard says base64 and many tools write hexadecimal, which wins where the text could be either.
    """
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
