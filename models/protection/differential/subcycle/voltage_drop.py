"""Whether an end's current rises faster than the voltage across the transformer can drive it through.

A saturated CT only reads low, so such a rise is a fault in the zone, whatever the other ends' CTs are doing.
"""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import Event
from ied.models.protection.differential.subcycle.vectors import Vectors, along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, PerPhase, Signals, Zone

LEAST_RISE_PU = 2.0
LEAST_IMPEDANCE = 0.55
"""The transformer's lowest credible impedance, as a part of the stated one."""
LEAST_AIR_CORE_PU = 0.06
STEEPER = 1.3
"""How much steeper than before the current must rise.

A VT that is lost during a through fault leaves the current as steep as it was.
"""
PROVING_STRETCHES = 3


class Start:
    current: complex
    flux: complex
    phases: PerPhase


class Drop:
    """The comparison of current and voltage drop, which is made stretch by stretch, eight times a cycle."""

    onset: int
    tick: int
    proofs: int
    """Stretches of heavy through current that the voltages have explained."""
    is_refuted: bool
    """Whether the voltages have failed to explain such a stretch, so that a VT or the stated impedance is wrong."""
    steepest: float
    was_outrun: bool
    starts: Annotated[list[Start], Shape(MAX_WINDINGS)]


@inline_kernel
def _is_rising(start: Start, phases: PerPhase) -> bool:
    """Whether the CT that has changed most reads more than it did.

    Beside zero sequence, a failing CT lengthens the vector.
    """
    most = 0.0
    is_rising = False
    for phase in range(3):
        change = abs(phases[phase] - start.phases[phase])
        if change > most:
            most = change
            is_rising = abs(phases[phase]) > abs(start.phases[phase]) + 0.5 * change
    return is_rising


@inline_kernel
def _judge_end(drop: Drop, end: int, event: Event, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    current = vectors.ends[end].currents[signals.tick & signals.window.mask]
    rise = current - drop.starts[end].current
    flux = event.flux.ends[end].flux - drop.starts[end].flux
    size = magnitude(rise)
    driven = 0.0
    if size < 0.5 * LEAST_RISE_PU or not _is_rising(drop.starts[end], vectors.ends[end].phases):
        return False
    for other in range(zone.end_count):
        across = flux - (event.flux.ends[other].flux - drop.starts[other].flux)
        driven += magnitude(across) / (LEAST_IMPEDANCE * zone.impedance_pu)
    is_balanced = magnitude(vectors.differential) < 0.3 * magnitude(current)
    if size < driven:
        drop.proofs += is_balanced
        drop.steepest = max(drop.steepest, size)
        return False
    drop.is_refuted |= is_balanced
    is_too_steep = size > max(driven + LEAST_RISE_PU, STEEPER * drop.steepest)
    is_not_inrush = along(flux, rise) < LEAST_AIR_CORE_PU * size**2
    return is_too_steep and is_not_inrush and along(vectors.differential, rise) > 0.5 * size**2


@inline_kernel
def outruns_drop(drop: Drop, event: Event, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    stretch = 2 * signals.refresh
    is_outrun = False
    if event.flux.witnesses < zone.end_count or (drop.onset == event.onset and signals.tick - drop.tick < stretch):
        return False
    if drop.onset != event.onset:
        drop.was_outrun = False
        drop.onset = event.onset
        drop.proofs = 0
        drop.is_refuted = False
        drop.steepest = 0.0
    elif signals.tick - drop.tick == stretch:
        for end in range(zone.end_count):
            is_outrun |= _judge_end(drop, end, event, vectors, zone, signals)
    drop.tick = signals.tick
    for end in range(zone.end_count):
        drop.starts[end].current = vectors.ends[end].currents[signals.tick & signals.window.mask]
        drop.starts[end].flux = event.flux.ends[end].flux
        for phase in range(3):
            drop.starts[end].phases[phase] = vectors.ends[end].phases[phase]
    # A stretch later, a corrupt sample that resampling has spread would be over.
    is_confirmed = drop.was_outrun and magnitude(vectors.differential) > LEAST_RISE_PU
    drop.was_outrun = is_outrun
    return is_confirmed and drop.proofs >= PROVING_STRETCHES and not drop.is_refuted
