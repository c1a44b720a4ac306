"""A trip leaves its traces, whatever else befalls the IED: a held-up loop, an unread log, chatter or a kill."""

import fcntl
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from datetime import datetime
from itertools import cycle

import pytest

from ied.services.store import events_after
from tests.support import wait_until
from tests.support.bay import CLOSED, OPEN, Bay, bay_station
from tests.support.broker import Mosquitto
from tests.system.harness import HV, load, new_scd

TRIP, LOCKOUT = "T1PROT/PTRC1.Tr.general", "T1PROT/PTRC1.Lok.stVal"
OSCILLATORY = b"\xc4\x00"


class Rig:
    def __init__(self, bench, scd, *flags, **options):
        self.state = bench.directory / "state"
        self.source, self.subscriber = bench.source(), bench.subscriber()
        self._load, self._fault = self.source.encode(load()), self.source.encode(load() | {HV: load(6)[HV]})
        self.source.hold_encoded(self._load)
        self.running = bench.run(scd, "--state", self.state, *flags, **options)
        self.client = self.running.connect()
        self.client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)

    def trip(self):
        """Returns the time that the trip's GOOSE gives."""
        self.source.hold_encoded(self._fault)
        first, *_ = wait_until(self.subscriber.trips, "the trip's GOOSE")
        self.source.hold_encoded(self._load)
        return first.timestamp.timestamp()

    def stored_trips_s(self):
        events = events_after(self.state, 0).values()
        return [each.time_ns / 1e9 for each in events if each.reference == TRIP and each.value]

    def wait_for_end_of_trip(self):
        wait_until(lambda: not self.subscriber.heard()[-1].all_data[0].value, "the trip to end")


@contextmanager
def held_up(rig, lock):
    with lock.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        rig.running.process.send_signal(signal.SIGUSR1)
        yield


@pytest.fixture
def lock(tmp_path):
    (tmp_path / "lock").touch()
    return tmp_path / "lock"


def holdable(lock):
    prefix = [sys.executable, "-m", "tests.system.faults.held_up"]
    return {"prefix": prefix, "env": os.environ | {"HOLDING_LOCK": str(lock)}}


@pytest.mark.slow
def test_a_trip_while_the_event_loop_is_held_up_is_delivered_afterwards(loopback_bench, example_scd, lock):
    broker = loopback_bench.keep(Mosquitto(loopback_bench.directory))
    mqtt, topic = broker.watch(), "ied/T1/data/T1PROT/PTRC1/Tr"
    rig = Rig(loopback_bench, example_scd, "--mqtt", broker.url, **holdable(lock))
    rig.client.subscribe("T1PROT/LLN0$RP$urcbStatus01")
    members = [str(each) for each in rig.client.mms.get_data_set_members("T1PROT/LLN0$dsStatus")]
    member = next(index for index, name in enumerate(members) if "/PTRC1" in name and "Op" in name)
    mqtt.wait_for("ied/T1/status", state="online")

    def published_trips():
        return [each for each in mqtt.payloads("ied/T1/events") if each["ref"] == TRIP and each["value"]]

    with held_up(rig, lock):
        mqtt.wait_for("ied/T1/status", state="offline")
        mqtt.wait_for(topic, quality="invalid", details=["old-data"])
        last = rig.subscriber.heard("gcbStatus")[-1]
        assert time.time() > last.arrived_s + last.time_allowed_to_live / 1000
        tripped_s = pytest.approx(rig.trip(), abs=1e-5)
        rig.wait_for_end_of_trip()

    mqtt.wait_for("ied/T1/status", state="online")
    mqtt.wait_for(topic, value=False, quality="good")
    (event,) = wait_until(published_trips, "the trip's MQTT event")
    assert datetime.fromisoformat(event["time"]).timestamp() == tripped_s
    assert wait_until(rig.stored_trips_s, "the stored trip") == [tripped_s]
    reported = wait_until(lambda: [each for each in rig.client.reported(member) if each.members[0].value], "the report")
    assert reported[0].members[-1].value.timestamp() == tripped_s
    assert event["time"] in rig.running.wait_for_log("T1PROT/PTRC1 tripped")
    rig.running.wait_for_log("disturbance record")
    wait_until(lambda: rig.subscriber.heard("gcbStatus")[-1] is not last, "the event loop's GOOSE")


@pytest.mark.slow
def test_a_stop_right_after_a_hold_up_keeps_the_trip(loopback_bench, example_scd, lock):
    rig = Rig(loopback_bench, example_scd, **holdable(lock))
    with held_up(rig, lock):
        tripped_s = rig.trip()
        rig.wait_for_end_of_trip()
        rig.running.process.terminate()
    assert rig.running.process.wait(30) == 0
    assert rig.stored_trips_s() == [pytest.approx(tripped_s, abs=1e-5)]


def test_a_kill_behind_a_trip_keeps_it_and_its_lockout(loopback_bench, example_scd):
    rig = Rig(loopback_bench, example_scd, settings=["T1PROT/PTRC1.LokEna=true"])
    tripped_s = rig.trip()
    wait_until(lambda: LOCKOUT in (rig.state / "state.sqlite3.spare").read_text(), "the lockout to be stored")
    rig.running.kill()
    assert rig.stored_trips_s() == [pytest.approx(tripped_s, abs=1e-5)]
    assert loopback_bench.run(example_scd, "--state", rig.state).connect().read(f"{LOCKOUT}[ST]") is True


@pytest.mark.slow
@pytest.mark.parametrize("log_format", ["plain", "json"])
def test_an_ied_whose_log_is_never_read_trips_and_stops(loopback_bench, example_scd, log_format):
    pipe = loopback_bench.directory / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDWR | os.O_NONBLOCK), "wb", buffering=0) as full:
        while full.write(bytes(4096)):
            pass
        prefix = ["sh", "-c", 'exec "$@" >"$0" 2>&1', pipe]
        rig = Rig(loopback_bench, example_scd, "--log-format", log_format, prefix=prefix)
        rig.trip()
        rig.client.wait_for("T1PROT/PTRC1.OpCntRs.stVal[ST]", 1)
        assert rig.running.stop() == 0
    assert len(rig.stored_trips_s()) == 1


@contextmanager
def chattering(link, rate_hz=2000):
    bay, ending = Bay(), threading.Event()

    def send():
        with link.sender() as sender:
            for position in cycle((OPEN, CLOSED)):
                if ending.wait(1 / rate_hz):
                    return
                sender.send(link.wrap(bay(position=position)))

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        ending.set()
        thread.join()


@pytest.mark.slow
def test_chatter_is_filtered_while_a_trip_is_reported_and_the_ied_stops(loopback_bench):
    scd = new_scd(loopback_bench.directory, bay_station(position="CTRL/HVXCBR1.position"))
    rig = Rig(loopback_bench, scd)
    with chattering(loopback_bench.link):
        rig.client.wait_for("T1CTRL/HVXCBR1.Pos.q[ST]", OSCILLATORY)
        rig.trip()
        rig.client.wait_for("T1PROT/PTRC1.OpCntRs.stVal[ST]", 1)
    rig.client.wait_for("T1CTRL/HVXCBR1.Pos.q[ST]", b"\0\0")
    with chattering(loopback_bench.link):
        rig.client.wait_for("T1CTRL/HVXCBR1.Pos.q[ST]", OSCILLATORY)
        assert rig.running.stop() == 0
    assert len(rig.stored_trips_s()) == 1
