"""The restrained stage's holds: none outlasts a real fault or a test set's shot, and `HoldRsn` names each."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ied.models.protection.differential.hold_reason import HoldReason
from ied.playback import Player
from ied.relay.relay import Relay
from ied.research.scoring.labels import read_labels
from ied.research.scoring.trials import play, recorded
from ied.scl.reader.document import Document
from tests.support import shared
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.first_trip import first_trip_of
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, magnetising, steady

pytestmark = pytest.mark.slow

BENCH = PerUnitRelay("YNyn0")
TIMES = BENCH.times(0.4)
VOLTAGE = steady(TIMES, POSITIVE)
LOAD = steady(TIMES, 0.8 * POSITIVE)
STEP = np.pi / 40
INRUSH = magnetising(VOLTAGE, 440, STEP, np.array([0.8, -0.8, 0.0]), 1.15, 0.15, 0.005)
SHOT_PHASES = {"a": 1.5 * FAULTS["a"], "bc": FAULTS["bc"], "abc": POSITIVE}
"""What gives 1 pu in the system that carries most. A third of one phase's current is zero sequence."""


@pytest.fixture(scope="module")
def first_trip():
    return first_trip_of(BENCH)


@pytest.mark.parametrize(
    ("directory", "name", "deadline_ms"),
    [
        ("failing/waveforms", "energised-onto-arc", 30),
        ("measured", "reactor-vnuta", 20),
        ("measured", "ret670-fault-in-inrush", 60),
    ],
)
def test_a_recorded_fault_that_looks_like_inrush_trips_in_time(directory, name, deadline_ms):
    (trial,) = recorded(each for each in read_labels(shared(directory)) if each.record.stem == name)
    (outcome,) = play(trial, ["default"])
    assert outcome.verdict == "tripped"
    assert outcome.time_ms <= deadline_ms


def curve_pu(restraint_pu):
    """The manual's curve with the default settings: 0.2 pu, then 30 % up to 4 pu, then 70 %."""
    return 0.2 + 0.3 * (min(restraint_pu, 4) - 0.1) + 0.7 * max(restraint_pu - 4, 0)


def shots(phases, through_pu, share, duration_s):
    """A test set's sequences: load or none, through current, and a shot at this share of the curve.

    The shot is either at that restraint, or fed from one end alone. Yields what was varied, its start and the waves.
    """
    times = BENCH.times(duration_s)
    wave = steady(times, SHOT_PHASES[phases])
    voltage = steady(times, POSITIVE)
    on_curve_pu = curve_pu(through_pu)
    if phases == "a":  # the other two systems carry half as much, and beyond the knee they reach the curve first
        on_curve_pu = min(on_curve_pu, 2 * curve_pu(through_pu / 2))
    ends_pu = {
        "at that restraint": (through_pu + share * on_curve_pu / 2, through_pu - share * on_curve_pu / 2),
        "from one end": (share * 0.2, 0.0),
    }
    instants_s = [(0.1, 0.2), (0.105, 0.2125)]
    for shot, load_pu, has_voltages, (through_s, shot_s) in product(ends_pu, (0, 0.5), (False, True), instants_s):
        states = [times < through_s, times < shot_s]
        high, low = (np.select(states, [load_pu * voltage, through_pu * wave], size * wave) for size in ends_pu[shot])
        varied = f"{shot}, load {load_pu}, voltages {has_voltages}, at {shot_s}"
        yield varied, shot_s, ([high, -low], [voltage, voltage] if has_voltages else None)


@pytest.mark.parametrize("phases", SHOT_PHASES)
@pytest.mark.parametrize("through_pu", [1.25, 2, 3, 5, 8])
def test_after_through_current_a_shot_above_the_curve_trips_in_100_ms(first_trip, phases, through_pu):
    wrong = {}
    for varied, shot_s, waves in shots(phases, through_pu, 1.1, 0.7):
        trip_s = first_trip(*waves)
        if trip_s is None or not shot_s < trip_s <= shot_s + 0.1:
            wrong[varied] = trip_s
    assert not wrong


@pytest.mark.parametrize("phases", SHOT_PHASES)
@pytest.mark.parametrize("through_pu", [1.25, 2, 3, 5, 8])
def test_after_through_current_a_shot_below_the_curve_never_trips(first_trip, phases, through_pu):
    """It lasts beyond the 2 s for which the element remembers heavy current."""
    trips_s = {varied: first_trip(*waves) for varied, _, waves in shots(phases, through_pu, 0.9, 2.4)}
    assert not {varied: trip_s for varied, trip_s in trips_s.items() if trip_s is not None}


@pytest.mark.parametrize("has_voltages", [False, True])
def test_shorted_turns_below_the_curve_trip_during_a_through_fault(first_trip, has_voltages):
    """1 pu of differential current, where 5 pu of restraint lifts the curve to 2 pu. The target is 80 % in 60 ms."""
    voltages = [VOLTAGE * np.where(TIMES < 0.1, 1, left) for left in (0.8, 0.2)]
    times_s = []
    for phases, turns_s, limb in product(SHOT_PHASES.values(), (0.14, 0.145, 0.17), range(3)):
        passing = LOAD + fault(TIMES, 5 * phases, 0.1)
        turns = fault(TIMES, 1.5 * POSITIVE * (np.arange(3) == limb), turns_s, x_over_r=2)
        trip_s = first_trip([passing + turns, -passing], voltages if has_voltages else None)
        assert trip_s is not None and trip_s > turns_s, (phases, turns_s, limb)
        times_s.append(trip_s - turns_s)
    assert np.mean(np.array(times_s) <= 0.06) >= 0.8


def reasons(result):
    """Each value that `HoldRsn` took, in order."""
    return [HoldReason(each.value) for each in result.events if each.ref == "T1PROT/PDIF1.HoldRsn.stVal"]


def saturated(x_over_r):
    """A through fault of 8 pu, which one end's CTs read up to 4 pu."""
    primary = fault(TIMES, 8 * FAULTS["bc"], 0.1, x_over_r=x_over_r)
    return [primary, -current_transformer(primary, 400, STEP, 4.0, np.zeros(3), 0.0, 20.0)]


def switched_on(*harmonics):
    """One end's current from 0.1 s, of these orders and sizes."""
    return [sum(steady(TIMES, size * POSITIVE**order, 50 * order) for order, size in harmonics) * (TIMES > 0.1)]


OPEN_CT = [LOAD, -LOAD * np.array([TIMES < 0.2, TIMES >= 0, TIMES >= 0])]
HELD = {
    HoldReason.INSTRUMENT: (OPEN_CT, {}),
    HoldReason.EXTERNAL_FAULT: (saturated(x_over_r=40), {}),
    HoldReason.CT_SATURATION: (saturated(x_over_r=1), {"PDIF1.ExFltEna": False}),
    HoldReason.INRUSH: ([INRUSH], {}),
    HoldReason.OVEREXCITATION: (switched_on((1, 0.5), (5, 0.15), (7, 0.12)), {}),
    HoldReason.HARMONIC_BLOCK: (switched_on((1, 1.0), (2, 0.3)), {}),
    HoldReason.RESTRAINT: (switched_on((1, 1.0), (4, 0.3)), {"PDIF1.HaRstMod": "even"}),
}


@pytest.mark.parametrize("reason", [each for each in HoldReason if each != HoldReason.NONE], ids=lambda each: each.name)
def test_each_hold_gives_its_reason(reason):
    """For longer than any other: the first cycle of a wave may look like something else."""
    currents, settings = HELD[reason]
    result = BENCH.play(currents, settings=settings)
    assert not changes(result, "PDIF1.Op.general")
    events = [each for each in result.events if each.ref == "T1PROT/PDIF1.HoldRsn.stVal"]
    lasted_s = dict.fromkeys(HoldReason, 0.0)
    for event, end_s in zip(events, [*(each.time_s for each in events[1:]), TIMES[-1]], strict=True):
        lasted_s[event.value] += end_s - event.time_s
    del lasted_s[HoldReason.NONE]
    assert lasted_s[reason] > 0.02
    assert max(lasted_s, key=lasted_s.get) == reason


def test_a_small_inrush_is_not_called_overexcitation():
    inrush = magnetising(VOLTAGE, 420, STEP, np.array([0.8, -0.8, 0.0]), 1.15, 0.15, 0.005)
    assert reasons(BENCH.play([inrush]))[-1] == HoldReason.INRUSH


def test_a_ct_that_an_offset_through_fault_saturates_is_not_called_inrush():
    result = BENCH.play(saturated(x_over_r=40), settings={"PDIF1.ExFltEna": False})
    assert changes(result, "PDIF1.HoldRsn.stVal", HoldReason.CT_SATURATION)[0] < 0.14


@pytest.mark.parametrize("passing", [LOAD, LOAD + fault(TIMES, 8 * POSITIVE, 0.1)], ids=["load", "through fault"])
def test_there_is_no_reason_while_the_stage_has_not_started(passing):
    assert set(reasons(BENCH.play([passing, -passing], [VOLTAGE, VOLTAGE]))) <= {HoldReason.NONE}


def test_the_reason_ends_with_the_current():
    assert reasons(BENCH.play([INRUSH * (TIMES < 0.3)]))[-1] == HoldReason.NONE


def test_the_reason_ends_when_the_stage_operates():
    result = BENCH.play([INRUSH + fault(TIMES, 3 * FAULTS["bc"], 0.25)])
    (operated_s,) = changes(result, "PDIF1.Op.general")
    assert changes(result, "PDIF1.HoldRsn.stVal", HoldReason.INRUSH)[0] < 0.25 < operated_s
    assert changes(result, "PDIF1.HoldRsn.stVal", HoldReason.NONE)[-1] == operated_s
    assert reasons(result)[-1] == HoldReason.NONE


def test_a_released_scd_without_the_reason_holds_on_inrush_and_trips_on_a_fault():
    scd = shared("released/4d42096/station.scd").read_bytes()
    assert b"HoldRsn" not in scd
    player = Player(Relay(Document.parse(scd).model("T1"), 50, direct=True), Path("released"), False)
    player.play_samples(BENCH.primary([INRUSH + fault(TIMES, 3 * FAULTS["bc"], 0.25)]))
    result = player.finish()
    assert changes(result, "PDIF1.Str.general")[0] < 0.15
    assert 0.25 < changes(result, "PDIF1.Op.general")[0] < 0.28
