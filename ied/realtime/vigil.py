"""When the thread waits for the next sample without sleeping, since waking takes as long as all its work on one.

It does so while a zone shows differential current and the relay has yet to trip. No other task has the core
meanwhile, so a vigil is short and rationed.
"""

from ied.realtime.core import Core
from models.data.quality import DOUBTFUL
from models.kernel import kernel
from models.signal.signals import MAX_ZONES, Signals

_DIFFERENTIAL_PU, _SLOPE = 0.2, 0.2
_PATIENCE_NS = 700_000
"""Longer than from frame to frame in any standard profile."""
_LONGEST_NS = 20_000_000
_RATION = 20
"""In the long run it keeps vigil for one part in this many of the time."""
_REST_NS = 100_000_000
"""After a sample has failed to come: its sender may work in bursts, or be waiting for this very core."""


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
def plan_vigil(core: Core) -> int:
    """At the end of a turn: for how long at most to look out for the next sample, in nanoseconds."""
    vigil, signals = core.vigil, core.signals
    elapsed_ns, has_sample = core.now_ns - vigil.planned_ns, signals.tick != vigil.planned_tick
    vigil.spent_ns = max(vigil.spent_ns + elapsed_ns * vigil.under_way - elapsed_ns // _RATION, 0)
    if vigil.under_way and elapsed_ns >= _PATIENCE_NS:
        vigil.spent_ns = _LONGEST_NS + _REST_NS // _RATION
    vigil.planned_ns, vigil.planned_tick = core.now_ns, signals.tick
    may_keep = vigil.allowed and has_sample and vigil.spent_ns < _LONGEST_NS
    vigil.under_way = may_keep and signals.table[vigil.trip_slot].value == 0 and _shows_differential(signals)
    return _PATIENCE_NS if vigil.under_way else 0
