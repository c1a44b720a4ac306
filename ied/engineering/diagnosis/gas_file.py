"""A laboratory's dissolved-gas results as samples, oldest first."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ied.engineering.diagnosis.cells import decimal_mark, number, plain_characters
from ied.engineering.diagnosis.dates import AmbiguousDateError, day_comes_first, parse_date
from ied.engineering.diagnosis.gas_layout import Cell, Entry, entries
from ied.models.errors import InputError
from ied.models.files.table import table_text, words
from ied.models.monitoring.gas_methods import GASES, MOST_PPM

_NOT_DETECTED = {"nd", "notdetected", "nondetect", "nonedetected", "bdl", "bld", "nn", "nil", "trace", "traces", "tr"}
_NOT_DETECTED |= {"lod", "loq", "dl", "mdl"}
_NOT_MEASURED = {"", "na", "nm", "nt", "nan", "null", "notmeasured", "nottested"}
_DRESSING = re.compile(r"^[<>≤≥=~\s]+|\s*(ppmv?|[μu]l/l|mg/kg|%)?\s*\**$", re.IGNORECASE)


@dataclass
class Sample:
    line: int
    date: datetime | None
    ppm: dict[str, float] = field(default_factory=dict)
    undetected: list[str] = field(default_factory=list)
    """Counted as zero."""
    over_range: list[str] = field(default_factory=list)
    """Counted as the figure given."""


def read_samples(
    path: Path, transformer: str | None = None, mark: str | None = None, day_first: bool | None = None
) -> list[Sample]:
    """The samples of a table, oldest first. The decimal `mark` and `day_first` settle what the file leaves open."""
    found, delimiter = entries(plain_characters(table_text(path)), path)
    mark = mark or _decimal_mark(found, delimiter)
    if day_first is None:
        day_first = day_comes_first(entry.date for entry in found)
    found = _of_one(found, transformer, path)
    samples = [_sample(entry, mark, path) for entry in found]
    dated = [(sample, entry) for sample, entry in zip(samples, found, strict=True) if sample.ppm.keys() & set(GASES)]
    if not dated:
        raise InputError("the table holds no sample; give each gas in ppm", path)
    if any(entry.date for _, entry in dated):
        for sample, entry in dated:
            sample.date = _date(entry, day_first, len(dated) == 1, path)
    return sorted((sample for sample, _ in dated), key=lambda sample: sample.date or datetime.min)


def _bare(cell: Cell) -> str:
    return _DRESSING.sub("", cell.text[:80])


def _decimal_mark(found: list[Entry], delimiter: str) -> str | None:
    """The decimal mark, if it is certain. Beside 0.8, 1.150 may be thousands: few laboratories give three decimals."""
    numbers = [(gas, _bare(cell)) for entry in found for gas, cell in entry.cells.items()]
    mark = decimal_mark(text for _, text in numbers) or ("." if delimiter == "," else None)
    if mark is None:
        return None
    fine = [(gas, text) for gas, text in numbers if re.search(rf"[{mark}]\d{{3}}", text)]
    if decimal_mark(text for _, text in fine):
        return mark
    doubtful = [gas for gas, text in fine if delimiter != "," or (gas == "CO2" and text.index(mark) < 3)]
    return None if doubtful else mark


def _of_one(found: list[Entry], transformer: str | None, path: Path) -> list[Entry]:
    names = {entry.asset.casefold(): entry.asset for entry in found if entry.asset}
    listed = ", ".join(list(names.values())[:20])
    if transformer is None:
        if len(names) > 1:
            raise InputError(f"the samples are from {listed}; choose one with --transformer", path)
        return found
    if transformer.casefold() not in names:
        raise InputError(f"no sample is from {transformer}; the file names {listed or 'no transformer'}", path)
    return [entry for entry in found if entry.asset.casefold() == transformer.casefold()]


def _date(entry: Entry, day_first: bool | None, is_alone: bool, path: Path) -> datetime | None:
    try:
        return parse_date(entry.date, day_first)
    except AmbiguousDateError:
        if is_alone:  # nothing depends on it
            return None
        remedy = "give --dates day-first or --dates month-first"
        raise InputError(f"the date {entry.date} can be read two ways; {remedy}", path, entry.line) from None
    except ValueError:
        raise InputError(f"the date is {entry.date[:40]!r}; write it as 2024-03-25", path, entry.line) from None


def _sample(entry: Entry, mark: str | None, path: Path) -> Sample:
    sample = Sample(entry.line, None)
    for gas, cell in entry.cells.items():
        word = "".join(words(cell.text))
        is_percent = cell.is_percent or cell.text.endswith("%")
        if word in _NOT_MEASURED or (gas == "H2O" and is_percent):  # saturation is not an amount
            continue
        if word in _NOT_DETECTED or cell.text.startswith(("<", "≤")):
            sample.ppm[gas] = 0.0
            sample.undetected.append(gas)
            continue
        try:
            ppm = number(_bare(cell), mark) * (1e4 if is_percent else 1)
            if not 0 <= ppm <= MOST_PPM:
                raise ValueError("give from 0 to 1000000 ppm, ND if none was found, or nothing if it was not measured")
        except ValueError as error:
            raise InputError(f"{gas} is {cell.text[:40]!r}; {error}", path, cell.line) from None
        sample.ppm[gas] = ppm
        if cell.text.startswith((">", "≥")):
            sample.over_range.append(gas)
    return sample
