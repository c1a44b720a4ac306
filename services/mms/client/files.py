"""Listing and fetching a server's files."""

import re
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass

from ied.models.errors import InputError
from ied.services.mms.client.connection import Connection
from ied.services.mms.client.data import MILLISECOND_NS
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.mms.client.library import NULL, Pointer, ffi, lib, octets, text

MAX_NAME_OCTETS = 255
"""The longest file name of IEC 61850-8-1."""
MAX_FOLDER_DEPTH = 8
"""How far a listing follows folders, which a link on the server could make endless."""


@dataclass(frozen=True)
class ServerFile:
    name: str
    """Its whole path on the server. It is the server's text: do not use it as a local path unchecked."""
    size: int
    modified_ns: int


def list_files(connection: Connection, folder: str = "", depth: int = MAX_FOLDER_DEPTH) -> list[ServerFile]:
    """Every file below a folder. Some servers list them all at once, and others name folders with a final slash."""
    files: dict[str, ServerFile] = {}
    for entry in _listing(connection, folder):
        name = entry.name
        if _parts(name)[: len(_parts(folder))] != _parts(folder):  # named from the folder, not from the root
            name = f"{folder.rstrip('/')}/{name}"
        if not name.endswith(("/", "\\")):
            files[name] = ServerFile(name, entry.size, entry.modified_ns)
        elif depth and _parts(name) != _parts(folder):
            files.update((each.name, each) for each in list_files(connection, name, depth - 1))
    return list(files.values())


def is_folder(connection: Connection, name: str) -> bool:
    """Whether the listings show a name without a suffix to be a folder. libiec61850 would send one as a file."""
    path = _parts(name)
    if path and "." in path[-1]:
        return False
    try:
        listed = [_parts(each.name) for each in list_files(connection)]
        if path in listed:
            return False
        return any(each[: len(path)] == path for each in listed) or not _listing(connection, name)
    except RequestRefused:
        return False


def _parts(path: str) -> list[str]:
    return re.findall(r"[^/\\]+", path)


def _listing(connection: Connection, folder: str) -> list[ServerFile]:
    entries: dict[str, ServerFile] = {}

    def note(_: Pointer, name: Pointer, size: int, modified_ms: int) -> None:
        entries[text(name)] = ServerFile(text(name), size, modified_ms * MILLISECOND_NS)

    handler = ffi.callback("void(P, S, U32, U64)", note)
    what = f"to list {folder or 'its files'}"
    where, after = _name(folder) if folder else NULL, NULL
    while connection.request(what, lib.MmsConnection_getFileDirectory, where, after, handler, NULL):
        last = _name(next(reversed(entries), ""))
        if last in (after, b""):
            raise MmsError("the server says that it has more files, but does not list them")
        after = last
    return list(entries.values())


def read_file(connection: Connection, name: str) -> Generator[bytes, None, None]:
    """A file's content, piece by piece."""
    pieces: list[bytes] = []

    def note(_: Pointer, _file: int, buffer: Pointer, size: int) -> None:
        pieces.append(ffi.unpack(buffer, size) if size else b"")

    handler = ffi.callback("void(P, int32_t, char *, U32)", note)
    what = f"to send {name}"
    file = connection.request(what, lib.MmsConnection_fileOpen, _name(name), 0, ffi.new("U32 *"), ffi.new("U64 *"))
    try:
        more_follows = True
        while more_follows:
            more_follows = connection.request(what, lib.MmsConnection_fileRead, file, handler, NULL)
            piece = b"".join(pieces)
            pieces.clear()
            if more_follows and not piece:
                raise MmsError(f"the server says that {name} has more, but does not send it")
            yield piece
    finally:
        with suppress(MmsError):
            connection.request(what, lib.MmsConnection_fileClose, file)


def _name(name: str) -> bytes:
    encoded = octets(name)
    if len(encoded) > MAX_NAME_OCTETS or b"\0" in encoded:
        raise InputError(f"a file's name on a server is text of at most {MAX_NAME_OCTETS} bytes")
    return encoded
