"""Why a stream that a relay subscribes to is missing, when a similar one is on the wire."""

from collections.abc import Iterable

from ied.models.data.blocks import StreamControl
from ied.relay.relay import Relay
from ied.services import sv


def near_misses(relay: Relay, missing: Iterable[StreamControl], seen: list[sv.Message]) -> dict[StreamControl, str]:
    found = {}
    for stream in missing:
        others = {each.sv_id for each in relay.streams.subscribed} - {stream.sv_id}
        if words := sv.near_miss(stream, (each for each in seen if each.sv_id not in others), relay.nominal_hz):
            found[stream] = words
    return found
