"""The software merging unit: primary samples in, numbered and timed SV frames out.

`MergingUnit` does no I/O and reads no clock. It cuts a signal into blocks, and a block into bursts of frames, each
with the time at which it is due. A `Pacer` sends the bursts on a link in real time. A virtual clock steps to each
burst's time instead. Every frame that is made passes through `MergingUnit.next_block_by_stream`.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.data.blocks import StreamControl
from ied.models.data.quality import GOOD
from ied.models.errors import InputError
from ied.services.link import Link
from ied.services.sv import Encoder

SECOND_NS = 1_000_000_000
BLOCK_NS = 20_000_000
"""Samples that are encoded at a time: few enough not to hold up the next burst."""
BURSTS_PER_S = 1000
"""A frame waits at most a millisecond for the others of its burst."""
VIRTUAL_MAC = bytes.fromhex("020000000001")
"""A locally administered source address, for frames that belong to no link."""
_RETRY_S = 0.001
"""The pause before a link with a full queue is tried again."""
_REFUSED_S = 1.0
"""A link that takes no frame for this long is down, and not merely busy."""

Samples = Mapping[StreamControl, NDArray[np.float64]]
"""Each stream's primary values [sample, channel]. NaN goes out as invalid."""
SampleNumbers = Mapping[int, NDArray[np.int64]]
"""The samples of one block, counted from the merging unit's origin, for each sampling rate in Hz."""
Sampler = Callable[[SampleNumbers], Samples]
"""Gives the values of one block."""


class Burst(NamedTuple):
    """Frames of one stream that leave together."""

    due_ns: int
    """UTC of the last sample in them."""
    frames: Sequence[bytes]


class MergingUnit:
    """SV streams on one time line, with no gap. smpCnt is zero at the top of the UTC second."""

    def __init__(
        self, rates_hz: Mapping[StreamControl, int], mac: bytes, start_ns: int, bursts_per_s: int = BURSTS_PER_S
    ) -> None:
        """The first sample is at `start_ns`, or at the next instant at which every stream begins a frame."""
        self.rates_hz = rates_hz
        frame_starts = (rate // math.gcd(rate, stream.samples_per_frame) for stream, rate in rates_hz.items())
        self._common_starts_per_s = math.gcd(*frame_starts) or BURSTS_PER_S
        self.origin_ns = self._common_start_ns(start_ns)
        """UTC of the first sample."""
        self.elapsed_ns = 0
        """From the origin to the end of the last block."""
        self._framers = {
            stream: _Framer(stream, rate_hz, mac, samples_before(self.origin_ns, rate_hz), bursts_per_s)
            for stream, rate_hz in rates_hz.items()
        }

    @property
    def next_ns(self) -> int:
        """UTC at which the next block begins."""
        return self.origin_ns + self.elapsed_ns

    def next_block_by_stream(self, sampler: Sampler, duration_ns: int = BLOCK_NS) -> dict[StreamControl, list[Burst]]:
        """Each stream's bursts for the next block of the time line."""
        start_ns = self.elapsed_ns
        self.elapsed_ns += duration_ns
        rates_hz = self.rates_hz.values()
        samples = sampler({rate_hz: sample_numbers(start_ns, self.elapsed_ns, rate_hz) for rate_hz in rates_hz})
        return {stream: framer.bursts(samples[stream]) for stream, framer in self._framers.items()}

    def next_block(self, sampler: Sampler, duration_ns: int = BLOCK_NS) -> list[Burst]:
        """The bursts of all streams for the next block, in the order in which they are due."""
        by_stream = self.next_block_by_stream(sampler, duration_ns)
        return sorted(chain.from_iterable(by_stream.values()), key=attrgetter("due_ns"))

    def play(self, samples: Samples) -> Iterator[Burst]:
        """The bursts of a recording, encoded as they are taken. A stream that ends early goes on as invalid."""
        duration_ns = max(len(samples[stream]) * SECOND_NS // rate_hz for stream, rate_hz in self.rates_hz.items())
        return self._play_until(samples, self.next_ns + duration_ns)

    def play_invalid(self, duration_s: float) -> Iterator[Burst]:
        """Invalid samples for at least that long, up to an instant at which every stream begins a frame."""
        return self._play_until({}, self._common_start_ns(self.next_ns + round(duration_s * SECOND_NS)))

    def _play_until(self, samples: Samples, end_ns: int) -> Iterator[Burst]:
        start_ns = self.elapsed_ns

        def sampler(numbers: SampleNumbers) -> Samples:
            block = {}
            for stream, rate_hz in self.rates_hz.items():
                values = np.full((len(numbers[rate_hz]), len(stream.channels)), np.nan)
                if stream in samples:
                    rows = numbers[rate_hz] - samples_before(start_ns, rate_hz)
                    recorded = rows < len(samples[stream])
                    values[recorded] = samples[stream][rows[recorded]]
                block[stream] = values
            return block

        while self.next_ns < end_ns:
            yield from self.next_block(sampler, min(BLOCK_NS, end_ns - self.next_ns))

    def _common_start_ns(self, time_ns: int) -> int:
        """The first instant from that time on at which every stream begins a frame."""
        return samples_before(time_ns, self._common_starts_per_s) * SECOND_NS // self._common_starts_per_s


def samples_before(time_ns: int, rate_hz: int) -> int:
    """The count of samples from time zero up to that time, which is also the number of the next one."""
    return -(-time_ns * rate_hz // SECOND_NS)


def sample_numbers(start_ns: int, end_ns: int, rate_hz: int) -> NDArray[np.int64]:
    """The numbers of the samples from one time up to another, counted from time zero."""
    return np.arange(samples_before(start_ns, rate_hz), samples_before(end_ns, rate_hz))


class _Framer:
    """One stream's sample counter, and the samples that do not yet fill a frame."""

    def __init__(self, stream: StreamControl, rate_hz: int, mac: bytes, first: int, bursts_per_s: int) -> None:
        self._encoder = Encoder(stream, mac)
        self._rate_hz = rate_hz
        self._samples_per_frame = stream.samples_per_frame
        self._frames_per_burst = max(1, rate_hz // bursts_per_s // stream.samples_per_frame)
        self._next = first  # samples since 1970
        self._spare = np.empty((0, len(stream.channels)))

    def bursts(self, values: NDArray[np.float64]) -> list[Burst]:
        values = np.concatenate([self._spare, values])
        first = self._next
        count = len(values) - len(values) % self._samples_per_frame
        self._next += count
        self._spare = values[count:]
        frames = self._encoder.frames((first + np.arange(count)) % self._rate_hz, values[:count], GOOD)
        bursts = []
        for start in range(0, len(frames), self._frames_per_burst):
            burst = frames[start : start + self._frames_per_burst]
            last = first + (start + len(burst)) * self._samples_per_frame - 1
            bursts.append(Burst(last * SECOND_NS // self._rate_hz, burst))
        return bursts


class Pacer:
    """Real-time pacing on one link. When late it catches up and never skips; setting the clock does not upset it."""

    def __init__(self, link: Link, idle: Callable[[float], object] = time.sleep) -> None:
        """`idle` fills the pauses, and returns within the seconds that it is given."""
        self._link = link
        self._idle = idle
        self._offset_ns = time.time_ns() - time.monotonic_ns()
        self.late_s = 0.0
        """The longest that any burst was overdue."""

    def send(self, bursts: Iterable[Burst]) -> None:
        """Send each burst when it is due, and return once the last is out."""
        for due_ns, frames in bursts:
            while (wait_s := (due_ns - self._offset_ns - time.monotonic_ns()) / SECOND_NS) > 0:
                self._idle(wait_s)
            self.late_s = max(self.late_s, -wait_s)
            deadline_s = time.monotonic() + _REFUSED_S
            while frames := frames[self._link.send(frames) :]:
                if time.monotonic() > deadline_s:
                    raise InputError(f"{self._link.name} takes no frames: check that it is up, and its MTU")
                self._idle(_RETRY_S)
