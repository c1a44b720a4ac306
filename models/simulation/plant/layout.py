"""What follows from a diagram's connections: voltage levels, phase shifts, protected zones and parallel paths."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeVar

from ied.models.data.diagram import Diagram, Shunt, Source, Switch, SwitchKind
from ied.models.data.diagram import Transformer as DrawnTransformer
from ied.models.equipment.transformer import Transformer

_DEFAULT_SHORT_CIRCUIT_PU = 100.0
_DEFAULT_LOAD_PU = 0.5 * complex(0.95, math.sqrt(1 - 0.95**2))
_GRID = -1
"""The node behind all sources."""
_Node = TypeVar("_Node")


def all_nodes(diagram: Diagram) -> list[str]:
    nodes = [each.node for each in diagram.busbars]
    nodes += [node for each in diagram.switches for node in each.nodes]
    nodes += [terminal.node for each in diagram.transformers for terminal in each.terminals]
    nodes += [each.node for each in diagram.shunts] + [each.node for each in diagram.sources]
    return list(dict.fromkeys(nodes))


def joined(nodes: Iterable[str], switches: Iterable[Switch]) -> dict[str, int]:
    """Numbers the nodes from 0, alike where these switches connect them."""
    return _numbered(nodes, ((each.nodes[0], each.nodes[-1]) for each in switches))


def _numbered(nodes: Iterable[_Node], links: Iterable[tuple[_Node, _Node]]) -> dict[_Node, int]:
    groups = {node: [node] for node in nodes}
    for start, end in links:
        one = groups[start]
        other = groups[end]
        if one is not other:
            one += other
            groups.update(dict.fromkeys(other, one))
    numbers: dict[_Node, int] = {}
    return {node: numbers.setdefault(group[0], len(numbers)) for node, group in groups.items()}


def in_parallel(diagram: Diagram, plates: Mapping[str, Transformer], buses: Mapping[str, int]) -> list[int]:
    """A number for each winding of each transformer, alike for those that are in parallel. `buses` is from `joined`.

    Current can circulate between windings on one bus only if their transformers also meet elsewhere, if only in the
    grid. A winding that steps down from the bus is a load of those that step down to it, whatever lies beyond.
    """
    branches = [(each.name, buses[end.node]) for each in diagram.transformers for end in each.terminals]
    links: list[tuple[str | int, int]] = [*branches, *((_GRID, buses[each.node]) for each in diagram.sources)]

    @cache
    def parts_without(bus: int) -> dict[str | int, int]:
        return _numbered((node for link in links for node in link), (link for link in links if link[1] != bus))

    numbers: dict[tuple[int, int, bool], int] = {}
    found = []
    for transformer in diagram.transformers:
        voltages_v = [each.rated_v for each in plates[transformer.name].windings]
        for position, terminal in enumerate(transformer.terminals):
            bus = buses[terminal.node]
            is_alone = sum(other == bus for _, other in branches) == 1
            part = 0 if is_alone else parts_without(bus)[transformer.name]
            is_highest = position == voltages_v.index(max(voltages_v))
            found.append(numbers.setdefault((bus, part, is_highest), len(numbers)))
    return found


def rated_voltages_v(diagram: Diagram, plates: Mapping[str, Transformer]) -> dict[str, float]:
    """Each node's rated voltage, phase to phase: that of a busbar on its level, or else of a winding or a source."""
    levels = joined(all_nodes(diagram), diagram.switches)
    rated = {levels[each.node]: each.voltage_v for each in diagram.sources}
    for each in diagram.transformers:
        for terminal, winding in zip(each.terminals, plates[each.name].windings, strict=True):
            rated[levels[terminal.node]] = winding.rated_v
    rated |= {levels[each.node]: each.rated_v for each in diagram.busbars if each.rated_v}
    return {node: rated.get(level, 1.0) for node, level in levels.items()}


def clock_numbers(diagram: Diagram, plates: Mapping[str, Transformer]) -> dict[str, int]:
    """How far each node that has a source lags, so that sources on both sides of a transformer are in phase."""
    levels = joined(all_nodes(diagram), diagram.switches)
    lags: dict[int, int] = {}

    def spread(level: int, lag: int) -> None:
        if level in lags:
            return
        lags[level] = lag
        for each in diagram.transformers:
            windings = zip(each.terminals, plates[each.name].windings, strict=True)
            ends = {levels[terminal.node]: winding.clock_number for terminal, winding in windings}
            for other, clock_number in ends.items() if level in ends else ():
                spread(other, lag + clock_number - ends[level])

    for source in diagram.sources:
        spread(levels[source.node], 0)
    return {source.node: lags[levels[source.node]] for source in diagram.sources}


def breakers_of(diagram: Diagram, transformer: DrawnTransformer) -> list[Switch]:
    """The nearest breakers in every direction."""
    zones = joined(all_nodes(diagram), (each for each in diagram.switches if each.kind is not SwitchKind.BREAKER))
    own = {zones[terminal.node] for terminal in transformer.terminals}
    breakers = (each for each in diagram.switches if each.kind is SwitchKind.BREAKER)
    return [each for each in breakers if any(zones[node] in own for node in each.nodes)]


def completed(diagram: Diagram, plates: Mapping[str, Transformer]) -> Diagram:
    """A diagram without sources gets a strong grid on each highest voltage that no other transformer feeds, and one
    without loads half load on each next highest. Any other busbar gets a load of nothing, so that it can be given one
    by its name."""
    names = {each.node: each.name for each in diagram.busbars}
    rated_v = rated_voltages_v(diagram, plates)
    sources = {}
    has_loads = any(not each.is_capacitor for each in diagram.shunts)
    taken = {each.name for each in diagram.shunts} | {each.node for each in diagram.shunts if not each.is_capacitor}
    loads = {node: Shunt(name, node, 0j) for node, name in names.items() if not {name, node} & taken}
    levels = joined(all_nodes(diagram), diagram.switches)
    fed = set[int]()
    for each in diagram.transformers:
        highest_v = max(rated_v[terminal.node] for terminal in each.terminals)
        fed.update(levels[terminal.node] for terminal in each.terminals if rated_v[terminal.node] < highest_v)
    for each in diagram.transformers:
        plate = plates[each.name]
        upper, lower, *_ = sorted(each.terminals, key=lambda terminal: -rated_v[terminal.node])
        node = _beyond(diagram, upper.node)
        name = names.get(node, f"{each.name}.{upper.winding}")
        if levels[node] not in fed:
            sources[node] = Source(name, node, rated_v[node], _DEFAULT_SHORT_CIRCUIT_PU * plate.rated_va)
        if not has_loads:
            node = _beyond(diagram, lower.node)
            load = loads.get(node, Shunt(f"{each.name}.{lower.winding}", node, 0j))
            loads[node] = replace(load, power_va=load.power_va + _DEFAULT_LOAD_PU * plate.rated_va)
    return replace(diagram, sources=diagram.sources or (*sources.values(),), shunts=(*diagram.shunts, *loads.values()))


def _beyond(diagram: Diagram, terminal: str) -> str:
    """The nearest busbar, or else the far end of the bay."""
    busbars = {each.node for each in diagram.busbars}
    reached = [terminal]
    for node in reached:
        if node in busbars:
            return node
        reached += [far for each in diagram.switches if node in each.nodes for far in each.nodes if far not in reached]
    return reached[-1]
