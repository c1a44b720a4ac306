"""Limits on HTTP connections. Uvicorn itself waits for ever for a request, on any number of them."""

import asyncio
import socket
import struct
import time
from collections.abc import Callable

from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_CONNECTIONS = 200
REQUEST_S = 10.0
"""The time limit for a request's headers, from the connection or from the last response."""
_LAST_DATA_RECEIVED_MS = struct.Struct("52xI")
"""`tcpi_last_data_recv` in Linux's `struct tcp_info`."""


def limited_protocol(crowded: Callable[[], object]) -> type[asyncio.Protocol]:
    """An HTTP protocol with these limits.

    A newcomer always gets in, so that a probe does. `crowded` is called for each client that makes way.
    """

    class Limited(H11Protocol):
        _patience: asyncio.TimerHandle
        _arrived_s: float

        @property
        def _is_answering(self) -> bool:
            return self.cycle is not None and not self.cycle.response_complete

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            if len(by_age) >= MOST_CONNECTIONS:
                leaving = min(by_age, key=lambda each: each._is_answering)
                del by_age[leaving]
                leaving.transport.abort()
                crowded()
            by_age[self] = None
            self.app_state = {**self.app_state, "waited_s": lambda: time.monotonic() - self._arrived_s}
            self._patience = self.loop.call_later(REQUEST_S, self._lose_patience)

        def data_received(self, data: bytes) -> None:
            """Note when the data arrived.

            Only the kernel knows how long a request has lain unread while the event loop was held up.
            """
            connection = self.transport.get_extra_info("socket")
            tcp_info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _LAST_DATA_RECEIVED_MS.size)
            self._arrived_s = time.monotonic() - _LAST_DATA_RECEIVED_MS.unpack(tcp_info)[0] / 1000
            super().data_received(data)

        def on_response_complete(self) -> None:
            self._patience.cancel()
            self._patience = self.loop.call_later(REQUEST_S, self._lose_patience)
            super().on_response_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._patience.cancel()
            by_age.pop(self, None)
            super().connection_lost(exc)

        def _lose_patience(self) -> None:
            if not self._is_answering:
                self.transport.close()

    by_age: dict[Limited, None] = {}
    return Limited
