"""The numbers in the cells of a gas table or a sweep."""

import re
import unicodedata
from collections.abc import Iterable

_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]{0,30}|[.,]\d{1,30})(e[+-]?\d{1,2})?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def plain_characters(text: str) -> str:
    """The text with ordinary digits for subscripts, and ASCII for typographic minus signs and apostrophes."""
    return unicodedata.normalize("NFKC", text).translate(str.maketrans("−–—’", "---'", "\ufeff\u200b"))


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
    """The value of a cell with `mark` before its decimals. Raises ValueError with the cause and the remedy."""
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
