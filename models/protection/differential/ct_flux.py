"""For the unrestrained stage: whether any CT's flux lets it lose the current that the zone lacks.

A CT's flux is the integral of what it delivers. It loses current only in the direction of that flux, and while the flux
is below a level that it has reached before, it loses less than it did then. That needs no knowledge of the CT.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel
from ied.models.signal.phasors import change
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone

STRESSED_PU = 0.5
"""The growth in a sample since a cycle ago that any CT shows before it saturates."""
BURDEN_X_OVER_R = 0.5
"""The most reactance in a CT's circuit, over its resistance. It makes the flux lead the integral."""
FLUX_ERROR = 0.1
"""The part of its whole swing by which the integral may be off, since a collapse falls between two samples."""
LEAST_SHARE = 0.01
"""The least part of a channel in a measuring system that is more than the matching's rounding."""


class CtFlux:
    """One channel since a through fault began. Flux is in per unit of current times radians."""

    now: float
    lowest: float
    highest: float
    is_stressed: bool


class Fluxes:
    channels: Annotated[list[CtFlux], Shape(3 * MAX_WINDINGS)]
    """Each at 3 × end + phase."""
    last_tick: int


@kernel
def follow_fluxes(fluxes: Fluxes, zone: Zone, signals: Signals) -> None:
    """Call this for every sample of a through fault. It starts afresh after a pause."""
    goes_on = signals.tick == fluxes.last_tick + 1
    fluxes.last_tick = signals.tick
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        for phase in range(3):
            flux = fluxes.channels[3 * end + phase]
            if not goes_on:
                flux.now = 0.0
                flux.lowest = 0.0
                flux.highest = 0.0
                flux.is_stressed = False
            now_pu = zone.gains[end] * history[signals.tick & signals.window.mask, phase]
            earlier_pu = now_pu - zone.gains[end] * change(signals.window, history, signals.tick, phase)
            flux.is_stressed |= abs(now_pu) - abs(earlier_pu) > STRESSED_PU
            flux.now += now_pu * math.tau / signals.window.cycle
            flux.lowest = min(flux.lowest, flux.now)
            flux.highest = max(flux.highest, flux.now)


@kernel
def may_lose(fluxes: Fluxes, zone: Zone, system: int, signals: Signals) -> bool:
    """Whether a CT is at the end of its swing, on the side on which its loss gives this differential sample."""
    row = signals.tick & signals.window.mask
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        for phase in range(3):
            flux = fluxes.channels[3 * end + phase]
            share = zone.matrices[end, system, phase] + zone.earth_gains[end]
            if not flux.is_stressed or abs(share) < LEAST_SHARE * zone.gains[end]:
                continue
            lead = BURDEN_X_OVER_R * zone.gains[end] * history[row, phase]
            if share * zone.history[row, system] < 0:
                room = flux.highest - flux.now - max(lead, 0.0)
            else:
                room = flux.now - flux.lowest + min(lead, 0.0)
            if room <= FLUX_ERROR * (flux.highest - flux.lowest):
                return True
    return False
