"""TLS for the client."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ied.services.mms.client.library import NULL, libc

_DESCRIPTORS = "/proc/self/fd"


class _Silence:
    """Turns C's `stderr` stream away while any handshake lasts. Python's `sys.stderr` does not go through it.

    The library was built to print each certificate that it checks, and has no switch for that.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._handshakes = 0
        self._nowhere = self._stderr = NULL

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._handshakes:
                self._nowhere = self._nowhere or libc.fopen(os.fsencode(os.devnull), b"we")
                self._stderr = libc.stderr
                libc.stderr = self._nowhere or self._stderr
            self._handshakes += 1
        try:
            yield
        finally:
            with self._lock:
                self._handshakes -= 1
                if not self._handshakes:
                    libc.stderr = self._stderr


quiet_handshake = _Silence()


def open_sockets() -> set[tuple[int, str]]:
    """The descriptor and identity of each socket of this process."""
    sockets = set()
    with suppress(OSError):
        for name in os.listdir(_DESCRIPTORS):  # noqa: PTH208
            with suppress(OSError):
                sockets.add((int(name), os.readlink(f"{_DESCRIPTORS}/{name}")))  # noqa: PTH115
    return {each for each in sockets if each[1].startswith("socket:")}


def end_handshake(sockets: set[tuple[int, str]], peer: tuple[str, int]) -> None:
    """Shut down whichever of these leads to the peer.

    The library's handshake has no time limit and spins while a server is silent, and nothing gives out its socket.
    """
    for descriptor, _ in sockets & open_sockets():
        with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as duplicate:
            if duplicate.getpeername() == peer:
                duplicate.shutdown(socket.SHUT_RDWR)
