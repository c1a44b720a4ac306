"""The zone's samples as space vectors: three phases in one complex number, without their zero sequence.

Rated current or voltage has a length of 1, so lengths compare directly with settings in per unit. Time is in radians.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import HISTORY, magnitude
from ied.models.signal.signals import MAX_WINDINGS, PerPhase, Signals, Zone

Ring = Annotated[NDArray[np.complex128], Shape(HISTORY)]
HOURS = np.exp(1j * np.pi / 6 * np.arange(12))
"""The twelve directions of the vector group's clock. Every phase of every winding lies along one of them."""
NOISE_PU = 0.1
"""The current that a channel's noise and offset can feign."""
ONE_LIMB = 0.2
"""The roundness below which a current is that of one limb."""
MEMORY_RAD = 20.0
"""The time constant with which a recent peak fades: three cycles, so that it bridges the half waves."""
LONG_MEMORY_RAD = 50.0
"""The same for a peak that may have saturated a CT: about the time constant of a CT's secondary circuit."""


class End:
    phases: PerPhase
    """What each CT reads."""
    rise: float
    """The most that a reading has grown in size. Beside zero sequence, a CT that fails lengthens the vector too."""
    voltage: complex
    currents: Ring


class Vectors:
    step: float
    """Radians from one sample to the next."""
    measured: complex
    """The sum of the ends' currents. `differential` is that less the ratio error."""
    differential: complex
    increment: complex
    """What the differential current has gained since a cycle ago."""
    through: float
    """What enters at one end and leaves at another."""
    through_increment: float
    zero_sequence: float
    """The most zero-sequence current at any end. It is no part of any vector, but it loads the CTs."""
    is_fed: bool
    """Whether the current of the end that has changed most flows the way of its change. A failing CT's does not."""
    reach: Annotated[list[float], Shape(len(HOURS))]
    """The recent peak of the differential current in each direction, and `highest` that in any."""
    highest: float
    differentials: Ring
    increments: Ring
    ends: Annotated[list[End], Shape(MAX_WINDINGS)]


@inline_kernel
def along(vector: complex, direction: complex) -> float:
    return vector.real * direction.real + vector.imag * direction.imag


@inline_kernel
def in_system(vector: complex, system: int) -> float:
    return abs(along(vector, HOURS[4 * system]))


@inline_kernel
def largest(vector: complex) -> float:
    """The vector's largest part in any of the three measuring systems."""
    return max(in_system(vector, 0), in_system(vector, 1), in_system(vector, 2))


@inline_kernel
def _median(history: NDArray[np.float64], tick: int, column: int, mask: int) -> float:
    """The median of three samples in a row, which takes out a corrupt one at the cost of one sample's delay."""
    a = history[tick & mask, column]
    b = history[(tick - 1) & mask, column]
    c = history[(tick - 2) & mask, column]
    return float(max(min(a, b), min(max(a, b), c)))


@inline_kernel
def nearest_hour(vector: complex) -> int:
    return round(math.atan2(vector.imag, vector.real) * len(HOURS) / math.tau) % len(HOURS)


@inline_kernel
def faded(peak_pu: float, vectors: Vectors) -> float:
    return peak_pu * (1 - vectors.step / MEMORY_RAD)


@inline_kernel
def _since_a_cycle_ago(ring: NDArray[np.complex128], signals: Signals) -> complex:
    whole = int(signals.window.cycle)
    mask = signals.window.mask
    later = ring[(signals.tick - whole) & mask]
    earlier = ring[(signals.tick - whole - 1) & mask]
    return complex(ring[signals.tick & mask] - later - (signals.window.cycle - whole) * (earlier - later))


@inline_kernel
def take_sample(vectors: Vectors, zone: Zone, signals: Signals) -> None:
    tick, mask = signals.tick, signals.window.mask
    differential = increment = 0j
    total = total_increment = most = zero_sequence = 0.0
    for number in range(zone.end_count):
        end = vectors.ends[number]
        winding = signals.windings[zone.ends[number]]
        current = voltage = 0j
        end.rise = 0.0
        for phase in range(3):
            reading = _median(winding.current.history, tick, phase, mask) * zone.gains[number] / math.sqrt(2)
            end.rise = max(end.rise, abs(reading) - abs(end.phases[phase]))
            end.phases[phase] = reading
            axis = HOURS[(winding.clock_number + 4 * phase) % len(HOURS)] * (2 / 3)
            current += axis * reading
            voltage += axis * _median(winding.voltage.history, tick, phase, mask)
        zero_sequence = max(zero_sequence, abs(end.phases[0] + end.phases[1] + end.phases[2]) / 3)
        end.currents[tick & mask] = current
        end.voltage = voltage * (math.sqrt(1.5) / winding.rated_v)
        change = _since_a_cycle_ago(end.currents, signals)
        if magnitude(change) > most:
            most = magnitude(change)
            vectors.is_fed = along(current, change) > 0
        differential += current
        increment += change
        total += magnitude(current)
        total_increment += magnitude(change)
    vectors.step = 2 * math.pi / signals.window.cycle
    vectors.measured = differential
    vectors.increment = vectors.increments[tick & mask] = increment
    vectors.through = (total - magnitude(differential)) / 2
    vectors.through_increment = (total_increment - magnitude(increment)) / 2
    vectors.zero_sequence = zero_sequence


@inline_kernel
def follow_reach(vectors: Vectors, is_new: bool, signals: Signals) -> None:
    """A peak must last three samples to count."""
    earlier = vectors.differentials[(signals.tick - 2) & signals.window.mask]
    kept = 0.0 if is_new else 1 - vectors.step / LONG_MEMORY_RAD
    vectors.highest = 0.0
    for hour in range(len(HOURS)):
        level = min(along(vectors.differential, HOURS[hour]), along(earlier, HOURS[hour]))
        vectors.reach[hour] = max(level, kept * vectors.reach[hour])
        vectors.highest = max(vectors.highest, vectors.reach[hour])


@inline_kernel
def direct_current(vectors: Vectors, zone: Zone, signals: Signals) -> float:
    """The largest direct current at any end, over the last cycle."""
    most = 0.0
    count = round(signals.window.cycle)
    for end in range(zone.end_count):
        total = 0j
        for age in range(count):
            total += vectors.ends[end].currents[(signals.tick - age) & signals.window.mask]
        most = max(most, magnitude(total) / count)
    return most
