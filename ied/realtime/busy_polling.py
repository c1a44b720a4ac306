"""When the thread waits for the next sample without sleeping, since waking takes as long as all its work on one.

It does so while a zone shows differential current and the relay has yet to trip. No ordinary task has the core
meanwhile, so a vigil is short and rationed.
"""

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import kernel
from ied.models.signal.signals import MAX_ZONES, Signals
from ied.realtime.core import Core
from ied.realtime.frame_batching import AFTER_GAP_NS

_DIFFERENTIAL_PU, _SLOPE = 0.2, 0.2
_LATE_NS = 100_000
_LONGEST_NS = 20_000_000
_RATION = 20
"""In the long run it keeps vigil for one part in this many of the time."""
_AFTER_FAILURE_NS = 100_000_000
"""A sample that did not come during a vigil may have been waiting for this very core."""


@kernel
def _shows_differential(signals: Signals) -> bool:
    for number in range(MAX_ZONES):
        zone = signals.zones[number]
        for system in range(3 if zone.end_count and not zone.quality & DOUBTFUL else 0):
            sample_pu = zone.history[signals.tick & signals.window.mask, system]
            if abs(sample_pu) > _DIFFERENTIAL_PU + _SLOPE * zone.flow[system]:
                return True
    return False


@kernel
def _patience_ns(core: Core) -> int:
    interval_s = core.signals.dt_s
    for number in range(core.aligner.stream_count):
        stream = core.aligner.streams[number]
        interval_s = max(interval_s, stream.per_frame / stream.rate)
    return int(1e9 * interval_s) + _LATE_NS


@kernel
def plan_busy_polling(core: Core, batched_ns: int) -> int:
    """After `plan_batch`, and given the nap before this turn: for how long at most to look out for the next sample."""
    busy_polling, signals, patience_ns = core.busy_polling, core.signals, _patience_ns(core)
    elapsed_ns, busy_polling.planned_ns = core.now_ns - busy_polling.planned_ns, core.now_ns
    busy_polling.spent_ns = max(
        busy_polling.spent_ns + min(elapsed_ns, patience_ns) * busy_polling.under_way - elapsed_ns // _RATION, 0
    )
    if core.now_ns - busy_polling.sampled_ns >= batched_ns + patience_ns:
        rest_ns = _AFTER_FAILURE_NS if busy_polling.under_way else AFTER_GAP_NS  # it could interrupt a burst's sender
        busy_polling.rests_until_ns = max(busy_polling.rests_until_ns, core.now_ns + rest_ns)
    busy_polling.under_way = False
    if signals.tick != busy_polling.sampled_tick:
        busy_polling.sampled_ns, busy_polling.sampled_tick = core.now_ns, signals.tick
        is_rested = core.now_ns >= busy_polling.rests_until_ns and busy_polling.spent_ns < _LONGEST_NS
        may_trip = (
            busy_polling.trip_slot != 0
            and not core.batching.under_way
            and signals.table[busy_polling.trip_slot].value == 0
        )
        busy_polling.under_way = is_rested and may_trip and _shows_differential(signals)
    return patience_ns if busy_polling.under_way else 0
