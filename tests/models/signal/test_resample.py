import numpy as np
import pytest

from ied.models.signal.resample import resample


def wave(times_s, frequency_hz=50):
    return np.sin(2 * np.pi * frequency_hz * times_s + 0.4)[:, None]


def grid(values, rate_hz=4000):
    return np.arange(len(values)) / rate_hz


def test_the_same_rate_passes_through():
    values = np.random.default_rng(1).normal(size=(500, 3))
    values[9, 1] = np.nan
    np.testing.assert_array_equal(resample(7 + np.round(grid(values, 4800), 6), values, 4800), values)


@pytest.mark.parametrize(
    "times_s",
    [
        *[np.arange(rate_hz + 1) / rate_hz for rate_hz in (1000, 2400, 4800, 20000)],
        np.r_[np.arange(5000) / 10000, 0.5 + np.arange(601) / 1200],
        np.r_[0, (np.arange(1, 2000) + np.random.default_rng(1).uniform(-0.3, 0.3, 1999)) / 2000, 1],
    ],
)
def test_a_sine_keeps_its_size_and_phase(times_s):
    result = resample(times_s, wave(times_s), 4000, 400)
    assert len(result) == 4001
    np.testing.assert_allclose(result, wave(grid(result)), atol=5e-4)


@pytest.mark.parametrize(("frequency_hz", "gain"), [(250, 1), (750, 1), (2250, 0), (3950, 0)])
def test_going_down_keeps_harmonics_and_stops_aliases(frequency_hz, gain):
    times_s = np.arange(20000) / 20000
    result = resample(times_s, wave(times_s, frequency_hz), 4000)
    np.testing.assert_allclose(result[7:-7], gain * wave(grid(result), frequency_hz)[7:-7], atol=2e-3)


def test_a_step_does_not_show_early():
    times_s = np.arange(200) / 1000
    result = resample(times_s, (np.arange(200) >= 100)[:, None] * 1.0, 4000)
    assert not result[grid(result) <= 0.098].any()


@pytest.mark.parametrize("source_hz", [1000, 10000])
def test_a_missing_value_spoils_only_its_neighbours(source_hz):
    times_s = np.arange(source_hz) / source_hz
    values = np.tile(wave(times_s), 2)
    values[source_hz // 2, 0] = np.nan
    result = resample(times_s, values, 4000)
    assert np.isnan(result[2000, 0]) and not np.isnan(result[:, 1]).any()
    assert np.abs(grid(result)[np.isnan(result[:, 0])] - 0.5).max() <= 2.001 / source_hz


def test_a_slow_tail_is_no_waveform():
    times_s = np.r_[np.arange(200) / 1000, 0.2 + np.arange(20) / 50]
    result = resample(times_s, wave(times_s), 4000, min_rate_hz=400)
    assert np.isnan(result[801:]).all()
    np.testing.assert_allclose(result[:800], wave(grid(result))[:800], atol=5e-3)


def test_skew_is_taken_out():
    times_s = np.arange(400) / 4000
    result = resample(times_s, wave(times_s + 1e-4), 4000, skew_s=1e-4)
    np.testing.assert_allclose(result, wave(times_s), atol=1e-4)


def test_two_samples_give_a_line():
    assert resample(np.array([0, 0.001]), np.array([[0.0], [4.0]]), 4000)[:, 0] == pytest.approx([0, 1, 2, 3, 4])
