"""Reading a user's file whole, without believing that it ends. It is here because every package reads one."""

import os
from os import PathLike
from pathlib import Path

from ied.models.errors import InputError

_CHUNK_BYTES = 2**20


def read_limited(path: str | PathLike[str], limit_bytes: int, what: str, remedy: str = "") -> bytes:
    """`what` is its kind, such as "scenario". A pipe or a device is read until it ends or passes the limit."""
    chunks = []
    try:
        with Path(path).open("rb") as file:
            size, total = os.fstat(file.fileno()).st_size, 0
            while max(size, total) <= limit_bytes and (chunk := file.read(max(size - total, _CHUNK_BYTES))):
                chunks.append(chunk)
                total += len(chunk)
    except OSError as error:
        raise InputError(f"cannot read the {what}: {error.strerror}", path) from None
    if max(size, total) > limit_bytes:
        cause = f"the {what} is larger than the limit of {limit_bytes >> 20} MiB"
        raise InputError(f"{cause}; {remedy or 'is this the right file?'}", path)
    return b"".join(chunks)
