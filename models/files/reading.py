"""Reading a user's file whole, up to a limit on its size."""

import os
from os import PathLike
from pathlib import Path

from ied.models.errors import InputError

_CHUNK_BYTES = 2**20


def read_limited(path: str | PathLike[str], limit_bytes: int, what: str, remedy: str = "") -> bytes:
    """The bytes of a file, pipe or device. `what` names its kind in messages, such as "scenario"."""
    chunks = []
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            total = 0
            while max(size, total) <= limit_bytes and (chunk := file.read(max(size - total, _CHUNK_BYTES))):
                chunks.append(chunk)
                total += len(chunk)
    except OSError as error:
        raise InputError(f"cannot read the {what}: {error.strerror}", path) from None
    if max(size, total) > limit_bytes:
        cause = f"the {what} is larger than the limit of {limit_bytes >> 20} MiB"
        raise InputError(f"{cause}; {remedy or 'is this the right file?'}", path)
    return b"".join(chunks)
