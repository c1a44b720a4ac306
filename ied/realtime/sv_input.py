"""SV input: from a sampled-value frame to the aligner, and what LSVS says about each stream."""

import math

from ied.models.data.quality import DERIVED, INVALID
from ied.models.kernel import Octets, kernel
from ied.models.signal.alignment import GLOBAL_CLOCK, LOCAL_CLOCK, SILENCE_NS, Stream, accept
from ied.models.signal.stream_watch import SOUND
from ied.realtime.core import (
    BAD_QUALITY,
    FAILING,
    IN_USE,
    LOST,
    MISMATCH,
    MISSING,
    RECEIVED_REVISION,
    REJECTED,
    SIMULATED,
    UNSYNCHRONISED,
    Core,
    StreamInput,
)
from ied.realtime.reporting import show
from ied.services.libc import memcmp
from ied.services.sv.decoder import Asdu, decode, float32_at, int32_at, quality_at

_STANDARD_RATES = (4000, 4800, 12_800, 14_400, 15_360)
_PACE_NS = 40_000_000  # twice this is less than it takes to measure a frequency
_PACE_TOLERANCE = 0.025
_LATE_SAMPLES = 512
_LARGEST_VALUE = 1e9


@kernel
def take_samples(core: Core, frame: Octets) -> None:
    sv = core.sv
    ours = False
    if not decode(frame, sv):
        core.counters.malformed += 1
        return
    for index in range(sv.count):
        asdu = sv.asdus[index]
        for number in range(core.aligner.stream_count):
            given = core.inputs[number]
            addressed = given.appid == sv.appid and given.mac == sv.mac and given.id_size == asdu.id_size
            if addressed and memcmp(frame[asdu.id_at :].ctypes.data, given.sv_id.ctypes.data, asdu.id_size) == 0:
                ours = True
                _take(core, number, frame, asdu)
    core.counters.foreign += not ours


@kernel
def _take(core: Core, number: int, frame: Octets, asdu: Asdu) -> None:
    aligner = core.aligner
    given = core.inputs[number]
    stream = core.aligner.streams[number]
    simulated = core.sv.simulated
    if simulated != stream.simulated and not (simulated and core.accept_simulated):
        return
    given.received_revision = asdu.conf_rev
    fits = asdu.conf_rev == given.conf_rev and asdu.data_size == given.sample_size
    if fits and simulated != stream.simulated:
        stream.simulated = True
        stream.live = False
    if not fits or _has_wrong_rate(given, stream, asdu.count, core.now_ns):
        given.mismatch_ns = core.now_ns
        _reject(core, given)
        return

    for channel in range(stream.channel_count):
        at = asdu.data_at + given.offsets[channel]
        quality_offset = given.quality_offsets[channel]
        raw = float32_at(frame, at) if given.is_float[channel] else int32_at(frame, at)
        value = raw * given.scales[channel]
        quality = 0
        if quality_offset >= 0:
            quality = quality_at(frame, asdu.data_at + quality_offset) & (2 * DERIVED - 1)
        if not math.fabs(value) < _LARGEST_VALUE:
            value = 0.0
            quality = quality | INVALID
        aligner.values[channel] = value
        aligner.qualities[channel] = quality
    source = asdu.synch if asdu.synch or not given.trusted else LOCAL_CLOCK
    if source != 0 and source != GLOBAL_CLOCK:
        source |= asdu.grandmaster % 0xFFFFFFFB << 8
    core.watches.streams[number].has_unnamed_clock = source == LOCAL_CLOCK and not given.trusted
    stream.per_frame = core.sv.count
    if not accept(aligner, number, asdu.count, source, core.now_ns, core.utc_ns):
        _reject(core, given)


@kernel
def _reject(core: Core, given: StreamInput) -> None:
    """Count the frame once, however many samples it holds."""
    given.rejected += given.rejected_frame != core.counters.frames
    given.rejected_frame = core.counters.frames


@kernel
def _has_wrong_rate(given: StreamInput, stream: Stream, count: int, now_ns: int) -> bool:
    """Whether the stream's rate is not the configured one, which would read as a wrong frequency.

    The count's wrap proves it; until then, the pace has to do.
    """
    if now_ns - max(given.mismatch_ns, stream.heard_ns) > SILENCE_NS or given.run == 0:
        given.wrong_rate = given.rate_proven = False
        given.count = count
        given.pace_ns = now_ns
        given.run = 1
        given.pace_run = 1
        given.paced_rate = 0
    step = count - given.count
    if -_LATE_SAMPLES < step <= 0:
        return given.wrong_rate
    # A wrong wrap counts only after a whole second: a test set's shot may end on any count.
    wrap = given.count + 1
    if count == 0 and (wrap == stream.rate or (wrap in _STANDARD_RATES and given.run > wrap)):
        given.wrong_rate = wrap != stream.rate
        given.rate_proven = True
    given.count = count
    given.run += step if 0 < step < _LATE_SAMPLES else 1
    if not given.rate_proven and now_ns - given.pace_ns >= _PACE_NS:
        pace = (given.run - given.pace_run) * 1e9 / (now_ns - given.pace_ns)
        paced_rate = 0
        for rate in _STANDARD_RATES:
            # Twice our pace is more likely a sender catching up, unless its count has passed our rate.
            if abs(pace / rate - 1) < _PACE_TOLERANCE and (rate < 2 * stream.rate or count >= stream.rate):
                paced_rate = rate
        if paced_rate != 0 and paced_rate == given.paced_rate:  # twice, since a sender that catches up has any pace
            given.wrong_rate = abs(paced_rate / stream.rate - 1) > 2 * _PACE_TOLERANCE
        given.pace_ns = now_ns
        given.pace_run = given.run
        given.paced_rate = paced_rate
    return given.wrong_rate


@kernel
def supervise(core: Core) -> None:
    """Update each stream's status. Each alarm lasts as long as the block that it explains."""
    signals = core.signals
    recent = signals.tick - signals.window.length - 1
    for number in range(core.aligner.stream_count):
        given = core.inputs[number]
        stream = core.aligner.streams[number]
        if stream.simulated and not core.accept_simulated:
            stream.simulated = stream.live = False
        watch = core.watches.streams[number]
        missing = stream.missing_tick >= max(recent, 1)
        unsynchronised = stream.unsynchronised_tick >= max(recent, 1)
        mismatch = given.mismatch_ns != 0 and core.now_ns - given.mismatch_ns < SILENCE_NS
        for offset, value in (
            (IN_USE, int(not (missing or unsynchronised or stream.useless_tick >= max(recent, 1)))),
            (SIMULATED, int(stream.simulated)),
            (MISMATCH, int(mismatch and missing)),
            (RECEIVED_REVISION, given.received_revision),
            (BAD_QUALITY, int(stream.doubtful_tick >= max(recent, 1))),
            (UNSYNCHRONISED, int(unsynchronised)),
            (MISSING, int(missing)),
            (FAILING, watch.failure if watch.failure_tick >= recent else SOUND),
        ):
            entry = signals.table[given.status_slot + offset]
            if entry.value != value and (mismatch or not missing or offset != RECEIVED_REVISION):
                show(core, given.status_slot + offset, float(value), entry.quality)
        signals.table[given.status_slot + LOST].value = stream.lost
        signals.table[given.status_slot + REJECTED].value = given.rejected
