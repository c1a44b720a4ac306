"""Dates as people type them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t\s,]+(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_SPREADSHEET_DAY = re.compile(r"[2-6]\d{4}([.,]\d+)?")


class AmbiguousDateError(ValueError):
    pass


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """What dates such as 25/03/2024 prove of those beside them."""
    found = [match for cell in cells if (match := _YEAR_LAST.match(cell))]
    proofs = {int(each[1]) > 12 for each in found if max(int(each[1]), int(each[3])) > 12}
    return proofs.pop() if len(proofs) == 1 else None


def is_date(cell: str) -> bool:
    for day_first in (True, False):
        try:
            return bool(parse_date(cell, day_first))
        except ValueError:
            continue
    return False


def parse_date(cell: str, day_first: bool | None) -> datetime:
    """Raises ValueError. A time zone is dropped: rates are by the day."""
    text, time = cell.casefold().strip()[:60], timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "p") if clock[3] else int(clock[1])
        text, time = text[: clock.start()], timedelta(hours=hour, minutes=int(clock[2]))
    if _SPREADSHEET_DAY.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(float(text.replace(",", ".")))
    year, month, day = _parts(text, day_first)
    return datetime(year if year > 99 else year + (1900 if year >= 70 else 2000), month, day) + time


def _parts(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(each) for each in match.groups() if each)
        return year, month, day
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if day_first is None and match[2] != "." and first != second and max(first, second) <= 12:
            raise AmbiguousDateError
        is_day = second <= 12 if day_first is None else day_first
        return (year, second, first) if is_day else (year, first, second)
    months = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) != 2 or max(map(len, numbers)) > 4:
        raise ValueError(text)
    day, year = map(int, reversed(numbers) if len(numbers[0]) == 4 else numbers)
    return year, months[0], day
