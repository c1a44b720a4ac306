"""The relay's analogue inputs, and the units in which records give them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ied.services.comtrade import AnalogChannel

SLOTS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
GROUPS = {"I": (0, 1, 2), "N": (3,), "V": (4, 5, 6), "VN": (7,)}

_UNIT = re.compile(r"(?:(k|к|kilo)|(m|м|milli))? ?(?:(a|а|amps?|amp[eè]res?|ампер|安培?)|v|в|volts?|вольт|伏特?)")
_LOOK_ALIKES = str.maketrans("авсн", "abch")


class Input(NamedTuple):
    winding: int
    slot: int

    @property
    def base_unit(self) -> str:
        return "A" if self.slot < 4 else "V"


class Term(NamedTuple):
    channel: int  # from 0
    sign: int = 1


Wiring = dict[Input, tuple[Term, ...]]


def parse_unit(unit: str) -> tuple[str, float] | None:
    """("A" or "V", multiplier), or None for any other unit. "MV" is one: capitals hide milli from mega."""
    text = unit.strip(" .[]()")
    match = _UNIT.fullmatch({"кb": "kv", "kв": "kv", "b": "v"}.get(text.casefold(), text.casefold()))
    if not match or text == "MV":
        return None
    base_unit = "A" if match[3] else "V"
    if match[1]:
        return base_unit, 1e3
    return base_unit, 1e-3 if match[2] else 1.0


def primary_factor(channel: AnalogChannel) -> float | None:
    """Primary amps or volts for a recorded value of 1, if the record says."""
    unit = parse_unit(channel.unit)
    ratio = 1.0
    if not channel.is_primary:
        ratio = channel.primary / channel.secondary if channel.secondary > 0 else 0.0
    return unit[1] * ratio if unit and 1e-9 <= ratio <= 1e9 else None


def fold(name: str) -> str:
    """A name as it looks: Russian records mix Cyrillic and Latin letters of the same shape."""
    return " ".join(name.casefold().translate(_LOOK_ALIKES).split())


def listing(channels: Sequence[AnalogChannel]) -> str:
    shown = [f"{index + 1} {channel.name!r} ({channel.unit})" for index, channel in enumerate(channels[:60])]
    return ", ".join(shown) + (f" and {len(channels) - 60} more" if len(channels) > 60 else "") or "none"
