"""Finds, sample by sample, a stream that claims good quality and is not measuring.

A fault changes what several streams show, and never stops a wave. A failure changes one stream and nothing else:

- A frozen stream repeats a sample: see `freezing`.
- A restarted unit sends zeros. So does a test set, but it starts all its streams together. See `zeros`.
- A stream that slips goes on with its old waves from another instant: see `slips`. Its samples are doubted once, and
  it is set apart until `skew` has compared its phasors with those of the other streams.
"""

import math

from ied.models.data.quality import DOUBTFUL, FAILURE, INVALID
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import GLOBAL_CLOCK, RING, Aligner, Stream, own_clock
from ied.models.signal.freezing import is_frozen
from ied.models.signal.signals import Signals
from ied.models.signal.slips import follow_leap, follow_settling, slips_by_leap, slips_by_step
from ied.models.signal.stream_watch import (
    CONFIRM_S,
    FROZEN,
    RESTLESS,
    SIGNAL_PU,
    SLIPPED,
    ZEROS,
    Watch,
    Watches,
    follow_ratings,
    has_signal,
    is_lost,
    past_pu,
)
from ied.models.signal.through_fault import follow_through_fault, is_in_through_fault
from ied.models.signal.zeros import has_false_zeros

LEAST_SIZE_PU = 0.15
"""What is added to a sample's size, so that the noise of an idle stream is no unrest."""
TRANSIENT_S = 0.1
"""How long a through fault's offset, and the CTs that it saturates, may hide a turn from the phasors."""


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
        if not (may_be_lost and is_lost(watch, stream, channel, cycle)):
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
    follow_settling(watch, cycle, signals)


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
    if failure != SLIPPED:  # the first samples of a freeze may have looked like a slip
        watch.apart_until = 0
    watch.failure_tick = stream.useless_tick = stream.doubtful_tick = signals.tick + 1
    for channel in range(stream.channel_count):
        signals.channels[stream.first_channel + channel].quality |= INVALID | FAILURE
    _note_break(watch)


@inline_kernel
def _doubt_jump(watches: Watches, aligner: Aligner, number: int, hidden_s: float, signals: Signals) -> None:
    """Keep a stream apart until it has phasors that can be compared, and for `hidden_s` more."""
    watch = watches.streams[number]
    watch.has_jumped = True
    watch.apart_until = signals.tick + signals.window.length + 4 * signals.refresh + int(hidden_s * signals.rate_hz)
    _doubt(watches, aligner, number, SLIPPED, signals)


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
    follow_leap(watches, watch)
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
    elif has_zeros and has_false_zeros(watches, aligner, number, confirm_ticks, signals):
        _doubt(watches, aligner, number, ZEROS, signals)
    elif slips_by_leap(watches, aligner, number, slip_ticks, signals):
        _doubt_jump(watches, aligner, number, 0.0, signals)
    elif slips_by_step(watches, aligner, number, slip_ticks, signals):
        _doubt_jump(watches, aligner, number, TRANSIENT_S if is_in_through_fault(watches, signals) else 0.0, signals)
    elif not watch.may_be_restarting:
        watch.was_believed = True
        watch.had_signal = has_signal(watch, signals)


@kernel
def check_streams(watches: Watches, aligner: Aligner, signals: Signals) -> None:
    """Mark the channels of each failing stream. Call it when the aligner has delivered a tick, before the nodes run."""
    tick = signals.tick + 1
    follow_through_fault(watches, signals)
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
        if (watch.is_out_of_step or tick <= watch.apart_until) and aligner.streams[number].missing_tick != tick:
            _set_apart(watches, aligner, number, signals)
