"""Voltage stages, volts per hertz, rate of change of frequency, and the supervision of VTs and CTs."""

import numpy as np
import pytest

from ied.models.errors import InputError
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.shots import NOTHING, Shots, State, play, samples
from tests.support.waveforms import POSITIVE, ROOT_2

ASKED = 'functions = ["voltage-stages", "frequency-stages", "neutral-displacement"]'
LOAD = State(i=0.8 * POSITIVE, i2=-0.8 * POSITIVE)
A = np.array([1, 0, 0])
NO_TRIP = {"PTRC1.Mod": "off"}
"""A trip would open the breaker, and so switch undervoltage off for the shots that follow."""


def on_time(delay_s):
    return pytest.approx(delay_s, rel=0.02, abs=0.02)


def levels(*sizes):
    return [State(v=size * POSITIVE) for size in sizes]


def swept(bench, hz, size=1.0, jump_rad=0.0):
    """No current, and voltages whose frequency, size and angle may vary by sample."""
    angle = 2 * np.pi * np.cumsum(hz) / bench.rate + jump_rad
    voltage = ROOT_2 * size * np.real(np.outer(POSITIVE, np.exp(1j * angle)))
    return [0 * voltage], [voltage, voltage]


def test_under_and_overvoltage():
    cases = [*levels(0.78, 0.82, 0.793, 0.807, 1.17, 1.13, 1.16, 1.14, 0), State(v=POSITIVE * [1.5, 1, 1])]
    settings = {"HVPTUV1.Mod": "on", "HVPTOV1.Mod": "on", "HVPTUV1.OpDlTmms": 200, "HVPTOV1.OpDlTmms": 200}
    settings |= {"HVPTOV2.StrVal": 126.5e3, "HVPTOV2.OpDlTmms": 200, "HVPTOV2.AllPhs": True, **NO_TRIP}
    found, late = Shots(PerUnitRelay(extra=ASKED), cases, settings, 0.3), on_time(0.2)
    assert found.times("HVPTUV1.Op.general") == [late, None, late] + [None] * 7
    assert found.times("HVPTOV1.Op.general") == [None] * 4 + [late, None, late, None, None, late]
    assert found.times("HVPTOV2.Op.general") == [None] * 4 + [late, None, late, None, None, None]


def test_undervoltage_needs_its_breaker_closed_and_sound_data():
    bench, settings = PerUnitRelay(), {"HVPTUV1.Mod": "on"}
    record = samples(bench, [(State(), 0.1), (State(v=0.78 * POSITIVE), 3.2)])
    assert changes(play(bench, record, settings), "PTRC1.Tr.general") == [on_time(3.1)]
    opened = PerUnitRelay(extra='settings = {"CTRL/HVXCBR1.Pos" = "off"}')
    assert not changes(play(opened, record, settings), "HVPTUV1.Str.general")
    record[0, 4000, 4] = np.nan
    assert not changes(play(bench, record, settings), "PTRC1.Tr.general")


def test_neutral_displacement():
    cases = [State(v=POSITIVE - shift) for shift in (1, 0, 0.303, 0.297)] + [State(v=POSITIVE * [0, 1, 1])]
    cases += [State(v_n=3 * 0.303), State(v_n=3 * 0.297)]
    settings = {"HVPTOV2.VMeasTyp": "open-delta", "HVPTOV2.StrVal": 0.3 * 110e3 / 3**0.5}
    found = Shots(PerUnitRelay(extra=ASKED), cases, settings, 1.05, rest_s=0.1)
    assert found.times("HVPTOV3.Op.general") == [on_time(1), None, on_time(1)] + [None] * 4
    assert found.rose("HVPTOV2.Op.general") == [False] * 5 + [True, False]


def test_second_frequency_stages():
    bench = PerUnitRelay(extra=ASKED)
    result = bench.play(*swept(bench, np.repeat([49.05, 48.95, 51.45, 51.55], bench.rate)))
    for name, shot, delay_s in ("PTUF2", 1, 0.2), ("PTOF2", 3, 0.5):
        (start_s,), (operate_s,) = changes(result, f"{name}.Str.general"), changes(result, f"{name}.Op.general")
        assert (int(start_s), operate_s - start_s) == (shot, on_time(delay_s))


def test_a_failed_vt_is_told_from_a_fault():
    failures = [LOAD._replace(v=POSITIVE * left) for left in ([0, 1, 1], [0, 0, 1], 0)]
    faults = [State(i=5 * POSITIVE, v=NOTHING), State(i=0.4j * POSITIVE, v=0.15 * POSITIVE)]
    faults += [State(i=LOAD.i + 3 * A, v=POSITIVE * [0, 1, 1]), State(v=NOTHING)]
    settings = {"HVPTUV1.Mod": "on", "HVPTUV1.OpDlTmms": 50, "HVPTUV1.BlkVal": 0, "HVTVTR1.SealTmms": 100}
    found = Shots(PerUnitRelay(), failures + faults, settings | NO_TRIP, rest=LOAD)
    assert found.rose("HVTVTR1.FuFailAlm.stVal") == [True] * 3 + [False] * 4
    assert found.rose("HVPTUV1.Op.general") == [False] * 3 + [True] * 4
    assert max(found.times("HVTVTR1.FuFail.stVal")[:3]) < 0.02


def test_a_lasting_vt_failure_is_not_lifted_by_a_fault():
    bench, blown = PerUnitRelay(), LOAD._replace(v=POSITIVE * [0, 1, 1])
    record = samples(bench, [(LOAD, 0.1), (blown, 1.1), (blown._replace(i=5 * A), 0.2), (LOAD, 0.1)])
    assert changes(play(bench, record, {}), "HVTVTR1.FuFail.stVal", False)[-1:] == [on_time(1.41)]


def test_an_earth_fault_on_an_unearthed_winding_is_no_vt_failure():
    assert Shots(PerUnitRelay(), [State(v2=POSITIVE - 1)], {"LVTVTR1.SealTmms": 50}).rose(
        "LVTVTR1.FuFailAlm.stVal"
    ) == [False]


@pytest.mark.parametrize("asked", ["", 'functions = ["ct-block"]', 'functions = ["ct-desensitise"]'])
def test_an_open_ct_raises_an_alarm_and_holds_the_differential(asked):
    bench, opened = PerUnitRelay("YNyn0", extra=asked), LOAD._replace(i2=LOAD.i2 * [0, 1, 1])
    record = [(LOAD, 0.2)]
    for _ in range(8):  # at every point on the wave
        record += [(opened, 0.15), (LOAD, 0.35125)]
    result = play(bench, samples(bench, record), {"LVTCTR1.AlmDlTmms": 50})
    assert len(changes(result, "LVTCTR1.CTFailAlm.stVal")) == 8
    assert not changes(result, "HVTCTR1.CTFail.stVal")
    assert not changes(result, "PDIF1.Op.general")

    faults = [LOAD._replace(i=LOAD.i + 0.6 * A), opened._replace(i=LOAD.i + 3 * A), State(i=POSITIVE * [0, 1, 1])]
    found = Shots(bench, faults, {}, rest=LOAD)
    assert all(time_s < 0.03 for time_s in found.times("PDIF1.Op.general"))
    (tripped_s,) = changes(
        play(bench, samples(bench, [(LOAD, 0.2), (opened, 0.2), (faults[1], 0.2)]), {}), "PTRC1.Tr.general"
    )
    assert 0.4 < tripped_s < (0.48 if asked else 0.43)


def test_an_open_primary_conductor_is_no_ct_failure():
    broken = State(i=LOAD.i * [0, 1, 1], i2=LOAD.i2 * [0, 1, 1])
    found = Shots(PerUnitRelay("YNyn0"), [broken, State()], {}, rest=LOAD)
    assert found.rose("HVTCTR1.CTFail.stVal") + found.rose("LVTCTR1.CTFail.stVal") == [False] * 4


def test_inrush_that_dies_away_is_no_ct_failure():
    bench = PerUnitRelay()
    times = bench.times(0.3)
    pulses = np.maximum(4 * (np.exp(-times / 0.3) - 0.5 - np.cos(2 * np.pi * bench.hz * times) / 2), 0)
    result = bench.play([np.outer(A, pulses * np.exp(-times / 0.05))])
    assert changes(result, "HVTCTR1.Blk.stVal", False)
    assert not changes(result, "HVTCTR1.CTFail.stVal")


def test_volts_per_hertz_from_10_to_70_hz():
    points = [(1, 45, 1.111), (0.5, 20, 1.25), (1.05 * 115 / 110, 50, 1.098), (0.25, 10, 1.25), (1.4, 70, 1)]
    points += [(0.19, 10, 0)]
    bench = PerUnitRelay()
    size, hz, expected = np.array(points).T
    currents, voltages = swept(bench, np.repeat(hz, 2000), np.repeat(size, 2000))
    voltages[0][0] += 0.03  # an offset
    trace = bench.play(currents, voltages, {"PVPH1.Mod": "on"}, trace=True).trace
    (measured,) = (values for name, values in trace.measurands.items() if "PVPH1.VHz" in name)
    assert np.interp(0.45 + 0.5 * np.arange(6), trace.times_s, measured) == pytest.approx(expected, abs=0.003)


def test_volts_per_hertz_remembers():
    """The specification's example, 100 times as fast."""
    bench, high = PerUnitRelay(), State(v=1.2 * POSITIVE)
    record = samples(bench, [(high, 0.6), (State(), 3), (high, 1.2)])
    result = play(bench, record, {"PVPH1.Mod": "on", "PVPH1.TmMult": 0.01, "PVPH1.CoolTms": 12})
    # The first measurement takes a cycle and a half, which costs that much heat.
    assert changes(result, "PVPH1.Op.general") == [pytest.approx(3.6 + 0.9 + 0.03, abs=0.02)]


@pytest.mark.parametrize(("curve", "time_s"), [("points", (120 * 25) ** 0.5), ("inverse", 4.8 / 0.25**2)])
def test_the_curves_and_the_definite_stage_of_volts_per_hertz(curve, time_s):
    settings = {"PVPH1.Mod": "on", "PVPH1.VHzCrvTyp": curve}
    bench = PerUnitRelay()
    found = Shots(bench, levels(1.25), settings | {"PVPH1.TmMult": 0.02}, 1.7)
    assert found.times("PVPH1.Op.general") == [on_time(0.02 * time_s)]
    found = Shots(bench, levels(1.09, 1.11, 1.39, 1.41, 1.6, 1j, -1), settings, 1.1)
    assert found.rose("PVPH1.Str.general") == [False] + [True] * 4 + [False] * 2
    assert found.times("PVPH1.Op.general")[2:5] == [None, on_time(1), on_time(1)]


def test_a_withstand_curve_must_fall():
    with pytest.raises(InputError, match="must rise"):
        PerUnitRelay().player({"PVPH1.CrvVHz2": 1.5})


@pytest.mark.parametrize(("trend", "expected"), [("either", [3, 7, 9]), ("falling", [7, 9])])
def test_rate_of_change_of_frequency(trend, expected):
    bench = PerUnitRelay()
    rates = np.repeat([0, 0.99, 0, 1.01, 0, -0.99, 0, -1.01, 0, -4], bench.rate)
    result = bench.play(*swept(bench, 50 + np.cumsum(rates) / bench.rate), {"PFRC1.Mod": "on", "PFRC1.HzChgDir": trend})
    starts = changes(result, "PFRC1.Str.general")
    assert [int(time_s) for time_s in starts] == expected
    assert changes(result, "PFRC1.Op.general") == [pytest.approx(time_s + 0.5, abs=0.02) for time_s in starts]


def test_neither_a_phase_jump_nor_a_step_of_frequency_is_a_rate():
    bench = PerUnitRelay()
    jumps = np.repeat(np.radians(np.cumsum([0, 1, -5, 20, -50, 90, 180, 0, 0])), 2010)
    hz = np.where(np.arange(jumps.size) < 7 * 2010, 50.0, 50.3)
    result = bench.play(*swept(bench, hz, jump_rad=jumps), {"PFRC1.Mod": "on", "PFRC1.StrVal": 0.1})
    assert not changes(result, "PFRC1.Str.general")
