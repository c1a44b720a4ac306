"""The page's request queue. Only the lab's thread touches the station, so requests wait for its next poll."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from ied.lab.names import Names
from ied.lab.page import snapshot
from ied.lab.page.commands import Context, StationCommand
from ied.lab.page.journal import Journal
from ied.lab.page.sheet import Sheet, sheet_of
from ied.lab.plant import StationPlant
from ied.lab.readings import Readings
from ied.lab.station import Plantside, UnreachableError
from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause
from ied.models.errors import InputError

_T = TypeVar("_T")

STRIDE_S = 0.1
"""The polling interval of a lab that has a page."""
_PATIENCE_S = 10.0
_MOST_WAITING = 100


class AwayError(Exception):
    """The lab cannot attend to requests now."""


class RequestQueue:
    def __init__(self, title: str, plant: StationPlant, names: Names, is_scripted: bool = False) -> None:
        self.sheet: Sheet = sheet_of(title, plant, names, is_scripted)
        self._names = names
        self._journal = Journal(names, plant.diagram)
        self._attending: tuple[Plantside, Readings] | None = None
        self._seen = 0
        self._waiting: SimpleQueue[tuple[Callable[[Plantside, Readings], Any], Future[Any]]] = SimpleQueue()

    async def snapshot(self, after: int) -> snapshot.StationSnapshot:
        return await self._ask(
            lambda *at: snapshot.take(at[0], self._names, at[1], self._journal, self.sheet.id, after)
        )

    async def command(self, command: StationCommand) -> None:
        if self.sheet.is_scripted:
            raise PermissionError("a scenario is playing, so the page only watches")
        await self._ask(partial(self._carry_out, command))

    def look(self, station: Plantside) -> None:
        """Serve the queued requests. Call it on the lab's thread, each time that the station has moved on."""
        self._attending = _, readings = self._attending or (station, Readings(station, self._names))
        fresh = station.events[self._seen :]
        self._seen = len(station.events)
        self._journal.follow(fresh, station.time_s)
        for _ in range(self._waiting.qsize()):
            work, answer = self._waiting.get()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(work(station, readings))
                except Exception as error:  # the request's own fault must not end the lab
                    answer.set_exception(error)

    def end(self) -> None:
        self._attending = None
        while not self._waiting.empty():
            _, answer = self._waiting.get()
            if answer.set_running_or_notify_cancel():
                answer.set_exception(AwayError("the lab is stopping"))

    async def _ask(self, work: Callable[[Plantside, Readings], _T]) -> _T:
        if not self._attending:
            raise AwayError("the lab is starting or stopping")
        if self._waiting.qsize() >= _MOST_WAITING:
            raise AwayError("too many requests are waiting")
        answer: Future[_T] = Future()
        self._waiting.put((work, answer))
        try:  # the timeout also withdraws the work, so that no switch moves long after it was asked to
            return await asyncio.wait_for(asyncio.wrap_future(answer), _PATIENCE_S)
        except TimeoutError:
            raise AwayError("the lab does not answer") from None

    def _carry_out(self, command: StationCommand, station: Plantside, _: Readings) -> None:
        note = partial(self._journal.add, station.time_s, "Operator")
        try:
            command.carry_out(Context(station, self._names, self._journal))
        except (Refused, UnreachableError, InputError) as error:
            note(f"{command.words()}: refused. {error}", "refusal")
            if isinstance(error, UnreachableError):
                raise Refused(AddCause.UNKNOWN, str(error)) from None
            raise
        note(command.words(), "operator")
