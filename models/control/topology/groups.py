"""Which busbars are joined, and where each regulated transformer stands.

Closing a switch can only add to a group. So a result that is the same with every doubtful switch open and with
every one closed is the same for any mixture, and two searches settle it.
"""

from dataclasses import dataclass

from ied.models.control.topology.units import UnitState
from ied.models.data.diagram import Terminal, Transformer
from ied.models.equipment.diagram_search import Graph


@dataclass(frozen=True)
class Switching:
    """The switches by name. Any other is open."""

    closed: frozenset[str] = frozenset()
    doubtful: frozenset[str] = frozenset()

    @property
    def maybe_closed(self) -> frozenset[str]:
        return self.closed | self.doubtful


class Unit:
    """A transformer, seen from its regulated winding."""

    def __init__(self, graph: Graph, transformer: Transformer, terminal: Terminal) -> None:
        self.name = transformer.name
        self.node = terminal.node
        self.other_nodes = [each.node for each in transformer.terminals if each != terminal]
        self.bus_breakers = graph.own_breakers(terminal)
        self.breakers = frozenset[str]().union(*map(graph.own_breakers, transformer.terminals))


@dataclass(frozen=True)
class Place:
    state: UnitState
    busbars: frozenset[int] | None = frozenset()
    """The busbars of its group, by number. None while in doubt."""
    busbar: int = 0
    """The nearest of those busbars."""


@dataclass(frozen=True)
class _Outcome:
    busbars: tuple[int, ...]
    """The unit's busbars: nearest first, and none for a unit that is out."""
    connected: bool


def busbar_group(graph: Graph, switching: Switching, node: str) -> frozenset[int] | None:
    """The busbars joined to a node, or None if a doubtful switch could change them."""
    least, most = (graph.busbars(graph.reach([node], each)) for each in (switching.closed, switching.maybe_closed))
    return frozenset(least) if len(least) == len(most) else None


def places(graph: Graph, switching: Switching, declared_out: dict[Unit, bool]) -> dict[Unit, Place]:
    """Where each unit stands.

    A unit's own doubtful breakers count as closed, or as open once an operator has declared it out.
    """
    unreported = {unit: unit.breakers & switching.doubtful for unit in declared_out}
    assumed_open = frozenset[str]().union(*(names for unit, names in unreported.items() if declared_out[unit]))
    fewest = switching.closed.union(*unreported.values()) - assumed_open
    least, most = (
        {unit: _outcome(graph, unit, closed) for unit in declared_out}
        for closed in (fewest, switching.maybe_closed - assumed_open)
    )
    found = {}
    for unit, outcome in least.items():
        busbars = frozenset(outcome.busbars)
        members = _members(least, busbars)
        if not most[unit].busbars or (unreported[unit] and not unit.bus_breakers <= fewest):
            found[unit] = Place(UnitState.OUT)
        elif busbars != set(most[unit].busbars) or members != _members(most, busbars):
            found[unit] = Place(UnitState.UNKNOWN, None)
        else:
            in_service = UnitState.PARALLEL if len(members) > 1 else UnitState.INDEPENDENT
            if unreported[unit]:
                state = UnitState.UNKNOWN
            elif outcome.connected:
                state = in_service
            else:
                state = UnitState.HOMING
            found[unit] = Place(state, busbars, outcome.busbars[0])
    return found


def _outcome(graph: Graph, unit: Unit, closed: frozenset[str]) -> _Outcome:
    if graph.live(closed, without=unit.name).isdisjoint(unit.other_nodes):
        return _Outcome((), False)
    busbars = graph.busbars(graph.reach([unit.node], closed | unit.bus_breakers))
    return _Outcome(tuple(busbars), unit.bus_breakers <= closed)


def _members(outcomes: dict[Unit, _Outcome], busbars: frozenset[int]) -> set[Unit]:
    return {unit for unit, each in outcomes.items() if each.connected and not busbars.isdisjoint(each.busbars)}
