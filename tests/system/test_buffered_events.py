"""A gateway that resumes from its last EntryID, while `ied run` is killed or reloaded."""

import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

BLOCK = "T1CTRL/LLN0$BR$brcbTap01"
AUTO = "T1CTRL/ATCC1.Auto"
AUTO_INDEX = 7
ST_VAL, T = 2, 4


def switch(client):
    """Switch the regulator over, and return its new state with the time of that."""
    client.operate(AUTO, not client.read(f"{AUTO}.stVal[ST]"))
    return client.read(f"{AUTO}.stVal[ST]"), client.read(f"{AUTO}.t[ST]")


def switchings(client):
    """Each change of the regulator's state that has been reported, with its time and the report's EntryID."""
    return [
        (entry.value.members[ST_VAL].value, entry.value.members[T].value, report.entry_id)
        for report in client.reports()
        for entry in report.entries
        if entry.index == AUTO_INDEX and entry.reason.data_change
    ]


def leave_and_miss_two(running):
    """The last EntryID that a gateway received, and what happened after it had left."""
    gateway = running.connect()
    gateway.subscribe(BLOCK)
    switch(gateway)
    *_, entry_id = wait_until(lambda: switchings(gateway))[-1]
    gateway.close()
    operator = running.connect()
    return entry_id, [switch(operator), switch(operator)]


def assert_resumes(running, entry_id, missed):
    gateway = running.connect()
    gateway.subscribe(BLOCK, entry_id=entry_id, purge_buf=False)
    expected = [*missed, switch(gateway)]
    wait_until(lambda: expected[-1] in [each[:2] for each in switchings(gateway)], "the last report")
    assert [each[:2] for each in switchings(gateway)] == expected


def test_buffered_events_outlast_kill_9(loopback_bench, example_scd, tmp_path):
    state = tmp_path / "state"
    running = loopback_bench.run(example_scd, "--state", state)
    entry_id, missed = leave_and_miss_two(running)
    with closing(sqlite3.connect(f"file:{state}/state.sqlite3?mode=ro", uri=True)) as database:
        query = "SELECT count(*) FROM journal WHERE json_extract(entry, '$[2]') LIKE ?"
        wait_until(lambda: database.execute(query, [f"%{AUTO}.stVal%"]).fetchone()[0] == 3, "the disk to have them")
    running.kill()
    assert_resumes(loopback_bench.run(example_scd, "--state", state), entry_id, missed)


def test_they_outlast_a_reload_without_state(loopback_bench, example_scd, tmp_path):
    scd = tmp_path / "edited.scd"
    scd.write_bytes(example_scd.read_bytes())
    running = loopback_bench.run(scd)
    entry_id, missed = leave_and_miss_two(running)
    scd.write_bytes(example_scd.read_bytes() + b"<!-- edited -->")
    running.process.send_signal(signal.SIGHUP)
    running.wait_for_log("has reloaded")
    assert_resumes(running, entry_id, missed)
