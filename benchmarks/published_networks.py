"""The wavelet and neural-network methods on their own test systems, trained and split as they were published.

Prints the tables of docs/reference/research/wavelets-and-networks.md. Training cases are never scored.
"""

import argparse
import logging
from dataclasses import replace
from random import Random
from statistics import median

import numpy as np

from ied.models.methods.learned.classifier import CONVENTIONAL, START
from ied.models.methods.learned.recipes import RECIPES
from ied.models.simulation.transient import thesis
from ied.research.training.examples import Example, Judge
from ied.research.training.fitting import Patterns
from ied.research.training.sources import traced

MISS_S = 0.1
STOPPING_ONE_IN = 5


def examples(set_name: str, seed: int, units=None) -> list[Example]:
    rate = thesis.PUBLISHED_RATE_HZ
    return [
        traced(each.station, each.kind, each.must_trip, each.inception_s, thesis.simulate(each, rate, units), rate)
        for each in thesis.cases(set_name, seed)
    ]


def splits(training, test_1, test_2, seed):
    """By method: the training cases, and the sets to score."""
    rng = Random(seed)
    mixed = rng.sample(rng.sample(training + test_1, 150) + rng.sample(test_2, 50), 200)
    second = rng.sample(test_2, len(test_2))
    both = {"System 1": test_1, "System 2": test_2}
    return {
        "neural-samples": (training, both),
        "wavelet-ratio": ([], {"both": training + test_1 + test_2}),
        "wavelet-energy": (training, both),
        "wavelet-two-layer": (mixed[:160], {"both": mixed[160:]}),
        "neural-band": (second[:80], {"System 2": second[80:]}),
        "neural-modal": (second[:80], {"System 2": second[80:]}),
    }


def alone(example: Example) -> Example:
    """As published: the method's own pick-up starts it, and nothing stands behind it."""
    trace = example.trace.copy()
    trace[:, START] = 1
    trace[:, CONVENTIONAL] = 0
    return replace(example, trace=trace)


def tally(cases: list[Example], trips: list[float | None]) -> tuple[int, int, list[float]]:
    """False trips, misses, and the times of correct trips in ms."""
    false = 0
    missed = 0
    times = []
    for case, trip_s in zip(cases, trips, strict=True):
        if trip_s is not None and (not case.must_trip or trip_s < case.inception_s):
            false += 1
        elif case.must_trip and (trip_s is None or trip_s - case.inception_s > MISS_S):
            missed += 1
        elif case.must_trip:
            times.append(1000 * (trip_s - case.inception_s))
    return false, missed, times


def row(title: str, cases: list[Example], runs: list[list[float | None]]) -> str:
    """Of the median run, with the range of accuracy over all."""
    tallies = sorted((tally(cases, trips) for trips in runs), key=lambda each: each[0] + each[1])
    right = [100 - 100 * (false + missed) / len(cases) for false, missed, _ in tallies]
    false, missed, times = tallies[len(tallies) // 2]
    spread = f" ({right[-1]:.1f}-{right[0]:.1f})" if len(runs) > 1 else ""
    speed = f"{median(times):.1f} / {np.percentile(times, 95):.1f} / {max(times):.1f}" if times else "-"
    healthy = sum(not case.must_trip for case in cases)
    counts = f"{false} of {healthy} | {missed} of {len(cases) - healthy}"
    return f"| {title} | {right[len(right) // 2]:.1f}{spread} | {counts} | {speed} |"


def conventional_s(example: Example) -> float | None:
    operated = np.flatnonzero(example.trace[:, CONVENTIONAL])
    return operated[0] / example.rate_hz if len(operated) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--starts", type=int, default=5, help="initialisations of each network")
    parser.add_argument("--ideal", action="store_true", help="a converter that neither rounds nor clips")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    units = (thesis.MergingUnit(bits=32, range_a=2000),) * 2 if arguments.ideal else None
    sets = [examples(name, arguments.seed, units) for name in thesis.SETS]
    report(sets, arguments.seed, arguments.starts)


def report(sets: list[list[Example]], seed: int, starts: int) -> None:
    print("| Method, cases, use | Right, % | False trips | Misses | Median / 95 % / worst, ms |\n|---|---|---|---|---|")
    everything = [each for cases in sets for each in cases]
    print(row("classical, both", everything, [list(map(conventional_s, everything))]))
    faults = [each for each in everything if each.must_trip]
    ratio = Judge(RECIPES["wavelet-ratio"])
    judged = [len(ratio.windows(each)) for each in faults]
    unseen = judged.count(0)
    unjudged = judged.count(1)
    print(f"| faults: {unseen} never pick up; wavelet-ratio stops at the first window of {unjudged} | | | | |")
    for name, (training, tests) in splits(*sets, seed).items():
        recipe = RECIPES[name]
        networks = [None]
        if training:
            patterns = Patterns(recipe, seed)
            for number, example in enumerate(training):
                patterns.add(example, number % STOPPING_ONE_IN == 0)
            networks = [patterns.fit(start, "the test systems")[0] for start in range(starts)]
        for title, cases in tests.items():
            uses = {
                f"alone, preset {preset}": preset for preset in sorted({1, 2, recipe.preset}) if preset <= recipe.preset
            }
            for use, preset in {**uses, "in the relay": 0}.items():
                judges = [Judge(recipe, weights=each, preset=preset) for each in networks]
                trips = [[judge.trip_s(case) for judge in judges] for case in (map(alone, cases) if preset else cases)]
                print(row(f"{name}, {title}, {use}", cases, list(map(list, zip(*trips, strict=True)))), flush=True)


if __name__ == "__main__":
    main()
