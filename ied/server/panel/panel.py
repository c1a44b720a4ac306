"""Joins the front panel to a live IED."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from ipaddress import ip_address
from typing import TYPE_CHECKING

from ied.server.panel.live import Live
from ied.services.mms.server import MmsOptions
from ied.services.web.access import Access
from ied.services.web.site import Site

if TYPE_CHECKING:
    from fastapi import APIRouter


class Panel:
    """An IED's front panel. It may be asked for data while `live` is None, because the IED is starting or stopping."""

    def __init__(
        self, name: str, host: str, token: str | None, mms: MmsOptions | None, hosts: Sequence[str] = ()
    ) -> None:
        self.live: Live | None = None
        self.access = _no_wider_than(mms, host, token, hosts)
        self.site = Site(f"Front panel of {name}", "panel/index.html", self.access, self._routers)

    def _routers(self) -> Sequence[APIRouter]:
        from ied.server.panel.api import make_router

        return [make_router(lambda: self.live)]


def _no_wider_than(mms: MmsOptions | None, host: str, token: str | None, hosts: Sequence[str]) -> Access:
    if mms is None:
        return Access.of(token, hosts=hosts)
    if mms.password or mms.tls:
        return Access.of(token, read_only=mms.read_only, private=True, hosts=hosts)
    if _is_local(mms.host) and not _is_local(host):
        return replace(Access.of(token, hosts=hosts), read_only=mms.read_only, private=True)
    return Access.of(token, read_only=mms.read_only, hosts=hosts)


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
