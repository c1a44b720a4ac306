"""How much of the differential current no saturated CT can explain.

A CT's flux is the integral of what it reads, saturated or not. Its error grows only while that flux is moving outwards,
near the furthest it has gone, and beyond where it has been without error. It then reads too little. Nothing need be
known of its knee or its remanence.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.vectors import HOURS, Vectors, along, median
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone

HEADROOM = 0.4
"""Flux that any CT can take beyond the swing of the load. Rated current swings it by 1."""
BURDENS = (0.0, 0.2, 0.4, 0.6)
"""Reactance over resistance of the burdens that are tried. Any of them may be the CT's."""
NEAR = 0.4
"""The part of its flux's range, from either extreme, within which a CT may be saturated."""
RECOVERING = 0.01
"""The part of that range within which a CT whose reading has turned round is still shedding its error."""
DRIFT = 0.02
"""The offset of a channel that is allowed for."""
BALANCE = 0.1
"""The part of the through current below which differential current shows the CTs to be sound."""


class Side:
    """One polarity of one CT."""

    furthest: float
    sound: Annotated[list[float], Shape(len(BURDENS))]
    """How far the flux has gone without error for each burden, with what that burden's reactance adds."""
    is_suspect: bool
    """Whether the CT may have saturated this way in this event."""


class Ct:
    flux: float
    load: float
    reading: float
    slope: float
    sides: Annotated[list[Side], Shape(2)]


class CtErrors:
    drift: float
    cts: Annotated[list[Ct], Shape(3 * MAX_WINDINGS)]
    previous: complex
    proven: Annotated[list[float], Shape(12)]
    """The differential current in each direction that has built up while no CT could be causing it."""
    last_recovery: Annotated[list[int], Shape(12)]
    """When, in each direction, a CT may last have been shedding its error, and so laying bare that of another."""


@inline_kernel
def start_integrating(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    """Start each CT's flux from the steady state, in which it lags the current by a quarter cycle."""
    errors.drift = 0.0
    errors.previous = vectors.differential
    earlier = signals.tick - round(signals.window.cycle / 4)
    for hour in range(12):
        errors.proven[hour] = 0.0
    for end in range(zone.end_count):
        current = signals.windings[zone.ends[end]].current
        for phase in range(3):
            ct = errors.cts[3 * end + phase]
            swing = magnitude(current.phasors[phase]) * zone.gains[end]
            ct.flux = median(current.history, earlier, phase, signals.window.mask) * zone.gains[end] / math.sqrt(2)
            ct.load = swing
            ct.reading = vectors.ends[end].phases[phase]
            for side in ct.sides:
                side.furthest = swing
                side.is_suspect = False
                for number, burden in enumerate(BURDENS):
                    side.sound[number] = swing * math.hypot(1, burden) + HEADROOM


@inline_kernel
def _may_saturate(ct: Ct, polarity: int, is_sound: bool, drift: float) -> bool:
    side = ct.sides[(1 - polarity) // 2]
    flux = polarity * ct.flux
    reading = polarity * ct.reading
    span = ct.sides[0].furthest + ct.sides[1].furthest
    is_untried = side.is_suspect
    side.furthest = max(side.furthest, flux)
    for number, burden in enumerate(BURDENS):
        reach = flux + burden * max(reading, 0.0)
        is_untried |= reach + drift > side.sound[number]
        if is_sound:
            side.sound[number] = max(side.sound[number], reach)
    reach = flux + BURDENS[-1] * max(reading, 0.0)
    is_outwards = reading + BURDENS[-1] * max(polarity * ct.slope, 0.0) > -0.15
    may = is_untried and is_outwards and reach + drift > side.furthest - NEAR * span
    side.is_suspect |= may and not is_sound and reach + drift > side.furthest - 0.1 * span
    return may


@inline_kernel
def _may_recover(ct: Ct, polarity: int) -> bool:
    side = ct.sides[(1 - polarity) // 2]
    span = ct.sides[0].furthest + ct.sides[1].furthest
    return side.is_suspect and polarity * ct.reading < 0 and polarity * ct.flux > side.furthest - RECOVERING * span


@inline_kernel
def has_lost_a_ct(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    """Whether a CT that carried load reads nothing, as when its circuit is broken."""
    for end in range(zone.end_count):
        for phase in range(3):
            load = errors.cts[3 * end + phase].load
            phasors = signals.windings[zone.ends[end]].current.phasors
            has_fallen = magnitude(phasors[phase]) * zone.gains[end] < 0.5 * load
            if has_fallen and load > 0.05 and abs(vectors.ends[end].phases[phase]) < 0.05:
                return True
    return False


@inline_kernel
def follow_cts(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    errors.drift += DRIFT * vectors.step
    is_sound = magnitude(vectors.differential) < 0.1 + BALANCE * vectors.through
    doubtful = 0
    for end in range(zone.end_count):
        clock_number = signals.windings[zone.ends[end]].clock_number
        for phase in range(3):
            ct = errors.cts[3 * end + phase]
            reading = vectors.ends[end].phases[phase]
            ct.flux += reading * vectors.step
            ct.slope = (reading - ct.reading) / vectors.step
            ct.reading = reading
            for polarity in (1, -1):
                error_hour = clock_number + 4 * phase + 3 * (1 + polarity)
                if _may_recover(ct, polarity):
                    for hour in range(error_hour + 4, error_hour + 9):
                        errors.last_recovery[hour % 12] = signals.tick
                if _may_saturate(ct, polarity, is_sound, errors.drift):
                    for hour in range(error_hour - 2, error_hour + 3):
                        doubtful |= 1 << (hour + 12) % 12
    for hour in range(12):
        growth = along(vectors.differential - errors.previous, HOURS[hour])
        proven = errors.proven[hour] + (min(growth, 0.0) if doubtful >> hour & 1 else growth)
        errors.proven[hour] = max(min(proven, along(vectors.differential, HOURS[hour])), 0.0)
    errors.previous = vectors.differential
