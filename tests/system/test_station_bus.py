import asyncio
import random
import threading

import pytest
from open61850 import data, mms

from ied import Behaviour, Ied, check
from ied.models.data.enums import Health
from ied.models.data.quality import SUBSTITUTED
from tests.support import shared, wait_until
from tests.support.bay import Bay, bay_station
from tests.system.harness import HV, LV, Client, load, new_scd, three_phase

pytestmark = pytest.mark.slow


def spoiled(frame, chance):
    """Each keeps the destination and APPID, so that it passes the link's filter."""
    for size in chance.sample(range(22, len(frame)), 40):
        yield frame[:size]
        yield frame[:16] + chance.randbytes(size)
    for size in (1600, 9000, 40_000):
        yield frame[:16] + (size + 2).to_bytes(2) + chance.randbytes(size)


async def test_bad_frames_are_counted_and_the_ied_still_trips(loopback_bench):
    bench, bay, chance = loopback_bench, Bay(), random.Random(1)
    scd = new_scd(bench.directory, bay_station(trip="PROT/PTRC1.operate"))
    source, subscriber, sender = bench.source(), bench.subscriber(), bench.keep(bench.link.sender())
    gocb = mms.ObjectName("LLN0$GO$gcbTrip$GoEna", "T1PROT")

    def send(frame):
        sender.send(bench.link.wrap(frame))

    def exercise(client):
        send(bay(trip=True))
        send(bay())
        wait_until(subscriber.trips, "an external trip without sampled values")
        wait_until(lambda: not subscriber.heard()[-1].all_data[0].value, "the trip to end")
        trips = len(subscriber.trips())

        source.hold(load())
        client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
        frames = [*spoiled(bay(trip=True), chance), *spoiled(next(HV.frames(0, load(9)[HV], 4000)), chance)]
        subscriber.ignored.update(frames)
        for frame in frames:
            send(frame)
        counts = [f"T1PROT/LPHD1.{name}.stVal[ST]" for name in ("ErrFrmCnt", "UnkFrmCnt")]
        wait_until(lambda: sum(map(client.read, counts)) == len(frames), "every frame to be counted")
        assert len(subscriber.trips()) == trips

        client.mms.write(gocb, data.BoolData(False))
        stopped = len(subscriber.heard("gcbStatus"))
        wait_until(lambda: len(subscriber.heard("gcbStatus")) > stopped, "a heartbeat of another block")
        silent = len(subscriber.heard())
        send(bay(trip=True))
        client.wait_for("T1PROT/PTRC1.Tr.general[ST]")
        assert client.read("T1PROT/LGOS1.St.stVal[ST]") and len(subscriber.heard()) == silent
        client.mms.write(gocb, data.BoolData(True))
        wait_until(lambda: len(subscriber.trips()) > trips, "the standing trip")
        send(bay())
        wait_until(lambda: not subscriber.heard()[-1].all_data[0].value, "the trip to end")

        source.hold({HV: three_phase(1000, 110e3), LV: three_phase(0, 20e3, 30)})
        wait_until(lambda: subscriber.heard()[-1].all_data[0].value, "a differential trip")

        client.mms.write("T1MEAS/HVMMXU1.Hz.subMag.f[SV]", data.FloatData(48.5))
        client.mms.write("T1MEAS/HVMMXU1.Hz.subEna[SV]", data.BoolData(True))
        client.wait_for("T1MEAS/HVMMXU1.Hz.mag.f[MX]", 48.5)
        return len(frames)

    async with Ied.from_scl(scd, interface=bench.link.interface, mms="0") as ied:
        count = await asyncio.to_thread(lambda: exercise(bench.keep(Client(ied.mms_port))))
        assert ied.counters["malformed"] + ied.counters["foreign"] == count
        assert ied.read("T1MEAS/HVMMXU1.Hz.q") == SUBSTITUTED


async def test_vendor_ieds_hold_values_that_python_drives(loopback_bench):
    link, path = loopback_bench.link, shared("scl/sel_487e_nr_pcs221s.scd")
    subscriber = loopback_bench.subscriber()
    async with Ied.from_scl(path, "NRR_PCS221S_001", interface=link.interface, mms="0") as ied, asyncio.timeout(60):
        assert not any("real" in thread.name for thread in threading.enumerate())
        block = next(block for device in ied.model.devices for block in device.goose if block.name == "Ind")
        leaves = list(block.data_set.leaves())
        leaf = next(each for each in leaves if each.btype == "BOOLEAN")
        node = leaf.reference.partition(".")[0]
        assert (ied.read(f"{node}.Beh"), ied.read(f"{node}.Health")) == (Behaviour.ON, Health.OK)
        ied.write(leaf.reference, True)

        def observe():
            client = Client(ied.mms_port)
            client.wait_for(f"{leaf.reference}[ST]")
            client.close()
            wait_until(lambda: subscriber.heard("$Ind"), "the first message")
            wait_until(lambda: subscriber.heard("$Ind")[-1].all_data[leaves.index(leaf)].value, "the new value")

        await asyncio.to_thread(observe)


async def test_an_ied_with_a_hundred_and_fifty_control_blocks_publishes_them(loopback_bench):
    path, subscriber = shared("scl/rte_undefined_type.scd"), loopback_bench.subscriber()
    (report,) = check(path).ieds
    async with Ied.from_scl(path, interface=loopback_bench.link.interface):
        expected = set(report.publishes)
        assert len(expected) > 150
        await asyncio.to_thread(wait_until, lambda: {each.gocb_ref for each in subscriber.heard("")} == expected)


async def test_a_driven_value_is_reported(loopback_bench):
    bench, path = loopback_bench, shared("scl/abb_ref615_ed2.cid")
    async with Ied.from_scl(path, interface=bench.link.interface, mms="0") as ied:
        node, block, leaf = next(
            (node, block, leaf)
            for node in ied.model.nodes.values()
            for block in node.reports
            if block.buffered and block.data_set
            for leaf in block.data_set.leaves()
            if leaf.name == "general"
        )
        client = bench.keep(await asyncio.to_thread(Client, ied.mms_port))
        await asyncio.to_thread(client.subscribe, f"{node.reference}$BR${block.name}", purge_buf=True)
        ied.write(leaf.reference, True)
        (report,) = await asyncio.to_thread(wait_until, client.reports, "a report")
        (entry,) = report.entries
        assert entry.value.members[0].value is True
