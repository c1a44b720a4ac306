"""Supervision of the instrument transformers."""

import math

from models.protection.vt_supervision import VT_SUPERVISION
from scl.writer.functions.context import Context
from scl.writer.nodes import declared_node, having, wire, wire_each
from scl.writer.plan import Node


def add_vt_supervision(context: Context) -> None:
    transformer = context.transformer
    for winding, connection in zip(transformer.windings, transformer.connections, strict=True):
        if winding.vt:
            node = declared_node(context.prot, VT_SUPERVISION, winding.name)
            node.set(VRtg=round(1e3 * winding.rated_kv / math.sqrt(3), 1), ZerVEna=connection.earthed)
            wire(node, "winding", context.ends[winding.name])
            context.recorded.append(node.ref("FuFail.stVal"))


def wire_vt_failure(context: Context, node: Node, winding_name: str) -> None:
    """Bind a stage's `vtFail` input, if that winding has a VT."""
    own = [each for each in context.prot.of_class("TVTR") if each.prefix == winding_name]
    wire_each(node, "vtFail", having(own, "FuFail.stVal"))
