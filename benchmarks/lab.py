"""What the lab costs, live and on the virtual clock."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import rig, tables
from ied.lab.live import LiveStation
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd

EXAMPLES = Path(__file__).parent.parent / "examples"
SETTLE_S = 3
MEASURE_S = 10


def measure_live(example, title, duration_s):
    def pass_time(duration_s):
        end_s = lab.time_s + duration_s
        while lab.time_s < end_s:
            lab.advance(lab.time_s + 0.2)

    def totals():
        return time.monotonic(), rig.processor_s(processes), sum(lab.read(each) for each in counters)

    document = Document.parse(write_scd(load_station(EXAMPLES / f"{example}.toml")))
    started_s = time.monotonic()
    with LiveStation(document) as lab:
        start_s = time.monotonic() - started_s
        processes = rig.family(psutil.Process())
        counters = [
            name for ied in lab.children for name in lab.plant.models[ied].objects if name.endswith(".LosSmpCnt")
        ]
        pass_time(SETTLE_S)
        before = totals()
        pass_time(duration_s)
        elapsed_s, used_s, lost = (end - start for start, end in zip(before, totals(), strict=True))
        figures = f"{used_s / elapsed_s:.2f}", f"{rig.memory_mb(processes) / 1e3:.1f}", f"{start_s:.0f}", lost
        tables.row(f"{title}: {len(lab.children)} IEDs and the plant", *figures)


def measure_day():
    command = [sys.executable, "-m", "ied", "lab", EXAMPLES / "split-bus.toml", "--virtual", "--json"]
    with tempfile.TemporaryDirectory() as directory:
        command += ["--scenario", EXAMPLES / "scenarios/day.toml", "--plot", Path(directory, "day.html")]
        started_s = time.monotonic()
        assert json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["time_s"] == 24 * 3600
    tables.under("A virtual day of three transformers", time.monotonic() - started_s, 60, "s", 0)


def measure(scale):
    tables.head("Live lab", "Cores", "Memory, GB", "Start, s", "Samples lost")
    measure_live("split-bus", "Three transformers", MEASURE_S * scale)
    measure_live("seven-transformers", "Seven on six busbars", MEASURE_S * scale)
    tables.targets()
    measure_day()
