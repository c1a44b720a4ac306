"""Finds, sample by sample, a stream that claims good quality and is not measuring.

A fault changes what several streams show, and never stops a wave. A failure changes one stream and nothing else:

- A frozen stream repeats a sample: see `freezing`.
- A restarted unit sends zeros. So does a test set, but it starts all its streams together.
- A stream that slips goes on with its old waves from another instant. Its samples are doubted once, which blocks for a
  cycle, and then `skew` compares its phasors with those of the other streams.
"""

import math

from ied.models.data.quality import DOUBTFUL, FAILURE, INVALID
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import GLOBAL_CLOCK, RING, Aligner, Stream, own_clock
from ied.models.signal.freezing import is_frozen
from ied.models.signal.signals import MAX_ZONES, Signals
from ied.models.signal.stream_watch import (
    FROZEN,
    QUANTUM_PU,
    RESTLESS,
    SIGNAL_PU,
    SLIPPED,
    ZEROS,
    Watch,
    Watches,
    changes_alone,
    follow_ratings,
    has_signal,
    is_recent,
    past_pu,
)

CONFIRM_S = 0.0005
"""How long a failure is watched before it is believed. The quickest trip, the unrestrained one, takes 0.75 ms."""
NOISE_PU = 0.0017
"""The least roughness of a measured wave: that of 0.0002 pu of noise. A test set's ideal one is smoother."""
NOISE_SAMPLES = 8
LEAST_SIZE_PU = 0.15
"""What is added to a sample's size, so that the noise of an idle stream is no unrest."""
SPILL_PU = 0.1
"""The sudden differential current that shows a loss to be one-sided. It is half of the usual pick-up."""
CUT_OFF_PU = 0.5
"""The current that no breaker chops, and no saturating CT loses, from one sample to the next."""
SMOOTH_SHARE = 0.2
"""The roughness of a wave, over the step in another stream, that shows no part in it. An equal step gives 3."""
MAX_MISFIT = 0.08
"""How closely, over its size, a slipped wave repeats an earlier one. It has room for noise and the search's steps."""
MAX_UNEXPLAINED = 0.4
"""The most of a change that a slip may leave unexplained. One that is in a single phase leaves 0.58."""
LEAP_SHARE = 0.5
"""The share of its unrest that a slip brings in one step, at least. A fault's current grows from sample to sample."""
STEP_SPREAD = 2
"""The recorded samples over which resampling spreads nearly all of a step. A slip is looked for until they are past."""
SEARCH_STEPS = 120
"""The instants of a cycle that are tried: every 3°."""
REVERSAL_STEPS = 4
"""How near to half a cycle a slip looks like reversed currents: 12°."""
ROUNDNESS = 0.4
"""The least ratio between a three-phase wave's sums of squares at two instants."""
ROUND_SHARE = 0.85
"""The part of a cycle that must be so round. One phase alone is for 0.74 at most, and passes every value twice."""
BLIP_S = 0.001
"""How long a corrupt sample or the loss of a VT leaves a stream restless, with its echo a cycle later."""
RETUNED = 0.01
"""The step in the measured frequency, over it, that accounts for the unrest before it."""
PEER_UNREST = 0.25
"""The unrest that other streams may show beside a slip: that of 1.5 % of noise on an idle winding."""


@kernel
def _is_lost(watch: Watch, stream: Stream, channel: int, lag: float) -> bool:
    """Whether a voltage reads nothing now, or did `lag` samples ago: a lost VT, or the residual that it leaves.

    A live one passes through zero in less than the confirmation time.
    """
    for back in (0.0, lag):
        later_pu = past_pu(watch, stream, channel, back)
        earlier_pu = past_pu(watch, stream, channel, back + CONFIRM_S * stream.rate)
        if max(abs(later_pu), abs(earlier_pu)) <= SIGNAL_PU:
            return True
    return False


@inline_kernel
def _follow_settling(watch: Watch, cycle: float, signals: Signals) -> None:
    """Note, as unrest begins, whether the stream had settled: it has had no more than a blip since a steady cycle."""
    is_steady = watch.restless_ticks == 0 and watch.steady_ticks > signals.window.length
    if abs(cycle - watch.cycle) > RETUNED * cycle or is_steady:
        watch.unsettled_ticks = 0
    watch.cycle = cycle
    if watch.restless_ticks == 1:
        watch.was_settled = watch.unsettled_ticks * signals.dt_s <= BLIP_S
    if watch.restless_ticks:
        watch.unsettled_ticks += 1


@inline_kernel
def _take_sample(watch: Watch, stream: Stream, index: int, cycle: float, signals: Signals) -> None:
    """Note whether the sample is zero, a repeat of the last, or unlike the one a cycle ago."""
    tick = signals.tick + 1
    row = index & (RING - 1)
    last_row = watch.index & (RING - 1)
    watch.index = index
    is_still = watch.unbroken_ticks > 1
    is_zero = True
    size = LEAST_SIZE_PU**2
    change = 0.0
    for channel in range(stream.channel_count):
        if stream.qualities[row, channel] & DOUBTFUL:
            continue
        value = stream.values[row, channel]
        is_still &= value == stream.values[last_row, channel]
        is_zero &= value == 0
        value_pu = value * watch.gains[channel]
        earlier_pu = past_pu(watch, stream, channel, cycle)
        may_be_lost = watch.is_voltage[channel] and min(abs(value_pu), abs(earlier_pu)) <= SIGNAL_PU
        if not (may_be_lost and _is_lost(watch, stream, channel, cycle)):
            size += value_pu**2
            change += (value_pu - earlier_pu) ** 2
        if abs(value_pu) > SIGNAL_PU and watch.is_voltage[channel]:
            watch.voltage_tick = tick
        elif abs(value_pu) > SIGNAL_PU:
            watch.current_tick = tick
    watch.still_ticks = watch.still_ticks + 1 if is_still else 0
    watch.zero_ticks = watch.zero_ticks + 1 if is_zero else 0
    watch.unrest = math.sqrt(change / size)
    if watch.unrest > RESTLESS:
        if watch.restless_ticks == 0 and watch.steady_ticks > signals.window.length:
            watch.onset_tick = tick
        watch.restless_ticks += 1
    else:
        watch.steady_ticks = 1 if watch.restless_ticks else watch.steady_ticks + 1
        watch.steady_unrest = watch.unrest
        watch.restless_ticks = 0
    _follow_settling(watch, cycle, signals)


@kernel
def _roughness_pu(watch: Watch, stream: Stream, first: int, samples: int, stride: int, signals: Signals) -> float:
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


@inline_kernel
def _samples_in(ticks: int, stream: Stream, signals: Signals) -> int:
    return math.ceil(ticks * stream.rate * signals.dt_s)


@kernel
def _is_from_plant(watches: Watches, watch: Watch, stream: Stream, since_ticks: int, signals: Signals) -> bool:
    """Whether the stream had voltages or noise. Ideal currents alone are a test set's, which may do anything.

    Noise is in every quarter of a cycle, and the edges of an ideal saturated CT are not.
    """
    if is_recent(watch.voltage_tick, signals):
        return True
    stride = max(watches.recorded_ticks, 1)
    for quarter in range(4):
        first = _samples_in(since_ticks + 1 + int(quarter * signals.window.cycle / 4), stream, signals)
        if _roughness_pu(watch, stream, first, NOISE_SAMPLES, stride, signals) < NOISE_PU:
            return False
    return True


@kernel
def _is_cut_off(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> bool:
    """Whether a current has vanished at once, in the midst of a disturbance that the other streams go on showing."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    ticks = watch.zero_ticks + 1
    last = float(_samples_in(watch.zero_ticks, stream, signals))
    step_pu = 0.0
    for channel in range(stream.channel_count):
        if not watch.is_voltage[channel]:
            step_pu = max(step_pu, abs(past_pu(watch, stream, channel, last)))
    if step_pu < CUT_OFF_PU:
        return False
    is_disturbed = False
    for other in range(watches.count):
        peer = watches.streams[other]
        peer_stream = aligner.streams[other]
        if other == number or peer.sound_ticks <= signals.window.length:
            continue
        samples = _samples_in(ticks, peer_stream, signals)
        if _roughness_pu(peer, peer_stream, 0, samples, 1, signals) > SMOOTH_SHARE * step_pu:
            return False
        is_disturbed |= peer.onset_tick < signals.tick - ticks and is_recent(peer.current_tick, signals)
    return is_disturbed


@kernel
def _is_spilling(signals: Signals) -> bool:
    """Whether a zone's differential current has just changed. It does not when a breaker opens."""
    for index in range(MAX_ZONES):
        zone = signals.zones[index]
        for system in range(3):
            if not zone.quality & DOUBTFUL and abs(zone.differential_change[system]) > SPILL_PU:
                return True
    return False


@kernel
def _has_false_zeros(watches: Watches, aligner: Aligner, number: int, confirm_ticks: int, signals: Signals) -> bool:
    """Whether a stream's zeros are those of a restart. They are true once the other streams are dead too."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    if watch.zero_ticks == confirm_ticks + 1 and watch.sound_ticks > signals.window.length:
        watch.has_dropped_out = (
            is_recent(watch.current_tick, signals)
            and _is_spilling(signals)
            and (changes_alone(watches, number, RESTLESS, signals) or _is_cut_off(watches, aligner, number, signals))
            and _is_from_plant(watches, watch, stream, watch.zero_ticks, signals)
        )
    if not (watch.may_be_restarting or watch.has_dropped_out):
        return False
    has_peer = False
    came_back_alone = False
    is_live = False
    is_dead = False
    for other in range(watches.count):
        peer = watches.streams[other]
        if other != number and peer.unbroken_ticks:
            has_peer = True
            came_back_alone |= abs(peer.unbroken_ticks - watch.unbroken_ticks) > stream.wait_s * aligner.rate
            is_live |= is_recent(peer.current_tick, signals)
            is_live |= watch.was_believed and not watch.has_dropped_out and is_recent(peer.voltage_tick, signals)
            is_dead |= peer.sound_ticks > signals.window.length
    if not is_live and (is_dead or not watch.was_believed):
        watch.may_be_restarting = False
        watch.has_dropped_out = False
    if has_peer and not came_back_alone:
        watch.may_be_restarting = False
    return watch.has_dropped_out or (watch.may_be_restarting and came_back_alone)


@inline_kernel
def _choose_channels(watch: Watch, stream: Stream, oldest_lag: float) -> None:
    for channel in range(stream.channel_count):
        is_lost = watch.is_voltage[channel] and _is_lost(watch, stream, channel, oldest_lag)
        is_good = not stream.qualities[watch.index & (RING - 1), channel] & DOUBTFUL
        watch.is_compared[channel] = is_good and not is_lost


@kernel
def _squares(watch: Watch, stream: Stream, lag: float) -> float:
    squares = 0.0
    for channel in range(stream.channel_count):
        if watch.is_compared[channel]:
            squares += past_pu(watch, stream, channel, lag) ** 2
    return squares


@kernel
def _misfit(watch: Watch, stream: Stream, samples: int, lag: float) -> float:
    """How far the newest samples are from those `lag` earlier, over their size: the worse of currents and voltages."""
    worst = 0.0
    for of_voltage in range(2):
        size = (QUANTUM_PU / MAX_MISFIT) ** 2 * samples
        error = 0.0
        for channel in range(stream.channel_count):
            for back in range(samples if watch.is_compared[channel] and watch.is_voltage[channel] == of_voltage else 0):
                value_pu = past_pu(watch, stream, channel, float(back))
                size += value_pu**2
                error += (value_pu - past_pu(watch, stream, channel, back + lag)) ** 2
        worst = max(worst, error / size)
    return math.sqrt(worst)


@kernel
def _has_jumped_in_time(watches: Watches, watch: Watch, stream: Stream, ticks: int, signals: Signals) -> bool:
    """Whether the samples of the last ticks continue the last cycle's three-phase waves from another instant."""
    per_tick = stream.rate * signals.dt_s
    cycle = signals.window.cycle * per_tick
    samples = int(ticks * per_tick) + 1
    _choose_channels(watch, stream, 1.5 * cycle)
    present = _squares(watch, stream, 0.0)
    best = math.inf
    best_step = 0
    round_steps = 0
    for step in range(SEARCH_STEPS):
        lag = cycle * (0.5 + step / SEARCH_STEPS)
        misfit = _misfit(watch, stream, samples, lag)
        if misfit < best:
            best = misfit
            best_step = step
        round_steps += ROUNDNESS * present < _squares(watch, stream, lag) < present / ROUNDNESS
    if best > min(MAX_MISFIT, MAX_UNEXPLAINED * _misfit(watch, stream, samples, cycle)):
        return False
    is_reversal = min(best_step, SEARCH_STEPS - best_step) <= REVERSAL_STEPS
    if is_reversal and not _is_from_plant(watches, watch, stream, watch.restless_ticks, signals):
        return False
    return round_steps > ROUND_SHARE * SEARCH_STEPS


@inline_kernel
def _note_break(watch: Watch) -> None:
    watch.sound_ticks = 0
    watch.was_in_step = False
    watch.may_be_restarting = watch.had_signal or not watch.was_believed


@inline_kernel
def _note_return(watches: Watches, aligner: Aligner, number: int) -> None:
    """Doubt the clock of a stream that comes back while another has been there all along."""
    for other in range(watches.count):
        if watches.streams[other].sound_ticks > aligner.streams[number].wait_s * aligner.rate + 1:
            watches.streams[number].may_have_slipped = True


@inline_kernel
def _doubt(watches: Watches, aligner: Aligner, number: int, failure: int, signals: Signals) -> None:
    watch = watches.streams[number]
    stream = aligner.streams[number]
    watch.failure = failure
    watch.failure_tick = stream.useless_tick = stream.doubtful_tick = signals.tick + 1
    for channel in range(stream.channel_count):
        signals.channels[stream.first_channel + channel].quality |= INVALID | FAILURE
    _note_break(watch)


@kernel
def _set_apart(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> None:
    """Give a stream a clock of its own. A local clock and a global one are then two clocks, and both are alarmed."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    tick = signals.tick + 1
    if watch.failure_tick != tick:
        watch.failure = SLIPPED
    watch.failure_tick = tick
    for channel in range(stream.channel_count):
        signals.channels[stream.first_channel + channel].clock = own_clock(number)
    for other in range(watches.count):
        if other == number or (watch.has_unnamed_clock and aligner.streams[other].source == GLOBAL_CLOCK):
            aligner.streams[other].unsynchronised_tick = tick


@inline_kernel
def _judge(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> None:
    watch = watches.streams[number]
    stream = aligner.streams[number]
    confirm_ticks = max(int(CONFIRM_S * aligner.rate), 1)
    slip_ticks = max(confirm_ticks, watches.recorded_ticks)  # between two recorded samples there is no evidence
    spread_ticks = STEP_SPREAD * watches.recorded_ticks
    if watch.restless_ticks <= spread_ticks + 1:
        watch.leap = watch.unrest - watch.steady_unrest
    if watch.sound_ticks == 1:
        _note_return(watches, aligner, number)
    if watch.is_frozen and watch.zero_ticks == 1:  # a unit that hung may restart with no gap
        watch.has_dropped_out = True
    watch.is_frozen = is_frozen(watches, aligner, number, confirm_ticks, signals)
    has_zeros = watch.zero_ticks > 0 and not stream.simulated
    if not has_zeros:
        watch.may_be_restarting = False
        watch.has_dropped_out = False
    if watch.is_frozen:
        _doubt(watches, aligner, number, FROZEN, signals)
    elif has_zeros and _has_false_zeros(watches, aligner, number, confirm_ticks, signals):
        _doubt(watches, aligner, number, ZEROS, signals)
    elif (
        0 <= watch.restless_ticks - (slip_ticks + 1) <= max(spread_ticks, confirm_ticks)  # a sample may be corrupt
        and watch.sound_ticks > 2 * signals.window.length
        and watch.was_settled
        and watch.leap > LEAP_SHARE * watch.unrest
        and changes_alone(watches, number, PEER_UNREST, signals)
        and _has_jumped_in_time(watches, watch, stream, slip_ticks, signals)
    ):
        watch.has_jumped = True
        _doubt(watches, aligner, number, SLIPPED, signals)
    elif not watch.may_be_restarting:
        watch.was_believed = True
        watch.had_signal = has_signal(watch, signals)


@kernel
def check_streams(watches: Watches, aligner: Aligner, signals: Signals) -> None:
    """Mark the channels of each failing stream. Call it when the aligner has delivered a tick, before the nodes run."""
    tick = signals.tick + 1
    for number in range(watches.count):
        watch = watches.streams[number]
        stream = aligner.streams[number]
        clock = signals.channels[stream.first_channel].clock
        if signals.quarter:
            follow_ratings(watch, stream, signals)
        if tick in (stream.missing_tick, stream.useless_tick) or clock != watch.clock:
            watch.clock = clock
            watch.unbroken_ticks = 0
            watch.zero_ticks = 0
            _note_break(watch)
        else:
            watch.unbroken_ticks += 1
            watch.sound_ticks += 1
            index = (aligner.next - 1) * stream.rate // aligner.rate
            _take_sample(watch, stream, index, signals.window.cycle * stream.rate * signals.dt_s, signals)
    for number in range(watches.count):
        watch = watches.streams[number]
        if watch.unbroken_ticks:
            _judge(watches, aligner, number, signals)
        if watch.is_out_of_step and aligner.streams[number].missing_tick != tick:
            _set_apart(watches, aligner, number, signals)
