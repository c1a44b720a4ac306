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
"""Reactance over resistance. Any of these may be the CT's."""
NEAR = 0.4
"""A CT may be saturated within this part of its flux's range from either extreme."""
RECOVERING = 0.01
"""Within this part, one whose reading has turned round is still shedding its error."""
DRIFT = 0.02
"""The offset of a channel that is allowed for."""
BALANCE = 0.1
"""Differential current below this part of the through current shows the CTs to be sound."""


class Side:
    """One polarity of one CT."""

    furthest: float
    sound: Annotated[list[float], Shape(len(BURDENS))]
    """By burden: how far the flux has gone without error, with what that burden's reactance adds."""
    is_suspect: bool
    """It may have saturated in this event."""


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
    """By direction: the differential current that has built up while no CT could be causing it."""
    last_recovery: Annotated[list[int], Shape(12)]
    """By direction: when a CT may last have been shedding its error, and so laying bare that of another."""


@inline_kernel
def start_integrating(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    """From the steady state, in which a CT's flux lags its current by a quarter cycle."""
    errors.drift, errors.previous, earlier = 0.0, vectors.differential, signals.tick - round(signals.window.cycle / 4)
    for hour in range(12):
        errors.proven[hour] = 0.0
    for end in range(zone.end_count):
        current = signals.windings[zone.ends[end]].current
        for phase in range(3):
            ct, swing = errors.cts[3 * end + phase], magnitude(current.phasors[phase]) * zone.gains[end]
            ct.flux = median(current.history, earlier, phase, signals.window.mask) * zone.gains[end] / math.sqrt(2)
            ct.load, ct.reading = swing, vectors.ends[end].phases[phase]
            for side in ct.sides:
                side.furthest, side.is_suspect = swing, False
                for number, burden in enumerate(BURDENS):
                    side.sound[number] = swing * math.hypot(1, burden) + HEADROOM


@inline_kernel
def _may_saturate(ct: Ct, polarity: int, is_sound: bool, drift: float) -> bool:
    side, flux, reading = ct.sides[(1 - polarity) // 2], polarity * ct.flux, polarity * ct.reading
    span, is_untried = ct.sides[0].furthest + ct.sides[1].furthest, side.is_suspect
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
    side, span = ct.sides[(1 - polarity) // 2], ct.sides[0].furthest + ct.sides[1].furthest
    return side.is_suspect and polarity * ct.reading < 0 and polarity * ct.flux > side.furthest - RECOVERING * span


@inline_kernel
def has_lost_a_ct(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> bool:
    """One that carried load reads nothing, as when its circuit is broken."""
    for end in range(zone.end_count):
        for phase in range(3):
            load, phasors = errors.cts[3 * end + phase].load, signals.windings[zone.ends[end]].current.phasors
            has_fallen = magnitude(phasors[phase]) * zone.gains[end] < 0.5 * load
            if has_fallen and load > 0.05 and abs(vectors.ends[end].phases[phase]) < 0.05:
                return True
    return False


@inline_kernel
def follow_cts(errors: CtErrors, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    errors.drift += DRIFT * vectors.step
    is_sound, doubtful = magnitude(vectors.differential) < 0.1 + BALANCE * vectors.through, 0
    for end in range(zone.end_count):
        clock_number = signals.windings[zone.ends[end]].clock_number
        for phase in range(3):
            ct, reading = errors.cts[3 * end + phase], vectors.ends[end].phases[phase]
            ct.flux += reading * vectors.step
            ct.reading, ct.slope = reading, (reading - ct.reading) / vectors.step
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
