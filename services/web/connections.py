"""Limits on HTTP connections. Uvicorn itself waits for ever for a request, on any number of them."""

import asyncio
from collections.abc import Callable

from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_CONNECTIONS = 200
REQUEST_S = 10.0
"""For a request's headers, from the connection or from the last response."""


def limited_protocol(crowded: Callable[[], object]) -> type[asyncio.Protocol]:
    """A newcomer always gets in, so that a probe does. `crowded` is called for each client that makes way."""

    class Limited(H11Protocol):
        _patience: asyncio.TimerHandle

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
            self._patience = self.loop.call_later(REQUEST_S, self._lose_patience)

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
