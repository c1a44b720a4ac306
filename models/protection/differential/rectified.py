"""Measuring as a static relay does: rectify, average over half a cycle, and smooth."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import MAX_WINDINGS, PerPhase, Signals, Zone

FORM_FACTOR = math.pi / (2 * math.sqrt(2))


class Rectified:
    """Rectified currents, scaled so that a sinusoid reads its RMS value."""

    differential: PerPhase
    difference: PerPhase
    """The difference of the first two ends."""
    total: PerPhase
    ends: Annotated[NDArray[np.float64], Shape((MAX_WINDINGS, 3))]


@inline_kernel
def _matched(zone: Zone, end: int, system: int, row: int, signals: Signals) -> float:
    history = signals.windings[zone.ends[end]].current.history
    sample = 0.0
    for phase in range(3):
        sample += (zone.matrices[end, system, phase] + zone.earth_gains[end]) * history[row, phase]
    return float(sample + zone.earth_gains[end] * history[row, 3])


@inline_kernel
def measure_rectified(meter: Rectified, zone: Zone, smoothing_s: float, signals: Signals) -> None:
    """Update the rectified values.

    Call it with each new set of phasors. Each value decays, and then gains its share of the new average.
    """
    half = signals.window.cycle / 2
    decay = math.exp(-signals.refresh * signals.dt_s / smoothing_s)
    for system in range(3):
        meter.differential[system] *= decay
        meter.difference[system] *= decay
        for end in range(zone.end_count):
            meter.ends[end, system] *= decay
        for age in range(math.ceil(half)):
            row = (signals.tick - age) & signals.window.mask
            weight = (1 - decay) * FORM_FACTOR * min(half - age, 1.0) / half
            difference = 0.0
            for end in range(zone.end_count):
                sample = _matched(zone, end, system, row, signals)
                meter.ends[end, system] += weight * abs(sample)
                difference += sample if end == 0 else -sample
            meter.differential[system] += weight * abs(zone.history[row, system])
            meter.difference[system] += weight * abs(difference)
        meter.total[system] = 0.0
        for end in range(zone.end_count):
            meter.total[system] += meter.ends[end, system]
