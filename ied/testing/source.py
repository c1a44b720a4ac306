"""The bench's signal: what its merging unit is playing, and a memory of what went over the wire."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.lab.station import StatusEvent
from ied.records.channels.inputs import SLOTS
from ied.records.ratios import winding_ratios
from ied.records.windings import winding_infos
from ied.relay.relay import Relay
from ied.services import comtrade
from ied.testing.evidence import analog_channel, status_channels, write_capture
from ied.testset.goose_log import GooseLog
from ied.testset.injection.feeds import Feeds, Floats
from ied.testset.merging_unit import SECOND_NS, VIRTUAL_MAC, Burst, MergingUnit, sample_numbers, samples_before

Signal = Callable[[int, NDArray[np.int64]], Floats]
"""Gives [winding, sample, 8] for a rate in Hz and sample numbers that count from the signal's own start."""

BLOCKS_PER_S = 10
BLOCK_NS = SECOND_NS // BLOCKS_PER_S
"""A bench's time passes by whole blocks, and a new signal begins with one."""
_KEPT_BLOCKS = 30 * BLOCKS_PER_S
"""The evidence of a run is its last 30 s."""


class SignalSource:
    """An endless signal for one relay's streams. One thread may take blocks while another plays."""

    def __init__(self, relay: Relay, origin_ns: int) -> None:
        """Time zero is `origin_ns`, which is a whole block of UTC."""
        self._relay = relay
        self._windings = winding_infos(relay)
        self.blocks = 0
        """The count of blocks made so far."""
        self.goose = GooseLog([relay.model])
        self.feeds = Feeds(relay, np.ones((len(self._windings), len(SLOTS)), np.bool_))
        """The feeds of a signal that has every input."""
        self._unit = MergingUnit(self.feeds.rates_hz, VIRTUAL_MAC, origin_ns)
        self.origin_ns = self._unit.origin_ns
        self._playing: tuple[int, Signal, Feeds] = 0, self._silence, self.feeds
        self.lock = threading.RLock()
        self._sent: deque[tuple[int, Floats, list[Burst]]] = deque(maxlen=_KEPT_BLOCKS)

    def _silence(self, _rate_hz: int, numbers: NDArray[np.int64]) -> Floats:
        return np.zeros((len(self._windings), len(numbers), len(SLOTS)))

    def play(self, signal: Signal, feeds: Feeds) -> float:
        """Play the signal from the next block on, and return that block's time."""
        with self.lock:
            self._playing = self.blocks, signal, feeds
            return self.blocks / BLOCKS_PER_S

    def next_block(self) -> list[Burst]:
        with self.lock:
            first_block, signal, feeds = self._playing
            self.blocks += 1
        start_ns = self._unit.elapsed_ns

        @cache
        def inputs_at(rate_hz: int) -> Floats:
            numbers = sample_numbers(start_ns, start_ns + BLOCK_NS, rate_hz)
            return signal(rate_hz, numbers - samples_before(first_block * BLOCK_NS, rate_hz))

        bursts = self._unit.next_block(lambda _numbers: feeds.values(inputs_at), BLOCK_NS)
        self._sent.append((self.origin_ns + start_ns, inputs_at(self._relay.streams.rate_hz), bursts))
        return bursts

    def save(self, directory: Path, events: Sequence[StatusEvent]) -> None:
        if not (sent := list(self._sent)):
            return
        start_ns = sent[0][0]
        rate_hz = self._relay.streams.rate_hz
        frames = [(due_ns, frame) for *_, bursts in sent for due_ns, burst in bursts for frame in burst]
        write_capture(directory, frames, self.goose)

        samples = np.concatenate([each[1] for each in sent], axis=1)
        times_s = np.arange(samples.shape[1], dtype=np.float64) / rate_hz
        ratios = [winding_ratios(self._relay, each) for each in self._relay.bound_nodes.windings]
        analog = [
            analog_channel(winding.name, slot, values, by_slot[slot])
            for winding, inputs, by_slot in zip(self._windings, samples, ratios, strict=True)
            for slot, values in zip(SLOTS, inputs.T, strict=True)
        ]
        bits = status_channels(events, (start_ns - self.origin_ns) / SECOND_NS, rate_hz, len(times_s))
        name = self._relay.model.name
        nominal_hz = self._relay.nominal_hz
        record = comtrade.Record("bench", name, nominal_hz, start_ns, start_ns, times_s, rate_hz, analog, bits)
        comtrade.write(record, directory / "record.cfg")
