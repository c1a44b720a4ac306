"""A link as kernels use it.

while (size := receive(port, buffer)) > 0:
    end = 0
    while end < size:
        start, end = next_frame(port, buffer, size, end)
        handle(buffer[start:end])
"""

import socket
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import Octets, kernel
from ied.services.ber import unsigned
from ied.services.ethernet import MAX_FRAME
from ied.services.libc import memcpy, recv, send
from ied.services.link.ring import RECEIVE_FLAGS, Ring, take

BUFFER_SIZE = 16384
"""A size that holds any datagram that a link sends."""
PREFIX_SIZE = 2
_PEEK_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_PEEK)
_SEND_FLAGS = int(socket.MSG_DONTWAIT)


class Port:
    receive_fd: int
    send_fd: int
    prefixed: bool
    """Whether a datagram holds frames that each follow their length, rather than one bare frame."""
    ring: Ring
    outgoing: Annotated[Octets, Shape(PREFIX_SIZE + MAX_FRAME)]


@kernel
def receive(port: Port, buffer: Octets) -> int:
    """The size of the next datagram, or at most zero if none waits. One too large reads as a one-octet runt.

    Linux has taken the VLAN tag out of a frame that came in from the wire.
    """
    if port.ring.address:
        size = take(port.ring, port.receive_fd, buffer)
    else:
        size = recv(port.receive_fd, buffer.ctypes.data, buffer.size, RECEIVE_FLAGS)
    return 1 if size > buffer.size else size


@kernel
def clear_error(port: Port) -> None:
    """Clear the error that an interface leaves when it goes down, which `poll` reports until then."""
    recv(port.receive_fd, 0, 0, _PEEK_FLAGS)


@kernel
def next_frame(port: Port, buffer: Octets, size: int, position: int) -> tuple[int, int]:
    """The start and end of the frame at `position`; the end is the next position. A broken rest is an empty frame."""
    if not port.prefixed:
        return position, size
    start = position + PREFIX_SIZE
    if start > size:
        return size, size
    end = start + unsigned(buffer, position, start)
    return (start, end) if end <= size else (size, size)


@kernel
def transmit(port: Port, frame: Octets) -> bool:
    """Send one frame without waiting, and say whether it went."""
    address = frame.ctypes.data
    size = frame.size
    if size > MAX_FRAME:
        return False
    if port.prefixed:
        port.outgoing[0] = size >> 8
        port.outgoing[1] = size & 0xFF
        memcpy(port.outgoing[PREFIX_SIZE:].ctypes.data, address, size)
        address = port.outgoing.ctypes.data
        size = size + PREFIX_SIZE
    # The first attempt after an outage may only collect the old error.
    return (
        send(port.send_fd, address, size, _SEND_FLAGS) == size or send(port.send_fd, address, size, _SEND_FLAGS) == size
    )
