"""How fast a record goes through the default functions."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import rig, tables
from benchmarks.rig import RATE_HZ
from ied import replay
from ied.scl.reader.document import Document
from ied.services import comtrade
from tests.system.harness import load

RECORD_S = 60
REPEATS = 11
MAPS = ["HV.I=1,2,3", "HV.V=4,5,6", "LV.I=7,8,9", "LV.V=10,11,12"]


def write_record(path, seconds):
    """Half load with noise: the currents and voltages of both windings, as 16-bit COMTRADE."""
    second = np.hstack([values[:, [0, 1, 2, 4, 5, 6]] for values in load(rate_hz=RATE_HZ).values()])
    gains = np.abs(second).max(axis=0) / 30_000
    rows = np.zeros(seconds * RATE_HZ, [("number", "<u4"), ("stamp", "<u4"), ("counts", "<i2", 12)])
    rows["number"] = np.arange(len(rows)) + 1
    rows["counts"] = np.tile(second / gains, (seconds, 1)) + np.random.default_rng(0).normal(0, 30, (len(rows), 12))
    rows.tofile(path.with_suffix(".dat"))
    channels = [f"{n + 1},C{n + 1},,,{'AV'[n // 3 % 2]},{gain},0,0,-32767,32767,1,1,P" for n, gain in enumerate(gains)]
    stamp = "01/01/2025,00:00:00.000000"
    lines = ["bench,1,1999", "12,12A,0D", *channels, "50", "1", f"{RATE_HZ},{len(rows)}", stamp, stamp, "BINARY", "1"]
    path.write_text("\n".join(lines) + "\n")


def least_s(work):
    def cost_s():
        used_s = time.process_time()
        work()
        return time.process_time() - used_s

    return min(cost_s() for _ in range(REPEATS))


def playing_s(scd, seconds):
    write_record(record := scd.with_name("record.cfg"), seconds)
    document = Document.load(scd)
    assert replay(document, record, "T1", maps=MAPS).trip_s is None  # also loads the kernels
    return least_s(lambda: replay(document, record, "T1", maps=MAPS)) - least_s(lambda: comtrade.read(record))


def measure(_scale):
    with tempfile.TemporaryDirectory(prefix="ied-bench-") as name:
        scd = rig.example(Path(name))
        speed = RECORD_S / (playing_s(scd, RECORD_S + 1) - playing_s(scd, 1))
    tables.targets()
    tables.target(f"Replay of a {RECORD_S} s record", f"{speed:.0f} times real time", "200 times", speed >= 200)
