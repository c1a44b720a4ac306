"""Compiling kernels: records from annotated classes, and a cache that notices what Numba's own does not."""

import atexit
import hashlib
import inspect
import mmap
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from models.data.declaration import Shape

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
Octets = NDArray[np.uint8]

_SPARSE_SIZE = 1 << 20
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ((?:ied|models|services)[\w.]*) import (.*)", re.MULTILINE)
# Without Numba's runtime a kernel cannot allocate, which is what a real-time thread wants.
_OPTIONS = {"cache": True, "error_model": "numpy", "_nrt": False}
_INLINED = "models.signal.", "models.protection.", "ied.realtime.nodes"
"""These modules' kernels are inlined into their callers. Inlining every kernel would add half to the first start."""


@cache
def dtype_of(declaration: Any) -> np.dtype[Any]:
    """The record for an annotated class, which mypy then uses to check the kernels' fields."""
    if get_origin(declaration) is Annotated:
        base, *marks = get_args(declaration)
        shape = next((mark for mark in marks if isinstance(mark, Shape)), None)
        if shape is None:
            return dtype_of(base)
        item = _item_type(base)
        return np.dtype((np.uint8 if item is bool else dtype_of(item), shape.size))  # Numba nests no Booleans
    if issubclass(declaration, IntEnum):
        return np.dtype(np.int64)
    if fields := get_type_hints(declaration, include_extras=True):
        return np.dtype([(name, dtype_of(kind)) for name, kind in fields.items()], align=True)
    return cast(np.dtype[Any], np.dtype(declaration))


def _item_type(array: Any) -> Any:
    """The items' type in `list[T]` or `NDArray[T]`. NumPy before 2.5 expands that to `ndarray[Any, dtype[T]]`."""
    item = get_args(array)[-1]
    return get_args(item)[0] if get_origin(item) is np.dtype else item


def records(declaration: type[T], count: int) -> list[T]:
    """An array of zeroed records, whose fields Python reads and writes as attributes."""
    dtype = dtype_of(cast(Any, declaration))
    if count * dtype.itemsize < _SPARSE_SIZE:
        return cast(list[T], np.zeros(count, dtype).view(np.recarray))
    # NumPy would ask for huge pages, and then room that is never used would cost memory all the same.
    memory = mmap.mmap(-1, count * dtype.itemsize, mmap.MAP_PRIVATE)
    with suppress(OSError):
        memory.madvise(mmap.MADV_NOHUGEPAGE)
    return cast(list[T], np.frombuffer(memory, dtype).view(np.recarray))


def record(declaration: type[T]) -> T:
    return records(declaration, 1)[0]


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
def _fingerprint(source: Path) -> str:
    """Covers the file and all that it imports from this project: Numba itself looks at one file only."""
    texts, waiting = {}, [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                package = _ROOT.joinpath(*module.split("."))
                waiting += [package.with_suffix(".py"), package / "__init__.py"]
                waiting += [package / f"{name}.py" for name in re.findall(r"\w+", names)]
    key = [*sorted(texts.values()), numba.__version__, str(bool(numba.config.BOUNDSCHECK))]
    return hashlib.sha256("\0".join(key).encode()).hexdigest()[:16]


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[None]:
    source, previous = Path(inspect.getfile(function)), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_directory() / f"{source.stem}-{_fingerprint(source)}")
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """Compile on first use, to run without the GIL. A kernel cannot allocate: no new arrays, lists or strings."""
    inlined = function.__module__.startswith(_INLINED)
    with _cache_for(function):
        return cast(F, numba.njit(nogil=True, no_cfunc_wrapper=True, forceinline=inlined, **_OPTIONS)(function))


@cache
def compiled(step: Callable[..., int]) -> Any:
    """A node's step as a C function of record addresses."""
    hints = get_type_hints(step)
    arguments = [numba.from_dtype(dtype_of(kind)) for name, kind in hints.items() if name != "return"]
    with _cache_for(step):
        return numba.cfunc(numba.types.int32(*arguments), **_OPTIONS)(step)
