"""A table as a spreadsheet or an instrument saved it, and the numbers in it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ied.models.errors import InputError
from ied.models.files.reading import read_limited
from ied.services.comtrade.text import decode

MAX_BYTES = 5 * 2**20
_MOST_COLUMNS = 1000
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]{0,30}|[.,]\d{1,30})(e[+-]?\d{1,2})?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_text(path: Path) -> str:
    data = read_limited(path, MAX_BYTES, "table")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise InputError("this is a workbook or a PDF; save the table as CSV", path)
    text = unicodedata.normalize("NFKC", decode(data))  # subscripts and no-break spaces become plain
    return text.rstrip("\x1a").translate(str.maketrans("−–—’", "---'", "\ufeff\u200b"))


def split(text: str, delimiter: str, path: Path) -> list[Row]:
    """Without empty rows. A space stands for any run of blanks."""
    lines = io.StringIO(text, newline=None)
    if delimiter == " ":
        rows = [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{error}; check the quotation marks", path, reader.line_num) from None
    for row in rows:
        if delimiter != " " and any(cell.count("\n") and cell.count(delimiter) > 3 for cell in row.cells):
            raise InputError("a quotation mark above this line is never closed; remove it", path, row.line)
        if len(row.cells) > _MOST_COLUMNS:
            raise InputError(f"the limit is {_MOST_COLUMNS} columns; is this the right file?", path, row.line)
    return [row for row in rows if any(row.cells)]


def words(cell: str) -> list[str]:
    return re.findall(r"[^\W_]+", cell.casefold())


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.casefold()))


def decimal_mark(numbers: Iterable[str]) -> str | None:
    """The mark that the numbers prove, if they agree. `1,234` proves nothing."""
    marks = set()
    for number in numbers:
        found = re.findall("[.,]", number)
        if found and is_number(number) and not _TWO_WAYS.fullmatch(number):
            marks.add(found[-1] if found.count(found[-1]) == 1 else ".,".replace(found[-1], ""))
    return marks.pop() if len(marks) == 1 else None


def number(cell: str, mark: str | None) -> float:
    """Raises ValueError with the cause and the remedy."""
    if not is_number(cell):
        raise ValueError("write a number")
    if mark is None and _TWO_WAYS.fullmatch(cell):
        raise ValueError("its mark may be for thousands or for decimals; give --decimal point or --decimal comma")
    mark = mark or decimal_mark([cell]) or "."
    whole, _, fraction = cell.partition(mark)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
        whole = re.sub("[.,' ]", "", whole)
    try:
        return float(f"{whole}.{fraction}" if fraction or re.search("[.,]", whole) else whole)
    except ValueError:
        raise ValueError(f"write a number, with {mark!r} before any decimals") from None
