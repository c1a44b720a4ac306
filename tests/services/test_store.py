import errno
import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from models.errors import InputError
from services.store import FILE_NAME, MAX_EVENTS, MAX_LOG_ENTRIES, Store
from tests.support import ROOT


def in_another_process(directory, statements):
    script = f"import os, sys; from services.store import Store; store = Store(sys.argv[1]); {statements}"
    return subprocess.run([sys.executable, "-c", script, directory], cwd=ROOT, capture_output=True, text=True)


def test_values_by_section(tmp_path):
    with Store(tmp_path / "a?b #c") as store:
        store.put("settings", {"a": 1.5, "b": [True, None], "'; DROP TABLE state": "é"})
        store.put("other", {"a": 2})
        store.put("settings", {"a": 3})
        store.delete("settings", ["b", "absent"])
    with Store(tmp_path / "a?b #c") as store:
        assert store.values("settings") == {"a": 3, "'; DROP TABLE state": "é"}
        assert (store.values("other"), store.values("none"), store.recovered) == ({"a": 2}, {}, False)


def test_what_was_put_survives_a_kill(tmp_path):
    assert in_another_process(tmp_path, "store.put('s', {'a': 1}); os.kill(os.getpid(), 9)").returncode == -9
    with Store(tmp_path) as store:
        assert store.values("s") == {"a": 1}


def test_a_second_process_is_refused(tmp_path):
    with Store(tmp_path):
        assert "another IED is using this state directory" in in_another_process(tmp_path, "").stderr


def test_a_newer_version_is_refused_and_left_alone(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        assert [database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "journal_mode")] == [
            1,
            "wal",
        ]
        database.execute("PRAGMA user_version = 2")
    before = (tmp_path / FILE_NAME).read_bytes()
    for _ in range(2):
        with pytest.raises(InputError, match="version 2"):
            Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: b"not a database" * 100,
        lambda good: good[:5000],
        lambda good: good[:4096] + b"\xff" * (len(good) - 4096),
        lambda good: good.replace(b'"kept"', b'"kept\xff'),
    ],
)
def test_a_damaged_file_is_moved_aside(tmp_path, caplog, damage):
    for number in (1, 2):
        with Store(tmp_path) as store:
            store.put("s", {"a": "kept"})
        path = tmp_path / FILE_NAME
        path.write_bytes(damaged := damage(path.read_bytes()))
        with Store(tmp_path) as store:
            assert (store.recovered, store.values("s")) == (True, {})
        assert (tmp_path / f"{FILE_NAME}.damaged-{number}").read_bytes() == damaged
    assert "is damaged" in caplog.text


def test_a_directory_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot keep state here"):
        Store(tmp_path / "file/state")


def test_a_failed_write_is_an_os_error_and_loses_nothing(tmp_path):
    with Store(tmp_path) as store:
        store.put("s", {"a": 1})
        limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        try:
            with pytest.raises(OSError) as caught:
                store.put("s", {"a": 2, "big": "x" * 500_000})
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
        assert caught.value.errno in (errno.ENOSPC, errno.EIO)
        store.put("s", {"b": 2})
        assert store.values("s") == {"a": 1, "b": 2}


def test_events_are_capped_and_come_oldest_first():
    with Store(None) as store:
        store.add_events([(number, "T1PROT/PDIF1.Op.general", True, 0) for number in range(MAX_EVENTS + 5)])
        assert [event.time_ns for event in store.events(2)] == [MAX_EVENTS + 3, MAX_EVENTS + 4]
        assert store.events(10**6)[0] == (5, "T1PROT/PDIF1.Op.general", True, 0)


def test_each_log_has_its_own_cap():
    with Store(None) as store:
        store.add_log_entries("quiet", [(1, 10, [("x", b"\x83\x01\x00", 2)])])
        store.add_log_entries("busy", [(number, 10 * number, []) for number in range(1, MAX_LOG_ENTRIES + 3)])
        assert store.log_span("busy") == (3, 30, MAX_LOG_ENTRIES + 2, 10 * MAX_LOG_ENTRIES + 20)
        assert store.log_entries("quiet", 0, 0, 99, 9) == [(1, 10, [("x", b"\x83\x01\x00", 2)])]
        assert [entry[0] for entry in store.log_entries("busy", 4, 0, 70, 9)] == [5, 6, 7]
