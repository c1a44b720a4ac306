"""A table of text as a spreadsheet or an instrument saved it: cases.tsv, gas results and sweeps."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ied.models.errors import InputError
from ied.models.files.encoding import decode
from ied.models.files.reading import read_limited

MAX_BYTES = 5 * 2**20
_MAX_COLUMNS = 1000
_PROBED_LINES = 500
"""More than the notes that an instrument writes above its data."""
_PROBED_CHARACTERS = 100_000
"""Less than `csv` allows in one cell, which is what a wrong delimiter makes of a line."""
_CODE_PAGES = ("cp1252", "cp1251", "gb2312", "latin_1")
"""Without GB 18030, which would read the `µl` of a gas's unit as one character."""
_WORKBOOK_AND_PDF_MARKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        """The cell in a column, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def table_text(path: Path) -> str:
    """The text of a table's file, with plain spaces."""
    data = read_limited(path, MAX_BYTES, "table")
    if data.startswith(_WORKBOOK_AND_PDF_MARKS):
        raise InputError("this is a workbook or a PDF; save the table as CSV", path)
    return decode(data, _CODE_PAGES).rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")


def split_table(text: str, path: Path, delimiters: str, score: Callable[[list[Row]], int]) -> tuple[list[Row], str]:
    """The rows that are not empty, and their delimiter. A space among `delimiters` stands for any run of blanks.

    `score` counts what the caller recognises in the first rows. The first delimiter that gets half the best score is
    taken, since decimal commas also split a row into numbers. `csv.Sniffer` is misled by them, and by titles.
    """
    start = list(islice(io.StringIO(text[:_PROBED_CHARACTERS], newline=None), _PROBED_LINES))
    scores = {each: score(_rows(start, each, path)) for each in delimiters}
    delimiter = next(each for each in delimiters if 2 * scores[each] >= max(scores.values()))
    rows = _rows(io.StringIO(text, newline=None), delimiter, path)
    for row in rows:
        if len(row.cells) > _MAX_COLUMNS:
            raise InputError(f"the limit is {_MAX_COLUMNS} columns; is this the right file?", path, row.line)
        if any("\n" in cell and _holds_a_row(cell, delimiter) for cell in row.cells):
            raise InputError("a quotation mark above this line is never closed; remove it", path, row.line)
    return rows, delimiter


def words(cell: str) -> list[str]:
    """The words of a cell, without letter case or punctuation."""
    return re.findall(r"[^\W_]+", cell.casefold())


def _rows(lines: Iterable[str], delimiter: str, path: Path) -> list[Row]:
    if delimiter == " ":
        rows = [Row(number, line.split()) for number, line in enumerate(lines, 1)]
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{error}; check the quotation marks", path, reader.line_num) from None
    return [row for row in rows if any(row.cells)]


def _holds_a_row(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines is more than a remark, which may have a few commas but no tab."""
    return cell.count(delimiter) > (0 if delimiter == "\t" else 3)
