"""The plant by itself, for IEDs that someone else runs."""

import asyncio
import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from functools import partial

from ied.lab.equipment import runnable
from ied.lab.names import Names, known
from ied.lab.plant import StationPlant
from ied.lab.publishing import Publisher, take_frames
from ied.relay.loading import in_file
from ied.scl.reader.document import Document
from ied.server import heap
from ied.server.service import Ied
from ied.services.ethernet import GOOSE
from ied.services.link import Accept, open_link
from ied.services.mms.server import MmsOptions
from ied.services.web.access import Access

logger = logging.getLogger(__name__)

_SENDING = "the plant is sending %d streams on %s"


def switchgear(plant: StationPlant) -> list[str]:
    """The IEDs, other than relays, that report a switch's position."""
    positions = {each.position for each in plant.diagram.switches}
    others = (name for name in runnable(plant.models, plant.diagram) if name not in plant.relays)
    return [name for name in others if not positions.isdisjoint(plant.models[name].nodes)]


@dataclass(frozen=True)
class Page:
    title: str
    endpoint: tuple[str, int]
    access: Access
    addresses: Mapping[str, tuple[str, int]]
    """The addresses of the IEDs' MMS servers."""
    panel_ports: Mapping[str, int]


async def serve(
    document: Document, interface: str, with_switchgear: bool, mms: MmsOptions, page: Page | None = None
) -> None:
    """Run the plant until cancelled. Each further switchgear IED takes a free MMS port."""
    with in_file(document):
        plant = StationPlant(document)
    for name in (*page.addresses, *page.panel_ports) if page else ():
        known(name, plant.models, "IED")
    async with AsyncExitStack() as stack:
        own = {}
        for name in switchgear(plant) if with_switchgear else ():
            ied = await stack.enter_async_context(Ied.from_scl(document, name, interface=interface, mms=mms))
            logger.info("%s is ready: MMS on %s:%s", name, mms.host, ied.mms_port)
            own[name] = "127.0.0.1" if mms.host == "0.0.0.0" else mms.host, ied.mms_port or 0
            mms = replace(mms, port=0)
        run = partial(_send, plant, interface)
        if page:
            run = partial(
                _attend, document, replace(page, addresses={**page.addresses, **own}), plant, interface, mms.password
            )
        stop = threading.Event()
        sending = asyncio.ensure_future(asyncio.to_thread(run, stop.is_set))
        try:
            await asyncio.shield(sending)
        finally:
            stop.set()
            await sending


def _send(plant: StationPlant, interface: str, stopped: Callable[[], bool]) -> None:
    with open_link(interface, accept=[Accept(GOOSE)]) as link:
        links = dict.fromkeys(plant.units, (link,))
        publisher = Publisher(plant, links, {link.fileno(): partial(take_frames, plant, link)})
        heap.freeze()
        logger.info(_SENDING, len(plant.units), interface)
        publisher.run(stopped)
    logger.info("the plant has stopped; samples left at most %.0f ms late", 1e3 * publisher.late_s)


def _attend(
    document: Document,
    page: Page,
    plant: StationPlant,
    interface: str,
    password: str | None,
    stopped: Callable[[], bool],
) -> None:
    """Serve the station page. Another process sends the streams, so that no request can delay a sample."""
    from ied.lab.attached import AttachedStation
    from ied.lab.page.request_queue import STRIDE_S, RequestQueue
    from ied.lab.page.serving import with_page

    names = Names(document)
    opened = AttachedStation(document, plant, names, interface, page.addresses, page.panel_ports, password)
    request_queue = RequestQueue(page.title, plant, names)
    with with_page(opened, request_queue, names, page.endpoint, page.access, logger.info) as (station, look):
        heap.freeze()  # for the switchgear IEDs
        logger.info(_SENDING, len(plant.units), interface)
        while not stopped():
            station.wait(STRIDE_S)
            look()
    logger.info("the plant has stopped")
