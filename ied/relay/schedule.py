"""Stepping an IED's slow nodes, less those that rest."""

from collections import defaultdict
from collections.abc import Sequence

from ied.models.data.attributes import Attribute
from ied.relay.slow import SlowInstance


class Schedule:
    """The order of the slow nodes. It watches the values that resting nodes read, and wakes them at a change."""

    def __init__(self, instances: Sequence[SlowInstance]) -> None:
        self._instances = instances
        readers: dict[Attribute, list[SlowInstance]] = defaultdict(list)
        for instance in instances:
            for leaf in instance.watched:
                readers[leaf].append(instance)
        self._leaves = list(readers)
        self._readers = list(readers.values())
        self._seen = [leaf.value for leaf in self._leaves]

    def wake_all(self) -> None:
        for instance in self._instances:
            instance.awake = True

    def run(self, dt_s: float, time_ns: int) -> bool:
        """Step the nodes once, in order. Returns whether an input has changed, so that another is needed."""
        self._wake_readers()
        again = False
        for instance in self._instances:
            if instance.awake and instance.step(dt_s, time_ns):
                again = True
                self._wake_readers()
        return again

    def _wake_readers(self) -> None:
        values = [leaf.value for leaf in self._leaves]
        if values != self._seen:
            for value, seen, readers in zip(values, self._seen, self._readers, strict=True):
                if value != seen:
                    for reader in readers:
                        reader.awake = True
            self._seen = values
