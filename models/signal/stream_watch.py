"""What is remembered of each stream to tell whether it is failing, and how its past samples are read."""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import MAX_STREAM_CHANNELS, MAX_STREAMS, RING, Stream
from ied.models.signal.signals import MAX_WINDINGS, Signals

SOUND, FROZEN, ZEROS, SLIPPED = range(4)
"""How a stream that claims good quality and a clock has failed."""
NO_STREAM = -1
NO_WINDING = -1

CONFIRM_S = 0.0005
"""How long a failure is watched before it is believed. The quickest trip, the unrestrained one, takes 0.75 ms."""
SIGNAL_PU = 0.05
"""The least current or voltage that is surely more than an input's offset and noise."""
QUANTUM_PU = 0.02
"""The coarsest step of a converter: 12 bits over 40 times the rated peak, each way."""
RESTLESS = 0.1
"""The change since a cycle ago, over the size, that ends a steady state: a turn of 6°, or 0.8 Hz not yet followed."""


class Watch:
    """One stream. Per unit is of the rated peak of the winding that a channel measures."""

    windings: Annotated[list[int], Shape(MAX_STREAM_CHANNELS)]
    is_voltage: Annotated[list[bool], Shape(MAX_STREAM_CHANNELS)]
    gains: Annotated[list[float], Shape(MAX_STREAM_CHANNELS)]
    """Per unit for one ampere or volt."""
    is_compared: Annotated[list[bool], Shape(MAX_STREAM_CHANNELS)]
    """Whether a channel takes part in the present search for a slip."""
    has_unnamed_clock: bool
    """Whether the stream says only that it follows some clock, which need not be that of the others."""

    failure: int
    failure_tick: int
    clock: int
    """The clock that the stream claims."""
    index: int
    """The present sample's place in the ring."""
    unbroken_ticks: int
    """The time since the stream was last missing, useless or on another clock."""
    sound_ticks: int
    """The time since that, or since it last froze, sent false zeros or jumped."""
    still_ticks: int
    zero_ticks: int
    restless_ticks: int
    steady_ticks: int
    """How long the stream was steady before its present unrest, or has been by now."""
    onset_tick: int
    """When a steady state of a cycle or more last ended."""
    unsettled_ticks: int
    """The restless time since the stream was last steady for a cycle, or the measured frequency stepped."""
    was_settled: bool
    """Whether that was no more than a blip when the present unrest began."""
    cycle: float
    """The stream's samples in a cycle, at the last tick."""
    steady_unrest: float
    """The unrest at the last steady sample."""
    last_unrest: float
    last_rise: float
    leap: float
    """What the first step out of the steady state added to the unrest, or the second if it ended on a level."""
    unrest: float
    """The change since a cycle ago, over the size of the sample. Voltages that come or go are left out."""
    current_tick: int
    """When the stream last showed a current; likewise a voltage."""
    voltage_tick: int
    had_signal: bool
    """Whether the last sample that was believed showed either."""
    was_believed: bool
    may_be_restarting: bool
    """Whether the stream has sent nothing but zeros since a break, and did not before."""
    is_frozen: bool
    has_dropped_out: bool
    """Whether the stream has fallen to zeros with no break."""

    may_have_slipped: bool
    """Whether the stream alone has had a break or a jump since it was last seen in step."""
    has_jumped: bool
    """Whether its waves have been seen to jump in time since then."""
    apart_until: int
    """The tick until which a stream that has jumped counts as out of step, whatever its phasors show."""
    was_in_step: bool
    """Whether the stream has been seen in step since its last break or jump."""
    was_compared: bool
    """Whether the last phasors could be compared with those of the other streams."""
    is_out_of_step: bool
    verdict: int
    verdict_tick: int
    """When the comparison first gave that verdict."""


class Watches:
    count: int
    """The number of streams. Where samples come from a record, each winding counts as one."""
    recorded_ticks: int
    """The time between the samples of a record that was resampled, rounded up. Zero otherwise, as is the next."""
    settling_ticks: int
    """How long after a step the resampling goes on ringing."""
    through_tick: int
    """When a zone last passed on the current of a fault outside it."""
    streams: Annotated[list[Watch], Shape(MAX_STREAMS)]
    current_streams: Annotated[list[int], Shape(MAX_WINDINGS)]
    """The one stream that has all of a winding's phase currents; likewise its phase voltages."""
    voltage_streams: Annotated[list[int], Shape(MAX_WINDINGS)]


@inline_kernel
def follow_ratings(watch: Watch, stream: Stream, signals: Signals) -> None:
    for channel in range(stream.channel_count):
        winding = signals.windings[watch.windings[channel]]
        if watch.windings[channel] == NO_WINDING or winding.rated_v == 0:
            watch.gains[channel] = 0.0
        elif watch.is_voltage[channel]:
            watch.gains[channel] = math.sqrt(3 / 2) / winding.rated_v
        else:
            watch.gains[channel] = math.sqrt(3 / 2) * winding.rated_v / winding.rated_va


@inline_kernel
def past_pu(watch: Watch, stream: Stream, channel: int, back: float) -> float:
    """A channel's value so many of the stream's own samples ago."""
    whole = int(back)
    later = stream.values[(watch.index - whole) & (RING - 1), channel]
    earlier = stream.values[(watch.index - whole - 1) & (RING - 1), channel]
    return float(watch.gains[channel] * (later + (back - whole) * (earlier - later)))


@inline_kernel
def samples_in(ticks: int, stream: Stream, signals: Signals) -> int:
    return math.ceil(ticks * stream.rate * signals.dt_s)


@kernel
def is_lost(watch: Watch, stream: Stream, channel: int, lag: float) -> bool:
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
def is_recent(tick: int, signals: Signals) -> bool:
    return tick != 0 and signals.tick - tick < signals.window.cycle / 2


@inline_kernel
def has_signal(watch: Watch, signals: Signals) -> bool:
    return is_recent(max(watch.current_tick, watch.voltage_tick), signals)


@kernel
def changes_alone(watches: Watches, number: int, most_unrest: float, signals: Signals) -> bool:
    """Whether the other streams go on as they were, and one of them shows that the plant is live."""
    calm = min(most_unrest, watches.streams[number].unrest / 2)
    is_live = False
    for other in range(watches.count):
        peer = watches.streams[other]
        if other == number or peer.sound_ticks <= signals.window.length:
            continue
        if peer.unrest > calm:
            return False
        is_live |= has_signal(peer, signals)
    return is_live
