"""A time stamp says that it is synchronised only if it is traceable to UTC. The octets are those of IEC 61850-8-1."""

import pytest
from open61850 import goose

from tests.support.wired_relay import TRIP, WiredRelay

TO_A_MILLISECOND, NOT_SYNCHRONISED = 0b1000_1010, 0b0011_1111


def last_time_quality(wired):
    messages = (goose.decode_goose_frame(frame)[1] for frame in wired.sent)
    return [each for each in messages if each.gocb_ref.endswith("gcbTrip")][-1].time_quality


def play(wired, start_s, end_s, **changes):
    wired.play(*(unit(start_s, end_s, **changes) for unit in wired.units()))


@pytest.mark.parametrize(
    ("synch", "error_s", "traceable"),
    [
        (2, 0, True),
        (2, 0.02, True),
        (1, 0, False),
        (1, 0.399, False),
        (5, 0, False),
        (2, 0.399, False),
        (2, -0.3, False),
    ],
)
def test_only_a_global_clock_that_the_host_agrees_with_is_synchronised(synch, error_s, traceable):
    wired, snapshots = WiredRelay(), []
    wired.relay.snapshot_listeners.append(snapshots.append)
    play(wired, 0, 0.35, synch=synch, count_offset=round(4000 * error_s), fault_s=0.3)
    assert wired[TRIP]
    assert {each.synchronised for each in snapshots} == {traceable}
    assert last_time_quality(wired) == (TO_A_MILLISECOND if traceable else NOT_SYNCHRONISED)


def test_it_ends_with_the_streams_or_their_clock_and_returns():
    wired = WiredRelay()
    wired.wait(0.3)
    assert not wired.relay.synchronised and last_time_quality(wired) == NOT_SYNCHRONISED
    for start_s, synch in (0.3, 2), (0.6, 1), (0.9, 2):
        play(wired, start_s, start_s + 0.3, synch=synch)
        assert wired.relay.synchronised == (synch == 2)
    wired.wait(1.5)
    assert not wired.relay.synchronised


def test_late_samples_do_not_end_it_but_a_host_clock_that_stays_off_does():
    wired = WiredRelay()
    play(wired, 0, 0.3)
    wired.driver.utc_offset_ns += 300_000_000
    play(wired, 0.3, 0.8)
    assert wired.relay.synchronised
    play(wired, 0.8, 2.5)
    assert not wired.relay.synchronised
