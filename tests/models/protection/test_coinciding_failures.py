"""A slip or a jumping input soon before or after another mishap: a lost VT, a corrupt sample or a new frequency."""

import numpy as np
import pytest

from ied.models.simulation.transient.description import Failure
from ied.models.simulation.transient.failures import with_failure
from ied.research.scoring.rig import give_local_clocks
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import POSITIVE, steady

pytestmark = pytest.mark.slow

RATED_A = 40e6 / (3**0.5 * 110e3)
FAILS_S = 0.2


def loaded(bench, hz=50, has_voltages=True):
    wave = steady(bench.times(0.4), POSITIVE, hz)
    currents = 0.8 * np.array([wave, -wave])
    currents += np.random.default_rng(1).normal(0, 0.002, currents.shape)
    return bench.primary(currents, [wave, wave] if has_voltages else None)


def trips(bench, samples):
    samples[:, :, 7] = samples[:, :, 4:7].sum(axis=2)
    player = bench.player()
    player.play_samples(samples)
    return changes(player.finish(), "PDIF1.Op.general")


def failing(bench, samples, kind, start_s=FAILS_S, shift_s=0.003):
    lasts_s = 0.05 if kind == "jumping-input" else 1.0
    return with_failure(samples, Failure(kind, 0, start_s, lasts_s, 1, shift_s, 4.0), bench.rate, RATED_A)


@pytest.mark.parametrize("kind", ["slip", "jumping-input"])
@pytest.mark.parametrize("after_s", [-0.025, -0.004, 0.003])
@pytest.mark.parametrize(("end", "channels"), [(0, [4]), (0, [4, 5, 6]), (1, [5])])
def test_beside_a_lost_vt(kind, after_s, end, channels):
    bench = PerUnitRelay("YNyn0")
    samples = failing(bench, loaded(bench), kind)
    samples[end, round((FAILS_S + after_s) * bench.rate) :, channels] = 0
    assert not trips(bench, samples)


@pytest.mark.parametrize("kind", ["slip", "jumping-input"])
@pytest.mark.parametrize("after_s", [-0.034, -0.015, 0.012])
@pytest.mark.parametrize("has_voltages", [False, True])
def test_beside_a_corrupt_sample(kind, after_s, has_voltages):
    bench = PerUnitRelay("YNyn0")
    samples = failing(bench, loaded(bench, has_voltages=has_voltages), kind, shift_s=0.009)
    samples[0, round((FAILS_S + after_s) * bench.rate), 0] = 30 * RATED_A
    assert not trips(bench, samples)


@pytest.mark.parametrize("kind", ["slip", "jumping-input"])
@pytest.mark.parametrize("hz", [48.5, 53])
@pytest.mark.parametrize("start_s", [0.123, 0.135])
def test_just_after_the_frequency_is_first_measured(kind, hz, start_s):
    bench = PerUnitRelay("YNyn0")
    assert not trips(bench, failing(bench, loaded(bench, hz), kind, start_s))


def test_two_local_clocks_beside_a_large_magnetising_current():
    bench = PerUnitRelay("YNyn0")
    wave = steady(bench.times(0.2), POSITIVE)
    magnetising = steady(bench.times(0.2), -0.04j * POSITIVE)
    samples = bench.primary([0.25 * wave + magnetising, -0.25 * wave], [wave, wave])
    player = bench.player()
    give_local_clocks(player.relay)
    player.play_samples(failing(bench, samples, "skew", 0.0))
    assert not changes(player.finish(), "PDIF1.Op.general")
