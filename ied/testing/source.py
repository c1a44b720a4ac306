"""The bench's merging units: an endless signal, cut into frames, with a memory of what went over the wire."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from pathlib import Path

import numpy as np

from ied.channels.inputs import SLOTS
from ied.injection.feeds import Feeds, Floats
from ied.injection.listener import leaf_values
from ied.injection.sender import SECOND_NS, Burst, TimedStream
from ied.lab.station import StatusEvent
from ied.relay.relay import Relay
from ied.windings import winding_infos
from models.data.tree import Value
from services import comtrade, goose
from services.capture import CaptureWriter

Signal = Callable[[int, int, int], Floats]
"""From a rate, and the first and end sample counted from its own start, to [winding, sample, 8]."""

BLOCKS_PER_S = 10
BLOCK_NS = SECOND_NS // BLOCKS_PER_S
_KEPT_BLOCKS = 30 * BLOCKS_PER_S
_MAC = bytes.fromhex("020000000001")


class SignalSource:
    """Time zero is `origin_ns`, which is a whole block of UTC. One thread may take blocks while another plays."""

    def __init__(self, relay: Relay, origin_ns: int) -> None:
        self.origin_ns, self._relay, self._windings = origin_ns, relay, winding_infos(relay)
        self.blocks = 0
        """Made so far."""
        self.goose: list[StatusEvent] = []
        """Each change of a published member, at the message's time stamp."""
        self.feeds = Feeds(relay, np.ones((len(self._windings), len(SLOTS)), np.bool_))
        """For a signal with every input."""
        self._streams = {
            stream: TimedStream(stream, rate_hz, _MAC, origin_ns * rate_hz // SECOND_NS)
            for stream, rate_hz in self.feeds.rates_hz.items()
        }
        self._playing: tuple[int, Signal, Feeds] = 0, self._silence, self.feeds
        self.lock = threading.RLock()
        self._sent: deque[tuple[int, Floats, list[Burst]]] = deque(maxlen=_KEPT_BLOCKS)
        self._heard: deque[tuple[int, bytes]] = deque(maxlen=10_000)
        self._controls = {block.reference: block for device in relay.model.devices for block in device.goose}
        self._published: dict[str, Value] = {}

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

    def hear(self, time_ns: int, frame: bytes) -> None:
        """A block's first message is compared with the values that the IED starts with."""
        self._heard.append((time_ns, frame))
        message = goose.parse(frame)
        if not message or not (block := self._controls.get(message.reference)) or not block.data_set:
            return
        for leaf, value in zip(block.data_set.leaves(), leaf_values(block, message) or (), strict=False):
            if value != self._published.get(leaf.reference, leaf.value):
                time_s = round((message.time_ns - self.origin_ns) / SECOND_NS, 6)
                self.goose.append(StatusEvent(time_s, leaf.reference, value))
            self._published[leaf.reference] = value

    def save(self, directory: Path, events: Sequence[StatusEvent]) -> None:
        if not (sent := list(self._sent)):
            return
        start_ns, rate_hz = sent[0][0], self._relay.streams.rate_hz
        frames = [(due_ns, frame) for *_, bursts in sent for due_ns, burst in bursts for frame in burst]
        frames += [each for each in list(self._heard) if each[0] >= frames[0][0]]
        with CaptureWriter(directory / "wire.pcap") as capture:
            for time_ns, frame in sorted(frames, key=itemgetter(0)):
                capture.write(time_ns, frame)

        samples = np.concatenate([each[1] for each in sent], axis=1)
        times_s = np.arange(samples.shape[1], dtype=np.float64) / rate_hz
        analog = [
            comtrade.AnalogChannel(
                f"{winding.name} {slot}", "A" if slot[0] == "I" else "V", values, slot[1].upper(), winding.name
            )
            for winding, inputs in zip(self._windings, samples, strict=True)
            for slot, values in zip(SLOTS, inputs.T, strict=True)
        ]
        bits: dict[str, comtrade.StatusChannel] = {}
        for event in (each for each in events if each.ref.endswith(".general")):
            bit = bits.setdefault(event.ref, comtrade.StatusChannel(event.ref, np.zeros(len(times_s), np.bool_)))
            first = round((event.time_s - (start_ns - self.origin_ns) / SECOND_NS) * rate_hz)
            bit.values[max(first, 0) :] = bool(event.value)
        name, nominal_hz = self._relay.model.name, self._relay.nominal_hz
        record = comtrade.Record(
            "bench", name, nominal_hz, start_ns, start_ns, times_s, rate_hz, analog, [*bits.values()]
        )
        comtrade.write(record, directory / "record.cfg")
