"""Busy polling: when the thread waits for the next sample without sleeping.

Waking takes as long as all the work on one sample. So the thread polls while a zone shows differential current and the
relay has yet to trip. No ordinary task has the core meanwhile, so busy polling is short and rationed.
"""

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import kernel
from ied.models.signal.signals import MAX_ZONES, Signals
from ied.realtime.core import Core
from ied.realtime.frame_batching import AFTER_GAP_NS

_DIFFERENTIAL_PU = 0.2
_SLOPE = 0.2
_LATE_NS = 100_000
_LONGEST_NS = 20_000_000
_RATION = 20
"""In the long run, the thread polls for one part in this many of the time."""
_AFTER_FAILURE_NS = 100_000_000
"""The hold-off after polling in vain. The sample that did not come may have been waiting for this very core."""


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
def _timeout_ns(core: Core) -> int:
    interval_s = core.signals.dt_s
    for number in range(core.aligner.stream_count):
        stream = core.aligner.streams[number]
        interval_s = max(interval_s, stream.per_frame / stream.rate)
    return int(1e9 * interval_s) + _LATE_NS


@kernel
def plan_busy_polling(core: Core, batched_ns: int) -> int:
    """The longest that the thread is to poll for the next sample, in nanoseconds.

    Call it after `plan_batch`. `batched_ns` is the length of the frame batch before this turn.
    """
    polling = core.busy_polling
    signals = core.signals
    timeout_ns = _timeout_ns(core)
    elapsed_ns = core.now_ns - polling.planned_ns
    polling.planned_ns = core.now_ns
    polling.spent_ns = max(
        polling.spent_ns + min(elapsed_ns, timeout_ns) * polling.under_way - elapsed_ns // _RATION, 0
    )
    if core.now_ns - polling.sampled_ns >= batched_ns + timeout_ns:
        hold_off_ns = _AFTER_FAILURE_NS if polling.under_way else AFTER_GAP_NS  # it could interrupt a burst's sender
        polling.hold_off_until_ns = max(polling.hold_off_until_ns, core.now_ns + hold_off_ns)
    polling.under_way = False
    if signals.tick != polling.sampled_tick:
        polling.sampled_ns = core.now_ns
        polling.sampled_tick = signals.tick
        is_allowed = core.now_ns >= polling.hold_off_until_ns and polling.spent_ns < _LONGEST_NS
        may_trip = (
            polling.trip_slot != 0 and not core.batching.under_way and signals.table[polling.trip_slot].value == 0
        )
        polling.under_way = is_allowed and may_trip and _shows_differential(signals)
    return timeout_ns if polling.under_way else 0
