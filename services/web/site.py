"""What a port serves beside its probes and metrics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ied.services.web.access import Access

if TYPE_CHECKING:
    from fastapi import APIRouter


class Site(NamedTuple):
    title: str
    page: str
    """The start page, as a path under `static/`."""
    access: Access
    routers: Callable[[], Sequence[APIRouter]]
    """What makes the routers, which are put under `/api`.

    It is called once, off the event loop, so slow imports belong inside.

    Whatever is not a GET is a write. A handler refuses by raising InputError, PermissionError or Refused.
    """
