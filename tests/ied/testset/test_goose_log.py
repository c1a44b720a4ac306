"""The GOOSE log, with frames from an encoder that shares no code with the product."""

import pytest

from ied.testset.goose_log import GooseLog
from tests.ied.testset.plans.other_relay import SCL, OtherRelay

BLOCK = "XP/LLN0$GO$g"
START_NS = 1_700_000_000 * 10**9
MS = 10**6


def frame(stamp_ms, st_num, trip, conf_rev=1):
    relay = OtherRelay({})
    relay.time_ns, relay.st_num, relay.trip, relay.conf_rev = START_NS + stamp_ms * MS, st_num, trip, conf_rev
    relay.publish()
    return relay.frames[0][1]


def log_of(*heard, by_stamp=False):
    log = GooseLog([SCL.model("X")], by_stamp)
    log.hear_all((START_NS + arrival_ms * MS, each) for arrival_ms, each in heard)
    return log


def test_a_change_is_named_and_timed_and_a_repeat_is_none():
    log = log_of((1, frame(0, 1, False)), (52, frame(50, 2, True)), (54, frame(50, 2, True)))
    (change,) = log.changes
    assert (change.leaf.reference, change.value, change.is_valid) == ("XP/PTRC1.Tr.general", True, True)
    assert abs(change.stamp_ns - (START_NS + 50 * MS)) < 100  # a stamp has 24 bits of fraction
    assert change.arrival_ns == change.time_ns == START_NS + 52 * MS
    assert len(log.frames) == 3


@pytest.mark.parametrize(("stamp_ms", "time_ms", "is_foreign"), [(50, 50, False), (-5000, 52, True), (70, 52, True)])
def test_a_stamp_times_a_change_only_if_its_clock_is_ours(stamp_ms, time_ms, is_foreign):
    log = log_of((1, frame(0, 1, False)), (52, frame(stamp_ms, 2, True)), by_stamp=True)
    assert round((log.changes[0].time_ns - START_NS) / MS) == time_ms
    assert log.has_foreign_stamps == is_foreign


@pytest.mark.parametrize(
    ("first", "second", "arrival_ms", "is_gap"),
    [(1, 2, 200, False), (1, 1, 201, True), (1, 3, 10, True), (7, 1, 10, True), (2**32 - 1, 1, 10, False)],
)
def test_a_silence_beyond_the_time_to_live_or_a_skipped_state_is_a_gap(first, second, arrival_ms, is_gap):
    log = log_of((0, frame(0, first, False)), (arrival_ms, frame(0, second, False)))
    assert ((START_NS, START_NS + arrival_ms * MS) in log.subscriptions[BLOCK].gaps_ns) == is_gap


def test_frames_that_cannot_be_named_are_kept_and_change_nothing():
    frames = [frame(0, 1, True, conf_rev=2), b"no GOOSE"]
    log = log_of(*enumerate(frames))
    assert log.subscriptions[BLOCK].is_mismatched
    assert not log.changes
    assert [each for _, each in log.frames] == frames
