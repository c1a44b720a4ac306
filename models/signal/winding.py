"""RMXU: one winding's currents and voltages, from sampled-value channels to phasors and frequency."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape
from ied.models.data.enums import SclEnum
from ied.models.data.quality import DERIVED, DOUBTFUL, INVALID, SUBSTITUTED, TEST
from ied.models.equipment.measuring_point import CtConnection
from ied.models.kernel import inline_kernel
from ied.models.signal.frequency import forget, measure
from ied.models.signal.phasors import magnitude, positive_sequence, transform
from ied.models.signal.rotation import fill_matrix, polarity
from ied.models.signal.signals import PerPhase, Quantity, Signals, Sources, Winding
from ied.models.signal.timers import Timer

LIVE_PU = 0.1
"""Below this a voltage or current has no frequency worth measuring."""


class ZeroSequence(SclEnum):
    KEEP = 1, "keep"
    REMOVE = 2, "remove"
    CORRECT = 3, "correct"


class Settings:
    rated_v: Annotated[float, Setting("VRtg", "Rated voltage, phase to phase", 110e3, 100.0, 2e6, "V", nameplate=True)]
    rated_va: Annotated[float, Setting("VARtg", "Rated power", 40e6, 1e3, 5e9, "VA", nameplate=True)]
    nominal_hz: Annotated[float, Setting("HzRtg", "Rated frequency", 50.0, 45.0, 65.0, "Hz", nameplate=True)]
    ct_primary_a: Annotated[float, Setting("ARtg", "The CT's primary rating", 300.0, 1.0, 1e5, "A", nameplate=True)]
    clock_number: Annotated[
        int, Setting("VecGrpNum", "Lag behind the first winding, in steps of 30°", 0, 0, 11, nameplate=True)
    ]
    zero_sequence: Annotated[
        ZeroSequence,
        Setting("ZeroSeqMod", "What the differential does with zero sequence", ZeroSequence.REMOVE, nameplate=True),
    ]
    reversed: Annotated[bool, Setting("CTPolRv", "The CTs measure out of the transformer", False, nameplate=True)]
    connection: Annotated[
        CtConnection, Setting("CTCon", "How the phase CTs are connected", CtConnection.STAR, nameplate=True)
    ]


def _current(name: str, doc: str, required: bool = False) -> Input:
    return Input(name, doc, Feed.SAMPLES, required, "TCTR.AmpSv.instMag.i")


def _voltage(name: str, doc: str) -> Input:
    return Input(name, doc, Feed.SAMPLES, False, "TVTR.VolSv.instMag.i")


class Inputs:
    ia: Annotated[Sources, _current("Ia", "Phase A current")]
    ib: Annotated[Sources, _current("Ib", "Phase B current")]
    ic: Annotated[Sources, _current("Ic", "Phase C current")]
    i_n: Annotated[Sources, _current("In", "Neutral current")]
    va: Annotated[Sources, _voltage("Va", "Phase A voltage to earth")]
    vb: Annotated[Sources, _voltage("Vb", "Phase B voltage to earth")]
    vc: Annotated[Sources, _voltage("Vc", "Phase C voltage to earth")]
    vn: Annotated[Sources, _voltage("Vn", "Neutral voltage")]


class Trust:
    """When a quantity's samples were last doubtful, and last marked as a test."""

    doubtful: Timer
    test: Timer


class Outputs:
    current_a: Annotated[PerPhase, Output("ALoc", "WYE", "Phase currents", "A")]


class WindingNode:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    trust: Annotated[list[Trust], Shape(4)]
    to_lines: Annotated[NDArray[np.float64], Shape((3, 3))]
    """The matrix from what CTs that are not in star deliver, to the line currents."""
    index: int


@inline_kernel
def _take(quantity: Quantity, column: int, sources: Sources, sign: float, signals: Signals) -> int:
    """Store the sum of the bound channels, and return its quality. Channels on different clocks make no sum."""
    value = 0.0
    quality = 0 if sources.count else INVALID
    for term in range(sources.count):
        sample = signals.channels[sources.index[term]]
        value += sample.value * sources.factor[term]
        quality |= sample.quality
        if sample.clock != quantity.clock:
            quality |= INVALID
            if column == 0 and term == 0:
                quantity.clock = sample.clock
    doubtful = quality & DOUBTFUL != 0
    quantity.raw[column] = math.nan if doubtful else value
    quantity.history[signals.tick & signals.window.mask, column] = 0.0 if doubtful else sign * value
    return quality


@inline_kernel
def _describe(node: WindingNode, winding: Winding) -> None:
    settings = node.settings
    connection = node.settings.connection
    winding.rated_v = settings.rated_v
    winding.rated_va = settings.rated_va
    winding.clock_number = clock_number = settings.clock_number
    winding.removes_zero_sequence = settings.zero_sequence != ZeroSequence.KEEP
    winding.adds_neutral = settings.zero_sequence == ZeroSequence.CORRECT
    winding.has_star_cts = connection == CtConnection.STAR
    winding.ct_shift = int(connection == CtConnection.DELTA_LEADING) - int(connection == CtConnection.DELTA_LAGGING)
    if winding.ct_shift:
        fill_matrix(node.to_lines, -30.0 * winding.ct_shift, 0.0, 1 / math.sqrt(3))
    elif not winding.has_star_cts:  # the current that circulates in the delta stays, as zero sequence
        fill_matrix(node.to_lines, -30.0 * clock_number, polarity(clock_number), math.sqrt(3))


@inline_kernel
def _to_lines(matrix: NDArray[np.float64], history: NDArray[np.float64], row: int) -> None:
    a = history[row, 0]
    b = history[row, 1]
    c = history[row, 2]
    for phase in range(3):
        history[row, phase] = matrix[phase, 0] * a + matrix[phase, 1] * b + matrix[phase, 2] * c


@inline_kernel
def _over_window(trust: Trust, quality: int, signals: Signals) -> int:
    """A doubtful sample taints everything until it has left the window."""
    if quality & DOUBTFUL or trust.doubtful.since == 0:
        trust.doubtful.since = signals.tick
    if quality & TEST:
        trust.test.since = signals.tick
    result = quality & (DERIVED | SUBSTITUTED)
    span = signals.window.length + 1
    if signals.tick - trust.doubtful.since <= span:
        result |= INVALID
    if trust.test.since != 0 and signals.tick - trust.test.since <= span:
        result |= TEST
    return result


@inline_kernel
def _measure_frequency(winding: Winding, signals: Signals) -> None:
    voltage = positive_sequence(winding.voltage.phasors)
    current = positive_sequence(winding.current.phasors)
    has_voltage = not winding.voltage.quality & DOUBTFUL and winding.voltage_pu > LIVE_PU
    current_pu = magnitude(current) * math.sqrt(3) * winding.rated_v / winding.rated_va
    has_current = not winding.current.quality & DOUBTFUL and current_pu > LIVE_PU
    if has_voltage != winding.frequency_is_of_voltage or not (has_voltage or has_current):
        forget(winding.frequency)
    winding.frequency_is_of_voltage = has_voltage
    if has_voltage or has_current:
        centre = signals.tick - (signals.window.length - 1) / 2
        measure(winding.frequency, voltage if has_voltage else current, centre, signals.rate_hz, signals.nominal_hz)


def step(node: WindingNode, signals: Signals) -> int:
    settings = node.settings
    inputs = node.inputs
    trust = node.trust
    winding = signals.windings[node.index]
    if signals.fresh or winding.rated_v == 0:
        _describe(node, winding)
    current = winding.current
    voltage = winding.voltage
    sign = -1.0 if settings.reversed else 1.0

    quality = _take(current, 0, inputs.ia, sign, signals)
    quality |= _take(current, 1, inputs.ib, sign, signals) | _take(current, 2, inputs.ic, sign, signals)
    if not winding.has_star_cts:
        _to_lines(node.to_lines, current.history, signals.tick & signals.window.mask)
    current.quality = _over_window(trust[0], quality, signals)
    current.neutral_quality = _over_window(trust[1], _take(current, 3, inputs.i_n, sign, signals), signals)
    quality = _take(voltage, 0, inputs.va, 1.0, signals)
    quality |= _take(voltage, 1, inputs.vb, 1.0, signals) | _take(voltage, 2, inputs.vc, 1.0, signals)
    voltage.quality = _over_window(trust[2], quality, signals)
    voltage.neutral_quality = _over_window(trust[3], _take(voltage, 3, inputs.vn, 1.0, signals), signals)

    if signals.fresh:
        transform(signals.window, current.history, signals.tick, 1, current.phasors)
        transform(signals.window, voltage.history, signals.tick, 1, voltage.phasors)
        winding.voltage_pu = magnitude(positive_sequence(voltage.phasors)) * math.sqrt(3) / winding.rated_v
        for phase in range(3):
            node.outputs.current_a[phase] = magnitude(current.phasors[phase])
    if signals.quarter:
        _measure_frequency(winding, signals)
    return BLOCKED if current.quality & DOUBTFUL else READY


def _check(settings: Settings) -> str | None:
    if settings.zero_sequence == ZeroSequence.CORRECT and settings.connection != CtConnection.STAR:
        return "ZeroSeqMod = correct needs CTCon = star, because other CTs do not show the lines' zero sequence"
    return None


WINDING = Declaration(
    "RMXU",
    "Winding",
    WindingNode,
    step,
    every_sample=True,
    provides=Feed.WINDING,
    check=_check,
    standard_objects="ALoc",
)
