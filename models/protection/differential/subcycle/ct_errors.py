"""The CTs' share of the differential current, and how much is left that no saturated CT can explain.

A CT's flux is the integral of what it reads, saturated or not. It can be in error only while that flux is near the
furthest it has gone, and beyond where it has been without error. It then reads too little, and its error grows only
while the flux moves outwards. Nothing need be known of its knee or its remanence.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import DIRECT_S, HEAVY_PU
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S
from ied.models.protection.differential.subcycle.vectors import HOURS, NOISE_PU, Vectors, along, faded, nearest_hour
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone
from ied.models.signal.timers import Timer, on_delay

HEADROOM = 0.4
"""Flux that any CT can take beyond the swing of the load, in per unit. Rated current swings it by 1."""
BURDENS = (0.0, 0.3, 0.6)
"""Reactance over resistance of the burdens that are tried, up to the power factor of 0.8 of IEC 61869-2."""
NEAR = 0.3
"""The part of its flux's range, from either extreme, within which a CT may be in error. From the scorecard."""
DRIFT_PU = 0.015
"""The offset of a channel that is allowed for in its flux."""
LEAK_RAD = 100.0
"""The time constant, about 0.3 s, with which an input that is coupled for AC loses track of the flux."""
DISTORTED = 0.1
"""How far a sound CT's reading may leave an offset sinusoid, as a part of the current. From the scorecard."""
FLAT = 0.002
"""The slope, per radian and of its size, below which a reading at its peak may be clipped: resampling's ripple."""
CLEAN_CYCLES = 0.6
"""How long a reading must keep to a sinusoid to show its CT sound: past a crest of flux each way."""


class Side:
    """One polarity of one CT."""

    furthest: float
    sound: Annotated[list[float], Shape(len(BURDENS))]
    """How far the flux has gone without error for each burden, with what that burden's reactance adds."""
    is_suspect: bool
    """Whether the CT may have saturated this way."""


class Ct:
    flux: float
    drift: float
    """How far the flux may be off."""
    reading: float
    peak: float
    is_flat: bool
    clipping: Timer
    last_distorted: int
    sides: Annotated[list[Side], Shape(2)]


class CtErrors:
    cts: Annotated[list[Ct], Shape(3 * MAX_WINDINGS)]
    holding: int
    """A bit for each of the `HOURS` in which some CT may be in error. In those of `growing` its error may grow."""
    growing: int
    shedding: int
    """Those in which an opposite error is dying away, and may lay bare one that it hid. Half the growth counts then."""
    is_distorted: bool
    """Whether any CT that carries current has read a distorted wave of late."""
    has_clipped: bool
    travel: float
    """The furthest that any CT's flux has gone. Only a decaying offset takes it far beyond the current's peak."""
    proven: Annotated[list[float], Shape(len(HOURS))]
    """The differential current in each direction that no CT can be causing."""


@inline_kernel
def _reading(end: int, phase: int, cycles_ago: float, zone: Zone, signals: Signals) -> float:
    row = (signals.tick - round(cycles_ago * signals.window.cycle)) & signals.window.mask
    return float(signals.windings[zone.ends[end]].current.history[row, phase] * zone.gains[end] / math.sqrt(2))


@inline_kernel
def _start(ct: Ct, flux: float, reading: float) -> None:
    """Start from the steady state, in which the flux is the reading of a quarter cycle ago."""
    swing = math.hypot(flux, reading)
    ct.flux = flux
    ct.drift = 0.0
    for side in ct.sides:
        side.furthest = swing
        side.is_suspect = False
        for number, burden in enumerate(BURDENS):
            side.sound[number] = swing * math.hypot(1, burden) + HEADROOM


@inline_kernel
def _departure(end: int, phase: int, zone: Zone, signals: Signals) -> float:
    """How far a reading lies from the offset sinusoid through three earlier ones, a sixth of a cycle apart."""
    sixth = round(signals.window.cycle / 6) / signals.window.cycle
    inner = _reading(end, phase, sixth, zone, signals) - _reading(end, phase, 2 * sixth, zone, signals)
    outer = _reading(end, phase, 0.0, zone, signals) - _reading(end, phase, 3 * sixth, zone, signals)
    return abs(outer - (1 + 2 * math.cos(math.tau * sixth)) * inner)


@inline_kernel
def _follow_side(errors: CtErrors, ct: Ct, polarity: int, slope: float, is_sound: bool, hour: int) -> None:
    """Note the directions in which this side may be in error: those less than a right angle from `hour`."""
    side = ct.sides[(1 - polarity) // 2]
    flux = polarity * ct.flux
    reading = polarity * ct.reading
    span = ct.sides[0].furthest + ct.sides[1].furthest
    side.furthest = max(side.furthest, flux)
    errors.travel = max(errors.travel, side.furthest)
    is_untried = side.is_suspect
    reach = flux
    for number, burden in enumerate(BURDENS):
        reach = flux + burden * max(reading, 0.0)
        is_untried |= reach + ct.drift > side.sound[number]
        if is_sound:
            side.sound[number] = max(side.sound[number], reach)
    below = side.furthest - reach - ct.drift
    if (ct.is_flat and reading > 0) or (is_untried and below < NEAR * span):
        is_outwards = reading + BURDENS[-1] * max(polarity * slope, 0.0) > -NOISE_PU
        is_at_extreme = not is_sound and below < NEAR * span / 3
        side.is_suspect |= is_at_extreme and is_outwards
        is_shedding = is_at_extreme and side.is_suspect and not is_outwards
        for each in range(hour - 2, hour + 3):
            errors.holding |= 1 << each % len(HOURS)
            errors.growing |= int(is_outwards) << each % len(HOURS)
            errors.shedding |= int(is_shedding) << (each + len(HOURS) // 2) % len(HOURS)


@inline_kernel
def follow_cts(
    errors: CtErrors, is_new: bool, through_pu: float, vectors: Vectors, zone: Zone, signals: Signals
) -> None:
    """Follow each CT's flux for one sample. `is_new` at the onset of an event."""
    errors.holding = errors.growing = errors.shedding = 0
    errors.is_distorted = False
    errors.has_clipped &= not is_new
    errors.travel = 0.0
    is_balanced = magnitude(vectors.differential) < NOISE_PU
    for end in range(zone.end_count):
        for phase in range(3):
            ct = errors.cts[3 * end + phase]
            slope = (vectors.ends[end].phases[phase] - ct.reading) / vectors.step
            ct.reading = vectors.ends[end].phases[phase]
            ct.peak = max(abs(ct.reading), faded(ct.peak, vectors))
            steady = -_reading(end, phase, 1 / 2, zone, signals)  # the reading, but for an offset or an event
            flux = _reading(end, phase, 1 / 4, zone, signals)
            swing = max(abs(ct.reading), abs(steady), abs(flux))
            ct.is_flat = abs(ct.reading) >= max(HEAVY_PU, (1 - DISTORTED) * ct.peak, abs(slope) / FLAT)
            is_clipped = on_delay(ct.clipping, ct.is_flat, CONFIRM_S, signals)  # a crest is flat too, but briefly
            errors.has_clipped |= is_clipped
            if swing > NOISE_PU:
                ct.flux += ct.reading * vectors.step
                ct.drift += (DRIFT_PU + abs(ct.flux) / LEAK_RAD + is_clipped * ct.peak) * vectors.step
            allowed = max(DISTORTED * max(ct.peak, through_pu), NOISE_PU * 2 / 3)
            if is_new or (swing > NOISE_PU and _departure(end, phase, zone, signals) >= allowed):
                ct.last_distorted = signals.tick
            is_clean = signals.tick - ct.last_distorted > CLEAN_CYCLES * signals.window.cycle
            errors.is_distorted |= not is_clean and ct.peak > NOISE_PU
            # A CT that has all but died reads a small sinusoid too, until it has shed its flux.
            has_shed = signals.tick - ct.last_distorted > DIRECT_S * signals.rate_hz
            if is_clean and (swing > vectors.highest / 4 or has_shed):
                ct.sides[0].is_suspect = ct.sides[1].is_suspect = False
            is_suspect = ct.sides[0].is_suspect or ct.sides[1].is_suspect
            if is_new or (is_clean and not is_suspect and abs(ct.reading - steady) < NOISE_PU):
                _start(ct, flux, steady)
            hour = signals.windings[zone.ends[end]].clock_number + 4 * phase
            _follow_side(errors, ct, 1, slope, is_clean or is_balanced, hour + len(HOURS) // 2)
            _follow_side(errors, ct, -1, slope, is_clean or is_balanced, hour)
    errors.shedding *= magnitude(vectors.differential) < through_pu  # no more than that can have been hidden


@inline_kernel
def prove(errors: CtErrors, may_err: bool, vectors: Vectors, signals: Signals) -> None:
    """Bring `proven` up to date. Where a CT may be in error, only what builds up while that cannot grow counts."""
    change = vectors.differential - vectors.differentials[(signals.tick - 1) & signals.window.mask]
    for hour in range(len(HOURS)):
        proven = along(vectors.differential, HOURS[hour])
        if may_err and errors.holding >> hour & 1:
            growth = along(change, HOURS[hour])
            share = 0.0 if errors.growing >> hour & 1 else 1 / 2 if errors.shedding >> hour & 1 else 1.0
            proven = min(proven, errors.proven[hour] + min(growth, share * growth))
        errors.proven[hour] = max(proven, 0.0)


@inline_kernel
def proven_pu(errors: CtErrors, vectors: Vectors) -> float:
    """The most that is proven within 30° of the differential current, where one suspect CT may have no part."""
    hour = nearest_hour(vectors.differential)
    return max(errors.proven[hour - 1], errors.proven[hour], errors.proven[(hour + 1) % len(HOURS)])
