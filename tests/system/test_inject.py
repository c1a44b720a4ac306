import json
import subprocess
import sys
import uuid

import pytest

from ied import inject, replay
from ied.cli.demo.process import running
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.services.capture import read_capture
from ied.services.ethernet import SV
from ied.services.link import Accept, open_link
from ied.testset.goose_log import GooseLog
from ied.testset.wire import LiveWire
from tests.support import shared
from tests.support.network import write_pcap

pytestmark = pytest.mark.slow

TRIP = "T1PROT/PTRC1.Tr.general"


def case(station, expect):
    lines = shared("records/cases.tsv").read_text().splitlines()
    record, _, maps, scales, event_s, _ = next(
        row for row in (line.split("\t") for line in lines) if row[1] == station and row[5] == expect
    )
    return shared(f"records/{record}"), maps, scales, float(event_s)


@pytest.fixture
def scd(tmp_path):
    path = tmp_path / "station.scd"
    path.write_bytes(write_scd(load_station(shared("records/rtds.toml"))))
    return path


@pytest.fixture
def interface():
    return f"loopback:{uuid.uuid4()}"


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "ied", "inject", *arguments], capture_output=True, text=True)


def test_a_live_ied_holds_on_inrush_and_trips_when_replay_does(scd, interface):
    inrush, maps, scales, _ = case("rtds.toml", "no-trip")
    with running(scd, "T1", interface, print):
        quiet = inject(scd, inrush, "T1", interface=interface, maps=[maps], scales=[scales])
        fault, maps, scales, event_s = case("rtds.toml", "trip")
        done = command(scd, fault, "--interface", interface, "--map", maps, "--scale", scales, "--json")
        simulated = command(scd, "--interface", interface, "--case", "terminal-fault", "--phases", "ABC", "--json")
    assert quiet.heard and quiet.trip is None
    assert done.returncode == 0, done.stderr
    trip = next(event for event in json.loads(done.stdout)["events"] if event["ref"] == TRIP)
    assert trip["value"] is True
    assert event_s < trip["time_s"] < event_s + 0.025
    assert trip["time_s"] == pytest.approx(replay(scd, fault, maps=[maps], scales=[scales]).trip_s, abs=0.005)
    assert trip["arrival_s"] >= trip["time_s"]
    answer = json.loads(simulated.stdout)
    trip_s = next(event["time_s"] for event in answer["events"] if event["ref"] == TRIP and event["value"])
    assert answer["must_trip"] and 0 < trip_s - answer["inception_s"] < 0.05


@pytest.mark.parametrize(
    ("flags", "words"),
    [("", "either a record"), ("a.cfg --case inrush", "either a record"), ("a.cfg --seed 1", "--case")],
)
def test_it_takes_either_a_record_or_a_case(flags, words):
    done = command("station.scd", *flags.split())
    assert done.returncode == 2
    assert words in done.stderr


def test_a_capture_goes_out_unchanged_and_silence_is_reported(scd, interface, tmp_path):
    frames = [frame for _, frame in read_capture(shared("pcap/sv-9-2le-60hz.pcap"))][:100]
    write_pcap(tmp_path / "short.pcap", frames)
    with open_link(interface, accept=[Accept(SV)]) as link:
        done = command(scd, tmp_path / "short.pcap", "--interface", interface)
        assert link.receive() == frames
    assert done.returncode == 0
    assert "no answer" in done.stdout
    assert "no GOOSE of T1 was heard" in done.stderr


def test_a_capture_takes_no_map(scd, interface):
    done = command(scd, shared("pcap/sv-9-2le-60hz.pcap"), "--interface", interface, "--map", "HV.I=1,2,3")
    assert done.returncode == 2
    assert "COMTRADE only" in done.stderr


def test_goose_of_another_revision_is_not_named(scd, interface):
    model = Document.load(scd).model("T1")
    log = GooseLog([model])
    subscriptions = log.subscriptions.values()
    for each in subscriptions:
        each.block.conf_rev += 1
    with running(scd, "T1", interface, print), LiveWire(model, interface) as wire:
        while not any(each.is_heard for each in subscriptions):
            wire.await_heartbeats(log)
    assert all(each.is_mismatched for each in subscriptions if each.is_heard)
    assert not any(log.histories.values())
