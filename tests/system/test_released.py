"""What each release stored opens whole: its SCD, its state directory and its record."""

import asyncio
import json
import shutil
import sqlite3
import stat
import uuid
from contextlib import closing

import comtrade
import numpy as np
import pytest

import ied
from ied.services import comtrade as our_comtrade
from tests.services.mms.test_access import fetch
from tests.support import shared
from tests.system.harness import new_scd

pytestmark = pytest.mark.slow

RELEASES = ["4d42096"]


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    """A copy that can be written to."""
    copy = shutil.copytree(shared(f"released/{request.param}"), tmp_path / "release")
    for path in [copy, *copy.rglob("*")]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return copy


@pytest.mark.parametrize("is_written_again", [False, True], ids=["its own SCD", "an SCD from its station file"])
def test_a_client_reads_what_was_stored_and_fetches_the_record(release, loopback_bench, is_written_again):
    expected = json.loads((release / "expected.json").read_text())
    records = {path.name: path.read_bytes() for path in (release / "state/files/COMTRADE").iterdir()}
    if is_written_again:
        new_scd(release, release / "station.toml")
    for _start in range(2):  # the second opens what the first has migrated
        running = loopback_bench.run(release / "station.scd", "--ied", "T1", "--state", release / "state")
        client = running.connect()
        assert {reference: client.read(reference) for reference in expected} == expected
        assert client.read("T1PROT/RDRE1.FltNum.stVal[ST]") == 1
        assert {name: fetch(client.mms, f"COMTRADE/{name}") for name in records} == records
        assert running.stop() == 0
        assert "not used" not in running.log and "damaged" not in running.log


async def test_every_stored_event_is_in_the_log(release):
    with closing(sqlite3.connect(release / "state/state.sqlite3")) as database:
        stored = database.execute("SELECT time_ns, reference FROM events ORDER BY rowid").fetchall()
    assert any(reference == "T1PROT/PTRC1.Tr.general" for _, reference in stored)
    link = f"loopback:{uuid.uuid4().hex}"
    opened = ied.Ied.from_scl(release / "station.scd", "T1", interface=link, state=release / "state")
    async with asyncio.timeout(240), opened as relay:
        assert [(each.time_ns, each.reference) for each in relay.event_log()][: len(stored)] == stored


def test_the_record_reads_as_an_independent_reader_has_it_and_trips_again(release):
    (path,) = (release / "state/files/COMTRADE").glob("*.cfg")
    ours, theirs = our_comtrade.read(path), comtrade.load(str(path), use_double_precision=True)
    assert np.allclose([each.values for each in ours.analog], theirs.analog, equal_nan=True)
    assert np.array_equal([each.values for each in ours.status], theirs.status)
    assert not ied.check(release / "station.scd").problems
    assert ied.replay(release / "station.scd", path, "T1").trip_s == pytest.approx(theirs.trigger_time, abs=0.005)
