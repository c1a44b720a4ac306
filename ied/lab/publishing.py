"""The plant in real time: its merging units' streams out, and GOOSE in."""

import itertools
import selectors
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from ied.lab.plant import StationPlant
from ied.lab.wiring import compile_parser
from ied.models.errors import InputError
from ied.services.link import Link
from ied.testset.injection.sender import SECOND_NS, TimedStream

_BLOCKS_PER_S = 50
"""Samples are made a block ahead, so the plant follows a change within that time."""
_FEW_STREAMS, _BURSTS_PER_S = 8, 500
"""With more streams than a few, bursts are half as frequent."""
_REFUSED_S = 1.0

Readers = Mapping[int, Callable[[], object]]
"""What to call when a file descriptor has something to read."""


class Publisher:
    """smpCnt is zero at the top of the host clock's second. When late it catches up and never skips."""

    def __init__(self, plant: StationPlant, links: Mapping[str, Sequence[Link]], readers: Readers) -> None:
        """`links` says where each of the plant's `units` sends."""
        self._plant, self._links = plant, links
        compile_parser()
        plant.winding_samples(np.array([plant.time_s]))  # loading the model's kernels would hold up the first samples
        self._selector = selectors.SelectSelector()  # the others round their timeouts up to a millisecond
        for descriptor, reader in readers.items():
            self._selector.register(descriptor, selectors.EVENT_READ, reader)
        self._bursts_per_s = _BURSTS_PER_S if len(links) <= _FEW_STREAMS else _BURSTS_PER_S // 2
        self.late_s = 0.0
        """The longest that any burst was overdue."""

    def listen(self, timeout_s: float | None) -> None:
        for key, _ in self._selector.select(timeout_s):
            key.data()

    def run(self, stopped: Callable[[], bool]) -> None:
        self._plant.settle()
        units = {name: self._plant.units[name] for name in self._links}
        offset_ns = time.time_ns() - time.monotonic_ns()
        first = next(
            block
            for block in itertools.count(time.time_ns() * _BLOCKS_PER_S // SECOND_NS + 1)
            if not any(block * u.rate_hz % (_BLOCKS_PER_S * u.stream.samples_per_frame) for u in units.values())
        )
        streams = {
            name: TimedStream(each.stream, each.rate_hz, self._links[name][0].mac, _edge(first, each.rate_hz))
            for name, each in units.items()
        }
        for block in itertools.count(first):
            if stopped():
                return
            bursts = sorted(self._bursts(streams, first, block), key=itemgetter(0))
            self._plant.advance((block + 1 - first) / _BLOCKS_PER_S)
            self.listen(0 if bursts else 1 / _BLOCKS_PER_S)
            for due_ns, send in bursts:
                while (wait_s := (due_ns - offset_ns - time.monotonic_ns()) / SECOND_NS) > 0:
                    self.listen(wait_s)
                self.late_s = max(self.late_s, -wait_s)
                send()

    def _bursts(
        self, streams: Mapping[str, TimedStream], first: int, block: int
    ) -> Iterator[tuple[int, Callable[[], None]]]:
        for rate_hz in {each.rate_hz for each in streams.values()}:
            names = [name for name, each in streams.items() if each.rate_hz == rate_hz]
            counts = np.arange(_edge(block, rate_hz), _edge(block + 1, rate_hz)) - _edge(first, rate_hz)
            for name, values in zip(names, self._plant.samples(names, counts / rate_hz), strict=True):
                for due_ns, frames in streams[name].bursts(values, self._bursts_per_s):
                    for link in self._links[name]:
                        yield due_ns, partial(self._send, link, frames)

    def _send(self, link: Link, frames: Sequence[bytes]) -> None:
        for _ in range(round(_REFUSED_S * _BURSTS_PER_S)):
            if not (frames := frames[link.send(frames) :]):
                return
            self.listen(1 / _BURSTS_PER_S)
        raise InputError(f"{link.name} takes no frames: check that it is up, and its MTU")


def _edge(block: int, rate_hz: int) -> int:
    """A block's first sample, counted from 1970."""
    return block * rate_hz // _BLOCKS_PER_S


def take_frames(plant: StationPlant, link: Link) -> None:
    while frames := link.receive():
        for frame in frames:
            plant.take_frame(frame)
