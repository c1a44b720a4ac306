"""Measure what each differential method costs for a sample. docs/guides/research-methods.md explains the figures."""

import argparse
import logging
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from ied.methods import METHODS
from ied.methods.building import Chosen, build
from ied.models.simulation.transient.cases import cases, draw, simulate
from ied.relay.driver import Driver
from ied.research.scoring.sampling import play_until
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

RATE_HZ = 4800
REPEATS = 5
KINDS = ("inrush", "turn-to-turn", "through-fault")


def costs_us(document, chosen, records):
    """The mean for a sample, by processor time; and the slowest sample, each at the least of its repeats."""
    driver = Driver(build(document, "T1", chosen, direct=True).relay)
    driver.start()
    loop = driver.relay.fast
    at_start = loop.checkpoint()
    no_slots = np.zeros(0, np.int64)
    means_s = []
    steps_ns = []
    for _ in range(REPEATS):
        used_s = 0.0
        steps = []
        for rows in records:
            loop.restore(at_start)
            started_s = time.thread_time()
            loop.call(play_until, rows, no_slots, no_slots, no_slots)
            used_s += time.thread_time() - started_s
            loop.restore(at_start)
            for row in rows[:, None]:
                started_ns = time.perf_counter_ns()
                loop.call(play_until, row, no_slots, no_slots, no_slots)
                steps.append(time.perf_counter_ns() - started_ns)
        means_s.append(used_s / len(steps))
        steps_ns.append(steps)
    return 1e6 * min(means_s), np.min(steps_ns, axis=0).max() / 1e3


def start_up_ms():
    """All that a start with no method chosen does for the methods is to import their table."""
    script = (
        "import time, ied.relay.loading; began_s = time.process_time(); import ied.methods.building;"
        "print(time.process_time() - began_s)"
    )
    return 1e3 * min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(3))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="METHOD", help="a name or a .py file; all if none")
    parser.add_argument("--shadow", action="store_true", help="run each beside the default, not in its place")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    case = next(each for each in cases(24, 1, ["inrush"]) if len(each.transformer.windings) == 2)
    document = Document.parse(write_scd(parse_station(case.station)))
    drawn = [draw(kind, case.transformer, Random(kind)) for kind in KINDS]
    records = {}

    def measure(chosen):
        rate_hz = chosen.rate_hz
        if rate_hz not in records:
            played = (simulate(each, rate_hz).transpose(1, 0, 2) for each in drawn)
            records[rate_hz] = [np.ascontiguousarray(each).reshape(len(each), -1) for each in played]
        return costs_us(document, chosen, records[rate_hz])

    print(f"{'Method':30}{'Hz':>7}{'us a sample':>13}{'x default':>11}{'% of a core':>13}{'Slowest us':>12}")
    default_us = None
    for name in ["", *(arguments.names or METHODS)]:
        chosen = Chosen.named(name) if name else Chosen()
        rate_hz = chosen.rate_hz or RATE_HZ
        if name and arguments.shadow:
            chosen = Chosen(None, {1: chosen.method})
        mean_us, slowest_us = measure(replace(chosen, rate_hz=rate_hz))
        default_us = default_us or mean_us
        figures = f"{mean_us:13.2f}{mean_us / default_us:11.2f}{mean_us * rate_hz / 1e4:13.2f}{slowest_us:12.1f}"
        print(f"{name or '(none chosen)':30}{rate_hz:7}{figures}", flush=True)
    print(f"Start-up with no method chosen: {start_up_ms():.1f} ms more, to import the table")


if __name__ == "__main__":
    main()
