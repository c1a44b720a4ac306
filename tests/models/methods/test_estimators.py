"""The estimators against worked figures and closed formulas. Signals are at 50 Hz, with 80 samples a cycle."""

import cmath
import math

import numpy as np
import pytest

from benchmarks.estimators import CYCLE, OMEGA, RATE_HZ, TIMES, Run, offset_wave, with_harmonics
from ied.models.kernel import record
from ied.models.methods.estimators.bank import Estimator, second_harmonic
from ied.models.methods.estimators.fourier import dft
from ied.models.methods.estimators.prony import Modes, find_modes


def extremes(phasors):
    return round(abs(phasors).min(), 3), round(abs(phasors).max(), 3)


@pytest.mark.parametrize("rate_hz", [4000, 4800, 4030, 14400])
@pytest.mark.parametrize("estimator", Estimator)
def test_each_gives_a_sinusoids_size_and_its_angle_at_the_newest_sample(estimator, rate_hz):
    turning = 3 * np.exp(1j * (OMEGA * np.arange(rate_hz // 25) / rate_hz + 0.7))
    assert Run(estimator, rate_hz).play(turning.real)[-20:] == pytest.approx(turning[-20:], rel=1e-3)


@pytest.mark.parametrize("estimator", Estimator)
def test_each_reads_nothing_once_a_current_has_gone(estimator):
    assert abs(Run(estimator).play(np.cos(OMEGA * TIMES) * (TIMES < 0.05))[-CYCLE:]).max() < 1e-3


def test_the_dft_is_exact_for_harmonics_and_constant_dc():
    wanted = {order: cmath.rect(1 / order, order) for order in range(1, 8)}
    run = Run(Estimator.DFT)
    run.play(0.4 + sum(each * np.exp(1j * order * OMEGA * (TIMES - TIMES[-1])) for order, each in wanted.items()).real)
    for order, each in wanted.items():
        assert math.sqrt(2) * dft(run.bank.channels[0].ring, run.tick, order, run.window) == pytest.approx(each)


def test_the_dft_on_the_offset_wave():
    assert extremes(Run(Estimator.DFT).play(offset_wave(TIMES))[CYCLE - 1 :]) == (0.915, 1.110)
    run = Run(Estimator.DFT)
    first = run.play(offset_wave(TIMES[:CYCLE]))[-1]
    second = math.sqrt(2) * second_harmonic(run.bank, 0, run.tick, run.window)
    assert 100 * abs(second / first) == pytest.approx(6.3, abs=0.05)


def test_the_smart_dft_is_exact_at_48_hz_where_the_plain_one_swings():
    turning = np.exp(1j * math.tau * 48 * TIMES)
    wave, run = (cmath.rect(1, math.radians(30)) * turning).real, Run(Estimator.SMART_DFT)
    found = (run.play(wave) / turning)[CYCLE + 1 :]
    assert run.bank.channels[0].step * RATE_HZ / math.tau == pytest.approx(48, abs=5e-4)
    assert extremes(found) == (1, 1)
    assert np.angle(found, deg=True) == pytest.approx(30, abs=0.05)
    assert extremes(Run(Estimator.DFT).play(wave)[CYCLE - 1 :]) == (0.977, 1.018)


def test_least_squares_on_the_offset_wave():
    assert extremes(Run(Estimator.LEAST_SQUARES).play(offset_wave(TIMES))[CYCLE - 1 :]) == (0.990, 1.008)


@pytest.mark.parametrize("cycles", [0.5, 1.0])
def test_least_squares_agrees_with_numpy(cycles):
    samples, times = np.random.default_rng(2).normal(size=CYCLE), TIMES[: round(cycles * CYCLE)]
    angles = OMEGA * (times - times[-1])
    columns = np.column_stack(
        [np.cos(angles), -np.sin(angles), np.cos(3 * angles), np.sin(3 * angles), angles**0, angles]
    )
    fitted = np.linalg.lstsq(columns, samples[-len(times) :], rcond=None)[0]
    found = Run(Estimator.LEAST_SQUARES, window_cycles=cycles).play(samples)[-1]
    assert found == pytest.approx(complex(*fitted[:2]))


def test_least_squares_with_more_columns_measures_the_second_harmonic_on_a_ramp():
    run = Run(Estimator.LEAST_SQUARES, fits_harmonics=True)
    assert abs(run.play(with_harmonics(h2=0.2, h4=0.1, h5=0.3) + 30 * TIMES)[-1]) == pytest.approx(1)
    assert math.sqrt(2) * abs(second_harmonic(run.bank, 0, run.tick, run.window)) == pytest.approx(0.2)


def test_prony_finds_the_modes_of_the_offset_wave_in_six_samples():
    modes = record(Modes)
    modes.points[:] = offset_wave(np.arange(6) / 400)
    assert find_modes(modes)
    assert 400 * math.log(modes.decay) == pytest.approx(-25, abs=0.005)
    assert 400 * cmath.log(modes.root) == pytest.approx(314.16j, abs=0.005)
    assert abs(modes.amplitude) == pytest.approx(1)


def test_prony_lowers_its_order_and_finds_no_sinusoid_where_there_is_none():
    modes, steps = record(Modes), np.arange(6)
    modes.points[:] = 2 * np.cos(0.8 * steps + 1)
    assert find_modes(modes)
    assert (modes.decay, modes.root, abs(modes.amplitude)) == pytest.approx((0, cmath.exp(0.8j), 2))
    for points in (0 * steps, 0.9**steps, 0.9**steps + 0.2**steps - (-0.6) ** steps):
        modes.points[:] = points
        assert not find_modes(modes)


@pytest.mark.parametrize("calm_cycles", [0, 5])
def test_kalman_reads_the_offset_wave_within_one_percent_after_a_cycle(calm_cycles):
    found = Run(Estimator.KALMAN).play(np.r_[np.zeros(calm_cycles * CYCLE), offset_wave(TIMES)])
    assert abs(found[(calm_cycles + 1) * CYCLE :]) == pytest.approx(1, abs=0.01)


def test_kalman_agrees_with_the_matrix_equations():
    samples = 1 + np.random.default_rng(3).normal(size=2 * CYCLE)
    state, covariance, move = np.zeros(3), 100 * np.eye(3), np.diag([1, 1, math.exp(-1 / 160)])
    for tick, sample in enumerate(samples, 1):
        seen = np.array([math.cos(math.tau * tick / CYCLE), -math.sin(math.tau * tick / CYCLE), 1])
        gain = covariance @ seen / (seen @ covariance @ seen + 0.05**2)
        state = move @ (state + gain * (sample - seen @ state))
        covariance = move @ (np.eye(3) - np.outer(gain, seen)) @ covariance @ move.T + 0.02**2 / CYCLE * np.eye(3)
    assert Run(Estimator.KALMAN).play(samples)[-1] == pytest.approx(complex(*state[:2]), abs=1e-6)


def test_another_estimator_serves_for_a_set_time_from_a_disturbance():
    wave = np.r_[np.zeros(CYCLE), offset_wave(TIMES)]
    found = Run(Estimator.DFT, disturbed=Estimator.LEAST_SQUARES, disturbed_s=0.04).play(wave)
    start = np.argmax(wave > 0.2)
    wanted, end = Run(Estimator.DFT).play(wave), start + 2 * CYCLE
    wanted[start:end] = Run(Estimator.LEAST_SQUARES).play(wave)[start:end]
    assert found == pytest.approx(wanted)
