"""Tells a frozen stream from the others that repeat a sample: a dead one, a clipped one and a coarse one."""

import math

from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import Aligner, Stream
from ied.models.signal.signals import Signals
from ied.models.signal.stream_watch import (
    QUANTUM_PU,
    RESTLESS,
    SIGNAL_PU,
    Watch,
    Watches,
    changes_alone,
    is_recent,
    past_pu,
)

SLOPE_S = 0.001
"""The time over which a wave's slope is taken: short against a cycle, and long enough to average out noise."""
ABRUPT_STEPS = 4
"""A stop is abrupt after a step of this many times the channel's smallest. A coarse wave slows before its crest."""
CREST_S = 0.0015
"""How long a coarse wave may stand at a crest that it came to at some speed."""
JUMP_STEPS = 2
"""A step of this many times the channel's next largest is no part of its wave."""
OFFSET_SHARE = 0.05
"""What a channel may still read, over its last peak, once a breaker has cleared a fault: its CT's decaying current."""

AT_REST, SLOWLY, ABRUPTLY, BY_JUMP = range(4)
"""How a channel came to stand still. The highest among its channels speaks for a stream.

AT_REST is at zero, at a limit that clips it, or with little movement missed.
"""


@kernel
def _how_it_stopped(watch: Watch, stream: Stream, channel: int, slope_s: float, signals: Signals) -> int:
    per_tick = stream.rate * signals.dt_s
    known = int(min(watch.unbroken_ticks - 1, watch.still_ticks + signals.window.cycle) * per_tick)
    before = min(watch.still_ticks * per_tick + slope_s * stream.rate, known)
    value_pu = past_pu(watch, stream, channel, 0.0)
    slope = abs(value_pu - past_pu(watch, stream, channel, before)) / slope_s
    if abs(value_pu) < SIGNAL_PU or slope * watch.still_ticks * signals.dt_s < 2 * QUANTUM_PU:
        return AT_REST
    was_higher = False
    was_lower = False
    last_step = 0.0
    least_step = math.inf
    largest_step = 0.0
    peak_pu = 0.0
    later_pu = value_pu
    for back in range(known):
        earlier_pu = past_pu(watch, stream, channel, float(back))
        was_higher |= earlier_pu > value_pu + QUANTUM_PU
        was_lower |= earlier_pu < value_pu - QUANTUM_PU
        peak_pu = max(peak_pu, abs(earlier_pu))
        step = abs(later_pu - earlier_pu)
        later_pu = earlier_pu
        if last_step == 0:
            last_step = step
        elif step > 0:
            least_step = min(least_step, step)
            largest_step = max(largest_step, step)
    if last_step > JUMP_STEPS * largest_step:
        return BY_JUMP
    if not (was_higher and was_lower) or abs(value_pu) < OFFSET_SHARE * peak_pu:
        return AT_REST
    return ABRUPTLY if last_step > ABRUPT_STEPS * least_step else SLOWLY


@inline_kernel
def _shows_signal(watch: Watch, signals: Signals) -> bool:
    """Whether the present sample has a current or a voltage."""
    return max(watch.current_tick, watch.voltage_tick) > signals.tick


@inline_kernel
def _is_plant_live(watches: Watches, number: int, signals: Signals) -> bool:
    """Whether this stream shows a voltage, or another is moving. A dead transformer's inputs stand at their offsets."""
    is_live = is_recent(watches.streams[number].voltage_tick, signals)
    for other in range(watches.count):
        peer = watches.streams[other]
        is_live |= peer.still_ticks == 0 and _shows_signal(peer, signals)
    return is_live


@kernel
def _has_stopped(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> bool:
    """Whether a channel stands still that should be moving."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    outlasts_crest = watch.still_ticks * signals.dt_s >= CREST_S
    slope_s = SLOPE_S + watches.settling_ticks * signals.dt_s
    how = AT_REST
    for channel in range(stream.channel_count):
        how = max(how, _how_it_stopped(watch, stream, channel, slope_s, signals))
    if how == BY_JUMP:
        return changes_alone(watches, number, RESTLESS, signals)
    if how == SLOWLY:
        return outlasts_crest and _is_plant_live(watches, number, signals)
    return how == ABRUPTLY


@inline_kernel
def is_frozen(watches: Watches, aligner: Aligner, number: int, confirm_ticks: int, signals: Signals) -> bool:
    watch = watches.streams[number]
    if watch.still_ticks < confirm_ticks or not _shows_signal(watch, signals):
        return False
    cycle_ticks = int(aligner.rate / signals.nominal_hz) - 1
    if watch.is_frozen or watch.still_ticks > cycle_ticks:
        return watch.is_frozen
    if watch.still_ticks == cycle_ticks:  # no wave is clipped for so long
        return _is_plant_live(watches, number, signals)
    if watch.restless_ticks == 0:  # the wave was as flat a cycle ago
        return False
    return _has_stopped(watches, aligner, number, signals)
