"""What both kinds of link do."""

import select
import socket
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import takewhile
from typing import Self

from ied.models.kernel import record
from ied.services.ethernet import MAX_FRAME
from ied.services.link.port import Port
from ied.services.link.ring import Mapping

_BUFFER_OCTETS = 4 << 20
_SO_SNDBUFFORCE = 32
_SO_RCVBUFFORCE = 33
_SEND_WAIT_MS = 5
_MOST_WAITING = 2 * _BUFFER_OCTETS // 256  # Linux doubles the size, and charges more than this for a frame


class Link(ABC):
    """A link, which hears every sender but itself.

    Use it from one thread: either these methods, or the kernels with `port`.
    """

    mac: bytes
    """The source address for the frames that we send."""
    mapping: Mapping | None = None
    """The receive ring's mapping. Whoever may read `port` after the link is closed must keep it."""

    def __init__(self, name: str, receiver: socket.socket, sender: socket.socket, resources: ExitStack) -> None:
        self.name = name
        self._receiver = receiver
        self._sender = sender
        self._resources = resources
        self._waiting: deque[bytes] = deque()
        self._dropped = 0
        self.port = record(Port)
        self.port.receive_fd = receiver.fileno()
        self.port.send_fd = sender.fileno()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.port.receive_fd = self.port.send_fd = -1
        self.port.ring.address = 0
        self.mapping = None
        self._resources.close()

    def fileno(self) -> int:
        """A descriptor that is readable when `receive` has something to do."""
        return self._receiver.fileno()

    def discard(self) -> None:
        """Forget the frames that wait, and those that found no room: a reader that starts late must not act on them."""
        self._waiting.clear()
        for _ in range(_MOST_WAITING):
            try:
                self._receiver.recv(1)
            except BlockingIOError:
                break
            except OSError:  # left by an outage
                continue
        self.dropped()
        self._dropped = 0

    def hand_over(self) -> None:
        """Leave receiving to the kernels, which get only frames that have yet to come."""
        self.discard()

    def send(self, frames: Sequence[bytes]) -> int:
        """Send frames of one stream in order, stop at the first that cannot go, and return how many went."""
        sent = 0
        for datagram, count in self._datagrams(list(takewhile(lambda frame: len(frame) <= MAX_FRAME, frames))):
            if not self._send(datagram):
                break
            sent += count
        return sent

    def receive(self, limit: int = 256) -> list[bytes]:
        """The frames that wait, `limit` at most. Call again if it returns that many."""
        with suppress(OSError):  # nothing waits, or the interface has gone down: reading clears that error
            while len(self._waiting) < limit:
                self._waiting.extend(self._read())
        return [self._waiting.popleft() for _ in range(min(limit, len(self._waiting)))]

    def mend(self) -> str:
        """Follow an interface that has been made anew, and say what is still wrong. Any one thread may ask."""
        return ""

    def _send(self, datagram: bytes) -> bool:
        """Send a datagram, trying twice: the queue may be full, or an outage that is over may have left its error."""
        with suppress(OSError):
            return self._sender.send(datagram) > 0
        room = select.poll()
        room.register(self._sender, select.POLLOUT)
        room.poll(_SEND_WAIT_MS)
        with suppress(OSError):
            return self._sender.send(datagram) > 0
        return False

    @abstractmethod
    def dropped(self) -> int:
        """Datagrams lost since the link was opened because they were not read in time. Any one thread may ask."""

    @abstractmethod
    def _datagrams(self, frames: Sequence[bytes]) -> Iterator[tuple[bytes, int]]:
        """What to send, and how many frames each holds."""

    @abstractmethod
    def _read(self) -> list[bytes]:
        """The frames of the next datagram."""


def open_socket(family: int, kind: int) -> socket.socket:
    """A non-blocking socket with large buffers: the default holds only some 30 ms of sampled values."""
    opened = socket.socket(family, kind | socket.SOCK_NONBLOCK)
    for forced, capped in (_SO_RCVBUFFORCE, socket.SO_RCVBUF), (_SO_SNDBUFFORCE, socket.SO_SNDBUF):
        try:
            opened.setsockopt(socket.SOL_SOCKET, forced, _BUFFER_OCTETS)
        except PermissionError:
            opened.setsockopt(socket.SOL_SOCKET, capped, _BUFFER_OCTETS)
    return opened
