"""Finds the instant at which a stream slips: it goes on with its old waves from another time.

Under steady load the stream alone leaves its steady state, in one leap. Where there is no steady state to leave, it
alone shows a step. Either way its new samples must repeat earlier ones, unless there are none to repeat: in a stream's
first cycles, and in a through fault.
"""

import math

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import RING, Aligner, Stream
from ied.models.signal.roughness import STEP_SPREAD, is_bent, is_from_plant, step_pu, steps_alone, stride_ticks
from ied.models.signal.signals import Signals
from ied.models.signal.stream_watch import QUANTUM_PU, Watch, Watches, changes_alone, is_lost, past_pu, samples_in
from ied.models.signal.through_fault import is_in_through_fault

NO_REPEAT, UNBALANCED, REVERSED, TURNED = range(4)
"""How new samples repeat earlier ones. A test set that steps a magnitude or a polarity may give the middle two."""
PARTLY, AS_A_FAULT_MAY, WHOLLY = range(3)
"""How far a step has spread over a stream's channels. Only the last shows a slip with no other evidence."""

MAX_MISFIT = 0.08
"""How closely, over its size, a slipped wave repeats an earlier one. It has room for noise and the search's steps."""
MAX_UNEXPLAINED = 0.4
"""The most of a change that a slip may leave unexplained. One that is in a single phase leaves 0.58."""
LEAP_SHARE = 0.5
"""The share of its unrest that a slip brings in one step, at least. A fault's current grows from sample to sample."""
LEVEL_SHARE = 0.05
"""How much a slipped stream's unrest changes in the next sample. A fault's is still growing then."""
SEARCH_STEPS = 120
"""The instants of a cycle that are tried: every 3°."""
SPARE_STEPS = 12
"""The instants that are tried beyond those, since a frequency that is not yet measured may be 10 % lower."""
LEAST_STEPS = 3
"""The least slip: 9°. A smaller one does not trip, and looks like a CT that saturates sooner than a cycle ago."""
REVERSAL_STEPS = 4
"""How near to half a cycle a slip looks like reversed currents: 12°."""
ROUNDNESS = 0.4
"""The least ratio between a three-phase wave's sums of squares at two instants."""
ROUND_SHARE = 0.85
"""The part of a cycle that must be so round. One phase alone is for 0.74 at most, and passes every value twice."""
BLIP_S = 0.001
"""How long a corrupt sample or the loss of a VT leaves a stream restless, with its echo a cycle later."""
SPIKE_TICKS = 3
"""The samples over which a merging unit's filter may spread a corrupt one."""
RETUNED = 0.01
"""The step in the measured frequency, over it, that accounts for the unrest before it."""
PEER_UNREST = 0.25
"""The unrest that other streams may show beside a slip: that of 1.5 % of noise on an idle winding."""
LIVE_PU = 0.5
"""The voltage sample that shows a stream to have voltages which a slip would move."""
COLLAPSED_SHARE = 0.3
"""What is left of its current when a CT saturates within one sample. One that takes longer makes no step."""
COLLAPSED_SLOPE = 0.05
"""How much that rest moves from one sample to the next, likewise over the current before."""
SHARED_RAD = math.radians(4)
"""How far noise may turn waves that a second fault or a test set has only scaled. The least slip turns them by 9°."""
SIZE_RATIO = 0.8
"""The least ratio between the sums of squares of a load's samples on either side of a slip."""


@inline_kernel
def _is_steady(watch: Watch, signals: Signals) -> bool:
    return watch.restless_ticks == 0 and watch.steady_ticks > signals.window.length


@inline_kernel
def follow_settling(watch: Watch, cycle: float, signals: Signals) -> None:
    """Note, as unrest begins, whether the stream had settled: it has had no more than a blip since a steady cycle."""
    if abs(cycle - watch.cycle) > RETUNED * cycle or _is_steady(watch, signals):
        watch.unsettled_ticks = 0
    watch.cycle = cycle
    if watch.restless_ticks == 1:
        watch.was_settled = watch.unsettled_ticks * signals.dt_s <= BLIP_S
    if watch.restless_ticks:
        watch.unsettled_ticks += 1


@inline_kernel
def follow_leap(watches: Watches, watch: Watch) -> None:
    """Note how suddenly unrest begins. Noise or a corrupt sample may begin it one sample before a slip does."""
    first_ticks = STEP_SPREAD * watches.recorded_ticks + 1
    rise = watch.unrest - watch.last_unrest
    if watch.restless_ticks <= first_ticks:
        watch.leap = watch.unrest - watch.steady_unrest
    elif watch.restless_ticks == first_ticks + 2 and abs(rise) < LEVEL_SHARE * watch.unrest:
        watch.leap = max(watch.leap, watch.last_rise)
    watch.last_rise = rise
    watch.last_unrest = watch.unrest


@inline_kernel
def _choose_channels(watch: Watch, stream: Stream, oldest_lag: float) -> None:
    for channel in range(stream.channel_count):
        is_lost_vt = watch.is_voltage[channel] and is_lost(watch, stream, channel, oldest_lag)
        is_good = not stream.qualities[watch.index & (RING - 1), channel] & DOUBTFUL
        watch.is_compared[channel] = is_good and not is_lost_vt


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
def _find_repeat(watch: Watch, stream: Stream, ticks: int, signals: Signals) -> int:
    """How the samples of the last ticks continue the last cycle's waves from another instant."""
    per_tick = stream.rate * signals.dt_s
    cycle = signals.window.cycle * per_tick
    samples = int(ticks * per_tick) + 1
    _choose_channels(watch, stream, 1.5 * cycle)
    present = _squares(watch, stream, 0.0)
    best = math.inf
    best_step = 0
    round_steps = 0
    for step in range(SEARCH_STEPS + SPARE_STEPS):
        lag = cycle * (0.5 + step / SEARCH_STEPS)
        misfit = _misfit(watch, stream, samples, lag)
        if misfit < best:
            best = misfit
            best_step = step
        if step < SEARCH_STEPS:
            round_steps += ROUNDNESS * present < _squares(watch, stream, lag) < present / ROUNDNESS
    if best > min(MAX_MISFIT, MAX_UNEXPLAINED * _misfit(watch, stream, samples, cycle)):
        return NO_REPEAT
    if abs(best_step - SEARCH_STEPS // 2) < LEAST_STEPS:
        return NO_REPEAT
    if round_steps <= ROUND_SHARE * SEARCH_STEPS:
        return UNBALANCED
    return REVERSED if min(best_step, abs(SEARCH_STEPS - best_step)) <= REVERSAL_STEPS else TURNED


@inline_kernel
def _has_history(watch: Watch, signals: Signals) -> bool:
    """Whether the stream has been sound for all the time that `_find_repeat` reads."""
    return watch.sound_ticks > 2 * signals.window.length


@kernel
def _leaps_from_steady_state(watches: Watches, number: int, slip_ticks: int, signals: Signals) -> bool:
    """Whether the stream alone has just done so. That holds for long enough to get past a corrupt sample."""
    watch = watches.streams[number]
    is_level = abs(watch.last_rise) < LEVEL_SHARE * watch.unrest  # a fault's unrest may also rise and fall again
    spare_ticks = max(STEP_SPREAD * watches.recorded_ticks, slip_ticks + is_level * SPIKE_TICKS)
    return (
        0 <= watch.restless_ticks - (slip_ticks + 1) <= spare_ticks
        and watch.was_settled
        and watch.leap > LEAP_SHARE * watch.unrest
        and changes_alone(watches, number, PEER_UNREST, signals)
    )


@kernel
def _has_collapsed(watch: Watch, stream: Stream, channel: int, stride: int) -> bool:
    before_pu = abs(past_pu(watch, stream, channel, 3.0 * stride))
    after_pu = abs(past_pu(watch, stream, channel, 2.0 * stride))
    slope_pu = abs(past_pu(watch, stream, channel, 0.0) - past_pu(watch, stream, channel, float(stride)))
    return after_pu < COLLAPSED_SHARE * before_pu and slope_pu < COLLAPSED_SLOPE * before_pu


@kernel
def _is_shared(watch: Watch, stream: Stream, stride: int, of_voltage: bool) -> bool:
    """Whether a step has scaled every phase current alike, or every voltage."""
    expected_squares = 0.0
    squares = 0.0
    product = 0.0
    for channel in range(stream.channel_count):
        if watch.is_voltage[channel] if of_voltage else stream.vital[channel] and not watch.is_voltage[channel]:
            expected_pu = 2 * past_pu(watch, stream, channel, 3.0 * stride)
            expected_pu -= past_pu(watch, stream, channel, 4.0 * stride)
            value_pu = past_pu(watch, stream, channel, 2.0 * stride)
            expected_squares += expected_pu**2
            squares += value_pu**2
            product += expected_pu * value_pu
    return product > math.cos(SHARED_RAD) * math.sqrt(squares * expected_squares)


@kernel
def _find_spread(watch: Watch, stream: Stream, stride: int, signals: Signals) -> int:
    """How far a step has spread over the stream's channels.

    A voltage that sags is a fault's, and currents that do are those of saturating CTs. A fault that moves across
    the CTs, from the bus to the terminals, disturbs no voltage and no other end: it reverses the phases that it takes,
    or takes a share of each.
    """
    has_voltage = False
    has_voltage_stepped = False
    stepped_phases = 0
    is_each_bent = True
    may_be_saturation = True
    likeness = 0.0
    for channel in range(stream.channel_count):
        has_stepped = step_pu(watch, stream, channel, stride, signals) > 0
        before_pu = past_pu(watch, stream, channel, 3.0 * stride)
        if watch.is_voltage[channel]:
            if has_stepped and _has_collapsed(watch, stream, channel, stride):
                return PARTLY
            has_voltage_stepped |= has_stepped
            has_voltage |= abs(before_pu) > LIVE_PU
        elif stream.vital[channel]:
            stepped_phases += has_stepped
            is_each_bent &= is_bent(watch, stream, channel, stride, math.inf, signals)
            may_be_saturation &= not has_stepped or _has_collapsed(watch, stream, channel, stride)
            likeness += before_pu * past_pu(watch, stream, channel, 2.0 * stride)
    if has_voltage_stepped:
        return PARTLY if _is_shared(watch, stream, stride, True) else WHOLLY
    if has_voltage or may_be_saturation or stepped_phases < 2:
        return PARTLY
    return WHOLLY if is_each_bent and likeness > 0 and not _is_shared(watch, stream, stride, False) else AS_A_FAULT_MAY


@kernel
def _keeps_its_size(watch: Watch, stream: Stream, stride: int) -> bool:
    _choose_channels(watch, stream, 3.0 * stride)
    return SIZE_RATIO < _squares(watch, stream, 2.0 * stride) / _squares(watch, stream, 3.0 * stride) < 1 / SIZE_RATIO


@kernel
def slips_by_leap(watches: Watches, aligner: Aligner, number: int, ticks: int, signals: Signals) -> bool:
    """Whether a stream has slipped from a steady state, `ticks` ago."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    if not (_has_history(watch, signals) and _leaps_from_steady_state(watches, number, ticks, signals)):
        return False
    repeat = _find_repeat(watch, stream, ticks, signals)
    if repeat == REVERSED:
        return is_from_plant(watches, watch, stream, watch.restless_ticks, signals)
    return repeat == TURNED


@kernel
def slips_by_step(watches: Watches, aligner: Aligner, number: int, ticks: int, signals: Signals) -> bool:
    """Whether a stream has slipped, `ticks` ago, whatever its state was before."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    stride = samples_in(stride_ticks(watches), stream, signals)
    if _is_steady(watch, signals) or not steps_alone(watches, aligner, number, signals):
        return False
    spread = _find_spread(watch, stream, stride, signals)
    if spread == PARTLY:
        return False
    if not _has_history(watch, signals):
        has_just_failed = watch.sound_ticks < watch.unbroken_ticks  # and the step is the end of that
        return not has_just_failed and _keeps_its_size(watch, stream, stride)
    repeat = _find_repeat(watch, stream, ticks, signals)
    if is_from_plant(watches, watch, stream, 3 * stride_ticks(watches), signals):
        if is_in_through_fault(watches, signals):
            return spread == WHOLLY or repeat in (UNBALANCED, TURNED)
        return repeat != NO_REPEAT
    return repeat == TURNED
