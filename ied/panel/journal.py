"""The event list in memory, with or without a state directory."""

import time
from collections import deque
from collections.abc import Iterable, Iterator

from ied.events import Event
from ied.relay.memory import Memory
from services.store import MAX_EVENTS


class Journal:
    def __init__(self, memory: Memory) -> None:
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self.started_s = time.time()
        self.count = 0
        """The number of the newest event."""
        self._add(memory.events())
        memory.listeners.append(self._add)

    def _add(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.append(event)
            self.count += 1

    def newest_first(self) -> Iterator[tuple[int, Event]]:
        """With their numbers. Events may be added meanwhile."""
        return zip(range(self.count, 0, -1), reversed(list(self._events)), strict=False)
