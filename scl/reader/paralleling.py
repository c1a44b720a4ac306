"""Differences between transformers that make it unwise to run them in parallel."""

from collections.abc import Iterator
from dataclasses import dataclass

from ied.models.data import diagram
from ied.models.data.classes import principal
from ied.models.data.tree import IedModel, LogicalNode
from ied.models.equipment.graph import components
from ied.models.equipment.measuring_point import MeasuringPoint
from ied.models.equipment.transformer import Taps, Transformer, Winding
from ied.models.equipment.vector_group import Connection
from ied.scl.reader.document import Document, Problem

_RATIO_TOLERANCE = 0.005
_STEP_TOLERANCE = 0.02
_IMPEDANCE_TOLERANCE = 0.10
_MOST_COMPARED = 200
_SUPPLY_TOLERANCE = 1.1
"""Separate supplies of first windings that are further apart than this differ in voltage themselves."""


@dataclass(frozen=True)
class Secondary:
    """A winding after the first, and where in the station it can be connected."""

    name: str
    """The transformer's."""
    transformer: Transformer
    winding: Winding
    group: str
    """The same for all windings that switching can join."""
    supply: str | None
    """Likewise, of the first winding."""
    is_clock_known: bool = True


def mismatches(secondaries: list[Secondary]) -> Iterator[tuple[str, str]]:
    """A transformer's name and a warning, once for each way in which it differs from an earlier one."""
    told = set()
    for one, other in _pairs(secondaries):
        if one.name != other.name:
            for quantity, detail in _differences(one, other):
                if (other.name, quantity) not in told:
                    told.add((other.name, quantity))
                    yield other.name, f"{one.name} and {other.name} can be paralleled but differ in {quantity} {detail}"


def _pairs(secondaries: list[Secondary]) -> Iterator[tuple[Secondary, Secondary]]:
    """The pairs that can be joined. In a group larger than any station's, each is paired with the first ones only."""
    groups: dict[str, list[Secondary]] = {}
    for secondary in secondaries:
        groups.setdefault(secondary.group, []).append(secondary)
    for group in groups.values():
        for place, one in enumerate(group[:_MOST_COMPARED], 1):
            yield from ((one, other) for other in group[place:])


def _differences(one: Secondary, other: Secondary) -> Iterator[tuple[str, str]]:
    if one.is_clock_known and other.is_clock_known and one.winding.clock_number != other.winding.clock_number:
        clocks = f"(clock numbers {one.winding.clock_number} and {other.winding.clock_number})"
        yield "phase shift", f"{clocks}; from one supply that is a short circuit, so check the vector groups"
    pair = one.transformer, other.transformer
    steps = [100 * abs(each.taps.step_pu) if each.taps else 0.0 for each in pair]
    impedances = [100 * each.impedance_pu for each in pair]
    for quantity, (a, b), unit, tolerance, effect in (
        (*_no_load(one, other), _RATIO_TOLERANCE, "current circulates at equal taps"),
        ("tap step", steps, " %", _STEP_TOLERANCE, "do not use master-follower"),
        ("impedance", impedances, " %", _IMPEDANCE_TOLERANCE, "the lower one reaches its rating first"),
    ):
        if a and b and max(a, b) / min(a, b) > 1 + tolerance + 1e-9:
            yield quantity, f"({a:.4g}{unit} and {b:.4g}{unit}); {effect}"


def _no_load(one: Secondary, other: Secondary) -> tuple[str, list[float], str]:
    """What decides their voltages without load: the ratios if supplied at one voltage, and otherwise the ratings."""
    first_kv = [each.transformer.windings[0].rated_v / 1e3 for each in (one, other)]
    rated_kv = [each.winding.rated_v / 1e3 for each in (one, other)]
    if not all(first_kv + rated_kv):
        return "ratio", [0.0, 0.0], ""
    is_shared = one.supply is not None and one.supply == other.supply
    if not is_shared and max(first_kv) / min(first_kv) > _SUPPLY_TOLERANCE:
        return "rated voltage", rated_kv, " kV"
    return "ratio", [first_kv[0] / rated_kv[0], first_kv[1] / rated_kv[1]], ""


def paralleling_problems(document: Document, models: list[IedModel]) -> list[Problem]:
    """The warnings for any file whose Substation section places the RMXU, YPTR and YLTC nodes of these models."""
    drawn = document.diagram()
    nodes = {name: node for model in models for name, node in model.nodes.items()}
    groups = components(switch.nodes for switch in drawn.switches)
    secondaries = [secondary for each in drawn.transformers for secondary in _secondaries(each, groups, nodes)]
    return [Problem("warning", message) for _, message in mismatches(secondaries)]


def _secondaries(
    drawn: diagram.Transformer, groups: dict[str, str], nodes: dict[str, LogicalNode]
) -> Iterator[Secondary]:
    """A transformer's secondaries, by the values that the file states. No default stands in for one."""

    def configured(references: tuple[str, ...], name: str) -> float | None:
        objects = (each for reference in references if reference in nodes for each in nodes[reference].objects)
        leaves = (principal(each) for each in objects if each.name == name)
        values = (leaf.value for leaf in leaves if leaf and leaf.configured)
        return next((value for value in values if isinstance(value, int | float)), None)

    # Only the size of a step is compared, so neither the range nor the tapped winding matters.
    taps = Taps(positions=1, neutral=1, step_pu=(configured(drawn.logical_nodes, "TapStepPct") or 0.0) / 100)
    clock_numbers = [configured(each.logical_nodes, "VecGrpNum") for each in drawn.terminals]
    windings: list[Winding] = []
    for terminal, clock_number in zip(drawn.terminals, clock_numbers, strict=True):
        point = MeasuringPoint(configured(terminal.logical_nodes, "VRtg") or 0.0)
        connection = Connection(clock_number=int(clock_number or 0))
        windings.append(Winding(terminal.winding, 0.0, point, connection, None if windings else taps))
    impedance_pu = (configured(drawn.logical_nodes, "ImpPct") or 0.0) / 100
    transformer = Transformer(0.0, 0.0, impedance_pu, tuple(windings))
    places = [groups.get(each.node, each.node) for each in drawn.terminals]
    for index in range(1, len(windings)):
        is_clock_known = clock_numbers[index] is not None
        yield Secondary(drawn.name, transformer, windings[index], places[index], places[0], is_clock_known)
