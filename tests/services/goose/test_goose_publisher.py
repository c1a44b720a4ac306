import math
from dataclasses import replace
from random import Random

import pytest
from open61850 import goose as peer

from ied.models.data import quality
from ied.models.data.attributes import Attribute
from ied.models.data.enums import Position
from ied.services import goose
from ied.services.ethernet import MAX_FRAME
from tests.services.goose.blocks import (
    BLOCK,
    CURRENT,
    EPOCH,
    EPOCH_NS,
    MS,
    PLACES,
    POSITION,
    TAP,
    TRIP,
    WHOLE_OBJECT,
    Receiver,
    Sender,
    block_of,
    leaf,
    peer_values,
)
from tests.support.network import tshark, write_pcap

# bType, value, and its encoding by IEC 61850-8-1
NUMBERS = [
    ("BOOLEAN", 1, "830101"), ("INT8", -128, "850180"), ("INT16", 128, "85020080"), ("INT24", -129, "8502ff7f"),
    ("INT32", -(2**31), "850480000000"), ("INT64", 2**40, "8506010000000000"), ("INT128", 0, "850100"),
    ("INT8U", 255, "860200ff"), ("INT16U", 127, "86017f"), ("INT24U", 2**23, "860400800000"),
    ("INT32U", 2**32 - 1, "860500ffffffff"), ("Enum", -1, "8501ff"), ("FLOAT32", -1.5, "870508bfc00000"),
    ("FLOAT64", -0.1, "87090bbfb999999999999a"), ("Dbpos", Position.OPEN, "84020640"), ("Tcmd", 2, "84020680"),
    ("Quality", quality.INVALID | quality.TEST, "8403034010"), ("Check", 1, "84020680"), ("TrgOps", 2, "84020240"),
    ("OptFlds", 0x200, "8403060040"), ("Timestamp", 1_500_000_000, "9108000000018000003f"),
    ("EntryTime", (5114 * 86400 + 1) * 10**9, "8c06000003e80001"),
]  # fmt: skip
STRINGS = [
    ("VisString255", "x" * 200, "8a81c8" + "78" * 200), ("Unicode255", "é", "9002c3a9"), ("Octet64", b"\1", "890101"),
    ("ObjRef", "", "8a00"), ("PhyComAddr", None, "a2118906000000000000860100860100860100"),
]  # fmt: skip


def decoded(frame):
    return peer.decode_goose_frame(frame, strict=True)[1]


@pytest.mark.parametrize("from_table", [False, True])
def test_every_type_has_its_standard_encoding(tmp_path, from_table):
    leaves = [leaf(btype, value) for btype, value, _ in NUMBERS + STRINGS]
    block = block_of(*leaves)
    sender = Sender(block, {one: (slot, goose.Part.VALUE) for slot, one in enumerate(leaves) if from_table})
    sender.table.value[: len(NUMBERS)] = [value for _, value, _ in NUMBERS]
    frame = sender.poll()
    assert frame.hex().endswith("".join(octets for *_, octets in NUMBERS + STRINGS))
    assert len(tshark(write_pcap(tmp_path / "a.pcap", [frame]), "goose.Data")[0]["goose.Data"]) == len(leaves) + 4
    assert goose.parse(frame).values[-5:] == ("x" * 200, "é", b"\1", "", (bytes(6), 0, 0, 0))
    receiver = Receiver(block, [(one,) for one in leaves[: len(NUMBERS)]])
    receiver.receive(frame)
    assert receiver.values() == [(value, quality.GOOD) for _, value, _ in NUMBERS]


def test_tshark_and_open61850_read_what_we_meant(tmp_path):
    sender = Sender()
    sender.table[0] = (1, quality.TEST, EPOCH_NS)
    sender.table.value[1:4] = Position.CLOSED, 1.5, -3
    sender.publisher.time_quality = 0
    frame = sender.poll(250)
    meant = {
        "vlan.id": ["7"], "vlan.priority": ["6"], "goose.appid": ["0x8001"], "goose.gocbRef": ["LD/LLN0$GO$cb"],
        "goose.datSet": ["LD/LLN0$ds"], "goose.goID": ["trip"], "goose.stNum": ["1"], "goose.sqNum": ["0"],
        "goose.confRev": ["3"], "goose.numDatSetEntries": ["4"], "goose.bit_string": ["0010", "80"],
        "goose.integer": ["-3"], "goose.floating_point": ["083fc00000"],
        "goose.t": ["May  1, 2024 00:00:00.250000000 UTC"],
    }  # fmt: skip
    assert tshark(write_pcap(tmp_path / "a.pcap", [frame]), *meant) == [meant]
    pdu = decoded(frame)
    assert pdu.all_data == peer_values(True, b"\0\x10")
    assert (pdu.simulation, pdu.nds_com, (pdu.timestamp - EPOCH).total_seconds()) == (False, False, 0.25)


def test_arrays_and_structures_nest():
    def point(value):
        return Attribute("p", "p", "ST", "Struct", children=[leaf("INT8", value), leaf("BOOLEAN", True)])

    block = block_of(Attribute("a", "a", "ST", "Struct", children=[point(1), point(2)], is_array=True), leaf("INT8", 9))
    frame = Sender(block).poll()
    assert frame.hex().endswith("ab15a110a206850101830101a206850102830101850109")
    receiver = Receiver(block, [(one,) for one in block.data_set.leaves()])
    receiver.receive(frame)
    assert [value for value, _ in receiver.values()] == [1, 1, 2, 1, 9]


def test_repeats_double_up_to_max_time_and_a_change_restarts_them():
    sender = Sender()
    sent = {now: decoded(frame) for now in range(3100) if (frame := sender.poll(now, changed=True))}
    assert list(sent) == [0, 4, 12, 28, 60, 124, 252, 508, 1020, 2020, 3020]
    assert [(pdu.st_num, pdu.sq_num, pdu.timestamp) for pdu in sent.values()] == [(1, n, EPOCH) for n in range(11)]
    assert [pdu.time_allowed_to_live for pdu in sent.values()] == [50, 50, 50, 96, 192, 384, 768, 1536, *[3000] * 3]
    sender.table[0].time_ns = EPOCH_NS
    assert decoded(sender.poll(4020)).all_data == sent[0].all_data
    pdu = decoded(sender.poll(4021, changed=True))
    assert (pdu.st_num, pdu.sq_num, sender.publisher.due_ns) == (2, 0, 4025 * MS)


def test_counters_roll_over_to_one():
    sender = Sender()
    sender.poll()
    sender.publisher.st_num, sender.publisher.sq_num = 2**32 - 1, 2**32 - 2
    assert [decoded(sender.poll(now)).sq_num for now in (10, 100)] == [2**32 - 1, 1]
    sender.table[0].value = 1
    assert decoded(sender.poll(101, changed=True)).st_num == 1


def test_enabling_starts_again_with_present_values():
    sender = Sender()
    sender.poll()
    sender.publisher.enabled = False
    sender.table.value[3] = 1000
    assert not sender.poll(10, changed=True) and sender.publisher.due_ns == goose.NEVER
    sender.publisher.enabled = True
    message = goose.parse(sender.poll(11))
    assert (message.st_num, message.sq_num, message.values[3]) == (1, 0, 127)


def test_the_largest_block_that_fits_is_sent_whole():
    def block(size):
        return block_of(leaf("Octet64", bytes(size)), *(leaf("INT32U", 2**32 - 1) for _ in range(150)))

    largest = next(size for size in range(400, 0, -1) if goose.fits(block(size)))
    sender = Sender(replace(block(largest), min_ms=2**31, max_ms=2**31))
    sender.poll()
    sender.publisher.st_num = sender.publisher.sq_num = 2**31
    frame = sender.poll(2**31)
    assert len(frame) == MAX_FRAME and len(decoded(frame).all_data) == 151
    for unusable in block(largest + 1), replace(BLOCK, address=None), replace(BLOCK, data_set=None):
        sender = Sender(unusable)
        assert not sender.publisher.enabled
        sender.publisher.enabled = True
        assert not sender.poll()


def test_after_any_changes_the_data_is_what_a_new_publisher_would_send():
    """Values of the same size are overwritten in place, and others move everything before them."""
    random, choices = Random(1), (0, 1, 2, -0.0, 0.4, 127, -129, 70_000, math.nan)
    block = block_of(WHOLE_OBJECT, POSITION, CURRENT, wide := leaf("INT32"), TAP, TRIP)
    places = PLACES | {wide: (4, goose.Part.VALUE)}
    sender, before, states = Sender(block, places), b"", 0
    for _ in range(2000):
        for _ in range(random.randrange(3)):
            sender.table.value[random.randrange(5)] = random.choice(choices)
        if random.random() < 0.2:
            sender.table[0] = sender.table[0].value, random.choice((0, quality.TEST)), EPOCH_NS + random.randrange(200)
        if random.random() < 0.1:
            sender.publisher.time_quality = random.choice((0, 0x94))
        new = Sender(block, places)
        new.table[:], new.publisher.time_quality = sender.table, sender.publisher.time_quality
        data = new.poll()[new.publisher.data_at - MAX_FRAME :]
        frame = sender.poll(changed=True)
        assert frame.endswith(data) if data != before else not frame
        states, before = states + (data != before), data
        assert sender.publisher.st_num == states
    assert 500 < states < 1900
