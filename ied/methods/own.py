"""A user's own method: from one Python file to a node. It is compiled at each start, so it is never stale."""

import ast
import inspect
import re
import sys
import traceback
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, get_type_hints

import numba
import numpy as np
from numba import types

from ied.methods.interface import Sample
from ied.methods.method import VOLTAGES, Method
from ied.methods.own_node import RAISED, OwnNode, step
from ied.models.data.declaration import Declaration
from ied.models.errors import InputError
from ied.models.files.encoding import WESTERN, decode
from ied.models.files.reading import read_limited
from ied.models.kernel import dtype_of

MAX_FILE_BYTES = MAX_STATE_BYTES = 2**20
_OPTIONS = {"error_model": "numpy", "boundscheck": True}
_FIELDS = "a field is a bool, int, float or complex, or an array such as Annotated[list[float], Shape(64)]"
_NO_STATE = type("NoState", (), {"__annotations__": {"unused": int}})


def load_own(path: Path) -> tuple[Method, Declaration]:
    data = read_limited(path, MAX_FILE_BYTES, "method", "let it load its data from another file")
    return _load(path, decode(data, WESTERN))


@cache
def _load(path: Path, source: str) -> tuple[Method, Declaration]:
    module = _run(path, source)
    state = _state(module, path)
    function = _compile(module, state, source, path)
    needs_voltages = bool(getattr(module, "NEEDS_VOLTAGES", False))
    node = type("Own", (OwnNode,), {"__annotations__": {"own": state}})

    def load(record: Any, _rate_hz: int, _nominal_hz: float, _weights: Path | None) -> None:
        record.function = function.address
        record.needs_voltages = needs_voltages
        record.own_address = record.__array_interface__["data"][0] + dtype_of(node).fields["own"][1]  # type: ignore[index]
        record.own_size = dtype_of(state).itemsize

    title = (inspect.getdoc(module) or path.name).splitlines()[0]
    method = Method(title, needs=(VOLTAGES,) if needs_voltages else ())
    return method, Declaration(
        "PDIF", title, node, step, every_sample=True, protects=True, standard_objects="Str Op", load=load
    )


def _run(path: Path, source: str) -> ModuleType:
    module = ModuleType(f"ied_method_{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)]
        if isinstance(error, SyntaxError) and not lines:
            raise InputError(f"the method is not valid Python: {error.msg}", path, error.lineno) from None
        cause = f"loading the method raised {type(error).__name__}: {error}"
        raise InputError(cause, path, lines[-1] if lines else None) from None
    return module


def _state(module: ModuleType, path: Path) -> Any:
    state = getattr(module, "State", _NO_STATE)
    if not isinstance(state, type):
        raise InputError(f"State must be a class; {_FIELDS}", path)
    try:
        fields = get_type_hints(state, include_extras=True)
    except (NameError, TypeError) as error:
        raise InputError(f"State cannot be read: {error}", path) from None
    for name, value in vars(state).items():
        if not name.startswith("_") and not (name in fields and isinstance(value, int | float) and value == 0):
            cause = f"State.{name} has a value, but the state starts at zero; declare only its type"
            raise InputError(f"{cause}, and set it in step when sample.count is 0", path)
    for name, kind in fields.items():
        try:
            is_plain = not dtype_of(kind).hasobject and dtype_of(kind).itemsize > 0
        except (TypeError, ValueError, IndexError, RecursionError):
            is_plain = False
        if not is_plain:
            raise InputError(f"State.{name} has a type that cannot be compiled; {_FIELDS}", path)
    if fields and dtype_of(state).itemsize > MAX_STATE_BYTES:
        raise InputError("State may take up to 1 MB; make its arrays shorter", path)
    return state if fields else _NO_STATE


def _compile(module: ModuleType, state: Any, source: str, path: Path) -> Any:
    """The user's `step` as a C function, compiled with each function of the file that it calls."""
    plain = getattr(module, "step", None)
    plain = getattr(plain, "py_func", plain)
    if not isinstance(plain, FunctionType) or len(inspect.signature(plain).parameters) != 2:
        cause = "the method needs a function step(state, sample)"
        raise InputError(f"{cause}; docs/guides/research-methods.md has one", path)
    for name, value in list(vars(module).items()):
        if isinstance(value, FunctionType) and value.__module__ == module.__name__:
            setattr(module, name, numba.njit(**_OPTIONS)(value))
    decide = numba.njit(**_OPTIONS)(plain)
    line = plain.__code__.co_firstlineno
    arguments = numba.from_dtype(dtype_of(state)), numba.from_dtype(dtype_of(Sample))
    try:
        decide.compile(arguments)
    except KeyError as error:
        raise _unknown_field(str(error.args[0]), source, path) from None
    except Exception as error:  # Numba raises many kinds
        raise _explained(error, path, line) from None
    returned = decide.nopython_signatures[0].return_type
    if isinstance(returned, types.NoneType | types.Optional):
        raise InputError("step must return a Decision, or True or False, on every path", path, line)
    if not isinstance(returned, types.Boolean | types.Integer | types.IntEnumMember):
        raise InputError(f"step must return a Decision, or True or False, and not {returned}", path, line)

    def guarded(own: Any, sample: Sample) -> int:
        """The decision, or RAISED. An exception that got out would wait for the GIL, and so delay the trip."""
        try:
            return max(RAISED, min(np.int64(decide(own, sample) + 0), np.iinfo(np.int32).max))  # type: ignore[return-value]
        except Exception:
            return RAISED

    return numba.cfunc(types.int32(*arguments))(guarded)


def _unknown_field(name: str, source: str, path: Path) -> InputError:
    uses = (
        each.lineno for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Attribute) and each.attr == name
    )
    remedy = f"declare it in State, or use one of the sample's: {', '.join(get_type_hints(Sample))}"
    return InputError(f"there is no field {name}; {remedy}", path, min(uses, default=None))


def _explained(error: Exception, path: Path, line: int) -> InputError:
    """Numba's first sentence, at the first line of the user's that it names."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    places = re.findall(rf'{re.escape(path.name)}(?:", line | \()(\d+)', text)
    lines = [each.strip() for each in text.splitlines() if each.strip() and not each.startswith("Failed in ")]
    said = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1]) or type(error).__name__
    said = re.sub(r"Record\(.*;(?:True|False)\)", "record", said)[:400].rstrip(".")
    remedy = "step may use numbers, arrays, math and the part of NumPy that Numba compiles"
    return InputError(f"the method does not compile: {said}; {remedy}", path, int(places[0]) if places else line)
