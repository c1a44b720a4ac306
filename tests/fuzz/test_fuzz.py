"""A short pass of the fuzzers. tests/services/test_bounds.py does the frames, with bounds checks on."""

import pytest

from tests.fuzz.running import fuzz
from tests.fuzz.targets import TARGETS, Target
from tests.support import shared

pytestmark = pytest.mark.slow

CASES = {"comtrade": 120, "captures": 100, "gas": 150, "sweep": 40, "labels": 100, "weights": 100}
CASES |= {"scenario": 100, "plan": 20, "station": 12, "scl-replayed": 3, "comtrade-replayed": 4, "scl-vendors": 10}


@pytest.mark.parametrize("name", CASES)
def test_damaged_input_is_refused_or_read_soundly(tmp_path, name):
    if not TARGETS[name].samples():
        shared("scl")
    accepted, findings = fuzz(TARGETS[name], 0, CASES[name], tmp_path)
    assert not findings, "\n".join(findings)
    assert accepted, "the damage never gets past the reader's checks"


def test_a_finding_is_reported_once_and_its_files_are_kept(tmp_path):
    target = Target(lambda: [{"a": b"1"}], lambda random, data: b"0", lambda path: 1 / int(path.read_bytes()))
    accepted, (finding,) = fuzz(target, 3, 5, tmp_path)
    assert accepted == 0 and "ZeroDivisionError" in finding
    assert [path.read_bytes() for path in tmp_path.glob("*/a")] == [b"0"]
