"""The one way to run a relay offline: on a virtual clock, with no thread or socket.

Replay, the scorecard, training, the virtual lab and the test bench all feed a `Driver`. It takes samples, frames or
phasors, and can return to a checkpoint, which is far quicker than building the relay again.
"""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.data.blocks import StreamControl
from ied.models.data.inputs import Phasors
from ied.realtime.engine import Engine
from ied.relay.checkpoints import RelayCheckpoint
from ied.relay.relay import Relay
from ied.services.goose import NEVER

EPOCH_NS = 1_700_000_000 * 10**9
"""UTC at time zero of a virtual bench or lab. It is a whole second, so sample counts are zero there."""
_PHASOR_FIELDS = [each.name for each in dataclasses.fields(Phasors)]


class Checkpoint(NamedTuple):
    relay: RelayCheckpoint
    now_ns: int
    utc_offset_ns: int
    origin_ns: int
    stepped_ns: int
    due_ns: dict[Engine, int]
    awaits_first_sample: bool


def sample_rows(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """Samples by winding, sample and input, rearranged as a row of all the inputs for each sample."""
    return np.ascontiguousarray(samples.transpose(1, 0, 2), np.float64).reshape(samples.shape[1], -1)


class Driver:
    """A relay and its virtual clock. Move `now_ns` on, and then hand over what happens at that time.

    With `gives_phasors` the slow nodes get their time and their phasors from `step`, and the fast nodes run only
    while there are samples. A pause in those is then no loss of the streams.
    """

    def __init__(self, relay: Relay, gives_phasors: bool = False) -> None:
        self.relay = relay
        self.loops = relay.fast, relay.slow
        self.now_ns = 0
        """The monotonic clock."""
        self.utc_offset_ns = 0
        self.origin_ns = 0
        """UTC at the start or, for a capture, at its first sample."""
        self._stepped_ns = 0
        self._due_ns = dict.fromkeys(self.loops, NEVER)
        self._awaits_first_sample = True
        if gives_phasors:
            relay.leave_steps_to_driver()

    @property
    def utc_ns(self) -> int:
        return self.now_ns + self.utc_offset_ns

    @property
    def due_ns(self) -> int:
        """When a loop next has to keep time, as for a GOOSE message that is to be repeated or to expire."""
        return min(self._due_ns.values())

    def start(self, now_ns: int = 0) -> None:
        """Compile the fast nodes and start the relay."""
        self.now_ns = self._stepped_ns = now_ns
        self.origin_ns = self.utc_ns
        self.relay.table.compile()
        self.relay.start(self.utc_ns)

    def checkpoint(self) -> Checkpoint:
        """The present state of the relay and the clock. See `Relay.checkpoint`."""
        return Checkpoint(
            self.relay.checkpoint(),
            self.now_ns,
            self.utc_offset_ns,
            self.origin_ns,
            self._stepped_ns,
            dict(self._due_ns),
            self._awaits_first_sample,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        """Return to a checkpoint of this driver, any number of times and in any order."""
        self.relay.restore(checkpoint.relay)
        self.now_ns = checkpoint.now_ns
        self.utc_offset_ns = checkpoint.utc_offset_ns
        self.origin_ns = checkpoint.origin_ns
        self._stepped_ns = checkpoint.stepped_ns
        self._due_ns = dict(checkpoint.due_ns)
        self._awaits_first_sample = checkpoint.awaits_first_sample

    def take_frame(self, frame: bytes, loop: Engine | None = None) -> None:
        """Hand a frame to a loop: by default to the fast one, which has the sampled values."""
        (loop or self.relay.fast).take_frame(frame, self.now_ns, self.utc_ns)

    def keep_time(self, loops: Iterable[Engine] | None = None) -> None:
        """Let both loops, or those given, send and expire what is due."""
        for loop in self.loops if loops is None else loops:
            self._due_ns[loop] = loop.keep_time(self.now_ns, self.utc_ns)

    def send(self) -> None:
        """Send the GOOSE messages that are due. Nothing expires, since frames may still be on their way."""
        for loop in self.loops:
            if loop.published:
                self._due_ns[loop] = loop.send(self.now_ns, self.utc_ns)
                loop.collect()

    def play_bursts(self, bursts: Iterable[tuple[int, Iterable[bytes]]]) -> None:
        """Play bursts of sampled-value frames, each at its time."""
        for due_ns, frames in bursts:
            self.now_ns = due_ns
            for frame in frames:
                self.take_frame(frame)
            self.keep_time()

    def play_samples(
        self,
        rows: NDArray[np.float64],
        start_ns: int,
        first: int = 0,
        end: int | None = None,
        on_pause: Callable[[], None] = lambda: None,
    ) -> None:
        """Play `sample_rows` from `first` up to `end` into a relay with direct inputs. Row 0 is at UTC `start_ns`.

        The loop pauses whenever it has something to report, and at the end.
        """
        end = len(rows) if end is None else end
        done = first
        while done < end:
            done = self.relay.fast.play_samples(rows, start_ns, done, end)
            self.now_ns = start_ns + (done - 1) * 10**9 // self.relay.streams.rate_hz - self.utc_offset_ns
            on_pause()

    def play_capture(self, frames: Sequence[tuple[int, bytes]], stride: int, on_pause: Callable[[], None]) -> None:
        """Play frames of any kind into both loops. Their UTC serves as the monotonic clock too.

        The loop pauses whenever it has something to report, and after `stride` frames at the most.
        """
        relay = self.relay
        times_ns = np.array([time_ns for time_ns, _ in frames], np.int64)
        ends = np.cumsum([0, *(len(frame) for _, frame in frames)])
        octets = np.frombuffer(b"".join(frame for _, frame in frames), np.uint8)
        done = 0
        while done < len(frames):
            one_by_one = relay.slow.subscribed or self._awaits_first_sample
            end = done + (1 if one_by_one else stride)
            done = relay.fast.play_frames(octets, ends, times_ns[:end], done)
            if self._awaits_first_sample and (first_ns := relay.streams.newest_frame_ns()) is not None:
                self.origin_ns = first_ns
                self._awaits_first_sample = False
            relay.fast.collect()
            self.now_ns, frame = frames[done - 1]
            if relay.slow.subscribed:
                relay.slow.take_frame(frame, self.now_ns, relay.time_ns)
                relay.slow.keep_time(self.now_ns, relay.time_ns)
            on_pause()

    def missing_streams(self) -> list[StreamControl]:
        """The subscribed streams that a capture has lacked, or that have ended before it."""
        if self._awaits_first_sample:
            return self.relay.streams.subscribed
        return self.relay.supervision.missing_streams()

    def measure(self, windings: Sequence[Phasors]) -> None:
        """Give the slow nodes each winding's phasors, which hold until the next are given."""
        for own, given in zip(self.relay.phasors, windings, strict=True):
            for name in _PHASOR_FIELDS:
                setattr(own, name, getattr(given, name))

    def step(self, to_ns: int) -> None:
        """Move the clock on, and give the slow nodes the time since their last step."""
        dt_s = (to_ns - self._stepped_ns) / 1e9
        self.now_ns = self._stepped_ns = to_ns
        self.relay.time_ns = self.utc_ns
        self.relay.step(dt_s)
