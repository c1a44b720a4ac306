"""`--method` and `--shadow` on a live stream."""

import os

import comtrade
import pytest

from tests.support import ROOT, wait_until
from tests.support.broker import Mosquitto
from tests.system.harness import HV, load

pytestmark = pytest.mark.slow

MINE = ROOT / "examples/my_method.py"


def test_a_users_method_trips_and_its_shadows_are_served_reported_and_recorded(loopback_bench, example_scd, tmp_path):
    bench, broken = loopback_bench, tmp_path / "broken.py"
    broken.write_text("def step(state, sample):\n    if sample.started:\n        raise ValueError\n    return False\n")
    broker = bench.keep(Mosquitto(tmp_path))
    watcher, subscriber, source = broker.watch(), bench.subscriber(), bench.source()
    running = bench.run(
        example_scd,
        *("--method", MINE, "--mqtt", broker.url, "--state", tmp_path / "state"),
        env={**os.environ, "IED_SHADOW": f"gap; {broken}; wavelet-ratio"},
    )
    client = running.connect()
    running.wait_for_log("gap runs in shadow as T1PROT/Sh1PDIF1")
    running.wait_for_log("the shadow wavelet-ratio does not run: it works offline only")
    assert client.read("T1PROT/Sh1PDIF1.NamPlt.d[DC]") == "gap"
    source.hold(load())
    client.wait_for("T1PROT/MthPDIF1.Blk.stVal[ST]", False)
    client.subscribe("T1PROT/LLN0$BR$brcbMethods01")
    watcher.wait_for("ied/T1/data/T1PROT/Sh1PDIF1/Op", value=False, quality="good")
    assert not subscriber.trips()

    source.hold(load() | {HV: load(3)[HV]})
    wait_until(subscriber.trips, "the trip")
    client.wait_for("T1PROT/MthPDIF1.Op.general[ST]")
    client.wait_for("T1PROT/Sh1PDIF1.Op.general[ST]")
    wait_until(lambda: any(each.members[0].value for each in client.reported(2)), "a report of MthPDIF1.Op")
    watcher.wait_for("ied/T1/data/T1PROT/Sh1PDIF1/Op", value=True)
    running.wait_for_log("T1PROT/Sh2PDIF1: stopped by an internal error")
    client.wait_for("T1PROT/RDRE1.RcdMade.stVal[ST]")
    record = comtrade.load(str(next(bench.directory.rglob("COMTRADE/*.cfg"))))
    levels = dict(zip(record.status_channel_ids, map(max, record.status), strict=True))
    assert [levels[f"T1PROT/{node}PDIF1.Op.general"] for node in ("Mth", "Sh1", "Sh2")] == [1, 1, 0]
    assert running.stop() == 0
