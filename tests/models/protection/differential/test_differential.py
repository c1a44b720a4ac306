import numpy as np
import pytest

from tests.studies import differential as study
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import FAULTS, POSITIVE, coils, fault, steady, through, windings

GROUPS = [f"YN{'d' if clock % 2 else 'yn'}{clock}" for clock in range(12)] + ["Dyn1", "Dyn5", "Dyn11", "Dd0", "Dd6"]
PROFILES = [(50, "4000x1"), (50, "4800x2"), (50, "12800x8"), (50, "14400x6")]
PROFILES += [(60, "4800x1"), (60, "4800x2"), (60, "14400x6"), (60, "15360x8")]
TAPS = 'tap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.25, position = %d}'


def pickup(operates, high):
    low = 0.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (low, middle) if operates(middle) else (middle, high)
    return high


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_through_faults_leave_no_differential_current_and_internal_ones_trip(group):
    bench = PerUnitRelay(group)
    times = bench.times(0.15)
    for shape in FAULTS.values():
        for end in (0, 1):
            currents = through(windings(group), fault(times, 8 * shape, 0.05), end, 1 - end)
            assert not changes(bench.play(currents), "PDIF1.Str.general")
        assert 0.05 < bench.play([fault(times, 2 * shape, 0.05)]).trip_s < 0.075


@pytest.mark.parametrize(("group", "clocks"), [("YNyn0d11", (0, 0, 11)), ("YNyn6d5d1", (0, 6, 5, 1))])
def test_every_end_of_three_and_four_windings_counts(group, clocks):
    bench, wirings = PerUnitRelay(group, len(clocks)), [coils(clock % 2, clock) for clock in clocks]
    times = bench.times(0.15)
    for end in range(1, len(clocks)):
        currents = through(wirings, fault(times, 5 * FAULTS["a"], 0.05), end)
        assert not changes(bench.play(currents), "PDIF1.Str.general")
        currents[0] *= 0
        assert 0.05 < bench.play(currents).trip_s < 0.075


@pytest.mark.slow
@pytest.mark.parametrize(("hz", "profile"), PROFILES)
def test_every_rate(hz, profile):
    bench = PerUnitRelay(hz=hz, profile=profile)
    current = fault(bench.times(0.15), 3 * FAULTS["bc"], 0.05, hz)
    assert not changes(bench.play(through(windings("YNd11"), current)), "PDIF1.Str.general")
    assert 0.05 < bench.play([current]).trip_s < 0.075


@pytest.mark.slow
@pytest.mark.parametrize(("restraint", "expected"), [(1, 0.47), (2, 0.77), (4, 1.37), (6, 2.77), (10, 5.57)])
def test_points_of_the_curve(restraint, expected):
    bench = PerUnitRelay("YNyn0")
    wave = steady(bench.times(0.06), POSITIVE)

    def starts(size):
        return changes(bench.play([wave * (restraint + size / 2), -wave * (restraint - size / 2)]), "PDIF1.Str.general")

    assert pickup(starts, restraint) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("group", "zero_sequence", "factors"),
    [
        ("YNyn0", "remove", (0.667, 0.333, 0.333)),
        ("YNyn0", "keep", (1, 0, 0)),
        ("YNd1", "remove", (0.577, 0, 0.577)),
        ("YNd1", "keep", (0.911, 0.333, 0.244)),
        ("YNyn2", "keep", (0, 0, 1)),
        ("YNd5", "remove", (0.577, 0.577, 0)),
        ("YNd11", "keep", (0.911, 0.244, 0.333)),
    ],
)
def test_single_phase_pickup_factors(group, zero_sequence, factors):
    bench, settings = PerUnitRelay(group), {"LVRMXU1.ZeroSeqMod": zero_sequence}
    wave = steady(bench.times(0.15), FAULTS["a"])
    measurands = bench.play([0 * wave, wave], settings=settings, trace=True).trace.measurands
    assert [values[-1] for name, values in measurands.items() if "DifAClc" in name] == pytest.approx(factors, abs=1e-3)
    for part in (0.99, 1.01):
        result = bench.play([0 * wave, wave * part * 0.2 / max(factors)], settings=settings)
        assert bool(result.trip_s) == (part > 1)


@pytest.mark.parametrize(
    ("order", "ratio", "trips"), [(2, 0.14, True), (2, 0.16, False), (5, 0.34, True), (5, 0.36, False)]
)
@pytest.mark.parametrize("hz", [50, 60])
def test_harmonic_thresholds(order, ratio, trips, hz):
    bench = PerUnitRelay(hz=hz)
    times = bench.times(0.3)
    wave = steady(times, POSITIVE, hz) + ratio * steady(times, POSITIVE**order, order * hz)
    assert bool(bench.play([wave * (times > 0.05)]).trip_s) == trips


@pytest.mark.parametrize(
    ("mode", "earliest_s", "latest_s"),
    [("independent", 0, 0.08), ("timed", 0.12, 0.14), ("common", None, None), ("timed-then-composite", None, None)],
)
def test_cross_blocking(mode, earliest_s, latest_s):
    bench = PerUnitRelay("YNyn0")
    times = bench.times(0.3)
    wave = steady(times, POSITIVE) + steady(times, [0.3, 0.05, 0.1], 100)
    result = bench.play([wave], settings={"PHAR1.BlkMod": mode, "HVRMXU1.ZeroSeqMod": "keep"})
    assert not changes(result, "PDIF1.Op.phsA")
    if latest_s is None:
        assert result.trip_s is None
    else:
        assert earliest_s < changes(result, "PDIF1.Op.phsB")[0] == changes(result, "PDIF1.Op.phsC")[0] < latest_s


@pytest.mark.parametrize(("part", "second", "operates"), [(1.05, 0.5, True), (0.95, 0, False)])
def test_high_set_ignores_harmonics(part, second, operates):
    bench = PerUnitRelay()
    times = bench.times(0.2)
    wave = 8 * part * (steady(times, POSITIVE) + second * steady(times, POSITIVE**2, 100)) * (times > 0.05)
    assert bool(changes(bench.play([wave], settings={"PDIF2.HiSet": 8}), "PDIF2.Op.general")) == operates


def test_high_set_acts_on_the_first_peak_of_a_ct_that_then_collapses():
    bench = PerUnitRelay()
    times = bench.times(0.1)
    wave = steady(times, 30 * FAULTS["bc"]) * (times > 0.05) * (times < 0.052)
    assert changes(bench.play([wave], settings={"PDIF2.HiSet": 8}), "PDIF2.Op.general")[0] < 0.052


def loaded_on_tap(position, settings=None):
    bench = PerUnitRelay(extra=TAPS % position)
    high, low = through(windings("YNd11"), steady(bench.times(0.3), POSITIVE))
    turns = 1 - 0.0125 * (position - 10)  # a higher position takes turns out of the HV winding
    result = bench.play([high / turns, low], settings=settings, trace=True)
    measurands = result.trace.measurands.items()
    return result, *(max(v[-1] for name, v in measurands if kind in name) for kind in ("DifAClc", "RstA"))


@pytest.mark.parametrize("position", [1, 7, 10, 19])
def test_matching_follows_the_tap(position):
    assert loaded_on_tap(position)[1] < 0.001


@pytest.mark.parametrize("position", [1, 19])
def test_unknown_tap_is_matched_at_mid_range(position):
    result, differential, restraint = loaded_on_tap(position, {"CTRL/YLTC1.Mod": "off"})
    spread = np.sqrt(1.1125 / 0.8875)
    assert differential / restraint == pytest.approx(2 * (spread - 1) / (spread + 1), rel=0.005)
    assert changes(result, "YPTR1.TapAlm.stVal")
    assert result.trip_s is None


@pytest.mark.parametrize("latches", [False, True])
def test_trip_pulse_counter_and_lockout(latches):
    bench = PerUnitRelay()
    times = bench.times(1.0)
    wave = steady(times, 2 * POSITIVE) * ((abs(times - 0.1) < 0.03) | (abs(times - 0.6) < 0.2))
    result = bench.play([wave], settings={"PTRC1.LokEna": latches})
    starts, ends = changes(result, "PTRC1.Tr.general"), changes(result, "PTRC1.Tr.general", False)
    assert ends[0] - starts[0] == pytest.approx(0.15, abs=0.0005)
    assert 0.8 < ends[1] < 0.825
    assert changes(result, "PTRC1.OpCntRs.stVal", 2) == starts[1:]
    assert changes(result, "PTRC1.Lok.stVal") == starts[:latches]
    assert not changes(result, "PTRC1.Lok.stVal", False)


@pytest.mark.parametrize("lost_s", [0.0003, 0.005, 0.1])
def test_doubtful_samples_block_and_protection_then_returns(lost_s):
    bench = PerUnitRelay()
    times = bench.times(0.4)
    high, low = through(windings("YNd11"), steady(times, 1.2 * POSITIVE))
    low[1, (times >= 0.1) & (times < 0.1 + lost_s)] = np.nan
    result = bench.play([high + fault(times, 3 * POSITIVE, 0.3), low], trace=True)
    assert changes(result, "PDIF1.Str.general")[0] > 0.3
    assert 0.3 < result.trip_s < 0.325


def test_a_fault_does_not_trip_while_one_end_is_doubtful():
    bench = PerUnitRelay()
    current = fault(bench.times(0.2), 20 * POSITIVE, 0.05)
    assert bench.play([current, current * np.nan]).trip_s is None


@pytest.mark.parametrize("size_pu", [3, 10, 30, -100, 1e3, 1e4, -1e9, 1e150, 1e300])
@pytest.mark.parametrize("hz", [50, 48.7])
def test_one_corrupt_sample_never_trips(size_pu, hz):
    bench = PerUnitRelay()
    currents = through(windings("YNd11"), steady(bench.times(2.0), POSITIVE, hz))
    currents[0][0, 800::331] = size_pu
    assert bench.play(currents).trip_s is None


@pytest.mark.slow
@pytest.mark.parametrize("make", study.STABLE)
def test_random_events_outside_the_zone_do_not_trip(make):
    assert [seed for seed in range(8) if make(seed).play().trip_s] == []


@pytest.mark.parametrize("make", [study.internal, study.internal_after_data_start])
def test_random_internal_faults_trip_within_25_ms(make):
    assert all(0 < study.trip_ms(make(seed)) < 25 for seed in range(10))


@pytest.mark.parametrize("make", [study.internal_saturated, study.internal_after_load_step, study.evolving])
def test_random_obscured_internal_faults_trip(make):
    assert all(0 < study.trip_ms(make(seed)) < 500 for seed in range(8))


@pytest.mark.parametrize("seed", [15, 34, 93])
def test_zero_sequence_through_cts_that_never_leave_saturation(seed):
    assert study.zero_sequence(seed).play().trip_s is None


def test_a_load_step_does_not_delay_a_later_fault():
    bench = PerUnitRelay()
    times = bench.times(0.3)
    high, low = through(windings("YNd11"), steady(times, 1.2 * POSITIVE) * (times > 0.1))
    assert 0.14 < bench.play([high + fault(times, 2 * FAULTS["bc"], 0.14), low]).trip_s < 0.165
