"""What the nodes of one topology controller share, so that a change costs one search however many ask."""

from abc import ABC, abstractmethod
from functools import cached_property

from ied.models.control.topology.groups import Place, Switching, Unit, places
from ied.models.control.topology.switching_rules import Rules
from ied.models.data.attributes import Attribute
from ied.models.data.declaration import BLOCKED, READY
from ied.models.data.diagram import Diagram
from ied.models.data.enums import Behaviour
from ied.models.data.idle import IdleNode
from ied.models.equipment.diagram_search import Graph


class Station:
    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.changes = Attribute("changes", "", "ST", "INT32", value=0)
        """A count of changes, which the host can watch as it does an input."""
        self.behaviour = Behaviour.OFF
        """The behaviour of the node that reports the switches."""
        self.switching = Switching()
        self.targets: dict[int, tuple[float, bool]] = {}
        """Voltage and Auto, by busbar number."""
        self._moving: frozenset[str] = frozenset()
        self._declared_out: dict[Unit, bool] = {}
        self._places: dict[Unit, Place] = {}
        self._rules: Rules | None = None

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.diagram)

    def report(self, switching: Switching, moving: frozenset[str], behaviour: Behaviour) -> None:
        """Take the switches' positions. A moving switch is in `switching` at its last position."""
        if (switching, moving, behaviour) != (self.switching, self._moving, self.behaviour):
            self.switching = switching
            self._moving = moving
            self.behaviour = behaviour
            self._places = {}
            self._rules = None
            self.changes.value += 1

    def declare(self, unit: Unit, out: bool) -> None:
        if self._declared_out.get(unit) != out:
            self._declared_out[unit] = out
            self._places = {}
            self.changes.value += 1

    def set_target(self, busbar: int, voltage_v: float, auto: bool) -> None:
        if self.targets.get(busbar) != (voltage_v, auto):
            self.targets[busbar] = voltage_v, auto
            self.changes.value += 1

    def place(self, unit: Unit) -> Place:
        self._places = self._places or places(self.graph, self.switching, self._declared_out)
        return self._places[unit]

    @property
    def rules(self) -> Rules:
        """The interlocking rules for the present positions. To the interlocks, a moving switch is doubtful."""
        if self._rules is None:
            now = self.switching
            self._rules = Rules(self.graph, Switching(now.closed - self._moving, now.doubtful | self._moving))
        return self._rules

    def group_target(self, busbars: frozenset[int]) -> tuple[float, bool]:
        """Joined busbars take the mean of the targets that are set, and Auto only if all have it in."""
        targets = [self.targets[number] for number in sorted(busbars) if number in self.targets]
        set_v = [voltage_v for voltage_v, _ in targets if voltage_v]
        return sum(set_v) / len(set_v) if set_v else 0.0, all(auto for _, auto in targets)


class DiagramNode(IdleNode, ABC):
    """A node that has a place in the single-line diagram.

    The host sets `station` and `reference` before `start`, and steps it whenever the station changes.
    """

    station: Station
    reference: str

    @staticmethod
    @abstractmethod
    def misplaced(diagram: Diagram, reference: str) -> str:
        """What the diagram lacks for this node to run, if anything."""

    def stop(self) -> None:
        """Stand down. It is called in place of a step while the node is off or has failed."""

    def _status(self) -> int:
        """READY or BLOCKED.

        Positions from a topology node that is off, or in test while this node is not, are no use.
        """
        source = self.station.behaviour
        if source is Behaviour.OFF or (source.in_test and not self.behaviour.in_test):
            return BLOCKED
        return READY
