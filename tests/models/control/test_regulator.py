import math

import pytest
from pytest import approx

from ied.models.control.regulator import REGULATOR, hunting_warning
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.data.commands import Command
from ied.models.data.enums import AddCause, Behaviour, Step
from ied.models.data.quality import INVALID
from tests.support.slow_nodes import NodeStepper, Source, feed, refusal, winding

HIGHER, LOWER = Command(Step.HIGHER), Command(Step.LOWER)


class Station(NodeStepper):
    """A regulator and its tap changer, on a bus whose voltage follows the tap by 1.25 % a step."""

    def __init__(self, source_pu, settings=None, drive=None, **inputs):
        super().__init__()
        self.source_pu, self.load_pu, self.starts_s, self.bus = source_pu, 0.5, [], winding()
        feedback = {name: self.output("YLTC", name) for name in ("position", "moving", "at_top", "at_bottom")}
        self.regulator = self.add(
            "ATCC",
            REGULATOR,
            settings,
            winding=self.bus,
            unavailable=self.output("YLTC", "blocked"),
            **feedback,
            **inputs,
        )
        wires = {"higher": "raising", "lower": "lowering", "overvoltage": "overvoltage", "overcurrent": "overcurrent"}
        self.taps = self.add("YLTC", TAP_CHANGER, drive, **{name: self.output("ATCC", wires[name]) for name in wires})
        self.step()

    @property
    def position(self):
        return self.taps.outputs.position

    def step(self, dt_s=0.0):
        feed(self.bus, self.source_pu and self.source_pu + 0.0125 * (self.position - 10), self.load_pu)
        was_moving = self.taps.outputs.moving
        super().step(dt_s)
        if self.taps.outputs.moving and not was_moving:
            self.starts_s.append(self.time_s)


@pytest.mark.parametrize("dt_s", [0.1, 1, 5])
@pytest.mark.parametrize(("source_pu", "position"), [(0.955, 13), (1.045, 7)])
def test_first_delay_then_shorter_ones_until_in_band(source_pu, position, dt_s):
    station = Station(source_pu)
    station.run(300, dt_s)
    assert station.starts_s == approx([60, 75, 90])
    assert (station.position, station.regulator.reason) == (position, "")


@pytest.mark.parametrize(("between_pu", "starts_s"), [(0.99, [60]), (0.995, [101]), (1.02, [101])])
def test_the_timer_resets_only_inside_the_inner_band(between_pu, starts_s):
    station = Station(0.985)
    for station.source_pu, duration_s in ((0.985, 30), (between_pu, 10), (0.985, 100)):
        station.run(duration_s, 1)
    assert station.starts_s == approx(starts_s)


@pytest.mark.parametrize(("source_pu", "delay_s"), [(0.975, 30), (0.95, 15), (0.85, 10)])
def test_inverse_delay(source_pu, delay_s):
    station = Station(source_pu, {"TmDlChr": True})
    station.run(40)
    assert station.starts_s[0] == approx(delay_s)


def test_fast_tap_down_ends_at_its_limit():
    station = Station(1.17)
    station.run(23)
    assert station.starts_s == approx([2, 9], abs=0.11)


@pytest.mark.parametrize(
    ("source_pu", "load_pu", "reason"),
    [
        (0.0, 0, "undervoltage"),
        (0.79, 0.5, "undervoltage"),
        (0.95, 1.6, "overcurrent"),
        (None, 0.5, "no valid voltage"),
        (math.nan, 0.5, "no valid voltage"),
        (0.95, None, "no valid current"),
    ],
)
def test_a_block_holds_the_tap_and_restarts_the_delay(source_pu, load_pu, reason):
    station = Station(0.95)
    station.run(50, 1)
    station.source_pu, station.load_pu = source_pu, load_pu
    station.run(550, 1)
    assert (station.regulator.reason, station.regulator.outputs.blocked) == (reason, True)
    station.source_pu, station.load_pu = 0.95, 0.5
    station.run(62, 1)
    assert station.starts_s == approx([661])


def test_the_median_is_regulated_and_a_lost_phase_blocks():
    station = Station(1)
    station.bus.phasors.voltage_v = [0, 3000, 4000j, 0]
    station.regulator.step(0)
    assert station.regulator.outputs.voltage_v == approx(4000)
    feed(station.bus).phasors.voltage_v[0] = 0
    station.regulator.step(0)
    assert station.regulator.outputs.undervoltage


@pytest.mark.parametrize(("left", "is_blocked"), [(0.6, True), (0.78, True), (0.9, False)])
def test_a_phase_that_is_partly_lost_blocks(left, is_blocked):
    station = Station(1)
    station.run(1)
    station.bus.phasors.voltage_v[0] *= left
    station.regulator.step(0)
    outputs = station.regulator.outputs
    assert (outputs.undervoltage, outputs.blocked) == (False, is_blocked)
    assert (station.regulator.reason == "unbalanced voltage") == is_blocked


def test_the_overvoltage_limit_does_not_move_with_the_set_point():
    station = Station(1.07, {"BndCtr": 24_000})
    station.run(600, 1)
    assert (station.position, station.regulator.reason) == (13, "overvoltage")
    for node in (station.regulator, station.taps):
        assert refusal(node.operate_change, HIGHER) == AddCause.PROCESS
    station.begin(station.taps.operate_change(LOWER))
    station.run(5)
    assert station.position == 12


def test_it_rests_at_the_end_stop():
    station = Station(0.82)
    station.run(900, 1)
    assert (station.position, len(station.starts_s), station.regulator.outputs.at_top) == (19, 9, True)
    assert "end stop" in station.regulator.reason


@pytest.mark.parametrize("name", ["ATCC", "YLTC"])
def test_manual_commands_need_no_measurements(name):
    station = Station(None)
    station.load_pu = None
    action = station.begin(station.nodes[name].operate_position(Command(13)))
    station.run(14.9)
    assert not action.done()
    station.run(0.1)
    assert action.done()
    assert station.regulator.outputs.position == 13


def test_a_manual_step_restarts_the_first_delay():
    station = Station(0.95)
    station.run(50, 1)
    station.begin(station.taps.operate_change(HIGHER))
    assert refusal(station.regulator.operate_change, HIGHER) == AddCause.ALREADY_EXECUTING
    station.run(70, 1)
    assert station.starts_s == approx([50, 115])


def test_nothing_moves_in_manual_or_blocked():
    manual, blocked, inhibited = Station(0.9), Station(0.9), Station(0.9, blocks={1: Source(False, INVALID)})
    manual.regulator.outputs.auto = False
    blocked.regulator.behaviour = Behaviour.BLOCKED
    for station in (manual, blocked, inhibited):
        station.run(300, 1)
        assert not station.starts_s


@pytest.mark.parametrize(("fault", "position"), [("SimStuck", 10), ("SimRun", 12)])
def test_a_failed_drive_gets_no_second_command(fault, position):
    station = Station(0.9, drive={fault: True})
    station.run(600, 1)
    assert (station.position, len(station.starts_s)) == (position, 1)
    assert station.regulator.outputs.failed and station.regulator.outputs.blocked


def test_an_unanswered_pulse_ends():
    station = Station(1)
    station.taps.inputs.higher = None
    action = station.begin(station.regulator.operate_change(HIGHER))
    station.run(3)
    assert (refusal(action.done), station.regulator.outputs.raising) == (AddCause.TIME_LIMIT, False)


def test_a_daily_swing_makes_no_hunting():
    station = Station(1)
    for moment_s in range(0, 86_400, 10):
        station.source_pu = 1 + 0.045 * math.sin(2 * math.pi * moment_s / 86_400)
        station.step(10)
        assert station.regulator.outputs.voltage_v == approx(20_000, rel=0.0135)
    assert len(station.starts_s) == 3 + 6 + 2


def test_a_narrow_band_warns():
    assert hunting_warning(Station(1, {"BndWid": 1.7}).regulator.settings) is None
    assert "above 1.67 %" in Station(1, {"BndWid": 1.6}).regulator.reason
