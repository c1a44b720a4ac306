"""Damaged frames against the decoders. test_bounds.py runs this file with Numba's bounds checks on."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.kernel import record
from services import ber, goose, sv
from services.ethernet import as_octets
from services.link import Port, next_frame
from tests.services.goose.blocks import Receiver, Sender, block_of, leaf, peer_frame
from tests.services.sv.test_sv import STREAM, quiet

SEEDS = [
    *quiet(STREAM, [1]),
    *quiet(replace(STREAM, samples_per_frame=8), range(8)),
    peer_frame(2, trip=True),
    Sender().poll(),
]
RECEIVER = Receiver()


def digest(frame):
    """Whatever arrives, nothing raises, offsets stay inside, and only an accepted message changes values."""
    found = record(sv.SvFrame)
    if sv.decode(as_octets(frame), found):
        for asdu in found.asdus[: found.count]:
            assert 0 < asdu.id_at <= len(frame) - asdu.id_size and 0 < asdu.data_at <= len(frame) - asdu.data_size
    RECEIVER.expire(10**12)
    before = RECEIVER.values()
    outcome = RECEIVER.receive(frame)
    assert outcome == goose.Outcome.CHANGED or RECEIVER.values() == before
    assert all(math.isfinite(value) for value, _ in RECEIVER.values())
    return sv.parse(frame) or goose.parse(frame)


def with_true_length(frame):
    """So that damage gets past the outermost check."""
    at = 18 if frame[12:14] == b"\x81\0" else 14
    return frame[: at + 2] + max(len(frame) - at, 0).to_bytes(2) + frame[at + 4 :]


def test_a_bad_index_raises_here():
    with pytest.raises(IndexError):
        ber.unsigned(np.zeros(4, np.uint8), 0, 5)
    with pytest.raises(IndexError):
        sv.int32_at(np.zeros(4, np.uint8), 1)


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
def test_truncated_and_oversized_frames_are_refused(seed):
    assert digest(seed)
    for size in range(len(seed)):
        assert not digest(seed[:size]) and not digest(with_true_length(seed[:size]))
    assert not digest(with_true_length(seed + bytes(9000)))


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
def test_every_octet_can_be_wrong(seed):
    for at in range(12, min(len(seed), 140)):
        for octet in {0, 1, 0x1F, 0x7F, 0x80, 0x81, 0x84, 0xFF, (seed[at] + 1) % 256, (seed[at] - 1) % 256}:
            digest(seed[:at] + bytes([octet]) + seed[at + 1 :])


@settings(max_examples=500)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 150), st.integers(0, 9), st.binary(max_size=40)), max_size=4),
)
def test_spliced_frames(frame, edits):
    for at, cut, filling in edits:
        frame = frame[:at] + filling + frame[at + cut :]
    digest(frame)
    digest(with_true_length(frame))


@given(st.sampled_from([(0x88BA, 0x60), (0x88B8, 0x61)]), st.binary(max_size=2000))
def test_random_content(kind, content):
    digest(content)
    digest(with_true_length(bytes(12) + kind[0].to_bytes(2) + bytes(8) + ber.encode(kind[1], content)))


@given(st.binary(max_size=60).map(lambda octets: bytes(octet % 4 for octet in octets)))
def test_walking_any_datagram_ends_inside_it(datagram):
    port, end = record(Port), 0
    port.prefixed = True
    while end < len(datagram):
        position, (start, end) = end, next_frame(port, as_octets(datagram), len(datagram), end)
        assert position < start <= end <= len(datagram)


@given(st.floats())
def test_any_value_is_published_well_formed(value):
    leaves = [
        leaf(btype) for btype in ("BOOLEAN", "INT8", "INT32U", "INT64", "FLOAT32", "FLOAT64", "Dbpos", "Timestamp")
    ]
    sender = Sender(block_of(*leaves), dict.fromkeys(leaves, (0, goose.Part.VALUE)))
    sender.table[0].value = value
    values = goose.parse(sender.poll()).values
    assert -128 <= values[1] <= 127 and 0 <= values[2] < 2**32
