"""Recorders write names in their home code page and do not say which."""

import codecs
import re

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_HIGH = re.compile(rb"[\x80-\xff]+")
_CYRILLIC = re.compile("[А-ЯЁІЇЄ]*[а-яёіїє]*|к[АВ]|м[АВ]|[№«»°]")


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 shows by its mark, or by the zero bytes of its ASCII characters."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """Text in UTF-8 or UTF-16, else in whichever of cp1252, cp1251 and GBK gives the likeliest words."""
    if wide := wide_encoding(data):
        return data.decode(wide, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
        return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    words = [word for word in _WORD.findall(data) if not word.isascii()]
    if 2 * sum(map(_is_western, words)) >= len(words):
        return "cp1252"
    runs = [run.decode("cp1251", errors="replace") for run in _HIGH.findall(data)]
    cyrillic = sum(len(run) for run in runs if _CYRILLIC.fullmatch(run)) / sum(map(len, runs))
    if cyrillic < 0.8 and data.decode("gb18030", errors="replace").count("\ufffd") <= len(runs) // 4:
        return "gb18030"  # a superset of GBK; fixed-width fields may cut a few characters in half
    return "cp1251" if cyrillic > 0.5 else "cp1252"


def _is_western(word: bytes) -> bool:
    """Accents come in ones and twos among plain letters."""
    runs = _HIGH.findall(word)
    if runs in ([b"\xb0"], [b"\xb5"]):  # the degree and micro signs of units
        return True
    return max(map(len, runs)) <= 2 and 2 * sum(map(len, runs)) < len(word)
