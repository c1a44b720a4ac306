"""Feeding a relay with samples or frames, on the record's own clock."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Attribute
from ied.models.errors import InputError
from ied.playback.results import Replayed, TimedEvent, Trace
from ied.realtime import loop
from ied.records import conditions
from ied.records.channels.inputs import SLOTS
from ied.records.windings import winding_infos
from ied.relay.events import status_events
from ied.relay.near_misses import near_misses
from ied.relay.relay import Relay
from ied.services import sv

_FRAMES_AT_ONCE = 50_000
_FRAMES_TO_EXPLAIN = 20_000


class Player:
    """Drives one relay through one record."""

    def __init__(self, relay: Relay, path: Path, trace: bool = False) -> None:
        self.relay, self.result = relay, Replayed(path)
        self._start_ns = 0
        self._blocks: list[bytes] = []
        self._trips = {f"{each.reference}.Tr.general" for each in relay.table.nodes}
        relay.publish_only_what_is_read()
        if trace:
            self.result.trace = Trace(relay.streams.rate_hz, {})
            relay.fast.core.recording = True
            relay.snapshot_listeners.append(lambda snapshot: self._blocks.append(snapshot.samples))

    def _start(self, start_ns: int) -> None:
        self._start_ns = start_ns
        self.relay.table.compile()
        self.relay.start(start_ns)
        self.relay.model.listeners.append(self._note)

    def _note(self, changed: list[Attribute]) -> None:
        for event in status_events(self.relay.model, changed, self.relay.time_ns):
            time_s = round(max(event.time_ns - self._start_ns, 0) / 1e9, 7)
            self.result.events.append(TimedEvent(time_s, event.reference, event.value))
            if event.value and event.reference in self._trips and self.result.trip_s is None:
                self.result.trip_s = time_s

    def play_samples(
        self, samples: NDArray[np.float64], start_ns: int = 0, changes: Sequence[conditions.Change] = ()
    ) -> None:
        """Primary values by winding, sample and input, at the relay's rate."""
        engine, count = self.relay.fast, samples.shape[1]
        rows = np.ascontiguousarray(samples.transpose(1, 0, 2), np.float64).reshape(count, -1)
        stride = self._stride(count)
        self._start(start_ns)
        done = 0
        stops = [(min(round(time_s * self.relay.streams.rate_hz), count), apply) for time_s, apply in changes]
        for end, apply in (*stops, (count, lambda: None)):
            while done < end:
                done = engine.play_samples(rows, start_ns, done, min(end, (done // stride + 1) * stride))
                self._trace()
            apply()

    def play_capture(self, frames: Iterable[tuple[int, bytes]]) -> None:
        relay, engine = self.relay, self.relay.fast
        seen: list[bytes] = []
        first_sample = _FirstSample(relay)
        for batch in _batches(iter(frames)):
            times_ns = np.array([time_ns for time_ns, _ in batch], np.int64)
            if not seen:
                self._start(max(batch[0][0], 1))
                seen = [frame for _, frame in batch[:_FRAMES_TO_EXPLAIN]]
            ends = np.cumsum([0, *(len(frame) for _, frame in batch)])
            octets, done = np.frombuffer(bytearray().join(frame for _, frame in batch), np.uint8), 0
            while done < len(batch):
                end = done + 1 if relay.slow.subscribed or not first_sample.found else done + self._stride(len(batch))
                done = loop.play_frames(engine.core, octets, ends, times_ns[:end], done)
                if (found_ns := first_sample.look()) is not None:
                    self._start_ns = found_ns
                engine.collect()
                if relay.slow.subscribed:
                    relay.slow.take_frame(batch[done - 1][1], batch[done - 1][0], relay.time_ns)
                    relay.slow.keep_time(batch[done - 1][0], relay.time_ns)
                self._trace()
        if not seen:
            raise InputError("the capture holds no Ethernet frame", self.result.record)
        if missing := relay.supervision.missing_streams() if first_sample.found else relay.streams.subscribed:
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
        if trace := self.result.trace:
            core, infos = relay.fast.core, winding_infos(relay)
            flat = np.frombuffer(b"".join(self._blocks) + core.samples[: core.sample_count].tobytes())
            names = [f"{info.name}.{slot}" for info in infos for slot in SLOTS]
            trace.samples = dict(zip(names, flat.reshape(-1, len(names)).T, strict=True))
        return self.result


class _FirstSample:
    """Finds the time that the aligner gave to a capture's first sample."""

    def __init__(self, relay: Relay) -> None:
        self._aligner, self.found = relay.fast.core.aligner, False

    def look(self) -> int | None:
        if self.found:
            return None
        for stream in self._aligner.streams[: self._aligner.stream_count]:
            if stream.live:
                self.found, first = True, int(stream.newest - stream.per_frame + 1)
                return int(self._aligner.epoch_ns) + first * 10**9 // int(stream.rate)
        return None


def _batches(frames: Iterator[tuple[int, bytes]]) -> Iterator[list[tuple[int, bytes]]]:
    while batch := list(islice(frames, _FRAMES_AT_ONCE)):
        yield batch
