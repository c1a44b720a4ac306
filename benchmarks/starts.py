"""From launching `ied run` until MMS answers."""

import os
import time

from benchmarks import rig, tables
from tests.support import SHARED, wait_until

LARGEST = SHARED / "data/scl/rte_undefined_type.scd"
LARGEST_IED = "LD_All"


def start(bench, title, limit_s, scd, *flags, env=None):
    started_s = time.monotonic()
    running = bench.run(scd, *flags, env=env)
    running.connect()
    tables.under(title, time.monotonic() - started_s, limit_s, "s")
    return running


def measure_largest(bench):
    running = start(bench, "Start of the largest vendor IED (69,000 attributes)", 10, LARGEST, "--ied", LARGEST_IED)
    running.wait_for_log("is ready")  # until then, the end of the child fails the start
    _, child = rig.family(running.process)
    child.kill()
    killed_s = time.monotonic()
    wait_until(lambda: not child.is_running())
    running.connect()
    tables.under("The same, after its MMS child is killed", time.monotonic() - killed_s, 5, "s")


def measure(_scale):
    tables.targets()
    with rig.wired() as bench:
        scd = rig.example(bench.directory)
        cold = {**os.environ, "IED_CACHE_DIR": str(bench.directory / "cache")}
        start(bench, "First start", 90, scd, env=cold).stop()
        start(bench, "Warm start", 5, scd, env=cold).stop()
        start(bench, "Warm start, every function", 5, rig.example(bench.directory, every_function=True)).stop()
        if LARGEST.exists():
            measure_largest(bench)
        else:
            print(f"{LARGEST.name} is missing: the largest IED is not measured")
