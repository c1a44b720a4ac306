"""Sending sampled values in real time."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ied.models.data.blocks import StreamControl
from ied.models.data.quality import GOOD
from ied.models.errors import InputError
from ied.services.link import Link
from ied.services.sv import Encoder

Burst = tuple[int, Sequence[bytes]]
"""Frames of one stream, after the UTC time in nanoseconds at which they are due."""
Idle = Callable[[float], object]
"""Passes at most that many seconds."""

SECOND_NS = 1_000_000_000
_BURSTS_PER_S = 1000
_BLOCKS_PER_S = 50  # encoded at a time: few enough samples not to hold up the next burst
_REFUSED_S = 1.0


class Sends(Protocol):
    def send(self, bursts: Iterable[Burst]) -> None: ...


class Pacer:
    """Sends bursts when they are due. When late it catches up and never skips; setting the clock does not upset it."""

    def __init__(self, link: Link, idle: Idle = time.sleep) -> None:
        self._link, self._idle = link, idle
        self._offset_ns = time.time_ns() - time.monotonic_ns()
        self.late_s = 0.0
        """The longest that any burst was overdue."""

    def send(self, bursts: Iterable[Burst]) -> None:
        for due_ns, frames in bursts:
            while (wait_s := (due_ns - self._offset_ns - time.monotonic_ns()) / SECOND_NS) > 0:
                self._idle(wait_s)
            self.late_s = max(self.late_s, -wait_s)
            deadline_s = time.monotonic() + _REFUSED_S
            while frames := frames[self._link.send(frames) :]:
                if time.monotonic() > deadline_s:
                    raise InputError(f"{self._link.name} takes no frames: check that it is up, and its MTU")
                self._idle(1 / _BURSTS_PER_S)


class TimedStream:
    """A stream's place on the time line, and the samples that do not yet fill a frame."""

    def __init__(self, control: StreamControl, rate_hz: int, mac: bytes, first: int) -> None:
        self.rate_hz, self._per_frame = rate_hz, control.samples_per_frame
        self._encoder = Encoder(control, mac)
        self._next = first  # samples since 1970
        self._spare = np.empty((0, len(control.channels)))

    @property
    def next_ns(self) -> int:
        return (self._next + len(self._spare)) * SECOND_NS // self.rate_hz

    def bursts(self, values: NDArray[np.float64], per_s: int = _BURSTS_PER_S) -> Iterator[Burst]:
        values = np.concatenate([self._spare, values])
        first, count = self._next, len(values) - len(values) % self._per_frame
        self._next, self._spare = first + count, values[count:]
        frames = self._encoder.frames((first + np.arange(count)) % self.rate_hz, values[:count], GOOD)
        size = max(1, self.rate_hz // per_s // self._per_frame)
        for at in range(0, len(frames), size):
            burst = frames[at : at + size]
            last = first + (at + len(burst)) * self._per_frame - 1
            yield last * SECOND_NS // self.rate_hz, burst


class StreamSender:
    """Merging units on one time line, which starts now. smpCnt is zero at the top of the host clock's second."""

    def __init__(
        self, pacer: Sends, streams: Iterable[StreamControl], nominal_hz: float, mac: bytes, now_ns: int | None = None
    ) -> None:
        self._pacer = pacer
        rates = {stream: stream.rate_hz(nominal_hz) for stream in streams}
        # Instants a second at which every stream begins a frame.
        self._grain = math.gcd(*(rate // math.gcd(rate, each.samples_per_frame) for each, rate in rates.items()))
        instant = (now_ns or time.time_ns()) * self._grain // SECOND_NS + 1
        self._streams = {
            each: TimedStream(each, rate, mac, instant * rate // self._grain) for each, rate in rates.items()
        }

    @property
    def next_ns(self) -> int:
        """UTC of the next sample."""
        return min(stream.next_ns for stream in self._streams.values())

    def send(self, values: Mapping[StreamControl, NDArray[np.float64]]) -> None:
        """Carry on with each stream's primary values [sample, channel], all of one duration. NaN goes out invalid."""
        longest_s = max(len(values[control]) / stream.rate_hz for control, stream in self._streams.items())
        for block in range(math.ceil(longest_s * _BLOCKS_PER_S)):
            bursts: list[Burst] = []
            for control, stream in self._streams.items():
                start, end = (edge * stream.rate_hz // _BLOCKS_PER_S for edge in (block, block + 1))
                bursts += stream.bursts(values[control][start:end])
            self._pacer.send(sorted(bursts, key=itemgetter(0)))

    def send_invalid(self, duration_s: float) -> None:
        """For at least that long, up to an instant at which every stream begins a frame."""
        instant = (self.next_ns + round(duration_s * SECOND_NS)) * self._grain // SECOND_NS + 1
        values = {}
        for control, stream in self._streams.items():
            count = round((instant * SECOND_NS // self._grain - stream.next_ns) * stream.rate_hz / SECOND_NS)
            values[control] = np.full((max(count, 0), len(control.channels)), np.nan)
        self.send(values)
