"""A comparison as lines for people, and as JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from difflib import SequenceMatcher
from typing import Any

from ied.engineering.comparison.differences import Comparison, Difference
from ied.engineering.setting_files.file import finite, spell

JSON_VERSION = 1
_SIGNS = {"added": "+", "removed": "-", "changed": "~"}


def as_json(comparison: Comparison) -> str:
    return json.dumps(finite({"version": JSON_VERSION, "differ": comparison.differ(), **asdict(comparison)}))


def as_lines(comparison: Comparison) -> Iterator[str]:
    """No lines if the files agree. Control characters in a file's names never reach the terminal."""
    lines = [line for difference in comparison.differences for line in _lines(difference)]
    for stale in comparison.stale_conf_revs:
        cause = f"its data set {stale.data_set} changed, but its confRev is still {stale.conf_rev}"
        lines.append(f"! control block {stale.reference}: {cause}; receivers with the other file would misread it")
    return ("".join(each if each.isprintable() else "?" for each in line) for line in lines)


def _lines(difference: Difference) -> Iterator[str]:
    a, b = difference.a, difference.b
    subject = f"{_SIGNS[difference.change]} {difference.kind} {difference.reference}"
    if difference.group:
        subject += f", group {difference.group}"
    if difference.property:
        subject += f", {difference.property}"
    if difference.change != "changed":
        value = a if b is None else b
        yield subject if value is None or difference.kind == "control block" else f"{subject}: {_whole(difference)}"
    elif isinstance(a, list) or isinstance(b, list):
        yield f"{subject}:"
        yield from _list_changes(a or [], b or [], is_numbered=difference.kind == "data set")
    else:
        yield f"{subject}: {_shown(difference, a)} -> {_shown(difference, b)}"


def _whole(difference: Difference) -> str:
    """The value of something that came or went."""
    value = difference.a if difference.b is None else difference.b
    if difference.kind == "data set":
        return f"{len(value)} member{'s' * (len(value) != 1)}"
    if difference.kind == "subscription":
        return ", ".join(value)
    if isinstance(value, dict) and difference.kind != "setting":
        return ", ".join(f"{name} {each}" for name, each in value.items())
    return spell(value)


def _shown(difference: Difference, value: Any) -> str:
    if value is None:
        return "not given"
    return value if isinstance(value, str) and difference.kind != "setting" else spell(value)


def _list_changes(a: list[str], b: list[str], is_numbered: bool) -> Iterator[str]:
    for step, a_start, a_end, b_start, b_end in SequenceMatcher(None, a, b, autojunk=False).get_opcodes():
        if step != "equal":
            for sign, listed, start, end in (("-", a, a_start, a_end), ("+", b, b_start, b_end)):
                yield from (f"    {sign} {f'{at + 1}. ' * is_numbered}{listed[at]}" for at in range(start, end))
