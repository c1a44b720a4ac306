"""A settings file: TOML, with the `[settings]` table of a station file. See docs/guides/setting-files.md."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from os import PathLike
from typing import Any

from pydantic import Field

from ied.models.errors import InputError
from ied.models.files.encoding import WESTERN, decode
from ied.models.files.reading import read_limited
from ied.models.files.toml_reader import explain, parse_toml, validated
from ied.models.files.toml_source import Source
from ied.models.files.toml_table import Table

VERSION = 1
MARK = "# Written by ied mms settings"
MAX_FILE_BYTES = 8 * 2**20
"""Room for 100,000 settings, which is thirty times what a large relay has."""
MAX_GROUPS = 255
"""NumOfSG is an INT8U."""

Scalar = bool | int | float | str
Given = Scalar | list[Scalar] | dict[int, Scalar]
"""A setting as a file has it: one value for every setting group, a list with one for each, or a table for some."""
_GROUP_NUMBER = re.compile("[1-9][0-9]{0,2}")


class _Tables(Table):
    version: int = Field(ge=1)
    complete: bool = False
    active_group: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)


@dataclass
class SettingsFile:
    settings: dict[str, Given] = field(default_factory=dict)
    """By reference, as `--set` takes it."""
    active_groups: dict[str, int] = field(default_factory=dict)
    """By logical device."""
    is_complete: bool = False
    """Whether it lists every setting of its IED, so that one which it lacks is a difference."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """By reference, the comment to write after a setting, such as its unit. Comments are not read back."""
    source: Source = field(default_factory=Source)

    def error(self, reference: str, cause: str) -> InputError:
        """The error for a setting, or for a device's active group, at its line."""
        return self.source.error(("settings" if reference in self.settings else "active_group", reference), cause)


def load_settings(path: str | PathLike[str]) -> SettingsFile:
    text = decode(read_limited(path, MAX_FILE_BYTES, "settings file"), WESTERN)
    return settings_of(*parse_toml(text, str(path), VERSION))


def is_station(content: Mapping[str, Any]) -> bool:
    """Whether a TOML file describes a station, which may have a `[settings]` table too."""
    return "transformer" in content or "frequency_hz" in content


def settings_of(content: dict[str, Any], source: Source) -> SettingsFile:
    """The settings in what `parse_toml` returned. References and types are checked later, against an IED."""
    if is_station(content):
        raise source.error((), "this is a station file; give a settings file, such as `ied mms settings` writes")
    if "version" not in content:
        raise source.error((), f"a settings file starts with the line version = {VERSION}; add it")
    if stray := next((key for key in content if "/" in key), None):
        raise source.error((stray,), f"{stray} stands outside the table of settings; put the line [settings] above it")
    tables = validated(_Tables, content, source, lambda error: explain(error, _Tables))
    file = SettingsFile(tables.settings, tables.active_group, tables.complete, source=source)
    for reference, given in tables.settings.items():
        if fault := _fault(reference, given):
            raise file.error(reference, fault)
        if isinstance(given, dict):
            file.settings[reference] = dict(sorted((int(group), value) for group, value in given.items()))
    for device, group in tables.active_group.items():
        if "/" in device:
            raise file.error(device, f"{device} is not a logical device; move it under [settings]")
        if type(group) is not int or not 1 <= group <= MAX_GROUPS:
            raise file.error(device, f"the active group of {device} must be a whole number from 1, without quotes")
    return file


def _fault(reference: str, given: object) -> str:
    if "/" not in reference or (isinstance(given, dict) and "." not in reference):
        return f'{reference} is not a whole reference; write it in quotes, like "T1PROT/PDIF1.LoSet" = 0.3'
    values = given if isinstance(given, list) else [given]
    if isinstance(given, dict):
        if not all(_GROUP_NUMBER.fullmatch(key) for key in given):
            return f"{reference} has a table, whose keys must be setting groups, like {{1 = 0.3}}"
        values = list(given.values())
    if not 1 <= len(values) <= MAX_GROUPS:
        return f"{reference} has {len(values)} values; give one, or one for each setting group"
    if not all(isinstance(value, Scalar) for value in values):
        return f"{reference} takes a number, true, false or text in quotes, or a list with one for each setting group"
    return ""


def format_settings(file: SettingsFile) -> str:
    """The text of a file. It has no date or address, so the same settings always give the same bytes."""
    lines = [MARK, f"version = {VERSION}", f"complete = {spell(file.is_complete)}"]
    if file.active_groups:
        lines += ["", "[active_group]"]
        lines += [f"{spell(device)} = {group}" for device, group in file.active_groups.items()]
    lines += ["", "[settings]"]
    for _, of_node in groupby(file.settings, key=lambda reference: reference.partition(".")[0]):
        for reference in of_node:
            note = "".join(filter(str.isprintable, file.notes.get(reference, "")))
            lines.append(f"{spell(reference)} = {spell(file.settings[reference])}" + (f"  # {note}" if note else ""))
        lines.append("")
    return "\n".join(lines).rstrip() + "\n"


def spell(given: Given) -> str:
    """A value in TOML. Whatever a terminal would not show as itself is escaped."""
    if isinstance(given, list):
        return f"[{', '.join(map(spell, given))}]"
    if isinstance(given, dict):
        return f"{{{', '.join(f'{group} = {spell(value)}' for group, value in given.items())}}}"
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, str):
        return f'"{"".join(map(_escaped, given))}"'
    return repr(given)


def finite(value: Any) -> Any:
    """Values for JSON, which has no NaN or infinity, so they go as text."""
    if isinstance(value, dict):
        return {name: finite(each) for name, each in value.items()}
    if isinstance(value, list):
        return [finite(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    if 0xD800 <= ord(character) <= 0xDFFF:  # half of a surrogate pair, which TOML cannot hold
        return "\N{REPLACEMENT CHARACTER}"
    return character if character.isprintable() else f"\\U{ord(character):08X}"
