"""The latency benchmark's reading of its sender's log."""

from datetime import UTC, datetime

import numpy as np
import pytest
from open61850 import goose
from open61850.data import BoolData, UIntData

from benchmarks.latency import ONSETS, RARE_ONSETS, count_in_data, deciding_samples, time_trips

DECIDING = deciding_samples(ONSETS)
FIRST = 1000 * 4800


def trip(count):
    data = [BoolData(True), UIntData(int(count))]
    pdu = goose.GoosePDU("A/LLN0$GO$gcbTrip", 9, "A/LLN0$ds", "A", datetime.now(UTC), 1, 0, False, 1, False, 2, data)
    return goose.encode_goose_frame(pdu, dst_mac="01:0c:cd:01:00:01", src_mac="02:00:00:00:00:01", app_id=1).hex()


def test_only_the_first_answer_to_a_deciding_frame_counts_and_a_missing_one_is_late():
    prompt, slow, misplaced = DECIDING[:3]
    entries = [(count * 200_000, f"sent {FIRST + count}") for count in range(480 + DECIDING[3] + 1)]
    for count, delay_ns in (prompt, 20_000), (prompt, 2_020_000), (slow, 3_100_000), (misplaced + 1, 20_000):
        entries.append((count * 200_000 + delay_ns, f"heard {trip(count)}"))
    timed = time_trips([f"{words} {time_ns}" for time_ns, words in sorted(entries)], count_in_data, settle_s=0)
    assert timed.faults == 4 and list(timed.latencies_us) == [20, 3100]
    assert timed.percent_in_class == pytest.approx(25)


@pytest.mark.parametrize("onsets", [ONSETS, RARE_ONSETS])
def test_faults_fall_evenly_on_the_six_samples_between_two_sets_of_phasors(onsets):
    assert np.bincount(onsets % 6, minlength=6).tolist() == [len(onsets) // 6] * 6
