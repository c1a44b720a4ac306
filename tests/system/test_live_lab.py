"""The plant and the live lab, as real processes."""

import secrets
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ied.lab.live import LiveStation
from ied.lab.station import UnreachableError
from ied.models.data.commands import Refused
from ied.models.data.enums import Position
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.services import sv
from ied.services.ethernet import SV
from ied.services.link import Accept, open_link
from tests.support import wait_until
from tests.support.wired_relay import station as described
from tests.system.test_operations import get, metric

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
LIMIT_S = 60
EARLY_TRIP = '[transformer.settings]\n"PROT/PTOF1.StrVal" = 49\n"PROT/PTOF1.OpDlTmms" = 50'


def example(name):
    return write_scd(load_station(EXAMPLES / f"{name}.toml"))


def until(lab, condition):
    end_s = lab.time_s + LIMIT_S
    while lab.time_s < end_s:
        lab.advance(lab.time_s + 0.1)
        try:
            if condition():
                return
        except UnreachableError:
            continue
    pytest.fail("the condition never held")


def test_taps_trips_and_restarts_close_the_loop():
    settings = {"T1CTRL/YLTC1.TapPos": 14, "T1CTRL/ATCC1.Auto": False, "T2CTRL/ATCC1.Auto": False}
    with LiveStation(Document.parse(example("parallel")), settings) as lab:
        plant = lab.plant
        assert plant.network.taps == {"T1": 14, "T2": 10}

        def measures_the_bus():
            return lab.read("T2MEAS/LVMMXU1.PPV.phsAB") == pytest.approx(plant.bus_v("B1"), rel=1e-3)

        lab.write("T1CTRL/YLTC1.OpTmms", 200)
        lab.operate("T1CTRL/YLTC1.TapChg", "lower")
        until(lab, lambda: plant.network.taps["T1"] == 13)
        plant.set_load("L1", 10e6 + 2e6j)
        until(lab, measures_the_bus)
        with pytest.raises(Refused):
            lab.operate("T1CTRL/LVCSWI1.Pos", True)
        with pytest.raises(InputError):
            lab.write("T1CTRL/YLTC1.OpTmms", 0)

        lab.kill("T1")
        with pytest.raises(UnreachableError):
            lab.read("T1CTRL/YLTC1.TapPos")
        lab.restart("T1")
        until(lab, lambda: lab.read("T1CTRL/YLTC1.TapPos") == 13 and lab.read("T1PROT/LSVS1.St"))

        plant.apply_fault("T1.HV", "AN", share=0.5)
        until(lab, lambda: lab.read("T1CTRL/LVXCBR1.Pos") == Position.OPEN)
        until(lab, lambda: not plant.network.closed["T1.HV"] and measures_the_bus())
        until(lab, lambda: any(each.ref.endswith("Tr.general") for each in lab.events))
        trips = {each.ref for each in lab.events if each.ref.endswith("Tr.general") and each.value}
        assert trips == {"T1PROT/PTRC1.Tr.general"}
        assert plant.bus_v("B1") > 19e3
        processes = [psutil.Process(each.process.pid) for each in lab.children.values()]
    assert not any(each.is_running() for each in processes)


def test_the_plant_alone_catches_up_after_a_stall_and_stops_on_sigterm(tmp_path):
    scd, interface = tmp_path / "station.scd", f"loopback:{secrets.token_hex(4)}"
    scd.write_bytes(example("split-bus"))
    stream = Document.load(scd).model("T3_LV").devices[0].streams[0]
    counts = []

    def receive(wanted):
        deadline_s = time.monotonic() + 3 * LIMIT_S
        while len(counts) < wanted:
            assert process.poll() is None
            assert time.monotonic() < deadline_s
            select.select([link], [], [], 1)
            counts.extend(sv.parse(frame).samples[0].count for frame in link.receive())

    with open_link(interface, accept=[Accept(SV, stream.address.mac, stream.address.appid)]) as link:
        process = subprocess.Popen([sys.executable, "-m", "ied", "plant", scd, "--interface", interface])
        try:
            receive(100)
            process.send_signal(signal.SIGSTOP)
            example("split-bus")  # some work, for as long as the stall lasts
            process.send_signal(signal.SIGCONT)
            receive(len(counts) + 4500)
            process.terminate()
            assert process.wait(LIMIT_S) == 0
        finally:
            process.kill()
            process.wait()
    assert counts == [(counts[0] + number) % 4000 for number in range(len(counts))]


def test_the_command_runs_the_bus_controllers_and_forces_a_switch(tmp_path):
    (tmp_path / "short.toml").write_text("""
        version = 1
        duration = 3
        step = [{at = 0.5, open = "T2.LV", force = true}]
        expect = [{switch = "T2.LV", equals = "open"}, {trips = []}]
    """)
    command = [sys.executable, "-m", "ied", "lab", EXAMPLES / "parallel.toml", "--scenario", "short.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=5 * LIMIT_S)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "BC1: MMS on" in done.stdout and "BC2: MMS on" in done.stdout


def test_the_lab_answers_probes_and_keeps_a_trip_from_before_time_zero(tmp_path):
    station = tmp_path / "station.toml"
    station.write_text(f"{described()}\n{EARLY_TRIP}")
    command = [sys.executable, "-m", "ied", "lab", station, "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(next(line for line in process.stderr if line.startswith("HTTP on")).rpartition(":")[2])
            assert get(port, "/readyz") == (503, "the lab is starting or stopping\n")
            assert get(port, "/healthz") == (200, "ok\n")
            wait_until(lambda: get(port, "/readyz")[0] == 200, "the lab to be ready", 5 * LIMIT_S)
            assert metric(port, "ied_lab_ready") == metric(port, "ied_lab_ied_up", ied="T1") == 1
            wait_until(lambda: metric(port, "ied_lab_switch_closed", switch="T1.LV") == 0, "the breaker to open")
            wait_until(lambda: metric(port, "ied_lab_trips_total", transformer="T1") == 1, "the trip to be counted")
            process.terminate()
            assert process.wait(LIMIT_S) == 0
        finally:
            process.kill()
