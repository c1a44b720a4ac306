import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from ied.models.simulation.transient.cases import simulate
from ied.models.simulation.transient.description import Case, Ct, Fault
from ied.models.simulation.transient.hard_cases import KINDS, draw, hard_cases
from tests.support.transformers import transformer

RATE_HZ, CYCLE = 14400, 288
UNIT = transformer("YNyn0", (110, 300), (20, 1500))
PEAK_V = 110e3 * math.sqrt(2 / 3)
PEAK_A = 40e6 / 1.5 / PEAK_V
PLAIN = Case("", "", "", False, 0.02, 0.1, UNIT, (Ct(), Ct()))


def test_an_arc_holds_its_voltage_against_the_current_and_waits_to_strike():
    fault = Fault("terminal", 0, "AG", 0.02, arc_pu=0.2)
    samples = simulate(replace(PLAIN, faults=(fault,), source_pu=0.5 + 0j), RATE_HZ)[0, -CYCLE:]
    current, voltage = samples[:, 0] / PEAK_A, samples[:, 4] / PEAK_V
    is_burning = abs(current) > 0.01
    assert voltage[is_burning] == pytest.approx(0.2 * np.sign(current[is_burning]), abs=1e-3)
    assert (current.max(), current.min()) == pytest.approx(((1 - 0.2) / 0.5, (0.2 - 1) / 0.5), rel=0.01)
    assert 1 - is_burning.mean() == pytest.approx((math.asin(0.2) + math.asin(0.4)) / math.pi, abs=0.015)


def test_a_rectifier_draws_each_harmonic_in_inverse_ratio_to_its_order():
    case = replace(PLAIN, transformer=replace(UNIT, impedance_pu=0.001), source_pu=1e-4j, load_pu=0.8, rectified=0.5)
    samples = simulate(case, RATE_HZ)
    assert samples[1, :CYCLE, :4] == pytest.approx(samples[1, -CYCLE:, :4], abs=0.5)
    assert abs(samples[1, :, 3]).max() < 0.01
    spectrum = abs(np.fft.rfft(samples[1, :CYCLE, 0]))
    assert spectrum[[3, 5, 7, 11, 13]] / spectrum[1] == pytest.approx([0, 0.1, 0.5 / 7, 0.5 / 11, 0.5 / 13], abs=1e-3)


def test_energising_from_lv_mirrors_energising_from_hv():
    from_hv = replace(PLAIN, closing_s=(0.02,) * 3, residual_pu=(0.6, -0.3, -0.3))
    high = simulate(from_hv, RATE_HZ)
    low = simulate(replace(from_hv, energised=1, infeed_pu=from_hv.source_pu), RATE_HZ)
    assert not low[0, :, :3].any()
    assert abs(low[0, :, 3]).max() < 1e-3
    assert high[0, :, 0].max() > 3 * PEAK_A
    assert low[1, :, :3] * 20 / 110 == pytest.approx(high[0, :, :3], abs=0.01 * PEAK_A)


def test_every_kind_meets_every_noise_and_is_labelled_by_its_set_up():
    drawn = list(hard_cases(3 * len(KINDS), 2))
    assert {(case.kind, round(-20 * math.log10(case.noise_pu))) for case in drawn} == {
        (kind, noise_db) for kind in KINDS for noise_db in (60, 40, 30)
    }
    assert all(case.must_trip == any(fault.place != "bus" for fault in case.faults) for case in drawn)
    assert all(case.duration_s >= case.inception_s + 1 for case in drawn if case.kind in ("long-inrush", "lv-inrush"))
    assert {case.faults[0].share for case in drawn if case.kind == "slight-turn-fault"} == {0.01}
    assert drawn[:7] == list(hard_cases(7, 2))


def test_every_arc_strikes():
    for number, case in enumerate(hard_cases(24, 1)):
        arcing = replace(draw("arcing-fault", case.transformer, Random(number)), noise_pu=0.0, duration_s=0.18)
        arcing = replace(arcing, cts=(Ct(),) * len(arcing.cts))
        solid = replace(arcing, faults=(replace(arcing.faults[0], arc_pu=0.0),))
        arc, bolted, healthy = (simulate(each, 4800)[..., :3] for each in (arcing, solid, replace(arcing, faults=())))
        assert 0.2 < np.linalg.norm(arc - healthy) / np.linalg.norm(bolted - healthy) < 1.1
