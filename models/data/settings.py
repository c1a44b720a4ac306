"""Reading and checking the values that people and clients give to settings."""

import math

from models.data.declaration import Setting
from models.data.enums import SclEnum
from models.data.tree import Attribute, Value
from models.errors import InputError

_BOOLEANS = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}
_POSITIONS = {"intermediate": 0, "off": 1, "open": 1, "on": 2, "closed": 2, "bad": 3}
_TEXTS = ("VisString", "Unicode", "ObjRef", "Currency")


def _plain(word: str) -> str:
    return "".join(letter for letter in word.casefold() if letter.isalnum())


def parse(leaf: Attribute, given: object) -> Value:
    """A value of the leaf's type, from one of Python's or from text: a number, true or false, or an enum's name."""
    text = str(given.value if isinstance(given, SclEnum) else given).strip()
    if leaf.btype.startswith(_TEXTS):
        return text
    if isinstance(leaf.value, bytes):
        if isinstance(given, bytes):
            return given
        raise InputError(f"{leaf.reference} takes octets")
    if leaf.btype == "BOOLEAN":
        if text.casefold() not in _BOOLEANS:
            raise InputError(f"{leaf.reference} takes true or false, not {text!r}")
        return _BOOLEANS[text.casefold()]
    if leaf.enum is not None:
        for ord_, name in leaf.enum.items():
            if text == str(ord_) or _plain(text) == _plain(name):
                return ord_
        raise InputError(f"{leaf.reference} takes one of {', '.join(leaf.enum.values())}; not {text!r}")
    if leaf.btype == "Dbpos" and text.casefold() in _POSITIONS:
        return _POSITIONS[text.casefold()]
    return _number(leaf, text)


def _number(leaf: Attribute, text: str) -> int | float:
    try:
        number = int(text) if text.lstrip("-").isdecimal() and len(text) < 25 else float(text)
    except ValueError:
        remedy = "; write decimals with a point" if "," in text else ""
        raise InputError(f"{leaf.reference} takes a number, not {text!r}{remedy}") from None
    if leaf.btype.startswith("FLOAT"):
        if not abs(number) < 3.4e38:
            raise InputError(f"{leaf.reference} takes a finite number, not {text!r}")
        return float(number)
    bits = int(leaf.btype.removeprefix("INT").removesuffix("U")) if leaf.btype.startswith("INT") else 64
    low, high = (0, 2**bits) if leaf.btype.endswith("U") else (-(2 ** (bits - 1)), 2 ** (bits - 1))
    if not (math.isfinite(number) and number == int(number) and low <= number < high):
        raise InputError(f"{leaf.reference} takes a whole number from {low} to {high - 1}, not {text!r}")
    return int(number)


def check_range(setting: Setting, value: Value, reference: str) -> None:
    if isinstance(setting.default, SclEnum):
        choices = type(setting.default)
        if value not in set(choices):
            raise InputError(f"{reference} must be one of {', '.join(choice.literal for choice in choices)}")
    elif isinstance(value, int | float) and not isinstance(setting.default, bool):
        slack = 1e-6 * abs(value)  # a limit that has been through FLOAT32 is still the limit
        if not (math.isfinite(value) and setting.low - slack <= value <= setting.high + slack):
            allowed = f"{setting.low:g} to {setting.high:g} {setting.unit}".strip()
            raise InputError(f"{reference} = {value:g} is out of range: use {allowed}")
