"""Uvicorn as a guest on someone else's event loop."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from fastapi import FastAPI
from starlette.types import Receive, Scope, Send
from uvicorn import Config, Server

from ied.services.web.connections import limited_protocol

_STOP_S = 1
_BACKLOG = 128
"""The most connections that are accepted at once, before any limit applies."""
_UNREAD_MS = 30_000
"""How long a client may take nothing before Linux ends its connection."""


@asynccontextmanager
async def serving(
    app: FastAPI, listener: socket.socket, crowded: Callable[[], object] = lambda: None
) -> AsyncIterator[None]:
    """Serve the application meanwhile. Unlike `Server.serve`, it leaves the process's signals and logging alone."""

    async def until_stopped(scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(asyncio.CancelledError):  # a request outlasted the stop, and uvicorn would log its traceback
            await app(scope, receive, send)

    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNREAD_MS)
    config = Config(
        until_stopped,
        http=limited_protocol(crowded),
        backlog=_BACKLOG,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_STOP_S,
    )
    config.load()
    server = Server(config)
    server.lifespan = config.lifespan_class(config)
    await server.startup([listener])
    ticking = asyncio.create_task(_keep_the_date(server))
    try:
        yield
    finally:
        ticking.cancel()
        await server.shutdown([listener])


async def _keep_the_date(server: Server) -> None:
    """Keep the Date header current. That is all that `Server.main_loop` would do here, waking ten times as often."""
    while True:
        await server.on_tick(0)
        await asyncio.sleep(1)
