"""Each verdict of the soak can fail, and fails alone."""

import pytest

from benchmarks.soak.verdicts import Fault, Observations, Trip, Usage, judge

STEADY = Usage(150.0, 20, 5)


@pytest.fixture
def seen():
    """Half an hour that passes, although memory rises at first and everything has peaks."""
    seen = Observations([Fault("T1", "a fault", 100.0, 100.2)], [Trip(100.03, "T1")])
    for time_s in range(0, 1801, 5):
        peak = 30 * (time_s % 50 != 0)
        seen.usage["T1"].append((time_s, Usage(min(100 + time_s / 4, 150) + peak, 20 + peak, 5 + peak)))
        seen.usage["T1 MMS"].append((time_s, STEADY))
    seen.process_ids["T1 MMS"].add(42)
    seen.done["switchings"] = 1
    return seen


def failures(seen):
    return [each.claim for each in judge(seen) if not each.passed]


def test_warming_up_and_peaks_pass(seen):
    assert failures(seen) == []


def test_a_trip_without_a_fault_of_its_own_is_false(seen):
    for trip in Trip(99.8, "T1"), Trip(100.3, "T1"), Trip(100.03, "T2"):
        seen.trips[1:] = [trip]
        assert failures(seen) == ["No false trip"]


def test_no_trip_or_a_slow_one_is_missed(seen):
    seen.faults.append(Fault("T1", "another", 200.0, 203.0))
    assert failures(seen) == ["No missed trip"]
    seen.trips.append(Trip(200.6, "T1"))
    assert failures(seen) == ["No missed trip"]


def test_a_plant_that_runs_a_little_behind_dates_a_trip_before_its_order(seen):
    seen.trips[:] = [Trip(99.95, "T1")]
    assert failures(seen) == []


@pytest.mark.parametrize("later", [43, None])
def test_a_replaced_or_missing_process_is_a_restart(seen, later):
    seen.process_ids["T1 MMS"].add(later)
    assert failures(seen) == ["No restart"]


@pytest.mark.parametrize("field", Usage._fields)
def test_a_leak_of_one_in_two_minutes_is_found(seen, field):
    seen.usage["T1 MMS"] = [
        (time_s, STEADY._replace(**{field: getattr(STEADY, field) + time_s // 120})) for time_s in range(0, 1801, 5)
    ]
    assert failures(seen) == [f"Flat {field.removesuffix('_mb')}"]
    assert "T1 MMS +8" in next(each.found for each in judge(seen) if not each.passed)


def test_a_run_that_measured_or_did_nothing_does_not_pass(seen):
    seen.usage.clear()
    seen.done["switchings"] = 0
    seen.troubles.append("a client was refused")
    flat = ["Flat memory", "Flat descriptors", "Flat threads"]
    assert failures(seen) == [*flat, "Every kind of stress ran", "Nothing else went wrong"]
