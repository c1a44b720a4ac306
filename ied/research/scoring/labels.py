"""A folder's cases.tsv: which records there are, and what each should do."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ied.models.errors import InputError
from ied.models.files.reading import read_limited
from ied.services.comtrade.text import decode

TABLE = "cases.tsv"
MAX_BYTES = 5 * 2**20
_REQUIRED = ("record", "station", "event_s", "expect")
_COLUMNS = (*_REQUIRED, "map", "scale", "kind", "ied")
_EXPECTED = {"trip": True, "notrip": False}
_NOTHING = ("", "-", "–", "—")
_TITLE_LINES = 20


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
    """Without letter case, and with accents joined to their letters, which macOS stores apart."""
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
    """`folder` may also be the table itself. Every row is checked before any record is played."""
    files = _Files()
    table = files.find(folder, TABLE) if folder.is_dir() else folder
    if not os.path.exists(table):  # noqa: PTH110
        raise InputError(f"No such file or directory; name a folder that holds a {TABLE}", table)
    data = read_limited(table, MAX_BYTES, "table of cases")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook; save it as tab-separated text", table)
    labels = [_label(table, line, row, files) for line, row in _rows(decode(data), table)]
    if not labels:
        raise InputError("the table lists no case; add a row for each record", table)
    return labels


def _rows(text: str, table: Path) -> Iterator[tuple[int, dict[str, str]]]:
    lines = io.StringIO(text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a"), newline=None).readlines()
    start, delimiter, header = _header(lines, table)
    if twice := [name for name in _COLUMNS if header.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]}; keep one", table, start)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=delimiter != "\t")
    try:
        for raw in reader:
            cells, line = [cell.strip() for cell in raw], start + reader.line_num
            if not any(cells) or cells[0].startswith("#") or list(map(_column, cells)) == header:
                continue
            if any("\n" in cell and "\t" in cell for cell in raw):
                raise InputError("a quotation mark above this line is never closed; remove it", table, line)
            if any(cells[len(header) :]):
                raise InputError(f"the row has more cells than the header; quote any with {delimiter!r}", table, line)
            yield line, {name: cell for name, cell in zip(header, cells, strict=False) if cell not in _NOTHING}
    except csv.Error as error:
        raise InputError(f"{error}; check the quotation marks", table, start + reader.line_num) from None


def _header(lines: list[str], table: Path) -> tuple[int, str, list[str]]:
    """Its line, the separator that a spreadsheet chose, and the columns. A title may come first."""
    readings = [
        (number, delimiter, [_column(cell) for cell in line.split(delimiter)])
        for number, line in enumerate(lines[:_TITLE_LINES] or [""], 1)
        for delimiter in "\t;,|"
    ]
    number, delimiter, header = max(readings, key=lambda reading: len(set(reading[2]) & set(_REQUIRED)))
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(
            f"the header lacks {', '.join(missing)}; it needs {', '.join(_REQUIRED)}, with tabs between", table, number
        )
    return number, delimiter, header


def _column(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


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
