"""A kill while the record of a trip is under way."""

import comtrade
import pytest

from tests.services.mms.test_access import fetch, listing
from tests.support import wait_until
from tests.system.harness import HV, load, three_phase

pytestmark = pytest.mark.slow

TRIP = "T1PROT/PTRC1.Tr.general"


def shows_trip(path):
    record = comtrade.load(str(path))
    return any(record.status[record.status_channel_ids.index(TRIP)])


def test_the_record_so_far_is_served_after_a_restart(loopback_bench, example_scd):
    bench, state = loopback_bench, loopback_bench.directory / "state"
    running = bench.run(example_scd, "--state", state, settings=["T1PROT/RDRE1.PstTmms=10000"])
    client, source = running.connect(), bench.source()
    source.hold(load())
    client.wait_for("T1MEAS/HVMMXU1.Hz.mag.f[MX]", pytest.approx(50, abs=0.01))
    source.hold({**load(), HV: three_phase(1000, 110e3)})
    wait_until(lambda: any(map(shows_trip, state.rglob("*.cfg"))), "the trip to be on the disk")
    running.kill()
    source.hold(load())

    client = bench.run(example_scd, "--state", state).connect()
    for name in listing(client.mms, "COMTRADE"):
        (bench.directory / name.removeprefix("COMTRADE/")).write_bytes(fetch(client.mms, name))
    (path,) = bench.directory.glob("*.cfg")
    assert shows_trip(path) and 0.3 <= comtrade.load(str(path)).trigger_time < 0.33
    assert client.read("T1PROT/RDRE1.FltNum.stVal[ST]") == 1
