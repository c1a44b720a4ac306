"""What an IED remembers over a restart, in one SQLite file."""

import contextlib
import errno
import fcntl
import itertools
import json
import logging
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from models.errors import InputError

logger = logging.getLogger(__name__)

FILE_NAME = "state.sqlite3"
VERSION = 1
MAX_EVENTS = 10_000
MAX_LOG_ENTRIES = 10_000
"""Of each log."""

_TABLES = {
    "state": "(section TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (section, key)) WITHOUT ROWID",
    "events": "(id INTEGER PRIMARY KEY, time_ns INTEGER, reference TEXT, value TEXT, quality INTEGER)",
    "log_entries": "(log TEXT, id INTEGER, time_ms INTEGER, items TEXT, PRIMARY KEY (log, id)) WITHOUT ROWID",
}
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

LogEntry = tuple[int, int, list[tuple[str, bytes, int]]]
"""Id, time in ms, and for each value its reference, its BER encoding and the reason for logging it."""


class Event(NamedTuple):
    time_ns: int
    reference: str
    value: Any
    quality: int


class _Damaged(Exception):
    pass


class Store:
    """Without a directory everything is kept in memory. Once open, every failure is an OSError.

    `put` and `delete` have reached the disk when they return. Events and log entries survive a killed process, but
    the last of them may not survive a power cut. Any thread may use a store, but only one at a time.
    """

    def __init__(self, directory: Path | None) -> None:
        self.recovered = False
        """The file was damaged, and has been moved aside."""
        self.path = None if directory is None else Path(directory) / FILE_NAME
        with contextlib.ExitStack() as stack:
            try:
                if self.path:
                    stack.callback(os.close, _lock(self.path.parent))
                self._database = self._open()
            except (OSError, sqlite3.Error) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                raise InputError(f"cannot keep state here ({cause}); choose a writable directory", directory) from None
            stack.callback(self._database.close)
            self._resources = stack.pop_all()

    def _open(self) -> sqlite3.Connection:
        try:
            return _connect(self.path)
        except _Damaged as damage:
            assert self.path is not None
            logger.warning("%s is damaged (%s). It is kept as %s", self.path, damage, _move_aside(self.path).name)
            self.recovered = True
            return _connect(self.path)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def values(self, section: str) -> dict[str, Any]:
        rows = self._read("SELECT key, value FROM state WHERE section = ?", section)
        return {key: json.loads(value) for key, value in rows}

    def put(self, section: str, items: Mapping[str, Any]) -> None:
        rows = [(section, key, json.dumps(value)) for key, value in items.items()]
        with self._transaction(durable=True) as database:
            database.executemany("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", rows)

    def delete(self, section: str, keys: Iterable[str]) -> None:
        with self._transaction(durable=True) as database:
            database.executemany("DELETE FROM state WHERE section = ? AND key = ?", [(section, key) for key in keys])

    def add_events(self, events: Iterable[tuple[int, str, Any, int]]) -> None:
        rows = [(int(time_ns), name, json.dumps(value), int(quality)) for time_ns, name, value, quality in events]
        with self._transaction(durable=False) as database:
            database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", rows)
            database.execute("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", (MAX_EVENTS,))

    def events(self, limit: int = MAX_EVENTS) -> list[Event]:
        """The latest events, oldest first."""
        rows = self._read("SELECT time_ns, reference, value, quality FROM events ORDER BY id DESC LIMIT ?", limit)
        return [Event(time_ns, name, json.loads(value), quality) for time_ns, name, value, quality in reversed(rows)]

    def add_log_entries(self, log: str, entries: list[LogEntry]) -> None:
        """Ids must rise."""
        rows = [
            (log, number, time_ms, json.dumps([(name, data.hex(), reason) for name, data, reason in items]))
            for number, time_ms, items in entries
        ]
        with self._transaction(durable=False) as database:
            database.executemany("INSERT OR REPLACE INTO log_entries VALUES (?, ?, ?, ?)", rows)
            oldest_kept = max((entry[0] for entry in entries), default=0) - MAX_LOG_ENTRIES + 1
            database.execute("DELETE FROM log_entries WHERE log = ? AND id < ?", (log, oldest_kept))

    def log_entries(self, log: str, after: int, from_ms: int, to_ms: int, limit: int) -> list[LogEntry]:
        query = "SELECT id, time_ms, items FROM log_entries WHERE log = ? AND id > ? AND time_ms BETWEEN ? AND ?"
        return [
            (number, time_ms, [(name, bytes.fromhex(data), reason) for name, data, reason in json.loads(items)])
            for number, time_ms, items in self._read(f"{query} ORDER BY id LIMIT ?", log, after, from_ms, to_ms, limit)
        ]

    def log_span(self, log: str) -> tuple[int, int, int, int]:
        """Id and time of the oldest entry, then of the newest. Zeros for an empty log."""
        query = "SELECT id, time_ms FROM log_entries WHERE log = ? ORDER BY id"
        ends = self._read(f"{query} LIMIT 1", log) + self._read(f"{query} DESC LIMIT 1", log)
        return (*ends[0], *ends[1]) if ends else (0, 0, 0, 0)

    def _read(self, query: str, *parameters: object) -> list[Any]:
        with self._as_os_error():
            return self._database.execute(query, parameters).fetchall()

    @contextlib.contextmanager
    def _transaction(self, durable: bool) -> Iterator[sqlite3.Connection]:
        with self._as_os_error():
            self._database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            with self._database:
                yield self._database

    @contextlib.contextmanager
    def _as_os_error(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            raise OSError(errno.ENOSPC if full else errno.EIO, str(error), str(self.path)) from error


def events_after(directory: Path, number: int) -> dict[int, Event]:
    """By their rising numbers, from a store that another process may hold. One that is not made yet has none."""
    rows, address = [], f"{(directory / FILE_NAME).absolute().as_uri()}?mode=ro"
    query = "SELECT id, time_ns, reference, value, quality FROM events WHERE id > ? ORDER BY id"
    with (
        contextlib.suppress(sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect(address, uri=True)) as database,
    ):
        rows = database.execute(query, (number,)).fetchall()
    return {key: Event(time_ns, name, json.loads(value), quality) for key, time_ns, name, value, quality in rows}


def _lock(directory: Path) -> int:
    """The lock is on the directory, so that it outlasts a move of the file, and it ends with the process."""
    directory.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError("another IED is using this state directory; stop it, or choose another", directory) from None
    return descriptor


def _connect(path: Path | None) -> sqlite3.Connection:
    if path and path.exists():
        _inspect(path)
    database = sqlite3.connect(path or ":memory:", check_same_thread=False)
    try:
        database.execute("PRAGMA journal_mode = WAL")
        tables = "".join(f"CREATE TABLE IF NOT EXISTS {name} {columns};" for name, columns in _TABLES.items())
        database.executescript(f"BEGIN; {tables} PRAGMA user_version = {VERSION}; COMMIT;")
    except sqlite3.Error:
        database.close()
        raise
    return database


def _inspect(path: Path) -> None:
    """Read-only, so that a file that is newer or damaged is left exactly as it was."""
    try:
        with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > VERSION:
                remedy = "upgrade, or choose another state directory"
                raise InputError(f"this state has version {version}, and this release reads {VERSION}; {remedy}", path)
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise _Damaged(" ".join(verdict.split()))
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
            if (version or tables) and not tables >= _TABLES.keys():
                raise _Damaged("its tables are not those of a state file")
            for (value,) in database.execute("SELECT CAST(value AS BLOB) FROM state") if tables else ():
                json.loads(value)
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise _Damaged("it holds a value that cannot be read") from None
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF in (*_DAMAGE, sqlite3.SQLITE_ERROR):
            raise _Damaged(str(error)) from None
        raise


def _move_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside
