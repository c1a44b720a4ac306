"""Which channel of a record feeds which input of the relay: `--map`, `--scale`, and matching by name."""

from ied.records.channels.mapping import ChannelMap, match_channels

__all__ = ["ChannelMap", "match_channels"]
