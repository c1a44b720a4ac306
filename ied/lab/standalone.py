"""The plant by itself, for IEDs that someone else runs."""

import asyncio
import logging
import threading
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial

from ied.lab.equipment import runnable
from ied.lab.plant import StationPlant
from ied.lab.publishing import Publisher, take_frames
from ied.loading import in_file
from ied.server import Ied
from scl.document import Document
from services.ethernet import GOOSE
from services.link import Accept, open_link
from services.mms.server import MmsOptions

logger = logging.getLogger(__name__)


def switchgear(plant: StationPlant) -> list[str]:
    """The IEDs, other than relays, that report a switch's position."""
    positions = {each.position for each in plant.diagram.switches}
    others = (name for name in runnable(plant.models, plant.diagram) if name not in plant.relays)
    return [name for name in others if not positions.isdisjoint(plant.models[name].nodes)]


async def serve(document: Document, interface: str, with_switchgear: bool, mms: MmsOptions) -> None:
    """Until cancelled. Each further switchgear IED takes a free MMS port."""
    with in_file(document):
        plant = StationPlant(document)
    async with AsyncExitStack() as stack:
        link = stack.enter_context(open_link(interface, accept=[Accept(GOOSE)]))
        for name in switchgear(plant) if with_switchgear else ():
            ied = await stack.enter_async_context(Ied.from_scl(document, name, interface=interface, mms=mms))
            logger.info("%s is ready: MMS on %s:%s", name, mms.host, ied.mms_port)
            mms = replace(mms, port=0)
        links = dict.fromkeys(plant.units, (link,))
        publisher = Publisher(plant, links, {link.fileno(): partial(take_frames, plant, link)})
        stop = threading.Event()
        sending = asyncio.ensure_future(asyncio.to_thread(publisher.run, stop.is_set))
        logger.info("the plant is sending %d streams on %s", len(links), interface)
        try:
            await asyncio.shield(sending)
        finally:
            stop.set()
            await sending
            logger.info("the plant has stopped; samples left at most %.0f ms late", 1e3 * publisher.late_s)
