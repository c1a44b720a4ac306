"""What a channel's name, phase and circuit say about it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ied.models.equipment.transformer import Winding
from ied.records.channels.inputs import SLOTS, fold, parse_unit
from ied.services.comtrade import AnalogChannel

FOREIGN = -1  # labelled with a side that is not exactly one of our windings

_PHASES = {
    **{word: phase for phase, letter in enumerate("abc") for word in (letter, f"{letter}n", f"{letter}g")},
    **{word: phase for phase in range(3) for word in (f"l{phase + 1}", f"l{phase + 1}n", f"l{phase + 1}e")},
    **dict.fromkeys(("n", "g", "e", "neutral"), 3),
}
# Side words as `fold` leaves them: Russian ВН, СН and НН look like BH, CH and HH.
_LEVELS = {
    **dict.fromkeys(("hv", "high", "bh", "vn"), "hv"),
    **dict.fromkeys(("mv", "medium", "ch", "sn"), "mv"),
    **dict.fromkeys(("lv", "low", "hh", "nn"), "lv"),
}
_SIDE = rf"(?:{'|'.join(_LEVELS)})\d?|tv|tertiary|w\d|\d+kv"
_TERMINALS = "stuwx"  # the current inputs of a relay that letters them
_UNIT_IN_NAME = re.compile(r"[(\[]A[)\]] *$")
_COMPUTED = re.compile(
    r"dif|rest|bias|stab|mag|ang|rms|harm|seq|диф|торм|差|制动"
    r"|(?<![a-z0-9])(?:[iuv]?_?(?:ab|bc|ca|l12|l23|l31|l1[-_]?l2|l2[-_]?l3|l3[-_]?l1)|3[iuv][0o]|i(?:d|op|rt))(?![a-z])"
)


class Reading(NamedTuple):
    base_unit: str
    phase: int | None  # A, B, C, N as 0 to 3
    winding: int | None
    exact: bool = False  # named as our own recorder names it


def interpret(channel: AnalogChannel, windings: Sequence[Winding]) -> Reading | None:
    """What a channel's name means, or None unless it is a measured current or voltage waveform."""
    unit = parse_unit(channel.unit)
    for index, winding in enumerate(windings):
        for slot, suffix in enumerate(SLOTS):
            base_unit = "AV"[slot // 4]
            if channel.name == f"{winding.name}.{suffix}" and (unit is None or unit[0] == base_unit):
                return Reading(base_unit, slot % 4, index, exact=True)
    if unit is None or _COMPUTED.search(fold(channel.name)) or _COMPUTED.search(channel.name.casefold()):
        return None
    phase, sides = _scan(_UNIT_IN_NAME.sub("", channel.name), unit[0], windings)
    if phase is None:  # then "(A)" was the phase
        phase, sides = _scan(channel.name, unit[0], windings)
    stated = _PHASES.get(fold(channel.phase).replace("-", ""))
    if phase is None:
        phase = stated
    elif stated not in (None, phase):
        phase = None
    sides = sides or _scan(channel.circuit, unit[0], windings)[1]
    return Reading(unit[0], phase, FOREIGN if len(sides) > 1 else next(iter(sides), None))


def _scan(text: str, base_unit: str, windings: Sequence[Winding]) -> tuple[int | None, set[int]]:
    """The phase and the windings that a text names."""
    side = "|".join([*(re.escape(fold(winding.name)) for winding in windings), _SIDE])
    quantity, terminal = ("i", f"|(?<=i[abc])[{_TERMINALS}]") if base_unit == "A" else ("[uv]", "")
    word_pattern = re.compile(
        rf"(?P<before>{side})?(?:{quantity}|ph|phase)?(?P<phase>{'|'.join(_PHASES)})?(?P<after>{side}{terminal})?"
        r"(?:ct|vt|pt)?"
    )
    phases: list[int] = []
    sides = set()
    # Alone, "vn" is the neutral voltage; beside another phase it is the Russian high side.
    for word in sorted(_words(text), key=lambda word: word == "vn"):
        if word == "vn" and base_unit == "V" and not phases:
            phases.append(3)
        elif match := word_pattern.fullmatch(word):
            if match["phase"]:
                phases.append(_PHASES[match["phase"]])
            sides |= {_winding(label, windings) for label in (match["before"], match["after"]) if label}
    if len(set(phases)) > 1:  # as in "V A-N"
        phases = [phase for phase in phases if phase != 3]
    return phases[0] if len(set(phases)) == 1 else None, sides


def _words(text: str) -> list[str]:
    text = fold(text)
    for chinese, level in (("高压", " high "), ("中压", " medium "), ("低压", " low ")):
        text = text.replace(chinese, level)
    text = re.sub(r"(?<![a-z])(?:winding|wdg|side|w)[ _-]?(\d)(?!\d)", r" w\1 ", text)
    text = re.sub(r"(\d+)(?:[.](\d+))? ?[kк][vb]", lambda m: f" {round(float(f'{m[1]}.{m[2] or 0}'))}kv ", text)
    return re.findall(r"[a-zа-яё0-9]+", text)


def _winding(label: str, windings: Sequence[Winding]) -> int:
    names = [fold(winding.name) for winding in windings]
    volts = [winding.rated_v for winding in windings]
    found: list[int] = []
    if label in names:
        found = [names.index(label)]
    elif label in _LEVELS:
        extremes = {min(volts): "lv", max(volts): "hv"}
        levels = [extremes.get(rated, "mv") for rated in volts]
        found = [index for index, level in enumerate(levels) if level == _LEVELS[label]]
    elif label[:-1] in _LEVELS:
        found = [index for index, name in enumerate(names) if name == _LEVELS[label[:-1]] + label[-1]]
    elif label.endswith("kv"):
        found = [index for index, rated in enumerate(volts) if 0.85 < float(label[:-2]) * 1e3 / rated < 1.15]
    elif label in ("tv", "tertiary"):
        found = [2]
    else:
        found = [_TERMINALS.index(label) if len(label) == 1 else int(label[1]) - 1]
    return found[0] if len(found) == 1 and 0 <= found[0] < len(windings) else FOREIGN
