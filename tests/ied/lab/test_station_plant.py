import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from open61850 import data, goose

from ied.lab.plant import StationPlant
from ied.lab.plant_process import PlantCommands
from ied.models.data.quality import GOOD, INVALID
from ied.services.sv import Encoder
from tests.support.wired_relay import TRIP, WiredRelay, document, station

TAP, BREAKER = "T1CTRL/YLTC1.TapPos.valWTr.posVal", "T1CTRL/LVXCBR1.Pos.stVal"
TAPS = '[transformer.tap_changer]\nwinding = "HV"\npositions = 19\nneutral = 10\nstep_percent = 1.25\nposition = 12'
OPEN, CLOSED, TRAVELLING = (data.BitStringData(bytes([code << 6]), 6) for code in (1, 2, 0))
QUALITIES = {"good": b"\0\0", "invalid": b"\x40\0", "test": b"\0\x10"}


def text(profile="4000x1", hv="", lv=""):
    return station(profile=profile, hv=hv, lv=f'bus = "B1"\n{lv}\n{TAPS}')


@pytest.fixture
def plant():
    return StationPlant(document(text()))


def publish(plant, reference, value, quality="good", simulated=False, conf_rev=None):
    """An independent encoder's frame, in which only this value can be good."""
    block = next(each for each in plant.goose if reference in [leaf.reference for leaf in each.data_set.leaves()])
    names = [leaf.reference for leaf in block.data_set.leaves()]
    members = [data.BitStringData(QUALITIES["invalid"], 3)] * len(names)
    at = names.index(reference)
    members[at : at + 2] = value, data.BitStringData(QUALITIES[quality], 3)
    header = block.reference, 2000, block.data_set.reference, block.go_id, datetime(2024, 1, 1, tzinfo=UTC), 1, 0
    pdu = goose.GoosePDU(*header, simulated, conf_rev or block.conf_rev, False, len(members), members)
    address = {"dst_mac": block.address.mac.hex(":"), "src_mac": "02:00:00:00:00:01", "app_id": block.address.appid}
    plant.take_frame(goose.encode_goose_frame(pdu, **address))


def test_the_tap_starts_as_configured_and_follows_goose(plant):
    plant.set_load(next(name for name, power in plant.network.loads_va.items() if power), 0)
    assert plant.bus_v("B1") == pytest.approx(20e3 / 0.975)
    publish(plant, TAP, data.IntData(6))
    _, lv = plant.phasors("T1")
    assert lv.voltage_v[0] == pytest.approx(20e3 / 1.05 / math.sqrt(3) * np.exp(1j * math.pi / 6), rel=1e-5)
    assert (lv.voltage_quality, lv.frequency_hz) == (GOOD, 50)


@pytest.mark.parametrize("flaw", [{"quality": "invalid"}, {"quality": "test"}, {"simulated": True}, {"conf_rev": 2}])
def test_a_doubtful_value_moves_nothing(plant, flaw):
    publish(plant, TAP, data.IntData(6), **flaw)
    publish(plant, TRIP, data.BoolData(True), **flaw)
    plant.advance(1)
    assert plant.network.taps == {"T1": 12}
    assert all(plant.network.closed.values())
    publish(plant, TAP, data.IntData(6))
    publish(plant, TAP, data.IntData(20))
    assert plant.network.taps == {"T1": 6}


def test_a_switch_changes_only_at_the_end_of_its_travel(plant):
    for position, is_live in (TRAVELLING, True), (OPEN, False), (TRAVELLING, False), (CLOSED, True):
        publish(plant, BREAKER, position)
        assert (plant.bus_v("B1") > 0) == is_live


def test_a_trip_opens_the_breakers_and_holds_them_open(plant):
    publish(plant, TRIP, data.BoolData(True))
    plant.advance(0.04)
    assert plant.bus_v("B1") > 19e3
    plant.advance(0.06)
    publish(plant, BREAKER, OPEN)
    publish(plant, BREAKER, CLOSED)
    assert not plant.network.closed["T1.HV"]
    assert not plant.network.closed["T1.LV"]
    publish(plant, TRIP, data.BoolData(False))
    publish(plant, BREAKER, CLOSED)
    assert plant.network.closed["T1.LV"]


@pytest.mark.parametrize("heard_before", [True, False])
def test_an_ied_that_is_late_to_follow_a_trip_does_not_close_the_breaker(plant, heard_before):
    if heard_before:
        publish(plant, BREAKER, CLOSED)
    publish(plant, TRIP, data.BoolData(True))
    plant.advance(0.2)
    publish(plant, TRIP, data.BoolData(False))
    for position in CLOSED, TRAVELLING, OPEN, TRAVELLING:
        publish(plant, BREAKER, position)
        assert not plant.network.closed["T1.LV"]
    publish(plant, BREAKER, CLOSED)
    assert plant.network.closed["T1.LV"]


def test_an_ied_that_never_follows_a_trip_is_believed_in_the_end(plant):
    publish(plant, BREAKER, CLOSED)
    publish(plant, TRIP, data.BoolData(True))
    plant.advance(10)
    publish(plant, TRIP, data.BoolData(False))
    for time_s, is_closed in (12.9, False), (13.1, True):
        plant.advance(time_s)
        publish(plant, BREAKER, CLOSED)
        assert plant.network.closed["T1.LV"] == is_closed


def test_a_breaker_that_was_open_before_a_trip_closes_when_told(plant):
    publish(plant, BREAKER, OPEN)
    publish(plant, TRIP, data.BoolData(True))
    plant.advance(0.2)
    publish(plant, TRIP, data.BoolData(False))
    publish(plant, BREAKER, CLOSED)
    assert plant.network.closed["T1.LV"]


def test_a_stuck_breaker_sticks_in_the_process_that_sends_too(plant):
    sending = StationPlant(document(text()))
    plant.stuck.add("T1.LV")
    PlantCommands(**json.loads(PlantCommands.of(plant, [], 0.0, 0).line())).apply(sending)
    publish(sending, TRIP, data.BoolData(True))
    sending.advance(0.1)
    assert (sending.network.closed["T1.HV"], sending.network.closed["T1.LV"]) == (False, True)


def test_a_winding_without_a_vt_has_no_voltage():
    hv, _ = StationPlant(document(text(hv="vt = false"))).phasors("T1")
    assert (hv.current_quality, hv.voltage_quality) == (GOOD, INVALID)


@pytest.mark.parametrize(("profile", "lv"), [("4000x1", ""), ("4800x2", "reversed = true")])
def test_a_relay_rides_through_inrush_and_outside_faults_and_trips_for_its_own(profile, lv):
    plant, wired = StationPlant(document(text(profile, lv=lv))), WiredRelay(text(profile, lv=lv))

    def run(duration_s=0.15):
        sources, end_s = [], plant.time_s + duration_s
        for name, unit in plant.units.items():
            counts = np.arange(round(plant.time_s * unit.rate_hz), round(end_s * unit.rate_hz))
            (values,) = plant.samples([name], counts / unit.rate_hz)
            frames = Encoder(unit.stream, bytes(6)).frames(counts % unit.rate_hz, values, GOOD)
            sources.append(zip((counts / unit.rate_hz)[:: unit.stream.samples_per_frame], frames, strict=True))
        wired.play(*sources)
        plant.advance(end_s)

    for name in "T1.HV", "T1.LV":
        plant.network.set_switch(name, False)
    for name in "T1.HV", "T1.LV":
        run(0.205)
        plant.network.set_switch(name, True)
    for place, phases in ("B1", "ABC"), ("B1", "BC"), (plant.diagram.busbars[-1].name, "AN"):
        run()
        plant.apply_fault(place, phases)
        run()
        plant.clear_fault(place)
    run(1.5)  # for the inrush of the voltage's recovery to fade
    assert not wired.times_s(TRIP)
    plant.apply_fault("T1.LV", "AB", 1)
    run(0.04)
    assert wired[TRIP]
