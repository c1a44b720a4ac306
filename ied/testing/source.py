"""The bench's merging units: an endless signal, cut into frames, with a memory of what went over the wire."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from pathlib import Path

import numpy as np

from ied.lab.station import StatusEvent
from ied.records.channels.inputs import SLOTS
from ied.records.ratios import winding_ratios
from ied.records.windings import winding_infos
from ied.relay.relay import Relay
from ied.services import comtrade
from ied.testing.evidence import MAC, GooseLog, analog_channel, status_channels
from ied.testset.injection.feeds import Feeds, Floats
from ied.testset.injection.sender import SECOND_NS, Burst, TimedStream

Signal = Callable[[int, int, int], Floats]
"""From a rate, and the first and end sample counted from its own start, to [winding, sample, 8]."""

BLOCKS_PER_S = 10
BLOCK_NS = SECOND_NS // BLOCKS_PER_S
_KEPT_BLOCKS = 30 * BLOCKS_PER_S


class SignalSource:
    """Time zero is `origin_ns`, which is a whole block of UTC. One thread may take blocks while another plays."""

    def __init__(self, relay: Relay, origin_ns: int) -> None:
        self.origin_ns, self._relay, self._windings = origin_ns, relay, winding_infos(relay)
        self.blocks = 0
        """Made so far."""
        self.goose = GooseLog([relay.model])
        self.feeds = Feeds(relay, np.ones((len(self._windings), len(SLOTS)), np.bool_))
        """For a signal with every input."""
        self._streams = {
            stream: TimedStream(stream, rate_hz, MAC, origin_ns * rate_hz // SECOND_NS)
            for stream, rate_hz in self.feeds.rates_hz.items()
        }
        self._playing: tuple[int, Signal, Feeds] = 0, self._silence, self.feeds
        self.lock = threading.RLock()
        self._sent: deque[tuple[int, Floats, list[Burst]]] = deque(maxlen=_KEPT_BLOCKS)

    def _silence(self, _rate_hz: int, first: int, end: int) -> Floats:
        return np.zeros((len(self._windings), end - first, len(SLOTS)))

    def play(self, signal: Signal, feeds: Feeds) -> float:
        """From the next block on, whose time it returns."""
        with self.lock:
            self._playing = self.blocks, signal, feeds
            return self.blocks / BLOCKS_PER_S

    def next_block(self) -> list[Burst]:
        with self.lock:
            (start, signal, feeds), block = self._playing, self.blocks
            self.blocks += 1

        @cache
        def samples_at(rate_hz: int) -> Floats:
            zero, first, end = (each * rate_hz // BLOCKS_PER_S for each in (start, block, block + 1))
            return signal(rate_hz, first - zero, end - zero)

        values = feeds.values(samples_at)
        bursts = [burst for stream, timed in self._streams.items() for burst in timed.bursts(values[stream])]
        bursts.sort(key=itemgetter(0))
        self._sent.append((self.origin_ns + block * BLOCK_NS, samples_at(self._relay.streams.rate_hz), bursts))
        return bursts

    def save(self, directory: Path, events: Sequence[StatusEvent]) -> None:
        if not (sent := list(self._sent)):
            return
        start_ns, rate_hz = sent[0][0], self._relay.streams.rate_hz
        frames = [(due_ns, frame) for *_, bursts in sent for due_ns, burst in bursts for frame in burst]
        self.goose.write_capture(directory, frames)

        samples = np.concatenate([each[1] for each in sent], axis=1)
        times_s = np.arange(samples.shape[1], dtype=np.float64) / rate_hz
        ratios = [winding_ratios(self._relay, each) for each in self._relay.bound_nodes.windings]
        analog = [
            analog_channel(winding.name, slot, values, by_slot[slot])
            for winding, inputs, by_slot in zip(self._windings, samples, ratios, strict=True)
            for slot, values in zip(SLOTS, inputs.T, strict=True)
        ]
        bits = status_channels(events, (start_ns - self.origin_ns) / SECOND_NS, rate_hz, len(times_s))
        name, nominal_hz = self._relay.model.name, self._relay.nominal_hz
        record = comtrade.Record("bench", name, nominal_hz, start_ns, start_ns, times_s, rate_hz, analog, bits)
        comtrade.write(record, directory / "record.cfg")
