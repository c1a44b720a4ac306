"""The trip and the tap commands as single points."""

import pytest
from open61850 import goose

from ied.models.control.contacts import TAP_CONTACTS
from ied.models.data.commands import Command
from tests.support.bay import TAPS, BayRelay
from tests.support.slow_nodes import Source, build
from tests.support.wired_relay import TRIP, WiredRelay, station

POINT = 18
"""Its place in the data set, which further functions must not move."""


def test_the_point_leaves_with_the_trip_and_lasts_its_shortest_pulse():
    ied = WiredRelay(settings={"T1PROT/GGIO1.TrPlsTmms": 250})
    units = ied.units()
    ied.assert_protects(units, 0.0)
    ied.play(*(unit(0.28, 0.6) for unit in units))
    messages = (goose.decode_goose_frame(frame, strict=True)[1] for frame in ied.sent)
    pairs = [
        (each.all_data[0].value, each.all_data[POINT].value) for each in messages if each.gocb_ref.endswith("Trip")
    ]
    assert next(filter(any, pairs)) == (True, True)
    assert (False, True) in pairs
    ended_s = ied.times_s("T1PROT/GGIO1.Ind1.stVal", False)[-1]
    assert ended_s - ied.times_s(TRIP)[0] == pytest.approx(0.25, abs=0.0005)


def test_a_trip_received_by_goose_sets_the_point_in_the_same_frame():
    ied = BayRelay(trip="PROT/PTRC1.operate")
    ied.run(0.1)
    ied.hear(ied.bay(trip=True))
    messages = [goose.decode_goose_frame(frame, strict=True)[1] for frame in ied.sent]
    last = [each for each in messages if each.gocb_ref.endswith("Trip")][-1]
    assert (last.all_data[0].value, last.all_data[POINT].value) == (True, True)


def test_a_quick_tap_change_still_gives_a_whole_pulse():
    settings = {"T1CTRL/YLTC1.OpTmms": 10, "T1CTRL/GGIO1.TapPlsTmms": 800, "T1CTRL/ATCC1.Auto": False}
    ied = WiredRelay(station() + TAPS, settings)
    ied.wait(0.2)
    ied.relay.operate(ied.relay.model.objects["T1CTRL/YLTC1.TapPos"], Command(11), lambda _: None)
    ied.wait(1.5)
    (began_s,) = ied.times_s("T1CTRL/GGIO1.Ind1.stVal")
    assert ied.times_s("T1CTRL/GGIO1.Ind1.stVal", False)[-1] - began_s == pytest.approx(0.85, abs=0.06)
    assert not ied.times_s("T1CTRL/GGIO1.Ind2.stVal")


@pytest.mark.parametrize(("second", "shown"), [("higher", "R"), ("lower", "L")])
def test_pulses_of_no_length_neither_merge_nor_overlap(second, shown):
    inputs = {"higher": Source(), "lower": Source()}
    node, seen = build(TAP_CONTACTS, **inputs), ""
    for name, tenths in ("higher", 3), (second, 9):
        for value in (True, False):
            inputs[name].set(value)
            node.step(0.0)
        for _ in range(tenths):
            seen += "R" * node.outputs.raising + "L" * node.outputs.lowering or "."
            node.step(0.1)
    assert seen == f"RRR..{shown * 5}.."
    assert node.idle
