"""The library's log storage, kept by the parent."""

from collections import deque
from typing import Any

from ied.services.mms.library import NULL, Pointer, callback, ffi, keep, lib, text
from ied.services.mms.messages import DONE
from ied.services.mms.session import Session

_LATEST = 2**63 - 1
_MOST_UNSENT = 10_000
"""The most entries that wait for a stalled parent. A log keeps no more than this."""
_ENTRIES_PER_MESSAGE = 100
"""So that a message stays within the size that the parent takes."""


class Log:
    def __init__(self, session: Session, reference: str) -> None:
        self._session = session
        self._parent = session.parent
        self.reference = reference
        self.is_muted = False
        """Whether the library is being given a change that an earlier child has logged."""
        self._oldest = session.setup.logs[reference][:2]
        self._newest = session.setup.logs[reference][2:]
        self._unsent: deque[tuple[int, int, list[tuple[str, bytes, int]]]] = deque(maxlen=_MOST_UNSENT)
        storage = keep(ffi.new("LogStorage *"))
        storage.addEntry = callback("U64(P, U64)", self._add_entry, 0)
        storage.addEntryData = callback("bool(P, U64, S, char *, int, U8)", self._add_data, False)
        storage.getEntries = callback("bool(P, U64, U64, OnLogEntry, OnLogData, P)", self._between, False)
        storage.getEntriesAfter = callback("bool(P, U64, U64, OnLogEntry, OnLogData, P)", self._after, False)
        storage.getOldestAndNewest = callback("bool(P, U64 *, U64 *, U64 *, U64 *)", self._span, False)
        lib.IedServer_setLogStorage(session.server, reference.encode(), storage)

    def set_oldest(self, number: int, time_ms: int) -> None:
        self._oldest = (number, time_ms)

    def flush(self) -> None:
        """Send the new entries to the parent.

        An entry arrives in pieces, so call this only once the library has returned.
        """
        while self._unsent:
            entries = [self._unsent.popleft() for _ in range(min(len(self._unsent), _ENTRIES_PER_MESSAGE))]
            self._parent.tell("log", self.reference, entries, None if self._unsent else self._session.applied)

    def _add_entry(self, _: Pointer, time_ms: int) -> int:
        if self.is_muted:
            return self._newest[0]
        self._newest = (self._newest[0] + 1, self._session.clock.system_ms(time_ms))
        if not self._oldest[0]:
            self._oldest = self._newest
        self._unsent.append((*self._newest, []))
        return self._newest[0]

    def _add_data(self, _: Pointer, _entry: int, reference: Pointer, data: Pointer, size: int, reason: int) -> bool:
        if not self.is_muted:
            self._unsent[-1][2].append((text(reference), ffi.unpack(data, size), reason))
        return True

    def _between(self, _: Pointer, from_ms: int, to_ms: int, *sink: Any) -> bool:
        return self._answer(0, from_ms, to_ms, *sink)

    def _after(self, _: Pointer, _from_ms: int, entry: int, *sink: Any) -> bool:
        return self._answer(entry, 0, _LATEST, *sink)

    def _answer(self, after: int, from_ms: int, to_ms: int, on_entry: Any, on_data: Any, parameter: Pointer) -> bool:
        if not self._parent.stalled:
            self.flush()
        limits = (min(limit, _LATEST) for limit in (after, from_ms, to_ms))
        outcome, entries = self._parent.ask("log_entries", self.reference, *limits)
        if outcome != DONE:
            return False
        for number, time_ms, items in entries:
            if not on_entry(parameter, time_ms, number, True):
                return True  # the response is full; the client asks for the rest
            for reference, data, reason in items:
                if not on_data(parameter, reference.encode(), data, len(data), reason, True):
                    return True
            on_data(parameter, NULL, NULL, 0, 0, False)
        on_entry(parameter, 0, 0, False)
        return True

    def _span(self, _: Pointer, new_id: Pointer, new_ms: Pointer, old_id: Pointer, old_ms: Pointer) -> bool:
        old_id[0], old_ms[0] = self._oldest
        new_id[0], new_ms[0] = self._newest
        return bool(self._newest[0])
