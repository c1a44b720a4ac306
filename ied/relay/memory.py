"""What an IED remembers over a restart, in the sections of its store."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import Any

from ied.events import Event
from services.store import MAX_EVENTS, Store

logger = logging.getLogger(__name__)

SETTINGS, GROUPS, STATUS, NODES = "settings", "groups", "status", "nodes"
"""Keyed by leaf (with `#group` for a grouped setting), by device, by leaf and by node."""
_PROBE = "probe"


class Memory:
    """Without a store it remembers nothing."""

    def __init__(self, store: Store | None = None) -> None:
        self._store, self.lasts = store, store is not None
        self._damage = "the state file was damaged and has been set aside" if store and store.recovered else ""
        self._failure = ""
        self._noted: dict[str, dict[str, Any]] = defaultdict(dict)
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)

    @property
    def trouble(self) -> str:
        """Damage shows for the whole run, because the settings may not be the ones that people expect."""
        return self._failure or self._damage

    def recall(self, section: str) -> dict[str, Any]:
        return self._store.values(section) if self._store else {}

    def keep(self, section: str, items: Mapping[str, Any]) -> None:
        """Durable on return. Raises OSError, so that a write that cannot be kept is refused."""
        if self._store and items:
            try:
                self._store.put(section, items)
            except OSError as error:
                self._fail(error)
                raise

    def prove_writable(self) -> None:
        """Raises OSError as `keep` would. The value differs each time, or SQLite would write nothing."""
        self.keep(_PROBE, {"time_ns": time.time_ns()})

    def note(self, section: str, items: Mapping[str, Any]) -> None:
        """For what has happened whether or not it can be kept. It waits for a `flush` that succeeds."""
        if self._store and items:
            self._noted[section].update(items)

    def log(self, events: Iterable[Event]) -> None:
        if self._store:
            self._events.extend(events)

    def flush(self) -> None:
        if not (self._store and (self._noted or self._events)):
            return
        try:
            if self._events:
                self._store.add_events(self._events)
                self._events.clear()
            for section in list(self._noted):
                self._store.put(section, self._noted[section])
                del self._noted[section]
        except OSError as error:
            self._fail(error)
        else:
            self._failure = ""

    def events(self) -> list[Event]:
        """The event log, oldest first."""
        stored = [Event(*each) for each in self._store.events()] if self._store else []
        return [*stored, *self._events][-MAX_EVENTS:]

    def _fail(self, error: OSError) -> None:
        if not self._failure:
            logger.error("cannot write the state file: %s", error)
        self._failure = f"cannot write the state file: {error}"
