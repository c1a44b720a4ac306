"""What all routes share."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel, ConfigDict

from ied.server.panel.live import Live

T = TypeVar("T")
Scalar = bool | int | float | str


class Schema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid")


async def _running(request: Request) -> Live:
    live: Live | None = request.state.live
    if live is None:
        raise HTTPException(503, "the IED is starting or stopping")
    return live


Running = Annotated[Live, Depends(_running)]


def look_up(known: Mapping[str, T], name: str, what: str) -> T:
    if name not in known:
        raise HTTPException(404, f"there is no {what} {name[:200]!r}")
    return known[name]
