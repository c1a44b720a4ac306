"""A lab's network monitor on either clock: it keeps the last stretch of frames, and makes a record of them."""

import select
import threading
import time
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.lab.equipment import PlantStream
from ied.lab.live import LiveStation
from ied.lab.plant import StationPlant
from ied.lab.plant_process import segment
from ied.lab.station import StatusEvent
from ied.lab.virtual import WARM_UP_S, VirtualStation
from ied.models.simulation.plant.network import State
from ied.models.simulation.plant.waveforms import Waveforms
from ied.records.channels.inputs import SLOTS
from ied.relay.driver import EPOCH_NS
from ied.services import comtrade, sv
from ied.services.ethernet import GOOSE, SV
from ied.services.link import Accept, open_link
from ied.testing.evidence import analog_channel, status_channels, write_capture
from ied.testset.goose_log import GooseLog, TimedFrame
from ied.testset.injection.feeds import Floats
from ied.testset.merging_unit import SECOND_NS, VIRTUAL_MAC, MergingUnit, SampleNumbers, Samples, samples_before

KEPT_S = 10
_POLL_S = 0.05


class Monitor(ABC):
    """A lab's network monitor. Make it before its station starts, so that it hears the first GOOSE."""

    def __init__(self, plant: StationPlant) -> None:
        self._plant = plant
        self.goose = GooseLog(plant.models.values())

    @abstractmethod
    def _sv_frames(self) -> list[TimedFrame]: ...

    def save(self, directory: Path, events: Sequence[StatusEvent], origin_ns: int) -> None:
        frames = self._sv_frames()
        plant = self._plant
        write_capture(directory, frames, self.goose)
        if not (streams := [*_decoded(frames, [*plant.units.values()])]):
            return
        rate_hz = max(unit.rate_hz for unit, *_ in streams)
        first = min(int(numbers.min()) * rate_hz // unit.rate_hz for unit, numbers, _ in streams)
        last = max(int(numbers.max()) * rate_hz // unit.rate_hz for unit, numbers, _ in streams)
        rows = np.arange(last + 1 - first, dtype=np.float64)
        inputs: dict[int, Floats] = {}
        for unit, numbers, values in streams:
            base = first * unit.rate_hz // rate_hz
            whole = np.full((int(numbers.max()) + 1 - base, values.shape[1]), np.nan)  # a lost frame stays a gap
            whole[numbers - base] = values
            places = (rows * unit.rate_hz + first * unit.rate_hz % rate_hz) / rate_hz
            for weights, column in zip(unit.weights.T, whole.T, strict=True):
                if len(measured := np.flatnonzero(weights)) == 1:
                    resampled = np.interp(places, np.arange(len(column)), column, right=np.nan)
                    inputs[int(measured[0])] = resampled / weights[measured[0]]
        windings = {end: name for name, end in plant.network.ends.items()}
        analog = []
        for at in sorted(inputs):
            end = at // len(SLOTS)
            slot = SLOTS[at % len(SLOTS)]
            analog.append(analog_channel(windings[end], slot, inputs[at], plant.ratios(end)[slot]))
        start_ns = first * SECOND_NS // rate_hz
        bits = status_channels(events, (start_ns - origin_ns) / SECOND_NS, rate_hz, len(rows))
        record = comtrade.Record(
            "lab", "plant", plant.nominal_hz, start_ns, start_ns, rows / rate_hz, rate_hz, analog, bits
        )
        comtrade.write(record, directory / "record.cfg")


def _decoded(
    frames: Sequence[TimedFrame], units: Sequence[PlantStream]
) -> Iterator[tuple[PlantStream, NDArray[np.int64], Floats]]:
    """For each unit that was heard: its samples' numbers since 1970, and primary values [sample, channel]."""
    heard: dict[tuple[int, str], list[tuple[int, int, bytes]]] = defaultdict(list)
    for time_ns, frame in frames:
        if message := sv.parse(frame):
            heard[message.appid, message.sv_id] += [(time_ns, each.count, each.data) for each in message.samples]
    for unit in units:
        stream = unit.stream
        if stream.address and (samples := heard[stream.address.appid, stream.sv_id]):
            times_ns, counts, data = zip(*samples, strict=True)
            # smpCnt is zero at the top of the second, and a frame may be late but hardly early.
            seconds = np.floor(np.array(times_ns) / SECOND_NS - np.array(counts) / unit.rate_hz + 0.1).astype(np.int64)
            octets = np.frombuffer(b"".join(data), np.uint8).reshape(len(data), -1)
            columns = [
                octets[:, each.offset : each.offset + 4].copy().view(">f4" if each.is_float else ">i4") * each.scale
                for each in stream.channels
            ]
            yield unit, seconds * unit.rate_hz + counts, np.hstack(columns)


class VirtualMonitor(Monitor):
    """The monitor of a virtual lab, which sends no samples. It keeps the plant's states, from which they follow."""

    def __init__(self, station: VirtualStation) -> None:
        super().__init__(station.plant)
        self._station = station
        self._steps: deque[tuple[float, State, float, Waveforms]] = deque()
        station.frame_listeners.append(self.goose.hear)
        station.step_listeners.append(self._note)

    def _note(self) -> None:
        plant = self._plant
        steps = self._steps
        steps.append((plant.time_s, plant.solution.state, plant.frequency_hz, plant.waveforms.copy()))
        while len(steps) > 1 and steps[1][0] < plant.time_s - KEPT_S:
            steps.popleft()

    def _samples(self, times_s: Floats) -> Floats:
        """The plant's inputs [sample, input]: the kept steps are run again, without the lab's pauses."""
        waveforms = self._steps[0][3].copy()
        stretches = []
        parts = np.split(times_s, np.searchsorted(times_s, [since_s - 1e-9 for since_s, *_ in self._steps][1:]))
        for (since_s, state, frequency_hz, _), part in zip(self._steps, parts, strict=True):
            waveforms.follow(since_s, state, frequency_hz)
            stretches.append(waveforms.samples(part))
        return np.concatenate(stretches).reshape(len(times_s), -1)

    def _sv_frames(self) -> list[TimedFrame]:
        streams = self._plant.units.values()
        end_ns = EPOCH_NS + round(self._station.time_s * SECOND_NS)
        start_ns = max(end_ns - KEPT_S * SECOND_NS, EPOCH_NS - round(WARM_UP_S * SECOND_NS))
        unit = MergingUnit({each.stream: each.rate_hz for each in streams}, VIRTUAL_MAC, start_ns)

        def sampler(numbers: SampleNumbers) -> Samples:
            inputs = {}
            for rate_hz, counts in numbers.items():
                first = samples_before(unit.origin_ns - EPOCH_NS, rate_hz)
                inputs[rate_hz] = self._samples((first + counts) / rate_hz + WARM_UP_S)
            return {each.stream: inputs[each.rate_hz] @ each.weights + each.blank for each in streams}

        bursts = unit.next_block(sampler, end_ns - unit.origin_ns)
        return [(burst.due_ns, frame) for burst in bursts for frame in burst.frames]


class LiveMonitor(Monitor):
    """The monitor of a live lab. Its thread hears GOOSE on the common segment, and each stream on a subscriber's."""

    def __init__(self, station: LiveStation, resources: ExitStack) -> None:
        super().__init__(station.plant)
        self._common = resources.enter_context(open_link(station.interface, accept=[Accept(GOOSE)]))
        self._links = [self._common]
        unheard = {*station.plant.units}
        for name, relay in station.plant.relays.items():
            streams = [each for each in relay.bound_nodes.streams if each.reference in unheard]
            unheard -= {each.reference for each in streams}
            if accept := [Accept(SV, each.address.mac, each.address.appid) for each in streams if each.address]:
                self._links.append(resources.enter_context(open_link(segment(station.interface, name), accept=accept)))
        self._batches: deque[tuple[int, list[bytes]]] = deque()
        self._stopping = threading.Event()
        listening = resources.enter_context(ThreadPoolExecutor(1, "ied-lab")).submit(self._listen)
        resources.callback(listening.result)
        resources.callback(self._stopping.set)

    def _listen(self) -> None:
        while not self._stopping.is_set():
            for link in select.select(self._links, [], [], _POLL_S)[0]:
                while frames := link.receive():
                    self._keep(time.time_ns(), frames, link is self._common)

    def _keep(self, now_ns: int, frames: list[bytes], is_goose: bool) -> None:
        if is_goose:
            for frame in frames:
                self.goose.hear(now_ns, frame)
            return
        self._batches.append((now_ns, frames))
        while self._batches[0][0] < now_ns - KEPT_S * SECOND_NS:
            self._batches.popleft()

    def _sv_frames(self) -> list[TimedFrame]:
        return [(time_ns, frame) for time_ns, frames in self._batches.copy() for frame in frames]
