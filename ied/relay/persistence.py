"""What an IED remembers over a restart, in the sections of its store."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from ied.relay.events import Event, event_backlog
from ied.services.backlog import Backlog
from ied.services.journal_backlog import JournalBacklog, JournalEntry
from ied.services.store import MAX_EVENTS, MAX_LOG_ENTRIES, LogEntry, Store, holds_trip

logger = logging.getLogger(__name__)

SETTINGS = "settings"
"""Keyed by leaf, with `#group` for a grouped setting."""
GROUPS = "groups"
"""Keyed by device."""
STATUS = "status"
"""Keyed by leaf."""
NODES = "nodes"
"""Keyed by node."""
REPAIR_ALARM_S = 60.0
_RETRY_S = 0.5
_NO_SPAN = 0, 0, 0, 0


class Persistence:
    """An IED's access to its store, if it has one. What the store cannot take yet waits here, and can be read.

    Without a store, the MMS server's logs and journal wait here for good, and so outlast a reload.
    """

    def __init__(self, store: Store | None = None) -> None:
        self._store = store
        self.lasts = store is not None
        self._failure = ""
        self._noted: dict[str, dict[str, Any]] = {}
        self._events = event_backlog(MAX_EVENTS)
        self._entries: dict[str, Backlog[LogEntry]] = defaultdict(partial(Backlog, MAX_LOG_ENTRIES, holds_trip))
        self._journal = JournalBacklog()
        self._marks: dict[str, Any] = {}
        self._spans: dict[str, tuple[int, int, int, int]] = {}
        self._added: dict[str, tuple[int, int, int, int]] = {}
        """The span of each log as last read from the store, and of what has been added in this run."""
        self._queue_lock = threading.Lock()
        self._store_lock = threading.Lock()
        self._ask_for_sync: Callable[[], None] = self.sync
        self.listeners: list[Callable[[list[Event]], None]] = []
        """Told of what is logged, with or without a store."""

    @property
    def trouble(self) -> str:
        """The store's alarm. A loss shows for the whole run, since the settings may not be those that people expect."""
        if self._failure or not self._store or self._store.recovered_s is None:
            return self._failure
        if self._store.lost_values:
            return "the state file was damaged and has been set aside: the SCL file's settings are in force"
        is_recent = time.monotonic() < self._store.recovered_s + REPAIR_ALARM_S
        return "the state file was damaged and has been rebuilt, without its logs" if is_recent else ""

    @contextmanager
    def writing_behind(self) -> Iterator[None]:
        """Leave the writing after `flush` to a thread: a slow disk would make the event loop's GOOSE expire."""
        wanted = threading.Event()
        ending = threading.Event()

        def write() -> None:
            while wanted.wait() and not ending.is_set():
                wanted.clear()
                try:
                    self.sync()
                except Exception:
                    logger.exception("something could not be stored")
                if ending.wait(_RETRY_S if self._failure else 0):
                    return

        thread = threading.Thread(target=write, name="state", daemon=True)
        thread.start()
        self._ask_for_sync = wanted.set
        try:
            yield
        finally:
            self._ask_for_sync = self.sync
            ending.set()
            wanted.set()
            thread.join()
            self.flush()

    def recall(self, section: str) -> dict[str, Any]:
        return self._store.values(section) if self._store else {}

    def keep(self, section: str, items: Mapping[str, Any]) -> None:
        """Store items durably. Raises OSError, so that a write that cannot be kept is refused."""
        if items:
            self._put({section: items})

    def prove_writable(self) -> None:
        """Raises OSError as `keep` would."""
        self._put({})

    def _put(self, sections: Mapping[str, Mapping[str, Any]]) -> None:
        if self._store:
            with self._store_lock:
                try:
                    self._store.put(sections)
                except OSError as error:
                    self._fail(error)
                    raise

    def note(self, section: str, items: Mapping[str, Any]) -> None:
        """Queue items for the next `flush` that succeeds: they hold whether or not they can be kept."""
        if self._store and items:
            with self._queue_lock:
                self._noted.setdefault(section, {}).update(items)

    def log(self, events: Iterable[Event]) -> None:
        for listener in self.listeners:
            listener(events := list(events))
        if self._store:
            with self._queue_lock:
                self._events.extend(events)

    def add_log_entries(self, log: str, entries: list[LogEntry]) -> None:
        with self._queue_lock:
            self._entries[log].extend(entries)
        self._added[log] = (*self._added.get(log, entries[0])[:2], *entries[-1][:2])
        self.flush()

    def add_to_journal(self, entries: list[JournalEntry], marks: Mapping[str, Any]) -> None:
        with self._queue_lock:
            self._journal.extend(entries)
            self._marks |= marks
        self.flush()

    def journal(self) -> tuple[list[JournalEntry], dict[str, Any]]:
        with self._store_lock:
            entries, marks = self._store.journal() if self._store else ([], {})
            with self._queue_lock:
                return [*entries, *self._journal], marks | self._marks

    def flush(self) -> None:
        if any((self._noted, self._events, self._failure, self._journal, self._marks, *self._entries.values())):
            self._ask_for_sync()

    def sync(self) -> None:
        """Store all that waits. Each part is tried, so that a long event log cannot keep a lockout off the disk."""
        if not (store := self._store):
            return
        with self._store_lock:
            with self._queue_lock:
                logs = list(self._entries)
                marks = dict(self._marks)
            stored = [self._store_queue(self._events, store.add_events)]
            stored += [self._store_queue(self._journal, partial(store.add_to_journal, marks={}))]
            stored += [self._store_queue(self._entries[log], partial(store.add_log_entries, log)) for log in logs]
            is_whole = all(stored) and self._store_marks(store, marks)
            if self._store_noted(store) and is_whole and self._failure:
                logger.info("the state file can be written again")
                self._failure = ""

    def _store_queue(self, queue: Backlog[Any] | JournalBacklog, add: Callable[[list[Any]], None]) -> bool:
        with self._queue_lock:
            taken = list(queue)
            queue.clear()
        try:
            if taken:
                add(taken)
        except OSError as error:
            self._fail(error)
            with self._queue_lock:
                taken += queue
                queue.clear()
                queue.extend(taken)
            return False
        return True

    def _store_marks(self, store: Store, marks: dict[str, Any]) -> bool:
        """Marks say how far a log has got, so they must have been taken before its entries, and be stored after."""
        try:
            if marks:
                store.add_to_journal([], marks)
        except OSError as error:
            self._fail(error)
            return False
        with self._queue_lock:
            self._marks = {name: mark for name, mark in self._marks.items() if marks.get(name) is not mark}
        return True

    def _store_noted(self, store: Store) -> bool:
        """Store the noted items. After a failure, only a write like the one that failed shows that it is over."""
        with self._queue_lock:
            taken = self._noted
            self._noted = {}
        try:
            if taken or self._failure:
                store.put(taken)
        except OSError as error:
            self._fail(error)
            with self._queue_lock:
                for section, items in taken.items():
                    self._noted[section] = items | self._noted.get(section, {})
            return False
        return True

    def events(self) -> list[Event]:
        """The event log, oldest first."""
        events = event_backlog(MAX_EVENTS)
        with self._store_lock:
            events.extend(Event(*each) for each in (self._store.events() if self._store else ()))
            with self._queue_lock:
                events.extend(self._events)
        return list(events)

    def log_entries(self, log: str, after: int, from_ms: int, to_ms: int, limit: int) -> list[LogEntry]:
        with self._store_lock:
            stored = self._store.log_entries(log, after, from_ms, to_ms, limit) if self._store else []
            waiting = (each for each in self._entries[log] if each[0] > after and from_ms <= each[1] <= to_ms)
            return [*stored, *waiting][:limit]

    def log_span(self, log: str) -> tuple[int, int, int, int]:
        """A log's oldest and newest entry. Only the first call waits for the disk, so the oldest may have gone."""
        if self._store and self._store_lock.acquire(blocking=log not in self._spans):
            try:
                self._spans[log] = self._store.log_span(log)
            finally:
                self._store_lock.release()
        stored = self._spans.get(log, _NO_SPAN)
        added = self._added.get(log)
        if not added:
            return stored
        if not self._store:
            return (*next(iter(self._entries[log]))[:2], *added[2:])
        oldest = stored if stored[0] else added
        return (*oldest[:2], *added[2:])

    def _fail(self, error: OSError) -> None:
        if not self._failure:
            self._failure = f"cannot write the state file: {error.strerror}"
            logger.error("%s", self._failure)
