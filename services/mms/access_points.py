"""Serves more clients on one port than the library's five, and waits for all of them at once.

The library takes five clients at each of its access points. In each turn it waits 1 ms at every idle access point, and
10 ms for every idle client. So there are as many access points as the limit needs, and some functions of the library's
socket layer are replaced: the access points share one listener, the first with room accepts, and nothing waits. The one
wait is in `AccessPoints.wait`, which watches the parent too.
"""

import math
import os
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ied.models.errors import InputError
from ied.services.mms.access import tls_configuration
from ied.services.mms.contract import MOST_CLIENTS
from ied.services.mms.library import NULL, Pointer, ffi, lib
from ied.services.mms.patching import redirect
from ied.services.mms.session import Session

_PLACES = 5
"""Clients at one access point, which is compiled into the library."""
_BACKLOG = 2 * MOST_CLIENTS
"""Connections that may wait to be accepted. After a restart, all clients come back at once."""
_LONGEST_MS = 20
"""The longest wait. A buffer time, an integrity period or a timed control may end this much late."""
_LINGER_S = 0.02
"""How long after a client's data the waits are short, since a request may take the library several turns."""
_SHORT_MS = 1


class _Client(NamedTuple):
    connection: socket.socket
    """A duplicate of the library's socket."""
    peer: str
    access_point: int


class AccessPoints:
    """The listener and its clients. An access point goes by the address of its set of sockets."""

    def __init__(self, session: Session) -> None:
        self._server = session.server
        self._options = session.options
        self._parent = session.parent
        self._clients: dict[Pointer, _Client] = {}
        self._owners: dict[int, int] = {}
        """The access point of each client's descriptor."""
        self._taken: dict[int, int] = {}
        """How many places are taken at each access point."""
        self._ready: set[int | None] = set()
        self._visited = 0
        self._has_caller = self.only_clients_spoke = False
        self._busy_until_s = 0.0
        self._refused = 0
        self._last_refused = ""
        self._poll = select.poll()
        self._listener = self._listen()
        self._listening = self._listener.fileno()
        self._poll.register(self._listener, select.POLLIN)
        self._poll.register(self._parent, select.POLLIN)

    def _listen(self) -> socket.socket:
        options = self._options
        host = options.host.encode()
        descriptor = _next_descriptor()
        shared = lib.TcpServerSocket_create(host, options.port)
        if not shared:
            remedy = "stop what is using that port, or choose another"
            raise InputError(f"cannot listen for MMS on {options.host}:{options.port}; {remedy}")

        def add_socket(sockets: int, added: Pointer) -> None:
            if added == shared:
                self._taken[sockets] = 0
            lib.Handleset_addSocket(ffi.cast("P", sockets), added)

        redirect("Handleset_addSocket", "void(uintptr_t, P)", add_socket)
        redirect("TcpServerSocket_create", "P(S, int)", lambda _host, _port: shared)
        redirect("ServerSocket_listen", "void(P)", lambda _listener: None)
        redirect("Handleset_waitReady", "int(uintptr_t, unsigned)", self._is_ready)
        redirect("ServerSocket_accept", "P(P)", self._accept)
        redirect("Socket_destroy", "void(P)", self._close)
        redirect("Thread_sleep", "void(int)", lambda _ms: None)  # after each close, for threads that are not here
        tls = tls_configuration(options.tls) if options.tls else NULL
        lib.IedServer_setLocalIpAddress(self._server, host)  # of the first access point
        for _ in range(1, math.ceil(options.max_clients / _PLACES)):
            lib.IedServer_addAccessPoint(self._server, host, options.port, tls)
        lib.IedServer_startThreadless(self._server, options.port)
        listener = socket.socket(fileno=descriptor)
        try:
            listener.listen(_BACKLOG)
        except OSError as error:
            raise InputError(f"cannot listen for MMS on {options.host}:{options.port}: {error.strerror}") from None
        return listener

    def wait(self) -> None:
        """Sleep until the parent or a client says something, or the library is due another turn."""
        if not self.only_clients_spoke:  # the library sends reports at the start of a turn, so give it an empty one
            self._ready.clear()
            self._has_caller = False
            lib.IedServer_processIncomingData(self._server)
        timeout_ms = _SHORT_MS if time.monotonic() < self._busy_until_s else _LONGEST_MS
        events = dict(self._poll.poll(0 if self._parent.inbox else timeout_ms))
        parent_spoke = events.pop(self._parent.fileno(), 0) or self._parent.inbox
        self.only_clients_spoke = bool(events) and not parent_spoke
        self._ready = set(map(self._owners.get, events))
        self._has_caller = self._listening in events
        if events:
            self._busy_until_s = time.monotonic() + _LINGER_S
        if self._has_caller and len(self._clients) >= self._options.max_clients:
            self._has_caller = False
            if not any(event & select.POLLRDHUP for event in events.values()):  # or a place is about to be free
                self._refuse()

    def report_refusals(self) -> None:
        if self._refused and not self._parent.congested:
            self._parent.tell("refused", self._refused, self._last_refused)
            self._refused = 0

    def shut_down(self, is_unwanted: Callable[[str], bool]) -> list[str]:
        """End the connections of the unwanted peers, and return those. Any thread may call it.

        Sockets are shut down and not closed, so that the library ends each connection in its usual way.
        """
        unwanted = [client for client in list(self._clients.values()) if is_unwanted(client.peer)]
        for client in unwanted:
            with suppress(OSError):
                client.connection.shutdown(socket.SHUT_RDWR)
        return [client.peer for client in unwanted]

    def _refuse(self) -> None:
        with suppress(OSError):
            connection, (host, port) = self._listener.accept()
            connection.close()
            self._refused += 1
            self._last_refused = f"{host}:{port}"

    def _is_ready(self, sockets: int, _timeout_ms: int) -> bool:
        if sockets not in self._taken:
            return True  # the set is one client's, and reading from that never blocks
        self._visited = sockets
        return self._has_caller or sockets in self._ready

    def _accept(self, listener: Pointer) -> Pointer:
        """Accept one client in a turn at most, since a TLS handshake holds up the others."""
        if not self._has_caller or self._taken[self._visited] >= _PLACES:
            return NULL
        self._has_caller = False
        descriptor = _next_descriptor()
        accepted = lib.ServerSocket_accept(listener)
        if not accepted:
            return NULL
        try:
            connection = socket.socket(fileno=os.dup(descriptor))
            host, port = connection.getpeername()
        except OSError:  # it has been reset already
            self._close(accepted)
            return NULL
        self._clients[accepted] = _Client(connection, f"{host}:{port}", self._visited)
        self._owners[connection.fileno()] = self._visited
        self._taken[self._visited] += 1
        self._poll.register(connection, select.POLLIN | select.POLLRDHUP)
        return accepted

    def _close(self, accepted: Pointer) -> None:
        if client := self._clients.pop(accepted, None):
            self._poll.unregister(client.connection)
            del self._owners[client.connection.fileno()]
            self._taken[client.access_point] -= 1
            client.connection.close()
        lib.Socket_destroy(accepted)


def _next_descriptor() -> int:
    """The descriptor that the library's next socket will have, which POSIX says is the lowest free one."""
    descriptor = os.dup(0)
    os.close(descriptor)
    return descriptor
