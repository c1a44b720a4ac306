import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import has_ended, wait_until

pytestmark = pytest.mark.slow

DEMO = [sys.executable, "-m", "ied", "demo"]


def test_the_demo_holds_on_inrush_trips_on_the_fault_and_balances_the_taps(tmp_path):
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    done = subprocess.run(DEMO, capture_output=True, text=True, cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    inrush, fault = done.stdout.split("2. Internal fault")
    assert "Tr.general" not in inrush
    assert re.search(r"by GOOSE in [\d.]+ ms, by report in [\d.]+ ms", fault)
    assert float(re.search(r"A\.phsA = (\d+) A", fault)[1]) == pytest.approx(0.8 * 40e6 / 3**0.5 / 110e3, rel=0.01)
    rows = re.findall(r"^ *[\d.]+ +(\d+) +(\d+) +([\d.]+) +(-?\d+) *$", fault.split("3. Parallel control")[1], re.M)
    first, *_, last = ([float(cell) for cell in row] for row in rows)
    assert first[0] - first[1] == 4
    assert first[3] == pytest.approx(4 * 0.0125 / (2 * 0.12) * 40e6 / 3**0.5 / 20e3, rel=0.1)
    assert abs(last[0] - last[1]) <= 1 and last[2] == pytest.approx(20, rel=0.0125)
    assert not list(tmp_path.glob("ied-demo-*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_ied_ends_with_the_demo(number, tmp_path):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": {**os.environ, "TMPDIR": str(tmp_path)}}
    with subprocess.Popen(
        DEMO, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    ) as demo:
        assert any("1. Inrush" in line for line in demo.stdout)
        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(number)
        assert "Traceback" not in demo.stdout.read()
    assert children and demo.returncode != 0
    wait_until(lambda: all(map(has_ended, children)), "the IED to end")
