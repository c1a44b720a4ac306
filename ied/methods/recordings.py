"""Resampling cannot restore what a recorder did not keep, so methods are told its rate."""

from ied.models.methods.band_limited import BandLimited
from ied.relay.relay import Relay
from ied.services.comtrade import Record


def tell_recorded_rate(relay: Relay, record: Record) -> list[str]:
    """Tell the methods and the streams' supervision the record's own rate, before the relay starts.

    Returns a note for each that it is too slow for.
    """
    rate_hz = record.rate_at((record.trigger_ns - record.start_ns) / 1e9)
    relay.streams.take_recorded_rate(rate_hz)
    notes = (
        declaration.take_recorded_rate(node.records[0], rate_hz)
        for node in relay.table.nodes
        if isinstance(declaration := node.hosted.declaration, BandLimited)
    )
    return list(dict.fromkeys(filter(None, notes)))
