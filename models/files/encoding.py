"""Turning a user's file into text. Editors and recorders write in their home code page, and do not say which."""

import codecs
import io
from collections.abc import Sequence
from itertools import filterfalse, islice

WESTERN = ("cp1252", "latin_1")
"""Latin-1 has a character for the five bytes that Windows-1252 lacks."""
CODE_PAGES = ("cp1251", "gb2312", "cp1252", "gb18030", "latin_1")
"""The earlier wins a tie. GB 18030 holds GBK, and comes late because it also reads `°C` as one character."""

_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be")
_MAX_CHAOS = 2.0
"""charset-normalizer scores text far below this, and UTF-16 that is read byte by byte at 4."""
_HEAD_BYTES = 128
"""Less than a COMTRADE configuration, after which a combined file may be binary."""
_FIRST_LINES = 16
"""The library scores a single short line at random."""
_SAMPLE_LINES = 1000
"""Enough to tell a code page, and quick in a large SCL file."""


def decode(data: bytes, code_pages: Sequence[str] = CODE_PAGES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or one of `code_pages`, without its byte-order mark.

    Past the first lines, those in ASCII are not judged: a few names would not count among thousands of numbers.
    """
    data = data.removeprefix(codecs.BOM_UTF8)
    lines = io.BytesIO(data)
    judged = [*islice(lines, _FIRST_LINES), *islice(filterfalse(bytes.isascii, lines), _SAMPLE_LINES)]
    sample = b"".join(judged).rstrip(b"\0")  # some recorders pad their files
    return data.decode(wide_encoding(data) or _likeliest(sample, code_pages), "replace")


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec of a file, or None if its ASCII characters take one byte."""
    head = data[:_HEAD_BYTES]
    if b"\0" not in head:  # which is half of each ASCII character in those
        return None
    encoding = _likeliest(head, WESTERN + _WIDE)
    return encoding if encoding in _WIDE else None


def _likeliest(sample: bytes, encodings: Sequence[str]) -> str:
    """The codec of a sample. The library's own order suits prose, and puts a code page before `CO₂` in UTF-8."""
    from charset_normalizer import CharsetMatch, from_bytes

    allowed = ["utf_8", *encodings]

    def rank(match: CharsetMatch) -> tuple[bool, bool, float, int]:
        place = min(map(allowed.index, match.could_be_from_charset))
        return match.encoding != "utf_8", match.encoding in _WIDE, match.chaos, place

    matches = from_bytes(sample, threshold=_MAX_CHAOS, cp_isolation=allowed, preemptive_behaviour=False)
    return min(matches, key=rank).encoding if matches else "utf_8"
