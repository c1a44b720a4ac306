"""The sub-cycle element: each criterion on closed-form waves, and all of it on both simulators."""

from dataclasses import replace

import numpy as np
import pytest

from ied.models.signal.resample import resample
from ied.models.simulation.transient.cases import cases, simulate
from ied.models.simulation.transient.failures import clipped
from ied.research.scoring.simulated import Simulated, simulated
from ied.research.scoring.trials import Subject, Trial, play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.second_simulator import case as second_case
from tests.studies import reclosing
from tests.studies.second_scorecard import trial as second_trial
from tests.studies.second_scorecard import trials as second_trials
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.first_trip import first_trip_of
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, magnetising, steady, through, windings

pytestmark = pytest.mark.slow

FLUX, STEEPNESS, REVERSAL, TURNS = 1, 2, 3, 4
BENCH = PerUnitRelay("YNyn0")
TIMES = BENCH.times(0.3)
VOLTAGE = steady(TIMES, POSITIVE)
HIGH, LOW = through(windings("YNyn0"), steady(TIMES, 0.8 * POSITIVE))
STEP = np.pi / 40


def decided(result):
    """When PDIF1 operated, and on what evidence."""
    evidence = [each.value for each in result.events if each.ref.endswith("PDIF1.SubCycOp.stVal") and each.value]
    return next(iter(changes(result, "PDIF1.Op.general")), None), next(iter(evidence), None)


def inductive(size_pu, start_s):
    """A fault between B and C, lagging their voltage by 90°."""
    return fault(TIMES, -size_pu * FAULTS["bc"] * np.exp(2j * np.pi * 50 * start_s), start_s)


@pytest.mark.parametrize("start_s", 0.1 + np.arange(8) / 800)
def test_with_voltages_a_fault_trips_in_a_third_of_a_cycle_at_any_angle(start_s):
    time_s, evidence = decided(BENCH.play([HIGH + inductive(4, start_s), LOW], [VOLTAGE, VOLTAGE]))
    assert start_s < time_s < start_s + 0.0067
    assert evidence in (FLUX, REVERSAL)


def test_currents_alone_show_a_fault_by_running_through_zero():
    """Without offset the first zero comes after 10 ms, 20 % of the peak 0.64 ms later, and 40 % after 1.31 ms."""
    loaded_s, evidence = decided(BENCH.play([HIGH + inductive(3, 0.105), LOW]))
    unloaded_s, _ = decided(BENCH.play([inductive(3, 0.105)]))
    assert evidence == REVERSAL
    assert 0.11564 <= loaded_s < 0.11631 <= unloaded_s < 0.1172


def test_a_current_steeper_than_any_inrush_needs_no_voltage():
    time_s, evidence = decided(BENCH.play([inductive(20, 0.105)]))
    assert evidence == STEEPNESS
    assert time_s < 0.108


@pytest.mark.parametrize(
    ("settings", "earliest_s"), [({"PDIF1.SubCycEna": False}, 0.115), ({"PDIF1.MinOpTmms": 30}, 0.135)]
)
def test_it_can_be_switched_off(settings, earliest_s):
    time_s, evidence = decided(BENCH.play([HIGH + inductive(4, 0.105), LOW], [VOLTAGE, VOLTAGE], settings))
    assert evidence is None
    assert earliest_s < time_s < earliest_s + 0.025


def test_it_keeps_to_loset():
    assert BENCH.play([HIGH + inductive(0.9, 0.105), LOW], [VOLTAGE, VOLTAGE], {"PDIF1.LoSet": 2.5}).trip_s is None


@pytest.mark.parametrize(("size_pu", "evidence"), [(0.06, None), (0.1, TURNS)])
def test_shorted_turns_are_seen_below_the_curve(size_pu, evidence):
    """One phase's current gives two thirds of itself as differential current, and TrnSet is 0.08 pu."""
    turns = steady(TIMES, 1.5 * size_pu * FAULTS["a"]) * (TIMES > 0.1)
    assert decided(BENCH.play([HIGH + turns, LOW], [VOLTAGE, VOLTAGE]))[1] == evidence


@pytest.mark.parametrize("start_s", 0.1 + np.arange(4) / 400)
def test_a_broken_ct_circuit_under_light_load_does_not_trip(start_s):
    low = 0.4 * LOW
    low[0, start_s < TIMES] = 0
    assert BENCH.play([0.4 * HIGH, low], [VOLTAGE, VOLTAGE]).trip_s is None


@pytest.mark.parametrize("first", range(400, 480, 10))
@pytest.mark.parametrize("voltages", ["both busbars", "lost"])
def test_inrush_is_no_fault_whatever_the_vts_see(first, voltages):
    inrush = magnetising(VOLTAGE, first, STEP, np.array([0.8, -0.8, 0.0]), 1.15, 0.15, 0.005)
    seen = VOLTAGE * (voltages != "lost")
    assert BENCH.play([inrush], [seen, seen]).trip_s is None


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("size", [-80, 3, 80])
def test_one_corrupt_sample_does_not_trip(end, size):
    currents = [HIGH.copy(), LOW.copy()]
    currents[end][1, 500:1100:133] = size
    assert BENCH.play(currents, [VOLTAGE, VOLTAGE]).trip_s is None


@pytest.mark.parametrize("start_s", 0.1 + np.arange(4) / 400)
def test_zero_sequence_that_saturates_a_ct_does_not_trip(start_s):
    primary = HIGH + fault(TIMES, 5 * np.ones(3), start_s, x_over_r=30)
    secondary = current_transformer(primary, 400, STEP, 8.0, np.array([0.7, -0.7, 0.0]), 0.0, 20.0)
    assert BENCH.play([secondary, LOW], [VOLTAGE, VOLTAGE]).trip_s is None


@pytest.mark.parametrize("phases", [POSITIVE, FAULTS["a"]])
@pytest.mark.parametrize("start_s", 0.1 + np.arange(4) / 400)
def test_a_test_sets_second_harmonic_still_blocks(phases, start_s):
    wave = steady(TIMES, 2 * phases) + steady(TIMES, 0.4 * phases**2, 100)
    assert BENCH.play([wave * (start_s < TIMES)]).trip_s is None


@pytest.fixture(scope="module")
def first_trip():
    return first_trip_of(BENCH)


def two_slope_inrush(angle, residual, air_core_pu, knee=1.15):
    """Three separate cores with a sharp knee and no losses, switched on at 0.1 s."""
    start = np.angle(POSITIVE)[:, None] + angle
    flux = np.array(residual)[:, None] + np.sin(start + 100 * np.pi * np.maximum(TIMES - 0.1, 0)) - np.sin(start)
    return np.sqrt(2) * np.sign(flux) * np.maximum(abs(flux) - knee, 0) / air_core_pu


@pytest.mark.parametrize("residual", [(0.85, 0, 0), (0.8, 0.8, 0), (0.5, 0.5, 0.5), (0.8, 0.8, 0.8), (0.8, -0.8, 0)])
@pytest.mark.parametrize("air_core_pu", [0.12, 0.3])
def test_separate_cores_with_any_residual_flux_do_not_trip(first_trip, residual, air_core_pu):
    for angle in np.radians(range(0, 360, 15)):
        assert first_trip([two_slope_inrush(angle, residual, air_core_pu)]) is None, np.degrees(angle)


@pytest.mark.parametrize("knee_pu", [4.0, 12.0, 30.0])
@pytest.mark.parametrize("burden", [0.0, 0.5])
def test_inrush_into_a_delta_that_saturates_the_cts_does_not_trip(first_trip, knee_pu, burden):
    for angle in np.radians(range(0, 360, 15)):
        limbs = two_slope_inrush(angle, (0.5, -0.2, -0.3), 0.25)
        lines = (limbs - np.roll(limbs, -1, axis=0)) / np.sqrt(3)
        read = current_transformer(lines, 400, STEP, knee_pu, np.array([0.6, -0.6, 0.6]), burden, 30.0)
        assert first_trip([read]) is None, np.degrees(angle)


@pytest.mark.parametrize("phases", [FAULTS["a"], FAULTS["bc"], POSITIVE])
@pytest.mark.parametrize(("knee_pu", "burden"), [(3.0, 0.0), (3.0, 0.5), (8.0, 0.5)])
def test_a_ct_that_saturates_at_once_and_stays_so_does_not_trip(first_trip, phases, knee_pu, burden):
    for angle in np.radians(range(0, 360, 30)):
        primary = fault(TIMES, 10 * phases * np.exp(1j * angle), 0.1, x_over_r=50)
        read = current_transformer(primary, 400, STEP, knee_pu, np.array([0.75, -0.75, 0.75]), burden, 30.0)
        assert first_trip([primary, -read]) is None, np.degrees(angle)


@pytest.mark.parametrize("rate_hz", [1000, 1200, 2400, 10_000])
@pytest.mark.parametrize("size", [-40, 4, 15])
def test_a_corrupt_sample_that_resampling_has_spread_does_not_trip(first_trip, rate_hz, size):
    times = np.arange(round(0.31 * rate_hz)) / rate_hz
    for place in range(6):
        wild = np.zeros((len(times), 3))
        wild[round((0.1 + place / 300) * rate_hz) + place, 1] = size
        spread = resample(times, wild, BENCH.rate)[: len(TIMES)].T
        assert first_trip([HIGH + spread, LOW], [VOLTAGE, VOLTAGE]) is None, place


def test_the_shared_relay_trips_on_a_fault(first_trip):
    assert 0.105 < first_trip([HIGH + inductive(4, 0.105), LOW], [VOLTAGE, VOLTAGE]) < 0.112


@pytest.mark.parametrize(("source", "count"), [(simulated, 60), (second_trials, 40)])
def test_simulated_cases_meet_the_targets(source, count):
    """A slice of the scorecard."""
    trials = list(source(count, 5))
    for currents_only, median_ms in ((False, 6), (True, 20)):
        outcomes = [play(trial, ["default"], currents_only)[0] for trial in trials]
        assert not [each.case for each in outcomes if each.verdict == "false trip"]
        assert np.median([each.time_ms or np.inf for each in outcomes if each.must_trip]) < median_ms


@pytest.mark.parametrize(
    ("seed", "number"),
    [(2026, 3113), (301, 63), (301, 581), (301, 1126), (301, 1723), (302, 503), (302, 3126), (302, 6502), (303, 8711)],
)
def test_rare_healthy_cases_of_the_second_simulator(seed, number):
    """Dead CTs, inrush with next to no pause, overexcitation with little but fifth harmonic, and a ringing cable."""
    trial = second_trial(second_case(number, seed))
    assert [play(trial, ["default"], only)[0].verdict for only in (False, True)] == ["stable"] * 2


def test_the_voltage_drop_shows_a_fault_while_the_far_cts_are_saturated():
    case = list(cases(100, 102))[99]
    subject = Subject(Document.parse(write_scd(parse_station(case.station))), "T1")
    trial = Trial(case.name, case.kind, True, case.inception_s, subject, simulate(case, subject.idle.streams.rate_hz))
    with_voltages, without = (play(trial, ["default"], only)[0].time_ms or np.inf for only in (False, True))
    assert with_voltages < 30 < without


def distorted(times, phases):
    """A wave with no pause, which rises from 0.1 s and is full at 0.2 s."""
    wave = sum(steady(times, size * phases, 50 * order) for order, size in ((1, 1), (5, 0.3), (7, 0.24)))
    return wave * np.clip(10 * times - 1, 0, 1)


@pytest.mark.parametrize("phases", [FAULTS["bc"], 1.5 * FAULTS["a"]], ids=["bc", "a"])
@pytest.mark.parametrize("size_pu", [3, 5])
def test_distortion_with_no_pause_trips_at_once_on_one_limb(first_trip, phases, size_pu):
    trip_s = first_trip([distorted(TIMES, size_pu * phases)])
    assert trip_s is not None
    assert 0.1 < trip_s < 0.24


@pytest.mark.parametrize("phases", [FAULTS["bc"], 1.5 * FAULTS["a"]], ids=["bc", "a"])
@pytest.mark.parametrize("size_pu", [0.5, 2])
def test_distortion_holds_a_smaller_current_on_one_limb_for_two_seconds_only(first_trip, phases, size_pu):
    assert 2.1 < first_trip([distorted(BENCH.times(2.5), size_pu * phases)]) < 2.3


def test_distortion_of_all_three_limbs_is_held_for_good(first_trip):
    assert first_trip([distorted(BENCH.times(2.5), 0.5 * POSITIVE)]) is None


def test_pulses_both_ways_are_held_for_two_seconds_only(first_trip):
    """An overexcited limb draws them for a while, and an arc that keeps going out for longer."""
    times = BENCH.times(2.3)
    wave = steady(times, FAULTS["bc"])
    pulses = 2 * np.sign(wave) * np.maximum(abs(wave) - 1, 0)
    assert 2.1 < first_trip([pulses * (times > 0.105)]) < 2.2


@pytest.mark.parametrize("seed", [7, 71, 172, 183])
def test_a_reclosure_soon_after_heavy_current_holds_on_inrush(seed):
    """These draw more than a transformer that had stayed in service could."""
    assert reclosing.outcome(*reclosing.waveforms(seed)) is None


@pytest.mark.parametrize("seed", [43, 99, 148])
def test_a_reclosure_onto_an_offset_fault_trips_though_the_cts_may_hold_flux(seed):
    assert reclosing.outcome(*reclosing.waveforms(seed, is_faulty=True))[0] < 0.1


@pytest.mark.parametrize(
    ("seed", "number"),
    [
        pytest.param(7002, 3762, id="a cable that rings low"),
        pytest.param(7002, 7986, id="overexcitation that is nearly a test wave"),
        pytest.param(501, 5706, id="overexcitation so deep that its distortion falls"),
        pytest.param(503, 1191, id="a large ratio error that light load has not taught"),
        pytest.param(9102, 6952, id="a CT that stays saturated for half a cycle"),
        pytest.param(9102, 6972, id="a soft CT whose error is nearly a sinusoid"),
        pytest.param(9202, 3523, id="two limbs' wide pulses and a CT's tail"),
        pytest.param(9202, 6806, id="lopsided overexcitation"),
        pytest.param(9202, 7482, id="a cable that rings against the first pulse"),
        pytest.param(9302, 5823, id="two limbs of the same polarity in turn"),
        pytest.param(9002, 9532, id="both ends' CTs shed their errors at once"),
    ],
)
def test_rare_healthy_cases_with_small_cts_in_every_other_lap(seed, number):
    trial = second_trial(second_case(number, seed, small_cts=number // 20 % 2 == 1))
    assert [play(trial, ["default"], only)[0].verdict for only in (False, True)] == ["stable"] * 2


@pytest.mark.parametrize("number", [1053, 1373, 2873, 4553, 5533, 5673])
@pytest.mark.parametrize("end", [0, 1])
def test_a_recorder_that_clips_a_through_fault_behind_saturating_cts(number, end):
    trial = second_trial(second_case(number, 501, small_cts=number // 20 % 2 == 1))
    for share in (0.4, 0.6, 0.8):
        limits_a = np.full(len(trial.samples), np.inf)
        limits_a[end] = share * abs(trial.samples[end, :, :3]).max()
        assert play(replace(trial, samples=clipped(trial.samples, limits_a)), ["default"])[0].verdict == "stable"


def test_the_load_that_cts_lose_to_zero_sequence_is_no_shorted_turns():
    assert play(Simulated(9101).trial(14 * 350 + 2), ["default"])[0].verdict == "stable"


def test_vts_that_are_lost_just_after_an_external_fault_began():
    assert play(Simulated(8181).trial(807), ["default"])[0].verdict != "false trip"


@pytest.mark.parametrize("lap", [11, 38, 44, 70])
def test_shorted_turns_show_between_the_errors_of_a_saturating_ct(lap):
    trial = Simulated(8080).trial(14 * lap + 11)
    assert trial.kind == "external-then-turns"
    assert 0 < play(trial, ["default"], currents_only=True)[0].time_ms < 60


@pytest.mark.parametrize("number", [1090, 9567])
def test_an_open_ct_beside_a_corrupt_sample_and_a_slip_beside_a_large_ratio_error(number):
    trial = Simulated(7001, healthy_only=True).trial(number)
    assert trial.kind in ("open-ct", "slip")
    assert play(trial, ["default"])[0].verdict == "stable"
