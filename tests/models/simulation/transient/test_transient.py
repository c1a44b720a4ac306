import cmath
import math
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ied.models.simulation.transient.cases import KINDS, cases, simulate
from ied.models.simulation.transient.description import Case, Ct, Fault
from ied.scl.station import parse_station
from tests.support import program
from tests.support.transformers import transformer

RATE, CYCLE, START = 20000, 400, 800
PEAK_A, PEAK_V = 100e6 * math.sqrt(2 / 3) / 200e3, 200e3 * math.sqrt(2 / 3)
LEAKAGE, SOURCE = cmath.rect(0.1, math.atan(40)), 0.004 + 0.05j
ANGLE = np.arange(4000) * math.tau / CYCLE


def plain(first="yn", second="yn", clock=0, **changes):
    unit = transformer(f"{first}{second}{clock}", (200, 300), (100, 600), mva=100, percent=10)
    return replace(Case("", "", "", False, 0.04, 0.2, unit, (Ct(), Ct()), source_pu=SOURCE), **changes)


def phasor(wave):
    return 2 * np.mean(wave[-CYCLE:] * np.exp(-1j * ANGLE[:CYCLE]))


@pytest.mark.parametrize(
    ("first", "second", "clock"),
    [("yn", "a", 0), ("d", "zn", 0), ("d", "d", 4)]
    + [("yn", "yn", clock) for clock in (0, 2, 6)]
    + [(*pair, clock) for pair in (("yn", "d"), ("d", "yn"), ("y", "zn")) for clock in (1, 5, 7, 11)],
)
def test_the_lower_side_lags_by_its_clock_number(first, second, clock):
    high, low = simulate(plain(first, second, clock), RATE)
    for phase in (4, 5, 6):
        ratio = phasor(low[:, phase]) / phasor(high[:, phase])
        assert ratio == pytest.approx(cmath.rect(0.5, -clock * math.pi / 6), abs=1e-3)


@pytest.mark.parametrize("second", ["yn", "a"])
@pytest.mark.parametrize("angle_deg", [0, 50, 90])
def test_a_through_fault_follows_the_formula_with_its_offset(second, angle_deg):
    high, low = simulate(plain(second=second, angle_deg=angle_deg, faults=(Fault("bus", 1, "ABC", 0.04),)), RATE)
    loop, turned = SOURCE + LEAKAGE, ANGLE[:-START]
    shift = math.radians(angle_deg) - cmath.phase(loop)
    expected = (np.sin(turned + shift) - math.sin(shift) * np.exp(-turned * loop.real / loop.imag)) / abs(loop)
    assert high[START:, 0] / PEAK_A == pytest.approx(expected, abs=0.01 / abs(loop))
    assert low[START:, 0] / PEAK_A == pytest.approx(-2 * expected, abs=0.02 / abs(loop))


def test_a_fault_is_cleared_at_a_current_zero():
    current = simulate(plain(faults=(Fault("bus", 1, "AG", 0.04, cleared_s=0.105),)), RATE)[1, :, 0] / PEAK_A
    assert abs(current[2100]) > 5
    assert abs(current[2100 + CYCLE :]).max() < 1e-3
    assert abs(np.diff(current)).max() < 1.1 * 2 / abs(SOURCE + LEAKAGE) * ANGLE[1]


@pytest.mark.parametrize("residual", [-0.4, 0, 0.7])
def test_the_first_peak_of_inrush(residual):
    case = plain(closing_s=(0.04,) * 3, residual_pu=(residual, 0, -residual), source_pu=0.05j)
    peak = simulate(case, RATE)[0, :, 0].max() / PEAK_A
    assert peak == pytest.approx((2 + residual - 1.2) / (0.05 + 0.05 + 0.15), rel=0.02)


def test_hysteresis_and_eddy_currents_take_the_no_load_loss():
    high = simulate(plain(), RATE)[0, -CYCLE:]
    loop_area = 2 * 0.001 * (2 - 2 * 0.15)
    assert np.mean(high[:, 0] * high[:, 4]) / PEAK_A / PEAK_V == pytest.approx(
        0.001 / 2 + loop_area / math.tau, rel=0.03
    )


@pytest.mark.parametrize("remanence", [-0.5, 0, 0.6])
def test_time_to_saturation_of_a_ct(remanence):
    case = plain(faults=(Fault("bus", 1, "ABC", 0.04),))
    true = simulate(case, RATE)[0, START:, 0]
    measured = simulate(replace(case, cts=(Ct(40, (remanence, 0, 0)), Ct())), RATE)[0, START:, 0]
    loop, turned = SOURCE + LEAKAGE, ANGLE[:-START]
    tau, peak_a = loop.imag / loop.real, PEAK_A / abs(loop)
    flux = tau * (1 - np.exp(-turned / tau)) - np.sin(turned)  # the transient factor of IEC 61869-2
    expected = np.argmax(flux > (1 - remanence) * 40 * 300 * math.sqrt(2) / peak_a)
    assert np.argmax(abs(true - measured) > 0.05 * peak_a) == pytest.approx(expected, abs=0.03 * CYCLE)


@pytest.mark.parametrize("place", ["turns", "earth"])
def test_a_resistive_winding_fault_draws_the_square_of_its_share(place):
    high = simulate(plain(faults=(Fault(place, 1, "B", 0.04, 0.1, 0.1),)), RATE)[0]
    assert abs(phasor(high[:, 1])) / PEAK_A == pytest.approx(0.1**2 / 0.1, rel=0.03)


def test_vts_on_the_busbar_see_voltage_before_the_breaker_closes():
    case = plain(closing_s=(0.04,) * 3)
    assert abs(simulate(case, RATE)[0, :START, 4]).max() < 1e-3 * PEAK_V
    assert simulate(replace(case, vt_side="bus"), RATE)[0, :START, 4].max() == pytest.approx(PEAK_V, rel=1e-3)


def test_inrush_into_a_loaded_phase_agrees_with_ngspice(tmp_path):
    omega, leg = 100 * math.pi, LEAKAGE / 2
    (tmp_path / "inrush.cir").write_text(f"""one phase of a star-star bank with a resistance on its terminals
V1 a 0 SIN(0 1 50)
R1 a b {SOURCE.real + leg.real}
L1 b core {(SOURCE.imag + leg.imag) / omega}
L2 core c {leg.imag / omega}
R2 c 0 {2 + leg.real}
G1 0 flux core 0 {omega}
C1 flux 0 1 IC=0.6
B1 core 0 I=(max(v(flux)-1.2,0)+min(v(flux)+1.2,0))/0.15
.control
tran 50u 0.16 0 20u uic
wrdata current.txt i(V1)
quit
.endc
.end
""")
    subprocess.run([program("ngspice"), "-b", "inrush.cir"], cwd=tmp_path, check=True, capture_output=True, timeout=60)
    times_s, current = np.loadtxt(tmp_path / "current.txt").T
    case = plain(closing_s=(0.04,) * 3, residual_pu=(0.6, 0, -0.6), faults=(Fault("terminal", 1, "AG", 0.04, 2.0),))
    ours = simulate(case, RATE)[0, START:, 0] / PEAK_A
    assert ours.max() > 5
    assert ours == pytest.approx(-np.interp(np.arange(len(ours)) / RATE, times_s, current), abs=0.02 * ours.max())


def test_cases_balance_until_something_happens_and_faults_unbalance_them():
    for case in cases(100, 3):
        unit, waves = case.transformer, simulate(case, 4800)
        turn = np.exp(1j * math.tau / 3 * np.arange(3))
        differential = sum(
            wave[:, :3] @ turn * cmath.rect(each.rated_v * each.tap_ratio, each.clock_number * math.pi / 6)
            for wave, each in zip(waves, unit.windings, strict=True)
        )
        differential_pu = abs(differential) * math.sqrt(2 / 3) / unit.rated_va
        assert np.isfinite(waves).all()
        assert differential_pu[:570].max() < 0.05, case.name
        assert not case.must_trip or differential_pu[round(case.inception_s * 4800) :].max() > 0.1, case.name


def test_cases_are_seeded_and_varied():
    first = list(cases(240, 1))
    assert first[:20] == list(cases(20, 1)) != list(cases(20, 2))
    assert np.array_equal(simulate(first[0], 4000), simulate(first[0], 4000))
    assert {case.kind for case in first} == set(KINDS)
    stations = {case.station for case in first}
    assert len(stations) == len({case.transformer for case in first}) == 24
    assert {parse_station(text).frequency_hz for text in stations} == {50, 60}
