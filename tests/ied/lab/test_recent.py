import pytest

from ied.lab.recent import RecentEvents


def test_the_oldest_events_go_and_the_others_keep_their_numbers():
    events = RecentEvents(3)
    events.extend("ab")
    seen = len(events)
    events.extend("cde")
    assert (len(events), list(events), events[:]) == (5, ["c", "d", "e"], ["c", "d", "e"])
    assert (events[seen + 1 :], events[3], events[-1]) == (["d", "e"], "d", "e")
    with pytest.raises(IndexError):
        events[1]
