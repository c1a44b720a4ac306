"""Bushings, the tap changer, partial discharge and frequency response."""

import numpy as np
import pytest

from ied.models.data.commands import Command
from ied.models.data.quality import INVALID
from ied.models.monitoring.bushing import BUSHINGS
from ied.models.monitoring.discharge import DISCHARGE
from ied.models.monitoring.response import deformation, likeness
from ied.models.monitoring.tap_wear import TAP_WEAR
from tests.support.slow_nodes import Source, build, configure, feed, winding


def run(node, duration_s, dt_s=1.0):
    node.step(0.0)
    for _ in range(round(duration_s / dt_s)):
        node.step(dt_s)
    return node.outputs


def energised():
    end = feed(winding(110))
    end.phasors.frequency_hz = 50.0
    return end


def bushings(angles=(89.7,) * 3, end=energised, **settings):
    currents, leads = (dict(enumerate(map(Source, each), 1)) for each in ((7.98,) * 3, angles))
    node = build(BUSHINGS, {"TrEna": True} | settings, winding=end(), currents=currents, angles=leads)
    node.step(0.0)
    return node


def test_the_worked_bushing():
    shown = run(bushings(), 70)
    assert (shown.capacitances[0], shown.losses[0]) == (pytest.approx(400, abs=0.1), pytest.approx(0.52, abs=0.005))
    assert not (shown.capacitance_alarm or shown.loss_alarm or shown.sum_alarm or shown.operate)


@pytest.mark.parametrize(
    ("factor", "lead", "stages"),
    [
        (1.049, 89.7, "0000"),
        (1.051, 89.7, "1000"),
        (1.149, 89.7, "1000"),
        (1.151, 89.7, "1011"),
        (1, 89.59, "0100"),
        (1, 89.13, "0111"),
    ],
)
def test_the_stages_of_one_bushing(factor, lead, stages):
    node = bushings()
    node.inputs.currents[2].set(7.98 * factor)
    node.inputs.angles[2].set(lead)
    assert not run(node, 59).high_alarm
    shown = run(node, 1)
    expected = [each == "1" for each in stages]
    assert [shown.capacitance_alarm, shown.loss_alarm, shown.high_alarm, shown.operate] == expected


@pytest.mark.parametrize(
    "spoil",
    [
        lambda node: configure(node, BUSHINGS, {"TrEna": False}),
        lambda node: node.inputs.currents[1].set(10, INVALID),
        lambda node: node.inputs.angles[3].set(89.7, INVALID),
        lambda node: node.inputs.angles[1].set(-30),
        lambda node: node.inputs.blocks.update({1: Source(True)}),
        lambda node: feed(node.inputs.winding, voltage_pu=None),
        lambda node: feed(node.inputs.winding, voltage_pu=0.5),
        lambda node: [each.set(10) for each in node.inputs.currents.values()],
    ],
)
def test_doubt_never_trips_a_bushing(spoil):
    node = bushings()
    node.inputs.currents[1].set(10)
    spoil(node)
    assert not run(node, 70).operate


def test_a_vt_that_reads_low_on_one_phase_alarms_and_does_not_trip():
    node = bushings()
    node.inputs.winding.phasors.voltage_v[1] *= 0.85
    shown = run(node, 70)
    assert shown.changes[1] == pytest.approx(100 / 0.85 - 100)
    assert (shown.high_alarm, shown.blocked, shown.operate) == (True, True, False)


def test_written_currents_keep_the_voltage_of_their_time_and_never_trip():
    written = {f"{name}Set{phase}": value for name, value in (("Amp", 7.98), ("Ang", 89.7)) for phase in "ABC"}
    node = build(BUSHINGS, written | {"TrEna": True, "RefCapA": 320.0}, winding=energised())
    node.step(0.0)
    feed(node.inputs.winding, voltage_pu=0.9)
    shown = run(node, 70)
    assert shown.changes == pytest.approx([25, 0, 0], abs=0.05)
    assert (shown.high_alarm, shown.operate) == (True, False)


def test_without_a_vt_the_sum_shows_one_bushing_and_not_the_voltage():
    node = bushings((10, -110, 130), winding, VolRef=False)
    for each in node.inputs.currents.values():
        each.set(7.98 * 1.08)
    assert run(node, 70).sum_percent == pytest.approx(0, abs=1e-9)
    node.inputs.currents[3].set(7.98 * 1.38)
    shown = run(node, 70)
    assert (shown.sum_percent, shown.sum_alarm, shown.operate) == (pytest.approx(30), True, False)


def drive(settings=None):
    sources = {"position": Source(10), "motor": Source(0.0), "torque": Source(0.0), "vibration": Source(0.0)}
    node = build(TAP_WEAR, settings, winding=feed(winding(), current_pu=0.5), **sources)
    node.step(0.0)
    return node


def change_tap(node, to, motor=2.0, torque=30.0, vibration=1.0, time=5.0):
    sensors = node.inputs.motor, node.inputs.torque, node.inputs.vibration
    for sensor, value in zip(sensors, (motor, torque, vibration), strict=True):
        sensor.set(value)
    run(node, time, 0.05)
    for sensor in sensors:
        sensor.set(0.0)
    run(node, 0.3, 0.1)
    node.inputs.position.set(to)
    shown = run(node, 2, 0.1)
    return [name for name in ("motor", "torque", "vibration", "time") if getattr(shown, f"{name}_alarm")]


@pytest.mark.parametrize(("name", "sound"), [("motor", 2.0), ("torque", 30.0), ("vibration", 1.0), ("time", 5.0)])
def test_an_operation_is_compared_with_the_first(name, sound):
    node = drive()
    found = [change_tap(node, 11 + at, **{name: sound * each}) for at, each in enumerate((1, 1.19, 1.21, 0.79, 1))]
    assert found == [[], [], [name], [name], []]
    assert (node.outputs.count, node.outputs.time) == (5, pytest.approx(5))


def test_a_stall_teaches_no_signature_and_a_setting_overrules_one():
    node = drive({"RefTorq": 20.0})
    change_tap(node, 10, motor=9.0)
    assert change_tap(node, 11) == ["torque"]


def test_wear_is_summed_by_tap():
    node = drive({"AbrVal": 1.0, "AbrTapSel": 11})
    for tap in (11, 10, 12):
        change_tap(node, tap)
    shown = node.outputs
    assert (shown.count, shown.shown_wear, shown.worn) == (4, pytest.approx(0.5), False)
    feed(node.inputs.winding, current_pu=1.2)
    change_tap(node, 13)
    assert (shown.worst_tap, shown.wear_percent, shown.worn) == (12, pytest.approx(144), True)
    node.operate_renew(Command(True)).start()
    assert not run(node, 0).worn


def test_the_compartment_must_stay_hot_for_an_hour():
    node = build(TAP_WEAR, {"TnkTmpSet": 60.0}, oil=Source(64.9))
    assert not run(node, 7200, 60).hot
    node.inputs.oil.set(65.1)
    assert [run(node, each, 60).hot for each in (3540, 60)] == [False, True]
    node.inputs.oil.set(850)
    assert (run(node, 0).hot, node.reason) == (False, "no valid reading of oil")


def test_discharge_alarms_on_level_but_not_on_a_burst():
    node = build(DISCHARGE, charge=Source(499))
    assert not run(node, 100).alarm
    node.inputs.charge.set(501)
    assert [run(node, each).alarm for each in (59, 1)] == [False, True]


def test_discharge_trend_and_the_advice_that_needs_gas_and_sound():
    node = build(DISCHARGE, charge=Source(100), sound_65=Source(20), gas=Source(True))
    run(node, 86_400, 3600)
    node.inputs.charge.set(300)
    shown = run(node, 60)
    assert (shown.charge_rate, shown.rate_alarm) == (pytest.approx(200, rel=0.01), True)
    assert not (shown.alarm or shown.advice)
    node.inputs.sound_65.set(30)
    assert (run(node, 60).advice, shown.sound_change) == (True, 10)
    node.inputs.gas.set(False)
    assert not run(node, 0).advice


@pytest.mark.parametrize(("correlation", "factor"), [(1, 10), (0.99, 2), (0.9, 1)])
def test_the_worked_correlations(correlation, factor):
    angles = np.arange(100) * 2 * np.pi / 100
    assert likeness(np.cos(angles) - 40, np.cos(angles + np.arccos(correlation)) - 40) == pytest.approx(factor)


@pytest.mark.parametrize(
    ("factors", "result"),
    [
        *(((0.59, 5, 5), "SEVERE"), ((0.6, 5, 5), "OBVIOUS"), ((5, 0.59, 5), "OBVIOUS"), ((1, 5, 5), "SLIGHT")),
        *(((2, 0.6, 5), "SLIGHT"), ((2, 1, 0.6), "NORMAL"), ((2, 1, 0.59), "EXPERT"), ((None, 5, 5), "EXPERT")),
    ],
)
def test_the_degrees_of_deformation(factors, result):
    assert deformation(*factors).name == result
