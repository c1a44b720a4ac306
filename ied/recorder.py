"""The disturbance recorder: samples and binary signals around a trigger, as COMTRADE files within a quota."""

import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.channels.inputs import SLOTS
from ied.realtime.core import INPUTS_PER_WINDING
from ied.realtime.engine import Snapshot
from ied.relay.relay import Relay
from ied.relay.slow import SlowInstance
from ied.windings import winding_infos
from models.data.bindings import GooseSource
from models.data.tree import Attribute
from services import comtrade

logger = logging.getLogger(__name__)

LONGEST_S = 20.0
"""Further triggers prolong a record up to this."""
_SLACK_S = 0.3  # samples arrive a snapshot at a time, after the events that they caused


@dataclass
class _Block:
    last_tick: int
    last_ns: int
    samples: NDArray[np.float64]


@dataclass
class _Capture:
    first_tick: int
    trigger_tick: int
    last_tick: int


class DisturbanceRecorder:
    """Files are written on another thread. `call_soon` brings its result back to the relay's."""

    def __init__(
        self, relay: Relay, instance: SlowInstance, directory: Path, call_soon: Callable[[Callable[[], None]], object]
    ) -> None:
        self._relay, self._node, self._directory, self._call_soon = relay, instance.node, directory, call_soon
        self._instance, self._rate_hz = instance, relay.streams.rate_hz
        hosting, inputs = relay.hosting, instance.hosted.inputs
        names = {each: info.name for each, info in zip(hosting.windings, winding_infos(relay), strict=True)}
        windings = filter(None, map(hosting.provider, inputs["winding"]))
        self._channels = [
            (hosting.windings.index(winding) * INPUTS_PER_WINDING + slot, names[winding], name)
            for winding in windings
            for slot, name in enumerate(SLOTS)
            if winding.inputs[name]
        ]
        self._signals = [*self._node.inputs.triggers.values(), *self._node.inputs.binaries.values()]
        self._names = [
            each.source.value.reference if isinstance(each.source, GooseSource) else each.source.reference  # type: ignore[union-attr]
            for each in (*inputs["trigger"], *inputs["binary"])
        ]
        self._blocks: deque[_Block] = deque()
        self._states: deque[tuple[int, tuple[bool, ...]]] = deque([(0, (False,) * len(self._signals))])
        self._capture: _Capture | None = None
        self._writer = ThreadPoolExecutor(1, "recorder")
        self._unwritten = 0
        directory.mkdir(parents=True, exist_ok=True)
        relay.fast.core.recording = True
        relay.snapshot_listeners.append(self._take_samples)
        relay.model.listeners.append(self._take_states)

    def close(self) -> None:
        """Write what there is of a record under way."""
        if self._capture and self._blocks and self._blocks[-1].last_tick >= self._capture.trigger_tick:
            self._finish(self._capture)
        self._writer.shutdown()

    def _take_states(self, _changed: list[Attribute] | None = None) -> None:
        states, before = tuple(signal.on for signal in self._signals), self._states[-1][1]
        if states != before:
            self._states.append((self._relay.tick, states))
        triggers = len(self._node.inputs.triggers)
        if any(now and not then for now, then in zip(states[:triggers], before, strict=False)):
            self._trigger()

    def _trigger(self) -> None:
        if self._instance.behaviour.literal == "off":
            return
        tick, settings = self._relay.tick, self._node.settings
        if self._capture is None:
            # Begin where a replay will take its phasors at the same samples.
            period = 4 * self._relay.refresh
            first = (tick - round(settings.before_s * self._rate_hz)) // period * period + 1
            self._capture = _Capture(first, tick, tick)
        latest = self._capture.first_tick + round(LONGEST_S * self._rate_hz)
        self._capture.last_tick = min(tick + round(settings.after_s * self._rate_hz), latest)
        self._node.outputs.recording, self._node.outputs.made = True, False

    def _take_samples(self, snapshot: Snapshot) -> None:
        columns = len(self._relay.phasors) * INPUTS_PER_WINDING
        self._blocks.append(
            _Block(snapshot.tick, snapshot.time_ns, np.frombuffer(snapshot.samples).reshape(-1, columns))
        )
        self._take_states()
        if self._node.outputs.trigger:
            self._node.outputs.trigger = False
            self._trigger()
        if self._capture and snapshot.tick >= self._capture.last_tick:
            self._finish(self._capture)
        if self._capture is None:
            oldest = snapshot.tick - (self._node.settings.before_s + _SLACK_S) * self._rate_hz
            while self._blocks[0].last_tick < oldest:
                self._blocks.popleft()
            while len(self._states) > 1 and self._states[1][0] < oldest:
                self._states.popleft()

    def _finish(self, capture: _Capture) -> None:
        self._capture = None
        self._unwritten += 1
        settings, number = self._node.settings, self._node.outputs.number + self._unwritten
        arguments = capture, list(self._blocks), list(self._states), number, settings.most_records, settings.quota_bytes
        job = self._writer.submit(self._write, *arguments)
        job.add_done_callback(lambda done: self._call_soon(lambda: self._written(done)))

    def _written(self, job: Future[float]) -> None:
        outputs = self._node.outputs
        self._unwritten -= 1
        outputs.recording = bool(self._capture or self._unwritten)
        try:
            outputs.used_percent, self._node.reason = round(100 * job.result()), ""
            outputs.number, outputs.made = outputs.number + 1, True
        except OSError as error:
            self._node.reason = f"cannot write a record: {error.strerror or error}"

    def _write(
        self,
        capture: _Capture,
        blocks: list[_Block],
        states: list[tuple[int, tuple[bool, ...]]],
        number: int,
        most: int,
        quota_bytes: float,
    ) -> float:
        record = self._record(capture, blocks, states)
        stamp = time.strftime("%Y%m%d_%H%M%S", time.gmtime(record.trigger_ns // 10**9))
        name = "".join(letter if letter.isalnum() else "_" for letter in self._relay.model.name)
        path = self._directory / f"{name}_{number:06d}_{stamp}.cfg"
        comtrade.write(record, path, staging=self._directory.parent.parent)
        logger.info("disturbance record %s is ready", path.name)
        return prune(self._directory, most, quota_bytes) / quota_bytes

    def _record(
        self, capture: _Capture, blocks: list[_Block], states: list[tuple[int, tuple[bool, ...]]]
    ) -> comtrade.Record:
        period, rate_hz = 4 * self._relay.refresh, self._rate_hz
        available = blocks[0].last_tick - len(blocks[0].samples)
        first = max(capture.first_tick, -(-available // period) * period + 1)
        ticks = np.arange(first, min(capture.last_tick, blocks[-1].last_tick) + 1)
        samples = np.full((len(ticks), len(self._channels)), np.nan)
        for block in blocks:
            rows = np.arange(block.last_tick - len(block.samples) + 1, block.last_tick + 1) - first
            inside = (rows >= 0) & (rows < len(ticks))
            samples[rows[inside]] = block.samples[inside][:, [column for column, _, _ in self._channels]]
        latest = np.searchsorted([tick for tick, _ in states], ticks, "right") - 1
        levels = np.array([values for _, values in states], bool)[np.maximum(latest, 0)]

        timed = next((block for block in blocks if block.last_tick >= capture.trigger_tick), blocks[-1])
        start_ns, trigger_ns = (
            timed.last_ns - (timed.last_tick - tick) * 10**9 // rate_hz for tick in (first, capture.trigger_tick)
        )
        analog = [
            comtrade.AnalogChannel(
                f"{winding}.{name}",
                "A" if name.startswith("I") else "V",
                samples[:, index],
                name[1].upper(),
                winding,
                resolution=0.001 if name.startswith("I") else 0.01,
            )
            for index, (_, winding, name) in enumerate(self._channels)
        ]
        columns = {name: levels[:, index] for index, name in enumerate(self._names)}
        status = [comtrade.StatusChannel(name, values) for name, values in columns.items()]
        name, times_s = self._relay.model.name, (ticks - first) / rate_hz
        return comtrade.Record(
            name, name, self._relay.nominal_hz, start_ns, trigger_ns, times_s, rate_hz, analog, status
        )


def prune(directory: Path, most: int, quota_bytes: float) -> int:
    """Delete the oldest records beyond the limits, but never the newest. Returns the size of the rest."""
    used = 0
    newest_first = sorted(directory.glob("*.cfg"), key=lambda path: (path.stat().st_mtime_ns, path.name), reverse=True)
    full = False
    for count, path in enumerate(newest_first):
        files = [each for each in (path, path.with_suffix(".dat")) if each.exists()]
        size = sum(each.stat().st_size for each in files)
        full = full or (count > 0 and (count >= most or used + size > quota_bytes))
        if full:
            for each in files:
                each.unlink()
        else:
            used += size
    return used
