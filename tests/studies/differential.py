"""Seeded random cases for the differential. `python -m tests.studies.differential 500` prints the figures."""

import logging
import math
import sys

import numpy as np

from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, magnetising, steady, through, windings

GROUPS = ("YNd11", "YNd1", "Dyn5", "Dyn11", "YNyn0", "YNyn6")


class Case:
    """A loaded transformer, with a ratio error of up to 10 % and a frequency up to 2 Hz off."""

    def __init__(self, seed, duration_s=0.8):
        self.random = random = np.random.default_rng(seed)
        group, nominal_hz = str(random.choice(GROUPS)), int(random.choice([50, 60]))
        self.bench, self.wirings = PerUnitRelay(group, hz=nominal_hz), windings(group)
        self.hz = nominal_hz + random.uniform(-2, 2) * random.integers(2)
        self.times, self.step_rad = self.bench.times(duration_s), 2 * math.pi * self.hz / self.bench.rate
        self.event_s, self.error = random.uniform(0.2, 0.22), random.uniform(0.9, 1.1)
        self.currents = np.zeros((2, 3, self.times.size))
        self.load = steady(self.times, self.turned(POSITIVE) * random.uniform(0, 1.2) * random.integers(2), self.hz)
        self.fault_s, self.settings = None, {}

    def turned(self, phasors):
        return phasors * np.exp(2j * np.pi * self.random.random())

    def fault(self, size_pu, start_s, clear_s=math.inf, shape=None):
        if shape is None:
            shape = np.roll(FAULTS[self.random.choice(list(FAULTS))], self.random.integers(3))
        return fault(self.times, self.turned(shape) * size_pu, start_s, self.hz, self.random.uniform(5, 60), clear_s)

    def add_load(self, start_s=0.0):
        self.currents += through(self.wirings, self.load * (self.times >= start_s))

    def add_external(self, clear_s=math.inf):
        end, size_pu = self.random.integers(2), 2 * 10 ** self.random.random()
        self.currents += through(self.wirings, self.fault(size_pu, self.event_s, clear_s), end, 1 - end)

    def add_internal(self, start_s, low_pu=1.0, high_pu=20.0):
        size_pu = low_pu * (high_pu / low_pu) ** self.random.random()
        self.currents[self.random.integers(2)] += self.fault(size_pu, start_s)
        self.fault_s = start_s

    def add_magnetising(self, voltage, first, residual):
        random, end = self.random, self.random.integers(2)
        core = random.uniform(1.15, 1.3), random.uniform(0.2, 0.6), random.uniform(0.002, 0.03)
        drawn = magnetising(voltage, first, self.step_rad, residual, *core)
        self.currents[end] += self.wirings[end].T @ (drawn - random.random() * drawn.mean(axis=0))

    def saturate(self, earliest_s=0.002):
        """Give each end CTs of its own, enlarged until they are within 10 % for `earliest_s` into the event."""
        random, first = self.random, math.ceil(self.event_s * self.bench.rate)
        early = slice(first, first + math.ceil(earliest_s * self.bench.rate))
        for primary in self.currents:
            knee_pu, remanence = 8 * 20 ** random.random(), random.uniform(-0.8, 0.8, 3)
            core = remanence, random.uniform(0, 0.5), random.uniform(15, 30)
            while True:
                secondary = current_transformer(primary, first, self.step_rad, knee_pu, *core)
                if np.abs(secondary - primary)[:, early].max() <= 0.1 * max(np.abs(primary[:, early]).max(), 2):
                    break
                knee_pu *= 1.3
                core = (0.95 * core[0], *core[1:])
            primary[:] = secondary

    def lose_data(self):
        """From before the event or early in it, until some time into it."""
        back_s = self.event_s + self.random.uniform(0, 0.15)
        self.currents[:, :, (self.times > back_s - self.random.uniform(0.001, 0.15)) & (self.times < back_s)] = np.nan

    def play(self, **options):
        noise = self.random.normal(0, 0.002, self.currents.shape)
        return self.bench.play(
            (self.currents + noise) * np.array([1, self.error])[:, None, None], None, self.settings, **options
        )


def external(seed):
    case = Case(seed)
    case.add_load()
    case.add_external(case.event_s + case.random.uniform(0.04, 0.6))
    case.saturate()
    return case


def zero_sequence(seed):
    case = Case(seed)
    case.add_load()
    clear_s = case.event_s + case.random.uniform(0.04, 0.6)
    case.currents[0] += case.fault(case.random.uniform(1, 8), case.event_s, clear_s, np.ones(3))
    case.saturate()
    return case


def inrush(seed):
    case = Case(seed, 2.0)
    residual = np.real(case.turned(POSITIVE))
    residual *= min(case.random.uniform(0, 1.1), 0.8) / np.abs(residual).max()
    voltage = steady(case.times, case.turned(POSITIVE) * case.random.uniform(0.95, 1.05), case.hz)
    case.add_magnetising(voltage, math.ceil(case.event_s * case.bench.rate), residual)
    case.add_load(case.event_s)
    return case


def inrush_saturated(seed):
    case = inrush(seed)
    case.saturate()
    return case


def overexcitation(seed):
    case = Case(seed)
    size = np.interp(case.times, [0.1, case.event_s + 0.1], [1, case.random.uniform(1.1, 1.4)])
    voltage = size * steady(case.times, POSITIVE, case.hz)
    case.add_magnetising(voltage, 1, np.imag(POSITIVE * np.exp(0.5j * case.step_rad)))
    case.add_load()
    return case


def with_data_lost(make):
    def lossy(seed):
        case = make(seed)
        case.lose_data()
        return case

    lossy.__name__ = f"{make.__name__}_data_lost"
    return lossy


def internal(seed):
    case = Case(seed)
    case.add_load()
    case.add_internal(case.event_s, 1.5)
    return case


def internal_saturated(seed):
    case = internal(seed)
    case.saturate()
    return case


def internal_after_load_step(seed):
    case = Case(seed, 0.7)
    case.add_load(case.event_s)
    case.add_internal(case.event_s + case.random.uniform(0.002, 0.1), 1.5)
    return case


def internal_after_data_start(seed):
    case = Case(seed, 0.5)
    case.add_load()
    case.add_internal(case.random.uniform(0.025, 0.06), 1.5)
    return case


def evolving(seed):
    case = Case(seed)
    case.add_load()
    case.add_external()
    size_pu = np.abs(case.currents[:, :, -100:]).max() / math.sqrt(2)
    start_s = case.event_s + case.random.uniform(0.02, 0.15)
    case.currents *= np.exp(-np.maximum(case.times - start_s, 0) / 0.01)  # the new fault takes the voltage away
    case.add_internal(start_s, size_pu / 2, size_pu)
    case.saturate()
    return case


STABLE = [external, zero_sequence, inrush, inrush_saturated, overexcitation]
STABLE += [with_data_lost(make) for make in (external, zero_sequence, inrush, overexcitation)]
TRIPPING = [internal, internal_saturated, internal_after_load_step, internal_after_data_start, evolving]


def trip_ms(case):
    trip_s = case.play().trip_s
    return math.inf if trip_s is None else 1e3 * (trip_s - case.fault_s)


def main(count, names):
    for make in STABLE + TRIPPING:
        if names and make.__name__ not in names:
            continue
        if make in STABLE:
            results = {seed: result for seed in range(count) if (result := make(seed).play()).trip_s}
            high_set = [seed for seed, result in results.items() if changes(result, "PDIF2.Op.general")]
            print(f"{make.__name__}: {len(results)} of {count} trip {list(results)[:15]}; PDIF2 {high_set[:15]}")
        else:
            times = np.array([trip_ms(make(seed)) for seed in range(count)])
            late = np.flatnonzero(times > 25)
            spread = np.percentile(times, [0, 50, 95, 100], method="nearest").round(1)
            print(f"{make.__name__}: least, median, 95 %, most {spread} ms; {late.size} over 25 ms {late[:10]}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]), sys.argv[2:])
