"""How far a stream's waves are from smooth ones: their noise, and their steps.

A fault may make a step, as when it discharges a cable, but the other ends of the transformer bend at the same instant.
A step that they know nothing of is an instrument's or a test set's.
"""

import math

from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import Aligner, Stream
from ied.models.signal.signals import Signals
from ied.models.signal.stream_watch import QUANTUM_PU, SIGNAL_PU, Watch, Watches, is_recent, past_pu, samples_in

NOISE_PU = 0.0017
"""The least roughness of a measured wave: that of 0.0002 pu of noise. A test set's ideal one is smoother."""
NOISE_SAMPLES = 8
STEP_SPREAD = 2
"""The recorded samples over which resampling spreads nearly all of a step."""
STEP_PROMINENCE = 4
"""A step over the largest bend on either side of it. A corrupt sample gives 1, and a ringing wave no more."""
STEP_STRIDES = 8
"""How far back a step is compared with the wave before it."""
PEER_BEND = 0.5
"""The most that another stream may bend, over a step that it has no part in. An equal step gives 1."""
BEND_RISE = 3
"""A bend over the largest of the four before it, which noise and harmonics seldom give."""


@kernel
def roughness_pu(watch: Watch, stream: Stream, first: int, samples: int, stride: int, signals: Signals) -> float:
    """The most that a sinusoid and a decaying offset leave unexplained, going back from `first` samples ago.

    It is a fourth difference, of samples that lie `stride` apart, with two of its zeros moved to the power frequency.
    """
    turn = 2 * math.cos(2 * math.pi * signals.window.frequency_hz * stride / stream.rate)
    taps = (1.0, -turn - 2, 2 * turn + 2, -turn - 2, 1.0)
    worst_pu = 0.0
    for channel in range(stream.channel_count):
        for back in range(first, first + samples):
            rest_pu = 0.0
            for tap in range(len(taps)):
                rest_pu += taps[tap] * past_pu(watch, stream, channel, float(back + tap * stride))
            worst_pu = max(worst_pu, abs(rest_pu))
    return worst_pu


@kernel
def is_from_plant(watches: Watches, watch: Watch, stream: Stream, since_ticks: int, signals: Signals) -> bool:
    """Whether the stream had voltages or noise. Ideal currents alone are a test set's, which may do anything.

    Noise is in every quarter of a cycle, and the edges of an ideal saturated CT are not.
    """
    if is_recent(watch.voltage_tick, signals):
        return True
    stride = max(watches.recorded_ticks, 1)
    for quarter in range(4):
        first = samples_in(since_ticks + 1 + int(quarter * signals.window.cycle / 4), stream, signals)
        if roughness_pu(watch, stream, first, NOISE_SAMPLES, stride, signals) < NOISE_PU:
            return False
    return True


@inline_kernel
def stride_ticks(watches: Watches) -> int:
    """The time that a step takes."""
    return max(STEP_SPREAD * watches.recorded_ticks, 1)


@kernel
def _bend_pu(watch: Watch, stream: Stream, channel: int, back: int, stride: int, signals: Signals) -> float:
    """How far a past sample is from the sinusoid through those one and two strides before it."""
    turn = 2 * math.cos(2 * math.pi * signals.window.frequency_hz * stride / stream.rate)
    expected_pu = turn * past_pu(watch, stream, channel, float(back + stride))
    expected_pu -= past_pu(watch, stream, channel, float(back + 2 * stride))
    return past_pu(watch, stream, channel, float(back)) - expected_pu


@kernel
def step_pu(watch: Watch, stream: Stream, channel: int, stride: int, signals: Signals) -> float:
    """The size of a step between two and three strides ago, or zero. A step bends a wave one way and then back."""
    onto_pu = _bend_pu(watch, stream, channel, 2 * stride, stride, signals)
    if abs(onto_pu) < SIGNAL_PU:
        return 0.0
    back_pu = _bend_pu(watch, stream, channel, stride, stride, signals)
    size_pu = min(abs(onto_pu), abs(back_pu))
    for strides in (0, 3, 4):
        if STEP_PROMINENCE * abs(_bend_pu(watch, stream, channel, strides * stride, stride, signals)) > size_pu:
            return 0.0
    return size_pu if onto_pu * back_pu < 0 else 0.0


@kernel
def is_bent(watch: Watch, stream: Stream, channel: int, stride: int, most_pu: float, signals: Signals) -> bool:
    """Whether a channel has bent, since the instant that `step_pu` looks at, by over `most_pu` or more than it did."""
    usual_pu = 0.0
    for strides in range(3, STEP_STRIDES - 1):
        usual_pu = max(usual_pu, abs(_bend_pu(watch, stream, channel, strides * stride, stride, signals)))
    bend_pu = 0.0
    for back in range(2 * stride + 1):
        bend_pu = max(bend_pu, abs(_bend_pu(watch, stream, channel, back, stride, signals)))
    return bend_pu > min(most_pu, BEND_RISE * usual_pu + QUANTUM_PU)


@kernel
def steps_alone(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> bool:
    """Whether a phase current has stepped, and the other streams carry theirs smoothly past that instant."""
    ticks = stride_ticks(watches)
    watch = watches.streams[number]
    stream = aligner.streams[number]
    has_current_stepped = False
    largest_pu = 0.0
    for channel in range(stream.channel_count if watch.sound_ticks > STEP_STRIDES * ticks else 0):
        size_pu = step_pu(watch, stream, channel, samples_in(ticks, stream, signals), signals)
        has_current_stepped |= size_pu > 0 and stream.vital[channel]
        largest_pu = max(largest_pu, size_pu)
    if not has_current_stepped:
        return False
    is_live = False
    for other in range(watches.count):
        peer = watches.streams[other]
        peer_stream = aligner.streams[other]
        if other == number or peer.sound_ticks <= STEP_STRIDES * ticks:
            continue
        stride = samples_in(ticks, peer_stream, signals)
        for channel in range(peer_stream.channel_count):
            if is_bent(peer, peer_stream, channel, stride, PEER_BEND * largest_pu, signals):
                return False
        is_live |= is_recent(peer.current_tick, signals)
    return is_live
