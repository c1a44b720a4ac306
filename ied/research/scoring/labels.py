"""A folder's cases.tsv: which records there are, and what each should do."""

import math
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ied.models.errors import InputError
from ied.models.files.table import Row, split_table, table_text, words

TABLE = "cases.tsv"
_REQUIRED = ("record", "station", "event_s", "expect")
_COLUMNS = (*_REQUIRED, "map", "scale", "kind", "ied")
_EXPECTED = {"trip": True, "notrip": False}
_NOTHING = ("", "-", "–", "—")
_TITLE_ROWS = 20


@dataclass(frozen=True)
class Label:
    table: Path
    line: int
    name: str
    record: Path
    station: Path
    ied: str | None
    maps: str
    scales: str
    kind: str
    must_trip: bool
    inception_s: float


def _folded(text: str) -> str:
    """The text without letter case, and with accents joined to their letters, which macOS stores apart."""
    return unicodedata.normalize("NFC", text.casefold())


class _Files:
    """A table written on Windows has backslashes, and need not match the letter case of its files."""

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def find(self, folder: Path, name: str) -> Path:
        path = folder / name.replace("\\", "/")
        if os.path.exists(path) or not os.path.isdir(path.parent):  # noqa: PTH110, PTH112
            return path
        if path.parent not in self._listings:
            listing = self._listings[path.parent] = dict[str, list[Path]]()
            for other in path.parent.iterdir():
                listing.setdefault(_folded(other.name), []).append(other)
        alike = self._listings[path.parent].get(_folded(path.name), [])
        return alike[0] if len(alike) == 1 else path


def read_labels(folder: Path) -> list[Label]:
    """The cases of a folder, or of the table itself. Every row is checked before any record is played."""
    files = _Files()
    table = files.find(folder, TABLE) if folder.is_dir() else folder
    if not os.path.exists(table):  # noqa: PTH110
        raise InputError(f"No such file or directory; name a folder that holds a {TABLE}", table)
    labels = [_label(table, line, row, files) for line, row in _cases(table)]
    if not labels:
        raise InputError("the table lists no case; add a row for each record", table)
    return labels


def _cases(table: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """The line of each case, and its filled cells by column."""
    rows, delimiter = split_table(table_text(table), table, "\t;,|", lambda rows: _count_required(_header(rows)))
    header = _header(rows)
    columns = _columns(header)
    if missing := [name for name in _REQUIRED if name not in columns]:
        cause = f"the header lacks {', '.join(missing)}"
        raise InputError(f"{cause}; it needs {', '.join(_REQUIRED)}, with tabs between", table, header.line)
    if twice := [name for name in _COLUMNS if columns.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]}; keep one", table, header.line)
    for row in rows:
        if row.line <= header.line or row.cells[0].startswith("#") or _columns(row) == columns:
            continue
        if any(row.cells[len(columns) :]):
            raise InputError(f"the row has more cells than the header; quote any with {delimiter!r}", table, row.line)
        yield row.line, {name: cell for name, cell in zip(columns, row.cells, strict=False) if cell not in _NOTHING}


def _header(rows: list[Row]) -> Row:
    """The row that names the columns. A title may come before it."""
    return max(rows[:_TITLE_ROWS], key=_count_required, default=Row(1, []))


def _count_required(row: Row) -> int:
    return len(set(_columns(row)) & set(_REQUIRED))


def _columns(header: Row) -> list[str]:
    return ["_".join(words(cell)) for cell in header.cells]


def _label(table: Path, line: int, row: dict[str, str], files: _Files) -> Label:
    if missing := [name for name in ("record", "station", "expect") if name not in row]:
        raise InputError(f"the row has no {missing[0]}; fill it in, or start the row with #", table, line)
    must_trip = _EXPECTED.get(re.sub(r"[\W_]", "", row["expect"].casefold()))
    if must_trip is None:
        raise InputError(f"expect is {row['expect']!r}; write trip or no-trip", table, line)
    event = row.get("event_s", "" if must_trip else "0")
    try:
        inception_s = float(unicodedata.normalize("NFKC", event).replace(",", ".").removesuffix("s"))
    except ValueError:
        inception_s = math.nan
    if not 0 <= inception_s < math.inf:
        raise InputError(f"event_s is {event!r}; give seconds from the first sample, such as 0.2", table, line)
    record, station = (files.find(table.parent, row[name]) for name in ("record", "station"))
    for name, path in (("record", record), ("station", station)):
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            raise InputError(f"there is no {name} {row[name]!r}; name a file from the table's folder", table, line)
    return Label(
        table,
        line,
        name=row["record"],
        record=record,
        station=station,
        ied=row.get("ied"),
        maps=row.get("map", ""),
        scales=row.get("scale", ""),
        kind=" ".join(_folded(row.get("kind", "trip" if must_trip else "no-trip")).split()),
        must_trip=must_trip,
        inception_s=inception_s,
    )
