"""The disturbance recorder: samples and binary signals around a trigger, as COMTRADE files within a quota."""

import logging
import re
import shutil
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied import conditions, heap
from ied.channels.inputs import SLOTS
from ied.realtime.core import INPUTS_PER_WINDING, VALUES_PER_ZONE
from ied.realtime.engine import Snapshot
from ied.relay.relay import Relay
from ied.relay.slow import SlowInstance
from ied.windings import winding_infos
from models.data.bindings import GooseSource
from models.data.declaration import Feed
from models.data.enums import Behaviour
from models.data.tree import Attribute
from models.errors import InputError
from services import comtrade

logger = logging.getLogger(__name__)

LONGEST_S = 20.0
"""Further triggers prolong a record up to this, and then start another."""
_State = tuple[int, tuple[bool, ...], tuple[float, ...]]
"""From this tick on: the binary signals and the conditions."""
_SLACK_S = 0.3  # samples arrive a snapshot at a time, after the events that they caused


@dataclass
class _Block:
    last_tick: int
    last_ns: int
    samples: NDArray[np.float64]
    """Each row has the windings' inputs, and then the zones' values."""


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
        zones = hosting.providers(Feed.ZONE)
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
        self._unwritten = 0
        self._prefix = re.sub(r"\W", "_", instance.reference)
        self._staging = directory.parent.parent / ".unfinished-records"
        shutil.rmtree(self._staging, ignore_errors=True)  # what a kill has left
        directory.mkdir(parents=True, exist_ok=True)
        # The files count too: the IED may have been killed before it could store the last number.
        records, outputs = self._records(), self._node.outputs
        self._number = outputs.number = max([outputs.number, *records])
        used = sum(path.stat().st_size for files in records.values() for path in files)
        outputs.used_percent = round(100 * used / self._node.settings.quota_bytes)
        relay.fast.core.recording, relay.fast.core.recorded_zones = True, len(zones)
        relay.snapshot_listeners.append(self._take_samples)
        relay.model.listeners.append(self._take_states)

    def close(self) -> None:
        """Write what there is of a record under way."""
        while self._captures and self._blocks and self._blocks[-1].last_tick >= self._captures[0].trigger_tick:
            self._finish(self._captures.popleft())
        self._writer.shutdown()

    def _read_conditions(self) -> tuple[float, ...]:
        return tuple(read() for read in self._conditions.values())

    def _take_states(self, _changed: list[Attribute] | None = None) -> None:
        states, before = tuple(signal.on for signal in self._signals), self._states[-1][1]
        if (now := (states, self._read_conditions())) != self._states[-1][1:]:
            self._states.append((self._relay.tick, *now))
        triggers = len(self._node.inputs.triggers)
        if any(now and not then for now, then in zip(states[:triggers], before, strict=False)):
            self._trigger()

    def _trigger(self) -> None:
        if self._instance.behaviour is Behaviour.OFF:
            return
        tick, settings = self._relay.tick, self._node.settings
        last = tick + round(settings.after_s * self._rate_hz)
        if self._captures and last - self._captures[-1].first_tick <= LONGEST_S * self._rate_hz:
            self._captures[-1].last_tick = last
        else:
            # Begin where a replay will take its phasors at the same samples.
            period = 4 * self._relay.refresh
            first = (tick - round(settings.before_s * self._rate_hz)) // period * period + 1
            self._captures.append(_Capture(first, tick, last))
        self._node.outputs.recording, self._node.outputs.made = True, False

    def _take_samples(self, snapshot: Snapshot) -> None:
        columns = len(self._relay.phasors) * INPUTS_PER_WINDING
        samples = np.frombuffer(snapshot.samples).reshape(-1, columns)
        zones = np.frombuffer(snapshot.zones)
        if zones.size != len(samples) * len(self._zone_channels):  # the outbox has overflowed
            zones = np.full(len(samples) * len(self._zone_channels), np.nan)
        rows = np.hstack([samples, zones.reshape(len(samples), len(self._zone_channels))])
        self._blocks.append(_Block(snapshot.tick, snapshot.time_ns, rows))
        self._take_states()
        if self._node.outputs.trigger:
            self._node.outputs.trigger = False
            self._trigger()
        while self._captures and snapshot.tick >= self._captures[0].last_tick:
            self._finish(self._captures.popleft())
        oldest = snapshot.tick - (self._node.settings.before_s + _SLACK_S) * self._rate_hz
        if self._captures:
            oldest = min(oldest, self._captures[0].first_tick)
        while self._blocks[0].last_tick < oldest:
            self._blocks.popleft()
        while len(self._states) > 1 and self._states[1][0] < oldest:
            self._states.popleft()

    def _finish(self, capture: _Capture) -> None:
        self._unwritten += 1
        self._number += 1
        settings, number = self._node.settings, self._number
        arguments = capture, list(self._blocks), list(self._states), number, settings.most_records, settings.quota_bytes
        job = self._writer.submit(self._write, *arguments)
        job.add_done_callback(lambda done: self._call_soon(lambda: self._written(done, number)))
        self._writer.submit(heap.trim)

    def _written(self, job: Future[float], number: int) -> None:
        outputs = self._node.outputs
        self._unwritten -= 1
        outputs.recording = bool(self._captures or self._unwritten)
        try:
            outputs.used_percent, self._node.reason = round(100 * job.result()), ""
            outputs.number, outputs.made = number, True
        except (OSError, InputError) as error:
            self._node.reason = f"a record was lost: {error}"

    def _write(
        self,
        capture: _Capture,
        blocks: list[_Block],
        states: list[_State],
        number: int,
        most: int,
        quota_bytes: float,
    ) -> float:
        record = self._record(capture, blocks, states)
        stamp = time.strftime("%Y%m%d_%H%M%S", time.gmtime(record.trigger_ns // 10**9))
        path = self._directory / f"{self._prefix}_{number:06d}_{stamp}_{record.trigger_ns // 10**6 % 1000:03d}.cfg"
        self._staging.mkdir(exist_ok=True)
        comtrade.write(record, path, staging=self._staging)
        logger.info("disturbance record %s is ready", path.name)
        return _prune(self._records(), most, quota_bytes) / quota_bytes

    def _records(self) -> dict[int, list[Path]]:
        """This recorder's files by number, which unlike the clock never goes back."""
        records: dict[int, list[Path]] = {}
        for path in sorted(self._directory.iterdir()):
            if found := re.fullmatch(rf"{self._prefix}_(\d+)_[\d_]+\.(cfg|dat)", path.name):
                records.setdefault(int(found[1]), []).append(path)
        return records

    def _record(self, capture: _Capture, blocks: list[_Block], states: list[_State]) -> comtrade.Record:
        period, rate_hz = 4 * self._relay.refresh, self._rate_hz
        available = blocks[0].last_tick - len(blocks[0].samples)
        first = max(capture.first_tick, -(-available // period) * period + 1)
        ticks = np.arange(first, min(capture.last_tick, blocks[-1].last_tick) + 1)
        columns_kept = [*(column for column, _, _ in self._channels), *range(-len(self._zone_channels), 0)]
        samples = np.full((len(ticks), len(columns_kept)), np.nan)
        for block in blocks:
            rows = np.arange(block.last_tick - len(block.samples) + 1, block.last_tick + 1) - first
            inside = (rows >= 0) & (rows < len(ticks))
            samples[rows[inside]] = block.samples[inside][:, columns_kept]
        since, binaries, values = zip(*states, strict=True)
        latest = np.maximum(np.searchsorted(since, ticks, "right") - 1, 0)
        levels, held = np.array(binaries, bool)[latest], np.array(values, float)[latest]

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
        name, times_s = self._relay.model.name, (ticks - first) / rate_hz
        return comtrade.Record(
            name, name, self._relay.nominal_hz, start_ns, trigger_ns, times_s, rate_hz, analog, status
        )


def _prune(records: dict[int, list[Path]], most: int, quota_bytes: float) -> int:
    """Delete the oldest records beyond the limits, but never the newest. Returns the size of the rest."""
    used, full = 0, False
    for count, (_, files) in enumerate(sorted(records.items(), reverse=True)):
        size = sum(each.stat().st_size for each in files)
        full = full or (count > 0 and (count >= most or used + size > quota_bytes))
        if full:
            for each in files:
                each.unlink()
        else:
            used += size
    return used
