"""Many steady states in one record, for a bench: each is played for a while, with the state of rest between."""

import math
from typing import NamedTuple

import numpy as np

from tests.support.bench_relay import RATED_VA
from tests.support.waveforms import POSITIVE, steady

NOTHING = 0 * POSITIVE


class State(NamedTuple):
    """Phasors in per unit, of the first winding and then of the second."""

    i: object = NOTHING
    v: object = POSITIVE
    i_n: complex = 0
    v_n: complex = 0
    i2: object = NOTHING
    v2: object = POSITIVE


REST = State()


def samples(bench, states):
    """The primary samples of a sequence. `states` are pairs of a state and its duration."""
    counts = [round(duration_s * bench.rate) for _, duration_s in states]
    times = np.arange(sum(counts)) / bench.rate
    rows = []
    for (each, _), part in zip(states, np.split(times, np.cumsum(counts)[:-1]), strict=True):
        rows.append(steady(part, [*each.i, each.i_n, *each.v, each.v_n, *each.i2, 0, *each.v2, 0], bench.hz))
    volts = np.array(bench.rated_v[:2])[:, None] / math.sqrt(3)
    bases = np.repeat(np.hstack([RATED_VA / 3 / volts, volts]), 4, axis=1)
    return np.hstack(rows).reshape(2, 8, -1).transpose(0, 2, 1) * bases[:, None, :]


def play(bench, record, settings):
    player = bench.player(settings)
    player.play_samples(record)
    return player.finish()


class Shots:
    def __init__(self, bench, states, settings, duration_s=0.15, rest=REST, rest_s=0.35):
        self._starts = [rest_s + (rest_s + duration_s) * index for index in range(len(states))]
        self._span_s = duration_s + rest_s
        sequence = [(rest, rest_s), *(pair for each in states for pair in ((each, duration_s), (rest, rest_s)))]
        self._events = play(bench, samples(bench, sequence), settings).events

    def times(self, name):
        """For each shot, when a status rose, or None."""
        rises = [each.time_s for each in self._events if each.ref == f"T1PROT/{name}" and each.value]
        assert not rises or rises[0] >= self._starts[0]
        return [next((t - start for t in rises if 0 <= t - start < self._span_s), None) for start in self._starts]

    def rose(self, name):
        return [time_s is not None for time_s in self.times(name)]
