"""The modes, retained outputs and slow nodes' memories: recalled at the start, and stored as they change."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ied.models.data.attributes import Attribute, Value
from ied.models.data.enums import Behaviour
from ied.models.data.values import read_value
from ied.models.errors import InputError
from ied.relay.binding import BoundNodes
from ied.relay.modes import MODE
from ied.relay.persistence import NODES, STATUS, Persistence
from ied.relay.points import Points
from ied.relay.slow import SlowInstance

MEMORY_PERIOD_S = 10.0


class RetainedOutputs:
    """The values that outlast a restart. Making this puts the stored ones in the tree."""

    def __init__(self, bound_nodes: BoundNodes, points: Points, persistence: Persistence) -> None:
        self._points = points
        self._persistence = persistence
        references = [f"{reference}.{MODE}" for reference in bound_nodes.model.nodes]
        for hosted in bound_nodes.running:
            references += [
                f"{hosted.reference}.{each.spec.name}" for each in hosted.declaration.outputs if each.spec.retained
            ]
        self.leaves = {point.leaf for reference in references if (point := points.get(reference))}
        stored = persistence.recall(STATUS)
        for leaf in self.leaves:
            if leaf.reference in stored:
                with suppress(InputError):
                    leaf.value = read_value(leaf, stored[leaf.reference])
                    leaf.configured = True
        self._nodes: list[SlowInstance] = []
        self._saved: dict[str, Any] = {}
        self._changed: dict[str, Value] = {}
        self._unsaved_s = 0.0

    def restore(self, nodes: list[SlowInstance]) -> None:
        """Give the slow nodes their memories, which are saved from then on."""
        self._nodes = nodes
        self._saved = self._persistence.recall(NODES)
        for each in nodes:
            each.recall(self._saved.get(each.reference, {}))

    def note_start(self) -> None:
        """Note the count of starts, which rises in the first step, before anything follows the tree."""
        counts = (self._points.get(f"{each.reference}.NumPwrUp") for each in self._nodes)
        self._persistence.note(STATUS, {point.leaf.reference: point.leaf.value for point in counts if point})

    def note(self, leaf: Attribute, value: Value) -> None:
        self._changed[leaf.reference] = value

    def follow(self, changed: Iterable[Attribute], behaviours: Mapping[str, Behaviour]) -> None:
        """Note the retained leaves that have changed. A node that is off shows false, but forgets nothing."""
        for leaf in self.leaves.intersection(changed):
            node, name = leaf.reference.split(".")[:2]
            if name == MODE or behaviours[node] is not Behaviour.OFF:
                self.note(leaf, leaf.value)

    def flush(self) -> None:
        """Store any changed status, and the nodes' memories with it, so that the two agree after a restart."""
        if self._changed:
            self._persistence.note(STATUS, self._changed)
            self._changed = {}
            self.save()
        self._persistence.flush()

    def advance(self, dt_s: float) -> None:
        self._unsaved_s += dt_s
        if self._unsaved_s >= MEMORY_PERIOD_S:
            self.save()

    def save(self) -> None:
        self._unsaved_s = 0.0
        if self._persistence.lasts:
            now = {each.reference: memory for each in self._nodes if (memory := each.memory)}
            self._persistence.note(
                NODES, {name: memory for name, memory in now.items() if memory != self._saved.get(name)}
            )
            self._saved = now
            self._persistence.flush()
