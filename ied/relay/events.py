"""Changes of status values, as people and programs want to see them."""

import asyncio
from collections.abc import Iterator
from typing import NamedTuple

from ied.models.data.attributes import Attribute, Value
from ied.models.data.quality import GOOD
from ied.models.data.tree import IedModel
from ied.models.data.trips import is_trip
from ied.services.backlog import Backlog

_RUNNING_COUNTS = (".ErrFrmCnt.stVal", ".UnkFrmCnt.stVal", ".LosSmpCnt.stVal", ".LastStNum.stVal")


class Event(NamedTuple):
    time_ns: int
    """UTC, of the sample that caused it."""
    reference: str
    value: Value
    quality: int


def event_backlog(size: int) -> Backlog[Event]:
    """A bounded queue of events that keeps trips before others."""
    return Backlog(size, lambda event: is_trip(event.reference))


class EventQueue:
    """The events that one reader on the event loop has yet to take."""

    def __init__(self, size: int) -> None:
        self._events = event_backlog(size)
        self._has_any = asyncio.Event()

    def put(self, event: Event) -> None:
        self._events.append(event)
        self._has_any.set()

    async def get(self) -> Event:
        while not self._events:
            self._has_any.clear()
            await self._has_any.wait()
        return self._events.popleft()


def is_status(leaf: Attribute) -> bool:
    return leaf.fc == "ST" and leaf.name not in ("q", "t", "ctlNum", "orCat", "orIdent", "stSeld")


def status_events(model: IedModel, changed: list[Attribute], time_ns: int) -> Iterator[Event]:
    for leaf in filter(is_status, changed):
        quality = model.attributes.get(f"{model.owner(leaf.reference).reference}.q")
        yield Event(time_ns, leaf.reference, leaf.value, quality.value if quality else GOOD)


def is_worth_keeping(event: Event) -> bool:
    """A busy network changes some counts ten times a second, which would soon fill the event log."""
    return not event.reference.endswith(_RUNNING_COUNTS)
