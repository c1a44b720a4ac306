"""The changes that the parent still owes its child. Under a flood, trips keep every edge and the rest the latest."""

from collections import deque
from dataclasses import dataclass

from ied.models.data.attributes import Attribute, Value
from ied.models.data.tree import IedModel
from ied.models.data.trips import is_trip
from ied.services.mms.messages import Message
from ied.services.store import MAX_LOG_ENTRIES


@dataclass(frozen=True)
class _Trip:
    """One edge of the trips that changed together."""

    number: int
    before: dict[str, Value]
    values: dict[str, Value]
    synchronised: set[str]

    @property
    def message(self) -> Message:
        return "trip", self.number, self.values, self.synchronised


class Backlog:
    """The changes that are owed.

    A trip stays here until a child confirms it, so that it also outlasts a child that dies.
    """

    def __init__(self, model: IedModel) -> None:
        self.is_synchronised = False
        """Whether the clock that makes time stamps now is synchronised."""
        self.synchronised: set[str] = set()
        """The time stamps of the tree that a synchronised clock made."""
        self._latest: dict[str, Value] = {}
        self._trip_objects = _trip_objects(model)
        self._trip_values = {leaf.reference: leaf.value for leaves in self._trip_objects.values() for leaf in leaves}
        """The trips' values as of the last edge."""
        self._unsent: deque[_Trip] = deque(maxlen=MAX_LOG_ENTRIES)
        self._unconfirmed: deque[_Trip] = deque(maxlen=MAX_LOG_ENTRIES)
        self._trips = 0

    def add(self, changed: list[Attribute], congested: bool) -> list[Message]:
        """What to send now. While the child keeps up, that is the batch whole."""
        due = [] if congested else self.release()
        for leaf in changed:
            self._latest[leaf.reference] = leaf.value
            if leaf.btype == "Timestamp":
                self._note_time_stamp(leaf.reference)
        tripped = [leaf for edge in changed for leaf in self._trip_objects.get(edge, ())]
        if tripped:
            self._add_trip(tripped, with_the_rest=not congested)
        return due if congested else due + self.release()

    def release(self) -> list[Message]:
        """All that is held back, trips first."""
        messages = [trip.message for trip in self._unsent]
        self._unconfirmed += self._unsent
        self._unsent.clear()
        if self._latest:
            messages.append(("values", self._latest, self._latest.keys() & self.synchronised))
            self._latest = {}
        return messages

    def confirm(self, number: int) -> None:
        """Forget the trips up to this one, which the child has reported and logged."""
        while self._unconfirmed and self._unconfirmed[0].number <= number:
            self._unconfirmed.popleft()

    def restart(self, values: dict[str, Value]) -> dict[str, Value]:
        """Owe a new child the unconfirmed trips, and then the present `values`. Returns the values before those."""
        self._unconfirmed += self._unsent
        self._unsent, self._unconfirmed = self._unconfirmed, self._unsent
        self._unconfirmed.clear()
        earlier: dict[str, Value] = {}
        for trip in reversed(self._unsent):
            earlier |= trip.before
        self._latest = {reference: values[reference] for trip in self._unsent for reference in trip.values}
        return earlier

    def _note_time_stamp(self, reference: str) -> None:
        if self.is_synchronised:
            self.synchronised.add(reference)
        else:
            self.synchronised.discard(reference)

    def _add_trip(self, leaves: list[Attribute], with_the_rest: bool) -> None:
        values = {leaf.reference: leaf.value for leaf in leaves}
        before = {reference: self._trip_values[reference] for reference in values}
        self._trip_values |= values
        if with_the_rest:
            values = self._latest | values
        for reference in values:
            self._latest.pop(reference, None)
        self._trips += 1
        self._unsent.append(_Trip(self._trips, before, values, values.keys() & self.synchronised))


def _trip_objects(model: IedModel) -> dict[Attribute, list[Attribute]]:
    """The status leaves of each trip, such as `PTRC.Tr` or `PDIF.Op`, by each of its Booleans."""
    objects: dict[Attribute, list[Attribute]] = {}
    for node in model.nodes.values():
        for data_object in node.objects:
            if is_trip(data_object.reference):
                status = [leaf for leaf in data_object.leaves() if leaf.fc == "ST"]
                objects |= {leaf: status for leaf in status if leaf.btype == "BOOLEAN"}
    return objects
