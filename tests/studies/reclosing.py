"""A transformer that is switched off after a fault, and energised again while its CTs may still hold flux.

python -m tests.studies.reclosing CASES SEED
"""

import logging
import random
import sys
from collections import Counter
from functools import cache

import numpy as np

from ied.lab.plant import StationPlant
from ied.models.protection.differential.subcycle.evidence import Evidence
from tests.support import ROOT
from tests.support.bench_relay import player_of
from tests.support.wired_relay import document

STATION = (ROOT / "examples/split-bus.toml").read_text()
RATE_HZ = 4000
OUTSIDE = [("B1", phases) for phases in ("ABC", "AB", "BC", "CAN")]
INSIDE = [("T1.HV", "AN"), ("T1.HV", "BC"), ("T1.HV", "CAN"), ("T1.LV", "ABC"), ("T1.LV", "AB")]


@cache
def _plant():
    return StationPlant(document(STATION))


def waveforms(seed, is_faulty=False):
    """T1's samples, and when it is energised again: onto a terminal fault if `is_faulty`."""
    chance, plant, parts = random.Random(seed), _plant(), []

    def wait(least_s, most_s):
        first, count = sum(map(len, parts)), round(chance.uniform(least_s, most_s) * RATE_HZ)
        parts.append(plant.relay_samples("T1", np.arange(first, first + count) / RATE_HZ))
        plant.advance((first + count) / RATE_HZ)

    def switch(closed, *windings):
        for winding in windings:
            plant.network.set_switch(f"T1.{winding}", closed)

    plant.advance(0.0)
    switch(True, "HV", "LV")
    plant.settle()
    wait(0.2, 0.22)
    place, phases = chance.choice(OUTSIDE + INSIDE)
    plant.apply_fault(place, phases, chance.choice((0.0, 0.0, 1.0)))
    wait(0.08, 0.2)
    if place == "B1" and chance.random() < 0.5:
        plant.clear_fault(place)
        wait(0.1, 0.3)
        switch(False, "LV")
        wait(0.05, 0.2)
    switch(False, "HV", "LV")
    wait(0.1, 0.15)
    plant.clear_fault(place)
    wait(0.1, 0.5)
    if is_faulty:
        place, phases = chance.choice(INSIDE)
        plant.apply_fault(place, phases)
    closed_s = plant.time_s
    switch(True, "HV")
    wait(0.2, 0.2)
    plant.clear_fault(place)
    return np.vstack(parts).reshape(-1, 2, 8).transpose(1, 0, 2), closed_s


def outcome(samples, closed_s):
    """How long after energising the relay trips, and on what evidence; None if it holds."""
    player = player_of(STATION, 50)
    player.play_samples(samples)
    events = [each for each in player.finish().events if each.time_s >= closed_s and each.value]
    evidence = next((Evidence(each.value).name for each in events if ".SubCycOp." in each.ref), "PHASORS")
    return next(((each.time_s - closed_s, evidence) for each in events if each.ref.endswith("PTRC1.Tr.general")), None)


def main(count, first):
    logging.disable()
    seeds = range(first, first + count)
    false = {seed: trip for seed in seeds if (trip := outcome(*waveforms(seed)))}
    print(f"{len(false)} false trips in {count}: {false}", flush=True)
    trips = [outcome(*waveforms(seed, True)) for seed in seeds[: count // 4]]
    times_ms = [1e3 * trip[0] for trip in trips if trip]
    print(f"{len(times_ms)} of {len(trips)} faults trip")
    print(f"median {np.median(times_ms):.1f} ms, worst {max(times_ms):.1f} ms")
    print(Counter(trip[1] for trip in trips if trip))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
