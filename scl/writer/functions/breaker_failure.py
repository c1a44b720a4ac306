"""An RBRF for each breaker. `ied.scl.writer.tripping` wires what starts it and what it trips."""

from ied.models.data.enums import Behaviour
from ied.models.protection.overcurrent.breaker_failure import BREAKER_FAILURE
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, having, wire

NAME = "breaker-failure"
_DETECTOR_PU = 0.1


def add_breaker_failure(context: Context) -> None:
    for winding in context.transformer.windings:
        node = declared_node(context.prot, BREAKER_FAILURE, winding.name)
        node.set(Mod=Behaviour.OFF, DetValA=max(float(f"{_DETECTOR_PU * context.rated_a(winding):.3g}"), 0.01))
        wire(node, "winding", context.ends[winding.name])
        wire(node, "position", context.breakers[winding.name].ref("Pos.stVal"))
        context.recorded.extend(having([node], "OpIn.general", "OpEx.general"))


def switch_on_breaker_failure(context: Context) -> None:
    for node in context.prot.of_class("RBRF"):
        node.set(Mod=Behaviour.ON)
