"""The unrestrained stage by itself, on default settings, with CTs that saturate."""

import math

import numpy as np
import pytest

from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, steady, through, windings

pytestmark = pytest.mark.slow

GROUPS = ("YNyn0", "YNd11", "Dyn5")
HIGH_SET_PU = 140 / 12


class Case:
    """A loaded transformer of 12 %, to which something happens soon after 0.1 s."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        group = GROUPS[seed % len(GROUPS)]
        self.bench = PerUnitRelay(group)
        self.wirings = windings(group)
        self.times = self.bench.times(0.35)
        self.start_s = self.random.uniform(0.1, 0.12)
        self.currents = np.array(through(self.wirings, steady(self.times, self.random.uniform(0, 1.2) * POSITIVE)))

    def fault(self, size_pu, start_s, kinds=("abc", "bc", "a")):
        shape = np.roll(FAULTS[self.random.choice(kinds)], self.random.integers(3))
        return fault(self.times, size_pu * np.exp(-1.1j) * shape, start_s, 50, self.random.uniform(5, 60))

    def add_external(self, size_pu):
        end = self.random.integers(2)
        self.currents += through(self.wirings, self.fault(size_pu, self.start_s), end, 1 - end)

    def saturate(self, end, limit_factor):
        first = math.ceil(self.start_s * self.bench.rate)
        core = self.random.choice([-0.8, 0.0, 0.8], 3), self.random.uniform(0, 0.4), 20.0
        self.currents[end] = current_transformer(self.currents[end], first, math.tau / 80, limit_factor, *core)

    def operates_s(self):
        noise = self.random.normal(0, 0.003, self.currents.shape)
        return changes(self.bench.play(self.currents + noise, settings={"PDIF1.Mod": "off"}), "PDIF2.Op.general")


@pytest.mark.parametrize("seed", range(30))
def test_a_through_fault_that_saturates_cts(seed):
    case = Case(seed)
    case.add_external(case.random.uniform(20, 40))
    case.saturate(seed % 2, case.random.uniform(2.5, 8))
    case.saturate(1 - seed % 2, 4 * 100 ** case.random.random())
    assert not case.operates_s()


@pytest.mark.parametrize("seed", range(30))
def test_a_small_through_fault_that_grows_beyond_what_the_stated_impedance_passes(seed):
    case = Case(seed)
    end = seed % 2
    kinds = [("abc", "bc", "a")[seed // 3 % 3]]
    for size_pu, after_s in ((case.random.uniform(3, 7), 0), (40, case.random.uniform(0.005, 0.06))):
        case.currents += through(case.wirings, case.fault(size_pu, case.start_s + after_s, kinds), end, 1 - end)
    case.saturate(1 - end, case.random.uniform(2.5, 5))
    assert not case.operates_s()


@pytest.mark.parametrize("seed", range(6))
def test_data_that_returns_during_such_a_fault(seed):
    case = Case(seed)
    case.add_external(30)
    case.saturate(1, 4.0)
    case.currents[:, :, (case.times > 0.09) & (case.times < 0.13 + 0.007 * seed)] = np.nan
    assert not case.operates_s()


@pytest.mark.parametrize("seed", range(6))
def test_zero_sequence_that_saturates_cts(seed):
    case = Case(3 * seed + 1)
    case.currents[0] += fault(case.times, 40 * np.ones(3), case.start_s, 50, 30)
    case.currents[0][:1] = current_transformer(case.currents[0], 400, math.tau / 80, 5.0, np.zeros(3), 0.1, 20.0)[:1]
    assert not case.operates_s()


@pytest.mark.parametrize("seed", range(9))
def test_a_fault_in_the_zone_operates_on_its_first_peak(seed):
    case = Case(seed)
    case.currents *= case.times < case.start_s
    inflow = case.fault(60, case.start_s, ("abc", "bc"))
    case.currents[0] += inflow
    beyond_s = case.times[np.argmax(np.abs(inflow).max(axis=0) > 2 * math.sqrt(2) * HIGH_SET_PU)]
    assert case.start_s < case.operates_s()[0] < beyond_s + 0.002


def test_an_offset_fault_in_one_channel_whose_ct_saturates_within_a_quarter_cycle():
    case = Case(0)
    case.currents[:] = 0
    case.currents[0] += fault(case.times, np.array([45, 0, 0]), case.start_s, 50, 50)
    first = math.ceil(case.start_s * case.bench.rate)
    case.currents[0] = current_transformer(case.currents[0], first, math.tau / 80, 35.0, np.zeros(3), 0.2, 20.0)
    assert 0 < case.operates_s()[0] - case.start_s < 0.007


@pytest.mark.parametrize(("seed", "within_s"), [(0, 0.02), *((seed, 0.01) for seed in range(1, 6))])
def test_a_fault_that_joins_a_through_fault_and_is_more_than_the_transformer_passes(seed, within_s):
    """In the first case the CTs are just saturating in the fault's direction, as if the through fault had grown."""
    case = Case(seed)
    case.add_external(6)
    case.saturate(1, 10.0)
    later_s = case.start_s + case.random.uniform(0.02, 0.08)
    case.currents[0] += case.fault(60, later_s, ("abc", "bc"))
    assert 0 < case.operates_s()[0] - later_s < within_s


def test_a_heavy_through_fault_that_turns_into_one_fed_from_both_ends():
    case = Case(0)
    wave = fault(case.times, 25 * POSITIVE, 0.1, 50, 30)
    case.currents = np.array([wave, np.where(case.times < 0.16, -wave, 0.6 * wave)])
    assert 0.16 < case.operates_s()[0] < 0.18


@pytest.mark.parametrize(("part", "operates"), [(0.97, False), (1.03, True)])
def test_a_test_set_finds_the_setting_on_top_of_through_current(part, operates):
    case = Case(0)
    wave = steady(case.times, POSITIVE) * (case.times > 0.05)
    case.currents = np.array([wave * (10 + part * HIGH_SET_PU * (case.times > 0.2)), -10 * wave])
    assert [0.2 < each < 0.225 for each in case.operates_s()] == [True] * operates


@pytest.mark.parametrize("first", range(400, 420, 5))
def test_the_check_of_the_channels_adds_nothing_to_the_confirmation(first):
    """0.75 ms spans four samples. The benchmark of latency counts from the last of them."""
    bench = PerUnitRelay("YNyn0")
    high, low = through(windings("YNyn0"), steady(bench.times(0.12), 0.8 * POSITIVE))
    low[:2, first : first + 8] += [[60], [-60]]
    assert changes(bench.play([high, low]), "PDIF2.Op.general")[0] == pytest.approx((first + 3) / bench.rate)
