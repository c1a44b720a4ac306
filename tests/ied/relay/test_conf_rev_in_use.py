"""confRev where a run adds a data set, and where a capture is older than the SCD."""

import uuid

import pytest

from ied import inject, replay
from ied.methods.building import Chosen, build
from tests.ied.relay.test_streams import write_capture
from tests.support.wired_relay import WiredRelay, document, station

ROTATED = "sv.currents = [2, 3, 1]"


def reports(*shadows):
    built = build(document(station()), "T1", Chosen.named(None, shadows))
    return {each.get("name"): each.get("confRev") for each in built.document.root.iter("{*}ReportControl")}


def test_the_methods_report_follows_which_method_each_node_is():
    one, other = reports("gap", "kalman"), reports("kalman", "gap")
    assert {name for name in one if one[name] != other[name]} == {"brcbMethods", "urcbMethods"}
    assert reports("gap", "kalman") == one


@pytest.fixture
def capture(tmp_path):
    """Of an internal fault, from merging units that send confRev 1."""
    hv, lv = WiredRelay().units(conf_rev=1, fault_s=0.1)
    write_capture(tmp_path / "old.pcap", sorted(hv(0, 0.2) + lv(0, 0.2)))
    return tmp_path / "old.pcap"


def test_a_capture_of_9_2le_replays_on_a_new_file(capture):
    assert replay(document(station()), capture).trip_s


def test_a_capture_of_another_layout_is_explained_and_replays_once_its_number_is_pinned(capture):
    result = replay(document(station(hv=ROTATED)), capture)
    assert result.trip_s is None
    assert any("'T1_HV'" in note and "expected confRev" in note and "saw 1" in note for note in result.notes)
    assert replay(document(station(hv=f"{ROTATED}\nsv.conf_rev = 1")), capture).trip_s


def test_injecting_it_names_the_stream_that_the_ied_will_drop(capture):
    result = inject(document(station(hv=ROTATED)), capture, interface=f"loopback:{uuid.uuid4()}")
    (note,) = (each for each in result.notes if "confRev" in each)
    assert note.startswith("stream 'T1_HV' differs from the SCL file") and "saw 1" in note
