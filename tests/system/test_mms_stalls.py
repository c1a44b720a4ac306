"""A whole IED whose event loop is held up, from the side of its MMS clients."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from open61850 import data, mms

from ied import Ied, Position
from tests.support import wait_until
from tests.support.bay import OPEN, Bay, bay_station
from tests.system.harness import EXAMPLE, HV, Client, load, new_scd
from tests.system.test_mms_services import member

pytestmark = pytest.mark.slow

GOOD, INVALID_AND_OLD = b"\x00\x00", b"\x41\x00"
TRIP = "T1PROT/PTRC1.Tr"
HIGHER = data.BitStringData(b"\x80", 6)


async def test_a_trip_during_a_stall_is_reported_afterwards_with_its_own_time(loopback_bench):
    bench, source = loopback_bench, loopback_bench.source()
    healthy, faulty = source.encode(load()), source.encode(load() | {HV: load(6)[HV]})
    scd, subscriber = new_scd(bench.directory, EXAMPLE), bench.subscriber()
    async with Ied.from_scl(scd, interface=bench.link.interface, mms="0") as ied, asyncio.timeout(120):
        source.hold_encoded(healthy)
        await ied.wait_for("T1PROT/PDIF1.Blk.stVal", False)
        client = bench.keep(Client(ied.mms_port))
        client.subscribe("T1PROT/LLN0$BR$brcbStatus01", purge_buf=True)
        index = member(client, "T1PROT/LLN0.dsStatus", "PTRC1$ST$Op")

        # These calls block, and so hold the loop up.
        client.wait_for(f"{TRIP}.q[ST]", INVALID_AND_OLD)
        assert client.read("T1MEAS/HVMMXU1.Hz.q[MX]") == INVALID_AND_OLD
        source.hold_encoded(faulty)
        published = wait_until(subscriber.trips, "the trip's GOOSE")[0]
        source.hold_encoded(healthy)
        wait_until(lambda: not subscriber.heard()[-1].all_data[0].value, "the trip to end")

        def reported():
            return [state.members for state in client.reported(index) if state.members[0].value]

        *_, quality, stamp = (await asyncio.to_thread(wait_until, reported, "the trip's report"))[0]
        assert quality.value == GOOD
        assert stamp.value.timestamp() == pytest.approx(published.timestamp.timestamp(), abs=0.002)


@pytest.mark.parametrize(
    ("control", "value", "output", "feedback"),
    [
        ("LVCSWI1.Pos", False, "LVCSWI1.OpOpn.general", {"position": OPEN}),
        ("YLTC1.TapChg", HIGHER, "YLTC1.TapOpR.stVal", {"tap": 11}),
    ],
)
async def test_a_plant_that_follows_during_a_stall_has_followed_in_time(
    loopback_bench, control, value, output, feedback
):
    bench, bay, sender = loopback_bench, Bay(), loopback_bench.keep(loopback_bench.link.sender())
    scd = new_scd(bench.directory, bay_station(position="CTRL/LVXCBR1.position", tap="CTRL/YLTC1.position"))
    settings = {
        "T1CTRL/LVCSWI1.MaxOpTmms": 1000,
        "T1CTRL/YLTC1.OpTmms": 500,
        "T1CTRL/YLTC1.OpAlmTmms": 500,
        "T1CTRL/YLTC1.TapChg.ctlModel": "direct-with-enhanced-security",
        "T1CTRL/ATCC1.Auto": False,
    }
    served = Ied.from_scl(scd, interface=bench.link.interface, mms="0", settings=settings)
    async with served as ied, asyncio.timeout(120):
        sender.send(bench.link.wrap(bay()))
        await ied.wait_for("T1CTRL/LVCSWI1.Pos.stVal", Position.CLOSED)
        client = bench.keep(Client(ied.mms_port))
        with ThreadPoolExecutor() as pool:
            result = pool.submit(mms.operate, client.mms, f"T1CTRL/{control}", value, termination_timeout=30)
            await ied.wait_for(f"T1CTRL/{output}")
            time.sleep(0.3)  # the plant's own time, with the loop held up
            sender.send(bench.link.wrap(bay(**feedback)))
            time.sleep(1.5)
            assert (await asyncio.wrap_future(result)).terminated
