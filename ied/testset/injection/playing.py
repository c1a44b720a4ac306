"""Playing a record or a capture to a live IED, and timing its answer."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ied.models.data.attributes import Value
from ied.models.errors import InputError
from ied.playback import map_record
from ied.relay.loading import Source, in_file, load_relay, open_document
from ied.relay.near_misses import near_misses
from ied.relay.relay import Relay
from ied.server.wire import DEFAULT_INTERFACE
from ied.services import comtrade, sv
from ied.services.capture import is_capture, read_capture
from ied.services.ethernet import MAX_FRAME, SV, VLAN
from ied.services.link import open_link
from ied.testset.injection.feeds import Feeds
from ied.testset.injection.listener import Change, GooseListener, is_our_clock
from ied.testset.injection.sender import SECOND_NS, Burst, Pacer, StreamSender

MARGIN_S = 0.25
"""Of invalid samples before and after a record: the IED locks on to the streams, and its last answers arrive."""
_FRAMES_TO_EXAMINE = 2000
_LONGEST_PAUSE_S = 60
_LATE_S = 0.02

Play = Callable[[Pacer, bytes], tuple[int, int]]
"""Sends with this source address, and returns the UTC times of the first and last samples."""


class GooseEvent(NamedTuple):
    time_s: float
    """By the GOOSE's time stamp, from the record's first sample."""
    ref: str
    value: Value
    arrival_s: float
    """By the host's clock, from the same instant."""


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
    with open_link(interface) as link, GooseListener(relay.model, interface) as listener, in_file(document):
        listener.learn_state()
        pacer = Pacer(link, listener.wait)
        start_ns, end_ns = play(pacer, link.mac)
        for change in listener.changes():
            _note(result, change, start_ns)
    result.heard, result.late_s = bool(listener.heard), round(pacer.late_s, 6)
    result.duration_s = round((end_ns - start_ns) / SECOND_NS, 6)
    if not listener.blocks:
        result.notes.append(f"{relay.model.name} publishes no GOOSE, so its answer cannot be seen")
    elif not result.heard:
        result.notes.append(f"no GOOSE of {relay.model.name} was heard on {interface}: is it running there?")
    for block in listener.blocks.values():
        if block in listener.mismatched:
            result.notes.append(f"{block.reference} was ignored: its confRev or data set differs from the file's")
        elif result.heard and block not in listener.heard:
            result.notes.append(f"{block.reference} was not heard")
    if pacer.late_s > _LATE_S:
        result.notes.append(f"the host is busy: samples left up to {pacer.late_s * 1e3:.0f} ms late")
    return result


def _note(result: Injected, change: Change, start_ns: int) -> None:
    if change.arrival_ns < start_ns:
        return
    arrival_s, time_s = (change.arrival_ns - start_ns) / SECOND_NS, (change.stamp_ns - start_ns) / SECOND_NS
    if not is_our_clock(arrival_s - time_s):
        time_s = arrival_s
    event = GooseEvent(round(max(time_s, 0.0), 6), change.leaf.reference, change.value, round(arrival_s, 6))
    (result.qualities if change.leaf.btype == "Quality" else result.events).append(event)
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

    def play(pacer: Pacer, mac: bytes) -> tuple[int, int]:
        sender = StreamSender(pacer, values, relay.nominal_hz, mac)
        sender.send_invalid(MARGIN_S)
        start_ns = sender.next_ns
        sender.send(values)
        sender.send_invalid(MARGIN_S)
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
    first_ns, fraction_ns = head[0][0], None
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

    def play(pacer: Pacer, _mac: bytes) -> tuple[int, int]:
        # Start when the host's clock agrees with smpCnt, from which the IED takes its time stamps.
        start_ns = time.time_ns()
        start_ns = end_ns = start_ns + (0 if fraction_ns is None else (fraction_ns - start_ns) % SECOND_NS)

        def bursts() -> Iterator[Burst]:
            nonlocal end_ns
            for time_ns, frame in chain(head, frames):
                due_ns = start_ns + time_ns - first_ns
                if due_ns - end_ns > _LONGEST_PAUSE_S * SECOND_NS:
                    raise InputError(f"it pauses for over {_LONGEST_PAUSE_S} s; split it there", result.record)
                end_ns = max(end_ns, due_ns)
                yield end_ns, [frame]
            yield end_ns + round(MARGIN_S * SECOND_NS), []

        pacer.send(bursts())
        return start_ns, end_ns

    return play


def _is_sampled_values(frame: bytes) -> bool:
    at = 16 if int.from_bytes(frame[12:14]) == VLAN else 12
    return int.from_bytes(frame[at : at + 2]) == SV and len(frame) <= MAX_FRAME
