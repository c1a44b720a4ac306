"""What the labs whose IEDs are other processes share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from operator import itemgetter

from ied.lab.remote import Change, Remote
from ied.lab.station import StatusEvent
from ied.models.data.attributes import Value


class MmsStation(ABC):
    """The reads, writes and controls of a `Plantside`, through MMS."""

    def read(self, reference: str) -> Value:
        return self._reach(reference).read(reference)

    def write(self, reference: str, value: object) -> None:
        self._reach(reference).write(reference, value)

    def operate(self, reference: str, value: object, check_interlock: bool = True) -> None:
        self._reach(reference).operate(reference, value, check_interlock)

    @abstractmethod
    def _reach(self, reference: str) -> Remote:
        """The IED that holds it. Raises `UnreachableError`."""


def in_order(changes: Iterable[Change], origin_ns: int) -> list[StatusEvent]:
    """The changes of several IEDs, on the lab's time line."""
    ordered = sorted(changes, key=itemgetter(0))
    return [StatusEvent((time_ns - origin_ns) / 1e9, reference, value) for time_ns, reference, value in ordered]
