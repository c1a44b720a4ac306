"""No bounded queue or store drops a trip for lesser events, and each trip is logged with its cause."""

import asyncio

import numpy as np
import pytest
from open61850 import goose

from ied.realtime import loop, outbox
from ied.relay.events import Event, EventQueue
from ied.relay.persistence import Persistence
from ied.server.panel.journal import Journal
from ied.server.trip_log import TripLog
from ied.services.backlog import Backlog
from ied.services.ethernet import as_octets
from ied.services.mqtt.outbox import MOST_EVENTS, Outbox
from ied.services.store import MAX_EVENTS, MAX_LOG_ENTRIES, Store
from tests.support.bay import BayRelay
from tests.support.wired_relay import BOOT_NS, EPOCH_NS, TRIP, WiredRelay, through_load

pytestmark = pytest.mark.slow

LESSER = "T1CTRL/LVXCBR1.Pos.stVal"
THE_TRIP = Event(1, TRIP, True, 0)
FLOOD = [Event(number, LESSER, number % 2, 0) for number in range(2, MAX_EVENTS + 100)]
KEPT = [THE_TRIP, *FLOOD[1 - MAX_EVENTS :]]


def test_old_trips_make_way_only_when_they_fill_more_than_half():
    backlog = Backlog(4, str.isupper)
    backlog.extend("AbBcdef")
    assert ("".join(backlog), backlog.dropped) == ("ABef", 3)
    backlog.extend("CDg")
    assert "".join(backlog) == "fCDg"


@pytest.mark.parametrize("stored", [0, 1, 5000, len(FLOOD) + 1])
def test_the_event_log_and_the_panel_keep_a_trip(stored):
    with Store(None) as store:
        persistence, events = Persistence(store), [THE_TRIP, *FLOOD]
        journal = Journal(persistence)
        persistence.log(events[:stored])
        persistence.sync()
        persistence.log(events[stored:])
        assert persistence.events() == KEPT
        persistence.sync()
        assert store.events(10**6) == KEPT
        assert list(journal.newest_first()) == [(each.time_ns, each) for each in reversed(KEPT)]


@pytest.mark.parametrize("reference", [TRIP, "T1PROT/PTRC1$ST$Tr", "T1PROT/PDIF1$ST$Op$general"])
@pytest.mark.parametrize("stored_first", [True, False])
def test_an_mms_log_keeps_a_trip(reference, stored_first):
    trip = (1, 1, [(reference, b"\x83\x01\x01", 2)])
    lesser = [(number, number, [("T1CTRL/YLTC1$ST$OpCnt", b"", 2)]) for number in range(2, MAX_LOG_ENTRIES + 9)]
    with Store(None) as store:
        persistence = Persistence(store)
        for entries in ([trip], lesser) if stored_first else ([trip, *lesser],):
            persistence.add_log_entries("log", entries)
        assert store.log_entries("log", 0, 0, 10**6, 10**6) == [trip, *lesser[1 - MAX_LOG_ENTRIES :]]


def test_a_reader_that_falls_behind_keeps_a_trip():
    async def first_two():
        queue = EventQueue(MAX_EVENTS)
        for event in THE_TRIP, *FLOOD:
            queue.put(event)
        return [await queue.get(), await queue.get()]

    assert asyncio.run(first_two()) == KEPT[:2]


def test_mqtt_keeps_a_trip_while_the_broker_is_away():
    model = WiredRelay().relay.model
    waiting = Outbox(model)
    for reference in [TRIP] + [LESSER] * (MOST_EVENTS + 10):
        waiting.add_event(model.attributes[reference], 1, 0, 1)
    oldest = waiting.oldest_events(2)
    assert list(oldest) == [1, 13] and TRIP in oldest[1] and waiting.dropped == 11


def play_unheard(wired, start_s, end_s, **changes):
    core = wired.relay.fast.core
    for time_s, frame in sorted(frame for unit in wired.units(**changes) for frame in unit(start_s, end_s)):
        loop.take_frame_at(core, as_octets(frame), BOOT_NS + round(time_s * 1e9), EPOCH_NS + round(time_s * 1e9))


def test_a_trip_gets_into_an_outbox_that_lesser_events_have_filled():
    wired = WiredRelay()
    wired.play(*(unit(0, 0.2) for unit in wired.units()))
    engine, full = wired.relay.fast, outbox.LESSER_EVENT_LIMIT + 8
    engine.core.outbox.size = full
    play_unheard(wired, 0.2, 0.3, fault_s=0.2)
    play_unheard(wired, 0.3, 0.6)
    engine.hear(engine.core.outbox.octets[full : engine.core.outbox["size"]].tobytes())
    (rose_s,), (fell_s,) = wired.times_s(TRIP), wired.times_s(TRIP, False)
    assert 0.2 < rose_s < 0.225 and 0.35 <= fell_s < 0.4
    assert wired.times_s("T1PROT/PDIF1.Op.general") and not wired.times_s("T1PROT/PDIF1.Str.general")


def test_a_long_hold_up_keeps_the_trip_and_the_samples_around_it():
    wired, snapshots = WiredRelay(), []
    engine, core = wired.relay.fast, wired.relay.fast.core
    wired.relay.snapshot_listeners.append(snapshots.append)
    core.recording = True
    core.port_count, core.publisher_count = 1, 0  # as a thread has it, but with nothing to send
    play_unheard(wired, 0, 10)
    play_unheard(wired, 10, 10.1, fault_s=10)
    play_unheard(wired, 10.1, 16)
    engine.collect()
    (rose_s,) = wired.times_s(TRIP)
    assert 10 < rose_s < 10.025
    kept = {round((each.time_ns - EPOCH_NS) / 1e8) for each in snapshots}
    assert kept >= {*range(91, 111), *range(151, 160)} and kept.isdisjoint([*range(55, 75), *range(125, 135)])
    for each in snapshots[1:]:
        end_s = (each.time_ns - EPOCH_NS) / 1e9
        if not 10 <= end_s < 10.25:
            sent_a = through_load("HV", np.array([end_s]), 49.7)[0, 0]
            assert np.frombuffer(each.samples).reshape(400, 16)[-1, 0] == pytest.approx(sent_a, abs=0.01)


def fault_from_b_to_c(times_s):
    values = through_load("HV", times_s, 49.7)
    values[:, 1:3] += 4 * (times_s[:, None] >= 0.2) * values[:, 1:2] * [1, -1]
    return values


def test_a_trip_is_logged_with_its_function_and_phases(caplog):
    wired = WiredRelay()
    TripLog(wired.relay)
    hv, lv = wired.units()
    wired.play(hv(0, 0.3, signal=fault_from_b_to_c), lv(0, 0.3))
    (line,) = (each for each in caplog.messages if each.startswith("T1PROT/PTRC1 tripped"))
    assert "at 2023-11-14T22:13:20.2" in line and "T1PROT/PDIF" in line and "phases B C" in line


def test_the_phases_that_follow_the_first_are_logged_when_the_trip_resets(caplog):
    wired = WiredRelay()
    TripLog(wired.relay)
    hv, lv = wired.units()
    wired.play(hv(0, 0.25, signal=fault_from_b_to_c), hv(0.25, 0.35, fault_s=0), hv(0.35, 0.6), lv(0, 0.6))
    (line,) = (each for each in caplog.messages if each.startswith("T1PROT/PTRC1 has reset"))
    assert "T1PROT/PDIF1 (Restrained differential), phases A B C" in line


def test_an_external_trip_is_logged_with_its_sender(caplog):
    relay = BayRelay(trip="PROT/PTRC1.operate")
    TripLog(relay.relay)
    relay.hear(relay.bay(trip=True), relay.bay())
    (line,) = (each for each in caplog.messages if each.startswith("T1PROT/PTRC1 tripped"))
    assert ": BAY1CTRL/" in line and line.endswith("by GOOSE")


def with_a_breaker_in_the_trip_data_set(root):
    block = root.find(".//{*}GSEControl[@name='gcbTrip']")
    data_set = block.getparent().find(f"{{*}}DataSet[@name='{block.get('datSet')}']")
    breaker = {"ldInst": "CTRL", "prefix": "LV", "lnClass": "XCBR", "lnInst": "1", "doName": "Pos", "fc": "ST"}
    for name in "stVal", "q":
        data_set.append(data_set.makeelement(data_set[0].tag, breaker | {"daName": name}))


def test_what_the_thread_publishes_for_a_held_up_event_loop_is_old_data():
    wired = WiredRelay(edit=with_a_breaker_in_the_trip_data_set)
    engine = wired.relay.fast
    wired.play(*(unit(0, 0.2) for unit in wired.units()))

    def qualities_after(start_s):
        """Of the trip, and of the breaker."""
        wired.play(*(unit(start_s, start_s + 0.01) for unit in wired.units()))
        messages = (goose.decode_goose_frame(frame)[1] for frame in wired.sent)
        members = [each for each in messages if each.gocb_ref.endswith("gcbTrip")][-1].all_data
        return members[1].value.hex(), members[-1].value.hex()

    assert qualities_after(0.2) == ("0000", "0000")
    engine.core.outbox.waiting_snapshots = 30
    play_unheard(wired, 0.21, 0.35)
    engine.core.outbox.waiting_snapshots = 0
    assert qualities_after(0.35) == ("0000", "c100")
    engine.renew_copies()
    assert qualities_after(0.36) == ("0000", "0000")
