"""A packet socket's receive ring (TPACKET_V2), from which a kernel takes frames without a system call.

Slots are small, so that the ring holds a long stall and stays kind to the caches. A larger frame leaves a mark in its
slot, and waits whole in the socket's queue. Unlike that queue, the ring is not capped by `net.core.rmem_max`.
"""

import mmap
import socket
import struct

import numpy as np

from ied.models.kernel import Octets, kernel
from ied.services.libc import memcpy, recv
from ied.services.link.shared import acquire_16, acquire_32, release_32

SOL_PACKET = 263
SLOTS = 16_384
_SLOT_SIZE = 256
_BLOCK_SIZE = 1 << 16
_RX_RING = 5
_COPY_THRESH = 7
_VERSION = 10
_VERSION_2 = 1
_SIZE_AT = 4
_STORED_AT = 8
_START_AT = 12
_FREE = 0
_FILLED = 1
_QUEUED = 2
RECEIVE_FLAGS = int(socket.MSG_DONTWAIT | socket.MSG_TRUNC)


class Ring:
    address: int
    """The ring's address, or zero for none."""
    next: int
    lost_address: int
    """The address of `Mapping.lost`."""


class Mapping:
    """A ring's memory. It stays mapped, and its socket open, for as long as this object lasts."""

    def __init__(self, packets: socket.socket, ring: Ring) -> None:
        size = SLOTS * _SLOT_SIZE
        packets.setsockopt(SOL_PACKET, _VERSION, _VERSION_2)
        packets.setsockopt(SOL_PACKET, _COPY_THRESH, 1)
        packets.setsockopt(SOL_PACKET, _RX_RING, struct.pack("4I", _BLOCK_SIZE, size // _BLOCK_SIZE, _SLOT_SIZE, SLOTS))
        self._slots = np.frombuffer(mmap.mmap(packets.fileno(), size), np.uint8)
        self.lost = np.zeros(1, np.uint32)
        """Large frames that found the queue full, which Linux does not count as dropped."""
        ring.address = self._slots.ctypes.data
        ring.lost_address = self.lost.ctypes.data


@kernel
def take(ring: Ring, descriptor: int, buffer: Octets) -> int:
    """Take the next frame, as `recv` with RECEIVE_FLAGS does, but return zero if none waits."""
    size = 0
    while size <= 0:
        slot = ring.address + ring.next * _SLOT_SIZE
        status = acquire_32(slot)
        if not status & _FILLED:
            return 0
        size = acquire_32(slot + _SIZE_AT)
        if status & _QUEUED:
            size = recv(descriptor, buffer.ctypes.data, buffer.size, RECEIVE_FLAGS)
            if size < 0:  # that collected the error of an outage
                size = recv(descriptor, buffer.ctypes.data, buffer.size, RECEIVE_FLAGS)
        elif acquire_32(slot + _STORED_AT) == size:
            memcpy(buffer.ctypes.data, slot + acquire_16(slot + _START_AT), min(size, buffer.size))
        else:
            size = 0
            release_32(ring.lost_address, acquire_32(ring.lost_address) + 1)
        release_32(slot, _FREE)
        ring.next = (ring.next + 1) % SLOTS
    return size
