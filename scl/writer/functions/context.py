"""What a function's writer is given, and how it is listed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ied.models.equipment.measuring_point import rated_current_a
from ied.models.errors import InputError
from ied.scl.station.description import Transformer, Winding
from ied.scl.writer.plan import Device, Node, Ref


@dataclass(frozen=True)
class Context:
    """A relay with its measurements, differential, tap changer and breakers, but with nothing wired to its trip.

    Afterwards every node of `prot` whose declaration `protects` is wired to the trip and to the recorder.
    """

    transformer: Transformer
    nominal_hz: float
    prot: Device
    meas: Device
    ctrl: Device
    ends: dict[str, Ref]
    """The RMXU of each winding, by the winding's name."""
    zone: Node
    trip: Node
    breakers: dict[str, Node]
    """The XCBR of each winding, by the winding's name."""
    asked: frozenset[str]
    """The optional functions of this relay."""
    recorded: list[Ref]
    """Further binary signals that the recorder should hold. A function may append its own."""

    def windings_with_vt(self, least: int = 1) -> list[Winding]:
        windings = [each for each in self.transformer.windings if each.vt]
        if len(windings) < least:
            raise InputError(f"it needs a VT on {'a winding' if least == 1 else 'both sides'}; remove vt = false")
        return windings

    def rated_va(self, winding: Winding) -> float:
        return 1e6 * (winding.rated_mva or self.transformer.rated_mva)

    def rated_a(self, winding: Winding) -> float:
        return rated_current_a(self.rated_va(winding), 1e3 * winding.rated_kv)


class Function(NamedTuple):
    name: str
    """The function's name, as in the station file's `functions`."""
    add: Callable[[Context], None]
    """Adds the nodes and wires their inputs. It may raise `InputError` if the transformer lacks what they need."""
    always: bool = False
    """Whether it is written even if it is not asked for."""
    nodes: str = ""
    """A regular expression for the names of an optional function's nodes. Setting one of them asks for it."""
