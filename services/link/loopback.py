"""A stand-in for an Ethernet segment that needs no privileges: UDP broadcast that never leaves the machine.

Every segment uses one port. Its name picks the senders' address, and receivers hear only that address.
"""

import hashlib
import os
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from ied.models.errors import InputError
from ied.services.link.base import Link, open_socket
from ied.services.link.filter import DROP, IF_EQUAL, LOAD_HALF, Accept, attach
from ied.services.link.port import BUFFER_SIZE, PREFIX_SIZE

_BROADCAST = ("127.255.255.255", 61850)
_UDP_HEADER_SIZE = 8
_SO_MEMINFO = 55
_MEMINFO_DROPS = struct.Struct("32xI")


class LoopbackLink(Link):
    def __init__(self, name: str, accept: Sequence[Accept]) -> None:
        digest = hashlib.sha256(os.fsencode(name.partition(":")[2])).digest()
        host = bytes([1 + digest[0] % 254, digest[1], digest[2]])
        address = socket.inet_ntoa(b"\x7f" + host)
        with ExitStack() as resources:
            receiver = resources.enter_context(open_socket(socket.AF_INET, socket.SOCK_DGRAM))
            sender = resources.enter_context(open_socket(socket.AF_INET, socket.SOCK_DGRAM))
            try:
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                sender.bind((address, 0))
                sender.connect(_BROADCAST)
                own_port = sender.getsockname()[1]
                if accept:
                    _listen(receiver, accept, address, own_port)
            except OSError as error:
                raise InputError(
                    f"cannot open {name} ({error.strerror}): it needs the interface lo to be up, "
                    f"and UDP port {_BROADCAST[1]} to be free of other programs"
                ) from None
            self._counters = os.open("/proc/thread-self/net/snmp", os.O_RDONLY)
            resources.callback(os.close, self._counters)
            super().__init__(name, receiver, sender, resources.pop_all())
        self.mac = b"\x02" + host + own_port.to_bytes(2)
        self.port.prefixed = True
        self._last_counts = self._counts()

    def dropped(self) -> int:
        """An upper bound. Linux counts a socket's overflows together with what its filter refused, and counts
        overflows alone only for the whole host, so this takes the smaller rise of the two."""
        counts = self._counts()
        self._dropped += min((now - before) % 2**32 for now, before in zip(counts, self._last_counts, strict=True))
        self._last_counts = counts
        return self._dropped

    def _counts(self) -> tuple[int, int]:
        (own,) = _MEMINFO_DROPS.unpack(self._receiver.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size))
        lines = os.pread(self._counters, 16384, 0).splitlines()
        names, values = (line.split() for line in lines if line.startswith(b"Udp:"))
        return own, int(values[names.index(b"RcvbufErrors")])

    def _datagrams(self, frames: Sequence[bytes]) -> Iterator[tuple[bytes, int]]:
        per_datagram = BUFFER_SIZE // (PREFIX_SIZE + max(map(len, frames), default=0))
        for first in range(0, len(frames), per_datagram):
            batch = frames[first : first + per_datagram]
            yield b"".join([len(frame).to_bytes(PREFIX_SIZE) + frame for frame in batch]), len(batch)

    def _read(self) -> list[bytes]:
        datagram = self._receiver.recv(BUFFER_SIZE + 1)
        frames = []
        end = 0
        while end < len(datagram) <= BUFFER_SIZE:
            start = end + PREFIX_SIZE
            end = start + int.from_bytes(datagram[end:start])
            if end <= len(datagram):
                frames.append(datagram[start:end])
        return frames


def _listen(receiver: socket.socket, accept: Sequence[Accept], address: str, own_port: int) -> None:
    not_our_own = [(LOAD_HALF, 0, 0, 0), (IF_EQUAL, 0, 1, own_port), DROP]
    attach(receiver, [], 0, [])  # between bind and connect, every segment is heard
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    receiver.bind(_BROADCAST)
    receiver.connect((address, 0))
    attach(receiver, accept, _UDP_HEADER_SIZE + PREFIX_SIZE, not_our_own)
