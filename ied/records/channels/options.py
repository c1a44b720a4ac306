"""The text of `--map` and `--scale`."""

import math
import re
from collections.abc import Iterator, Sequence

from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError
from ied.records.channels.inputs import GROUPS, SLOTS, Input, Term, Wiring, fold, listing
from ied.services.comtrade import Record


def parse_maps(record: Record, windings: Sequence[Winding], maps: Sequence[str]) -> Wiring:
    wiring: Wiring = {}
    users: dict[int, str] = {}
    for entry, inputs, value in _entries("--map", "1,2,3", maps, windings):
        parts = value.split(",")
        if len(parts) != len(inputs):
            wanted = "three channels, for phases A, B and C" if len(inputs) == 3 else "one channel"
            raise InputError(f"{entry}: give {wanted}, not {len(parts)}")
        for target, part in zip(inputs, parts, strict=True):
            wiring[target] = terms = _terms(record, part, entry)
            if len(terms) == 1:  # a sum may well reuse channels, as a residual current does
                name = f"{windings[target.winding].name}.{SLOTS[target.slot]}"
                channel = terms[0].channel
                if users.setdefault(channel, name) != name:
                    raise InputError(f"{entry}: channel {channel + 1} feeds both {users[channel]} and {name}")
    return wiring


def parse_scales(windings: Sequence[Winding], scales: Sequence[str], wiring: Wiring) -> dict[Input, float]:
    factors = {}
    for entry, inputs, value in _entries("--scale", "134", scales, windings):
        try:
            factor = float(value)
        except ValueError:
            factor = math.nan
        if not 0 < abs(factor) < math.inf:
            raise InputError(f"{entry}: the factor must be one number other than zero, such as 134 or 0.5")
        if not any(target in wiring for target in inputs):
            raise InputError(f"{entry}: no channel is mapped to that input; add it to --map, or drop the scale")
        factors.update(dict.fromkeys(inputs, factor))
    return factors


def _entries(
    option: str, example: str, texts: Sequence[str], windings: Sequence[Winding]
) -> Iterator[tuple[str, list[Input], str]]:
    """Each entry as typed, the inputs it names, and its value. Channel names may hold spaces."""
    names = [winding.name for winding in windings]
    folded = [name.casefold() for name in names]
    seen = set()
    for text in (part for given in texts for part in re.split(r"\s+(?=[^\s=,]+\s*=)", given.strip()) if part):
        entry = f"{option} {text}"
        key, equals, value = text.partition("=")
        name, dot, group = key.strip().rpartition(".")
        if not (equals and dot):
            raise InputError(f"{entry}: write it like {option} {names[0]}.I={example}")
        if name.casefold() not in folded:
            raise InputError(f"{entry}: there is no winding {name!r}; the windings are {', '.join(names)}")
        if group.upper() not in GROUPS:
            raise InputError(f"{entry}: after the winding comes I, V, N (neutral current) or VN, not {group!r}")
        winding = names.index(name) if name in names else folded.index(name.casefold())
        inputs = [Input(winding, slot) for slot in GROUPS[group.upper()]]
        if inputs[0] in seen:
            raise InputError(f"{entry}: {key} is given twice; keep one")
        seen.add(inputs[0])
        yield entry, inputs, value


def _terms(record: Record, text: str, entry: str) -> tuple[Term, ...]:
    """A signed sum. Names may hold signs too (F1-IA), so the longest reading that names a channel wins."""
    pieces = re.split(r"(?<=[^-+])(?=[-+])", text.strip())
    terms: list[Term] = []
    while pieces:
        for length in range(len(pieces), 0, -1):
            word = "".join(pieces[:length])
            name = word.lstrip("+- ")
            if (channel := _channel(record, name.strip(), entry)) is not None:
                break
        else:
            raise InputError(
                f"{entry}: there is no analogue channel {name!r}; the record has {listing(record.analog)}", record.path
            )
        if any(term.channel == channel for term in terms):
            raise InputError(f"{entry}: channel {channel + 1} is in one sum twice")
        terms.append(Term(channel, -1 if word.removesuffix(name).count("-") % 2 else 1))
        del pieces[:length]
    return tuple(terms)


def _channel(record: Record, word: str, entry: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,9}", word):
        return int(word) - 1 if 1 <= int(word) <= len(record.analog) else None
    if not word:
        return None
    found = [index for index, channel in enumerate(record.analog) if channel.name == word]
    found = found or [index for index, channel in enumerate(record.analog) if fold(channel.name) == fold(word)]
    if len(found) > 1:
        numbers = ", ".join(str(index + 1) for index in found)
        raise InputError(f"{entry}: channels {numbers} are all named {word!r}; give the number", record.path)
    return found[0] if found else None
