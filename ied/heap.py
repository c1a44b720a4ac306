"""Giving freed memory back to the system. glibc alone would keep an IED at the size of its longest record."""

import ctypes

_libc = ctypes.CDLL(None)
_M_MMAP_THRESHOLD = -3
_LARGE_BYTES = 1 << 20


def map_large_blocks() -> None:
    """They then return when freed. Left to itself, glibc raises this threshold to the largest that it has seen."""
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)


def trim() -> None:
    """The free pages between small blocks."""
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
