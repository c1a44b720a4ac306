"""Writes the reference pages that come from the code: commands, station keys, logical nodes and methods."""

import ast
import inspect
import json
from collections.abc import Iterator
from enum import Enum
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel, PlainValidator
from pydantic.fields import FieldInfo
from typer.core import TyperArgument, TyperGroup

from ied.cli import app
from ied.methods.classical import METHODS
from ied.models.catalogue import CATALOGUE
from ied.models.data.declaration import BLOCK_INPUT, Declaration, Setting
from ied.models.data.enums import SclEnum
from ied.scl.station.description import CtSet, Station, Winding
from ied.scl.station.values import PROFILES, Profile

REFERENCE = Path(__file__).parent / "reference"

COMMANDS_INTRODUCTION = """\
# Commands

`make docs` writes this page from the commands' own help. The exit status is 0 when a command has done its work, 1 when
a check or a test has failed, and 2 for bad input. [Output files](output.md) says what a command may replace, and
[Running an IED](../guides/running.md#environment-variables) how variables and flags combine.
"""

KEYS_INTRODUCTION = """\
# Station keys

`make docs` writes this page from the tables that read a station file. An unknown key is an error.
[Describing a station](../guides/station.md) has an example.
"""

NODES_INTRODUCTION = """\
# Logical nodes

`make docs` writes this page from the nodes' declarations. Defaults are the declared ones; `ied new` replaces those
that follow from the nameplate. A nameplate value cannot be written while the IED runs.

Every node also has `Beh`, `Health` and `NamPlt`, and `Mod` unless others depend on it. A fast node runs in the
real-time thread, and shows in `Blk` that it is blocked. A retained output outlasts a restart. Inputs are ExtRefs: see
[SCL](scl.md#how-inputs-bind).
"""

METHODS_INTRODUCTION = """\
# Settings of the classical methods

`make docs` writes this page from the methods' definitions. [Matching and the classical
methods](functions/differential-methods.md#methods) explains them, and [Logical nodes](logical-nodes.md) lists the
further settings that tune them.
"""

TOML_TYPES = {bool: "Boolean", int: "integer", float: "number", str: "text", dict: "table"}
VALIDATED_TYPES = {float: "text", tuple[int, ...]: "channel", tuple[tuple[float, float], ...]: "list of pairs"}
"""How a value is written when a validator of our own turns it into this type, as it turns "300/1" into a number."""


def table(head: str, rows: list[list[str]]) -> Iterator[str]:
    if rows:
        columns = head.split(", ")
        for row in (columns, ["---"] * len(columns), *rows):
            cells = [cell.replace("|", "\\|") for cell in row]
            yield f"| {' | '.join(cells)} |"
        yield ""


def value_name(parameter: Any) -> str:
    """The word that stands for a parameter's value: its metavar, or else its choices."""
    if parameter.metavar:
        return parameter.metavar
    kind, _ = unwrapped(parameter.type_descriptor.annotation)
    if get_origin(kind) is Literal:
        return "|".join(map(str, get_args(kind)))
    if issubclass(kind, Enum):
        return "|".join(str(choice.value) for choice in kind)
    return ""


def parameter_row(parameter: Any) -> list[str]:
    written = value_name(parameter)
    if not isinstance(parameter, TyperArgument):
        written = f"{', '.join(parameter.opts + parameter.secondary_opts)} {written}".strip()
    default = getattr(parameter.default, "value", parameter.default)
    if default is None or default is False:
        default = ""
    elif default is True:
        default = "on"
    variable = f"`{parameter.envvar}`" if parameter.envvar else ""
    return [f"`{written}`", parameter.help or "", str(default), variable]


def command_sections(name: str, command: Any) -> Iterator[str]:
    if isinstance(command, TyperGroup):
        for word, each in command.commands.items():
            yield from command_sections(f"{name} {word}", each)
        return
    yield f"## {name}\n"
    yield f"{inspect.cleandoc(command.help)}\n"
    rows = [parameter_row(each) for each in command.params if not each.hidden]
    if any(each.envvar for each in command.params):
        yield from table("Argument, Meaning, Default, Variable", rows)
    else:
        yield from table("Argument, Meaning, Default", [row[:-1] for row in rows])


def unwrapped(annotation: Any) -> tuple[Any, list[Any]]:
    """A type without its `Annotated` and `| None`, and the constraints that were attached to it."""
    if get_origin(annotation) in (Union, UnionType):
        return unwrapped(next(each for each in get_args(annotation) if each is not NoneType))
    if get_origin(annotation) is not Annotated:
        return annotation, []
    inner, *extras = get_args(annotation)
    kind, constraints = unwrapped(inner)
    for extra in extras:
        constraints += extra.metadata if isinstance(extra, FieldInfo) else [extra]
    return kind, constraints


def is_table(kind: Any) -> bool:
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def type_name(kind: Any, constraints: list[Any], paths: dict[type, str]) -> str:
    if kind is Profile:
        return ", ".join(f"`{profile}`" for profile in PROFILES)
    if any(isinstance(each, PlainValidator) for each in constraints):
        return VALIDATED_TYPES[kind]
    if is_table(kind):
        path = paths[Winding if kind is CtSet else kind]
        return f"[table](#{path.replace('.', '')})"
    if get_origin(kind) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(kind))
    if get_origin(kind) is list:
        return f"list: {type_name(*unwrapped(get_args(kind)[0]), paths)}"
    return TOML_TYPES[get_origin(kind) or kind]


def key_range(constraints: list[Any]) -> str:
    names = ("ge", "le", "lt", "min_length", "max_length")
    bounds = {name: getattr(each, name) for each in constraints for name in names if hasattr(each, name)}
    if "lt" in bounds:
        return f"{bounds['ge']:,} to {bounds['lt'] - 1:,}"
    if "le" in bounds:
        return f"{bounds['ge']:,.10g} to {bounds['le']:,.10g}"
    if "ge" in bounds:
        return f"from {bounds['ge']:,.10g}"
    if "max_length" not in bounds:
        return ""
    if bounds.get("min_length") == bounds["max_length"]:
        return f"{bounds['max_length']} entries"
    return f"{bounds.get('min_length', 0)} to {bounds['max_length']} entries"


def key_default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None or isinstance(field.default, BaseModel | list | dict):
        return ""
    return f"`{json.dumps(field.default)}`"


def attribute_docstrings(model: type[BaseModel]) -> dict[str, str]:
    """The string under each field of a table, those of its base classes included."""
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(base)).body
        for field, following in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                found[field.target.id] = " ".join(following.value.value.split())
    return found


def keys(model: type[BaseModel]) -> dict[str, str]:
    """The field behind each key. Where two fields read one key, the first describes it."""
    found = {}
    for name, field in model.model_fields.items():
        found.setdefault(field.alias or name, name)
    return found


def nested_tables(model: type[BaseModel], path: str = "") -> Iterator[tuple[type[BaseModel], str]]:
    """A table and all those within it, each with its dotted path. A `ct_set` has a winding's keys, and is left out."""
    yield model, path
    for key, name in keys(model).items():
        kind, _ = unwrapped(model.model_fields[name].annotation)
        if get_origin(kind) is list:
            (kind,) = get_args(kind)
        if is_table(kind) and kind is not CtSet:
            yield from nested_tables(kind, f"{path}.{key}".lstrip("."))


def key_sections() -> Iterator[str]:
    paths: dict[type, str] = {}
    for model, path in nested_tables(Station):
        paths.setdefault(model, path)
    for model, path in paths.items():
        yield f"## {path or 'Top level'}\n"
        for other_model, other_path in nested_tables(Station):
            if other_model is model and other_path != path:
                yield f"`{other_path}` has the same keys.\n"
        meanings = attribute_docstrings(model)
        rows = []
        for key, name in keys(model).items():
            field = model.model_fields[name]
            kind, constraints = unwrapped(field.annotation)
            constraints += field.metadata
            written_as = type_name(kind, constraints, paths)
            rows.append([f"`{key}`", meanings.get(name, ""), written_as, key_default(field), key_range(constraints)])
        yield from table("Key, Meaning, Type, Default, Range", rows)


def setting_row(setting: Setting) -> list[str]:
    default = setting.default
    if isinstance(default, SclEnum):
        shown = default.literal
        allowed = ", ".join(choice.literal for choice in type(default))
    elif isinstance(default, bool | str):
        shown = str(default).lower()
        allowed = ""
    else:
        shown = f"{default:g}"
        allowed = f"{setting.low:g} to {setting.high:g}"
    meaning = setting.doc + (" (nameplate)" if setting.nameplate else "")
    return [f"`{setting.name}`", meaning, shown, allowed, setting.unit]


def node_section(declaration: Declaration) -> Iterator[str]:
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
        notes = [note for note, applies in (("control", output.control), ("retained", output.retained)) if applies]
        rows.append([f"`{output.name}`", output.cdc, output.doc, output.unit, ", ".join(notes)])
    yield from table("Output, Class, Meaning, Unit, Notes", rows)


def method_rows() -> Iterator[list[str]]:
    for name, method in METHODS.items():
        changes = []
        for node, settings in method.settings.items():
            values = ", ".join(f"`{key} = {json.dumps(value)}`" for key, value in settings.items())
            changes.append(f"{node}: {values}")
        yield [f"`{name}`", "; ".join(changes)]


def pages() -> dict[str, str]:
    """The text of each generated page, by its file name."""
    nodes = [line for declaration in CATALOGUE for line in node_section(declaration)]
    return {
        "commands.md": "\n".join([COMMANDS_INTRODUCTION, *command_sections("ied", typer.main.get_command(app))]),
        "station-keys.md": "\n".join([KEYS_INTRODUCTION, *key_sections()]),
        "logical-nodes.md": "\n".join([NODES_INTRODUCTION, *nodes]),
        "method-settings.md": "\n".join([METHODS_INTRODUCTION, *table("Method, Sets", list(method_rows()))]),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (REFERENCE / name).write_text(text, encoding="utf-8")
