"""Damaged frames against the decoders. test_bounds.py runs this file with Numba's bounds checks on."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ied.models.kernel import record
from ied.services import ber, goose, sv
from ied.services.ethernet import as_octets
from ied.services.link import Port, next_frame
from tests.fuzz import mutations
from tests.fuzz.frames import FRAMES, digest
from tests.services.goose.blocks import Sender, block_of, leaf


def with_true_length(frame):
    """So that damage gets past the outermost check."""
    at = 18 if frame[12:14] == b"\x81\0" else 14
    return frame[: at + 2] + max(len(frame) - at, 0).to_bytes(2) + frame[at + 4 :]


def test_a_bad_index_raises_here():
    with pytest.raises(IndexError):
        ber.unsigned(np.zeros(4, np.uint8), 0, 5)
    with pytest.raises(IndexError):
        sv.int32_at(np.zeros(4, np.uint8), 1)


@pytest.mark.parametrize("seed", FRAMES, ids=range(len(FRAMES)))
def test_truncated_and_oversized_frames_are_refused(seed):
    assert digest(seed)
    for size in range(len(seed)):
        assert not digest(seed[:size]) and not digest(with_true_length(seed[:size]))
    assert not digest(with_true_length(seed + bytes(9000)))


@pytest.mark.parametrize("seed", FRAMES, ids=range(len(FRAMES)))
def test_every_octet_can_be_wrong(seed):
    for at in range(12, min(len(seed), 140)):
        for octet in {0, 1, 0x1F, 0x7F, 0x80, 0x81, 0x84, 0xFF, (seed[at] + 1) % 256, (seed[at] - 1) % 256}:
            digest(seed[:at] + bytes([octet]) + seed[at + 1 :])


@settings(max_examples=500)
@given(
    st.sampled_from(FRAMES),
    st.lists(st.tuples(st.integers(0, 150), st.integers(0, 9), st.binary(max_size=40)), max_size=4),
)
def test_spliced_frames(frame, edits):
    for at, cut, filling in edits:
        frame = frame[:at] + filling + frame[at + cut :]
    digest(frame)
    digest(with_true_length(frame))


@pytest.mark.parametrize("seed", FRAMES, ids=range(len(FRAMES)))
def test_damage_inside_correct_lengths(seed):
    random = Random(0)
    decoded = [digest(mutations.frame(random, mutations.frame(random, seed))) for _ in range(400)]
    assert any(decoded) and not all(decoded)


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
