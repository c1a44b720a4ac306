"""Prints docs/functions.md from the node declarations."""

from collections.abc import Iterator

from ied.models.catalogue import CATALOGUE
from ied.models.data.declaration import BLOCK_INPUT, Declaration, Setting
from ied.models.data.enums import SclEnum

INTRODUCTION = """\
# Logical nodes

`make docs` writes this page from the nodes' declarations. Defaults are the declared ones; `ied new` replaces those
that follow from the nameplate. A nameplate value cannot be written while the IED runs.

Every node also has `Beh`, `Health` and `NamPlt`, and `Mod` unless others depend on it. A fast node runs in the
real-time thread, and shows in `Blk` that it is blocked. Inputs are ExtRefs: see [SCL](scl.md).
"""


def table(head: str, rows: list[list[str]]) -> Iterator[str]:
    if rows:
        columns = head.split(", ")
        for row in (columns, ["---"] * len(columns), *rows):
            yield f"| {' | '.join(row)} |"
        yield ""


def setting_row(setting: Setting) -> list[str]:
    default = setting.default
    if isinstance(default, SclEnum):
        shown, allowed = default.literal, ", ".join(choice.literal for choice in type(default))
    elif isinstance(default, bool | str):
        shown, allowed = str(default).lower(), ""
    else:
        shown, allowed = f"{default:g}", f"{setting.low:g} to {setting.high:g}"
    meaning = setting.doc + (" (nameplate)" if setting.nameplate else "")
    return [f"`{setting.name}`", meaning, shown, allowed, setting.unit]


def section(declaration: Declaration) -> Iterator[str]:
    yield f"## {declaration.ln_class}: {declaration.title}\n"
    facts = [f"ANSI {declaration.ansi}."] if declaration.ansi else []
    yield " ".join([*facts, "Fast." if declaration.fast else "Slow."]) + "\n"
    yield from table(
        "Setting, Meaning, Default, Range, Unit", [setting_row(each.spec) for each in declaration.settings]
    )
    inputs = [each.spec for each in declaration.inputs]
    inputs += [BLOCK_INPUT] if declaration.fast and not declaration.provides else []
    rows = [[f"`{each.name}`", each.doc + (" (required)" if each.required else ""), each.expects] for each in inputs]
    yield from table("Input, Meaning, Typically from", rows)
    rows = []
    for output in (each.spec for each in declaration.outputs):
        notes = [note for note, applies in (("control", output.control), ("kept", output.kept)) if applies]
        rows.append([f"`{output.name}`", output.cdc, output.doc, output.unit, ", ".join(notes)])
    yield from table("Output, Class, Meaning, Unit, Notes", rows)


def page() -> str:
    return "\n".join([INTRODUCTION, *(line for declaration in CATALOGUE for line in section(declaration))])


if __name__ == "__main__":
    print(page(), end="")
