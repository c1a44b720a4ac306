"""How a logical node is declared: once, as an annotated class with `settings`, `inputs` and `outputs`.

SCL templates, the validation of writes, the wiring and the reference docs all derive from it.
A fast node's class only describes a NumPy record, and its step is a function that Numba compiles.
A slow node is an instance of a `SlowNode` subclass, and its step is a method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

from ied.models.data.enums import Behaviour, ControlModel, SclEnum

FAILED, READY, BLOCKED = 0, 1, 2
"""What a step returns. Compiled code that raises returns zero. A blocked node's outputs turn invalid."""


@dataclass(frozen=True)
class Setting:
    """A setting. Its default's type picks the class: float ASG, int ING, bool SPG, `SclEnum` ENG, str VSG.

    Default, range and unit are as clients see them; the node's field holds that value times `scale`.
    """

    name: str
    doc: str
    default: Any
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    scale: float = 1.0
    nameplate: bool = False
    """A fact about the plant: the same in every setting group, and not writable while running."""

    @property
    def cdc(self) -> str:
        if isinstance(self.default, SclEnum):
            return "ENG"
        return {float: "ASG", int: "ING", bool: "SPG", str: "VSG"}[type(self.default)]


def delay(name: str, doc: str, default_ms: int, low_ms: int = 0, high_ms: int = 600_000) -> Setting:
    """A time that clients set in milliseconds and the node reads in seconds."""
    return Setting(name, doc, default_ms, low_ms, high_ms, "ms", 1e-3)


@dataclass(frozen=True)
class Output:
    """A status or measured value.

    The field is a scalar for the class's principal value, or a list: general and phases A to C for ACT and ACD;
    phases A to C and perhaps neutral for WYE; AB, BC and CA for DEL; positive, negative and zero for SEQ.
    A complex value has a magnitude and an angle. A slow node's None keeps the old value and makes it invalid.
    """

    name: str
    cdc: str
    doc: str
    unit: str = ""
    default: Any = None
    """The value in a new SCL file. Like a retained value, the file's is given to the node at start."""
    retained: bool = False
    """Whether the output survives a restart."""
    control: ControlModel | None = None
    """Clients can operate it, through the node's method `operate_<field>` or, without one, by storing the value."""
    steady: bool = False
    """Whether the output stays valid while the node is blocked, as an alarm or a mode does."""


class Feed(Enum):
    """What an input takes."""

    SIGNAL = auto()  # a value of this IED, or of another by GOOSE
    SAMPLES = auto()  # sampled-value channels, summed
    WINDING = auto()  # an RMXU of this IED
    ZONE = auto()  # a YPTR of this IED


@dataclass(frozen=True)
class Input:
    """An input, bound by an ExtRef whose intAddr starts with this name."""

    name: str
    doc: str
    feed: Feed = Feed.SIGNAL
    required: bool = False
    """The node does not run without it."""
    expects: str = ""
    """What a system tool should offer, as `pLN.pDO.pDA`: `XCBR.Pos.stVal`."""


@dataclass(frozen=True)
class Shape:
    """The fixed size of a list or array field."""

    size: int | tuple[int, ...]


T = TypeVar("T")


@dataclass(frozen=True)
class Field(Generic[T]):
    """A field of a node's settings, inputs or outputs."""

    name: str
    spec: T
    type: Any
    """The type of the field, or of its items, less `| None`."""
    many: bool
    length: int | None


def _fields(group: type | None, kind: type[T]) -> Iterator[Field[T]]:
    for name, hint in get_type_hints(group, include_extras=True).items() if group else ():
        base, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        many = get_origin(base) in (list, dict)
        item = get_args(base)[-1] if many else base
        item = next((option for option in get_args(item) if option is not type(None)), item)
        length = next((mark.size for mark in marks if isinstance(mark, Shape) and isinstance(mark.size, int)), None)
        yield from (Field(name, mark, item, many, length) for mark in marks if isinstance(mark, kind))


class SlowNode:
    """A node that runs on the asyncio side, as a function of its inputs and a time step.

    The host fills `settings`, `inputs` and `outputs` and then calls `start`. An input is a `Signal` or a
    `Measurement`, `| None` if optional, or a `dict[int, ...]` by the index in its intAddr.
    An optional `memory` dataclass of JSON values is stored over a restart.
    """

    behaviour = Behaviour.ON
    reason = ""
    """Why the node is blocked or alarmed, in words."""
    is_read = True
    """False if nothing will read any of its outputs, as with measurands in a replay."""

    def start(self) -> None:
        """Prepare the node, once, before the first step."""

    def step(self, dt_s: float) -> int:
        """Advance by `dt_s`, which is zero when only an input has changed. Returns READY or BLOCKED."""
        return READY


@dataclass(frozen=True, eq=False)
class Declaration:
    """A function of the IED: its logical node's class and contents, and how to recognise that node in an SCL file."""

    ln_class: str
    title: str
    node: type
    step: Callable[..., int] | None = None
    """A fast node's step: `step(node, signals)`."""
    ansi: str = ""
    marker: str = ""
    """The data object that identifies this function within its class.

    A declaration without one takes those nodes of its class that no marker claims.
    """
    without: str = ""
    """A data object that rules this function out: the marker of another function that has our marker too."""
    standard_objects: str = ""
    """The settings and outputs that IEC 61850-7-4 defines for the class, separated by spaces.

    The others are written to SCL as extensions.
    """
    every_sample: bool = False
    """Whether a fast node runs for every sample. Otherwise it runs whenever the phasors are new."""
    provides: Feed | None = None
    """The feed that other nodes read from it. Such a node has no Mod and always runs."""
    protects: bool = False
    """Whether its Op belongs in the trip."""
    check: Callable[[Any], str | None] | None = None
    """A function that says what is wrong with the settings as a whole."""
    advice: Callable[[Any], str | None] | None = None
    """A function that says what is unwise, but allowed, in the settings."""
    load: Callable[[Any, int, float, Path | None], None] | None = None
    """A method's loader: `load(record, rate_hz, nominal_hz, weights)` puts data that is no setting in its record, once.

    That data must lie outside `state`, which is wiped while the node is blocked. It may raise `InputError`.
    """

    @property
    def fast(self) -> bool:
        return self.step is not None

    def fits(self, ln_class: str, data_objects: Container[str]) -> bool:
        """Whether a node of that class, with data objects of those names, could be this function."""
        if ln_class != self.ln_class or (self.without and self.without in data_objects):
            return False
        return not self.marker or self.marker in data_objects

    def is_extension(self, data_object: str) -> bool:
        return data_object not in self.standard_objects.split()

    def group(self, name: str) -> type | None:
        return get_type_hints(self.node).get(name)

    @cached_property
    def settings(self) -> list[Field[Setting]]:
        return list(_fields(self.group("settings"), Setting))

    @cached_property
    def inputs(self) -> list[Field[Input]]:
        return list(_fields(self.group("inputs"), Input))

    @cached_property
    def outputs(self) -> list[Field[Output]]:
        return list(_fields(self.group("outputs"), Output))


BLOCK_INPUT = Input("block", "Blocks the function while true or doubtful", expects="GGIO.Ind.stVal")
"""The blocking input, of which every fast node with a Mod takes any number."""

_PARTS = {
    "ACT": ("general", "phsA", "phsB", "phsC"),
    "ACD": ("general", "phsA", "phsB", "phsC"),
    "WYE": ("phsA", "phsB", "phsC", "neut"),
    "DEL": ("phsAB", "phsBC", "phsCA"),
    "SEQ": ("c1", "c2", "c3"),
}


def output_parts(output: Field[Output]) -> list[str]:
    """For each item of an output, the path below the node of its attribute or data object."""
    if not output.many:
        return [output.spec.name]
    return [f"{output.spec.name}.{part}" for part in _PARTS[output.spec.cdc][: output.length]]
