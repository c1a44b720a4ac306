"""The association timeout, for clients that connect and do not associate.

The library would keep their places for ever.
"""

import threading
import time
from collections import deque

from ied.services.mms.access_points import AccessPoints
from ied.services.mms.library import NULL, Pointer, callback, lib, text
from ied.services.mms.session import Session

_MOST_UNTOLD = 100
"""Dropped clients that are remembered for a stalled parent to log."""
_TIMEOUT_S = 10.0
_CROWDED_TIMEOUT_S = 1.0
_POLL_S = 0.2
_HANDSHAKE_S = 1.2
"""The time limit of a TLS handshake. With `_POLL_S`, it is below the silence that has this process replaced."""


class AssociationTimeout:
    """The timeouts of all clients."""

    def __init__(self, session: Session, access_points: AccessPoints) -> None:
        self._shut_down = access_points.shut_down
        self._places = session.options.max_clients
        self._parent = session.parent
        self._arrivals: dict[Pointer, tuple[str, float]] = {}
        self._checked_s = time.monotonic()
        self._dropped: deque[str] = deque(maxlen=_MOST_UNTOLD)
        handler = callback("void(P, P, bool, P)", self._note)
        lib.IedServer_setConnectionIndicationHandler(session.server, handler, NULL)
        session.disconnect_all_but = self._disconnect_all_but
        if session.options.tls:
            threading.Thread(target=self._watch_handshakes, daemon=True).start()

    def _note(self, _server: Pointer, client: Pointer, connected: bool, _parameter: Pointer) -> None:
        if connected:
            self._arrivals[client] = text(lib.ClientConnection_getPeerAddress(client)), time.monotonic()
        else:
            self._arrivals.pop(client, None)

    def check(self) -> None:
        """Drop the clients that have not associated in time.

        Call it between two turns of the library. The authenticator gives each associated client a token.
        """
        self._checked_s = time.monotonic()
        timeout_s = _CROWDED_TIMEOUT_S if len(self._arrivals) >= self._places else _TIMEOUT_S
        silent = {
            peer
            for client, (peer, since_s) in self._arrivals.items()
            if self._checked_s > since_s + timeout_s and not lib.ClientConnection_getSecurityToken(client)
        }
        if silent:
            self._dropped.extend(self._shut_down(silent.__contains__))
        while self._dropped and not self._parent.congested:
            self._parent.tell("silent", self._dropped.popleft())

    def _disconnect_all_but(self, client: Pointer) -> None:
        spared = text(lib.ClientConnection_getPeerAddress(client)) if client else ""
        self._shut_down(lambda peer: peer != spared)

    def _watch_handshakes(self) -> None:
        """Drop a client whose TLS handshake takes too long.

        The library serves nobody while it waits for one, and tells of a client only after it.
        """
        while True:
            time.sleep(_POLL_S)
            if time.monotonic() > self._checked_s + _HANDSHAKE_S:
                self._dropped.extend(self._shut_down(self._is_unknown))

    def _is_unknown(self, peer: str) -> bool:
        return all(peer != known for known, _ in list(self._arrivals.values()))
