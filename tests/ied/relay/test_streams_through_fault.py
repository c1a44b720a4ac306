"""Each fault of a stream, during a simulated through fault that saturates the CTs: no trip, an alarm, and recovery.

`python -m tests.ied.relay.test_streams_through_fault 200` tries more cases.
"""

import logging
import sys
from dataclasses import replace
from functools import cache
from itertools import chain
from random import Random

import numpy as np
import pytest

from ied.models.simulation.transient.cases import draw, simulate
from tests.support.transformers import transformer
from tests.support.wired_relay import TRIP, WiredRelay, arriving

RATE = 4000
TRANSFORMER = transformer("YNd11", (110, 300), (20, 1200))
SETTLED_S, END_S = 0.105, 0.35
SATURATING = 0
"""The seed of a case in which the CTs at both ends lose 10 per unit."""


def one_lost(unit, start_s, end_s):
    return unit(0, start_s) + unit(start_s + 1 / RATE, END_S)


def every_other_lost(unit, start_s, end_s):
    return unit(0, start_s) + unit(start_s, end_s)[::2] + unit(end_s, END_S)


def many_lost(unit, start_s, end_s):
    return unit(0, start_s) + unit(end_s, END_S)


def doubled(unit, start_s, end_s):
    return unit(0, END_S) + arriving(unit(start_s, end_s), lambda time_s: time_s + 0.002)


def reordered(unit, start_s, end_s):
    chance = Random(start_s)
    shuffled = arriving(unit(start_s, end_s), lambda time_s: time_s + chance.uniform(0, 0.0008))
    return unit(0, start_s) + shuffled + unit(end_s, END_S)


def late(unit, start_s, end_s):
    return arriving(unit(0, END_S), lambda time_s: max(time_s, end_s + 0.03) if time_s >= start_s else time_s)


def restarted(unit, start_s, end_s):
    """It counts from zero, with no clock, until it has found one."""
    back_s = (start_s + end_s) / 2
    return unit(0, start_s) + unit(back_s, end_s, synch=0, count_offset=-round(back_s * RATE)) + unit(end_s, END_S)


def clock_lost(unit, start_s, end_s):
    """Its count goes on, but its samples have drifted by 2 ms."""
    drifted = unit(start_s, end_s, synch=0, signal=lambda times_s: unit.signal(times_s - 0.002))
    return unit(0, start_s) + drifted + unit(end_s, END_S)


def two_publishers(unit, start_s, end_s):
    """The other is on a dead bay, and its frames come first."""
    return unit(start_s, end_s, signal=lambda times_s: 0 * unit.signal(times_s)) + unit(0, END_S)


SIGNS = {
    one_lost: "LosSmpCnt",
    every_other_lost: "LosSmpCnt",
    many_lost: "Health",
    doubled: None,
    reordered: "LosSmpCnt",
    late: "Health",
    restarted: "Health",
    clock_lost: "SynAlm",
    two_publishers: "QuAlm",
}
"""What changes in the stream's LSVS. Twins are normal on a redundant network."""


@cache
def through_fault(seed):
    case = replace(draw("through-fault", TRANSFORMER, Random(seed)), duration_s=END_S)
    return case.inception_s, simulate(case, RATE)


def disturbed(seed, fault):
    """The fault begins shortly before or after the short circuit. Returns the relay and the number of its stream."""
    (inception_s, samples), chance = through_fault(seed), Random(f"{seed} {fault.__name__}")
    wired, number = WiredRelay(), chance.randrange(2)
    units = [
        replace(unit, signal=lambda times_s, rows=rows: rows[np.rint(times_s * RATE).astype(int)])
        for unit, rows in zip(wired.units(), samples, strict=True)
    ]
    start_s = round(inception_s + chance.uniform(-0.01, 0.04), 3)
    frames = [unit(0, END_S) for unit in units]
    frames[number] = fault(units[number], start_s, start_s + chance.choice([0.004, 0.02, 0.06]))
    wired.play(each for each in chain(*frames) if each[0] < SETTLED_S)
    wired.events.clear()
    wired.play(each for each in chain(*frames) if each[0] >= SETTLED_S)
    return wired, number + 1


@pytest.mark.parametrize("fault", SIGNS)
def test_a_fault_of_a_stream_during_a_through_fault(fault):
    wired, number = disturbed(SATURATING, fault)
    changed = {each.reference.split(".")[1] for each in wired.events if f"LSVS{number}" in each.reference}
    assert SIGNS[fault] in changed if SIGNS[fault] else not changed
    wired.assert_protects(wired.units(), END_S, quiet_s=0.45)


def main(count, names):
    for fault in (each for each in SIGNS if each.__name__ in names or not names):
        tripped = [seed for seed in range(count) if disturbed(seed, fault)[0].times_s(TRIP)]
        print(f"{fault.__name__}: {len(tripped)} of {count} trip {tripped[:15]}", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]), sys.argv[2:])
