"""The second simulator against closed formulas."""

import re
import tomllib

import numpy as np
import pytest
from pytest import approx

from ied.scl.station.loader import parse_station
from tests.second_simulator import KINDS, case
from tests.second_simulator.circuit import STEP, STEPS_PER_CYCLE, Iron
from tests.second_simulator.fleet import Transformer, Winding, fleet
from tests.second_simulator.instruments import current_transformer, second_order
from tests.second_simulator.plant import Plant

CYCLE = STEPS_PER_CYCLE
SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))


def transformer(high="yn", low="d", clock=1, r=0.002, zero_sequence_x=np.inf):
    """Leakage of 0.07 + 0.03, a knee at 1.2 and a saturated slope of 0.2."""
    windings = Winding("HV", high, 0, 110, 1, 300, r, 0.07, 0), Winding("LV", low, clock, 20, 1, 1500, r, 0.03, 0)
    return Transformer(40, 50, "", windings, Iron(1.2, 0.002, 0.2, 2000, 6e-4), 5e-4, zero_sequence_x, 8, 1.25)


def supplied(unit, x=0.05, x_over_r=50, **options):
    plant = Plant(unit, stray=1e-5, **options)
    plant.source(0, 1.0, x, x_over_r, damping=1e4)
    return plant


def run(plant, cycles):
    """Phase A of the source is cos(wt)."""
    return plant.circuit.run(np.exp(1j * STEP * np.arange(cycles * CYCLE)))


def last_phasor(signal):
    return np.fft.fft(signal[-CYCLE:], axis=0)[1] * 2 / CYCLE


def close(plant, switches, time_s):
    for switch in switches:
        plant.circuit.close(switch, time_s)


@pytest.mark.parametrize(
    ("high", "low", "clock"),
    [("yn", "d", 1), ("yn", "d", 11), ("d", "yn", 5), ("d", "d", 0), ("y", "yn", 6), ("y", "zn", 11)],
)
def test_load_current_follows_the_ratio_the_clock_and_the_impedance(high, low, clock):
    plant = supplied(transformer(high, low, clock, zero_sequence_x=1.0), tap=4)
    plant.load(1, 1.0, 0.8)
    x = last_phasor(run(plant, 2))
    current = SEQUENCE / 0.95 / (0.8 + 0.6j + 0.004 + 0.1j + (0.001 + 0.05j) / 0.95**2)
    assert x[plant.breakers[0]] == approx(current / 0.95, abs=0.003)
    assert x[plant.breakers[1]] == approx(-current * np.exp(-1j * np.radians(30 * clock)), abs=0.003)
    assert abs(plant.differential(x)).max() < 0.003


def test_a_short_circuit_has_its_decaying_offset_and_clears_at_a_current_zero():
    plant = supplied(transformer())
    switches = plant.fault(plant.buses[1], 0.0)
    close(plant, switches, 0.025)
    for switch in switches:
        plant.circuit.open(switch, 0.08)
    current = run(plant, 6)[:, plant.breakers[0][0]]
    z, angle = 0.005 + 0.15j, STEP * np.arange(len(current))
    steady, first = (np.exp(1j * angle) / z).real, round(1.25 * CYCLE)
    expected = steady - steady[first] * np.exp(-(angle - angle[first]) * z.real / z.imag)
    assert current[first : 4 * CYCLE] == approx(expected[first : 4 * CYCLE], abs=0.03)
    assert abs(np.diff(current)).max() < 1.1 * STEP / abs(z)
    assert abs(current[-CYCLE // 2 :]).max() < 0.01


def test_an_earth_fault_behind_a_delta_matches_symmetrical_components():
    plant = supplied(transformer("d", "yn", 11))
    close(plant, plant.fault(plant.buses[1], 0.1, 0.0)[:1], 0.02)
    x = abs(last_phasor(run(plant, 5)))
    current = 3 / abs(2 * (0.005 + 0.15j) + (0.004 + 0.1j) + 3 * 0.1)
    assert x[[plant.breakers[1][0], plant.neutrals[1]]] == approx([current] * 2, rel=0.003)
    assert sorted(x[plant.breakers[0]]) == approx([0, current / np.sqrt(3), current / np.sqrt(3)], abs=0.02)


@pytest.mark.parametrize("residual", [-0.5, 0.0, 0.8])
def test_inrush_starts_at_the_knee_and_peaks_as_the_air_core_reactance_allows(residual):
    plant = supplied(transformer("yn", "yn", 0, r=1e-5), x_over_r=1e4, live=())
    plant.circuit.residual[plant.limbs[0]] = residual
    close(plant, plant.breakers[0], 0.115)  # phase A rises through zero
    current = run(plant, 7)[round(5.75 * CYCLE) :, plant.breakers[0][0]]
    assert current.max() == approx((2 + residual - 1.2) / (0.05 + 0.07 + 0.2), rel=0.01)
    assert np.argmax(current > 0.02) * STEP == approx(np.arccos(1 + residual - 1.2), abs=2 * STEP)


def test_shorted_turns_draw_what_an_autotransformer_would():
    fraction, r = 0.02, 1e-4
    plant = supplied(transformer("yn", "yn", 0), split=(0, 0, fraction, 1.0))
    close(plant, [plant.circuit.branch(*plant.tapping, r, closed=False)], 0.02)
    loop_r = (0.002 * fraction * (1 - fraction) + r) / fraction**2
    expected = 1 / (0.001 + 0.05j + loop_r + 1j)
    assert last_phasor(run(plant, 6))[plant.breakers[0][0]] == approx(expected, rel=0.005)


def test_a_cable_rings_with_the_source():
    plant = supplied(transformer(), x=0.1)
    poles = plant.capacitor(plant.buses[0], 0.1, 50, 20, closed=False)
    close(plant, poles, 0.02)
    spectrum = abs(np.fft.rfft(run(plant, 6)[CYCLE:, poles[0]]))
    natural = 1 / np.sqrt((0.1 + 0.004) * 0.1)
    stepped = natural / (1 + (natural * STEP) ** 2 / 3)  # the backward difference rings 2 % low at this frequency
    assert (10 + spectrum[10:].argmax()) / 5 == approx(stepped, abs=0.1)


@pytest.mark.parametrize("remanence", [-0.5, 0.0, 0.8])
def test_a_ct_saturates_when_its_flux_reaches_the_knee(remanence):
    angle, x_over_r = STEP * np.arange(3 * CYCLE), 20
    primary = 10 * (np.exp(-angle / x_over_r) - np.cos(angle))
    flux = 10 * (x_over_r * (1 - np.exp(-angle / x_over_r)) - np.sin(angle))
    error = primary - current_transformer(primary, 20.0, 30, remanence, 0.0)
    assert np.argmax(error > 1) == approx(np.argmax(flux > 20 * (1 - remanence)), abs=2)
    assert error.max() > 10


def test_the_filters_start_settled_and_have_their_gains():
    wave = np.exp(1j * (STEP * np.arange(2 * CYCLE) + 1))
    assert second_order(wave.real.copy(), 1.0, 3.0, True, 1.0) == approx(wave.real, abs=1e-6)
    expected = (wave / (1 + 1j * np.sqrt(2) / 15 - 1 / 15**2)).real
    assert second_order(wave.real.copy(), 15.0, np.sqrt(0.5), False, 1.0) == approx(expected, abs=0.002)


def test_a_fleet_spans_the_range():
    units = fleet(1)
    assert min(u.mva for u in units) <= 6 and max(u.mva for u in units) >= 600
    assert {u.hz for u in units} == {50, 60}
    assert {len(u.windings) for u in units} == {2, 3}
    assert len({u.group for u in units}) >= 6


@pytest.mark.parametrize("number", range(len(KINDS)), ids=KINDS)
def test_a_case_agrees_with_its_station_file_and_its_label(number):
    made = case(number, 1)
    parse_station(made.station)
    assert made.kind == KINDS[number] and made.inception_s >= 0.1
    assert np.array_equal(made.samples, case(number, 1).samples)
    assert made.fault_pu >= 0.3 if made.must_trip else made.fault_pu == 0

    plate = tomllib.loads(made.station)["transformer"][0]
    clocks = np.array([0, *map(int, re.findall(r"\d+", plate["vector_group"]))])
    scale = np.array([w["rated_kv"] for w in plate["winding"]]) * np.sqrt(1.5) / (plate["rated_mva"] * 1e3)
    scale[0] *= 1 - made.notes["tap"] * plate.get("tap_changer", {}).get("step_percent", 0) / 100
    vector = (scale * np.exp(1j * np.pi / 6 * clocks)) @ (made.samples[:, :, :3] @ SEQUENCE.conj()) * 2 / 3
    differential, first = np.outer(vector, SEQUENCE).real, round(made.inception_s * made.rate_hz)
    assert np.median(abs(differential[:400])) < 0.12
    if made.must_trip:
        assert differential[first + 40 : first + 120].std(axis=0).max() * np.sqrt(2) > 0.25
