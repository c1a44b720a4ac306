"""Where a laboratory's table keeps its gases: in columns, in rows, or one reading to a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ied.engineering.diagnosis.cells import is_number
from ied.engineering.diagnosis.dates import is_date
from ied.models.errors import InputError
from ied.models.files.table import Row, split_table, words

_NAMES = {
    "H2": "hydrogen wasserstoff hydrogène hidrógeno",
    "CH4": "methane methan méthane metano",
    "C2H2": "acetylene ethyne acetylen ethin acétylène acetileno",
    "C2H4": "ethylene ethene ethylen ethen éthylène etileno",
    "C2H6": "ethane ethan éthane etano",
    "CO": "carbonmonoxide kohlenmonoxid monoxydedecarbone monóxidodecarbono",
    "CO2": "carbondioxide kohlendioxid dioxydedecarbone dióxidodecarbono",
    "H2O": "water moisture wasser eau agua",
}
_SPELLINGS = {
    spelling: gas
    for gas, names in _NAMES.items()
    for formula in (gas.lower(), gas.lower().replace("o", "0"))
    for name in names.split()
    for spelling in (formula, name, name + formula, formula + name)
}
_FILLER = re.compile(r"ppmv?|[μu]l\W*l|ml\W*m3|mg\W*kg|\bv\W*v\b|\b(vol|in|oil|dissolved|gas|content|conc\w*|value)\b")
_DATE = re.compile(r"\b(dates?|datum|fecha|sampled|timestamp|datetime|sampledate|samplingdate|taken|collected)\b")
_OTHER_DATE = re.compile("report|receiv|analy|test|next|print|manufact|install|issue")
_ASSET = re.compile(r"(transformer|trafo|equipment|asset|apparatus|serial|unit)( ?(id|name|no|number|tag))*")
_RESULT = re.compile("result|value|ppm|conc|amount|reading|measured|μl|ul l")
_NO_RESULT = re.compile(r"limit|max|typical|norm|detect|lod|loq|uncert|thresh|alarm|ref|previous|rate|unit|method")
_UNIT = re.compile(r"\W*(ppm.*|[μu]l/l|ml/m3|mg/kg|(vol\W*)?%.*)", re.IGNORECASE)
_HEADER_ROWS = 200


class Cell(NamedTuple):
    text: str
    line: int
    is_percent: bool = False


@dataclass
class Entry:
    """A sample as it was written."""

    line: int
    date: str = ""
    asset: str = ""
    cells: dict[str, Cell] = field(default_factory=dict)


@lru_cache(4096)
def gas_named(cell: str) -> str | None:
    """The gas that a cell names. `CO2/CO`, `H2 limit` and the like name none."""
    return _SPELLINGS.get("".join(words(_FILLER.sub(" ", " ".join(words(cell[:80]))))))


def entries(text: str, path: Path) -> tuple[list[Entry], str]:
    """The samples of a table as they were written, and its delimiter."""
    rows, delimiter = split_table(text, path, "\t;,| ", _count_gases)
    rows = [row for row in rows if _gases(row) or not row.cells[0].startswith("#")]
    widest = max(rows[:_HEADER_ROWS], key=lambda row: len(set(_gases(row).values())), default=None)
    if widest is None or not _gases(widest):
        remedy = "name gases by formula or in words, as H2 or hydrogen. To compare sweeps, give two files"
        raise InputError(f"no gas is named; {remedy}", path)
    is_wide = len(set(_gases(widest).values())) > 1 or sum(bool(_gases(row)) for row in rows) == 1
    return (_in_columns(rows, widest, path) if is_wide else _in_rows(rows, path)), delimiter


def _count_gases(rows: list[Row]) -> int:
    return len({gas for row in rows[:_HEADER_ROWS] if len(row.cells) > 1 for gas in _gases(row).values()})


def _gases(row: Row) -> dict[int, str]:
    return {column: gas for column, cell in enumerate(row.cells) if (gas := gas_named(cell))}


def _plain(cell: str) -> str:
    return " ".join(words(cell))


def _date_among(labels: Sequence[str]) -> int | None:
    """The index of the date's label. The date of sampling goes before that of the analysis or the report."""
    found = [(at, label) for at, label in enumerate(map(_plain, labels)) if _DATE.search(label) or label == "time"]
    found.sort(key=lambda each: ("sampl" not in each[1], bool(_OTHER_DATE.search(each[1])), each[1] == "time"))
    return found[0][0] if found else None


def _asset_column(header: Row, body: list[Row]) -> int | None:
    named = (at for at, cell in enumerate(header.cells) if _ASSET.fullmatch(_plain(cell)))
    return next((at for at in named if not any(_UNIT.fullmatch(row.at(at)) for row in body)), None)


def _in_columns(rows: list[Row], header: Row, path: Path) -> list[Entry]:
    named = _gases(header)
    columns = dict[str, int]()
    body = [row for row in rows if row.line > header.line and _gases(row) != named]
    units = body.pop(0) if body and all(_UNIT.fullmatch(body[0].at(at)) for at in named) else Row(0, [])
    percent = {at for at in named if "%" in header.at(at) + units.at(at)}
    for at, gas in sorted(named.items(), key=lambda each: each[0] in percent):  # %CH4 beside CH4 is Duval's share
        if gas in columns and (at in percent) == (columns[gas] in percent):
            raise InputError(f"two columns hold {gas}; keep one", path, header.line)
        columns.setdefault(gas, at)
    date = _date_among(header.cells)
    asset = _asset_column(header, body)
    if date is None and body:
        others = (at for at in range(len(header.cells)) if at not in named)
        date = next((at for at in others if is_date(body[0].at(at)) and not is_number(body[0].at(at))), None)
    found = []
    for row in body:
        label = next((_plain(cell) for at, cell in enumerate(row.cells) if cell and at not in named), "")
        is_summary = re.match(r"(\w+ ){0,3}(limits?|total|sum|average|mean|typical|max(imum)?)\b", label)
        is_remark = sum(map(bool, row.cells)) == 1 and len(columns) > 1 and not any(map(is_number, row.cells))
        if is_remark or not any(map(row.at, named)):
            continue
        if is_summary and (date is None or not is_date(row.at(date))):
            continue
        if any(row.cells[len(header.cells) :]):
            raise InputError("the row has more cells than the header; quote any that has a comma", path, row.line)
        if len(row.cells) <= max(named):
            raise InputError("the row has fewer cells than the header; is the file cut short?", path, row.line)
        cells = {gas: Cell(row.at(at), row.line, at in percent) for gas, at in columns.items()}
        when, name = ("" if at is None else row.at(at) for at in (date, asset))
        found.append(Entry(row.line, when, name, cells))
    for before, entry in pairwise(found):
        entry.asset = entry.asset or before.asset  # merged cells
    return found


def _in_rows(rows: list[Row], path: Path) -> list[Entry]:
    readings = [(row, next(iter(gases.values()))) for row in rows if (gases := _gases(row))]
    first = readings[0][0]
    above = [row for row in rows if row.line < first.line]
    names = set(_gases(first))
    header = next((row for row in reversed(above) if sum(map(bool, row.cells)) > 1), Row(0, []))
    date = _date_among(header.cells)
    is_long = date is not None and date not in names and is_date(first.at(date))
    labelled = [row for row in rows if not _gases(row) and any(map(is_date, row.cells[1:]))]
    at = _date_among([next(filter(None, row.cells)) for row in labelled])
    dates = labelled[at] if at is not None else header
    filled = [at for at in range(max(len(row.cells) for row, _ in readings)) if at not in names]
    filled = [at for at in filled if any(re.search(r"^[<>≤]?\s*[\d.,]", row.at(at)) for row, _ in readings)]
    filled = [at for at in filled if not _NO_RESULT.search(_plain(header.at(at))) or is_date(dates.at(at))]
    dated = [] if is_long else [at for at in filled if is_date(dates.at(at))]
    columns = dated if len(dated) > 1 else [at for at in filled if _RESULT.search(_plain(header.at(at)))]
    columns = columns or dated or [at for at in filled if at > min(names) and not (is_long and at == date)]
    if len(columns) != 1 and columns != dated:
        raise InputError("which column holds the result? Head it Result, or each with its date", path, first.line)
    asset = _asset_column(header, [row for row, _ in readings]) if is_long else None
    found: dict[tuple[int, str, str], Entry] = {}
    for row, gas in readings:
        for column in columns:
            if is_long and date is not None:
                when = row.at(date)
            elif column in dated:
                when = dates.at(column)
            else:
                when = next(filter(is_date, dates.cells[1:]), "") if at is not None else ""
            name = "" if asset is None else row.at(asset)
            entry = found.setdefault((column, when, name), Entry(row.line if is_long else dates.line, when, name))
            is_percent = any("%" in each for each in (header.at(column), *filter(_UNIT.fullmatch, row.cells)))
            is_percent |= any("%" in row.at(each) for each in names)
            if gas in entry.cells and not (is_percent and gas == "H2O"):
                raise InputError(f"{gas} is given twice for one sample; keep one, or add a date column", path, row.line)
            entry.cells.setdefault(gas, Cell(row.at(column), row.line, is_percent))
    return list(found.values())
