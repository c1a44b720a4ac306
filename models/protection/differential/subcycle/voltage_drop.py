"""Whether an end's current rises faster than the voltage across the transformer can drive it through.

A saturated CT only reads low, so such a rise is a fault in the zone, whatever the other ends' CTs are doing.
"""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import PASSING_PU, Event
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S
from ied.models.protection.differential.subcycle.flux import LIVE_PU
from ied.models.protection.differential.subcycle.vectors import Vectors, along
from ied.models.protection.supervision.changes import LOST_VT_PU
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone
from ied.models.signal.timers import Timer, on_delay

LEAST_EXCESS_PU = 2.0
"""The rise that must be left unexplained: more than the transients of a capacitive VT hide."""
LEAST_IMPEDANCE = 0.55
"""The transformer's lowest credible impedance, as a part of the stated one."""
LEAST_AIR_CORE_PU = 0.06
"""A reactance well below that of any saturated core."""


class Drop:
    excess: Annotated[list[float], Shape(MAX_WINDINGS)]
    """By how much each end's current has risen beyond what the voltages drive through, or into the core."""
    lost_onsets: Annotated[list[int], Shape(MAX_WINDINGS)]
    """The event in which an end's VTs read nothing while another's were live, so that they may be lost."""
    refuted_onset: int
    """The event in which they failed to explain a through current, so that a VT or the stated impedance is wrong."""
    outrun: Timer


@inline_kernel
def outruns_drop(drop: Drop, event: Event, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    """Call it for every sample of an event in which all ends' voltages are witnesses."""
    is_outrun, row = False, signals.tick & signals.window.mask
    for number in range(zone.end_count):
        end, current = vectors.ends[number], vectors.ends[number].currents[row]
        direction = current * (1 / max(magnitude(current), PASSING_PU))
        rise = min(along(current - end.currents[(signals.tick - 1) & signals.window.mask], direction), end.rise)
        differential = along(vectors.differential, direction)
        across = 0.0
        for other in range(zone.end_count):
            across += magnitude(end.voltage - vectors.ends[other].voltage)
        may_be_lost = magnitude(end.voltage) < LOST_VT_PU and across > LIVE_PU / 2
        drop.lost_onsets[number] = event.onset if may_be_lost else drop.lost_onsets[number]
        driven = across / (LEAST_IMPEDANCE * zone.impedance_pu)
        if differential > PASSING_PU:
            driven = max(driven, along(end.voltage, direction) / LEAST_AIR_CORE_PU)
        is_void = event.onset in (signals.tick, drop.lost_onsets[number])
        excess = drop.excess[number] = 0.0 if is_void else max(drop.excess[number] + rise - driven * vectors.step, 0.0)
        if excess > LEAST_EXCESS_PU / 2 and abs(differential) < excess / 2:
            drop.refuted_onset = event.onset
        is_outrun |= min(excess, differential) > LEAST_EXCESS_PU and magnitude(current) > event.through_pu
    return on_delay(drop.outrun, is_outrun and drop.refuted_onset != event.onset, CONFIRM_S, signals)
