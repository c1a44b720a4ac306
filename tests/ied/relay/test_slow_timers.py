"""A slow node's delay counts from its cause, wherever that falls between two steps."""

import pytest

from ied.models.data.commands import Command
from ied.models.data.enums import Position, Step
from tests.support.bay import TAPS
from tests.support.wired_relay import EPOCH_NS, TRIP, WiredRelay, station

BREAKER = "T1CTRL/LVXCBR1.Pos.stVal"


def operate_at(wired, time_s, reference, value):
    wired.play(*(unit(0, time_s) for unit in wired.units(load_pu=0.5)))
    wired.relay.time_ns = EPOCH_NS + round(time_s * 1e9)
    wired.relay.operate(wired.relay.model.objects[reference], Command(value), lambda refusal: None)
    wired.play(*(unit(time_s, time_s + 0.45) for unit in wired.units(load_pu=0.5)))


@pytest.mark.parametrize("time_s", [0.31, 0.36, 0.395])
def test_a_commanded_breaker_takes_its_travel_time(time_s):
    wired = WiredRelay()
    operate_at(wired, time_s, "T1CTRL/LVCSWI1.Pos", False)
    (opened_s,) = wired.times_s(BREAKER, Position.OPEN)
    assert 0.06 <= opened_s - time_s <= 0.16


@pytest.mark.parametrize("fault_s", [0.3, 0.37])
def test_so_does_a_tripped_one(fault_s):
    wired = WiredRelay()
    wired.play(*(unit(0, 0.6, fault_s=fault_s) for unit in wired.units()))
    assert 0.06 <= wired.times_s(BREAKER, Position.OPEN)[0] - wired.times_s(TRIP)[0] <= 0.16


def test_a_drive_takes_its_operating_time():
    wired = WiredRelay(station() + TAPS, {"T1CTRL/YLTC1.OpTmms": 250, "T1CTRL/ATCC1.Auto": False})
    tap = "T1CTRL/YLTC1.TapPos.valWTr.posVal"
    before = wired[tap]
    operate_at(wired, 0.39, "T1CTRL/YLTC1.TapChg", Step.HIGHER)
    assert 0.25 <= wired.times_s(tap, before + 1)[0] - 0.39 <= 0.35


@pytest.mark.parametrize("is_behind", [False, True])
def test_the_regulator_does_not_tap_on_voltages_from_before_a_hold_up(is_behind):
    settings = {"T1CTRL/ATCC1.BndCtr": 21_000, "T1CTRL/ATCC1.CtlDlTmms": 1000, "T1CTRL/ATCC1.Auto": True}
    wired = WiredRelay(station() + TAPS, settings)
    wired.relay.is_behind = lambda: is_behind
    wired.play(*(unit(0, 4) for unit in wired.units(load_pu=0.5)))
    pulses = wired.times_s("T1CTRL/ATCC1.TapOpR.stVal") + wired.times_s("T1CTRL/ATCC1.TapOpL.stVal")
    assert bool(pulses) != is_behind
