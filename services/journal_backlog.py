"""Which entries the MMS server's journal keeps, in memory and on the disk."""

import heapq
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from ied.models.data.trips import is_trip
from ied.services.backlog import Backlog

MAX_STATUS_ENTRIES = 10_000
MAX_MEASURED_ENTRIES = 300
"""About as many reports of measurements as a block's buffer holds. Each costs a new server a millisecond or more."""

JournalEntry = tuple[int, int, dict[str, Any], dict[str, Any], list[str], bool]
"""Number, time in ms, the members' values before, the new values, the time stamps that were synchronised, and whether
only measurements changed."""


def is_measured(entry: JournalEntry) -> bool:
    return entry[5]


def changes_trip(entry: JournalEntry) -> bool:
    return any(map(is_trip, entry[3]))


class JournalBacklog:
    """The latest entries, in order. Measurements change all day, so they have their own room and push out no status."""

    def __init__(self) -> None:
        self._status = Backlog(MAX_STATUS_ENTRIES, changes_trip)
        self._measured: Backlog[JournalEntry] = Backlog(MAX_MEASURED_ENTRIES, lambda _: False)

    def __len__(self) -> int:
        return len(self._status) + len(self._measured)

    def __iter__(self) -> Iterator[JournalEntry]:
        return heapq.merge(self._status, self._measured, key=itemgetter(0))

    def extend(self, entries: Iterable[JournalEntry]) -> None:
        for entry in entries:
            (self._measured if is_measured(entry) else self._status).append(entry)

    def clear(self) -> None:
        self._status.clear()
        self._measured.clear()

    @property
    def status_since(self) -> int:
        """The entry before which changes of status may have been dropped, or zero."""
        if len(self._status) < MAX_STATUS_ENTRIES:
            return 0
        return next((entry for entry in self._status if not changes_trip(entry)), next(iter(self._status)))[0]

    @property
    def measured_since(self) -> int:
        """Likewise for measurements."""
        return next(iter(self._measured))[0] if len(self._measured) >= MAX_MEASURED_ENTRIES else 0
