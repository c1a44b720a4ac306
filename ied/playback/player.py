"""Playing one record or capture, and noting the relay's events and trace."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Attribute
from ied.models.errors import InputError
from ied.playback.results import Replayed, TimedEvent, Trace
from ied.records import conditions
from ied.records.channels.inputs import SLOTS
from ied.records.windings import winding_infos
from ied.relay.driver import Driver, sample_rows
from ied.relay.events import status_events
from ied.relay.near_misses import near_misses
from ied.relay.relay import Relay
from ied.services import sv

_FRAMES_AT_ONCE = 50_000
_FRAMES_TO_EXPLAIN = 20_000


class Player:
    """Gathers the result of one record's run through one relay."""

    def __init__(self, relay: Relay, path: Path, trace: bool = False) -> None:
        self.relay = relay
        self.result = Replayed(path)
        self._driver = Driver(relay)
        self._blocks: list[bytes] = []
        self._trips = {f"{each.reference}.Tr.general" for each in relay.table.nodes}
        relay.publish_only_what_is_read()
        if trace:
            self.result.trace = Trace(relay.streams.rate_hz, {})
            relay.fast.core.recording = True
            relay.snapshot_listeners.append(lambda snapshot: self._blocks.append(snapshot.samples))

    def _start(self, start_ns: int) -> None:
        self._driver.start(start_ns)
        self.relay.model.listeners.append(self._note)

    def _note(self, changed: list[Attribute]) -> None:
        for event in status_events(self.relay.model, changed, self.relay.time_ns):
            time_s = round(max(event.time_ns - self._driver.origin_ns, 0) / 1e9, 7)
            self.result.events.append(TimedEvent(time_s, event.reference, event.value))
            if event.value and event.reference in self._trips and self.result.trip_s is None:
                self.result.trip_s = time_s

    def play_samples(
        self, samples: NDArray[np.float64], start_ns: int = 0, changes: Sequence[conditions.Change] = ()
    ) -> None:
        """Play primary values by winding, sample and input, at the relay's rate."""
        rows = sample_rows(samples)
        count = len(rows)
        stride = self._stride(count)
        self._start(start_ns)
        done = 0
        stops = [(min(round(time_s * self.relay.streams.rate_hz), count), apply) for time_s, apply in changes]
        for end, apply in (*stops, (count, lambda: None)):
            while done < end:
                stop = min(end, (done // stride + 1) * stride)
                self._driver.play_samples(rows, start_ns, done, stop, self._trace)
                done = stop
            apply()

    def play_capture(self, frames: Iterable[tuple[int, bytes]]) -> None:
        relay = self.relay
        seen: list[bytes] = []
        for batch in _batches(iter(frames)):
            if not seen:
                self._start(max(batch[0][0], 1))
                seen = [frame for _, frame in batch[:_FRAMES_TO_EXPLAIN]]
            self._driver.play_capture(batch, self._stride(len(batch)), self._trace)
        if not seen:
            raise InputError("the capture holds no Ethernet frame", self.result.record)
        if missing := self._driver.missing_streams():
            misses = near_misses(relay, missing, list(filter(None, map(sv.parse, seen))))
            for stream in missing:
                why = misses.get(stream, "it is not in the capture, or ends early")
                self.result.notes.append(f"stream {stream.sv_id!r} is missing: {why}")

    def _stride(self, count: int) -> int:
        return self.relay.refresh if self.result.trace else count

    def _trace(self) -> None:
        if trace := self.result.trace:
            signals = self.relay.fast.core.signals
            trace.times_s.append(signals.tick / trace.rate_hz)
            values = signals.table["value"]  # type: ignore[call-overload]
            for point, slot in self.relay.table.measurands.items():
                trace.measurands.setdefault(point.leaf.reference, []).append(float(values[slot]))

    def finish(self) -> Replayed:
        relay = self.relay
        silent = [node for node in relay.table.nodes if node.hosted.declaration.protects and not node.has_run]
        if names := [node.reference for node in silent if node.behaviour.literal != "off"]:
            self.result.notes.append(f"off for want of valid inputs: {', '.join(names)}")
        for index, (words, until_s) in relay.streams.last_failures().items():
            name = winding_infos(relay)[index].name
            self.result.notes.append(f"blocked until {until_s:.3f} s: the input of winding {name} {words}")
        if trace := self.result.trace:
            core = relay.fast.core
            infos = winding_infos(relay)
            flat = np.frombuffer(b"".join(self._blocks) + core.samples[: core.sample_count].tobytes())
            names = [f"{info.name}.{slot}" for info in infos for slot in SLOTS]
            trace.samples = dict(zip(names, flat.reshape(-1, len(names)).T, strict=True))
        return self.result


def _batches(frames: Iterator[tuple[int, bytes]]) -> Iterator[list[tuple[int, bytes]]]:
    while batch := list(islice(frames, _FRAMES_AT_ONCE)):
        yield batch
