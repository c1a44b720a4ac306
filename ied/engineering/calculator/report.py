"""Setting sheets as text and as JSON."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ied.engineering.calculator.sheet import Recommendation, Section, Sheet
from ied.models.data.enums import Behaviour
from ied.models.settings.formula import figure

VERSION = 1


def as_json(sheets: Sequence[Sheet], warnings: Sequence[str]) -> dict[str, Any]:
    return {"version": VERSION, "transformers": [_sheet_json(each) for each in sheets], "warnings": list(warnings)}


def _sheet_json(sheet: Sheet) -> dict[str, Any]:
    return {
        "name": sheet.transformer.name,
        "passed": not sheet.failed,
        "sections": [asdict(each) | {"checks": [check._asdict() for check in each.checks]} for each in sheet.sections],
        "settings": [each._asdict() for each in sheet.recommendations],
        "toml": "\n".join(settings_lines(sheet)) + "\n",
        "missing": [{"hint": hint, "windings": names} for hint, names in sheet.missing.items()],
    }


def as_text(sheet: Sheet) -> str:
    return "\n".join(_lines(sheet))


def _lines(sheet: Sheet) -> Iterator[str]:
    transformer = sheet.transformer
    voltages = "/".join(f"{each.rated_kv:g}" for each in transformer.windings)
    plate = f"{transformer.rated_mva:g} MVA, {voltages} kV, {transformer.vector_group}"
    yield f"{transformer.name}: {plate}, {transformer.impedance_percent:g} %"
    for section in sheet.sections:
        yield from _section_lines(section)
    yield ""
    yield from settings_lines(sheet)
    if sheet.missing:
        yield "\nThese optional facts would give more (the values are examples):"
        for hint, names in sheet.missing.items():
            example, _, gain = hint.partition(": ")
            yield f"  For {gain}, add to {', '.join(names) or 'the transformer'}:\n      {example}"
    count = sum(len(each.checks) for each in sheet.sections)
    yield f"\n{transformer.name}: {len(sheet.failed) or 'none'} of {count} checks failed"
    yield from (f"  {section.title}: {check.name}: {check.detail}" for section, check in sheet.failed)


def _section_lines(section: Section) -> Iterator[str]:
    yield f"\n{section.title}" + (f"  [{', '.join(section.nodes)}]" if section.nodes else "")
    for step in section.steps:
        result = f"{figure(step.value)} {step.unit}"
        yield f"  {step.name:<36} {result:<11} = {step.formula}\n{'':<50} = {step.working}"
    yield from (f"  {'ok' if each.passed else 'FAILED':<6} {each.name}: {each.detail}" for each in section.checks)
    yield from (f"  {each}" for each in section.notes)


def settings_lines(sheet: Sheet) -> Iterator[str]:
    """TOML. What the file already sets is a comment, since a key may stand only once."""
    name = sheet.transformer.name
    if "settings" in sheet.transformer.model_fields_set:
        yield f"# Recommended settings: add them to the settings table of {name}."
    else:
        yield f"# Recommended settings: paste them after the last line of {name}.\n[transformer.settings]"
    yield from map(_setting_line, sheet.recommendations)
    nodes = dict.fromkeys(each.reference.partition(".")[0] for each in sheet.recommendations)
    if off := [each for each in nodes if sheet.present(f"{each.removeprefix('PROT/')}.Mod") == Behaviour.OFF]:
        yield "# These are off. Switch on those that you want, once they are graded with the network:"
        yield from (f'# "{each}.Mod" = "on"' for each in off)


def _setting_line(setting: Recommendation) -> str:
    line = f'"{setting.reference}" = {json.dumps(setting.value)}'
    remarks = [setting.unit] if setting.unit else []
    if setting.in_file or setting.value != setting.present:
        remarks.append(f"{'the file has' if setting.in_file else 'now'} {json.dumps(setting.present)}")
    if not remarks:
        return line
    if setting.in_file:
        line = f"# {line}"
    return f"{line:<44}  # {'; '.join(remarks)}"
