"""A frequency-response sweep that an instrument exported as text."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.engineering.diagnosis.cells import decimal_mark, is_number, number, plain_characters
from ied.models.errors import InputError
from ied.models.files.table import Row, split_table, table_text, words

LEAST_POINTS = 10
_MOST_DB = 400
_FACTORS = {"khz": 1e3, "mhz": 1e6}
_FREQUENCY = re.compile(r"freq|fréq|\b[km]?hz\b|^f$")
_LEVEL = re.compile(r"\bdb\b|mag|ampl|gain|atten|response|ratio|transfer|level")
_UNIT_IN_CELL = re.compile(r"(?<=\d) ?(Hz|dB)\b")
_LINEAR = re.compile(r"\bv v\b|linear|ratio")
_CIRCUMSTANCES = {"tap": r"\b(tap|oltc)\b", "temperature": r"\btemp", "leads": r"\b(leads?|cables?)\b"}
_CIRCUMSTANCES |= {"instrument": r"\b(instrument|analy[sz]er|device)\b"}


@dataclass(frozen=True)
class Sweep:
    path: Path
    hz: NDArray[np.float64]
    """Rising."""
    db: NDArray[np.float64]
    circumstances: dict[str, str]


def read_sweep(path: Path, mark: str | None = None) -> Sweep:
    text = _UNIT_IN_CELL.sub("", plain_characters(table_text(path)))
    rows, delimiter = split_table(text, path, "\t;| ,", _count_points)
    data = [row for row in rows if _is_data(row.cells)]
    if len(data) < LEAST_POINTS:
        remedy = f"give {LEAST_POINTS} rows or more of frequency and level in dB, as plain numbers such as -31.5"
        raise InputError(f"this is no sweep; {remedy}", path)
    above = [row for row in rows if row.line < data[0].line]
    while above and len(above[-1].cells) > 1 and is_number(above[-1].cells[0]):  # a first point with a bad level
        above.pop()
    header_line = above[-1].line if above else 0
    labels = _labels(above, delimiter)
    first, second = _columns(labels, data[0], path)
    body = [
        row
        for row in rows
        if row.line > header_line
        and not row.cells[0].startswith("#")
        and (_is_data(row.cells) or is_number(row.at(first)) or is_number(row.at(second)))
    ]
    mark = mark or decimal_mark(cell for row in body for cell in row.cells) or ("." if delimiter == "," else None)
    width = len(data[0].cells) if not labels or delimiter == " " else len(labels)
    hz, level = np.array([_point(row, (first, second), mark, width, path) for row in body]).T
    hz_label, level_label = (labels[at] if at < len(labels) else "" for at in (first, second))
    hz = hz * next((factor for unit, factor in _FACTORS.items() if unit in hz_label), 1.0)
    steps = np.sign(np.diff(hz))
    if (turns := np.flatnonzero(steps == -np.sign(steps.sum()))).size:
        cause = "the frequency turns back here; keep one sweep in each file, in order"
        raise InputError(cause, path, body[turns[0] + 1].line)
    db = _decibels(level, level_label, path)
    if (wild := np.flatnonzero(np.abs(db) > _MOST_DB)).size:
        cause = f"the level is {db[wild[0]]:.4g} dB, which no instrument measures; correct or remove the row"
        raise InputError(cause, path, body[wild[0]].line)
    hz, kept = np.unique(hz, return_index=True)
    if hz[0] < 0 or len(hz) < LEAST_POINTS:
        raise InputError("the frequencies are negative or all alike; head their column Frequency (Hz)", path)
    return Sweep(path, hz, db[kept], _circumstances(above))


def _count_points(rows: list[Row]) -> int:
    """The rows of numbers. Where a cell ends in a comma, that is the delimiter and the space is not."""
    return sum(_is_data(row.cells) and not any(cell.endswith(",") for cell in row.cells[:-1]) for row in rows)


def _is_data(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= 2


def _labels(above: list[Row], delimiter: str) -> list[str]:
    """The labels of the columns, each with any unit from the row below it."""
    for at, row in reversed(list(enumerate(above))[-2:]):
        cells = row.cells
        if delimiter == " ":
            cells = re.findall(r"[^\s#!%(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(cells))
        labels = [" ".join(words(cell)) for cell in cells]
        if sum(map(bool, labels)) > 1 and any(map(_FREQUENCY.search, labels)) and not any(map(is_number, cells)):
            names = above[at - 1] if at and set(labels) & {"hz", *_FACTORS} else Row(0, [])
            return [" ".join([*words(names.at(column)), label]) for column, label in enumerate(labels)]
    return []


def _columns(labels: list[str], row: Row, path: Path) -> tuple[int, int]:
    numeric = [at for at, cell in enumerate(row.cells) if is_number(cell)]
    first = next((at for at, label in enumerate(labels) if _FREQUENCY.search(label)), numeric[0])
    others = [at for at, label in enumerate(labels) if at != first and not re.search("phase$|deg|angle", label)]
    levels = [at for at in others if "db" in labels[at].split()] or [at for at in others if _LEVEL.search(labels[at])]
    levels = levels or [at for at in others if at in numeric] if labels else numeric[1:2]
    if len(levels) != 1:
        raise InputError("which column holds the level? Keep one, headed Magnitude (dB)", path, row.line)
    return first, levels[0]


def _point(row: Row, columns: tuple[int, int], mark: str | None, width: int, path: Path) -> list[float]:
    if any(row.cells[width:]):
        raise InputError("the row has too many cells; do commas part both cells and decimals?", path, row.line)
    values = []
    for name, column in zip(("frequency", "level"), columns, strict=True):
        try:
            values.append(number(row.at(column), mark))
        except ValueError as error:
            raise InputError(f"the {name} is {row.at(column)[:40]!r}; {error}", path, row.line) from None
    return values


def _decibels(level: NDArray[np.float64], label: str, path: Path) -> NDArray[np.float64]:
    if "db" in label.split() or level.min() < 0:
        return -level if "atten" in label and level.mean() > 0 else level
    if _LINEAR.search(label) and level.min() > 0:
        return 20 * np.log10(level)
    raise InputError("no level is negative, so its unit is unclear; head the column Magnitude (dB) or Ratio", path)


def _circumstances(above: list[Row]) -> dict[str, str]:
    """The conditions of the measurement, from lines such as `Tap: 9`."""
    found: dict[str, str] = {}
    for row in above:
        cells = [cell for cell in row.cells if cell]
        parts = re.split("[:=]", " ".join(cells), maxsplit=1)
        key, value = parts if len(parts) == 2 else (cells[0], " ".join(cells[1:]))
        for name, pattern in _CIRCUMSTANCES.items():
            if value.strip() and re.search(pattern, " ".join(words(key))):
                found.setdefault(name, value.strip())
    return found
