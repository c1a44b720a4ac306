"""The store's files: the database, a spare copy of its values, and how damage to them is found."""

import contextlib
import itertools
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path

from ied.models.errors import InputError

VERSION = 2
SERIAL = "store", "serial"
"""The key of a serial number that rises at every change, with a fixed number of digits.

The database and its spare copy are compared by it.
"""
Values = dict[tuple[str, str], str]
"""JSON text by section and key."""
PUT = "INSERT OR REPLACE INTO state VALUES (?, ?, ?)"

_SPARE_VERSION = 1
_TABLES = {
    "state": "(section TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (section, key)) WITHOUT ROWID",
    "events": "(id INTEGER PRIMARY KEY, time_ns INTEGER, reference TEXT, value TEXT, quality INTEGER)",
    "log_entries": "(log TEXT, id INTEGER, time_ms INTEGER, items TEXT, PRIMARY KEY (log, id)) WITHOUT ROWID",
}
_JOURNAL_TABLES = {
    "journal": "(measured INTEGER, id INTEGER, is_trip INTEGER, entry TEXT, PRIMARY KEY (measured, id))",
    "journal_marks": "(name TEXT PRIMARY KEY, mark TEXT) WITHOUT ROWID",
}
"""Version 1 lacks these, and gains them when it is opened for writing."""
_PLAUSIBLE_VERSIONS = range(256)
_WRITE_FORMAT_AT = 18
_WAL_FORMAT = 2
_BUSY_S = 0.05
"""The longest wait for a lock.

Readers hardly ever hold up a writer, and another program that writes must not hold up the IED.
"""


class Damaged(Exception):
    pass


def primary_code(error: Exception) -> int:
    """SQLite's primary result code, or zero for an error that Python's module raises itself."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


@contextlib.contextmanager
def finding_damage(*also: int) -> Iterator[None]:
    """Turn the errors that show damage into `Damaged`. Text that is not UTF-8 is an OperationalError without a code."""
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise Damaged("it holds a value that cannot be read") from None
    except sqlite3.DatabaseError as error:
        undecodable = isinstance(error, sqlite3.OperationalError) and not primary_code(error)
        if undecodable or primary_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, *also):
            raise Damaged(str(error)) from None
        raise


def open_to_write(path: Path | None, values: Values) -> sqlite3.Connection:
    """Open the database for writing. It then has its tables and these values."""
    database = sqlite3.connect(path or ":memory:", timeout=_BUSY_S, check_same_thread=False)
    try:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            database.execute("BEGIN IMMEDIATE")
            for name, columns in (_TABLES | _JOURNAL_TABLES).items():
                database.execute(f"CREATE TABLE IF NOT EXISTS {name} {columns}")
            database.execute(f"PRAGMA user_version = {VERSION}")
            database.executemany(PUT, [(*name, value) for name, value in values.items()])
    except BaseException:
        database.close()
        raise
    return database


@contextlib.contextmanager
def open_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the database for the directory's owner to read, while it has no other connection.

    It works on a full disk and changes nothing.

    An ordinary reader needs 32 KB for the index of the write-ahead log; an exclusive one keeps that in memory.
    """
    mode = "rw" if _beside(path, "-journal").exists() else "ro"  # a kill has left the file's creation to be undone
    address = f"{path.absolute().as_uri()}?mode={mode}&vfs=unix-none"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        yield database


def has_tables(database: sqlite3.Connection) -> bool:
    found = {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")}
    if found and not found >= {f"CREATE TABLE {name} {columns}" for name, columns in _TABLES.items()}:
        raise Damaged("its tables are not those of a state file")
    return bool(found)


def read_values(path: Path, spare: Values) -> Values:
    """The database's values, or else raises `Damaged`.

    SQLite has no checksum for a value, and drops a damaged write-ahead log without a word.
    """
    was_killed = _beside(path, "-wal").exists()
    with finding_damage(sqlite3.SQLITE_ERROR), open_to_read(path) as database:
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION and version in _PLAUSIBLE_VERSIONS:
            remedy = "upgrade, or choose another state directory"
            raise InputError(f"this state has version {version}, and this release reads {VERSION}; {remedy}", path)
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Damaged(" ".join(verdict.split()))
        if has_tables(database) != (version in range(1, VERSION + 1)):
            raise Damaged("its header does not fit its tables")
        query = "SELECT CAST(section AS TEXT), CAST(key AS TEXT), CAST(value AS TEXT) FROM state"
        values = {(section, key): value for section, key, value in database.execute(query)} if version else {}
        for value in values.values():
            json.loads(value)
    if not values.get(SERIAL, "0").isdecimal():
        raise Damaged("it holds a value that cannot be read")
    with path.open("rb") as file:
        if any(octet > _WAL_FORMAT for octet in file.read(_WRITE_FORMAT_AT + 1)[_WRITE_FORMAT_AT:]):
            raise Damaged("its header forbids writing")
    if spare and values != spare:
        ours, theirs = (each.get(SERIAL, "") for each in (values, spare))
        # A serial that differs otherwise is that of a backup put in its place, or of a change cut short by a kill.
        if not version or ours == theirs or (was_killed and ours < theirs):
            raise Damaged("it lacks values that were stored")
    return values


def move_aside(path: Path) -> Path:
    """Move a damaged database aside.

    An empty file takes its place, so that a start before it is filled goes to the spare copy too.
    """
    names = (_beside(path, f".damaged-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", "-journal", ""):
        with contextlib.suppress(FileNotFoundError):
            _beside(path, suffix).rename(_beside(aside, suffix))
    path.touch()
    return aside


def read_spare(path: Path) -> Values:
    """The spare copy's values.

    There are none if it is damaged too, or if someone has deleted the database in order to start afresh.
    """
    if not path.exists():
        _beside(path, ".spare").unlink(missing_ok=True)
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        spare = json.loads(_beside(path, ".spare").read_bytes())
        if spare["version"] == _SPARE_VERSION and spare["crc32"] == _checksum(spare["values"]):
            return {(section, key): value for section, key, value in spare["values"]}
    return {}


@contextlib.contextmanager
def replacing_spare(path: Path, values: Values) -> Iterator[None]:
    """Replace the spare copy.

    It is written before the body and put in place after it, so that it is never ahead of the database.
    """
    rows = [[*name, value] for name, value in values.items()]
    draft = _beside(path, ".draft")
    with draft.open("w") as file:
        file.write(json.dumps({"version": _SPARE_VERSION, "crc32": _checksum(rows), "values": rows}))
        file.flush()
        os.fsync(file.fileno())
    yield
    draft.replace(_beside(path, ".spare"))


def _checksum(rows: list[list[str]]) -> int:
    return zlib.crc32(json.dumps(rows).encode())


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)
