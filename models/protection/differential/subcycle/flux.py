"""Whether the core can be drawing the differential current, judged by the flux that the voltages integrate to.

Neither the knee nor the flux's offset is known. But flux that the core carried a cycle ago with no current cannot
saturate it now.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import LOADED_PU
from ied.models.protection.differential.subcycle.vectors import Vectors, along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, REFRESHES_PER_CYCLE, Signals, Zone, usable

POINTS = REFRESHES_PER_CYCLE + 3
"""How many points of the flux's path are stored: a little over a cycle."""
LIVE_PU = 0.7
"""The voltage above which a winding is in service."""
RIPPLE = 0.15
"""The relative change in length of a steady voltage's vector. That of a VT with a blown fuse changes more."""
STEADY_CYCLES = 1.25
"""How long it must have been steady: for all the stored points."""
FOLLOWING_RAD = (0.5, 6.0)
"""The time constants with which the level of a dead and of a live voltage is followed."""
BALANCED = 0.65
"""The least phase current over the largest with all poles closed."""
LEAD_S = 0.001
"""How long a fault may show in the voltage before it does in the current."""
MARGIN_PU = 0.15
"""The margin of flux for drift, and for the transients of a capacitive VT."""


class End:
    flux: complex
    level: float
    steady_since: int
    steady_until: int
    is_witness: bool
    """Whether the end had a steady voltage and load before the event, so its VTs work and see the transformer."""
    carried: Annotated[NDArray[np.complex128], Shape(POINTS)]


class Flux:
    count: int
    witnesses: int
    ends: Annotated[list[End], Shape(MAX_WINDINGS)]


@inline_kernel
def follow_voltages(flux: Flux, vectors: Vectors, is_calm: bool, zone: Zone, signals: Signals) -> None:
    flux.count += is_calm and signals.fresh
    for number in range(zone.end_count):
        end = flux.ends[number]
        voltage = vectors.ends[number].voltage
        size = magnitude(voltage)
        end.flux += voltage * vectors.step
        if end.level > LIVE_PU and abs(size - end.level) < RIPPLE * end.level:
            if signals.tick - end.steady_until > LEAD_S * signals.rate_hz:
                end.steady_since = signals.tick
            end.steady_until = signals.tick
        end.level += (size - end.level) * vectors.step / FOLLOWING_RAD[int(end.level > LIVE_PU)]
        if is_calm and signals.fresh:
            end.carried[flux.count % POINTS] = end.flux
        if end.is_witness and not usable(signals, signals.windings[zone.ends[number]].voltage.quality):
            flux.witnesses = 0


@inline_kernel
def _is_loaded(zone: Zone, end: int) -> bool:
    """Whether an end carries load in all phases alike, so that no pole is still open."""
    sizes = magnitude(zone.phasors[end, 0]), magnitude(zone.phasors[end, 1]), magnitude(zone.phasors[end, 2])
    return min(sizes) > max(LOADED_PU, BALANCED * max(sizes) - LOADED_PU)


@inline_kernel
def choose_witnesses(flux: Flux, was_loaded: bool, zone: Zone, signals: Signals) -> None:
    flux.witnesses = 0
    for number in range(zone.end_count):
        end = flux.ends[number]
        end.is_witness = (
            usable(signals, signals.windings[zone.ends[number]].voltage.quality)
            and signals.tick - end.steady_until <= LEAD_S * signals.rate_hz
            and signals.tick - end.steady_since > STEADY_CYCLES * signals.window.cycle
            and _is_loaded(zone, number)
            and was_loaded
        )
        flux.witnesses += end.is_witness


@inline_kernel
def is_below_knee(flux: Flux, direction: complex, zone: Zone) -> bool:
    """Whether every witness has less flux in this direction than it carried in the calm cycle before the event."""
    for number in range(zone.end_count):
        end = flux.ends[number]
        if end.is_witness:
            room = 0.0
            for point in range(POINTS):
                room = max(room, along(end.carried[point] - end.flux, direction))
            if room < MARGIN_PU:
                return False
    return flux.witnesses > 0
