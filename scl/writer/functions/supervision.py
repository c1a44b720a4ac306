"""Supervision of the instrument transformers."""

import math

from ied.models.data.declaration import BLOCK_INPUT, Declaration
from ied.models.protection.differential.negative_sequence import NEGATIVE_SEQUENCE
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.protection.supervision.ct import CT_SUPERVISION
from ied.models.protection.supervision.vt import VT_SUPERVISION
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, having, wire, wire_each
from ied.scl.writer.plan import Node, Wire


def add_vt_supervision(context: Context) -> None:
    transformer = context.transformer
    for winding, connection in zip(transformer.windings, transformer.connections, strict=True):
        if winding.vt:
            node = declared_node(context.prot, VT_SUPERVISION, winding.name).set(HzRtg=context.nominal_hz)
            node.set(VRtg=round(1e3 * winding.rated_kv / math.sqrt(3), 1), ZerVEna=connection.earthed)
            wire(node, "winding", context.ends[winding.name])
            context.recorded.append(node.ref("FuFail.stVal"))


def wire_vt_failure(context: Context, node: Node, winding_name: str) -> None:
    """Bind a stage's `vtFail` input, if that winding has a VT."""
    own = [each for each in context.prot.of_class("TVTR") if each.prefix == winding_name]
    wire_each(node, "vtFail", having(own, "FuFail.stVal"))


def add_ct_supervision(context: Context) -> None:
    """Add CT supervision. The differential hears of a failure only if the station file asks for that."""
    in_zone = {each.source.node.prefix for each in context.zone.wires if each.address.startswith("winding")}
    for winding in context.transformer.windings:
        if winding.name in in_zone and winding.ct_connection == "star":
            node = declared_node(context.prot, CT_SUPERVISION, winding.name)
            node.set(ARtg=winding.ct_primary_a, HzRtg=context.nominal_hz)
            wire(node, "winding", context.ends[winding.name])
            wire(node, "zone", context.zone.ref())
            context.recorded.append(node.ref("CTFail.stVal"))


def _differentials(context: Context, *declarations: Declaration) -> list[Node]:
    return [node for node in context.prot.nodes if node.declaration in declarations and not node.prefix]


def block_on_ct_failure(context: Context) -> None:
    for stage in _differentials(context, DIFFERENTIAL, NEGATIVE_SEQUENCE):
        for failed in having(context.prot.of_class("TCTR"), "CTFail.stVal"):
            stage.wires.append(Wire(BLOCK_INPUT.name, failed, BLOCK_INPUT.doc, BLOCK_INPUT.expects))


def desensitise_on_ct_failure(context: Context) -> None:
    """Let a CT failure raise the differential's pick-up above what an open CT spills at rated load."""
    for stage in _differentials(context, DIFFERENTIAL):
        wire_each(stage.set(DesFact=6.0), "desensitise", having(context.prot.of_class("TCTR"), "CTFail.stVal"))
