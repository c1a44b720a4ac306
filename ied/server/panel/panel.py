"""Joins the front panel to a live IED."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING

from ied.relay.relay import Relay
from ied.server.backend import Backend
from ied.server.panel.journal import Journal
from ied.server.panel.labels import Labels
from ied.server.panel.lamps import Lamps
from ied.server.panel.locus import Loci
from ied.server.panel.trends import Trends
from ied.services.mms.server import MmsOptions, MmsServer
from ied.services.web.access import Access
from ied.services.web.site import Site

if TYPE_CHECKING:
    from fastapi import APIRouter


class Live:
    """All that the routes may use. Make it before the relay first hears from its thread, so that no trip is missed."""

    def __init__(
        self,
        now: Callable[[], Relay],
        mms: Callable[[], MmsServer | None],
        counters: Callable[[], Mapping[str, int]],
        why_unhealthy: Callable[[], str],
        records_directory: Path,
        read_only: bool,
    ) -> None:
        self.now, self.mms, self.counters, self.why_unhealthy = now, mms, counters, why_unhealthy
        self.records_directory, self.read_only = records_directory, read_only
        self.relay, self.backend = now(), Backend(now)
        self.labels = Labels(self.relay)
        self.journal = Journal(self.relay.memory)
        self.lamps = Lamps(self.relay)
        self.loci = Loci(self.relay, self.lamps)
        self.trends = Trends(self.relay, self.labels)


class Panel:
    """It may be asked for data while `live` is None, because the IED is starting or stopping."""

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
