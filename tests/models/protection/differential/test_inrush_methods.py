"""Wave-shape checks, the early methods, the rectified measurement and the detectors of external faults."""

import numpy as np
import pytest

from tests.models.protection.differential.test_methods import ORIGIN, TIMES, A, inrush, play, trips, wave
from tests.support.bench_relay import changes
from tests.support.waveforms import FAULTS, POSITIVE, current_transformer, fault, steady

pytestmark = pytest.mark.slow

LONG = np.arange(2400) / 4000
SHAPES = ["peak-spacing", "rectified-harmonic", "rectified-polarity", "both-half-cycles"]


def reads(result, name):
    return [values[-1] for reference, values in result.trace.measurands.items() if f"/PDIF1.{name}" in reference]


@pytest.mark.parametrize("hz", [50, 47.3])
@pytest.mark.parametrize(("definition", "restraint"), [("half-sum", 2), ("half-difference", 1), ("maximum", 3)])
def test_the_rectified_measurement_reads_a_sinusoids_rms(hz, definition, restraint):
    current = steady(LONG, POSITIVE, hz)
    result = play([3 * current, current], "rectified", {"PDIF1.RstDef": definition}, trace=True)
    assert reads(result, "DifAClc") + reads(result, "RstA") == pytest.approx([4] * 3 + [restraint] * 3, rel=0.005)


def test_the_rectified_measurement_is_no_phasor():
    square = np.sign(steady(TIMES + 1e-6, A))
    assert reads(play([square], "rectified", trace=True), "DifAClc")[0] == pytest.approx(1.111, abs=1e-3)


@pytest.mark.parametrize("end_s", [0.1, 0.105, 0.11])
def test_the_rectified_measurement_does_not_trip_when_inrush_ends_in_dc(end_s):
    current = 4 * inrush(180) * (end_s > TIMES) - 0.5 * np.outer(A, end_s <= TIMES)
    assert not trips(current, "rectified")


@pytest.mark.parametrize(("order", "percent"), [(3, 49.2), (5, 21.7), (7, 8.1)])
def test_the_harmonics_of_a_measured_overexcitation(order, percent):
    current = wave(22.5 * A, h3=11.1, h5=4.9, h7=1.8) / 43.5
    for setting in (percent - 0.2, percent + 0.2):
        assert trips(current, "classical", {"PHAR2.HaRst": order, "PHAR2.PhStr": setting}) == (setting > percent)


@pytest.mark.parametrize(("setting", "tripped"), [(35, True), (30, True), (20, False)])
def test_at_150_percent_voltage_only_a_low_setting_blocks(setting, tripped):
    assert trips(wave(22.5 * A, h3=11.1, h5=4.9, h7=1.8) / 43.5, "classical", {"PHAR2.PhStr": setting}) == tripped


def test_the_default_holds_at_150_percent_voltage():
    assert not trips(wave(22.5 * A, h3=11.1, h5=4.9, h7=1.8) / 43.5)


@pytest.mark.parametrize(("part", "tripped"), [(0.99, False), (1.01, True)])
def test_the_root_of_several_harmonics_blocks(part, tripped):
    settings = {"PHAR1.HaBlkMod": "second-to-fifth", "PHAR1.PhStr": 25 * part}
    assert trips(wave(h2=0.1, h3=0.2, h4=0.1, h5=0.05), settings=settings) == tripped


@pytest.mark.parametrize(
    ("method", "dc", "tripped"),
    [  # The slope takes 0.125 of the current. DC weighs 2, or as asymmetry pi over the root of 2.
        ("all-harmonic-restraint", 0.6, True),
        ("harmonic-dc-restraint", 0.435, True),
        ("harmonic-dc-restraint", -0.44, False),
        ("asymmetry-restraint", 0.392, True),
        ("asymmetry-restraint", 0.396, False),
    ],
)
def test_dc_restrains(method, dc, tripped):
    assert trips(wave() + dc * A[:, None], method, ORIGIN) == tripped


def test_the_slope_can_be_dropped_at_low_restraint():
    assert trips(wave(h2=0.14), "all-harmonic-restraint", ORIGIN | {"PDIF1.SlopeStr": 0.6})
    assert not trips(wave(h2=0.14), "all-harmonic-restraint", ORIGIN | {"PDIF1.SlopeStr": 0.4})


@pytest.mark.parametrize("method", [*SHAPES, "half-cycle-restraint", "asymmetry-restraint"])
def test_each_wave_shape_check_passes_a_sinusoid_and_holds_a_half_wave(method):
    blind = {"PDIF1.H2Rst": 100, "PDIF1.H4Rst": 100, "PHAR2.Mod": "off"}
    for size in (0.3, -4):
        assert trips(size * wave(), method, blind)
        assert not trips(size * inrush(180) * (TIMES > 0.035), method, blind)


@pytest.mark.parametrize(("cycles", "tripped"), [(0.42, False), (0.5, True), (0.53, True), (0.65, False)])
def test_peak_spacing(cycles, tripped):
    pulses = 8 * (inrush(120) - np.roll(np.tile(inrush(120)[:, :80], 8), round(80 * cycles), axis=1)[:, :600])
    assert trips(pulses, "peak-spacing", {"PHAR2.Mod": "off"}) == tripped


@pytest.mark.parametrize("percent", [22, 42])
def test_the_rectified_second_harmonic_lies_between_the_settings_limits(percent):
    """A sinusoid has 42.4 % and a half wave 21.2 %."""
    assert trips(wave(), "rectified-harmonic", {"PHAR1.RectH2Str": percent})
    assert not trips(inrush(180), "rectified-harmonic", {"PHAR1.RectH2Str": percent})


def test_a_fixed_delay_outlasts_a_short_inrush():
    assert play([steady(LONG, A) * (LONG > 0.05)], "time-delay").trip_s == pytest.approx(0.555, abs=0.005)
    assert not trips(steady(LONG, A) * (abs(LONG - 0.25) < 0.2), "time-delay")


@pytest.mark.parametrize(("size", "load", "expected_s"), [(2, 0, 0.35), (2, 0.5, 0.065), (4, 0, 0.07)])
def test_the_pickup_is_raised_after_energising(size, load, expected_s):
    carried = steady(LONG, load * POSITIVE)
    currents = [carried + steady(LONG, size * A) * (LONG > 0.05), -carried]
    result = play(currents, "energising-pickup", {"PDIF1.ClsTmms": 300, "PDIF1.ClsSet": 3, "PDIF1.ExFltEna": False})
    assert result.trip_s == pytest.approx(expected_s, abs=0.013)


@pytest.mark.parametrize(
    ("method", "voltage", "tripped"),
    [
        ("voltage-supervision", 0.81, False),
        ("voltage-supervision", 0.79, True),
        ("voltage-restraint", 0.41, False),  # 4 pu against 0.77 + 8 x the voltage
        ("voltage-restraint", 0.40, True),
    ],
)
def test_voltage_holds_back(method, voltage, tripped):
    voltages = [wave(POSITIVE * [voltage, 1, 1]), wave(POSITIVE)]
    assert bool(play([4 * wave()], method, voltages=voltages).trip_s) == tripped


@pytest.mark.parametrize("method", ["voltage-supervision", "voltage-restraint"])
def test_voltage_methods_hold_on_energising_and_without_a_vt(method):
    closed = TIMES > 0.055
    assert play([4 * inrush(180) * closed], method, voltages=[wave(POSITIVE) * closed]).trip_s is None
    assert not trips(4 * wave(), method)


def pulse(degrees, roundness, skew=1.0, start=0):
    part = np.clip((np.arange(80) * 4.5 + 2.25 - start) / degrees, 0, 1)
    return np.sin(np.pi * part**skew) ** roundness * (part % 1 > 0)


FIELD_CASES = {
    1: pulse(180, 0, start=45) + 0.07 * pulse(270, 0),
    2: pulse(215, 0.35, 0.8),
    3: pulse(280, 1.1, 0.8),
}
"""One cycle each, one-sided, with the features that Guzmán et al. (2000) report of three energisations."""


@pytest.mark.parametrize(
    ("case", "order", "low", "high"),
    [(1, 2, 0, 5), (1, 3, 25, 40), (2, 2, 6.5, 7.5), (2, 4, 9.5, 10.5), (3, 2, 8.5, 9.5)],
)
def test_the_field_cases_have_the_published_harmonics(case, order, low, high):
    spectrum = abs(np.fft.rfft(FIELD_CASES[case]))
    assert low < 100 * spectrum[order] / spectrum[1] < high


@pytest.mark.parametrize(
    ("method", "percents", "false_trips"),
    [
        ("fourth-harmonic", (15, 15, 15), [1, 2, 3]),
        ("fourth-harmonic", (5, 6, 8), [1]),
        ("all-harmonic-restraint", (15, 15, 15), []),
        ("gap", (15, 15, 15), [3]),
        ("even-harmonic-restraint", (15, 15, 15), [1]),
        ("dc-ratio", (15, 15, 15), []),
        ("combined", (15, 15, 15), []),
    ],
)
def test_the_field_cases(method, percents, false_trips):
    for (case, cycle), percent in zip(FIELD_CASES.items(), percents, strict=True):
        current = np.outer(A, np.resize(cycle, len(TIMES))) * (1 if case == 3 else 4)
        settings = ORIGIN | {"PHAR1.BlkMod": "independent", "PHAR1.PhStr": percent}
        assert trips(current, method, settings) == (case in false_trips)


def saturated_through_fault(evolves_s=np.inf):
    """10 pu, fully offset. The far end's CT saturates after about 5 ms."""
    outflow = fault(LONG, 10 * A, 0.05, x_over_r=20)
    low = current_transformer(-outflow, 200, np.pi / 40, 6.0, np.zeros(3), 0.0, 20.0)
    wrong = np.flatnonzero(abs(low + outflow)[0] > 0.1 * abs(outflow[0]) + 0.1)[0]
    assert 0.004 < LONG[wrong] - 0.05 < 0.008
    return [outflow, low * (evolves_s > LONG)]


NO_BLOCKS = {"PHAR1.Mod": "off", "PHAR2.Mod": "off", "PDIF2.Mod": "off"}


@pytest.mark.parametrize("method", ["trajectory", "time-difference"])
def test_each_detector_holds_a_through_fault_and_releases_an_evolving_one(method):
    settings = NO_BLOCKS | {"PDIF1.ExFltLead": 3}
    assert play(saturated_through_fault(), "classical", settings | {"PDIF1.ExFltEna": False}).trip_s
    held = play(saturated_through_fault(), method, settings)
    assert changes(held, "PDIF1.ExFlt.stVal") and held.trip_s is None
    assert 0.15 < play(saturated_through_fault(0.15), method, settings).trip_s < 0.3


@pytest.mark.parametrize(("size", "ramp_s", "method"), [(2, 1e-9, "time-difference"), (4, 0.4, "trajectory")])
def test_each_detector_can_be_chosen_alone(size, ramp_s, method):
    """A sudden small fault shows only to one, and a slowly growing large one only to the other."""
    current = steady(LONG, size * POSITIVE) * np.clip((LONG - 0.05) / ramp_s, 0, 1)
    for chosen in ("trajectory", "time-difference", "default"):
        flagged = changes(play([current, -current], chosen), "PDIF1.ExFlt.stVal")
        assert bool(flagged) == (chosen in (method, "default"))


@pytest.mark.parametrize("method", ["trajectory", "time-difference"])
def test_an_internal_fault_whose_ct_saturates_after_4_ms_is_not_flagged(method):
    primary = fault(TIMES, 10 * FAULTS["a"], 0.05, x_over_r=20)
    secondary = current_transformer(primary, 200, np.pi / 40, 3.0, np.zeros(3), 0.0, 20.0)
    assert 0.003 < TIMES[np.flatnonzero(abs(secondary - primary)[0] > 0.1 * abs(primary[0]) + 0.1)[0]] - 0.05 < 0.0055
    assert not changes(play([secondary, primary / 5], method), "PDIF1.ExFlt.stVal")
