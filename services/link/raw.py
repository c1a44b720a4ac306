"""A real Ethernet interface, through a packet socket."""

import fcntl
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from ied.models.errors import InputError
from ied.services.link.base import Link, open_socket
from ied.services.link.filter import DROP, IF_EQUAL, LOAD_WORD, Accept, attach
from ied.services.link.port import BUFFER_SIZE
from ied.services.link.ring import SOL_PACKET, Mapping

_EVERY_PROTOCOL = 3  # only this also hears what other programs send on the interface
_ADD_MEMBERSHIP = 1
_STATISTICS = 6
_AUXDATA = 8
_MULTICAST = 0
_PROMISCUOUS = 1
_ALL_MULTICAST = 2
_UNICAST = 3
_ETHERNET_DEVICE = 1
_LOOPBACK_DEVICE = 772
_PACKET_TYPE = 0xFFFFF004
_ONLY_OUTGOING = [(LOAD_WORD, 0, 0, _PACKET_TYPE), (IF_EQUAL, 1, 0, socket.PACKET_OUTGOING), DROP]
_SIDE_DATA = struct.Struct("I12xHH")
_HAD_TAG = 0x10
_GET_FLAGS = 0x8913
_GET_INDEX = 0x8933
_INTERFACE_REQUEST = struct.Struct("16si20x")
_UP = 0x1
_CARRIER = 0x40
_FIRST_IN_QUEUE = 6  # the highest that needs no privilege; queues go by this, and not by the priority in a tag


class RawLink(Link):
    def __init__(self, name: str, accept: Sequence[Accept]) -> None:
        index = _index_of(name)
        self._memberships = _memberships(accept)
        with ExitStack() as resources:
            try:
                packets = resources.enter_context(open_socket(socket.AF_PACKET, socket.SOCK_RAW))
            except PermissionError:
                raise InputError(
                    f"raw Ethernet on {name} needs the capability CAP_NET_RAW: run as root, give a container "
                    "--cap-add NET_RAW, or use --interface loopback, which needs no privileges"
                ) from None
            packets.bind((name, 0))
            *_, device, self.mac = packets.getsockname()
            if device not in (_ETHERNET_DEVICE, _LOOPBACK_DEVICE):
                raise InputError(f"{name} is not an Ethernet interface: choose one that is, or loopback")
            packets.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, _FIRST_IN_QUEUE)
            if accept:
                # On lo each frame passes twice, and Linux hides it from its sender only on the way out.
                attach(packets, accept, 0, _ONLY_OUTGOING if device == _LOOPBACK_DEVICE else [])
                packets.setsockopt(SOL_PACKET, _AUXDATA, 1)
                self._join(packets, index)
                packets.bind((name, _EVERY_PROTOCOL))
            super().__init__(name, packets, packets, resources.pop_all())

    def _join(self, packets: socket.socket, index: int) -> None:
        for kind, mac in self._memberships:
            packets.setsockopt(SOL_PACKET, _ADD_MEMBERSHIP, struct.pack("iHH8s", index, kind, len(mac), mac))

    def hand_over(self) -> None:
        super().hand_over()
        if self._memberships:
            self.mapping = Mapping(self._receiver, self.port.ring)

    def mend(self) -> str:
        """Bind to the interface again if need be, and say what is still wrong.

        Linux unbinds the sockets of a deleted interface for good. Binding again keeps descriptor and filter.
        """
        try:
            bound, protocol, *_ = self._receiver.getsockname()
            if bound != self.name:
                self._join(self._receiver, self._ask(_GET_INDEX))
                self._receiver.bind((self.name, protocol))
            flags = self._ask(_GET_FLAGS)
        except OSError:
            return "has gone"
        if not flags & _UP:
            return "is down"
        return "" if flags & _CARRIER else "has no carrier"

    def _ask(self, request: int) -> int:
        """Query the interface through the socket, and so in the socket's network namespace."""
        answer = fcntl.ioctl(self._receiver, request, _INTERFACE_REQUEST.pack(self.name.encode(), 0))
        return int(_INTERFACE_REQUEST.unpack(answer)[1])

    def dropped(self) -> int:
        _, since_last_asked = struct.unpack("II", self._receiver.getsockopt(SOL_PACKET, _STATISTICS, 8))
        self._dropped += int(since_last_asked)
        return self._dropped + (int(self.mapping.lost[0]) if self.mapping else 0)

    def _datagrams(self, frames: Sequence[bytes]) -> Iterator[tuple[bytes, int]]:
        return ((frame, 1) for frame in frames)

    def _read(self) -> list[bytes]:
        frame, side_data, flags, _ = self._receiver.recvmsg(BUFFER_SIZE, socket.CMSG_SPACE(_SIDE_DATA.size))
        if flags & socket.MSG_TRUNC:
            return []
        status, tag, tag_type = _SIDE_DATA.unpack(side_data[0][2])
        if status & _HAD_TAG:  # Linux took it out
            frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
        return [frame]


def _index_of(name: str) -> int:
    indexes = {known: index for index, known in socket.if_nameindex()}
    if name not in indexes:
        raise InputError(f"there is no network interface {name!r}: choose one of {', '.join([*indexes, 'loopback'])}")
    return indexes[name]


def _memberships(accept: Sequence[Accept]) -> set[tuple[int, bytes]]:
    """The memberships that these frames need.

    Many cards drop the frames of a VLAN that the host has no device for, unless they are promiscuous.

    The addresses are joined even then, because a macvlan interface may not pass that mode on to its parent.
    """
    memberships = set()
    for entry in accept:
        if entry.mac:
            memberships.add((_MULTICAST if entry.mac[0] & 1 else _UNICAST, entry.mac))
        else:
            memberships.add((_ALL_MULTICAST, b""))
        if entry.on_vlan:
            memberships.add((_PROMISCUOUS, b""))
    return memberships
