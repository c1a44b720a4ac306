"""What waits for the broker, in bounded memory. One thread fills it and another empties it."""

import threading
from collections.abc import Iterable
from itertools import islice

from ied.models.data.attributes import Attribute, Value
from ied.models.data.tree import IedModel
from ied.models.data.trips import is_trip
from ied.services.backlog import Backlog
from ied.services.mqtt.messages import event_payload, points

MOST_EVENTS = 10_000


class Outbox:
    def __init__(self, model: IedModel) -> None:
        self._readings = {point: point.read() for point in points(model)}
        self._owners = {leaf: point for point in self._readings for leaf in point.leaves}
        self._unsent = dict.fromkeys(self._readings)
        self._events: Backlog[tuple[Attribute, Value, int, int]]
        self._events = Backlog(MOST_EVENTS, lambda event: is_trip(event[0].reference))
        self._lock = threading.Lock()

    @property
    def dropped(self) -> int:
        return self._events.dropped

    def add_values(self, changed: Iterable[Attribute]) -> None:
        readings = {point: point.read() for point in set(map(self._owners.get, changed)) if point}
        with self._lock:
            self._readings |= readings
            self._unsent |= dict.fromkeys(readings)

    def add_event(self, leaf: Attribute, value: Value, quality: int, time_ns: int) -> None:
        with self._lock:
            self._events.append((leaf, value, quality, time_ns))

    def resend_values(self) -> None:
        with self._lock:
            self._unsent = dict.fromkeys(self._readings)

    @property
    def unsent_values(self) -> int:
        return len(self._unsent)

    def take_values(self, most: int, stale: bool = False) -> list[tuple[str, str]]:
        """Topics and payloads of the values that have waited longest."""
        with self._lock:
            taken = {point: self._readings[point] for point in islice(self._unsent, most)}
            for point in taken:
                del self._unsent[point]
        return [(point.topic, point.payload(reading, stale)) for point, reading in taken.items()]

    def oldest_events(self, most: int) -> dict[int, str]:
        """Payloads by sequence number. They stay until acknowledged, so that a broken connection loses none."""
        with self._lock:
            events = list(islice(self._events.numbered(), most))
        return {sequence: event_payload(sequence, *event) for sequence, event in events}

    def acknowledge(self, sequence: int) -> None:
        with self._lock:
            self._events.remove_through(sequence)
