"""Joins a live IED to its HTTP port."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress
from dataclasses import replace
from ipaddress import ip_address
from typing import Self

from ied.realtime.progress import in_background
from ied.services.web.figures import Figures
from ied.services.web.listener import listen
from ied.services.web.site import Site

_PATIENCE_S = 5.0


class Operations:
    """The IED's HTTP port. It is held from the outset, but the web server is loaded only once protection runs.

    When that takes long, because kernels are being compiled, it stops waiting: probes must be answered meanwhile.
    """

    def __init__(
        self,
        host: str,
        port: int,
        why_unhealthy: Callable[[], str],
        why_unready: Callable[[], str],
        figures: Figures,
        site: Site | None = None,
    ) -> None:
        self._listener = listen(host, port)
        self.port: int = self._listener.getsockname()[1]
        self._is_local = ip_address(self._listener.getsockname()[0]).is_loopback
        if site:  # the name that it listens on is one of its own
            site = site._replace(access=replace(site.access, hosts=(*site.access.hosts, host)))
        self._probes = (why_unhealthy, why_unready)
        self._figures = figures
        self._site = site
        self.on_crowding: Callable[[], object] = lambda: None
        """Called when a client is dropped to make room for another."""
        self._wanted = asyncio.Event()
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._stack.enter_context(self._listener)
        self._starting = asyncio.create_task(self._start())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._starting.cancel()
        await asyncio.wait([self._starting])
        await self._stack.aclose()

    def serve(self) -> asyncio.Task[None]:
        """Start the web server without further waiting. The task ends when requests are answered."""
        self._wanted.set()
        return self._starting

    async def _start(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._wanted.wait(), _PATIENCE_S)
        await self._stack.enter_async_context(await in_background(self._load))

    def _load(self) -> AbstractAsyncContextManager[None]:
        from ied.services.web.app import make_app
        from ied.services.web.metrics import registry_of
        from ied.services.web.server import serving

        app = make_app(*self._probes, registry_of(self._figures), self._site, self._is_local)
        return serving(app, self._listener, lambda: self.on_crowding())
