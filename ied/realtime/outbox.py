"""Messages from the loop: a stream of kind, size and content, which waits here until it can be sent."""

import socket
from struct import Struct
from typing import Annotated, cast

import numpy as np
from numpy.typing import NDArray

from models.data.declaration import Shape
from models.kernel import Octets, kernel
from services.libc import memcpy, send


def variable(number: int) -> int:
    """Numba compiles a kernel anew for each constant that it is called with, unless that is a NumPy integer."""
    return cast(int, np.int64(number))


CAPACITY = 8 << 20
DATAGRAM_SIZE = 32_768
EVENT, FRAME, SAMPLES, READINGS, TABLE, SNAPSHOT, LATENCIES, ZONES = map(variable, range(8))
_HEADER = Struct("qq")
_HEADER_SIZE = _HEADER.size
_SEND_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)


class Outbox:
    size: int
    sent: int
    overflows: int
    header: Annotated[NDArray[np.int64], Shape(2)]
    integers: Annotated[NDArray[np.int64], Shape(16)]
    """Room to draft a message in, as `floats` is."""
    floats: Annotated[NDArray[np.float64], Shape(256)]
    octets: Annotated[Octets, Shape(CAPACITY)]


@kernel
def post(outbox: Outbox, kind: int, address: int, size: int) -> None:
    """A message that does not fit is counted and dropped. The next table makes up for it."""
    if outbox.size + _HEADER_SIZE + size > CAPACITY:
        outbox.overflows += 1
        return
    outbox.header[0], outbox.header[1] = kind, size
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
    outbox.size = outbox.sent = 0


class Inbox:
    """Cuts the stream into messages again."""

    def __init__(self) -> None:
        self._rest = b""

    def messages(self, data: bytes) -> list[tuple[int, bytes]]:
        data, at = self._rest + data, 0
        found = []
        while at + _HEADER_SIZE <= len(data):
            kind, size = _HEADER.unpack_from(data, at)
            if at + _HEADER_SIZE + size > len(data):
                break
            at += _HEADER_SIZE + size
            found.append((kind, data[at - size : at]))
        self._rest = data[at:]
        return found
