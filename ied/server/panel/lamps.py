"""What stays lit until someone resets it, and the facts of the last trip."""

from dataclasses import dataclass, field

from ied.models.data.attributes import Attribute
from ied.models.data.inputs import Signal
from ied.models.data.quality import DOUBTFUL, TEST
from ied.models.monitoring.supervision import SUPERVISION
from ied.models.protection.trip import TRIP
from ied.relay.binding import Hosted
from ied.relay.relay import Relay
from ied.server.panel.labels import is_alarm


@dataclass
class Trip:
    time_ns: int
    tick: int
    causes: dict[str, set[str]] = field(default_factory=dict)
    """The phases, by each node that operated while the trip stood."""


class Lamps:
    def __init__(self, relay: Relay) -> None:
        self._relay = relay
        running = relay.bound_nodes.running
        logics = [each for each in running if each.declaration is TRIP]
        self.functions = [each for each in running if each.declaration.protects]
        self.trips = self._leaves(logics, "Tr.general")
        self.lockouts = self._leaves(logics, "Lok.stVal")
        self.starts = self._leaves(self.functions, "Str.general")
        self.operates = self._leaves(self.functions, "Op.general")
        self.alarms = [
            leaf
            for hosted in running
            for output in hosted.declaration.outputs
            if is_alarm(output.spec) and hosted.declaration not in SUPERVISION  # those give their reason in words
            for leaf in self._leaves([hosted], f"{output.spec.name}.stVal").values()
        ]
        self._causes = [
            (each.reference, signal)
            for each in logics
            for signal in map(relay.connect, (*each.inputs["operate"], *each.inputs["intertrip"]))
            if isinstance(signal, Signal)
        ]
        self._latching = {*self.trips.values(), *self.starts.values(), *self.operates.values(), *self.alarms}
        self.lit: set[Attribute] = set()
        """The signals that have been true since the last reset."""
        self.last_trip: Trip | None = None
        self._is_tripping = False
        self.reset()
        relay.model.listeners.append(self._note)

    def reset(self) -> None:
        self.lit = {leaf for leaf in self._latching if leaf.value}

    def _leaves(self, nodes: list[Hosted], path: str) -> dict[str, Attribute]:
        leaves = {each.reference: self._relay.model.attributes.get(f"{each.reference}.{path}") for each in nodes}
        return {node: leaf for node, leaf in leaves.items() if leaf}

    def _note(self, changed: list[Attribute]) -> None:
        self.lit.update(leaf for leaf in self._latching.intersection(changed) if leaf.value)
        was_tripping = self._is_tripping
        self._is_tripping = any(leaf.value for leaf in self.trips.values())
        if self._is_tripping and not was_tripping:
            self.last_trip = Trip(self._relay.time_ns, self._relay.tick)
        if self._is_tripping and self.last_trip:
            self._note_causes(self.last_trip)

    def _note_causes(self, trip: Trip) -> None:
        attributes = self._relay.model.attributes
        for logic, signal in self._causes:
            signal.doubts = DOUBTFUL if self._relay.modes.behaviours[logic].in_test else DOUBTFUL | TEST
            if signal.on:
                owner = signal.source.rpartition(".")[0]
                phases = (phase for phase in "ABC" if (leaf := attributes.get(f"{owner}.phs{phase}")) and leaf.value)
                trip.causes.setdefault(signal.source.partition(".")[0], set()).update(phases)
