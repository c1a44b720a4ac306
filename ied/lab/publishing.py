"""The plant in real time: its merging units' streams out, and GOOSE in."""

import selectors
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ied.lab.plant import StationPlant
from ied.services.link import Link
from ied.testset.goose_log import load_parser
from ied.testset.merging_unit import BLOCK_NS, SECOND_NS, VIRTUAL_MAC, MergingUnit, Pacer, SampleNumbers, Samples

_BURSTS_PER_S = 500
"""Half a test set's rate, since the plant has many streams to send."""
_FEW_STREAMS = 8
"""With more streams than this, bursts are half as frequent again."""

Readers = Mapping[int, Callable[[], object]]
"""What to call when a file descriptor has something to read."""


class Publisher:
    """The plant's real-time loop. Samples are made a block ahead, so the plant follows a change within 20 ms."""

    def __init__(self, plant: StationPlant, links: Mapping[str, Sequence[Link]], readers: Readers) -> None:
        """`links` says where each of the plant's `units` sends."""
        self._plant = plant
        self._units = {name: plant.units[name] for name in links}
        load_parser()
        plant.winding_samples(np.array([plant.time_s]))  # loading the model's kernels would hold up the first samples
        self._selector = selectors.SelectSelector()  # the others round their timeouts up to a millisecond
        for descriptor, reader in readers.items():
            self._selector.register(descriptor, selectors.EVENT_READ, reader)
        self._links = {plant.units[name].stream: each for name, each in links.items()}
        self._pacers: dict[Link, Pacer] = {}

    @property
    def late_s(self) -> float:
        """The longest that any burst was overdue."""
        return max((pacer.late_s for pacer in self._pacers.values()), default=0.0)

    def listen(self, timeout_s: float | None) -> None:
        for key, _ in self._selector.select(timeout_s):
            key.data()

    def run(self, stopped: Callable[[], bool]) -> None:
        self._plant.settle()
        self._pacers = {link: Pacer(link, self.listen) for links in self._links.values() for link in links}
        unit = self._merging_unit()
        while not stopped():
            sends = [
                (burst, self._pacers[link])
                for stream, bursts in unit.next_block_by_stream(self._samples).items()
                for burst in bursts
                for link in self._links[stream]
            ]
            sends.sort(key=lambda send: send[0].due_ns)
            self._plant.advance(unit.elapsed_ns / SECOND_NS)
            self.listen(0 if sends else BLOCK_NS / SECOND_NS)
            for burst, pacer in sends:
                pacer.send([burst])

    def _merging_unit(self) -> MergingUnit:
        """A merging unit for all streams, which begins with the next whole block of the host's clock."""
        rates_hz = {each.stream: each.rate_hz for each in self._units.values()}
        mac = next((link.mac for link in self._pacers), VIRTUAL_MAC)
        start_ns = (time.time_ns() // BLOCK_NS + 1) * BLOCK_NS
        bursts_per_s = _BURSTS_PER_S if len(rates_hz) <= _FEW_STREAMS else _BURSTS_PER_S // 2
        return MergingUnit(rates_hz, mac, start_ns, bursts_per_s)

    def _samples(self, numbers: SampleNumbers) -> Samples:
        samples = {}
        for rate_hz, counts in numbers.items():
            names = [name for name, each in self._units.items() if each.rate_hz == rate_hz]
            for name, values in zip(names, self._plant.samples(names, counts / rate_hz), strict=True):
                samples[self._units[name].stream] = values
        return samples


def take_frames(plant: StationPlant, link: Link) -> None:
    while frames := link.receive():
        for frame in frames:
            plant.take_frame(frame)
