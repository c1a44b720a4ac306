"""SIGHUP to a running `ied run`."""

import os
import pty
import re
import signal
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest

from tests.support import ROOT, wait_until
from tests.system.harness import IED, load

pytestmark = [pytest.mark.slow, pytest.mark.timed]


def catches_hang_up(process):
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    return int(caught, 16) & 1


def test_sighup_loads_an_edit_and_refuses_a_bad_one(loopback_bench, example_scd, tmp_path):
    scd = tmp_path / "edited.scd"
    scd.write_bytes(good := Path(example_scd).read_bytes())
    subscriber = loopback_bench.subscriber()
    running = loopback_bench.run(scd, "--http", "0")
    wait_until(lambda: catches_hang_up(running.process), "the handler")
    running.process.send_signal(signal.SIGHUP)
    running.wait_for_log("unchanged")
    client = running.connect()
    loopback_bench.source().hold(load())

    scd.write_bytes(good[:5000])
    running.process.send_signal(signal.SIGHUP)
    assert "edited.scd" in running.wait_for_log("not reloaded")
    client.wait_for("T1PROT/LSVS1.St.stVal[ST]")

    before, name, after = good.partition(b'<DOI name="MaxOpTmms"')
    scd.write_bytes(before + name + after.replace(b"5000", b"900", 1))
    asked_s = time.time()
    running.process.send_signal(signal.SIGHUP)
    running.wait_for_log("has reloaded")
    client = running.connect()
    assert client.read("T1CTRL/HVCSWI1.Pos.operTimeout[CF]") == 900
    client.wait_for("T1PROT/LSVS1.St.stVal[ST]")
    with urllib.request.urlopen(f"http://{running.wait_for_log('HTTP on').split()[-1]}/readyz") as answer:
        assert answer.status == 200
    for block in "gcbTrip", "gcbStatus":
        numbers = [each.st_num for each in subscriber.heard(block)]
        assert numbers == sorted(numbers)
        assert subscriber.heard(block)[-1].arrived_s > asked_s
    assert not subscriber.trips()


def test_it_stops_in_order_when_its_terminal_closes(loopback_bench, example_scd):
    terminal, its_end = pty.openpty()
    command = [*IED, "run", example_scd, "--interface", loopback_bench.link.interface, "--mms", "0"]
    with subprocess.Popen(
        ["setsid", "--ctty", *command], stdin=its_end, stdout=its_end, stderr=its_end, cwd=ROOT
    ) as ied:
        os.close(its_end)
        try:
            said = b""
            while b"is ready" not in said:
                said += os.read(terminal, 4096)
            os.close(terminal)
            assert ied.wait(30) == 0
        finally:
            ied.kill()
