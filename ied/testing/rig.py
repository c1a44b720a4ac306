"""What a bench and a lab have in common: a station, a clock, and waiting."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from lxml import etree

from ied.lab.station import StatusEvent
from ied.models.data.attributes import Attribute, Value
from ied.models.data.values import Wanted, condition
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.source import Source, open_document
from ied.scl.station.loader import parse_station
from ied.scl.writer.scd import write_scd
from ied.testset.goose_log import GooseLog
from ied.testset.merging_unit import SECOND_NS

_POLL_S = 0.1


def open_station(source: Source) -> Document:
    """The SCL document of an SCL file, a station file, or a station file's text."""
    if isinstance(source, str) and "\n" in source:
        return Document.parse(write_scd(parse_station(source)), "station")
    return open_document(source)


def _listing(alarms: Mapping[str, str]) -> str:
    if not alarms:
        return "No alarms."
    return "Alarms:" + "".join(f"\n  {node}: {why}" for node, why in alarms.items())


@dataclass(frozen=True, repr=False)
class Shot:
    """What happened during one sequence, record or fault. Times are sample times, from its start."""

    starts_s: Mapping[str, float]
    """The start of each state, by name."""
    events: Sequence[StatusEvent]
    alarms: Mapping[str, str]
    """The alarms at the end of the shot."""

    def __repr__(self) -> str:
        return f"<Shot of {', '.join(self.starts_s)}; trips: {[(each.ref, each.time_s) for each in self._trips]}>"

    @property
    def _trips(self) -> list[StatusEvent]:
        return [each for each in self.events if each.value and each.ref.endswith(".Tr.general")]

    @property
    def tripped(self) -> bool:
        return bool(self._trips)

    def trip_s(self, since: str | None = None) -> float:
        """The time from the named state's start to the first trip. None, or an earlier one, is an `AssertionError`."""
        if since is not None and since not in self.starts_s:
            raise InputError(f"there is no state {since}; there are {', '.join(self.starts_s)}")
        if not self._trips:
            raise AssertionError(f"there was no trip. {_listing(self.alarms)}")
        first = self._trips[0]
        time_s = round(first.time_s - (0.0 if since is None else self.starts_s[since]), 7)
        if time_s < 0:
            raise AssertionError(f"{first.ref} tripped {-time_s:g} s before {since} began")
        return time_s


class Rig(ABC):
    """A bench or a lab, as a context manager. Its times are in seconds of its own clock, live or virtual."""

    def __init__(self, source: Source) -> None:
        self._document = open_station(source)
        self._resources = ExitStack()
        self._shot_s = 0.0
        """When the last shot began."""
        self._goose: GooseLog
        self._origin_ns: int
        """UTC at time zero. `_start` sets it, and `_goose`."""

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._start(resources)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @abstractmethod
    def _start(self, resources: ExitStack) -> None: ...

    @abstractmethod
    def _leaf(self, reference: str) -> Attribute:
        """The attribute that is meant."""

    @property
    @abstractmethod
    def time_s(self) -> float: ...

    @property
    @abstractmethod
    def events(self) -> Sequence[StatusEvent]:
        """Every change of a status value so far."""

    @property
    @abstractmethod
    def alarms(self) -> dict[str, str]:
        """Why each blocked or alarmed node is so, by its reference."""

    @abstractmethod
    def run(self, duration_s: float) -> None:
        """Let time pass."""

    @abstractmethod
    def read(self, reference: str) -> Any:
        """An attribute's value, or a data object's principal one."""

    def wait_for(self, reference: str, wanted: Wanted = True, *, timeout_s: float = 5.0) -> Any:
        """Return the value once it is as wanted; for a status, even if only for a moment. Raises `TimeoutError`."""
        leaf = self._leaf(reference)
        matches = condition(leaf, wanted)
        seen = len(self.events)

        def look() -> list[Value]:
            values = [*(each.value for each in self.events[seen:] if each.ref == leaf.reference), self.read(reference)]
            return [each for each in values if matches(each)]

        return self._wait(look, leaf.reference, wanted, timeout_s)[0]

    def wait_for_goose(self, reference: str, wanted: Wanted = True, *, timeout_s: float = 5.0) -> StatusEvent:
        """The first such change that has been published since the last shot began. Raises `TimeoutError`."""
        leaf = self._leaf(reference)
        if leaf.reference not in self._goose.members:
            raise InputError(f"{leaf.reference} is in no GOOSE data set; use wait_for")
        matches = condition(leaf, wanted)

        def look() -> list[StatusEvent]:
            changes = [
                StatusEvent(round((each.stamp_ns - self._origin_ns) / SECOND_NS, 6), leaf.reference, each.value)
                for each in self._goose.changes[:]
                if each.leaf.reference == leaf.reference
            ]
            return [each for each in changes if each.time_s >= self._shot_s and matches(each.value)]

        found: list[StatusEvent] = self._wait(look, leaf.reference, wanted, timeout_s)
        return found[0]

    def _wait(self, look: Callable[[], list[Any]], what: str, wanted: Wanted, timeout_s: float) -> list[Any]:
        end_s = self.time_s + timeout_s
        while not (found := look()):
            if self.time_s >= end_s - 1e-9:
                words = "as wanted" if callable(wanted) else repr(wanted)
                raise TimeoutError(
                    f"{what} was not seen to become {words} within {timeout_s:g} s; "
                    f"it is {self.read(what)!r}. {_listing(self.alarms)}"
                )
            self.run(min(_POLL_S, end_s - self.time_s))
        return found

    def _shot(self, start_s: float, duration_s: float, starts_s: Mapping[str, float]) -> Shot:
        events = (each._replace(time_s=round(each.time_s - start_s, 7)) for each in self.events[:])
        return Shot(starts_s, [each for each in events if 0 <= each.time_s < duration_s], self.alarms)

    def save(self, directory: str | PathLike[str]) -> None:
        """Write what is needed to look into the run afterwards. It also works after the end."""
        Path(directory).mkdir(parents=True, exist_ok=True)
        Path(directory, "station.scd").write_bytes(etree.tostring(self._document.root))
        lines = (f"{each.time_s:.6f} {each.ref} {each.value!s}\n" for each in self.events[:])
        Path(directory, "events.txt").write_text("".join(lines), "utf-8")
