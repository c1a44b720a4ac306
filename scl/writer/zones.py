"""A relay's differential zones, as the transformer's scheme lays them out."""

from ied.models.protection.differential.harmonics import HARMONICS, CrossBlocking
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.protection.differential.zone import ZONE, ZoneKind
from ied.scl.station.description import Transformer
from ied.scl.station.matching import NODES, largest_mva, zone_ends
from ied.scl.writer.nodes import declared_node, having, wire, wire_each
from ied.scl.writer.plan import Device, Node, Ref

SECONDARY = "Sec"
"""The prefix of the nodes of a phase shifter's secondary zone."""


def _zone(device: Device, transformer: Transformer, kind: ZoneKind, ends: list[Ref], prefix: str = "") -> Node:
    zone = declared_node(device, ZONE, prefix).set(
        VARtg=1e6 * largest_mva(transformer),
        RefVA=1e6 * (transformer.reference_mva or 0.0),
        ImpPct=transformer.impedance_percent,
        ZoneTyp=kind,
    )
    wire_each(zone, "winding", ends)
    return zone


def first_zone(device: Device, transformer: Transformer, ends: dict[str, Ref]) -> Node:
    kind = ZoneKind.UNIT if transformer.scheme == "generator-transformer" else ZoneKind.TRANSFORMER
    bound = [ends[each.name] for each in zone_ends(transformer)]
    return _zone(device, transformer, ZoneKind.NODE if transformer.scheme in NODES else kind, bound)


def add_secondary_zone(device: Device, transformer: Transformer, ends: dict[str, Ref]) -> None:
    """The ampere-turn balance of a series unit, whose core can saturate and so has its own harmonic blocks."""
    if not (series := transformer.series_unit):
        return
    bound = [ends[each.name] for each in (*transformer.windings, transformer.ct_sets[1])]
    zone = _zone(device, transformer, ZoneKind.SERIES_UNIT, bound, SECONDARY)
    zone.set(SerRatio=series.turns_ratio, SerVecGrp=series.clock_number)
    blocks = harmonic_blocks(device, zone, SECONDARY)
    rescale(transformer, restrained_stage(device, zone, blocks, SECONDARY))


def harmonic_blocks(device: Device, zone: Node, prefix: str = "") -> tuple[Node, Node]:
    inrush = declared_node(device, HARMONICS, prefix, "Second-harmonic blocking, for inrush")
    overflux = declared_node(device, HARMONICS, prefix, "Fifth-harmonic blocking, for overexcitation")
    overflux.set(HaRst=5, PhStr=35.0, BlkMod=CrossBlocking.INDEPENDENT)
    for node in (inrush, overflux):
        wire(node, "zone", zone.ref())
    return inrush, overflux


def restrained_stage(device: Device, zone: Node, blocks: tuple[Node, Node], prefix: str = "") -> Node:
    restrained = declared_node(device, DIFFERENTIAL, prefix)
    wire(restrained, "zone", zone.ref())
    for phase in "ABC":
        wire_each(restrained, f"hold{phase}", having(blocks, f"Str.phs{phase}"))
    return restrained


def rescale(transformer: Transformer, *stages: Node) -> None:
    """Scale the stages' settings to the reference power.

    Another reference power must not move the default currents, as far as their ranges allow.
    """
    if not transformer.reference_mva:
        return
    factor = largest_mva(transformer) / transformer.reference_mva
    for point in (point for stage in stages for point in stage.points.values()):
        if (setting := point.setting) and setting.unit == "pu" and setting.name != "VolStr":
            scaled = round(factor * point.values[point.principal], 3)
            point.values[point.principal] = min(max(scaled, setting.low), setting.high)
