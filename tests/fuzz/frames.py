"""Sound SV and GOOSE frames, and what must hold for any frame."""

import math
from dataclasses import replace

from ied.models.kernel import record
from ied.services import goose, sv
from ied.services.ethernet import as_octets
from tests.services.goose.blocks import Receiver, Sender, peer_frame
from tests.services.sv.test_sv import STREAM, quiet

FRAMES = [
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
