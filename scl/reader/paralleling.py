"""Differences between transformers that make it unwise to run them in parallel."""

from collections.abc import Iterator
from dataclasses import dataclass

from ied.models.data.classes import principal
from ied.models.data.diagram import Transformer
from ied.models.data.tree import IedModel, LogicalNode
from ied.models.equipment.graph import components
from ied.scl.reader.document import Document, Problem

_RATIO_TOLERANCE, _STEP_TOLERANCE, _IMPEDANCE_TOLERANCE = 0.005, 0.02, 0.10
_MOST_COMPARED = 200
_SUPPLY_TOLERANCE = 1.1
"""Separate supplies of first windings that are further apart than this differ in voltage themselves."""


@dataclass(frozen=True)
class Nameplate:
    """Of a transformer, from its first winding to a further one. What is not known is None."""

    name: str
    group: str
    """The same for all windings that switching can join."""
    supply: str | None
    """Likewise, of the first winding."""
    clock_number: float | None
    first_kv: float | None
    rated_kv: float | None
    step_percent: float | None
    impedance_percent: float | None


def mismatches(plates: list[Nameplate]) -> Iterator[tuple[str, str]]:
    """A transformer's name and a warning, once for each way in which it differs from an earlier one."""
    told = set()
    for one, other in _pairs(plates):
        if one.name != other.name:
            for quantity, detail in _differences(one, other):
                if (other.name, quantity) not in told:
                    told.add((other.name, quantity))
                    yield other.name, f"{one.name} and {other.name} can be paralleled but differ in {quantity} {detail}"


def _pairs(plates: list[Nameplate]) -> Iterator[tuple[Nameplate, Nameplate]]:
    """Those that can be joined. In a group larger than any station's, each is compared with the first ones only."""
    groups: dict[str, list[Nameplate]] = {}
    for plate in plates:
        groups.setdefault(plate.group, []).append(plate)
    for group in groups.values():
        for place, one in enumerate(group[:_MOST_COMPARED], 1):
            yield from ((one, other) for other in group[place:])


def _differences(one: Nameplate, other: Nameplate) -> Iterator[tuple[str, str]]:
    if one.clock_number is not None and other.clock_number is not None and one.clock_number != other.clock_number:
        clocks = f"(clock numbers {one.clock_number:g} and {other.clock_number:g})"
        yield "phase shift", f"{clocks}; from one supply that is a short circuit, so check the vector groups"
    for quantity, a, b, unit, tolerance, effect in (
        (*_no_load(one, other), _RATIO_TOLERANCE, "current circulates at equal taps"),
        ("tap step", one.step_percent, other.step_percent, " %", _STEP_TOLERANCE, "do not use master-follower"),
        (
            *("impedance", one.impedance_percent, other.impedance_percent, " %", _IMPEDANCE_TOLERANCE),
            "the lower one reaches its rating first",
        ),
    ):
        if a and b and max(a, b) / min(a, b) > 1 + tolerance + 1e-9:
            yield quantity, f"({a:.4g}{unit} and {b:.4g}{unit}); {effect}"


def _no_load(one: Nameplate, other: Nameplate) -> tuple[str, float | None, float | None, str]:
    """What decides their voltages without load: the ratios if supplied at one voltage, and otherwise the ratings."""
    if not (one.first_kv and one.rated_kv and other.first_kv and other.rated_kv):
        return "ratio", None, None, ""
    is_shared = one.supply is not None and one.supply == other.supply
    if not is_shared and max(one.first_kv, other.first_kv) / min(one.first_kv, other.first_kv) > _SUPPLY_TOLERANCE:
        return "rated voltage", one.rated_kv, other.rated_kv, " kV"
    return "ratio", one.first_kv / one.rated_kv, other.first_kv / other.rated_kv, ""


def paralleling_problems(document: Document, models: list[IedModel]) -> list[Problem]:
    """For any file whose Substation section places the RMXU, YPTR and YLTC nodes of these models."""
    diagram, nodes = document.diagram(), {name: node for model in models for name, node in model.nodes.items()}
    groups = components(switch.nodes for switch in diagram.switches)
    plates = [plate for each in diagram.transformers for plate in _nameplates(each, groups, nodes)]
    return [Problem("warning", message) for _, message in mismatches(plates)]


def _nameplates(transformer: Transformer, groups: dict[str, str], nodes: dict[str, LogicalNode]) -> Iterator[Nameplate]:
    def configured(references: tuple[str, ...], name: str) -> float | None:
        objects = (each for reference in references if reference in nodes for each in nodes[reference].objects)
        leaves = (principal(each) for each in objects if each.name == name)
        values = (leaf.value for leaf in leaves if leaf and leaf.configured)
        return next((value for value in values if isinstance(value, int | float)), None)

    own = transformer.logical_nodes
    for terminal in transformer.terminals[1:]:
        first = transformer.terminals[0]
        first_v, rated_v = (configured(each.logical_nodes, "VRtg") for each in (first, terminal))
        yield Nameplate(
            transformer.name,
            groups.get(terminal.node, terminal.node),
            groups.get(first.node, first.node),
            configured(terminal.logical_nodes, "VecGrpNum"),
            first_v and first_v / 1e3,
            rated_v and rated_v / 1e3,
            configured(own, "TapStepPct"),
            configured(own, "ImpPct"),
        )
