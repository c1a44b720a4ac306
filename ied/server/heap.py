"""Keeping the heap of a process that runs for months small, and its collections short."""

import ctypes
import gc

_libc = ctypes.CDLL(None)
_M_MMAP_THRESHOLD = -3
_LARGE_BYTES = 1 << 20


def map_large_blocks() -> None:
    """Have glibc map large blocks, so that they return when freed.

    Left to itself, it would keep an IED at the size of its longest record.
    """
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)


def trim() -> None:
    """Return the free pages between small blocks to the system."""
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)


def release() -> None:
    """Free what a reload has left. It is quick after `freeze`, and so must not be followed by another."""
    gc.collect()
    trim()


def freeze() -> None:
    """Put all that exists beyond the collector's reach. Only a program may, once it has started: never a library.

    With Numba loaded, a full collection stops every Python thread for 0.1 to 0.3 s, which is enough for GOOSE to
    expire and for a stream to count as dead.
    """
    gc.freeze()
