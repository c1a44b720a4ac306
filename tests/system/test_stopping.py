import os
import signal

import psutil
import pytest

from tests.support import has_ended, wait_until
from tests.system.harness import load

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda number: number.name)
def test_a_signal_stops_the_ied_and_its_child(loopback_bench, example_scd, number):
    running = loopback_bench.run(example_scd)
    client = running.connect()
    loopback_bench.source().hold(load())
    client.wait_for("T1PROT/LSVS1.St.stVal[ST]")
    (child,) = psutil.Process(running.process.pid).children(recursive=True)
    running.process.send_signal(number)
    wait_until(lambda: not child.is_running(), "the child to end")
    wait_until(lambda: running.process.send_signal(number) or running.process.poll() is not None, "repeated signals")
    assert running.process.returncode == 0
    wait_until(lambda: not client.mms.is_connected, "the association to end")


def test_sigterm_does_not_wait_for_the_first_compilation(loopback_bench, example_scd, tmp_path):
    running = loopback_bench.run(example_scd, env={**os.environ, "IED_CACHE_DIR": str(tmp_path / "cache")})
    running.wait_for_log("compiling")
    children = psutil.Process(running.process.pid).children(recursive=True)
    assert running.stop() == 0
    assert "is ready" not in running.log
    assert all(map(has_ended, children))
