"""The published test systems, against the thesis's test reports and closed formulas."""

import cmath
import math
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ied.models.errors import InputError
from ied.models.simulation.transient.thesis import SYSTEMS, Case, Fault, MergingUnit, cases, simulate
from ied.models.simulation.transient.thesis.instruments import merging_units
from ied.models.simulation.transient.thesis.network import coils
from ied.models.simulation.transient.thesis.sets import sites
from ied.models.simulation.transient.thesis.solving import solve
from ied.models.simulation.transient.thesis.systems import HV, LV, OMEGA

STEP_S, CYCLE = 1e-5, 2000
EXACT = [MergingUnit(bits=40, range_a=1e4)] * 2
BOTH = pytest.mark.parametrize("number", [1, 2])


def plain(system, **changes):
    return replace(Case("", "", "", False, 0.02, 0.06, system, ct_remanence=None), **changes)


def stiff(number):
    return replace(SYSTEMS[number], source_v=SYSTEMS[number].rated_v[LV], source_ohm=1e-6j)


def phasor(wave, per_cycle=CYCLE):
    """RMS, of the last cycle."""
    return np.fft.rfft(wave[..., -per_cycle:])[..., 1] * math.sqrt(2) / per_cycle


def differential(system, currents):
    """[phase, time] in secondary amperes of the LV CT."""
    high, low = currents[HV] * system.rated_v[HV] / system.rated_v[LV], currents[LV]
    high = (high - np.roll(high, 1, axis=0)) / math.sqrt(3) if system.has_delta else high - high.mean(axis=0)
    return (high + low - low.mean(axis=0)) * 5 / system.cts[LV].primary_a


@pytest.mark.parametrize(
    ("number", "watts", "amperes", "volts", "ohms", "percent"),
    [(1, 1425e3, 1031, 68.46e3, 38.34, 16.3), (2, 192.53e3, 153.1, 35.213e3, 132.85, 26.7)],
)
def test_the_matrices_give_the_short_circuit_test(number, watts, amperes, volts, ohms, percent):
    system = SYSTEMS[number]
    assert system.short_circuit_ohm(HV) == pytest.approx(ohms, abs=0.005)
    assert f"impedance_percent = {percent}\n" in system.station("4000x1")
    # Shorted since before the first step, so there is no offset.
    case = plain(stiff(number), fault=Fault("bus", HV, "ABCG", 0.0), inception_s=-1, core="linear")
    primary = solve(case, STEP_S, CYCLE)
    turns = math.sqrt(3) * 20898.873837545 / 2326.8849221184 if number == 1 else 11.945
    impedance = phasor(primary.voltages_v[LV, 0]) / phasor(primary.currents_a[LV, 0]) * turns**2
    assert abs(impedance) == pytest.approx(volts / math.sqrt(3) / amperes, rel=0.002)
    assert impedance.real == pytest.approx(watts / 3 / amperes**2, rel=0.01)


@pytest.mark.parametrize(("number", "ohms"), [(1, 13205 / 343.7), (2, 3 * 2860 / 70)])
def test_the_matrices_give_the_zero_sequence_test(number, ohms):
    (high, mutual), (_, low) = SYSTEMS[number].reactances_ohm().reshape(2, 3, 2, 3).sum(axis=(1, 3)) / 3
    assert high - mutual**2 / low == pytest.approx(ohms, rel=0.005)


def test_the_derived_ratios_fluxes_and_slopes():
    _, mutual, low = SYSTEMS[2].positive_sequence_ohm()
    assert mutual / low == pytest.approx(11.945, abs=5e-4)
    for number, flux_vs, henries, per_unit, full_load_a in (
        (1, 121.54, 2.5e-3, 0.27, (4.46, 4.45)),
        (2, 28.6, 8.4e-3, 0.76, (3.83, 4.59)),
    ):
        system = SYSTEMS[number]
        amperes, flux = np.diff(system.curve[-2:], axis=0)[0]
        assert system.rated_flux_vs == pytest.approx(flux_vs, abs=0.02)
        assert flux / amperes == pytest.approx(henries, rel=0.003)
        assert OMEGA * flux / amperes / (3 * system.coil_v**2 / system.rated_va) == pytest.approx(per_unit, abs=0.005)
        secondary = system.rated_va / math.sqrt(3) / np.array(system.rated_v) * 5 / [c.primary_a for c in system.cts]
        assert secondary * [math.sqrt(3) if system.has_delta else 1, 1] == pytest.approx(full_load_a, abs=0.006)


@pytest.mark.parametrize(("number", "watts", "amperes", "volts"), [(1, 311e3, 21.16, 27e3), (2, 18112, 2.39, 11010)])
def test_the_excitation_test(number, watts, amperes, volts):
    case = plain(replace(stiff(number), source_v=volts), is_energised=True, inception_s=-1, core="linear")
    primary = solve(case, STEP_S, CYCLE)
    assert abs(phasor(primary.currents_a[LV])) == pytest.approx([amperes] * 3, rel=0.01)
    assert (primary.voltages_v[LV] * primary.currents_a[LV]).sum(axis=0).mean() == pytest.approx(watts, rel=0.01)


@pytest.mark.parametrize("core", ["piecewise", "smooth"])
def test_the_magnetising_current_is_the_curves_and_not_counted_twice(core):
    case = plain(stiff(1), is_energised=True, inception_s=-1, core=core)
    assert solve(case, STEP_S, 2 * CYCLE).coils_a[:, CYCLE:].max(axis=1) == pytest.approx([24.8] * 3, rel=0.04)


@pytest.mark.parametrize(("residual_vs", "printed_a", "derived_a"), [(0, 35e3, 39e3), (72.9, 65e3, 68e3)])
def test_the_peak_of_inrush(residual_vs, printed_a, derived_a):
    flux = residual_vs / 121.54
    case = plain(stiff(1), is_energised=True, residual_pu=(flux, -flux / 2, -flux / 2))
    primary = solve(case, STEP_S, 2 * CYCLE)
    assert not primary.currents_a[..., :CYCLE].any()
    assert primary.coils_a[0].max() == pytest.approx(derived_a, rel=0.01)
    assert primary.coils_a[0].max() == pytest.approx(printed_a, rel=0.15)
    # The terminal also carries coil C's inrush.
    angles, (amperes, fluxes) = np.arange(CYCLE) * math.tau / CYCLE, np.array(SYSTEMS[1].curve).T
    coil_a = np.interp(121.54 * (flux + 1 - np.cos(angles)), fluxes, amperes)
    coil_c = np.interp(121.54 * (flux / 2 + 0.5 + np.cos(angles + math.tau / 3)), fluxes, amperes)
    assert primary.currents_a[LV, 0].max() == pytest.approx((coil_a + coil_c).max(), rel=0.01)


@pytest.mark.parametrize(
    ("fault", "angle_deg", "printed_a"),
    [(Fault("turns", LV, "A", 1e-4, 0.05, 0.3), 90, 4), (Fault("terminal", LV, "ABC", 0.0), 30, 100)],
)
def test_the_peak_of_differential_current(fault, angle_deg, printed_a):
    primary = solve(plain(SYSTEMS[1], fault=fault, angle_deg=angle_deg, load_pu=0.5), STEP_S, 3 * CYCLE)
    amperes = abs(differential(SYSTEMS[1], primary.currents_a))
    assert amperes[:, :CYCLE].max() < 0.02
    assert amperes.max() == pytest.approx(printed_a, rel=0.15)


def printed_earth_split(share):
    """System 1's HV and LV coils on one limb, by the thesis's equations."""
    (whole, mutual, low), ratio, coupling = SYSTEMS[1].one_limb_ohm, (1 - share) / share, math.sqrt(1 - 0.016)
    upper, lower = whole / (ratio**-2 + 2 * coupling / ratio + 1), whole / (ratio**2 + 2 * coupling * ratio + 1)
    between, one, other = whole * coupling / (ratio + 1 / ratio + 2 * coupling), mutual * (1 - share), mutual * share
    return np.array([[upper, between, one], [between, lower, other], [one, other, low]])


def test_the_printed_splits_are_not_passive_and_ours_matches_one_at_mid_winding():
    system, limb = SYSTEMS[1], np.ix_([0, 1, 4], [0, 1, 4])
    assert np.linalg.eigvalsh(printed_earth_split(0.7))[0] == pytest.approx(-0.99, abs=0.01)
    assert np.linalg.matrix_rank(coils(system, Fault("turns", HV, "A", 0, 0.05, leakage=0)).reactances_ohm) == 6
    leakage = 0.016 * system.one_limb_ohm[0] / 4 / system.short_circuit_ohm(HV)
    assert leakage == pytest.approx(20, abs=0.5)
    ours = coils(system, Fault("earth", HV, "A", 0, 0.5, leakage)).reactances_ohm[limb]
    assert ours == pytest.approx(printed_earth_split(0.5), rel=1e-4)


@BOTH
def test_every_split_is_passive_and_changes_nothing_until_its_fault(number):
    system = SYSTEMS[number]
    healthy = plain(system, load_pu=0.8, inception_s=1)
    expected = solve(healthy, STEP_S, 500).currents_a
    for (place, winding, phase, share), leakage in product(sites("internal-winding"), (0.3, 20)):
        fault = Fault(place, winding, phase, 0.0, share, leakage)
        owners, resistances, reactances = coils(system, fault)
        joined = np.eye(6)[owners]
        assert len(owners) == (7 if place == "earth" else 8)
        assert np.linalg.eigvalsh(reactances)[0] > 0
        assert joined.T @ reactances @ joined == pytest.approx(system.reactances_ohm(), rel=1e-12, abs=1e-9)
        assert resistances @ joined == pytest.approx(np.repeat(system.resistance_ohm, 3))
        found = solve(replace(healthy, fault=fault), STEP_S, 500).currents_a
        assert abs(found - expected).max() < 1e-5 * abs(expected).max()


def test_the_open_line_draws_its_charging_current_from_the_first_step():
    line, primary = SYSTEMS[2].line, solve(plain(SYSTEMS[2], core="linear"), STEP_S, 2 * CYCLE)
    series, shunt = line.impedance_ohm[1], 1j * OMEGA * line.capacitance_f[1]
    expected = cmath.sqrt(shunt / series) * cmath.tanh(cmath.sqrt(series * shunt) * line.length_km)
    assert -phasor(primary.currents_a[HV]) / phasor(primary.voltages_v[HV]) == pytest.approx([expected] * 3, rel=0.002)
    assert primary.currents_a[..., :CYCLE] == pytest.approx(primary.currents_a[..., CYCLE:], abs=1e-4)


def test_a_front_returns_from_the_infinite_bus_after_twice_the_travel_time():
    case = plain(SYSTEMS[1], fault=Fault("terminal", HV, "ABC", 0.0), angle_deg=90)
    current = solve(case, STEP_S, 2 * CYCLE).currents_a[HV, 0, CYCLE:]
    henries, farads = 0.3 / OMEGA, 12e-9
    assert current[2] - current[0] == pytest.approx(400e3 * math.sqrt(2 / 3 * farads / henries), rel=0.05)
    returned = 100 + np.argmax(np.diff(current[100:300]))
    assert returned * STEP_S == pytest.approx(2 * 300 * math.sqrt(henries * farads), abs=3 * STEP_S)


def test_the_line_feeds_an_earth_fault_through_its_sequence_impedances():
    primary = solve(plain(SYSTEMS[1], fault=Fault("terminal", HV, "AG", 0.0), inception_s=-1), STEP_S, CYCLE)
    volts, amperes = (phasor(each[HV]).mean() for each in (primary.voltages_v, primary.currents_a))
    series, shunt = 0.2 + 0.9j, 1j * OMEGA * 8e-9
    expected = cmath.sqrt(series / shunt) * cmath.tanh(cmath.sqrt(series * shunt) * 300)
    assert -volts / amperes == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("is_resistive", "loop_ohm"), [(True, 8 + 9), (False, complex(4 + 9, 6.93))])
def test_a_ct_saturates_when_its_burden_has_taken_its_flux(is_resistive, loop_ohm):
    ideal = plain(SYSTEMS[1], fault=Fault("terminal", LV, "ABC", 0.0), angle_deg=30, has_resistive_burden=is_resistive)
    exact = simulate(ideal, 25000, EXACT)[LV, :, 0] / 3600
    real = simulate(replace(ideal, ct_remanence=((0, 0, 0), (0.35, 0, 0))), 25000, EXACT)[LV, :, 0] / 3600
    flux = np.cumsum(exact) / 25000 * loop_ohm.real + exact * loop_ohm.imag / OMEGA
    flux += 0.35 * 4 - flux[:500].mean()
    assert np.argmax(abs(real - exact) > 1) == pytest.approx(np.argmax(flux > 4), abs=3)


def test_a_merging_unit_is_a_butterworth_filter_that_samples_late():
    case = plain(SYSTEMS[1], load_pu=1.0, core="linear")
    true = phasor(solve(case, STEP_S, CYCLE).currents_a[:, 0])
    for cutoff_hz, late_s in ((100, 0), (1500, 23e-6)):
        unit = MergingUnit(cutoff_hz / 4000, 40, late_s=late_s)
        seen = phasor(simulate(case, 4000, [unit] * 2)[:, :, 0], 80)
        expected = cmath.exp(-1j * OMEGA * late_s) / (1 + math.sqrt(2) * 50j / cutoff_hz - (50 / cutoff_hz) ** 2)
        assert seen / true == pytest.approx([expected] * 2, abs=5e-4)


def test_the_published_converter_adds_21_ma_and_merging_units_their_noise():
    case = plain(SYSTEMS[1], load_pu=0.9)
    error = (simulate(case, 25000) - simulate(case, 25000, EXACT))[LV, :, :3] / 3600
    assert error.std() == pytest.approx(0.021, abs=0.001)
    high, low = merging_units(case.seed)
    quiet = [replace(each, noise_pu=0, bits=40) for each in (high, low)]
    error = (simulate(case, 14400) - simulate(case, 14400, quiet))[LV, :, :3] / 3600
    assert error.std() == pytest.approx(math.hypot(5 * low.noise_pu, 500 / 2**16 / math.sqrt(12)), rel=0.05)
    assert high.cutoff != low.cutoff
    assert high.late_s != low.late_s


@pytest.mark.parametrize("name", ["test-1", "test-2"])
def test_halving_the_step_hardly_changes_the_currents(name):
    for case in list(cases(name, 1))[3::9]:
        short = replace(case, inception_s=0.01, duration_s=0.05)
        coarse, fine = (simulate(short, 25000, EXACT, step_s)[..., :3] for step_s in (10e-6, 5e-6))
        assert np.linalg.norm(coarse - fine) < 0.01 * np.linalg.norm(fine), case.name


@pytest.mark.parametrize(
    ("name", "number", "counts"),
    [("training", 1, (3, 36, 20, 86)), ("test-1", 1, (2, 12, 10, 76)), ("test-2", 2, (5, 12, 20, 83))],
)
def test_a_set_has_the_published_counts_and_every_fault(name, number, counts):
    drawn = list(cases(name, 4))
    kinds = Counter(case.kind.partition("-")[0] for case in drawn)
    assert tuple(kinds[each] for each in ("no", "inrush", "external", "internal")) == counts
    assert {case.system.number for case in drawn} == {number}
    assert all(case.must_trip == bool(case.fault and case.fault.place != "bus") for case in drawn)
    assert len({replace(case.fault, resistance_ohm=0, leakage=0) for case in drawn if case.must_trip}) == 46
    assert len({case.name for case in drawn}) == len(drawn)
    assert drawn == list(cases(name, 4)) != list(cases(name, 5))


def test_an_unknown_set_or_rate_is_refused():
    with pytest.raises(InputError, match="choose from training"):
        list(cases("test", 0))
    with pytest.raises(InputError, match="choose from 4000"):
        list(cases("test-1", 0, 5000))
