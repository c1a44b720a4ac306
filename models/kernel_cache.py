"""Where compiled kernels are kept.

Numba notices a change only in a kernel's own file. So each module gets a directory whose name covers everything that it
imports from this project too, and directories that are no longer used are deleted.
"""

import ast
import atexit
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

UNUSED_S = 30 * 86_400
"""How long an entry stays after its last use. Another checkout or release that shares the cache may still want it."""
_ENTRY_NAME = re.compile(r"\w+-[0-9a-f]{16}")
_DEFINITION = re.compile(rb"\n\n(?:def |class |@)")
_ROOT = Path(__file__).parents[__name__.count(".")]
"""The directory from which this project's absolute imports start."""


@cache
def cache_directory() -> Path:
    """IED_CACHE_DIR, or else the user's cache directory, or else a temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or Path(os.environ.get("HOME", "/")) / ".cache"
    for candidate in map(Path, filter(None, (os.environ.get("IED_CACHE_DIR"), f"{home}/transformer-ied"))):
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
        with suppress(OSError):
            if files := list(candidate.glob("*/*/*.nb[ic]")):
                return _temporary_cache({file.relative_to(candidate): file.absolute() for file in files})
    return _temporary_cache({})


def _temporary_cache(links: dict[Path, Path]) -> Path:
    """Numba ignores a cache that it cannot write to, such as an image's, so it is given links to the files."""
    directory = Path(tempfile.mkdtemp(prefix="transformer-ied-"))
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    for name, target in links.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).symlink_to(target)
    return directory


@cache
def entry_for(source: Path) -> Path:
    """The directory for the kernels of one source file. A new one is the occasion to delete old ones."""
    entry = cache_directory() / f"{source.stem}-{_fingerprint(source)}"
    if entry.is_dir():
        with suppress(OSError):  # it is another user's
            os.utime(entry)
    else:
        _delete_unused_entries()
    return entry


@cache
def _delete_unused_entries() -> None:
    """IED_CACHE_DIR may hold other things too, so only names of our own form count."""
    for entry in cache_directory().iterdir():
        with suppress(OSError):  # another process was quicker
            if _ENTRY_NAME.fullmatch(entry.name) and time.time() - entry.stat().st_mtime > UNUSED_S:
                shutil.rmtree(entry)


def _fingerprint(source: Path) -> str:
    """A digest of the file, of all that it imports from this project, and of what else changes Numba's code."""
    digests: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path not in digests:
            digests[path], imported = _read(path)
            waiting += imported
    key = [*sorted(digests.values()), numba.__version__, str(bool(numba.config.BOUNDSCHECK))]
    return hashlib.sha256(" ".join(key).encode()).hexdigest()[:16]


@cache
def _read(source: Path) -> tuple[str, list[Path]]:
    """A source file's digest, and the files that it imports from this project."""
    content = source.read_bytes()
    modules = _imported_modules(_parse_to_last_import(content).body, source)
    files = (file for module in modules for file in (module.with_suffix(".py"), module / "__init__.py"))
    return hashlib.sha256(content).hexdigest(), [file for file in files if file.is_file()]


def _parse_to_last_import(content: bytes) -> ast.Module:
    """Parsing the definitions that follow it too would add 0.1 s to every start."""
    definition = _DEFINITION.search(content, max(content.rfind(b"import "), 0))
    with suppress(SyntaxError):  # what looked like a definition lies in a string
        return ast.parse(content[: definition.start() if definition else None])
    return ast.parse(content)


def _imported_modules(statements: list[ast.stmt], source: Path) -> Iterator[Path]:
    """The path, without a suffix, of each name that is imported and could be a module."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            names = (alias.name.split(".") for alias in statement.names)
            yield from (_ROOT.joinpath(*parts) for parts in names if parts[0] == "ied")
        elif isinstance(statement, ast.ImportFrom):
            parts = (statement.module or "").split(".")
            if statement.level or parts[0] == "ied":
                start = source.parents[statement.level - 1] if statement.level else _ROOT
                module = start.joinpath(*parts)
                yield module
                yield from (module / alias.name for alias in statement.names)
        elif not (isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"):
            for block in ("body", "handlers", "orelse", "finalbody"):
                yield from _imported_modules(getattr(statement, block, []), source)
