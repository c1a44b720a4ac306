"""Messages from the loop: a stream of kind, size and content, which waits here until it can be sent.

While the event loop is held up the outbox fills, mostly with snapshots. It then keeps every event, but only the
snapshots around a start or a trip, which a disturbance record needs, and the latest. If it fills all the same, it
refuses snapshots first and lesser events next. The rest of its room is for trips.
"""

import socket
from struct import Struct
from typing import Annotated, cast

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import Octets, kernel
from ied.realtime.pointers import load_integer
from ied.services.libc import memcpy, memmove, send


def variable(number: int) -> int:
    """The number as a NumPy integer. Numba compiles a kernel anew for each other constant that it is called with."""
    return cast(int, np.int64(number))


CAPACITY = 32 << 20
"""The outbox's size in octets, as the next three limits are. Only the part that has been used takes memory."""
LESSER_EVENT_LIMIT = 28 << 20
SNAPSHOT_LIMIT = 24 << 20
START_LIMIT = 12 << 20
"""The fill beyond which a start no longer keeps the snapshots around it."""
DATAGRAM_SIZE = 32_768
EVENT, FRAME, SAMPLES, READINGS, TABLE, SNAPSHOT, LATENCIES, ZONES = map(variable, range(8))
_HEADER = Struct("qq")
_HEADER_SIZE = _HEADER.size
_SEND_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)
_STRETCH_SNAPSHOTS = 10
"""The snapshots in a stretch, which is kept or dropped whole: one second."""
_STRETCHES_KEPT = 3
"""The stretches that are kept for a trip: its own, and one on each side."""
_PATIENCE_SNAPSHOTS = 50
"""The snapshots that may wait before any is dropped, so that a hold-up of five seconds loses nothing."""


class Outbox:
    size: int
    sent: int
    overflows: int
    waiting_snapshots: int
    """How many have been made since the outbox was last empty."""
    older_stretch: int
    """Where the older stretch starts. All before it stays."""
    newer_stretch: int
    stretches_to_keep: int
    header: Annotated[NDArray[np.int64], Shape(2)]
    integers: Annotated[NDArray[np.int64], Shape(16)]
    """Room to draft a message in, as `floats` is."""
    floats: Annotated[NDArray[np.float64], Shape(256)]
    octets: Annotated[Octets, Shape(CAPACITY)]


@kernel
def post(outbox: Outbox, kind: int, address: int, size: int) -> None:
    """Append a message. One that does not fit is counted and dropped, and the next table makes up for it."""
    if outbox.size + _HEADER_SIZE + size > CAPACITY:
        outbox.overflows += 1
        return
    outbox.header[0] = kind
    outbox.header[1] = size
    memcpy(outbox.octets[outbox.size :].ctypes.data, outbox.header.ctypes.data, _HEADER_SIZE)
    memcpy(outbox.octets[outbox.size + _HEADER_SIZE :].ctypes.data, address, size)
    outbox.size += _HEADER_SIZE + size


@kernel
def flush(outbox: Outbox, descriptor: int) -> None:
    """Send what the socket will take, without waiting."""
    while outbox.sent < outbox.size:
        size = min(outbox.size - outbox.sent, DATAGRAM_SIZE)
        if send(descriptor, outbox.octets[outbox.sent :].ctypes.data, size, _SEND_FLAGS) != size:
            return
        outbox.sent += size
    outbox.size = outbox.sent = outbox.waiting_snapshots = 0
    outbox.older_stretch = outbox.newer_stretch = outbox.stretches_to_keep = 0


@kernel
def keep_snapshots(outbox: Outbox) -> None:
    """Keep the snapshots around this moment, because a disturbance record should show it."""
    outbox.stretches_to_keep = _STRETCHES_KEPT


@kernel
def make_room(outbox: Outbox) -> None:
    """Drop the snapshots of the stretch before, if need be, when a stretch ends.

    A thread calls it before each snapshot.
    """
    outbox.waiting_snapshots += 1
    if outbox.waiting_snapshots % _STRETCH_SNAPSHOTS:
        return
    if outbox.stretches_to_keep:
        outbox.stretches_to_keep -= 1
    elif outbox.waiting_snapshots > _PATIENCE_SNAPSHOTS and outbox.older_stretch >= outbox.sent:
        _drop_older_snapshots(outbox)
    outbox.older_stretch = outbox.newer_stretch
    outbox.newer_stretch = outbox.size


@kernel
def _drop_older_snapshots(outbox: Outbox) -> None:
    base = int(np.int64(outbox.octets.ctypes.data))
    at = kept_end = outbox.older_stretch
    while at < outbox.newer_stretch:
        size = _HEADER_SIZE + load_integer(base + at + 8)
        if load_integer(base + at) == EVENT:
            memmove(base + kept_end, base + at, size)
            kept_end += size
        at += size
    memmove(base + kept_end, base + at, outbox.size - at)
    outbox.size -= at - kept_end
    outbox.newer_stretch = kept_end
    outbox.overflows += 1


class Inbox:
    """The receiving end, which cuts the stream into messages again."""

    def __init__(self) -> None:
        self._rest = b""

    def messages(self, data: bytes) -> list[tuple[int, bytes]]:
        data = self._rest + data
        at = 0
        found = []
        while at + _HEADER_SIZE <= len(data):
            kind, size = _HEADER.unpack_from(data, at)
            if at + _HEADER_SIZE + size > len(data):
                break
            at += _HEADER_SIZE + size
            found.append((kind, data[at - size : at]))
        self._rest = data[at:]
        return found
