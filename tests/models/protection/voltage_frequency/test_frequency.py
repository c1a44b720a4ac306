import numpy as np
import pytest

from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import POSITIVE, steady

pytestmark = pytest.mark.slow


def distortion(times, hz):
    """Harmonics at the limits of a public supply."""
    return sum(
        size * steady(times, POSITIVE**order, order * hz)
        for order, size in {2: 0.02, 3: 0.05, 5: 0.06, 7: 0.05}.items()
    )


def polluted(times, hz):
    noise = np.random.default_rng(1).normal(0, 2e-4, (3, times.size))
    return steady(times, POSITIVE + 0.05 * POSITIVE.conj(), hz) + distortion(times, hz) + noise


def play(bench, voltage, under_hz, over_hz, delay_ms=0):
    settings = {"PTUF1.Mod": "on", "PTUF1.StrVal": under_hz, "PTOF1.StrVal": over_hz}
    settings |= {"PTUF1.OpDlTmms": delay_ms, "PTOF1.OpDlTmms": delay_ms}
    return bench.play([0 * voltage], [voltage], settings)


def starts(result):
    return changes(result, "PTUF1.Str.general") + changes(result, "PTOF1.Str.general")


def meter(bench, current, voltage):
    player = bench.player()
    player.play_samples(bench.primary([current], [voltage]))
    return player.relay.instances["T1MEAS/HVMMXU1"].node.outputs


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize("hz", [45, 47.3, 50, 54.9, 60, 62.17, 65])
@pytest.mark.parametrize("clean", [True, False])
def test_within_2_mhz(nominal_hz, hz, clean):
    bench = PerUnitRelay(hz=nominal_hz)
    times = bench.times(1.0)
    voltage = steady(times, POSITIVE, hz) if clean else polluted(times, hz)
    assert meter(bench, 0 * voltage, voltage).frequency_hz == pytest.approx(hz, abs=0.002)
    result = play(bench, voltage, hz + 0.002, hz - 0.002, 500)
    assert changes(result, "PTOF1.Op.general")
    assert changes(result, "PTUF1.Op.general")
    assert play(bench, voltage, hz - 0.002, hz + 0.002, 500).trip_s is None


@pytest.mark.parametrize(("nominal_hz", "hz"), [(50, 45), (50, 52.5), (50, 65), (60, 45), (60, 61.3)])
def test_magnitudes_and_power_off_nominal(nominal_hz, hz):
    bench = PerUnitRelay(hz=nominal_hz)
    times = bench.times(1.0)
    shown = meter(bench, steady(times, POSITIVE * (0.8 - 0.6j), hz), steady(times, POSITIVE, hz))
    assert np.abs(shown.currents[:3]) == pytest.approx(209.946, rel=1e-4)
    assert np.abs(shown.line_voltages) == pytest.approx(110e3, rel=1e-4)
    assert (shown.total_w, shown.total_var) == pytest.approx((32e6, 24e6), rel=1e-4)


def disturbances(times, hz):
    healthy = steady(times, POSITIVE, hz)
    for degrees in (1, -2, 5, -10, 30, -60, 90, 135, 180):
        yield f"jump of {degrees}°", steady(times, POSITIVE * np.exp(1j * np.radians(degrees)), hz)
    yield "harmonics", polluted(times, hz)
    for part in (0.8, 0.62, 0.3, 0.05, 0):
        yield f"dip to {part}", part * healthy
    yield "one phase lost", healthy * [[0], [1], [1]]
    yield "phase-to-phase fault", steady(times, [1, -0.5 - 0.3j, -0.5 + 0.3j], hz)
    yield "dip with a jump", steady(times, 0.7 * POSITIVE * np.exp(-0.3j), hz)


@pytest.mark.parametrize(("nominal_hz", "hz"), [(50, 50), (50, 48.6), (60, 60.4)])
def test_no_start_on_a_disturbance_or_its_end(nominal_hz, hz):
    bench, started = PerUnitRelay(hz=nominal_hz), []
    lengths_s = (0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.3)
    times = bench.times(0.6 * len(lengths_s) + 0.6)
    during = sum((times > 0.6013 * n) & (times < 0.6013 * n + length_s) for n, length_s in enumerate(lengths_s, 1))
    for name, disturbed in disturbances(times, hz):
        voltage = np.where(during, disturbed, steady(times, POSITIVE, hz))
        if found := starts(play(bench, voltage, hz - 0.1, hz + 0.1)):
            started.append((name, found))
    assert started == []


@pytest.mark.parametrize("slope_hz_s", [-5, -0.5, 0.5, 5])
def test_a_ramp_starts_within_100_ms_and_operates_after_the_delay(slope_hz_s):
    bench = PerUnitRelay()
    times = bench.times(1.8)
    voltage = steady(times + slope_hz_s / 100 * np.clip(times - 0.5, 0, None) ** 2, POSITIVE)
    result = play(bench, voltage, 49.5, 50.5, 100)
    (start_s,) = starts(result)
    assert 0 < start_s - 0.5 - 0.5 / abs(slope_hz_s) < 0.1
    assert result.trip_s - start_s == pytest.approx(0.1, abs=0.002)


def test_low_voltage_blocks():
    bench = PerUnitRelay()
    result = play(bench, steady(bench.times(0.6), 0.5 * POSITIVE, 47), 49, 51)
    assert changes(result, "PTUF1.BlkV.stVal")
    assert not starts(result)
