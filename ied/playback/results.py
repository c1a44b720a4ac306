"""What a replay gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Value


class TimedEvent(NamedTuple):
    time_s: float
    """From the record's first sample."""
    ref: str
    value: Value


@dataclass
class Trace:
    """What a plot needs: the samples by channel, and the fast nodes' measurands every few samples."""

    rate_hz: float
    samples: dict[str, NDArray[np.float64]]
    times_s: list[float] = field(default_factory=list)
    measurands: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class Replayed:
    record: Path
    events: list[TimedEvent] = field(default_factory=list)
    trip_s: float | None = None
    notes: list[str] = field(default_factory=list)
    """The channel match, and what could not run."""
    trace: Trace | None = None
    shadows: dict[str, float | None] = field(default_factory=dict)
    """When each shadow that ran would have tripped."""
