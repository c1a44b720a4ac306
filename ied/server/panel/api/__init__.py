"""The front panel's JSON routes, a file for each subject. Their names and docstrings make the OpenAPI page."""

from collections.abc import Callable

from fastapi import APIRouter, Depends, Request

from ied.server.panel.api import browsing, history, links, overview, records, settings, status, writing
from ied.server.panel.live import Live


def make_router(live: Callable[[], Live | None]) -> APIRouter:
    async def provide(request: Request) -> None:
        request.state.live = live()

    router = APIRouter(dependencies=[Depends(provide)])
    for module in (status, overview, history, records, browsing, settings, links, writing):
        router.include_router(module.router)
    return router
