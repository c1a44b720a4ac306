"""The two receivers in C that the IED is measured against."""

from datetime import UTC, datetime

from open61850 import goose
from open61850.data import BoolData, UIntData

from benchmarks.rig import RECEIVER_PRIORITY, program, running

_SAMPLE_SIZE = 64
_COUNT_BEFORE_SAMPLE = 13


def _scheduled(priority):
    return ["chrt", "--fifo", RECEIVER_PRIORITY] if priority else []


def floor(bench, script, priority=True, polls=False):
    data = [BoolData(True), UIntData(0x7FFF)]  # two octets, for the floor to overwrite
    pdu = goose.GoosePDU(
        "C/LLN0$GO$gcbTrip", 100, "C/LLN0$dsTrip", "C", datetime.now(UTC), 1, 0, False, 1, False, 2, data
    )
    trip = goose.encode_goose_frame(pdu, dst_mac="01:0c:cd:01:00:01", src_mac="02:00:00:00:00:bb", app_id=0x8001)
    current_at = script.shape[-1] - _SAMPLE_SIZE
    arguments = [bench.link.interface, current_at - _COUNT_BEFORE_SAMPLE, current_at, int(polls)]
    return running([*_scheduled(priority), program(bench, "floor"), *arguments], trip)


def peer(bench, priority=True):
    return running([*_scheduled(priority), program(bench, "peer"), bench.link.interface])
