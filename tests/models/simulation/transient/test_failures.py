"""Failing instruments and clipping on a known sine, and arcs in every kind of fault."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from ied.models.simulation.transient.catalogue import draw
from ied.models.simulation.transient.description import Ct, Failure, Fault
from ied.models.simulation.transient.failures import FAILURES, with_failure
from ied.models.simulation.transient.fleet import made_up
from ied.models.simulation.transient.instruments import fault_pu, simulate
from tests.models.simulation.transient.test_hard_cases import CYCLE, PEAK_A, PEAK_V, PLAIN, RATE_HZ, UNIT
from tests.support.transformers import transformer

TIMES_S = np.arange(800) / 4000


def sines(times_s):
    return np.sin(100 * np.pi * times_s[:, None] + np.arange(8))


def failed(kind, lasts_s=0.02, **sizes):
    """LV's samples, after a failure from just before sample 200. HV's stay as they were."""
    sound = np.array([sines(TIMES_S)] * 2)
    samples = with_failure(sound, Failure(kind, 1, 0.0499, lasts_s, **sizes), 4000, 100)
    assert np.array_equal(samples[0], sines(TIMES_S))
    assert np.array_equal(sound[1], sines(TIMES_S))
    return samples[1]


def test_a_frozen_unit_repeats_one_sample_on_every_channel():
    expected = sines(TIMES_S)
    expected[200:280] = expected[200]
    assert np.array_equal(failed("frozen-unit"), expected)


def test_a_restart_is_a_gap_and_then_zeros():
    expected = sines(TIMES_S)
    expected[200:240] = np.nan
    expected[240:280] = 0
    assert np.array_equal(failed("restart-zeros"), expected, equal_nan=True)


@pytest.mark.parametrize("shift_s", [0.0021, -0.0033])
def test_a_slip_shifts_every_channel_in_time(shift_s):
    expected = sines(TIMES_S)
    expected[200:280] = sines(TIMES_S[200:280] - shift_s)
    assert failed("slip", shift_s=shift_s) == pytest.approx(expected, abs=1e-3)


def test_an_open_ct_and_a_jump_change_one_channel():
    expected = sines(TIMES_S)
    expected[200:, 2] = 0
    assert np.array_equal(failed("open-ct", math.inf, phase=2), expected)
    expected = sines(TIMES_S)
    expected[200:, 1] -= 3 * 100 * math.sqrt(2) * np.exp(-(TIMES_S[200:] - 0.0499) / 0.02)
    assert failed("jumping-input", phase=1, jump_pu=-3) == pytest.approx(expected)


@pytest.mark.parametrize("kind", FAILURES)
def test_a_drawn_failure_is_healthy_and_touches_only_its_winding(kind):
    case = draw(kind, UNIT, Random(1), winding=1)
    samples, sound = (simulate(each, 4000) for each in (case, replace(case, failure=None)))
    assert not case.must_trip
    assert [np.array_equal(*each) for each in zip(samples, sound, strict=True)] == [True, False]


def test_a_recorder_clips_the_currents_only():
    case = replace(PLAIN, faults=(Fault("bus", 1, "AG", 0.02),))
    expected = simulate(case, 4000)
    for own, ct_a in zip(expected, (300, 1500), strict=True):
        assert own[:, :4].max() > 3 * ct_a
        own[:, :4] = own[:, :4].clip(-2 * math.sqrt(2) * ct_a, 2 * math.sqrt(2) * ct_a)
    assert simulate(replace(case, clip_pu=2), 4000) == pytest.approx(expected)


def test_an_arc_between_phases_holds_its_voltage_until_it_is_cleared():
    fault = Fault("terminal", 0, "BC", 0.02, cleared_s=0.06, arc_pu=0.2)
    samples = simulate(replace(PLAIN, faults=(fault,), source_pu=0.5 + 0j), RATE_HZ)[0]
    burning = samples[2 * CYCLE : 3 * CYCLE]
    current, voltage = burning[:, 1] / PEAK_A, (burning[:, 5] - burning[:, 6]) / PEAK_V
    flows = abs(current) > 0.01
    assert voltage[flows] == pytest.approx(0.2 * np.sign(current[flows]), abs=1e-3)
    assert current.max() == pytest.approx(math.sqrt(3) - 0.2, rel=0.01)
    assert np.ptp(samples[-CYCLE:, 5] - samples[-CYCLE:, 6]) / 2 == pytest.approx(math.sqrt(3) * PEAK_V, rel=0.02)


@pytest.mark.parametrize("group", ["YNd1", "Dyn11"])
def test_the_size_of_a_fault_leaves_out_what_flows_through(group):
    """A stiff source drives 1 / R into the fault in the zone."""
    outside, inside = Fault("bus", 1, "BC", 0.02, 0.1), Fault("terminal", 0, "ABC", 0.03, 0.5)
    unit = transformer(group, (110, 300), (20, 1500))
    case = replace(PLAIN, transformer=unit, source_pu=1e-4j, faults=(outside, inside))
    assert fault_pu(case) == pytest.approx(2, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["terminal-fault", "energise-onto-arc", "external-then-turns", "through-fault"])
def test_a_small_arc_leaves_most_of_any_faults_current(kind):
    for number in range(12):
        case = draw(kind, made_up(number, 1)[0], Random(number))
        case = replace(case, noise_pu=0.0, cts=(Ct(),) * len(case.cts), duration_s=case.inception_s + 0.04)
        *earlier, last = case.faults
        variants = [*earlier, last.with_arc(0.02)], [*earlier, last.with_arc(0)], earlier
        arc, bolted, without = (simulate(replace(case, faults=tuple(each)), 4800)[..., :3] for each in variants)
        assert 0.5 < np.linalg.norm(arc - without) / np.linalg.norm(bolted - without) < 1.3, number
