"""What the lab costs, live and on the virtual clock. Each figure is a row of the table in docs/performance.md."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

EXAMPLES = Path(__file__).parent.parent / "examples"
SETTLE_S, MEASURE_S = 3, 20


def row(what, measured, target=""):
    print(f"| {what} | {measured} | {target}{' ' * bool(target)}|", flush=True)


def measure_live(example, what):
    """Imports late: libraries shared with this process would lower the PSS in the other benchmarks."""
    from ied.lab.live import LiveStation
    from scl.document import Document
    from scl.station import load_station
    from scl.writer import write_scd

    def pass_time(duration_s):
        end_s = lab.time_s + duration_s
        while lab.time_s < end_s:
            lab.advance(lab.time_s + 0.2)

    def totals():
        lost = sum(lab.read(each) for each in counters)
        return time.monotonic(), sum(sum(each.cpu_times()[:2]) for each in processes), lost

    document = Document.parse(write_scd(load_station(EXAMPLES / f"{example}.toml")))
    started_s = time.monotonic()
    with LiveStation(document) as lab:
        row(f"{what}: start", f"{time.monotonic() - started_s:.0f} s")
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        counters = [
            name for ied in lab.children for name in lab.plant.models[ied].objects if name.endswith(".LosSmpCnt")
        ]
        pass_time(SETTLE_S)
        before = totals()
        pass_time(MEASURE_S)
        elapsed_s, used_s, lost = (end - start for start, end in zip(before, totals(), strict=True))
        row(f"{what}: processor, {len(lab.children)} IEDs and the plant", f"{used_s / elapsed_s:.2f} cores")
        row(f"{what}: samples lost in {MEASURE_S} s", lost, "0")
        row(f"{what}: memory (PSS)", f"{sum(each.memory_full_info().pss for each in processes) / 1e6:.0f} MB")


def measure_three():
    measure_live("split-bus", "Three transformers live")


def measure_seven():
    measure_live("seven-transformers", "Seven transformers on six busbars live")


def measure_day():
    def children_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "ied", "lab", EXAMPLES / "split-bus.toml", "--virtual", "--json"]
    with tempfile.TemporaryDirectory() as directory:
        command += ["--scenario", EXAMPLES / "scenarios/day.toml", "--plot", Path(directory, "day.html")]
        started_s, used_s = time.monotonic(), children_s()
        assert json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["time_s"] == 24 * 3600
    measured = f"{time.monotonic() - started_s:.0f} s, with {children_s() - used_s:.0f} s of processor time"
    row("A virtual day of three transformers", measured, "under 60 s")
