"""The event list in memory, with or without a state directory."""

import time
from collections.abc import Iterator

from ied.relay.events import Event, event_backlog
from ied.relay.persistence import Persistence
from ied.services.store import MAX_EVENTS


class Journal:
    def __init__(self, persistence: Persistence) -> None:
        self._events = event_backlog(MAX_EVENTS)
        self.started_s = time.time()
        self._events.extend(persistence.events())
        persistence.listeners.append(self._events.extend)

    @property
    def count(self) -> int:
        """The number of the newest event."""
        return self._events.added

    def newest_first(self) -> Iterator[tuple[int, Event]]:
        """The events with their numbers, newest first. Events may be added meanwhile."""
        return reversed(list(self._events.numbered()))
