"""Compiling kernels: records from annotated classes, and functions that run on them without the GIL."""

import inspect
import mmap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel_cache import entry_for

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
Octets = NDArray[np.uint8]

_SPARSE_SIZE = 1 << 20
# Without Numba's runtime a kernel cannot allocate, which is what a real-time thread wants.
_OPTIONS = {"cache": True, "error_model": "numpy", "_nrt": False}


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


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[None]:
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(entry_for(Path(inspect.getfile(function))))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """Compile on first use, to run without the GIL. A kernel cannot allocate: no new arrays, lists or strings."""
    return _jit(function, inlined=False)


def inline_kernel(function: F) -> F:
    """A kernel that runs for every sample, and is inlined into its callers.

    Inlining every kernel would add half to the time of the first start.
    """
    return _jit(function, inlined=True)


def _jit(function: F, inlined: bool) -> F:
    with _cache_for(function):
        return cast(F, numba.njit(nogil=True, no_cfunc_wrapper=True, forceinline=inlined, **_OPTIONS)(function))


@cache
def compiled(step: Callable[..., int]) -> Any:
    """A node's step as a C function of record addresses."""
    hints = get_type_hints(step)
    arguments = [numba.from_dtype(dtype_of(kind)) for name, kind in hints.items() if name != "return"]
    with _cache_for(step):
        return numba.cfunc(numba.types.int32(*arguments), **_OPTIONS)(step)
