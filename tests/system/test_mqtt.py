"""`ied run --mqtt` against mosquitto."""

import os
import signal
import subprocess
from datetime import datetime

import pytest

from tests.support import ROOT, wait_until
from tests.support.broker import Mosquitto, make_keys
from tests.system.harness import HV, IED, load

pytestmark = pytest.mark.slow

TRIP = "T1PROT/PTRC1.Tr.general"


def test_a_trip_leaves_while_the_broker_is_frozen_and_is_published_later(loopback_bench, example_scd, tmp_path):
    bench, keys = loopback_bench, make_keys(tmp_path)
    broker = bench.keep(Mosquitto(tmp_path, keys))
    watcher, subscriber, source = broker.watch(), bench.subscriber(), bench.source()
    running = bench.run(
        example_scd,
        *("--mqtt", f"mqtts://127.0.0.1:{broker.secure_port}/lab/a", "--mqtt-ca", keys / "ca.pem"),
        *("--mqtt-cert", keys / "client.pem", "--mqtt-key", keys / "client.key"),
        env={**os.environ, "IED_MQTT_USER": "relay", "IED_MQTT_PASSWORD": broker.PASSWORD},
    )
    client = running.connect()
    source.hold(load())
    current = "lab/a/T1/data/T1MEAS/HVMMXU1/A/phsA"
    watcher.wait_for(current, value=pytest.approx(104.97, rel=0.002), quality="good")
    watcher.wait_for("lab/a/T1/data/T1CTRL/LVXCBR1/Pos", text="closed")

    broker.process.send_signal(signal.SIGSTOP)
    source.hold(load() | {HV: load(6)[HV]})
    wait_until(subscriber.trips, "the trip")
    client.wait_for(f"{TRIP}[ST]")
    stamp = client.read("T1PROT/PTRC1.Tr.t[ST]")
    broker.process.send_signal(signal.SIGCONT)
    watcher.wait_for("lab/a/T1/data/T1PROT/PTRC1/Tr", value=True)
    event = wait_until(lambda: [each for each in watcher.payloads("lab/a/T1/events") if each["ref"] == TRIP])[0]
    assert event["value"] is True
    assert abs(datetime.fromisoformat(event["time"]) - stamp).total_seconds() < 1e-5

    broker.close()
    running.wait_for_log("LPHD1: no connection to the MQTT broker")
    assert running.stop() == 0 and broker.PASSWORD not in running.log


def test_the_will_says_offline_after_kill_9(loopback_bench, example_scd, tmp_path):
    broker = loopback_bench.keep(Mosquitto(tmp_path))
    watcher = broker.watch()
    command = [*IED, "run", example_scd, "--interface", loopback_bench.link.interface, "--mms", "0"]
    with subprocess.Popen([*command, "--mqtt", broker.url], cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("is ready" in line for line in process.stderr)
            watcher.wait_for("ied/T1/status", state="online")
        finally:
            process.kill()
    watcher.wait_for("ied/T1/status", state="offline")
    broker.watch().wait_for("ied/T1/status", state="offline")
