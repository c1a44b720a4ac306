"""What the IED puts on the wire, and what it makes of a stream that is not quite its own."""

import socket
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np
import pytest
from open61850 import data

from ied.scl.reader.document import Document
from ied.services.sv import Encoder
from tests.support import wait_until
from tests.support.network import tshark, write_pcap
from tests.system.harness import HV, LV, load, three_phase

pytestmark = pytest.mark.slow


def test_goose_counts_and_repeats_a_trip(bench, example_scd):
    subscriber, source = bench.subscriber(), bench.source()
    client = bench.run(example_scd).connect()
    source.hold(load())
    client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
    source.hold({HV: three_phase(1000, 110e3), LV: three_phase(0, 20e3, 30)})
    wait_until(lambda: any(each.sq_num == 11 for each in subscriber.trips()), "the repeats to slow to MaxTime")

    for block in ("gcbTrip", "gcbStatus"):
        states = [list(state) for _, state in groupby(subscriber.heard(block), lambda each: each.st_num)]
        assert [state[0].st_num for state in states] == list(range(1, len(states) + 1))
        assert all(old[0].all_data != new[0].all_data for old, new in pairwise(states))
        for state in states:
            assert [each.sq_num for each in state] == list(range(len(state)))
            assert all((each.timestamp, each.all_data) == (state[0].timestamp, state[0].all_data) for each in state)

    last = subscriber.trips()[-1]
    repeats = [each for each in subscriber.trips() if each.st_num == last.st_num][:12]
    gaps_ms = np.diff([each.arrived_s for each in repeats]) * 1000
    lives_ms = [each.time_allowed_to_live for each in repeats]
    assert lives_ms == sorted(lives_ms) and lives_ms[-1] >= 2 * 1000
    assert all(gaps_ms < lives_ms[:-1]), "a subscriber would have timed out"
    assert gaps_ms[0] < gaps_ms[5] < gaps_ms[-1] and gaps_ms[-1] > 900


def test_a_near_miss_is_explained_and_clears_by_itself(bench, example_scd):
    running, source, samples = bench.run(example_scd), bench.source(), load()
    client = running.connect()
    source.hold({HV._replace(appid=0x4011): samples[HV], LV._replace(sv_id="T1_lv", conf_rev=7): samples[LV]})
    assert "LSVS1" in running.wait_for_log("expected APPID 0x4001, saw 0x4011")
    assert "LSVS2" in running.wait_for_log("expected svID 'T1_LV', saw 'T1_lv'; expected confRev 1, saw 7")
    assert client.read("T1PROT/PDIF1.Blk.stVal[ST]") is True
    source.hold(samples)
    client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)


def test_tshark_dissects_sv_goose_and_mms(bench, example_scd):
    taps = [bench.keep(bench.link.tap(name)) for name in (bench.link.interface, "lo")]
    running = bench.run(example_scd)
    client = running.connect()
    client.subscribe("T1PROT/LLN0$BR$brcbStatus01", general_interrogation=True)
    client.subscribe("T1MEAS/LLN0$RP$urcbMeasurements01", general_interrogation=True)
    (stream,) = Document.load(example_scd).model("T1_HV").devices[0].streams
    samples = load()[HV][:400]
    bench.source().play_frames(Encoder(stream, b"\2\0\0\0\0\1").frames(range(400), samples, np.zeros((400, 8), int)))
    client.mms.get_name_list(0, "T1CTRL")
    client.mms.get_type("T1CTRL/ATCC1")
    client.mms.write("T1PROT/PTOF1.StrVal.setMag.f[SP]", data.FloatData(51.0))
    client.operate("T1CTRL/ATCC1.Auto", False)
    wait_until(lambda: len(client.reports()) >= 2, "the reports")

    frames = []
    for tap, direction in zip(taps, (None, socket.PACKET_OUTGOING), strict=True):  # lo shows each packet twice
        with suppress(BlockingIOError):
            while True:
                frame, (_, _, kind, _, _) = tap.recvfrom(70_000, socket.MSG_DONTWAIT)
                frames += [frame] * (kind != direction)
    fields = "sv.smpCnt", "goose.gocbRef", "mms.confirmedServiceResponse", "mms.unconfirmedService"
    capture = write_pcap(bench.directory / "all.pcap", frames)
    packets = tshark(capture, *fields, options=["-d", f"tcp.port=={running.port},tpkt"])
    counts, blocks, responses, reports = ([value for each in packets for value in each[name]] for name in fields)
    assert counts == [str(number) for number in range(400)]
    assert set(blocks) == {"T1PROT/LLN0$GO$gcbTrip", "T1CTRL/LLN0$GO$gcbStatus"}
    assert set(responses) >= {"1", "4", "5", "6"}, "GetNameList, Read, Write, GetVariableAccessAttributes"
    assert len(reports) >= 2
