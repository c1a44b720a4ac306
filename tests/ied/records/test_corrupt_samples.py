"""One corrupt sample in a record that is resampled trips nothing, and what is real is left as it is."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from ied.models.signal.lone_samples import lone_errors
from ied.models.simulation.transient.cases import draw, simulate
from tests.ied.records.recorded import TRANSFORMER, play, record_of
from tests.support.wired_relay import rated_a, through_load

RATES_HZ = [400, 600, 1000, 1200, 2000, 10_000]
PEAK_A = rated_a("HV") * np.sqrt(2)


def loaded(rate_hz, load_pu, fault_s=np.inf):
    times_s = np.arange(round(0.3 * rate_hz)) / rate_hz
    return np.array([through_load(winding, times_s, 50.1, load_pu, fault_s) for winding in ("HV", "LV")])


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("seed", range(4))
def test_a_corrupt_sample_trips_nothing_and_is_named(rate_hz, seed, caplog):
    chance = Random(f"{rate_hz} {seed}")
    samples = loaded(rate_hz, chance.choice([0.1, 1, 5]))
    end = chance.randrange(2)
    slot = chance.choice([0, 1, 2, 0, 1, 2, 4, 6])
    index = chance.randrange(rate_hz // 8, rate_hz // 4)
    size = np.abs(loaded(rate_hz, 1)[end, :, slot]).max() * chance.choice([-20, 20, 100, -1000])
    samples[end, index, slot] += size
    assert play(record_of(samples, rate_hz)).trip_s is None
    assert f"channel {8 * end + slot + 1} " in caplog.text
    assert f"corrupt sample at {index / rate_hz:.4f} s (1 in all)" in caplog.text


def test_a_corrupt_sample_does_not_delay_a_fault():
    samples = loaded(1000, 1, fault_s=0.2)
    trip_s = play(record_of(samples, 1000)).trip_s
    samples[1, 195, 1] = 1e6
    assert play(record_of(samples, 1000)).trip_s == trip_s > 0.198


@pytest.mark.parametrize("samples_per_cycle", [8, 12, 20, 24])
def test_the_error_is_found_at_every_place_even_beside_a_gap(samples_per_cycle):
    wave = np.sin(2 * np.pi * np.arange(100) / samples_per_cycle + 1)
    wave[50] = np.nan
    for index in (*range(50), *range(51, 100)):
        values = wave.copy()
        values[index] += 20
        assert lone_errors(values, samples_per_cycle, 1) == {index: pytest.approx(20, abs=0.5)}


@pytest.mark.parametrize("samples_per_cycle", [8, 12, 20, 24, 200])
def test_edges_and_spikes_that_recur_are_kept(samples_per_cycle):
    for start in np.linspace(2, 3, 41):
        cycles = np.arange(8 * samples_per_cycle) / samples_per_cycle
        fault = 30 * np.sin(2 * np.pi * cycles) * (cycles >= start)
        offset = 30 * np.sin(2 * np.pi * start) * (cycles >= start)
        spikes = 30.0 * (np.arange(len(cycles)) % samples_per_cycle == 3) * (cycles >= start)
        for wave in fault, fault - offset, spikes, 30 * np.sign(fault):
            assert lone_errors(wave, samples_per_cycle, 1) == {}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["inrush", "through-fault", "external-then-internal"])
def test_simulated_transients_hold_no_corrupt_sample(kind):
    for seed in range(10):
        samples = simulate(replace(draw(kind, TRANSFORMER, Random(seed)), duration_s=0.3), 4000)
        for step in 2, 4, 8:
            for phase in range(3):
                found = lone_errors(samples[0, ::step, phase], 80 / step, PEAK_A)
                assert found == {}, (seed, step, phase)
