"""Puts the samples of several streams on one time line, by sample count alone.

Each stream fills a ring, indexed by its own samples since the time line began. The time line advances at the lowest
rate among them, and waits for every stream that is within its allowance of the leading one. A stream that cannot
share the others' count is given a place of its own, with another `clock`, so that only the functions that span
streams stop.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.data.quality import DOUBTFUL, INCONSISTENT, INVALID
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import Signals

MAX_STREAMS = 16
MAX_STREAM_CHANNELS = 32
RING = 2048
SILENCE_NS = 100_000_000
"""A stream that sends nothing for this long is dead."""
LOCAL_CLOCK = 1
"""The value of smpSynch for a clock that it does not name. A 9-2LE unit sends it for any clock, a global one too."""
GLOBAL_CLOCK = 2
"""The value of smpSynch for a global clock."""
_LATE_NS = 200_000_000  # how long a late stream has to catch up, before it gets a place of its own
_PROBATION_NS = 300_000_000  # how long it then has to stay in step: a count a whole second late only passes by
_SECOND_NS = 1_000_000_000
_COUNTER_WRAP = 65_536
_NEVER = -(1 << 60)
_BRIDGED = 0x8000  # beside the quality, in the ring only


class Stream:
    rate: int
    per_frame: int
    wait_s: float
    channel_count: int
    first_channel: int
    vital: Annotated[list[bool], Shape(MAX_STREAM_CHANNELS)]
    """The channels without which the stream is of no use."""

    live: bool
    simulated: bool
    apart: bool
    """Whether the stream is combined with no other, because it was late, or may be by whole seconds."""
    free_running: bool
    """Whether the stream's count goes past the rate, and so tells no time."""
    started_ns: int
    heard_ns: int
    on_time_ns: int
    out_of_step_ns: int
    count: int
    source: int
    """A number for the clock that the stream follows; zero for none."""
    newest: int
    ready: int
    """The last tick that the ring can supply."""
    shift: int
    """The offset from sample count to time line, in grains."""
    stray_count: int
    strays: int
    conflict_until_ns: int

    lost: int
    missing_tick: int
    """When a sample was last missing; likewise for the next three."""
    useless_tick: int
    doubtful_tick: int
    unsynchronised_tick: int

    indices: Annotated[list[int], Shape(RING)]
    clocks: Annotated[list[int], Shape(RING)]
    values: Annotated[NDArray[np.float64], Shape((RING, MAX_STREAM_CHANNELS))]
    qualities: Annotated[NDArray[np.uint16], Shape((RING, MAX_STREAM_CHANNELS))]


class Aligner:
    rate: int
    grain: int
    """Instants a second that all the rates share."""
    stream_count: int
    next: int
    epoch_ns: int
    """UTC at the start of the time line."""
    values: Annotated[list[float], Shape(MAX_STREAM_CHANNELS)]
    """The sample that `accept` is to take."""
    qualities: Annotated[list[int], Shape(MAX_STREAM_CHANNELS)]
    streams: Annotated[list[Stream], Shape(MAX_STREAMS)]


@inline_kernel
def elapsed_ns(samples: int, rate: int) -> int:
    return samples // rate * _SECOND_NS + samples % rate * _SECOND_NS // rate


@inline_kernel
def _leader(aligner: Aligner, other_than: int) -> int:
    """The live stream that is furthest ahead, or -1. One that is apart leads only for want of another."""
    leader = -1
    for number in range(aligner.stream_count):
        stream = aligner.streams[number]
        best = aligner.streams[leader]
        is_ahead = stream.ready > best.ready if stream.apart == best.apart else best.apart
        if stream.live and number != other_than and (leader < 0 or is_ahead):
            leader = number
    return leader


@inline_kernel
def any_live(aligner: Aligner) -> bool:
    return _leader(aligner, aligner.stream_count) >= 0


@inline_kernel
def _nearest(aligner: Aligner, stream: Stream, count: int, shift: int, tick: int) -> int:
    """The index nearest to a tick at which a sample with this count and shift can lie."""
    near = tick * stream.rate // aligner.rate
    index = count + shift * (stream.rate // aligner.grain)
    return near + (index - near + stream.rate // 2) % stream.rate - stream.rate // 2


@inline_kernel
def _own_place(aligner: Aligner, stream: Stream, count: int) -> int:
    """Shift the stream so that this sample falls just after the present, leaving a gap that marks the break."""
    near = aligner.next * stream.rate // aligner.rate + 2
    size = stream.rate // aligner.grain
    stream.shift = -((count - near) // size) % aligner.grain
    return _nearest(aligner, stream, count, stream.shift, aligner.next)


@inline_kernel
def _place(aligner: Aligner, number: int, count: int, resumes: bool, now_ns: int) -> int:
    """Where a stream goes when it starts, when its count has jumped, or when it `resumes` its count after a silence."""
    stream = aligner.streams[number]
    leader = _leader(aligner, number)
    lead = aligner.streams[leader]
    if leader >= 0 and resumes and now_ns - stream.heard_ns > _SECOND_NS // 2 and lead.started_ns < stream.heard_ns:
        stream.apart = True
        stream.out_of_step_ns = now_ns
    if leader >= 0 and stream.source != 0 and not stream.apart and lead.ready >= aligner.next - 1:
        stream.shift = lead.shift
        index = _nearest(aligner, stream, count, stream.shift, aligner.next)
        too_far = index - aligner.next * stream.rate // aligner.rate > RING // 2
        return index - stream.rate if too_far else index
    index = _nearest(aligner, stream, count, stream.shift, aligner.next)
    if stream.live and stream.newest < index < stream.newest + RING // 4:
        return index
    return _own_place(aligner, stream, count)


@inline_kernel
def _rejoin(aligner: Aligner, number: int, count: int, index: int, now_ns: int) -> int:
    """Bring a stream back into step with the leader when it can be, and set apart one that stays late."""
    stream = aligner.streams[number]
    leader = _leader(aligner, number)
    lead = aligner.streams[leader]
    if leader < 0 or lead.apart:
        stream.apart = False
        stream.on_time_ns = now_ns
        behind = index * aligner.rate // stream.rate < aligner.next - RING // 4
        return _own_place(aligner, stream, count) if behind else index
    allowance = stream.wait_s * stream.rate + stream.per_frame
    front = lead.ready * stream.rate // aligner.rate
    if stream.apart or stream.shift != lead.shift:
        joined = _nearest(aligner, stream, count, lead.shift, lead.ready)
        if stream.source == 0 or lead.source == 0 or abs(joined - front) > allowance:
            stream.out_of_step_ns = now_ns
        elif not stream.apart or now_ns - stream.out_of_step_ns > _PROBATION_NS:
            stream.shift = lead.shift
            stream.apart = False
            stream.on_time_ns = now_ns
            return joined
    if front - index <= allowance:
        stream.on_time_ns = now_ns
    if now_ns - stream.on_time_ns > _LATE_NS or (stream.apart and index - front > 2 * allowance):
        stream.apart = True
        stream.out_of_step_ns = now_ns
        return _own_place(aligner, stream, count)
    return index


@inline_kernel
def _repeats(aligner: Aligner, stream: Stream, index: int, now_ns: int) -> bool:
    """Whether this is a sample that has come before, as a redundant network delivers it. A different one is a rival."""
    slot = index & (RING - 1)
    if stream.indices[slot] != index:
        return False
    for channel in range(stream.channel_count):
        if stream.values[slot, channel] != aligner.values[channel]:
            overtaken = stream.qualities[slot, channel] & _BRIDGED != 0
            if not overtaken:
                stream.conflict_until_ns = now_ns + SILENCE_NS
            return bool(overtaken)
    return True


@inline_kernel
def own_clock(number: int) -> int:
    """The clock of a stream that is combined with no other."""
    return -1 - number


@inline_kernel
def _clock(aligner: Aligner, number: int) -> int:
    """A number that streams share if they may be combined. A simulated one never shares it with a real one."""
    stream = aligner.streams[number]
    if stream.source == 0 or stream.apart:
        return own_clock(number)
    source = GLOBAL_CLOCK if stream.source == LOCAL_CLOCK else stream.source
    return (2 * source + stream.simulated) * aligner.grain + stream.shift


@inline_kernel
def _store(aligner: Aligner, number: int, index: int, bridged: int, now_ns: int) -> None:
    """Store the sample, after drawing a straight line across the ones lost just before it."""
    stream = aligner.streams[number]
    clock = _clock(aligner, number)
    rival = INCONSISTENT if now_ns < stream.conflict_until_ns else 0
    before = stream.newest & (RING - 1)
    for back in range(bridged + 1):
        slot = (index - back) & (RING - 1)
        share = back / (bridged + 1)
        stream.indices[slot] = index - back
        stream.clocks[slot] = clock
        for channel in range(stream.channel_count):
            value = aligner.values[channel]
            quality = aligner.qualities[channel] | rival
            if back:
                value += share * (stream.values[before, channel] - value)
                quality |= stream.qualities[before, channel] | _BRIDGED
            stream.values[slot, channel] = value
            stream.qualities[slot, channel] = quality
    stream.newest = index
    if stream.rate == aligner.rate:
        stream.ready = index
    else:
        stream.ready = (index - 2) * aligner.rate // stream.rate


@inline_kernel
def _name_time(aligner: Aligner, stream: Stream, index: int, moved: bool, utc_ns: int) -> None:
    """Give the time line its UTC.

    The count gives the fraction of a second. The host's clock names the second, or all of it without a clock.
    """
    sample_ns = utc_ns
    if stream.source != 0:
        fraction_ns = elapsed_ns(stream.count, stream.rate)
        sample_ns = (utc_ns - fraction_ns + _SECOND_NS // 2) // _SECOND_NS * _SECOND_NS + fraction_ns
    epoch_ns = sample_ns - elapsed_ns(index, stream.rate)
    drift_ns = abs(utc_ns - aligner.epoch_ns - elapsed_ns(index, stream.rate))
    if moved or drift_ns > 0.75 * _SECOND_NS or (stream.source != 0 and (epoch_ns - aligner.epoch_ns) % _SECOND_NS > 1):
        aligner.epoch_ns = epoch_ns


@inline_kernel
def accept(aligner: Aligner, number: int, count: int, source: int, now_ns: int, utc_ns: int) -> bool:
    """Take the sample in `aligner.values`. False means that it was dropped as a stray."""
    stream = aligner.streams[number]
    wrap = stream.rate if max(count, stream.count) < stream.rate else _COUNTER_WRAP
    step = (count - stream.count + wrap // 2) % wrap - wrap // 2
    resumes = 1 <= step <= min(stream.per_frame, stream.rate // 1000) + 1
    follows = stream.live and resumes
    if stream.live and not follows:
        if step <= 0 and _repeats(aligner, stream, stream.newest + step, now_ns):
            return True
        # A jump counts once a second frame has confirmed it: one stray frame must not move the time line.
        # A short way back it takes more, since late frames come in bursts.
        stream.strays = stream.strays + 1 if count == stream.stray_count else 1
        stream.stray_count = (count + 1) % wrap
        is_old = -RING // 4 < step <= 0
        most_strays = stream.wait_s * stream.rate if is_old else stream.per_frame
        if stream.strays <= most_strays:
            return False

    stream.free_running = count >= stream.rate or (stream.free_running and follows)
    stream.source = 0 if stream.free_running else source
    expected = stream.newest + step
    if follows:
        index = _rejoin(aligner, number, count, expected, now_ns)
    else:
        index = _place(aligner, number, count, resumes, now_ns)
    moved = not stream.live or index != expected or step <= 0
    if moved:
        stream.on_time_ns = now_ns
        for slot in range(RING):
            stream.indices[slot] = _NEVER
    else:
        stream.lost += step - (1 if follows else stream.strays)
    if not stream.live:
        stream.started_ns = now_ns
    _store(aligner, number, index, step - 1 if follows and not moved else 0, now_ns)
    stream.live = True
    stream.heard_ns = now_ns
    stream.count = count
    stream.strays = 0
    if (moved or count == 0) and _keeps_time(aligner, number):
        _name_time(aligner, stream, index, moved, utc_ns)
    return True


@inline_kernel
def _keeps_time(aligner: Aligner, number: int) -> bool:
    """Whether this stream sets the time: the first that is on time does, and one with a clock before any without."""
    best = -1
    for other in range(aligner.stream_count):
        stream = aligner.streams[other]
        on_time = stream.live and not stream.apart and stream.ready >= aligner.next - RING // 4
        if on_time and (best < 0 or (stream.source != 0 and aligner.streams[best].source == 0)):
            best = other
    return best == number


@inline_kernel
def expire(aligner: Aligner, now_ns: int) -> None:
    for number in range(aligner.stream_count):
        if now_ns - aligner.streams[number].heard_ns > SILENCE_NS:
            aligner.streams[number].live = False


@inline_kernel
def is_due(aligner: Aligner) -> bool:
    """Whether the next tick has all the samples that are worth waiting for."""
    leader = _leader(aligner, aligner.stream_count)
    if leader < 0 or aligner.streams[leader].ready < aligner.next:
        return False
    for number in range(aligner.stream_count):
        stream = aligner.streams[number]
        lag = aligner.streams[leader].ready - stream.ready
        if stream.live and stream.ready < aligner.next and lag <= stream.wait_s * aligner.rate + stream.per_frame:
            return False
    return True


@inline_kernel
def _fetch(aligner: Aligner, stream: Stream, signals: Signals) -> bool:
    """Copy a stream's sample at the next tick. A faster stream is interpolated, which adds no delay."""
    index = aligner.next
    remainder = 0
    if stream.rate != aligner.rate:
        index, remainder = divmod(aligner.next * stream.rate, aligner.rate)
    x = remainder / aligner.rate
    weights = (-x * (x - 1) * (x - 2) / 6, (x * x - 1) * (x - 2) / 2, -x * (x + 1) * (x - 2) / 2, x * (x * x - 1) / 6)
    first, last = (0, 4) if remainder else (1, 2)
    for tap in range(first, last):
        slot = (index + tap - 1) & (RING - 1)
        if not stream.live or stream.indices[slot] != index + tap - 1:
            return False
        for channel in range(stream.channel_count):
            sample = signals.channels[stream.first_channel + channel]
            if tap == first:
                sample.value = 0.0
                sample.quality = 0
                sample.clock = stream.clocks[index & (RING - 1)]
            sample.value += weights[tap] * stream.values[slot, channel]
            sample.quality |= stream.qualities[slot, channel] & ~_BRIDGED
    return True


@inline_kernel
def deliver(aligner: Aligner, signals: Signals) -> None:
    """Fill the channels for the next tick, and note what is wrong with each stream."""
    tick = signals.tick + 1
    for number in range(aligner.stream_count):
        stream = aligner.streams[number]
        present = _fetch(aligner, stream, signals)
        if not present:
            stream.missing_tick = tick
        for channel in range(stream.channel_count):
            sample = signals.channels[stream.first_channel + channel]
            if not present:
                sample.quality = INVALID
            elif sample.quality & DOUBTFUL:
                stream.doubtful_tick = tick
                if stream.vital[channel]:
                    stream.useless_tick = tick
    for number in range(aligner.stream_count):
        stream = aligner.streams[number]
        clock = signals.channels[stream.first_channel].clock
        for other in range(aligner.stream_count if stream.missing_tick != tick else 0):
            peer = aligner.streams[other]
            peer_clock = signals.channels[peer.first_channel].clock
            if other != number and (clock < 0 or (peer.missing_tick != tick and 0 < peer_clock != clock)):
                stream.unsynchronised_tick = tick
    signals.time_ns = aligner.epoch_ns + elapsed_ns(aligner.next, aligner.rate)
    aligner.next += 1
