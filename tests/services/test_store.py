import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from itertools import count

import pytest

from ied.models.errors import InputError
from ied.services.store import FILE_NAME, MAX_EVENTS, MAX_LOG_ENTRIES, Store
from tests.support import ROOT, files_limited_to

VERSION_AT = 63
"""A change there reads as the file of a newer release."""
CHANGED_OCTETS = 60


def in_another_process(directory, statements):
    script = f"import os, sys; from ied.services.store import Store; store = Store(sys.argv[1]); {statements}"
    return subprocess.run([sys.executable, "-c", script, directory], cwd=ROOT, capture_output=True, text=True)


def test_values_by_section(tmp_path):
    with Store(tmp_path / "a?b #c") as store:
        store.put({"settings": {"a": 1.5, "b": [True, None], "'; DROP TABLE state": "é"}, "other": {"a": 2}})
        store.put({"settings": {"a": 3}})
    with Store(tmp_path / "a?b #c") as store:
        assert store.values("settings") == {"a": 3, "b": [True, None], "'; DROP TABLE state": "é"}
        assert (store.values("other"), store.values("none"), store.recovered_s) == ({"a": 2}, {}, None)


def killed_after(directory, statements):
    assert in_another_process(directory, f"{statements}; os.kill(os.getpid(), 9)").returncode == -9


def test_kills_amid_writes_lose_nothing_that_was_put(tmp_path):
    """The writer is forked, so that there can be many."""
    for delay_s in (0.0004 * number for number in range(25)):
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                store = Store(tmp_path)
                for number in count(store.values("a").get("number", 0) + 1):
                    store.add_events([(number, "x", True, 0)])
                    store.put({"a": {"number": number}, "b": {"number": number}})
                    os.write(writer, b"%d " % number)
            finally:
                os._exit(1)
        os.close(writer)
        with os.fdopen(reader, "rb", buffering=0) as answers:
            answered = answers.read(4096)
            time.sleep(delay_s)
            os.kill(child, signal.SIGKILL)
            last = int((answered + answers.readall()).split()[-1])
        os.waitpid(child, 0)
        with Store(tmp_path) as store:
            assert store.values("a") == store.values("b") in ({"number": last}, {"number": last + 1})
            assert store.recovered_s is None


def test_a_second_process_is_refused(tmp_path):
    with Store(tmp_path):
        assert "another IED is using this state directory" in in_another_process(tmp_path, "").stderr


def test_version_1_gains_the_journal_and_loses_nothing(tmp_path):
    with Store(tmp_path) as store:
        store.put({"a": {"b": 1}})
        store.add_events([(5, "D/N.Op.general", True, 0)])
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.executescript("DROP TABLE journal; DROP TABLE journal_marks; PRAGMA user_version = 1")
    entry = 1, 7, {"D/N.Pos.origin.orIdent": b"", "D/N.A.f": 0.5}, {"D/N.Pos.origin.orIdent": b"\xff"}, [], False
    with Store(tmp_path) as store:
        assert (store.values("a"), len(store.events()), store.journal()) == ({"b": 1}, 1, ([], {}))
        store.add_to_journal([entry], {"lives": 3})
    with Store(tmp_path) as store:
        assert (store.journal(), store.recovered_s) == (([entry], {"lives": 3}), None)


def test_a_newer_version_is_refused_and_left_alone(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        assert [database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "journal_mode")] == [
            2,
            "wal",
        ]
        database.execute("PRAGMA user_version = 3")
    before = (tmp_path / FILE_NAME).read_bytes()
    for _ in range(2):
        with pytest.raises(InputError, match="version 3"):
            Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: b"not a database" * 100,
        lambda good: b"",
        lambda good: good[:5000],
        lambda good: good[:4096] + b"\xff" * (len(good) - 4096),
        lambda good: good.replace(b"52.5", b"52.\xff"),
        lambda good: good.replace(b"52.5", b"12.5"),
        lambda good: good.replace(b"quality", b"quaXity"),
    ],
)
def test_a_damaged_file_is_moved_aside_and_its_values_are_restored(tmp_path, caplog, damage):
    for number in (1, 2):
        with Store(tmp_path) as store:
            store.put({"s": {"a": 52.5}})
        path = tmp_path / FILE_NAME
        path.write_bytes(damaged := damage(path.read_bytes()))
        with Store(tmp_path) as store:
            assert store.recovered_s and not store.lost_values
        with Store(tmp_path) as store:
            assert (store.values("s"), store.recovered_s) == ({"a": 52.5}, None)
        assert (tmp_path / f"{FILE_NAME}.damaged-{number}").read_bytes() == damaged
    assert "is damaged" in caplog.text


def test_no_changed_octet_costs_a_value_or_the_start(tmp_path):
    with Store(tmp_path / "good") as store:
        store.put({"s": {"a": 52.5}})
        store.add_events([(1, "x", True, 0)])
        store.add_log_entries("log", [(1, 10, [("x", b"\x83\x01\x00", 2)])])
    good, chance = (tmp_path / "good" / FILE_NAME).read_bytes(), random.Random(0)
    used = [at for at, octet in enumerate(good) if (octet or at < 100) and at != VERSION_AT]
    for at in chance.sample(used, CHANGED_OCTETS):
        directory = shutil.copytree(tmp_path / "good", tmp_path / str(at))
        (directory / FILE_NAME).write_bytes(good[:at] + bytes([good[at] ^ 1 << chance.randrange(8)]) + good[at + 1 :])
        with Store(directory) as store:
            store.events(), store.log_span("log"), store.log_entries("log", 0, 0, 99, 9)
            store.add_events([(2, "x", False, 0)])
            store.put({"s": {"b": 1}})
            assert store.values("s") == {"a": 52.5, "b": 1}, at


def test_damage_to_both_copies_is_a_loss(tmp_path):
    with Store(tmp_path) as store:
        store.put({"s": {"a": 52.5}})
    (tmp_path / FILE_NAME).write_bytes(b"not a database" * 100)
    spare = tmp_path / f"{FILE_NAME}.spare"
    spare.write_bytes(spare.read_bytes().replace(b"52.5", b"12.5"))
    with Store(tmp_path) as store:
        assert (store.values("s"), store.lost_values) == ({}, True)


def test_a_damaged_write_ahead_log_does_not_bring_back_old_values(tmp_path):
    with Store(tmp_path) as store:
        store.put({"s": {"a": 1}})
    killed_after(tmp_path, "store.put({'s': {'a': 2}})")
    log = tmp_path / f"{FILE_NAME}-wal"
    log.write_bytes(log.read_bytes()[:-100] + b"\xff" * 100)
    with Store(tmp_path) as store:
        assert store.values("s") == {"a": 2} and store.recovered_s


def test_a_backup_may_be_put_back_and_the_file_deleted_to_start_afresh(tmp_path):
    path, backups = tmp_path / FILE_NAME, []
    for value in (1, 2):
        with Store(tmp_path) as store:
            store.put({"s": {"a": value}})
        backups.append(path.read_bytes())
    path.write_bytes(backups[0])
    with Store(tmp_path) as store:
        assert (store.values("s"), store.recovered_s) == ({"a": 1}, None)
    path.unlink()
    for _ in range(2):
        with Store(tmp_path) as store:
            assert (store.values("s"), store.recovered_s) == ({}, None)


@pytest.mark.parametrize(
    "statement", ["UPDATE events SET value = '{'", "UPDATE events SET reference = CAST(x'ff' AS TEXT)", None]
)
def test_damage_or_deletion_while_running_is_repaired(tmp_path, statement):
    with Store(tmp_path) as store:
        store.put({"s": {"a": 1}})
        store.add_events([(1, "x", True, 0)])
        if statement:
            with closing(sqlite3.connect(tmp_path / FILE_NAME)) as other, other:
                other.execute(statement)
            assert store.events() == []
        else:
            (tmp_path / FILE_NAME).unlink()
        store.put({"s": {"b": 2}})
        assert store.recovered_s
    with Store(tmp_path) as store:
        assert (store.values("s"), store.recovered_s) == ({"a": 1, "b": 2}, None)


def test_another_programs_write_lock_is_an_error_while_it_lasts(tmp_path):
    with Store(tmp_path) as store, closing(sqlite3.connect(tmp_path / FILE_NAME)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(OSError, match="locked"):
            store.put({"s": {"a": 1}})
        other.rollback()
        store.put({"s": {"b": 2}})
        assert store.values("s") == {"b": 2}


def test_a_directory_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot keep state here"):
        Store(tmp_path / "file/state")


def test_a_failed_write_is_an_os_error_and_loses_nothing(tmp_path):
    with Store(tmp_path) as store:
        store.put({"s": {"a": 1}})
        with files_limited_to(1000), pytest.raises(OSError, match="I/O error"):  # room for the spare copy only
            store.put({"s": {"a": 2}})
        assert store.values("s") == {"a": 1}
    with Store(tmp_path) as store:
        assert (store.values("s"), store.recovered_s) == ({"a": 1}, None)


@pytest.mark.parametrize("ending", ["store.close()", "pass"])
def test_it_opens_on_a_full_disk_and_writes_when_it_can(tmp_path, ending):
    killed_after(tmp_path, f"store.put(dict(s=dict(a=1))); store.add_log_entries('log', [(7, 10, [])]); {ending}")
    with files_limited_to(0):
        store = Store(tmp_path)
        found = store.values("s"), store.log_span("log")
        with pytest.raises(OSError):
            store.add_events([(1, "x", True, 0)])
    with store:
        assert found == ({"a": 1}, (7, 10, 7, 10))
        store.put({"s": {"b": 2}})
    with Store(tmp_path) as store:
        assert (store.values("s"), store.recovered_s) == ({"a": 1, "b": 2}, None)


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
