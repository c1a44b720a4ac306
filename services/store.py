"""What an IED remembers over a restart, in one SQLite file."""

import contextlib
import errno
import fcntl
import json
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from ied.models.data.trips import TRIP_OBJECTS, is_trip
from ied.models.errors import InputError
from ied.services import state_files
from ied.services.journal_backlog import (
    MAX_MEASURED_ENTRIES,
    MAX_STATUS_ENTRIES,
    JournalEntry,
    changes_trip,
    is_measured,
)
from ied.services.state_files import PUT, SERIAL, Damaged, Values

logger = logging.getLogger(__name__)

FILE_NAME = "state.sqlite3"
MAX_EVENTS = 10_000
MAX_LOG_ENTRIES = 10_000
"""The most entries in each log."""

_PASSING = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY)
"""The errors that may pass. A full disk is an IOERR when it is the index of the write-ahead log that does not fit."""
_EVENT_IS_TRIP = " OR ".join(f"reference GLOB '*.{name}.*'" for name in TRIP_OBJECTS)
_ENTRY_HOLDS_TRIP = " OR ".join(f"""items GLOB '*[.$]{name}[.$"]*'""" for name in TRIP_OBJECTS)

T = TypeVar("T")
LogEntry = tuple[int, int, list[tuple[str, bytes, int]]]
"""Id, time in ms, and for each value its reference, its BER encoding and the reason for logging it."""
_Statement = tuple[str, Sequence[Sequence[object]]]


class Event(NamedTuple):
    time_ns: int
    reference: str
    value: Any
    quality: int


class JournalStore(Protocol):
    """Where the MMS server keeps the changes that fill its report buffers, and marks of how far each has got."""

    def add_to_journal(self, entries: list[JournalEntry], marks: Mapping[str, Any]) -> None:
        """Append entries, whose numbers must rise, and replace marks."""

    def journal(self) -> tuple[list[JournalEntry], dict[str, Any]]:
        """The entries, oldest first, and the marks."""


class LogStore(JournalStore, Protocol):
    """Where the MMS server keeps its logs too."""

    def add_log_entries(self, log: str, entries: list[LogEntry]) -> None:
        """Append entries to a log. Their ids must rise."""

    def log_entries(self, log: str, after: int, from_ms: int, to_ms: int, limit: int) -> list[LogEntry]: ...

    def log_span(self, log: str) -> tuple[int, int, int, int]:
        """Id and time of the oldest entry, then of the newest. Zeros for an empty log."""


class Store:
    """An IED's stored values, events and logs.

    Without a directory they are in memory. Once it is open, every failure is an OSError.

    Values have reached the disk when `put` returns. Events and log entries survive a killed process, but the last
    of them may not survive a power cut. Any thread may use a store, but only one at a time.

    It opens on a full disk too. A damaged file, whenever that shows, is replaced by one that has the values.
    """

    def __init__(self, directory: Path | None) -> None:
        self.recovered_s: float | None = None
        """When a damaged file was last moved aside, by the monotonic clock."""
        self.lost_values = False
        """Whether a damaged file had no spare copy of its values."""
        self.path = None if directory is None else Path(directory) / FILE_NAME
        self._values: Values = {}
        self._database: sqlite3.Connection | None = None
        with contextlib.ExitStack() as stack:
            try:
                if self.path:
                    stack.callback(os.close, _lock(self.path.parent))
                    self._load(self.path)
                stack.callback(self._disconnect)
                self._healing(self._connect_if_possible)
            except (OSError, sqlite3.Error) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                raise InputError(f"cannot keep state here ({cause}); choose a writable directory", directory) from None
            self._resources = stack.pop_all()

    def _load(self, path: Path) -> None:
        spare = state_files.read_spare(path)
        try:
            self._values = state_files.read_values(path, spare) if path.exists() else {}
        except Damaged as damage:
            self._values = spare
            self.lost_values = not spare
            self._set_aside(damage)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def values(self, section: str) -> dict[str, Any]:
        return {key: json.loads(value) for (each, key), value in self._values.items() if each == section}

    def put(self, sections: Mapping[str, Mapping[str, Any]]) -> None:
        """Store all of the values or none. Even with no values it writes to the disk, and so proves that it can."""
        new = {(name, key): json.dumps(value) for name, items in sections.items() for key, value in items.items()}
        new[SERIAL] = str(max(time.time_ns(), int(self._values.get(SERIAL, 0)) + 1))
        values = self._values | new
        with state_files.replacing_spare(self.path, values) if self.path else contextlib.nullcontext():
            self._write("FULL", (PUT, [(*name, value) for name, value in new.items()]))
        self._values = values

    def add_events(self, events: Iterable[tuple[int, str, Any, int]]) -> None:
        rows = [(int(time_ns), name, json.dumps(value), int(quality)) for time_ns, name, value, quality in events]
        self._write(
            "NORMAL",
            ("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", rows),
            *_pruning("events", MAX_EVENTS, _EVENT_IS_TRIP),
        )

    def events(self, limit: int = MAX_EVENTS) -> list[Event]:
        """The latest events, oldest first."""
        query = "SELECT time_ns, reference, value, quality FROM events ORDER BY id DESC LIMIT ?"
        return self._read(_event, query, limit)[::-1]

    def add_log_entries(self, log: str, entries: list[LogEntry]) -> None:
        rows = [
            (log, number, time_ms, json.dumps([(name, data.hex(), reason) for name, data, reason in items]))
            for number, time_ms, items in entries
        ]
        self._write(
            "NORMAL",
            ("INSERT OR REPLACE INTO log_entries VALUES (?, ?, ?, ?)", rows),
            *_pruning("log_entries", MAX_LOG_ENTRIES, _ENTRY_HOLDS_TRIP, log=log),
        )

    def log_entries(self, log: str, after: int, from_ms: int, to_ms: int, limit: int) -> list[LogEntry]:
        query = "SELECT id, time_ms, items FROM log_entries WHERE log = ? AND id > ? AND time_ms BETWEEN ? AND ?"
        return self._read(_log_entry, f"{query} ORDER BY id LIMIT ?", log, after, from_ms, to_ms, limit)

    def log_span(self, log: str) -> tuple[int, int, int, int]:
        query = "SELECT id, time_ms, items FROM log_entries WHERE log = ? ORDER BY id"
        ends = self._read(_log_entry, f"{query} LIMIT 1", log) + self._read(_log_entry, f"{query} DESC LIMIT 1", log)
        return (*ends[0][:2], *ends[1][:2]) if len(ends) == 2 else (0, 0, 0, 0)

    def add_to_journal(self, entries: list[JournalEntry], marks: Mapping[str, Any]) -> None:
        rows = [
            (is_measured(entry), entry[0], changes_trip(entry), json.dumps(entry[1:5], default=_plain))
            for entry in entries
        ]
        pruning = []
        for measured in set(map(is_measured, entries)):
            most = MAX_MEASURED_ENTRIES if measured else MAX_STATUS_ENTRIES
            pruning += _pruning("journal", most, "is_trip", measured=measured)
        self._write(
            "NORMAL",
            ("INSERT OR REPLACE INTO journal VALUES (?, ?, ?, ?)", rows),
            ("INSERT OR REPLACE INTO journal_marks VALUES (?, ?)", [(name, json.dumps(marks[name])) for name in marks]),
            *pruning,
        )

    def journal(self) -> tuple[list[JournalEntry], dict[str, Any]]:
        if not self._read(str, "SELECT name FROM sqlite_master WHERE name = 'journal'"):
            return [], {}  # version 1, on a full disk
        marks = self._read(lambda name, mark: (name, json.loads(mark)), "SELECT name, mark FROM journal_marks")
        return self._read(_journal_entry, "SELECT id, entry, measured FROM journal ORDER BY id"), dict(marks)

    def _read(self, convert: Callable[..., T], query: str, *parameters: object) -> list[T]:
        def fetch(database: sqlite3.Connection) -> list[T]:
            rows = database.execute(query, parameters).fetchall()
            try:
                return [convert(*row) for row in rows]
            except (ValueError, TypeError, OverflowError):
                raise Damaged("it holds an entry that cannot be read") from None

        def read() -> list[T]:
            if self._database:
                return fetch(self._database)
            if not (self.path and self.path.exists()):
                return []
            with state_files.open_to_read(self.path) as database:
                return fetch(database) if state_files.has_tables(database) else []

        return self._attempt(read)

    def _write(self, synchronous: str, *statements: _Statement) -> None:
        def write() -> None:
            database = self._connect()
            database.execute(f"PRAGMA synchronous = {synchronous}")
            with database:
                for statement, rows in statements:
                    database.executemany(statement, rows)

        self._attempt(write)

    def _connect(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = state_files.open_to_write(self.path, self._values)
        elif self.path and not self.path.exists():  # SQLite would go on writing to a file that nobody can find
            raise Damaged("it has been deleted")
        return self._database

    def _connect_if_possible(self) -> None:
        """Open the database for writing if that works. Otherwise each write tries again, and says what is wrong."""
        try:
            self._connect()
        except sqlite3.OperationalError as error:
            if state_files.primary_code(error) not in _PASSING:
                raise

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _attempt(self, work: Callable[[], T]) -> T:
        try:
            return self._healing(work)
        except sqlite3.DatabaseError as error:
            full = state_files.primary_code(error) == sqlite3.SQLITE_FULL
            raise OSError(errno.ENOSPC if full else errno.EIO, str(error), str(self.path)) from error

    def _healing(self, work: Callable[[], T]) -> T:
        try:
            with state_files.finding_damage():
                return work()
        except Damaged as damage:
            self._set_aside(damage)
        self._connect_if_possible()
        return work()

    def _set_aside(self, damage: Damaged) -> None:
        assert self.path
        self._disconnect()
        aside = state_files.move_aside(self.path)
        self.recovered_s = time.monotonic()
        outcome = "Its values are lost" if self.lost_values else "Its values are restored, but not its logs"
        logger.warning("%s is damaged (%s), and is kept as %s. %s", self.path, damage, aside.name, outcome)


def _pruning(table: str, most: int, is_trip: str, **columns: object) -> list[_Statement]:
    """Statements that leave `most` rows: the newest half whatever they are, and of older ones the trips first.

    Only the rows with these values in these columns count.
    """
    mine = " AND ".join(f"{column} = ?{number}" for number, column in enumerate(columns, 1)) or "true"
    parameters = tuple(columns.values())
    rows = f"FROM {table} WHERE {mine}"
    excess = f"max((SELECT count(*) {rows}) - {most}, 0)"
    older_lesser = f"AND id <= (SELECT max(id) {rows}) - {most // 2} AND NOT ({is_trip})"
    return [
        (f"DELETE {rows} AND id IN (SELECT id {rows} {which} ORDER BY id LIMIT {excess})", [parameters])
        for which in (older_lesser, "")
    ]


def holds_trip(entry: LogEntry) -> bool:
    """Whether a log entry holds a trip. Its references may be in the form of MMS, such as `T1PROT/PTRC1$ST$Tr`."""
    return any(is_trip(reference.replace("$ST$", ".").replace("$", ".")) for reference, _, _ in entry[2])


def _plain(value: Any) -> Any:
    """Octets, or one of NumPy's scalars, as JSON can hold them."""
    return {"octets": value.hex()} if isinstance(value, bytes) else value.item()


def _journal_entry(number: int, entry: str, measured: int) -> JournalEntry:
    time_ms, before, changed, synchronised = json.loads(
        entry, object_hook=lambda each: bytes.fromhex(each["octets"]) if "octets" in each else each
    )
    return int(number), int(time_ms), dict(before), dict(changed), list(synchronised), bool(measured)


def _event(time_ns: int, reference: str, value: str, quality: int) -> Event:
    return Event(int(time_ns), reference, json.loads(value), int(quality))


def _log_entry(number: int, time_ms: int, items: str) -> LogEntry:
    return int(number), int(time_ms), [(name, bytes.fromhex(data), why) for name, data, why in json.loads(items)]


def events_after(directory: Path, number: int) -> dict[int, Event]:
    """The events after a number, in order, from a store that another process may hold.

    One that is not made yet has none.
    """
    rows = []
    address = f"{(directory / FILE_NAME).absolute().as_uri()}?mode=ro"
    query = "SELECT id, time_ns, reference, value, quality FROM events WHERE id > ? ORDER BY id"
    with (
        contextlib.suppress(sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect(address, uri=True)) as database,
    ):
        rows = database.execute(query, (number,)).fetchall()
    return {key: _event(*row) for key, *row in rows}


def _lock(directory: Path) -> int:
    """Lock the state directory.

    The lock is on the directory, so that it outlasts a move of the file, and it ends with the process.
    """
    directory.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError("another IED is using this state directory; stop it, or choose another", directory) from None
    return descriptor
