"""The dates of oil samples, as people type them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from dateutil import parser

_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d\d?)[-/. ]+(\d\d?)(?!\d)\.?|((?:19|20)\d\d)(\d\d)(\d\d)(?![.,]?\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)\.?")
_SPREADSHEET_DAY = re.compile(r"[2-6]\d{4}([.,]\d+)?")
_END_OF_DAY = re.compile(r"[t\s,]+24:00(:00)?$")
"""ISO 8601 allows it, and dateutil's parser does not."""
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class AmbiguousDateError(ValueError):
    """A date such as 1/2/24, in a file that does not show whether the day comes first."""


class _Spelling(parser.parserinfo):
    def month(self, name: str) -> int | None:
        """The month by its first three letters, which many languages share."""
        return super().month(name[:3])

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """A two-digit year lies from 1970 to 2069, whenever the file is read."""
        if year > 99:
            return year
        return year + (1900 if year >= 70 else 2000)


_SPELLING = _Spelling()


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """The order of day and month, if dates such as 25/03/2024 prove it."""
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
    """The date in a cell, to the minute and without its time zone, since rates are by the day. Raises ValueError.

    dateutil makes a date of almost anything, so it gets numbers only in a known order.
    """
    text = cell.casefold().strip()[:60]
    if midnight := _END_OF_DAY.search(text):
        return parse_date(text[: midnight.start()], day_first) + timedelta(days=1)
    if _SPREADSHEET_DAY.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(float(text.replace(",", ".")))
    if match := _YEAR_FIRST.match(text):
        year, month, day = (int(each) for each in match.groups() if each)
        return _with_time(datetime(year, month, day), text[match.end() :])
    if match := _YEAR_LAST.match(text):
        return _with_time(_year_last(match, day_first), text[match.end() :])
    if not any(map(_SPELLING.month, re.findall("[a-z]+", text))):
        raise ValueError(text)
    date = _parse(text, datetime(2000, 1, 1), fuzzy=True)
    if date != _parse(text, datetime(2004, 1, 2), fuzzy=True):  # the day or the year came from the default
        raise ValueError(text)
    return date


def _year_last(match: re.Match[str], day_first: bool | None) -> datetime:
    """A date such as 25/03/24. With points, the day comes first wherever it can."""
    first, second, year = map(int, match.group(1, 3, 4))
    if day_first is None:
        if match[2] != "." and first != second and max(first, second) <= 12:
            raise AmbiguousDateError
        day_first = second <= 12
    year = _SPELLING.convertyear(year)
    return datetime(year, second, first) if day_first else datetime(year, first, second)


def _with_time(date: datetime, time: str) -> datetime:
    if not time:
        return date
    moment = _parse(time, date)
    if ":" not in time or moment.date() != date.date():
        raise ValueError(time)
    return moment


def _parse(text: str, default: datetime, fuzzy: bool = False) -> datetime:
    try:
        moment = parser.parse(text.upper(), _SPELLING, default=default, fuzzy=fuzzy, ignoretz=True)
    except ArithmeticError:
        raise ValueError(text) from None
    return moment.replace(second=0, microsecond=0)
