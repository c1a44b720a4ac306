"""A method that reads a band of frequencies, which a slow recorder does not keep."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ied.models.data.declaration import Declaration


@dataclass(frozen=True, eq=False, kw_only=True)
class BandLimited(Declaration):
    take_recorded_rate: Callable[[Any, int], str]
    """Called after `load` with the node's record and a recording's own rate. Says what follows if that is too low."""
