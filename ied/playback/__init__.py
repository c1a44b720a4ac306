"""`ied replay`: records and captures through the same kernels as live samples, offline."""

from ied.playback.player import Player
from ied.playback.replaying import map_record, replay
from ied.playback.results import Replayed

__all__ = ["Player", "Replayed", "map_record", "replay"]
