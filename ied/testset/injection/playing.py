"""Playing a record or a capture to a live IED, and timing its answer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ied.models.data.attributes import Value
from ied.models.errors import InputError
from ied.playback import map_record
from ied.relay.loading import in_file, load_relay
from ied.relay.near_misses import near_misses
from ied.relay.relay import Relay
from ied.scl.source import Source, open_document
from ied.server.wire import DEFAULT_INTERFACE
from ied.services import comtrade, sv
from ied.services.capture import is_capture, read_capture
from ied.services.ethernet import MAX_FRAME, SV, VLAN
from ied.testset.goose_log import Change, GooseLog, is_our_clock
from ied.testset.injection.feeds import Feeds
from ied.testset.merging_unit import SECOND_NS, Burst, MergingUnit
from ied.testset.wire import LiveWire, Wire

MARGIN_S = 0.25
"""The invalid samples before and after a record: the IED locks on to the streams, and its last answers arrive."""
_FRAMES_TO_EXAMINE = 2000
_LONGEST_PAUSE_S = 60
_LATE_S = 0.02

Play = Callable[[Wire], tuple[int, int]]
"""Sends the samples, and returns the UTC times of the first and the last."""


class GooseEvent(NamedTuple):
    time_s: float
    """The time by the GOOSE's time stamp, from the record's first sample."""
    ref: str
    value: Value
    arrival_s: float
    """The time by the host's clock, from the same instant."""


@dataclass
class Injected:
    record: Path
    events: list[GooseEvent] = field(default_factory=list)
    qualities: list[GooseEvent] = field(default_factory=list)
    """The changes of `q` members, which `events` leaves out."""
    trip: GooseEvent | None = None
    heard: bool = False
    """Whether any GOOSE of the IED arrived."""
    duration_s: float = 0.0
    late_s: float = 0.0
    """The longest that any frame was overdue."""
    notes: list[str] = field(default_factory=list)


def inject(
    source: Source,
    record: str | PathLike[str] | comtrade.Record,
    name: str | None = None,
    *,
    interface: str = DEFAULT_INTERFACE,
    maps: Sequence[str] = (),
    scales: Sequence[str] = (),
) -> Injected:
    """Send a COMTRADE record or a capture in real time, and return what changed in the IED's GOOSE. It blocks."""
    document = open_document(source)
    result = Injected(Path(record.path or "" if isinstance(record, comtrade.Record) else record))
    relay = load_relay(document, name, direct=True)
    if isinstance(record, comtrade.Record):
        play = _record(relay, record, result, maps, scales)
    elif not is_capture(record):
        play = _record(relay, comtrade.read(result.record), result, maps, scales)
    elif maps or scales:
        raise InputError("a capture is sent unchanged: --map and --scale apply to COMTRADE only", record)
    else:
        play = _capture(relay, result)
    log = GooseLog([relay.model])
    with LiveWire(relay.model, interface) as wire, in_file(document):
        wire.await_heartbeats(log)
        start_ns, end_ns = play(wire)
        log.hear_all(wire.heard())
        late_s = wire.late_s()
    for change in log.changes:
        _note(result, change, start_ns)
    result.heard = any(each.is_heard for each in log.subscriptions.values())
    result.late_s = round(late_s, 6)
    result.duration_s = round((end_ns - start_ns) / SECOND_NS, 6)
    if not log.subscriptions:
        result.notes.append(f"{relay.model.name} publishes no GOOSE, so its answer cannot be seen")
    elif not result.heard:
        result.notes.append(f"no GOOSE of {relay.model.name} was heard on {interface}: is it running there?")
    for block, subscription in log.subscriptions.items():
        if subscription.is_mismatched:
            result.notes.append(f"{block} was ignored: its confRev or data set differs from the file's")
        elif result.heard and not subscription.is_heard:
            result.notes.append(f"{block} was not heard")
    if late_s > _LATE_S:
        result.notes.append(f"the host is busy: samples left up to {late_s * 1e3:.0f} ms late")
    return result


def _note(result: Injected, change: Change, start_ns: int) -> None:
    if change.arrival_ns < start_ns:
        return
    time_ns = change.stamp_ns if is_our_clock(change.stamp_ns, change.arrival_ns) else change.arrival_ns
    time_s = max(time_ns - start_ns, 0) / SECOND_NS
    arrival_s = (change.arrival_ns - start_ns) / SECOND_NS
    event = GooseEvent(round(time_s, 6), change.leaf.reference, change.value, round(arrival_s, 6))
    if change.leaf.btype == "Quality":
        result.qualities.append(event)
    else:
        result.events.append(event)
    if event.value and event.ref.endswith(".Tr.general") and not result.trip:
        result.trip = event


def _record(
    relay: Relay, record: comtrade.Record, result: Injected, maps: Sequence[str], scales: Sequence[str]
) -> Play:
    channels = map_record(relay, record, maps, scales)
    feeds = Feeds(relay, channels.mapped)
    values = feeds.values(channels.samples)
    result.notes += (channels.describe() if channels.automatic else []) + feeds.notes
    if record.nominal_hz and abs(record.nominal_hz - relay.nominal_hz) > 5:
        result.notes.append(f"the record is for {record.nominal_hz:g} Hz, and the IED for {relay.nominal_hz:g} Hz")

    def play(wire: Wire) -> tuple[int, int]:
        unit = MergingUnit(feeds.rates_hz, wire.mac, wire.now_ns())
        wire.send(unit.play_invalid(MARGIN_S))
        start_ns = unit.next_ns
        wire.send(unit.play(values))
        wire.send(unit.play_invalid(MARGIN_S))
        return start_ns, start_ns + round(float(record.times_s[-1] - record.times_s[0]) * SECOND_NS)

    return play


def _capture(relay: Relay, result: Injected) -> Play:
    frames = (each for each in read_capture(result.record) if _is_sampled_values(each[1]))
    head = list(islice(frames, _FRAMES_TO_EXAMINE))
    messages = [(time_ns, message) for time_ns, frame in head if (message := sv.parse(frame))]
    if not messages:
        raise InputError("the capture holds no sampled values", result.record)
    seen = [message for _, message in messages]
    misses = near_misses(relay, relay.bound_nodes.streams, seen)
    first_ns = head[0][0]
    fraction_ns = None
    for stream in relay.bound_nodes.streams:
        own = [(at_ns, each.samples[0]) for at_ns, each in messages if each.sv_id == stream.sv_id]
        if not own:
            why = misses.get(stream, "it is not at the start of the capture")
            result.notes.append(f"stream {stream.sv_id!r} is missing: {why}")
            continue
        if stream in misses:
            result.notes.append(f"stream {stream.sv_id!r} differs from the SCL file: {misses[stream]}")
        if fraction_ns is None:
            at_ns, sample = own[0]
            fraction_ns = sample.count * SECOND_NS // stream.rate_hz(relay.nominal_hz) - (at_ns - first_ns)

    def play(wire: Wire) -> tuple[int, int]:
        # Start when the host's clock agrees with smpCnt, from which the IED takes its time stamps.
        start_ns = wire.now_ns()
        if fraction_ns is not None:
            start_ns += (fraction_ns - start_ns) % SECOND_NS
        end_ns = start_ns

        def bursts() -> Iterator[Burst]:
            nonlocal end_ns
            for time_ns, frame in chain(head, frames):
                due_ns = start_ns + time_ns - first_ns
                if due_ns - end_ns > _LONGEST_PAUSE_S * SECOND_NS:
                    raise InputError(f"it pauses for over {_LONGEST_PAUSE_S} s; split it there", result.record)
                end_ns = max(end_ns, due_ns)
                yield Burst(end_ns, [frame])
            yield Burst(end_ns + round(MARGIN_S * SECOND_NS), [])

        wire.send(bursts())
        return start_ns, end_ns

    return play


def _is_sampled_values(frame: bytes) -> bool:
    at = 16 if int.from_bytes(frame[12:14]) == VLAN else 12
    return int.from_bytes(frame[at : at + 2]) == SV and len(frame) <= MAX_FRAME
