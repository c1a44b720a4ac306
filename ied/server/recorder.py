"""The disturbance recorder: samples and binary signals around a trigger, as COMTRADE files within a quota."""

import logging
import re
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Attribute
from ied.models.data.bindings import GooseSource
from ied.models.data.declaration import Feed
from ied.models.data.enums import Behaviour
from ied.models.errors import InputError
from ied.realtime.core import INPUTS_PER_WINDING, VALUES_PER_ZONE
from ied.realtime.engine import Snapshot
from ied.records import conditions
from ied.records.channels.inputs import SLOTS
from ied.records.ratios import winding_ratios
from ied.records.windings import winding_infos
from ied.relay.relay import Relay
from ied.relay.slow import SlowInstance
from ied.server import heap
from ied.server.record_files import RecordFiles
from ied.services import comtrade

logger = logging.getLogger(__name__)

LONGEST_S = 20.0
"""The longest record. Further triggers prolong a record up to this, and then start another."""
_State = tuple[int, tuple[bool, ...], tuple[float, ...]]
"""From this tick on: the binary signals and the conditions."""
_SLACK_S = 0.3  # samples arrive a snapshot at a time, after the events that they caused
_MOST_WAITING_PARTS = 1200
"""The most parts that wait for the disk: two minutes of recording.

Beyond it only trips are recorded, or memory would fill.
"""


@dataclass
class _Block:
    last_tick: int
    last_ns: int
    synchronised: bool
    samples: NDArray[np.float64]
    """Each row has the windings' inputs, and then the zones' values."""


@dataclass(frozen=True)
class _Heading:
    """What is settled once the trigger's samples have come."""

    number: int
    start_ns: int
    trigger_ns: int
    time_quality: int


@dataclass
class _Capture:
    first_tick: int
    trigger_tick: int
    last_tick: int
    heading: _Heading | None = None
    next_tick: int = 0
    """The first tick that has not been handed to the writer."""
    file: comtrade.GrowingRecord | None = None
    error: Exception | None = None
    """This and `file` belong to the threads that write."""


class DisturbanceRecorder:
    """The recorder, which writes samples as they come, so a kill loses no more than those of the last snapshot.

    One thread appends to the files. Another waits for the disk and publishes them, so that it never delays the next
    record. `call_soon` brings its result back to the relay's thread.
    """

    def __init__(
        self, relay: Relay, instance: SlowInstance, directory: Path, call_soon: Callable[[Callable[[], None]], object]
    ) -> None:
        self._relay = relay
        self._node = instance.node
        self._call_soon = call_soon
        self._instance = instance
        self._rate_hz = relay.streams.rate_hz
        bound_nodes = relay.bound_nodes
        inputs = instance.hosted.inputs
        names = {each: info.name for each, info in zip(bound_nodes.windings, winding_infos(relay), strict=True)}
        windings = filter(None, map(bound_nodes.provider, inputs["winding"]))
        self._channels = [
            (bound_nodes.windings.index(winding) * INPUTS_PER_WINDING + SLOTS.index(name), names[winding], name, ratio)
            for winding in windings
            for name, ratio in winding_ratios(relay, winding).items()
            if winding.inputs[name]
        ]
        zones = bound_nodes.providers(Feed.ZONE)
        self._zone_channels = [
            f"{zone.reference}.{name}{system}" for zone in zones for name in ("Id", "Ir") for system in "ABC"
        ]
        self._signals = [*self._node.inputs.triggers.values(), *self._node.inputs.binaries.values()]
        self._names = [
            each.source.value.reference if isinstance(each.source, GooseSource) else each.source.reference  # type: ignore[union-attr]
            for each in (*inputs["trigger"], *inputs["binary"])
        ]
        self._blocks: deque[_Block] = deque()
        self._conditions = conditions.readers(relay)
        self._states: deque[_State] = deque([(0, (False,) * len(self._signals), self._read_conditions())])
        self._captures: deque[_Capture] = deque()
        self._writer = ThreadPoolExecutor(1, "recorder")
        self._publisher = ThreadPoolExecutor(1, "recorder-publisher")
        self._parts: deque[Future[None]] = deque()
        self._unwritten = 0
        self._trips = _trip_channels(self._names, relay)
        self._files = RecordFiles(directory, instance.reference, self._trips)
        # The files count too: the IED may have been killed before it could store the last number.
        outputs = self._node.outputs
        self._number = outputs.number = max(outputs.number, self._files.last_number)
        outputs.used_percent = round(100 * self._files.used_bytes / self._node.settings.quota_bytes)
        relay.fast.core.recording = True
        relay.fast.core.recorded_zones = len(zones)
        relay.snapshot_listeners.append(self._take_samples)
        relay.model.listeners.append(self._take_states)

    def close(self) -> None:
        """Write what there is of a record under way. Its binary signals may reach further than its samples."""
        while self._captures and self._blocks:
            capture = self._captures.popleft()
            self._append(capture, max(self._blocks[-1].last_tick, self._relay.tick))
            self._finish(capture)
        self._writer.shutdown()
        self._publisher.shutdown()

    def _read_conditions(self) -> tuple[float, ...]:
        return tuple(read() for read in self._conditions.values())

    def _take_states(self, _changed: list[Attribute] | None = None) -> None:
        states = tuple(signal.on for signal in self._signals)
        before = self._states[-1][1]
        if (now := (states, self._read_conditions())) != self._states[-1][1:]:
            self._states.append((self._relay.tick, *now))
        triggers = len(self._node.inputs.triggers)
        edges = zip(self._names, states[:triggers], before, strict=False)
        if risen := {name for name, is_on, was_on in edges if is_on and not was_on}:
            self._trigger(is_trip=not risen.isdisjoint(self._trips))

    def _trigger(self, is_trip: bool = False) -> None:
        if self._instance.behaviour is Behaviour.OFF:
            return
        if len(self._parts) > _MOST_WAITING_PARTS and not is_trip:
            self._node.reason = "a record was lost: the disk does not keep up"
            return
        tick = self._relay.tick
        settings = self._node.settings
        last = tick + round(settings.after_s * self._rate_hz)
        if self._captures and last - self._captures[-1].first_tick <= LONGEST_S * self._rate_hz:
            self._captures[-1].last_tick = last
        else:
            # Begin where a replay will take its phasors at the same samples.
            period = 4 * self._relay.refresh
            first = (tick - round(settings.before_s * self._rate_hz) - 1) // period * period + 1
            self._captures.append(_Capture(first, tick, last))
        self._node.outputs.recording = True
        self._node.outputs.made = False

    def _take_samples(self, snapshot: Snapshot) -> None:
        columns = len(self._relay.phasors) * INPUTS_PER_WINDING
        samples = np.frombuffer(snapshot.samples).reshape(-1, columns)
        zones = np.frombuffer(snapshot.zones)
        if zones.size != len(samples) * len(self._zone_channels):  # the outbox has overflowed
            zones = np.full(len(samples) * len(self._zone_channels), np.nan)
        rows = np.hstack([samples, zones.reshape(len(samples), len(self._zone_channels))])
        self._blocks.append(_Block(snapshot.tick, snapshot.time_ns, snapshot.synchronised, rows))
        while self._parts and self._parts[0].done():
            self._parts.popleft()
        self._take_states()
        if self._node.outputs.trigger:
            self._node.outputs.trigger = False
            self._trigger()
        while self._captures and snapshot.tick >= self._captures[0].last_tick:
            capture = self._captures.popleft()
            self._append(capture, snapshot.tick)
            self._finish(capture)
        for capture in self._captures:
            self._append(capture, snapshot.tick - 1)  # the slow nodes have yet to answer to the last sample
        oldest = snapshot.tick - (self._node.settings.before_s + _SLACK_S) * self._rate_hz
        while self._blocks[0].last_tick < oldest:
            self._blocks.popleft()
        while len(self._states) > 1 and self._states[1][0] < oldest:
            self._states.popleft()

    def _append(self, capture: _Capture, until_tick: int) -> None:
        """Hand the writer what the capture has gained."""
        if capture.heading is None:
            period = 4 * self._relay.refresh
            available = self._blocks[0].last_tick - len(self._blocks[0].samples)
            earliest = min(-(-available // period) * period + 1, capture.trigger_tick)
            capture.first_tick = capture.next_tick = max(capture.first_tick, earliest)
            capture.heading = self._heading(capture)
        ticks = np.arange(capture.next_tick, min(capture.last_tick, until_tick) + 1)
        if len(ticks):
            capture.next_tick += len(ticks)
            blocks = [each for each in self._blocks if each.last_tick >= ticks[0]]
            self._parts.append(self._writer.submit(self._write, capture, ticks, blocks, list(self._states)))

    def _heading(self, capture: _Capture) -> _Heading:
        """The record's number and times.

        The times, and so their quality, are those of the snapshot that brought the trigger's sample.
        """
        timed = next((block for block in self._blocks if block.last_tick >= capture.trigger_tick), self._blocks[-1])
        start_ns, trigger_ns = (
            timed.last_ns - (timed.last_tick - tick) * 10**9 // self._rate_hz
            for tick in (capture.first_tick, capture.trigger_tick)
        )
        self._number += 1
        quality = comtrade.CLOCK_LOCKED if timed.synchronised else comtrade.CLOCK_UNRELIABLE
        return _Heading(self._number, start_ns, trigger_ns, quality)

    def _write(self, capture: _Capture, ticks: NDArray[np.int_], blocks: list[_Block], states: list[_State]) -> None:
        assert capture.heading
        if capture.error:
            return
        try:
            capture.file = capture.file or self._files.begin(capture.heading.number, capture.heading.trigger_ns)
            capture.file.append(self._part(capture.heading, capture.first_tick, ticks, blocks, states))
        except Exception as error:  # `_publish` raises it
            capture.error = error

    def _finish(self, capture: _Capture) -> None:
        assert capture.heading
        self._unwritten += 1
        settings = self._node.settings
        number = capture.heading.number
        appended = self._writer.submit(lambda: None)
        job = self._publisher.submit(self._publish, capture, appended, settings.most_records, settings.quota_bytes)
        job.add_done_callback(lambda done: self._call_soon(lambda: self._written(done, number)))
        self._publisher.submit(heap.trim)

    def _publish(self, capture: _Capture, appended: Future[None], most: int, quota_bytes: float) -> float:
        """Publish a record, and return the share of the quota in use.

        What was written before an error is published all the same.
        """
        appended.result()
        if capture.file and capture.file.cfg_path.exists():
            if capture.error:
                comtrade.drop_uncounted_rows(capture.file.cfg_path)
            self._files.publish(capture.file.cfg_path)
            logger.info("disturbance record %s is ready", capture.file.cfg_path.name)
            self._files.prune(most, quota_bytes)
        elif capture.file:
            capture.file.cfg_path.with_suffix(".dat").unlink(missing_ok=True)
        if capture.error:
            raise capture.error
        return self._files.used_bytes / quota_bytes

    def _written(self, job: Future[float], number: int) -> None:
        outputs = self._node.outputs
        self._unwritten -= 1
        outputs.recording = bool(self._captures or self._unwritten)
        try:
            outputs.used_percent = round(100 * job.result())
            self._node.reason = ""
            outputs.number = number
            outputs.made = True
        except (OSError, InputError) as error:
            self._node.reason = f"a record was lost: {error}"

    def _part(
        self, heading: _Heading, first_tick: int, ticks: NDArray[np.int_], blocks: list[_Block], states: list[_State]
    ) -> comtrade.Record:
        """The stretch of a record at these ticks. Samples that no block has are missing."""
        columns_kept = [*(column for column, *_ in self._channels), *range(-len(self._zone_channels), 0)]
        samples = np.full((len(ticks), len(columns_kept)), np.nan)
        for block in blocks:
            rows = np.arange(block.last_tick - len(block.samples) + 1, block.last_tick + 1) - ticks[0]
            inside = (rows >= 0) & (rows < len(ticks))
            samples[rows[inside]] = block.samples[inside][:, columns_kept]
        since, binaries, values = zip(*states, strict=True)
        latest = np.maximum(np.searchsorted(since, ticks, "right") - 1, 0)
        levels = np.array(binaries, bool)[latest]
        held = np.array(values, float)[latest]

        analog = [
            comtrade.AnalogChannel(
                f"{winding}.{name}",
                "A" if name.startswith("I") else "V",
                samples[:, index],
                name[1].upper(),
                winding,
                primary=ratio.primary,
                secondary=ratio.secondary,
                resolution=0.001 if name.startswith("I") else 0.01,
            )
            for index, (_, winding, name, ratio) in enumerate(self._channels)
        ]
        analog += [
            comtrade.AnalogChannel(name, "NONE", held[:, index], resolution=1.0)
            for index, name in enumerate(self._conditions)
        ]
        for index, name in enumerate(self._zone_channels):
            share = 1.0 if index % VALUES_PER_ZONE < 3 else 0.5  # Ir is half the sum of the ends
            per_unit = share * samples[:, len(self._channels) + index]
            analog.append(comtrade.AnalogChannel(name, "pu", per_unit, resolution=0.001))
        columns = {name: levels[:, index] for index, name in enumerate(self._names)}
        status = [comtrade.StatusChannel(name, values) for name, values in columns.items()]
        return comtrade.Record(
            station=self._relay.model.name,
            device=self._relay.model.name,
            nominal_hz=self._relay.nominal_hz,
            start_ns=heading.start_ns,
            trigger_ns=heading.trigger_ns,
            times_s=(ticks - first_tick) / self._rate_hz,
            rate_hz=self._rate_hz,
            analog=analog,
            status=status,
            time_quality=heading.time_quality,
        )


def _trip_channels(names: list[str], relay: Relay) -> set[str]:
    """The IED's own trips among the binary channels, or the operations of its stages if it records no trip."""

    def of(data_object: str) -> set[str]:
        matches = (re.fullmatch(rf"([^.]+)\.{data_object}(\..+)?", name) for name in names)
        return {each[0] for each in matches if each and each[1] in relay.model.nodes}

    return of("Tr") or of("Op")
