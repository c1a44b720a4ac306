"""RDIR: whether a fault's current flows into the transformer or out of it."""

import cmath
import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.vt import VT_FAILURE
from ied.models.signal.blocking import held
from ied.models.signal.phasors import magnitude, positive_sequence
from ied.models.signal.signals import PhaseFlags, Signals, Sources, Winding, usable
from ied.models.signal.timers import Timer, on_delay

COLLAPSED_PU = 0.1
STEADY_CYCLES = 0.5
"""How long a direction must stand.

While the window straddles a change, angles pass through values that mean nothing.
"""
MEMORY_AGE_CYCLES = 1.5
"""The age of the memorised voltage. A collapse shows within a cycle, so a phasor this old is from before it."""


class Direction(SclEnum):
    UNKNOWN = 0, "unknown"
    FORWARD = 1, "forward"
    BACKWARD = 2, "backward"


class Polarising(SclEnum):
    ZERO_SEQUENCE = 3, "Zero Sequence Voltage"
    CROSS = 5, "Phase to Phase Voltages"


class ResidualVoltage(SclEnum):
    SUM = 1, "sum"
    OPEN_DELTA = 2, "open-delta"
    NEUTRAL = 3, "neutral"


class Settings:
    polarising: Annotated[Polarising, Setting("PolQty", "For phase faults, or for earth faults", Polarising.CROSS)]
    angle: Annotated[
        float,
        Setting("ChrAng", "Forward current's lead on the polarising voltage", 45.0, -90.0, 90.0, "deg", math.pi / 180),
    ]
    sector: Annotated[float, Setting("SecAng", "Half the width of each sector", 85.0, 30.0, 89.0, "deg", math.pi / 180)]
    least_current_pu: Annotated[float, Setting("BlkValA", "Least current, of rated", 2.0, 0.5, 100.0, "%", 0.01)]
    least_voltage_pu: Annotated[float, Setting("BlkValV", "Least voltage, of rated", 2.0, 0.5, 100.0, "%", 0.01)]
    memory_s: Annotated[float, delay("MemTmms", "How long a collapsed voltage is remembered", 500, 0, 2000)]
    residual: Annotated[ResidualVoltage, Setting("ResVSrc", "Where 3U0 comes from", ResidualVoltage.SUM)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    vt_failure: Annotated[Sources, VT_FAILURE]


class Outputs:
    known: Annotated[PhaseFlags, Output("Dir", "ACD", "A direction is known")]
    general: Annotated[int, Output("Dir.dirGeneral", "ACD", "Of the earth current, or of the largest phase")]
    a: Annotated[int, Output("Dir.dirPhsA", "ACD", "Of phase A")]
    b: Annotated[int, Output("Dir.dirPhsB", "ACD", "Of phase B")]
    c: Annotated[int, Output("Dir.dirPhsC", "ACD", "Of phase C")]


class Remembered:
    voltage: complex
    """The positive-sequence voltage."""
    centre: float
    """The tick that its angle belongs to."""
    frequency_hz: float


class Verdict:
    latest: int
    steady: Timer


class State:
    newer: Remembered
    older: Remembered
    collapsed: Timer
    verdicts: Annotated[list[Verdict], Shape(3)]


class Directional:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _recall(node: Directional, winding: Winding, signals: Signals) -> complex:
    """Phase A's voltage as it would be now without the collapse, or zero."""
    newer = node.state.newer
    older = node.state.older
    centre = signals.tick - (signals.window.length - 1) / 2
    collapsed = winding.voltage_pu < COLLAPSED_PU
    if on_delay(node.state.collapsed, collapsed, node.settings.memory_s, signals):
        newer.voltage = older.voltage = 0j
    elif not collapsed and centre - newer.centre >= MEMORY_AGE_CYCLES * signals.window.cycle:
        older.voltage = newer.voltage
        older.centre = newer.centre
        older.frequency_hz = newer.frequency_hz
        newer.voltage = positive_sequence(winding.voltage.phasors)
        newer.centre = centre
        newer.frequency_hz = signals.window.frequency_hz
    return older.voltage * cmath.rect(1.0, 2 * math.pi * older.frequency_hz * (centre - older.centre) * signals.dt_s)


@inline_kernel
def _judge(node: Directional, index: int, current_pu: complex, voltage_pu: complex, signals: Signals) -> int:
    settings = node.settings
    verdict = node.state.verdicts[index]
    found = Direction.UNKNOWN.value
    if magnitude(current_pu) > settings.least_current_pu and magnitude(voltage_pu) > settings.least_voltage_pu:
        product = current_pu * (voltage_pu * cmath.rect(1.0, settings.angle)).conjugate()
        if abs(product.real) > magnitude(product) * math.cos(settings.sector):
            found = Direction.FORWARD.value if product.real > 0 else Direction.BACKWARD.value
    is_steady = on_delay(verdict.steady, found == verdict.latest, STEADY_CYCLES / signals.window.frequency_hz, signals)
    verdict.latest = found
    return found if is_steady else Direction.UNKNOWN.value


def step(node: Directional, signals: Signals) -> int:
    settings = node.settings
    outputs = node.outputs
    winding = signals.windings[node.inputs.winding.index[0]]
    currents = winding.current.phasors
    voltages = winding.voltage.phasors
    for_earth = settings.polarising == Polarising.ZERO_SEQUENCE.value
    by_own_vt = for_earth and settings.residual != ResidualVoltage.SUM.value
    quality = winding.current.quality | (winding.voltage.neutral_quality if by_own_vt else winding.voltage.quality)
    if not usable(signals, quality) or held(signals, node.inputs.vt_failure) or (for_earth and winding.ct_shift):
        return BLOCKED
    per_ampere = math.sqrt(3) * winding.rated_v / winding.rated_va
    per_volt = 1 / winding.rated_v
    general = a = b = c = 0
    if for_earth:
        residual = voltages[3] if by_own_vt else voltages[0] + voltages[1] + voltages[2]
        residual *= math.sqrt(3) * per_volt * (3 if settings.residual == ResidualVoltage.NEUTRAL.value else 1)
        general = _judge(node, 0, (currents[0] + currents[1] + currents[2]) * per_ampere, -residual, signals)
    else:
        remembered = _recall(node, winding, signals)
        largest_a = 0.0
        for phase in range(3):
            across = voltages[(phase + 1) % 3] - voltages[(phase + 2) % 3]
            if magnitude(across) * per_volt < COLLAPSED_PU and remembered != 0:
                across = remembered * cmath.rect(math.sqrt(3), -math.pi / 2 - phase * 2 * math.pi / 3)
            a = b
            b = c
            c = _judge(node, phase, currents[phase] * per_ampere, across * per_volt, signals)
            if magnitude(currents[phase]) > largest_a:
                general = c
                largest_a = magnitude(currents[phase])
    outputs.general = general
    outputs.a = a
    outputs.b = b
    outputs.c = c
    outputs.known[0] = general != 0
    outputs.known[1] = a != 0
    outputs.known[2] = b != 0
    outputs.known[3] = c != 0
    return READY


DIRECTION = Declaration(
    "RDIR", "Direction", Directional, step, "67, 67N", standard_objects="PolQty ChrAng BlkValA BlkValV Dir"
)
