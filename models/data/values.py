"""The one reader of the values that people give: in Python, `--set`, station files, scenarios and the web API.

An attribute's type decides what a value means. Whatever could mean two things, or nothing, is refused.
"""

import math
import re
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, TypeVar

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.basic_types import BIT_COUNTS, INTEGER_RANGES, LARGEST_FLOATS, STRING_SIZES, TIMES
from ied.models.data.enums import Position, SclEnum, Step
from ied.models.errors import InputError

T = TypeVar("T")
Wanted = Value | Callable[[Any], bool]
"""What to wait for: a value, or a test of it."""

STEPS = {"raise": Step.HIGHER, "higher": Step.HIGHER, "lower": Step.LOWER, "stop": Step.STOP}
"""The names of a step command. Numbers are left out: 1 is "lower", which is not what "+1" suggests."""
_STEP_NAMES = "raise (or higher), lower or stop"
_BOOLEANS = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}
_CLOSES = {"open": False, "close": True, "closed": True, "off": False, "on": True, "false": False, "true": True}
"""Whether a command to a switch closes it. Numbers are left out: 1 is "close" in ctlVal, but "open" in stVal."""
_POSITIONS = {
    **{name: Position.CLOSED if closes else Position.OPEN for name, closes in _CLOSES.items()},
    **dict.fromkeys(("intermediate", "intermediate-state"), Position.INTERMEDIATE),
    **dict.fromkeys(("bad", "bad-state"), Position.BAD),
    **{str(position.value): position for position in Position},
}
_NAMED = {"Dbpos": Position, "Tcmd": Step}
_WHOLE_RANGES = {
    **INTEGER_RANGES,
    **{btype: (0, 2**bits - 1) for btype, bits in BIT_COUNTS.items()},
    **dict.fromkeys(TIMES, (0, 2**32 * 10**9 - 1)),
    "Enum": INTEGER_RANGES["INT32"],
}
_WHOLE = re.compile(r"[+-]?[0-9]{1,40}")
_DECIMAL = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_QUOTED_CHARACTERS = 80


def read_value(leaf: Attribute, given: object) -> Value:
    """A value of the leaf's type, from one of Python's or from text: a number, or a name in any letter case."""
    if leaf.btype in STRING_SIZES:
        return _read_text(leaf, given)
    if isinstance(leaf.value, bytes):
        if not isinstance(given, bytes):
            raise InputError(f"{leaf.reference} takes octets")
        return given
    if leaf.btype == "BOOLEAN":
        return _choose(_BOOLEANS, given, leaf.reference, "true or false")
    if leaf.btype == "Dbpos":
        return int(read_position(given, leaf.reference))
    if leaf.btype == "Tcmd":
        return _choose(STEPS | {str(step.value): step for step in Step}, given, leaf.reference, _STEP_NAMES)
    if isinstance(given, SclEnum):  # by its number, which the standard fixes; makers spell the names differently
        given = given.value
    if leaf.enum:
        return _read_enumeration(leaf.enum, given, leaf.reference)
    return _fit_number(leaf, read_number(_spelling(given), leaf.reference))


def control_value(control: DataObject) -> Attribute | None:
    """The leaf that gives a command its type. Of an analogue value with both `i` and `f`, it is `f`."""
    leaves = [leaf for leaf in control.leaves() if leaf.reference.startswith(f"{control.reference}.Oper.ctlVal")]
    return next((leaf for leaf in leaves if leaf.name == "f"), leaves[-1] if leaves else None)


def read_command(control: DataObject, given: object) -> bool | int | float:
    """The ctlVal that asks a control for `given`: "open" for a switch, "raise" for a tap changer, and so on."""
    leaf = control_value(control)
    if leaf is None or isinstance(leaf.value, str | bytes):
        raise InputError(f"{control.reference} is not a control; change a setting with write")
    if control.cdc == "DPC" and leaf.btype == "BOOLEAN":
        return _choose(_CLOSES, given, control.reference, "open or close")
    if leaf.btype == "Tcmd":
        return _choose(STEPS, given, control.reference, _STEP_NAMES)
    value = read_value(Attribute(leaf.name, control.reference, leaf.fc, leaf.btype, enum=leaf.enum), given)
    assert isinstance(value, int | float)
    return value


def condition(leaf: Attribute, wanted: Wanted) -> Callable[[Any], bool]:
    """The test of whether a value of the leaf is as wanted."""
    if callable(wanted):
        return wanted
    value = read_value(leaf, wanted)
    return lambda seen: bool(seen == value)


def read_position(given: object, subject: str) -> Position:
    """A switch's position. True is closed, as in a command."""
    return _choose(_POSITIONS, given, subject, "open, closed, intermediate or bad")


def read_number(text: str, subject: str) -> int | float:
    """A number as typed, with a decimal point or, where it cannot separate thousands, a decimal comma."""
    text = text.strip().replace("−", "-")
    if _WHOLE.fullmatch(text):
        return int(text)
    if not _DECIMAL.fullmatch(text):
        raise InputError(f"{subject} takes a number, not {_quoted(text)}; write digits alone, with no unit")
    if _THOUSANDS.fullmatch(text):
        readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f"{subject}: {text!r} could mean {readings}; write one of those")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"{subject} takes a finite number, not {_quoted(text)}")
    return number


def names_of(leaf: Attribute) -> dict[int, str] | None:
    """The names of the values of an enumeration, a double point or a step command."""
    kind = _NAMED.get(leaf.btype)
    if kind:
        return {each.value: each.name.lower() for each in kind}
    return leaf.enum


def plain(name: str) -> str:
    """A name without its letter case and separators, so that `Test_Blocked` is `test/blocked`."""
    return re.sub(r"(?<=\w)[\s_/-]+(?=\w)", "", name.strip().casefold())


def _spelling(given: object) -> str:
    """The text of a given value.

    An enumeration's member counts by its name: `Position.OPEN` is 1, but it is neither true nor a tap position.
    """
    if isinstance(given, Enum):
        return given.name.lower()
    return str(given).strip()


def _quoted(text: str) -> str:
    return repr(text[:_QUOTED_CHARACTERS])


def _choose(choices: Mapping[str, T], given: object, subject: str, expected: str) -> T:
    name = _spelling(given)
    if name.casefold() not in choices:
        raise InputError(f"{subject} takes {expected}, not {_quoted(name)}")
    return choices[name.casefold()]


def _read_enumeration(names: Mapping[int, str], given: object, subject: str) -> int:
    """An enumeration's ord. The exact name comes first, since the multipliers `m` and `M` differ in nothing else."""
    text = _spelling(given)
    exact = [number for number, name in names.items() if isinstance(given, str) and name == text]
    numbered = [number for number in names if str(number) == text]
    alike = [number for number, name in names.items() if plain(name) == plain(text)]
    if exact or numbered:
        return (exact or numbered)[0]
    if len(alike) != 1:
        raise InputError(f"{subject} takes one of {', '.join(names.values())}; not {_quoted(text)}")
    return alike[0]


def _fit_number(leaf: Attribute, number: int | float) -> int | float:
    if leaf.btype in LARGEST_FLOATS:
        if abs(number) > LARGEST_FLOATS[leaf.btype]:
            raise InputError(f"{leaf.reference} takes a finite number, not {number}")
        return float(number)
    low, high = _WHOLE_RANGES[leaf.btype]
    if number != int(number) or not low <= number <= high:
        raise InputError(f"{leaf.reference} takes a whole number from {low} to {high}, not {number}")
    return int(number)


def _read_text(leaf: Attribute, given: object) -> str:
    """A text that fits the leaf's type, which MMS could not carry otherwise."""
    if not isinstance(given, str | int | float):
        raise InputError(f"{leaf.reference} takes text, not {_quoted(str(given))}")
    text = str(given).strip()
    size = STRING_SIZES[leaf.btype]
    if len(text.encode(errors="replace")) > size or not text.isprintable():
        raise InputError(f"{leaf.reference} takes one line of up to {size} bytes")
    if leaf.btype != "Unicode255" and not text.isascii():
        raise InputError(f"{leaf.reference} takes only ASCII")
    return text
