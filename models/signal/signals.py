"""What fast nodes share: the clock, the aligned samples, the windings and zones, and the table of signals."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.data.quality import DOUBTFUL, INVALID, TEST
from ied.models.kernel import inline_kernel
from ied.models.signal.frequency import FrequencyMeter
from ied.models.signal.phasors import HISTORY, LOWEST_HZ, Window, tune
from ied.models.signal.table import Entry

MAX_ENTRIES = 16_384
MAX_CHANNELS = 256
MAX_WINDINGS = 8
MAX_ZONES = 4
MAX_SOURCES = 48
REFRESHES_PER_CYCLE = 16
_RETUNE_HZ = 0.002

History = Annotated[NDArray[np.float64], Shape((HISTORY, 4))]
FourPhasors = Annotated[NDArray[np.complex128], Shape(4)]
PerPhase = Annotated[list[float], Shape(3)]
PhaseFlags = Annotated[list[bool], Shape(4)]
"""General, then phases A, B and C."""


class Sources:
    """What a fast node's input is bound to: table entries, channels, windings or zones, each with a factor."""

    count: int
    index: Annotated[list[int], Shape(MAX_SOURCES)]
    factor: Annotated[list[float], Shape(MAX_SOURCES)]


class Sample:
    value: float
    quality: int
    clock: int
    """A number that is equal for samples that are known to have been taken at the same instant."""


class Quantity:
    """Three phases and a neutral. Qualities cover the whole DFT window."""

    phasors: FourPhasors
    quality: int
    neutral_quality: int
    clock: int
    raw: Annotated[list[float], Shape(4)]
    """This sample as received, or NaN if doubtful: what a disturbance record holds."""
    history: History


class Winding:
    rated_v: float
    rated_va: float
    clock_number: int
    removes_zero_sequence: bool
    adds_neutral: bool
    """The differential corrects zero sequence with the neutral current."""
    has_star_cts: bool
    ct_shift: int
    """What delta CTs advanced the currents by, in steps of 30°. RMXU has undone it, but zero sequence is lost."""
    voltage_pu: float
    """The positive-sequence voltage."""
    frequency_is_of_voltage: bool
    frequency: FrequencyMeter
    current: Quantity
    voltage: Quantity


class FailedChannel:
    end: int
    phase: int
    """1 to 3, or 0 while no channel has failed."""


class Zone:
    """The differential quantities of three measuring systems, in per unit of the zone's rated RMS current."""

    quality: int
    tap_error: float
    """The mismatch that an unknown tap position may cause, as a slope."""
    differential: PerPhase
    total: PerPhase
    """The sum of the ends' magnitudes."""
    zero_sequence: float
    """The largest zero-sequence current at any end."""
    flow: PerPhase
    """This sample's largest current at any end, zero sequence included."""
    differential_change: PerPhase
    """The change in differential current since a cycle ago. `flow_change` spans the same time."""
    flow_change: float
    lacks_current: bool
    """Whether CTs that have lost their current explain the differential current."""
    may_have_jumped: bool
    """Whether one channel has changed alone, and has not yet shown itself to carry a fault."""
    open_ct: FailedChannel
    """The first of the CTs that are known to have lost their current."""
    jump: FailedChannel
    """The channel that is found to have jumped, at this sample only."""
    history: History
    """Samples of the differential current."""
    plain: bool
    """Whether this is an ordinary transformer with star CTs, whose ends are matched by `matrices` alone."""
    impedance_pu: float
    tapped_end: int
    """The end with the tap changer, counted from 0, or -1 for none."""
    tap_ratio: float
    """That end's voltage over its rated one, as matched."""
    end_count: int
    ends: Annotated[list[int], Shape(MAX_WINDINGS)]
    """Indices into `Signals.windings`. What follows is by end."""
    gains: Annotated[list[float], Shape(MAX_WINDINGS)]
    """Per unit for one ampere, on the present tap."""
    matrices: Annotated[NDArray[np.float64], Shape((MAX_WINDINGS, 3, 3))]
    """The matching from the phases' amperes to the measuring systems, gain included."""
    earth_gains: Annotated[list[float], Shape(MAX_WINDINGS)]
    """What each system gets of the sum of the phase and neutral currents. Zero without that correction."""
    phasors: Annotated[NDArray[np.complex128], Shape((MAX_WINDINGS, 3))]
    """The matched phasors, by end and system."""


class Signals:
    rate_hz: float
    dt_s: float
    nominal_hz: float
    tick: int
    time_ns: int
    refresh: int
    """Samples from one set of phasors to the next."""
    fresh: bool
    """This sample has new phasors."""
    quarter: bool
    """This sample ends a quarter cycle."""
    doubts: int
    """The quality bits that the running node does not accept."""
    winding_count: int
    window: Window
    channels: Annotated[list[Sample], Shape(MAX_CHANNELS)]
    windings: Annotated[list[Winding], Shape(MAX_WINDINGS)]
    zones: Annotated[list[Zone], Shape(MAX_ZONES)]
    table: Annotated[list[Entry], Shape(MAX_ENTRIES)]


def prepare(signals: Signals, rate_hz: int, nominal_hz: float) -> None:
    signals.rate_hz = rate_hz
    signals.dt_s = 1 / rate_hz
    signals.nominal_hz = nominal_hz
    signals.refresh = max(1, round(rate_hz / nominal_hz / REFRESHES_PER_CYCLE))
    signals.doubts = DOUBTFUL | TEST
    signals.window.mask = (1 << (int(rate_hz / LOWEST_HZ) + 2).bit_length()) - 1
    for channel in signals.channels:
        channel.quality = INVALID


@inline_kernel
def advance(signals: Signals) -> None:
    """Move on one sample, and let the window follow the best frequency there is: a voltage's, or else a current's."""
    signals.tick += 1
    phase = signals.tick % (4 * signals.refresh)
    signals.quarter = phase == 0
    signals.fresh = phase % signals.refresh == 0
    if signals.quarter or signals.window.length == 0:
        guide_hz = 0.0
        for index in range(signals.winding_count):
            winding = signals.windings[index]
            if winding.frequency.guide_hz > 0 and (guide_hz == 0 or winding.frequency_is_of_voltage):
                guide_hz = winding.frequency.guide_hz
                if winding.frequency_is_of_voltage:
                    break
        if guide_hz == 0:
            guide_hz = _drift_home(signals.window.frequency_hz, signals.nominal_hz)
        if abs(guide_hz - signals.window.frequency_hz) > _RETUNE_HZ:
            tune(signals.window, guide_hz, signals.rate_hz)


@inline_kernel
def _drift_home(frequency_hz: float, nominal_hz: float) -> float:
    """The frequency a step nearer to nominal, for when there is none to follow.

    It moves gently, since a fault may only have hidden the frequency for a moment.
    """
    if frequency_hz == 0:
        return nominal_hz
    return frequency_hz + min(max(nominal_hz - frequency_hz, -0.02), 0.02)


@inline_kernel
def usable(signals: Signals, quality: int) -> bool:
    return quality & signals.doubts == 0


@inline_kernel
def any_on(signals: Signals, sources: Sources) -> bool:
    """Whether any of these Booleans is true and fit to act on. A negative factor inverts one."""
    for index in range(sources.count):
        entry = signals.table[sources.index[index]]
        if (entry.value != 0) == (sources.factor[index] > 0) and usable(signals, entry.quality):
            return True
    return False


@inline_kernel
def count_usable(signals: Signals, sources: Sources) -> int:
    count = 0
    for index in range(sources.count):
        count += usable(signals, signals.table[sources.index[index]].quality)
    return count
