"""Differential current that the ratio error, a CT or the core explains never trips, however hard it is to tell."""

from itertools import product

import numpy as np
import pytest

from tests.support.bench_relay import PerUnitRelay
from tests.support.first_trip import first_trip_of
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, magnetising, steady

pytestmark = pytest.mark.slow

BENCH = PerUnitRelay("YNyn0")
TIMES = BENCH.times(0.6)
VOLTAGE = steady(TIMES, POSITIVE)
STEP = np.pi / 40
ANGLES_DEG = range(0, 360, 30)


@pytest.fixture(scope="module")
def first_trip():
    return first_trip_of(BENCH)


def assert_none_trips(trips_s):
    assert trips_s
    assert not {case: trip_s for case, trip_s in trips_s.items() if trip_s is not None}


def turned(phasors, angle_deg):
    return phasors * np.exp(1j * np.radians(angle_deg))


def energised(angle_deg, residual, air_core_pu=0.2):
    """The voltage, and the inrush of three separate limbs that are switched onto it at 0.1 s."""
    voltage = steady(TIMES, turned(POSITIVE, angle_deg))
    return voltage * (TIMES >= 0.1), magnetising(voltage, 400, STEP, np.array(residual), 1.15, air_core_pu, 0.005)


@pytest.mark.parametrize("ratio", [0.75, 0.9, 1.1, 1.25])
@pytest.mark.parametrize("phases", FAULTS)
def test_a_ratio_error_under_load_and_through_a_fault(first_trip, ratio, phases):
    trips_s = {}
    for case in product((0, 0.3, 1), (2, 5, 10), (0, 45, 90), (False, True)):
        load_pu, fault_pu, angle_deg, has_voltages = case
        passing = load_pu * VOLTAGE + fault(TIMES, turned(fault_pu * FAULTS[phases], angle_deg), 0.2, clear_s=0.35)
        trips_s[case] = first_trip([passing, -ratio * passing], [VOLTAGE, VOLTAGE] if has_voltages else None)
    assert_none_trips(trips_s)


@pytest.mark.parametrize("residual", [0.3, 0.6, 0.85])
@pytest.mark.parametrize("air_core_pu", [0.12, 0.3])
def test_limbs_with_like_residual_flux(first_trip, residual, air_core_pu):
    trips_s = {}
    for angle_deg in range(0, 360, 15):
        voltage, inrush = energised(angle_deg, [residual] * 3, air_core_pu)
        trips_s[angle_deg, "currents"] = first_trip([inrush])
        trips_s[angle_deg, "voltages"] = first_trip([inrush], [voltage, voltage])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("order", [5, 7.3, 11, 17, 25, 33, 40])
@pytest.mark.parametrize("size_pu", [0.5, 1, 2])
def test_a_cable_that_rings_in_an_inrush(first_trip, order, size_pu):
    """Each phase rings in proportion to its voltage at the closing."""
    since_s = np.maximum(TIMES - 0.1, 0)
    trips_s = {}
    for angle_deg, time_constant_s in product(ANGLES_DEG, (0.005, 0.03)):
        voltage, inrush = energised(angle_deg, (0.6, -0.6, 0.0))
        ring = np.sin(100 * np.pi * order * since_s + np.radians(20)) * np.exp(-since_s / time_constant_s)
        current = inrush + size_pu * np.outer(voltage[:, 400], ring * (since_s > 0))
        trips_s[angle_deg, time_constant_s, "currents"] = first_trip([current])
        trips_s[angle_deg, time_constant_s, "voltages"] = first_trip([current], [voltage, voltage])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("time_constant_s", [0.03, 0.1, 0.3])
@pytest.mark.parametrize("residual", [(0.0, 0.0, 0.0), (0.8, -0.8, 0.0)])
def test_an_inrush_that_has_lost_its_offset(first_trip, time_constant_s, residual):
    """An input that is coupled for AC, or a CT with an air gap, is a high-pass filter."""
    decay = np.exp(-TIMES / time_constant_s)
    trips_s = {}
    for angle_deg in ANGLES_DEG:
        _, inrush = energised(angle_deg, residual)
        offset = decay * np.cumsum(inrush / decay, axis=1) / (BENCH.rate * time_constant_s)
        trips_s[angle_deg] = first_trip([inrush - offset])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("knee_pu", [2.5, 4.0])
@pytest.mark.parametrize("burden", [0.0, 0.5])
def test_small_cts_in_an_inrush(first_trip, knee_pu, burden):
    trips_s = {}
    for angle_deg, remanence in product(ANGLES_DEG, (0.0, 0.6)):
        _, inrush = energised(angle_deg, (0.6, -0.6, 0.0))
        read = current_transformer(inrush, 400, STEP, knee_pu, remanence * np.array([1, -1, 1]), burden, 20.0)
        trips_s[angle_deg, remanence] = first_trip([read])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("phases", FAULTS)
@pytest.mark.parametrize("burden", [0.0, 0.5])
@pytest.mark.parametrize("other_knee_pu", [4.0, 100.0])
def test_cts_that_saturate_from_2_5_pu_in_a_through_fault(first_trip, phases, burden, other_knee_pu):
    trips_s = {}
    for case in product((1.5, 3, 8), range(0, 180, 45), (0.0, 0.6)):
        fault_pu, angle_deg, remanence = case
        passing = 0.5 * VOLTAGE + fault(TIMES, turned(fault_pu * FAULTS[phases], angle_deg), 0.1, 50, 30, 0.3)
        high = current_transformer(passing, 400, STEP, other_knee_pu, np.zeros(3), burden, 20.0)
        low = current_transformer(passing, 400, STEP, 2.5, remanence * np.array([1, -1, 1]), burden, 20.0)
        trips_s[case] = first_trip([high, -low])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("size_pu", [0.1, 0.14])
@pytest.mark.parametrize("load_pu", [0, 0.8])
def test_a_small_current_that_ends_is_no_shorted_turns(first_trip, size_pu, load_pu):
    """It has flowed from the start, between TrnSet and the curve. Its end is as large a change as its start."""
    load = load_pu * VOLTAGE
    standing = steady(TIMES, 1.5 * size_pu * FAULTS["a"])
    trips_s = {}
    for end_s in 0.3 + np.arange(8) / 800:
        trips_s[end_s] = first_trip([load + standing * (end_s > TIMES), -load], [VOLTAGE, VOLTAGE])
    assert_none_trips(trips_s)


@pytest.mark.parametrize("load_pu", [0.1, 0.125, 0.15, 0.2])
@pytest.mark.parametrize("end", [0, 1])
def test_an_open_ct_under_light_load_is_no_shorted_turns(first_trip, load_pu, end):
    """Nor is its mending, 0.2 s later."""
    trips_s = {}
    for phase, open_s in product(range(3), 0.2 + np.arange(8) / 800):
        currents = [load_pu * VOLTAGE, -load_pu * VOLTAGE]
        currents[end][phase, (open_s < TIMES) & (open_s + 0.2 > TIMES)] = 0
        trips_s[phase, open_s] = first_trip(currents, [VOLTAGE, VOLTAGE])
    assert_none_trips(trips_s)
