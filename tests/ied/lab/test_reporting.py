"""The station page's view of an IED that someone else runs."""

import pytest

from ied.lab.reporting import ReportingRemote
from ied.models.data.diagram import Diagram
from ied.scl.reader.document import Document
from tests.services.mms.rig import IO, RELAY, Rig
from tests.support import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]


def test_a_change_of_value_is_an_event_with_its_own_time_and_one_of_quality_is_none():
    rig = Rig()
    rig.run(rig.server.start())
    remote = ReportingRemote(Document.load(RELAY).model("R"), Diagram(), "127.0.0.1", rig.server.port)
    try:
        wait_until(lambda: remote.answers, "the association")
        rig.commit({f"{IO}.Ind2.q": 1}, {f"{IO}.Ind1.stVal": True, f"{IO}.Ind1.t": 10**18})
        events = wait_until(lambda: list(remote.new_events()), "an event")
        assert events == [(10**18, f"{IO}.Ind1.stVal", True)]
        assert remote.read(f"{IO}.Ind1") is True
    finally:
        remote.stop()
        rig.end()
