"""The IEDs' status values, without a request to an IED for every look."""

import time

from ied.lab.names import Names
from ied.lab.station import Plantside, UnreachableError
from ied.models.data.attributes import Value

_TRUSTED_S = 5.0
"""How long a value is trusted without an event: an IED may have restarted, or may not report that value."""


class Readings:
    def __init__(self, station: Plantside, names: Names) -> None:
        self._station = station
        self._names = names
        self._leaves: dict[str, str] = {}
        self._known: dict[str, tuple[Value, float]] = {}
        self._seen = 0

    def read(self, reference: str) -> Value:
        self._follow()
        if (leaf := self._leaves.get(reference)) is None:
            leaf = self._leaves[reference] = self._names.leaf(reference).reference
        if not self._station.running.get(owner := self._names.owner(leaf)):
            self._known.pop(leaf, None)
            raise UnreachableError(f"{owner} is not running")
        if leaf not in self._known or time.monotonic() - self._known[leaf][1] > _TRUSTED_S:
            self._known[leaf] = self._station.read(leaf), time.monotonic()
        return self._known[leaf][0]

    def _follow(self) -> None:
        events = self._station.events
        for each in events[self._seen :]:
            if each.ref in self._known:
                self._known[each.ref] = each.value, self._known[each.ref][1]
        self._seen = len(events)
