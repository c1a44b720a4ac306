"""The page's JSON API."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter, HTTPException

from ied.lab.page.commands import COMMANDS, StationCommand
from ied.lab.page.request_queue import AwayError, RequestQueue
from ied.lab.page.sheet import Sheet
from ied.lab.page.snapshot import StationSnapshot
from ied.services.web.pages import WRITE


def router_of(request_queue: RequestQueue) -> APIRouter:
    router = APIRouter()

    @router.get("/station", summary="The single-line diagram, and the plant's fixed figures")
    async def station() -> Sheet:
        return request_queue.sheet

    @router.get("/state", summary="The station now, with the events whose number is above `after`")
    async def state(after: int = 0) -> StationSnapshot:
        with _attended():
            return await request_queue.snapshot(after)

    for path, kind in COMMANDS.items():
        _add_command(router, request_queue, path, kind)
    return router


def _add_command(router: APIRouter, request_queue: RequestQueue, path: str, kind: type[StationCommand]) -> None:
    async def carry_out(command: StationCommand) -> None:
        with _attended():
            await request_queue.command(command)

    carry_out.__annotations__["command"] = kind
    router.post(f"/{path}", name=path, summary=kind.__doc__, status_code=204, dependencies=WRITE)(carry_out)


@contextmanager
def _attended() -> Iterator[None]:
    try:
        yield
    except AwayError as error:
        raise HTTPException(503, str(error)) from None
