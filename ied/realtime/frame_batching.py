"""Frame batching: when the thread may let a few frames wait, since waking for each is most of what an IED costs.

No sudden fault trips sooner than `CONFIRM_S` after its first sample. While frames come evenly, a shorter batch ends
before the deciding sample, and the disturbance that it holds stops the batching.
"""

import math

from ied.models.kernel import kernel
from ied.models.protection.differential.high_set import CONFIRM_S
from ied.models.signal.phasors import change
from ied.models.signal.signals import Signals
from ied.realtime.core import Core

_WAKING_S = 0.00015
"""The margin for the timer's lateness, and for catching up."""
_DISTURBANCE_PU = 0.05
_AFTER_DISTURBANCE_NS = 100_000_000
AFTER_GAP_NS = 5_000_000
"""The hold-off after a gap in the frames.

It outlasts a burst, which may hold a fault's first sample and its deciding one.
"""


@kernel
def _longest_ns(core: Core) -> int:
    """The longest that a batch may last, or zero if it would not even span one frame."""
    longest_s = CONFIRM_S + core.signals.dt_s
    for number in range(core.aligner.stream_count):
        stream = core.aligner.streams[number]
        per_frame = max(stream.per_frame, 1)
        frames = math.ceil(CONFIRM_S * stream.rate - 1e-6) // per_frame
        longest_s = min(longest_s, frames * per_frame / stream.rate if frames > 1 else 0.0)
    return max(int(1e9 * (longest_s - _WAKING_S)), 0)


@kernel
def _is_disturbed(signals: Signals, tick: int) -> bool:
    """Whether any current or voltage differs from that of a cycle before."""
    for number in range(signals.winding_count):
        winding = signals.windings[number]
        limit_v = _DISTURBANCE_PU * winding.rated_v / math.sqrt(3)
        limit_a = _DISTURBANCE_PU * winding.rated_va / (math.sqrt(3) * winding.rated_v)
        for column in range(4):
            if abs(change(signals.window, winding.current.history, tick, column)) > limit_a:
                return True
            if abs(change(signals.window, winding.voltage.history, tick, column)) > limit_v:
                return True
    return False


@kernel
def _any_start(core: Core) -> bool:
    count = 0
    for index in range(core.batching.start_count):
        count += core.signals.table[core.batching.start_slots[index]].value != 0
    return count > 0


@kernel
def plan_batch(core: Core) -> int:
    """How long to ignore the links, in nanoseconds. Call it at the end of a turn."""
    batching = core.batching
    signals = core.signals
    was_batching = batching.under_way
    batching.under_way = False
    if not batching.allowed or signals.tick == batching.looked_tick:
        return 0
    longest_ns = _longest_ns(core)
    first = max(batching.looked_tick, signals.tick - signals.window.length) + 1
    if core.now_ns - batching.looked_ns > longest_ns * (1 + was_batching):
        batching.hold_off_until_ns = max(batching.hold_off_until_ns, core.now_ns + AFTER_GAP_NS)
    is_disturbed = core.received_changes != batching.received_changes or _any_start(core)
    for tick in range(first, signals.tick + 1):
        is_disturbed = is_disturbed or _is_disturbed(signals, tick)
    if is_disturbed:
        batching.hold_off_until_ns = core.now_ns + _AFTER_DISTURBANCE_NS
    batching.looked_tick = signals.tick
    batching.looked_ns = core.now_ns
    batching.received_changes = core.received_changes
    batching.under_way = longest_ns > 0 and core.now_ns >= batching.hold_off_until_ns
    return longest_ns if batching.under_way else 0
