"""Notes a fault outside the zone, in which no stream is steady and a failure must be told by its step."""

import math

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import MAX_ZONES, Signals
from ied.models.signal.stream_watch import Watches

MAX_LOAD_PU = 2.5
"""The current above which there is a fault, and a CT may be saturated."""
ONSET_PU = 0.25
"""The change of a sample within a cycle that is a fault's onset. It is more than noise or a tap change gives."""
MAX_SPILL = 0.25
"""The share of a through current that CTs which are not saturated, and an unknown tap position, may leave."""


@inline_kernel
def follow_through_fault(watches: Watches, signals: Signals) -> None:
    for index in range(MAX_ZONES):
        zone = signals.zones[index]
        if zone.end_count == 0 or zone.quality & DOUBTFUL:
            continue
        flow_pu = 0.0
        spill_pu = 0.0
        spill_change_pu = 0.0
        for system in range(3):
            flow_pu = max(flow_pu, zone.flow[system])
            spill_pu = max(spill_pu, abs(zone.history[signals.tick & signals.window.mask, system]))
            spill_change_pu = max(spill_change_pu, abs(zone.differential_change[system]))
        has_begun = zone.flow_change > max(ONSET_PU, spill_change_pu / MAX_SPILL)
        if has_begun or flow_pu > max(math.sqrt(2) * MAX_LOAD_PU, spill_pu / MAX_SPILL):
            watches.through_tick = signals.tick


@inline_kernel
def is_in_through_fault(watches: Watches, signals: Signals) -> bool:
    """Whether one has shown within the last cycle. Even a saturating CT is true for a part of each."""
    return watches.through_tick != 0 and signals.tick - watches.through_tick <= signals.window.length
