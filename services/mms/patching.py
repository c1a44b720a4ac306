"""Finds and replaces the pointers through which the library calls its own functions."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path

from ied.models.errors import InputError
from ied.services.mms.library import Pointer, callback, ffi, lib
from ied.services.mms.wheel import LIBRARY_PATH

_ADDRESS = struct.Struct("P")


def redirect(name: str, signature: str, function: Callable[..., object]) -> None:
    """Send the library's own calls of `name` to `function`. Calls through `lib` still reach the original."""
    original = _ADDRESS.pack(int(ffi.cast("uintptr_t", getattr(lib, name))))
    ffi.cast("P *", _only_variable([original], name))[0] = callback(signature, function)


def asn1_type(name: str) -> Pointer:
    """The library's descriptor of an ASN.1 type. It is not exported, but starts with two pointers to its name."""
    starts = [_ADDRESS.pack(address) * 2 for address in _addresses_of(name.encode() + b"\0", "r")]
    return ffi.cast("Asn1Type *", _only_variable(starts, name))


def _only_variable(contents: list[bytes], name: str) -> int:
    """The one place in the library's writable memory that has any of these contents."""
    found = [at for content in contents for at in _addresses_of(content, "rw") if at % _ADDRESS.size == 0]
    if len(found) != 1:
        raise InputError(f"cannot replace {name} in {LIBRARY_PATH}; install the wheel of pyiec61850-ng again")
    return found[0]


def _addresses_of(content: bytes, rights: str) -> Iterator[int]:
    """Wherever the library's file has this content, in areas with at least these rights."""
    for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
        span, permissions, *_ = line.split()
        if LIBRARY_PATH.name in line and permissions.startswith(rights):
            start, end = (int(address, 16) for address in span.split("-"))
            area = ffi.unpack(ffi.cast("char *", start), end - start)
            offset = -1
            while (offset := area.find(content, offset + 1)) >= 0:
                yield start + offset
