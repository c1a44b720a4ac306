"""Joins a relay to an MQTT publisher: events one way, an alarm the other."""

import asyncio
from collections.abc import Callable

from ied.models.data.attributes import Attribute
from ied.relay.events import status_events
from ied.relay.relay import Relay
from ied.services.mqtt.publisher import Publisher

_POLL_S = 0.5


def forward_events(relay: Relay, publisher: Publisher) -> Callable[[list[Attribute]], None]:
    """Add a listener to the data tree, and return it."""

    def forward(changed: list[Attribute]) -> None:
        for event in status_events(relay.model, changed, relay.time_ns):
            publisher.event(relay.model.attributes[event.reference], event.value, event.quality, event.time_ns)

    relay.model.listeners.append(forward)
    return forward


async def supervise(relay: Relay, publisher: Publisher) -> None:
    dropped = 0
    while True:
        if not relay.is_behind():
            publisher.vouch()
        await asyncio.sleep(_POLL_S)
        before = dropped
        dropped = publisher.dropped
        behind = "the MQTT broker is too slow: events are being dropped" if dropped > before else ""
        relay.alarms["mqtt"] = publisher.trouble or behind
