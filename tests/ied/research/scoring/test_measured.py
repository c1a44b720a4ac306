"""The default method on the records that others measured or simulated."""

import pytest

from ied.research.scoring.labels import read_labels
from ied.research.scoring.trials import play, recorded
from tests.support import shared

pytestmark = pytest.mark.slow


def test_no_record_gives_a_false_trip():
    outcomes = [play(trial, ["default"])[0] for trial in recorded(read_labels(shared("measured")))]
    assert [each.case for each in outcomes if each.verdict in ("false trip", "not applicable") or each.failed] == []
    assert {each.verdict for each in outcomes} >= {"stable", "tripped"}
