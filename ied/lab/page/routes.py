"""The page's JSON API."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter, HTTPException

from ied.lab.page.commands import ORDERS, Order
from ied.lab.page.request_queue import AwayError, Desk
from ied.lab.page.sheet import Sheet
from ied.lab.page.snapshot import Picture
from ied.services.web.pages import WRITE


def router_of(desk: Desk) -> APIRouter:
    router = APIRouter()

    @router.get("/station", summary="The single-line diagram, and the plant's fixed figures")
    async def station() -> Sheet:
        return desk.sheet

    @router.get("/state", summary="The station now, with the events whose number is above `after`")
    async def state(after: int = 0) -> Picture:
        with _attended():
            return await desk.picture(after)

    for path, kind in ORDERS.items():
        _add_order(router, desk, path, kind)
    return router


def _add_order(router: APIRouter, desk: Desk, path: str, kind: type[Order]) -> None:
    async def carry_out(order: Order) -> None:
        with _attended():
            await desk.order(order)

    carry_out.__annotations__["order"] = kind
    router.post(f"/{path}", name=path, summary=kind.__doc__, status_code=204, dependencies=WRITE)(carry_out)


@contextmanager
def _attended() -> Iterator[None]:
    try:
        yield
    except AwayError as error:
        raise HTTPException(503, str(error)) from None
