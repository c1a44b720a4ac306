"""Streams that claim good quality and a clock, and fail: an alarm on that stream, no trip, and recovery.

`python -m tests.ied.relay.test_streams_failing 200` tries more cases.
"""

import csv
import logging
import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

from ied.models.data.commands import Command
from ied.models.simulation.transient.cases import draw, simulate
from ied.playback import replay
from tests.ied.relay.test_streams_through_fault import RATE, TRANSFORMER
from tests.support import shared
from tests.support.wired_relay import BLOCKED, RATED_KV, TRIP, WiredRelay, document, rated_a, station, through_load

STATION = Path(__file__).parents[3] / "examples/station.toml"
CURRENTS_ONLY = np.array([1, 1, 1, 1, 0, 0, 0, 0])


@dataclass
class Plant:
    """A loaded transformer, as its merging units measure it."""

    hz: float = 50.0
    load_pu: float = 1.0
    has_voltages: bool = True
    noise_pu: float = 0.0
    fault_s: float = math.inf

    def signal(self, winding, when=lambda times_s: times_s):
        peaks = np.repeat([rated_a(winding) * math.sqrt(2), RATED_KV[winding] * 1e3 * math.sqrt(2 / 3)], 4)
        chance = np.random.default_rng(RATED_KV[winding])

        def values(times_s):
            ideal = through_load(winding, when(times_s), self.hz, self.load_pu, self.fault_s)
            noisy = ideal + chance.normal(0, self.noise_pu, ideal.shape) * peaks
            return noisy if self.has_voltages else noisy * CURRENTS_ONLY

        return values

    def units(self, wired, **changes):
        return [replace(unit, signal=self.signal(unit.winding)) for unit in wired.units(**changes)]


def zeros(times_s):
    return np.zeros((len(times_s), 8))


def frozen(unit, plant, start_s, end_s, chance):
    sample = unit.signal(np.array([start_s]))
    return unit(start_s, end_s, signal=lambda times_s: sample.repeat(len(times_s), 0))


def stuck(unit, plant, start_s, end_s, chance):
    value = chance.choice([1, -30]) * rated_a(unit.winding)
    return unit(start_s, end_s, signal=lambda times_s: zeros(times_s) + value)


def restarted(unit, plant, start_s, end_s, chance):
    back_s = start_s + (end_s - start_s) * chance.uniform(0.3, 0.7)
    gap = chance.choice([[], unit(start_s, back_s, signal=zeros, qualities=dict.fromkeys(range(8), 1))])
    return gap + unit(back_s, end_s, signal=zeros)


def dropped_out(unit, plant, start_s, end_s, chance):
    return unit(start_s, end_s, signal=zeros)


def _slip_s(chance):
    return chance.choice([-1, 1]) * chance.choice([0.00075, 0.001, 0.002, 0.0033, 0.005, 0.0083, 0.01, 0.013])


def slipped(unit, plant, start_s, end_s, chance):
    slip_s = _slip_s(chance)
    return unit(start_s, end_s, signal=plant.signal(unit.winding, lambda times_s: times_s + slip_s))


def miscounted(unit, plant, start_s, end_s, chance):
    return unit(start_s, end_s, count_offset=round(_slip_s(chance) * unit.rate))


FAILURES = {
    frozen: "is frozen",
    stuck: "is frozen",
    restarted: "only zeros",
    dropped_out: "only zeros",
    slipped: "out of step",
    miscounted: "out of step",
}


def reason(wired, number):
    return wired.relay.modes.reasons[f"T1PROT/LSVS{number + 1}"]


def assert_recovers_and_trips(wired, plant, start_s, **changes):
    fault_s = start_s + 0.35
    units = replace(plant, fault_s=fault_s).units(wired, **changes)
    wired.play(*(unit(start_s, fault_s) for unit in units))
    assert not wired.times_s(TRIP)
    assert (wired[BLOCKED], wired.lsvs(1, "St"), wired.lsvs(2, "St")) == (False, True, True)
    wired.play(*(unit(fault_s, fault_s + 0.03) for unit in units))
    assert wired[TRIP]


def check_failure(failure, seed):
    chance = Random(f"{failure.__name__} {seed}")
    hz = chance.choice([50, 60])
    profiles = chance.choices(["4800x1", "4800x2", "14400x6", "4000x1" if hz == 50 else "15360x8"], k=2)
    wired = WiredRelay(station(hz, profiles[0], lv=f'sv.profile = "{profiles[1]}"'))
    has_voltages = chance.random() < 0.5
    noise_pu = chance.choice([0.001, 0.005, 0.0 if has_voltages else 0.002])
    plant = Plant(hz + chance.uniform(-0.3, 0.3), chance.choice([0.2, 0.4, 1.0, -1.0, 2.0]), has_voltages, noise_pu)
    synch = chance.choice([1, 2])
    units = plant.units(wired, synch=synch)
    number = chance.randrange(2)
    start_s = chance.uniform(0.12, 0.16)
    end_s = start_s + chance.choice([0.005, 0.03, 0.3])
    wired.play(*(unit(0, start_s) for unit in units))
    wired.events.clear()
    wired.play(units[1 - number](start_s, end_s), failure(units[number], plant, start_s, end_s, chance))
    assert not wired.times_s(TRIP)
    may_be_a_cable = failure is miscounted and not has_voltages and abs(plant.load_pu) < 1
    if end_s > start_s + 0.1 and not may_be_a_cable:
        assert FAILURES[failure] in reason(wired, number)
        assert not reason(wired, 1 - number)
    assert_recovers_and_trips(wired, plant, end_s, synch=synch)
    assert wired.times_s(f"T1PROT/LSVS{number + 1}.St.stVal", False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_at_any_instant_load_and_rate(failure, seed):
    check_failure(failure, seed)


@pytest.mark.parametrize("name", ["frozen", "restart-zeros", "slip", "two-local-clocks"])
def test_captures_of_a_failing_lv_stream(name):
    replayed = replay(document(STATION.read_text()), shared(f"failing/streams/{name}.pcap"), "T1")
    assert replayed.trip_s is None
    alarm = "QuAlm" if name in ("frozen", "restart-zeros") else "SynAlm"
    raised = {reference for _, reference, value in replayed.events if value and "Alm" in reference}
    assert f"T1PROT/LSVS2.{alarm}.stVal" in raised
    assert not any("LSVS1" in reference for reference in raised)


@pytest.mark.parametrize("synchs", [(1, 1), (2, 1), (1, 2)])
@pytest.mark.parametrize(("load_pu", "has_voltages"), [(1, True), (1, False), (0, True), (0, False)])
def test_unnamed_clocks_that_are_in_step_trip_as_soon_as_global_ones(synchs, load_pu, has_voltages):
    def trip_s(synchs):
        wired = WiredRelay()
        units = Plant(50, load_pu, has_voltages, 0.001, fault_s=0.15).units(wired)
        wired.play(*(unit(0, 0.18, synch=synch) for unit, synch in zip(units, synchs, strict=True)))
        assert not wired.times_s(BLOCKED)
        return wired.times_s(TRIP)

    assert trip_s(synchs) == trip_s((2, 2)) != []


@pytest.mark.parametrize("synchs", [(1, 1), (2, 1), (1, 2)])
@pytest.mark.parametrize("skew_s", [-0.001, 0.004, 0.01])
@pytest.mark.parametrize(("load_pu", "has_voltages"), [(1, True), (0.5, False), (0, True)])
def test_unnamed_clocks_that_are_apart_do_not_trip_on_a_through_fault(synchs, skew_s, load_pu, has_voltages):
    wired = WiredRelay()
    plant = Plant(50, load_pu, has_voltages, 0.001)
    hv, lv = plant.units(wired)
    for load, span in (plant, (0, 0.15)), (replace(plant, load_pu=6), (0.15, 0.25)):
        skewed = load.signal("LV", lambda times_s: times_s + skew_s)
        wired.play(hv(*span, synch=synchs[0], signal=load.signal("HV")), lv(*span, synch=synchs[1], signal=skewed))
    assert not wired.times_s(TRIP)
    assert "out of step" in reason(wired, 1 if synchs[1] == 1 else 0)


@pytest.mark.parametrize(("synch", "has_voltages"), [(1, False), (1, True), (2, True)])
def test_a_clock_that_drifts(synch, has_voltages):
    wired = WiredRelay()
    plant = Plant(50, 1, has_voltages, 0.001)
    hv, lv = plant.units(wired, synch=synch)
    wired.play(hv(0, 1.2), lv(0, 1.2, signal=plant.signal("LV", lambda times_s: 1.0015 * times_s)))
    assert "out of step" in reason(wired, 1)
    assert_recovers_and_trips(wired, plant, 1.2, synch=synch)


@pytest.mark.slow
@pytest.mark.parametrize("load_pu", [0.02, 0.08])
def test_a_drift_that_light_load_hides_does_not_trip_on_a_through_fault(load_pu):
    wired = WiredRelay()
    plant = Plant(50, load_pu, True, 0.001)
    hv, lv = plant.units(wired)
    for load, span in (plant, (0, 0.55)), (replace(plant, load_pu=6), (0.55, 0.95)):
        drifted = load.signal("LV", lambda times_s: times_s + np.interp(times_s, [0.15, 0.45], [0, 0.004]))
        wired.play(hv(*span, signal=load.signal("HV")), lv(*span, signal=drifted))
    assert not wired.times_s(TRIP)
    assert "out of step" in reason(wired, 1)


def test_a_test_set_may_ramp_the_angle_of_one_winding_s_voltages():
    wired = WiredRelay()
    plant = Plant(load_pu=0)
    hv, lv = plant.units(wired)
    wired.play(hv(0, 0.5), lv(0, 0.5, signal=plant.signal("LV", lambda times_s: 1.005 * times_s)))
    assert not wired.times_s(BLOCKED)


@pytest.mark.parametrize("synch", [1, 2])
def test_a_cable_s_charging_current_at_light_load_is_no_error_in_time(synch):
    """0.09 pu at right angles turns a load of 0.23 pu by 22°. LV loses frames, so its clock is in doubt."""
    wired = WiredRelay()
    plant = Plant(load_pu=0.23, has_voltages=False, fault_s=0.3)
    hv, lv = plant.units(wired, synch=synch)
    lv.signal = plant.signal("LV", lambda times_s: times_s - 22 / 360 / 50)
    wired.play(hv(0, 0.33), lv(0, 0.1), lv(0.11, 0.33))
    assert 0.3 < wired.times_s(TRIP)[0] < 0.325


@pytest.mark.parametrize("has_voltages", [False, True])
def test_a_stream_that_is_frozen_from_the_start(has_voltages):
    wired = WiredRelay()
    plant = Plant(has_voltages=has_voltages)
    hv, lv = plant.units(wired)
    wired.play(hv(0, 0.2), frozen(lv, plant, 0, 0.2, None))
    assert "is frozen" in reason(wired, 1)
    assert_recovers_and_trips(wired, plant, 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["inrush", "sympathetic-inrush", "through-fault", "external-then-internal"])
@pytest.mark.parametrize("seed", [100, 105])
@pytest.mark.parametrize("is_coarse", [False, True])
def test_transients_are_no_failure(kind, seed, is_coarse):
    wired = WiredRelay()
    samples = np.nan_to_num(simulate(replace(draw(kind, TRANSFORMER, Random(seed)), duration_s=0.3), RATE))
    for unit, rows in zip(units := wired.units(synch=1), samples, strict=True):
        step_a = 0.02 * rated_a(unit.winding)
        seen = np.clip(np.round(rows * CURRENTS_ONLY / step_a), -200, 200) * step_a if is_coarse else rows
        unit.signal = lambda times_s, seen=seen: seen[np.rint(times_s * RATE).astype(int)]
    wired.play(*(unit(0, 0.3) for unit in units))
    assert not wired.times_s("T1PROT/LSVS1.St.stVal", False) + wired.times_s("T1PROT/LSVS2.St.stVal", False)


def test_a_real_breaker_that_opens_and_leaves_offsets_is_no_freeze():
    """The recorder's steps are 0.05 pu, and two of HV's phases then stand at one and three of them."""
    path = shared("records/field-external-fault.cfg")
    with (path.parent / "cases.tsv").open() as file:
        case = next(row for row in csv.DictReader(file, delimiter="\t") if row["record"] == path.name)
    text = (path.parent / case["station"]).read_text()
    scales = case["scale"].removeprefix("-").split()
    trace = replay(document(text), path, maps=case["map"].split(), scales=scales, trace=True).trace
    samples = np.nan_to_num(np.column_stack(list(trace.samples.values())))
    wired = WiredRelay(text, start_s=0.9)
    for unit, rows in zip(units := wired.units(), np.hsplit(samples, 2), strict=True):
        unit.signal = lambda times_s, rows=rows: rows[np.rint(times_s * trace.rate_hz).astype(int)]
    wired.play(*(unit(0.9, 1.24) for unit in units))
    assert wired.lsvs(1, "St")
    assert not wired.times_s(BLOCKED)


def test_a_fault_fed_from_one_side_trips_although_the_voltages_are_out_of_step():
    wired = WiredRelay()
    plant = Plant(load_pu=0, fault_s=0.2)
    hv, lv = plant.units(wired, synch=1)
    wired.play(hv(0, 0.35), lv(0, 0.35, signal=plant.signal("LV", lambda times_s: times_s + 0.002)))
    assert wired.times_s(BLOCKED)
    assert 0.2 < wired.times_s(TRIP)[0] < 0.32


@pytest.mark.parametrize("number", [0, 1])
@pytest.mark.parametrize("simulated_pu", [0, 1.2])
def test_a_simulated_end_is_not_combined_with_a_real_one(number, simulated_pu):
    wired = WiredRelay()
    plant = Plant(load_pu=0.6)
    units = plant.units(wired)
    switch = wired.relay.model.owner("T1PROT/LPHD1.Sim.stVal")
    wired.relay.operate(switch, Command(True), lambda *_: None)
    test_set = Plant(load_pu=simulated_pu).units(wired, simulated=True)[number]
    wired.play(*(unit(0, 0.3) for unit in units), test_set(0.15, 0.3))
    assert wired[BLOCKED]
    assert "is simulated" in reason(wired, number)
    wired.relay.operate(switch, Command(False), lambda *_: None)
    assert_recovers_and_trips(wired, plant, 0.3)


def _breaker_opens(winding, values, after):
    return values * np.where(after, np.array([0] * 4 + [winding == "HV"] * 4), 1)


def _all_to_zero(winding, values, after):
    return values * ~after


def _dead_with_offsets(winding, values, after):
    return np.where(after, rated_a(winding) * np.array([0.2, -0.1, 0.005, 0, 0, 0, 0, 0]), values)


def _clipped(winding, values, after):
    return np.clip(values * CURRENTS_ONLY, -0.4 * rated_a(winding), 0.4 * rated_a(winding))


def _coarse(winding, values, after):
    step_a = 0.025 * rated_a(winding)
    return np.round(0.08 * values * CURRENTS_ONLY / step_a) * step_a


@pytest.mark.parametrize("change", [_breaker_opens, _all_to_zero, _dead_with_offsets, _clipped, _coarse])
@pytest.mark.parametrize("profile", ["4000x1", "14400x6"])
def test_what_is_no_failure_blocks_nothing(change, profile):
    wired = WiredRelay(station(50, profile))

    def signal(winding):
        def values(times_s):
            load = through_load(winding, times_s, load_pu=1)
            fault = through_load(winding, times_s, load_pu=0, fault_s=0.2) * CURRENTS_ONLY
            return change(winding, load, times_s[:, None] >= 0.1537) + fault

        return values

    wired.play(*(unit(0, 0.23, signal=signal(unit.winding)) for unit in wired.units()))
    assert not wired.times_s(BLOCKED)
    assert 0.2 < wired.times_s(TRIP)[0] < 0.225


@pytest.mark.parametrize("factor", [0, -1, 0.5])
@pytest.mark.parametrize("has_voltages", [False, True])
def test_a_test_set_that_steps_only_one_winding_s_currents_trips(factor, has_voltages):
    wired = WiredRelay()
    hv, lv = Plant(has_voltages=has_voltages).units(wired)
    step = np.where(CURRENTS_ONLY, factor, 1)
    wired.play(hv(0, 0.19), lv(0, 0.153), lv(0.153, 0.19, signal=lambda times_s: step * lv.signal(times_s)))
    assert not wired.times_s(BLOCKED)
    assert wired[TRIP]


@pytest.mark.parametrize("pause_s", [0.02, 0.3])
def test_a_new_shot_may_leave_one_winding_at_zero(pause_s):
    wired = WiredRelay()
    hv, lv = Plant().units(wired)
    wired.play(hv(0, 0.1), lv(0, 0.1))
    span = 0.1 + pause_s, 0.25 + pause_s
    wired.play(hv(*span), lv(*span, signal=zeros))
    assert wired[TRIP]


def main(count):
    for failure in FAILURES:
        for seed in range(count):
            try:
                check_failure(failure, seed)
            except AssertionError as error:
                print(failure.__name__, seed, "fails at line", error.__traceback__.tb_next.tb_lineno, flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]))
