"""The example clients against `ied run` on Ethernet."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support import ROOT, wait_until
from tests.support.broker import Mosquitto
from tests.system.harness import HV, load

pytestmark = pytest.mark.slow

TRIP = "T1PROT/PTRC1.Tr.general"


def test_each_example_prints_the_trip(bench, example_scd, tmp_path):
    def start(name, *arguments):
        command = [sys.executable, ROOT / "examples" / f"{name}.py", *map(str, arguments)]
        with bench.link.inside(), (tmp_path / name).open("w") as output:
            process = processes.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
        processes.callback(process.kill)

    def printed(name, *words):
        def found():
            text = (tmp_path / name).read_text()
            assert "Traceback" not in text, text
            return any(all(each in line for each in words) for line in text.splitlines())

        wait_until(found, f"{words} from {name}")

    with bench.link.inside():
        broker = bench.keep(Mosquitto(tmp_path))
    running = bench.run(example_scd, "--mqtt", broker.url)
    with ExitStack() as processes:
        start("goose_subscriber", bench.link.network.far)
        start("mqtt_subscriber", "127.0.0.1", broker.port)
        running.connect()
        start("mms_client", "127.0.0.1", running.port)
        source = bench.source()
        source.hold(load())
        printed("goose_subscriber", "gcbTrip", "[False")
        printed("mms_client", f"{TRIP} = False")
        printed("mqtt_subscriber", "ied/T1/status: online")

        source.hold(load() | {HV: load(6)[HV]})
        printed("goose_subscriber", "gcbTrip", "[True")
        printed("mms_client", f"{TRIP} = True")
        printed("mqtt_subscriber", f"{TRIP} = True")
