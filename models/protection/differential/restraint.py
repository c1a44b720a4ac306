"""The classical restraints of the differential: through current, harmonics, wave shape and voltage."""

import math

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.curve import sloped_pu, threshold_pu
from ied.models.protection.differential.rectified import Rectified, measure_rectified
from ied.models.protection.differential.settings import (
    HarmonicRestraint,
    Measuring,
    RestraintDefinition,
    Settings,
    VoltageUse,
    WaveRestraint,
)
from ied.models.protection.differential.wave_shape import borne_out, half_wave_means
from ied.models.signal.phasors import magnitude, transform
from ied.models.signal.signals import FourPhasors, PerPhase, Signals, Zone

HALF_WAVE_RMS = math.pi / math.sqrt(2)
"""A sinusoid's RMS value over the mean of one of its polarities."""


class Restraint:
    differential_pu: PerPhase
    restraint_pu: PerPhase
    rectified: Rectified
    phasors: FourPhasors
    harmonic_pu: PerPhase
    """What the harmonics add to the slope."""


@inline_kernel
def measure(state: Restraint, settings: Settings, zone: Zone, signals: Signals) -> None:
    """Measure the restraining quantities.

    With more than two ends, a difference gives way to the sum on the same scale.
    """
    definition = settings.restraint
    rectified = state.rectified
    is_whole = definition == RestraintDefinition.SUM or definition == RestraintDefinition.DIFFERENCE
    is_difference = definition == RestraintDefinition.HALF_DIFFERENCE or definition == RestraintDefinition.DIFFERENCE
    is_rectified = settings.measuring == Measuring.RECTIFIED
    if is_rectified:
        measure_rectified(rectified, zone, settings.smoothing_s, signals)
    for system in range(3):
        if definition == RestraintDefinition.MAXIMUM:
            restraint = 0.0
            for end in range(zone.end_count):
                size = rectified.ends[end, system] if is_rectified else magnitude(zone.phasors[end, system])
                restraint = max(restraint, size)
        else:
            whole = rectified.total[system] if is_rectified else zone.total[system]
            if is_difference and zone.end_count == 2:
                difference = zone.phasors[0, system] - zone.phasors[1, system]
                whole = rectified.difference[system] if is_rectified else magnitude(difference)
            restraint = whole if is_whole else whole / 2
        state.restraint_pu[system] = restraint
        differential = rectified.differential[system] if is_rectified else zone.differential[system]
        state.differential_pu[system] = differential


@inline_kernel
def _add_harmonic(state: Restraint, settings: Settings, order: int, ratio: float, zone: Zone, signals: Signals) -> None:
    transform(signals.window, zone.history, signals.tick, order, state.phasors)
    for system in range(3):
        for restrained in range(3):
            if restrained == system or settings.harmonics == HarmonicRestraint.COMMON:
                state.harmonic_pu[restrained] += magnitude(state.phasors[system]) / ratio


@inline_kernel
def measure_harmonics(state: Restraint, settings: Settings, zone: Zone, signals: Signals) -> None:
    chosen = settings.harmonics
    for system in range(3):
        state.harmonic_pu[system] = 0.0
    if chosen == HarmonicRestraint.NONE:
        return
    _add_harmonic(state, settings, 2, settings.second, zone, signals)
    if chosen == HarmonicRestraint.ALL:
        _add_harmonic(state, settings, 3, settings.third, zone, signals)
    if chosen == HarmonicRestraint.ALL or chosen == HarmonicRestraint.EVEN:
        _add_harmonic(state, settings, 4, settings.fourth, zone, signals)
    if chosen != HarmonicRestraint.EVEN:
        _add_harmonic(state, settings, 5, settings.fifth, zone, signals)


@inline_kernel
def _less_one_sided_pu(settings: Settings, differential_pu: float, system: int, zone: Zone, signals: Signals) -> float:
    """What is left of the differential current to overcome the curve and the harmonics."""
    if settings.wave == WaveRestraint.NONE:
        return differential_pu
    positive, negative = half_wave_means(zone, system, signals)
    if settings.wave == WaveRestraint.EACH_HALF_CYCLE:
        return HALF_WAVE_RMS * min(positive, negative)
    weight = 1 / settings.dc if settings.wave == WaveRestraint.DC else HALF_WAVE_RMS
    return differential_pu - weight * abs(positive - negative)


@inline_kernel
def is_restrained(
    state: Restraint, settings: Settings, system: int, voltage_pu: float, zone: Zone, signals: Signals
) -> bool:
    """Whether anything lifts the curve over a point that has started. Like a block, that holds back only Op."""
    pickup = settings.pickup_pu
    differential = state.differential_pu[system]
    restraint = state.restraint_pu[system]
    # The rectified value outlasts its current and includes DC, neither of which the blocks can judge.
    if zone.differential[system] <= pickup / 2:
        return True
    if settings.voltage == VoltageUse.SUPERVISION and voltage_pu > settings.healthy_pu:
        return True
    if settings.raises:
        transform(signals.window, zone.history, signals.tick, 5, state.phasors)
        if magnitude(state.phasors[system]) > settings.raising_ratio * zone.differential[system]:
            pickup *= settings.raising_factor
            if differential <= threshold_pu(settings, pickup, restraint, zone.tap_error):
                return True
    lifted = sloped_pu(settings, pickup, restraint, zone.tap_error) + state.harmonic_pu[system]
    by_voltage = settings.voltage == VoltageUse.RESTRAINT
    if by_voltage:
        lifted += settings.voltage_weight * voltage_pu
    lifts = by_voltage or settings.harmonics != HarmonicRestraint.NONE or settings.wave != WaveRestraint.NONE
    if lifts and _less_one_sided_pu(settings, differential, system, zone, signals) <= lifted:
        return True
    return not borne_out(zone, system, differential, signals)
