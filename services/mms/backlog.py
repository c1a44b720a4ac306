"""The changes that the parent still owes its child. Under a flood, trips keep every edge and the rest the latest."""

from collections import deque

from ied.models.data.attributes import Attribute, Value
from ied.models.data.tree import IedModel
from ied.models.data.trips import is_trip
from ied.services.mms.messages import Message
from ied.services.store import MAX_LOG_ENTRIES


class Backlog:
    """The changes that are owed to the present child. A new one starts from the tree and the journal instead."""

    def __init__(self, model: IedModel) -> None:
        self.is_synchronised = False
        """Whether the clock that makes time stamps now is synchronised."""
        self.synchronised: set[str] = set()
        """The time stamps of the tree that a synchronised clock made."""
        self._latest: dict[str, Value] = {}
        self._trip_objects = _trip_objects(model)
        self._trips: deque[Message] = deque(maxlen=MAX_LOG_ENTRIES)

    def add(self, changed: list[Attribute], congested: bool) -> None:
        """While the child keeps up, a batch stays whole. Release what is owed before and after each one then."""
        for leaf in changed:
            self._latest[leaf.reference] = leaf.value
            if leaf.btype == "Timestamp":
                (self.synchronised.add if self.is_synchronised else self.synchronised.discard)(leaf.reference)
        if congested:
            edge = {leaf.reference: leaf.value for each in changed for leaf in self._trip_objects.get(each, ())}
            if edge:
                self._trips.append(("values", edge, edge.keys() & self.synchronised, None))
                for reference in edge:
                    self._latest.pop(reference, None)

    def release(self, journal_number: int) -> list[Message]:
        """All that is held back, trips first. With the last of it, the child has the journal up to this entry."""
        if not (self._trips or self._latest):
            return []
        messages = [*self._trips, ("values", self._latest, self._latest.keys() & self.synchronised, journal_number)]
        self._trips.clear()
        self._latest = {}
        return messages


def _trip_objects(model: IedModel) -> dict[Attribute, list[Attribute]]:
    """The status leaves of each trip, such as `PTRC.Tr` or `PDIF.Op`, by each of its Booleans."""
    objects: dict[Attribute, list[Attribute]] = {}
    for node in model.nodes.values():
        for data_object in node.objects:
            if is_trip(data_object.reference):
                status = [leaf for leaf in data_object.leaves() if leaf.fc == "ST"]
                objects |= {leaf: status for leaf in status if leaf.btype == "BOOLEAN"}
    return objects
