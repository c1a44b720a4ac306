"""Sampled-value subscriptions: the channels that the windings read."""

import math
from collections.abc import Iterable

from ied.models.data.bindings import StreamSource
from ied.models.data.blocks import Channel, StreamControl
from ied.models.errors import InputError
from ied.models.monitoring.supervision import STREAM_SUPERVISION
from ied.models.signal.alignment import MAX_STREAM_CHANNELS, MAX_STREAMS
from ied.models.signal.phasors import HIGHEST_RATE_HZ
from ied.models.signal.resample import FILTER_REACH
from ied.models.signal.signals import MAX_CHANNELS, MAX_WINDINGS
from ied.models.signal.stream_watch import FROZEN, NO_STREAM, NO_WINDING, SLIPPED, ZEROS
from ied.realtime.core import INPUTS_PER_WINDING, LOST, REJECTED, STREAM_SLOTS
from ied.realtime.engine import Engine, storing
from ied.relay.binding import PHASE_CURRENTS, BoundNodes, Hosted
from ied.services.ethernet import as_octets

LOWEST_RATE_HZ = 800
DEFAULT_WAIT_S = 0.025
_SAMPLES_PER_CYCLE = 80
_PHASE_VOLTAGES = ("Va", "Vb", "Vc")
FAILURE_WORDS = {
    FROZEN: "is frozen: it repeats one sample",
    ZEROS: "sends only zeros, as a merging unit does that has restarted",
    SLIPPED: "is out of step with the other streams, although it claims a clock",
}


class Streams:
    """An IED's sampled-value subscriptions.

    With `direct` it has none: the windings' inputs are fed from a record, at `rate_hz` if that is given.
    """

    def __init__(
        self, bound_nodes: BoundNodes, engine: Engine, nominal_hz: float, direct: bool, rate_hz: int | None = None
    ) -> None:
        self._engine = engine
        rates = {stream: stream.rate_hz(nominal_hz) for stream in bound_nodes.streams}
        for stream, rate in rates.items():
            if not LOWEST_RATE_HZ <= rate <= HIGHEST_RATE_HZ:
                allowed = f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
                raise InputError(f"{stream.reference} has {rate} samples a second; use {allowed}", line=stream.line)
        self.rate_hz = rate_hz or min(rates.values(), default=round(_SAMPLES_PER_CYCLE * nominal_hz))
        used = any(each.declaration.fast or each.declaration is STREAM_SUPERVISION for each in bound_nodes.running)
        self.subscribed = list(rates) if used and not direct else []
        self.channels: dict[tuple[StreamControl, Channel], int] = {}
        self.status: dict[StreamControl, list[float]] = {}
        if len(self.subscribed) > MAX_STREAMS:
            raise InputError(f"{bound_nodes.model.name} subscribes to more than {MAX_STREAMS} sampled-value streams")
        aligner = engine.core.aligner
        aligner.rate = self.rate_hz
        aligner.grain = math.gcd(self.rate_hz, *rates.values())
        aligner.stream_count = len(self.subscribed)
        for number, stream in enumerate(self.subscribed):
            self._add(number, stream, rates[stream], _bound_channels(bound_nodes, stream))
        windings = bound_nodes.windings[:MAX_WINDINGS]
        engine.core.watches.count = len(windings) if direct else len(self.subscribed)
        for index, winding in enumerate(windings):
            if direct:
                self._watch_directly(index, winding)
            elif self.subscribed:
                self._watch(index, winding)

    def take_recorded_rate(self, rate_hz: int) -> None:
        """Allow for the resampling of a record that was made at this rate."""
        if rate_hz and rate_hz != self.rate_hz:
            watches = self._engine.core.watches
            watches.recorded_ticks = math.ceil(self.rate_hz / rate_hz)
            watches.settling_ticks = FILTER_REACH if rate_hz > self.rate_hz else watches.recorded_ticks

    def last_failures(self) -> dict[int, tuple[str, float]]:
        """With direct inputs: how each winding last failed, and until when, by the winding's index."""
        watches = self._engine.core.watches
        return {
            index: (FAILURE_WORDS[watch.failure], watch.failure_tick / self.rate_hz)
            for index, watch in enumerate(watches.streams[: watches.count])
            if watch.failure_tick and not self.subscribed
        }

    def newest_frame_ns(self) -> int | None:
        """UTC of the first sample in the newest frame of a live stream. None while no stream is live."""
        aligner = self._engine.core.aligner
        for stream in aligner.streams[: aligner.stream_count]:
            if stream.live:
                first = int(stream.newest - stream.per_frame + 1)
                return int(aligner.epoch_ns) + first * 10**9 // int(stream.rate)
        return None

    def _watch(self, index: int, winding: Hosted) -> None:
        """Tell the supervision of the streams what a winding takes from each."""
        core = self._engine.core
        core.watches.current_streams[index] = self._only_stream(_sources(winding, PHASE_CURRENTS))
        core.watches.voltage_streams[index] = self._only_stream(_sources(winding, _PHASE_VOLTAGES))
        for source in _sources(winding, winding.inputs):
            number = self.subscribed.index(source.stream)
            channel = self.channels[source.stream, source.channel] - core.aligner.streams[number].first_channel
            core.watches.streams[number].windings[channel] = index

    def _watch_directly(self, index: int, winding: Hosted) -> None:
        """Make a winding's inputs one stream for the supervision, since one merging unit may have given them all."""
        core = self._engine.core
        core.watches.current_streams[index] = index
        core.watches.voltage_streams[index] = index
        ring = core.aligner.streams[index]
        ring.rate = self.rate_hz
        ring.wait_s = DEFAULT_WAIT_S
        ring.first_channel = index * INPUTS_PER_WINDING
        ring.channel_count = INPUTS_PER_WINDING
        watch = core.watches.streams[index]
        for channel, each in enumerate(winding.declaration.inputs):
            name = each.spec.name
            ring.vital[channel] = name in PHASE_CURRENTS
            watch.windings[channel] = index
            watch.is_voltage[channel] = name.startswith("V")

    def _only_stream(self, sources: list[StreamSource]) -> int:
        numbers = {self.subscribed.index(source.stream) for source in sources}
        return numbers.pop() if len(numbers) == 1 else NO_STREAM

    def _add(self, number: int, stream: StreamControl, rate_hz: int, channels: dict[Channel, bool]) -> None:
        engine = self._engine
        sv_id = stream.sv_id.encode("latin-1", "replace")[:255]
        if len(channels) > MAX_STREAM_CHANNELS or len(self.channels) + len(channels) > MAX_CHANNELS:
            limits = f"{MAX_STREAM_CHANNELS} channels of a stream, and {MAX_CHANNELS} in all"
            raise InputError(f"{stream.reference}: bind at most {limits}", line=stream.line)
        assert stream.address
        ring = engine.core.aligner.streams[number]
        given = engine.core.inputs[number]
        watch = engine.core.watches.streams[number]
        ring.rate = rate_hz
        ring.per_frame = stream.samples_per_frame
        ring.wait_s = DEFAULT_WAIT_S
        ring.first_channel = len(self.channels)
        ring.channel_count = len(channels)
        given.mac = int.from_bytes(stream.address.mac)
        given.appid = stream.address.appid
        given.conf_rev = stream.conf_rev
        given.sample_size = stream.sample_size
        given.id_size = len(sv_id)
        given.sv_id[: len(sv_id)] = as_octets(sv_id)
        for index, (channel, vital) in enumerate(channels.items()):
            self.channels[stream, channel] = len(self.channels)
            ring.vital[index] = vital or not any(channels.values())
            watch.windings[index] = NO_WINDING
            watch.is_voltage[index] = channel.unit == "V"
            given.offsets[index] = channel.offset
            given.scales[index] = channel.scale
            given.is_float[index] = channel.is_float
            given.quality_offsets[index] = -1 if channel.quality_offset is None else channel.quality_offset

        given.status_slot = first = engine.slots(STREAM_SLOTS)
        self.status[stream] = status = [0.0] * STREAM_SLOTS
        for offset in range(STREAM_SLOTS):
            watcher = storing(status, offset)
            if offset in (LOST, REJECTED):
                engine.gauges.append((first + offset, watcher))
            else:
                engine.watchers[first + offset].append(watcher)


def _sources(winding: Hosted, names: Iterable[str]) -> list[StreamSource]:
    bindings = (binding for name in names for binding in winding.inputs.get(name, ()))
    return [binding.source for binding in bindings if isinstance(binding.source, StreamSource)]


def _bound_channels(bound_nodes: BoundNodes, stream: StreamControl) -> dict[Channel, bool]:
    """The channels of a stream that are bound, each with whether it is a phase current."""
    channels: dict[Channel, bool] = {}
    for node in bound_nodes.model.nodes.values():
        for binding in node.bindings:
            if isinstance(source := binding.source, StreamSource) and source.stream is stream:
                channels[source.channel] = channels.get(source.channel, False) or binding.name in PHASE_CURRENTS
    return channels
