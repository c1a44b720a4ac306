"""A disturbance record, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Form = Literal["ASCII", "BINARY32", "FLOAT32"]

VALUE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
NO_STAMP = 0xFFFFFFFF
CLOCK_LOCKED = 0x0
CLOCK_UNRELIABLE = 0xF
"""The two ends of the time quality code. Those between give an unlocked clock's error, from 1 ns to 10 s."""


@dataclass(frozen=True, eq=False)
class AnalogChannel:
    """Values are in `unit`, on the side of the instrument transformer that `is_primary` says; NaN where missing."""

    name: str
    unit: str
    values: NDArray[np.float64]
    phase: str = ""
    circuit: str = ""
    primary: float = 1.0
    secondary: float = 1.0
    is_primary: bool = True
    skew_s: float = 0.0  # how long after the record's sample time this channel is sampled
    resolution: float | None = None  # the value of one count; None lets the writer choose


@dataclass(frozen=True, eq=False)
class StatusChannel:
    name: str
    values: NDArray[np.bool_]
    phase: str = ""
    circuit: str = ""
    normal: bool = False


@dataclass(frozen=True, eq=False)
class Record:
    station: str
    device: str
    nominal_hz: float  # 0 when the file does not say
    start_ns: int  # since 1970, UTC; a file that names no time zone is taken as UTC
    trigger_ns: int
    times_s: NDArray[np.float64]  # from the first sample, strictly rising
    rate_hz: float | None  # None unless one declared rate holds throughout
    analog: Sequence[AnalogChannel]
    status: Sequence[StatusChannel] = ()
    path: Path | None = None  # where it was read from, for messages
    time_quality: int = CLOCK_UNRELIABLE  # only whoever knows the clock may claim more

    def rate_at(self, time_s: float) -> int:
        """Samples a second just after this time, for a record whose rate may vary."""
        first = max(0, min(int(np.searchsorted(self.times_s, time_s)), len(self.times_s) - 2))
        stretch_s = self.times_s[first : first + 200]
        span_s = float(stretch_s[-1] - stretch_s[0])
        return round(self.rate_hz or (span_s and float(f"{(len(stretch_s) - 1) / span_s:.3g}")))


def row_type(form: str, analog_count: int, status_count: int) -> np.dtype[np.void]:
    """One sample of a binary data file; status bits fill 16-bit words from the lowest bit up."""
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", VALUE_TYPES[form], (analog_count,)),
            ("status", "u1", (2 * -(-status_count // 16),)),
        ]
    )
