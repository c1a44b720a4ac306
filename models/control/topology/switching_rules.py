"""The interlocks that follow from the single-line diagram. A doubtful switch counts as whichever is worse."""

from functools import cached_property

from ied.models.control.topology.groups import Switching
from ied.models.data.diagram import Switch, SwitchKind
from ied.models.data.enums import SclEnum
from ied.models.equipment.diagram_search import Graph


class Hindrance(SclEnum):
    NONE = 1, "none"
    POSITION = 2, "position-unknown"
    LOAD = 3, "under-load"
    LIVE = 4, "live"
    EARTHED = 5, "earthed"


class Rules:
    """The interlocking rules for one state of the switches."""

    def __init__(self, graph: Graph, switching: Switching) -> None:
        self._graph = graph
        self._switching = switching
        self._maybe_closed = switching.maybe_closed

    def to_open(self, switch: Switch) -> Hindrance:
        if switch.kind is SwitchKind.BREAKER:
            return Hindrance.NONE
        if switch.name in self._switching.doubtful:
            return Hindrance.POSITION
        return Hindrance.LOAD if self._may_switch_current(switch) else Hindrance.NONE

    def to_close(self, switch: Switch) -> Hindrance:
        if switch.name in self._switching.doubtful:
            return Hindrance.POSITION
        if switch.kind is SwitchKind.EARTH:
            return Hindrance.LIVE if switch.nodes[0] in self._live else Hindrance.NONE
        if not self._earthed.isdisjoint(switch.nodes):
            return Hindrance.EARTHED
        return self.to_open(switch)

    @cached_property
    def _live(self) -> set[str]:
        return self._graph.live(self._maybe_closed)

    @cached_property
    def _earthed(self) -> set[str]:
        """What is earthed, through transformers too: an earth on one winding is a short circuit on the others."""
        graph = self._graph
        earths = (switch.nodes[0] for switch in graph.earth_switches if switch.name in self._maybe_closed)
        return set(graph.reach(earths, self._maybe_closed, graph.every_transformer))

    def _may_switch_current(self, switch: Switch) -> bool:
        graph = self._graph
        if switch.kind is not SwitchKind.DISCONNECTOR or self._live.isdisjoint(switch.nodes):
            return False
        if switch.nodes[-1] in graph.reach(switch.nodes[:1], self._switching.closed - {switch.name}):
            return False
        others = self._maybe_closed - {switch.name}
        return not any(graph.loads.isdisjoint(graph.reach([end], others)) for end in switch.nodes)
