"""Which files clients may see."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ied.services.mms.library import NULL, Pointer, callback, ffi, lib

_LIST = 0
_OPEN = 1
_ALLOWED = 0
_DENIED = 96
_LONGEST_NAME = 254


class ServedFiles:
    """Allows listing and reading of files only, and nothing that resolves to outside the directory.

    The process works from within the directory. Once it has no capabilities it may be unable to get there, as when
    root serves from a user's home.
    """

    def __init__(self, server: Pointer, root: Path | None) -> None:
        self._root = root
        self.directory: Path | None = None
        """The path to the served directory, if there is one."""
        if root is not None:
            with suppress(OSError):
                os.chdir(root)
                self.directory = Path()
        handler = callback("int(P, P, int, S, S)", self._allow, _DENIED)
        lib.MmsServer_installFileAccessHandler(lib.IedServer_getMmsServer(server), handler, NULL)

    def _allow(self, _: Pointer, _client: Pointer, service: int, name: Pointer, _other: Pointer) -> int:
        if self._root is None or service not in (_LIST, _OPEN):
            return _DENIED
        _end_if_replaced(self._root)
        path = Path(os.fsdecode(ffi.string(name) if name else b"").lstrip("/"))
        with suppress(OSError):
            if self.directory and _stays_inside(path, self._root):
                is_special = os.path.lexists(path) and not path.is_file()
                if _is_listable(path) if service == _LIST else not is_special:
                    return _ALLOWED
        return _DENIED


def _end_if_replaced(root: Path) -> None:
    """End this process if the directory has been made anew, since only a new process can be given access to that."""
    with suppress(OSError):
        if root.is_dir() and not root.samefile("."):
            print(f"{root} is a new directory", file=sys.stderr, flush=True)
            os._exit(0)


def _stays_inside(path: Path, root: Path) -> bool:
    if ".." in path.parts:
        return False
    has_link = any(each.is_symlink() for each in (path, *path.parents))
    return not has_link or Path(os.path.realpath(root / path, strict=True)).is_relative_to(root)


def _is_listable(directory: Path) -> bool:
    """Whether the library can safely list a directory.

    It follows links, cuts long names, and writes outside its buffer when it then finds no file.
    """
    for parent, directories, files in os.walk(directory):
        for entry in (Path(parent, name) for name in (*directories, *files)):
            if len(bytes(entry)) > _LONGEST_NAME or (entry.is_symlink() and not entry.is_file()):
                return False
    return True
