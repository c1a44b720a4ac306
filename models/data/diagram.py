"""The single-line diagram of an SCL file's Substation section.

Connectivity nodes go by their pathName, and logical nodes by their reference, such as `T1CTRL/LVXCBR1`.
"""

from dataclasses import dataclass
from enum import Enum


class SwitchKind(Enum):
    BREAKER = "breaker"
    DISCONNECTOR = "disconnector"
    EARTH = "earth switch"


@dataclass(frozen=True)
class Busbar:
    name: str
    node: str
    rated_v: float
    """The rated voltage, phase to phase."""
    logical_nodes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Switch:
    name: str
    """The switch's name, unique in the station, and what a scenario calls it: `C12`, `T1.LV`, `T1.LV.B2`."""
    kind: SwitchKind
    nodes: tuple[str, ...]
    """The connectivity nodes: two, or one for an earth switch."""
    position: str | None
    """The XCBR or XSWI that reports it. Without one it counts as closed, and an earth switch as open."""
    logical_nodes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Terminal:
    """Where a transformer's winding is connected."""

    winding: str
    node: str
    logical_nodes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Transformer:
    name: str
    terminals: tuple[Terminal, ...]
    logical_nodes: tuple[str, ...] = ()
    """The logical nodes of the winding and of its tap changer."""
    vector_group: str = ""


@dataclass(frozen=True)
class Shunt:
    """A load or a capacitor, with what it draws at rated voltage. A capacitor's reactive power is negative."""

    name: str
    node: str
    power_va: complex
    is_capacitor: bool = False


@dataclass(frozen=True)
class Source:
    name: str
    node: str
    voltage_v: float
    """The source's voltage, phase to phase, behind its impedance."""
    short_circuit_va: float
    x_over_r: float = 10.0


@dataclass(frozen=True)
class Diagram:
    busbars: tuple[Busbar, ...] = ()
    switches: tuple[Switch, ...] = ()
    transformers: tuple[Transformer, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    sources: tuple[Source, ...] = ()
