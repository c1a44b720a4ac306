"""Reading a TOML file that users write (station, scenario or test plan), and putting its mistakes into words."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from ied.models.errors import InputError
from ied.models.files.encoding import WESTERN, decode
from ied.models.files.reading import read_limited
from ied.models.files.toml_source import MAX_DEPTH, TOO_DEEP, Key, Scanner, Source, suggestion
from ied.models.files.toml_table import Table

T = TypeVar("T", bound=Table)

MAX_FILE_BYTES = 2**20
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
"""tomllib takes time and memory by the square of the number of parts in a key."""
_REMEDIES = {
    "model_type": "must be a table, like {{key = value}}",
    "dict_type": "must be a table, like {{key = value}}",
    "list_type": "must be a list in square brackets, or tables headed [[like.this]]",
    "string_type": "must be text in quotes",
    "float_type": "must be a number, without quotes or unit",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number without quotes, like 12 or 0x4001",
    "bool_type": "must be true or false, without quotes",
    "literal_error": "must be {expected}",
    "greater_than_equal": "is too low; use at least {ge:g}",
    "less_than_equal": "is too high; use at most {le:g}",
    "less_than": "is too high; use less than {lt}",
    "too_short": "has too few entries; give at least {min_length}",
    "too_long": "has too many entries; give at most {max_length}",
    "value_error": "{error}",
}
_UNITS = {
    "percent": "percent, so 12 % is 12",
    "pu": "per unit, so 105 % is 1.05",
    "kv": "kV",
    "ka": "kA",
    "mva": "MVA",
    "mw": "MW",
    "mvar": "Mvar",
    "s": "seconds",
    "ms": "milliseconds",
}
"""Units by the end of a key's name. A number that is out of range was most likely written in another unit."""


def read_text(path: str | PathLike[str], what: str) -> str:
    """The text of a TOML file. `what` names its kind in messages, such as "scenario"."""
    return decode(read_limited(path, MAX_FILE_BYTES, what), WESTERN)


def parse_toml(text: str, name: str, newest: int) -> tuple[dict[str, Any], Source]:
    """The content of a TOML text, and where each key stands. A version after `newest` is refused."""
    text = re.sub("\r\n?", "\n", text.removeprefix("\ufeff").replace("\N{NO-BREAK SPACE}", " "))
    if long_key := _LONG_KEY.search(text):
        raise InputError(TOO_DEEP, name, text.count("\n", 0, long_key.start()) + 1)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP, name) from None
    except ValueError as error:
        raise _syntax_error(str(error), text, name) from None
    source = Source(name, Scanner(text, name).lines())
    if isinstance(version := content.get("version"), int) and version > newest:
        raise source.error(("version",), f"the file has version {version}, and this release reads {newest}; upgrade")
    return content, source


def validated(root: type[T], content: dict[str, Any], source: Source, words: Callable[[dict[str, Any]], str]) -> T:
    """The model of what `parse_toml` returned. `words` turns one of pydantic's errors into a message."""
    try:
        return root.model_validate(content, context=source)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise source.error(first["loc"], words(dict(first))) from None


def _syntax_error(message: str, text: str, name: str) -> InputError:
    if text.lstrip().startswith("<"):
        return InputError("this is XML, such as an SCL file; give a station file, scenario or plan in TOML here", name)
    cause, _, place = message.partition(" (at ")
    match = re.match(r"line (\d+)", place)
    line = int(match[1]) if match else text.count("\n") or 1
    if text.split("\n")[line - 1].lstrip().startswith("```"):
        return InputError("this is a Markdown fence; remove the lines that start with ```", name, line)
    remedy = "write key = value, with text in straight quotes, decimals with a point and each {...} on one line"
    return InputError(f"not valid TOML: {cause}; {remedy}", name, line)


def explain(error: dict[str, Any], root: type[Table]) -> str:
    """The cause and the remedy for one of pydantic's errors. `root` is the model of the whole file."""
    key: Key = error["loc"]
    name = next(part for part in reversed(key) if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        return f"unknown key {name}; {suggestion(name, _keys(root, key[:-1]))}"
    if error["type"] == "missing":
        owner = next((f"this {part}" for part in reversed(key[:-1]) if isinstance(part, str)), "the file")
        addition = f"a [[{name}]] table" if name in ("transformer", "test") else "it"
        return f"{owner} has no {name}; add {addition}"
    subject = name
    if not isinstance(error["input"], dict | list):
        subject += f" = {json.dumps(error['input'], default=str)[:60]}"
    remedy = _REMEDIES.get(error["type"])
    if error["type"] == "literal_error" and isinstance(error["input"], str) and error["ctx"]["expected"][0].isdigit():
        remedy = "must be {expected}; leave out the quotes"
    unit = _UNITS.get(name.rpartition("_")[2])
    if unit and error["type"] in ("greater_than_equal", "less_than_equal"):
        remedy = f"{remedy}. It is in {unit}"
    if not remedy:
        return f"{subject} is wrong: {error['msg']}"
    return f"{subject} {remedy.format(**error.get('ctx', {}))}"


def _keys(table: type[Table], table_key: Key) -> list[str]:
    for part in table_key:
        for name, field in table.model_fields.items():
            if (field.alias or name) == part:
                table = next(_tables_in(field.annotation), table)
    return [field.alias or name for name, field in table.model_fields.items()]


def _tables_in(annotation: Any) -> Iterator[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables_in(inner)
