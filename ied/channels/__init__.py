"""Which channel of a record feeds which input of the relay: `--map`, `--scale`, and matching by name."""

from ied.channels.inputs import WindingInfo
from ied.channels.mapping import ChannelMap, match_channels

__all__ = ["ChannelMap", "WindingInfo", "match_channels"]
