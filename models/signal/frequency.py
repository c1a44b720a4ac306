"""Frequency from the turning of a positive-sequence phasor.

Every quarter cycle gives one estimate, over half a cycle. A phase jump spoils at most eight in a row, so the median
of seventeen ignores it, while a true change moves them all.
"""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel

ESTIMATES = 17
_MEDIAN = ESTIMATES // 2
_AGREEMENT_HZ = 0.15  # among the middle five; a ramp of 7 Hz/s still passes
_ROUGH_AGREEMENT_HZ = 1.0
_DETUNED_HZ = 0.2
_LONGEST_HOLD = 40  # quarter cycles
_RANGE_HZ = (39.5, 70.5)


class FrequencyMeter:
    frequency_hz: float
    """The measured frequency, or zero while it is unknown."""
    guide_hz: float
    """What the DFT window should follow. It may be rough, since a window that is far off spreads the estimates."""
    count: int
    held: int
    angles: Annotated[list[float], Shape(2)]
    centres: Annotated[list[float], Shape(2)]
    estimates: Annotated[list[float], Shape(ESTIMATES)]
    ranked: Annotated[list[float], Shape(ESTIMATES)]


@inline_kernel
def forget(meter: FrequencyMeter) -> None:
    meter.frequency_hz = meter.guide_hz = 0.0
    meter.count = meter.held = 0


@inline_kernel
def measure(meter: FrequencyMeter, phasor: complex, centre: float, rate_hz: float, nominal_hz: float) -> None:
    """Take a phasor whose angle belongs to the instant `centre`, counted in samples."""
    angle = math.atan2(phasor.imag, phasor.real)
    oldest = meter.count & 1
    if meter.count >= 2:
        elapsed_s = (centre - meter.centres[oldest]) / rate_hz
        slip = (angle - meter.angles[oldest]) / (2 * math.pi) - nominal_hz * elapsed_s
        meter.estimates[meter.count % ESTIMATES] = nominal_hz + (slip - math.floor(slip + 0.5)) / elapsed_s
    meter.angles[oldest] = angle
    meter.centres[oldest] = centre
    meter.count += 1
    if meter.count < ESTIMATES + 2:
        return

    ranked = meter.ranked
    for index in range(ESTIMATES):
        estimate = meter.estimates[index]
        place = index
        while place > 0 and ranked[place - 1] > estimate:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = estimate
    median = ranked[_MEDIAN]
    spread = ranked[_MEDIAN + 2] - ranked[_MEDIAN - 2]
    in_range = _RANGE_HZ[0] <= median <= _RANGE_HZ[1]
    if in_range and spread < _ROUGH_AGREEMENT_HZ and meter.guide_hz == 0 and abs(median - nominal_hz) > _DETUNED_HZ:
        # Harmonics leak through a window that is out of tune, so these estimates serve only to tune it.
        meter.guide_hz = median
        meter.count = 0
        return
    if in_range and spread < _AGREEMENT_HZ:
        meter.frequency_hz = meter.guide_hz = median
        meter.held = 0
        return
    meter.held += 1
    if meter.held > _LONGEST_HOLD:
        meter.frequency_hz = 0.0
    if in_range and spread < _ROUGH_AGREEMENT_HZ and (meter.frequency_hz == 0 or meter.held > ESTIMATES):
        meter.guide_hz = median
