"""PTOV and PTUV: definite-time overvoltage, neutral displacement and undervoltage."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.data.enums import Position, SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.vt import VT_FAILURE
from ied.models.signal.blocking import held
from ied.models.signal.per_unit import highest, negative, rated_phase_v, residual
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, Winding, usable
from ied.models.signal.timers import Timer, on_delay

HYSTERESIS = 0.05
FUSE_NEGATIVE_PU = 0.1
"""A blown fuse brings negative sequence. A displaced neutral does not."""


class MeasuredVoltage(SclEnum):
    BETWEEN_PHASES = 1, "phase-phase"
    TO_EARTH = 2, "phase-earth"
    COMPUTED = 3, "neutral-computed"
    OPEN_DELTA = 4, "open-delta"
    NEUTRAL_VT = 5, "neutral-vt"


class UnderSettings:
    start_v: Annotated[float, Setting("StrVal", "Start voltage, primary", 88e3, 10.0, 4e6, "V")]
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 3000)]
    measured: Annotated[MeasuredVoltage, Setting("VMeasTyp", "What StrVal applies to", MeasuredVoltage.BETWEEN_PHASES)]
    needs_all: Annotated[bool, Setting("AllPhs", "All three phases must start, not any one", False)]
    dead_pu: Annotated[float, Setting("BlkVal", "Block while all phases are below this", 10.0, 0.0, 50.0, "%", 0.01)]


class OverSettings:
    start_v: Annotated[float, Setting("StrVal", "Start voltage, primary; U0 for a neutral", 126.5e3, 10.0, 4e6, "V")]
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 5000)]
    measured: Annotated[MeasuredVoltage, Setting("VMeasTyp", "What StrVal applies to", MeasuredVoltage.BETWEEN_PHASES)]
    needs_all: Annotated[bool, Setting("AllPhs", "All three phases must start, not any one", False)]


class OverInputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    vt_failed: Annotated[Sources, VT_FAILURE]


class UnderInputs(OverInputs):
    breakers: Annotated[Sources, Input("breaker", "Off unless these are closed", expects="XCBR.Pos.stVal")]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Start")]
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]


class State:
    timer: Timer


class Overvoltage:
    settings: OverSettings
    inputs: OverInputs
    outputs: Outputs
    state: State


class Undervoltage:
    settings: UnderSettings
    inputs: UnderInputs
    outputs: Outputs
    state: State


@inline_kernel
def _volts(winding: Winding, measured: int, wants_highest: bool) -> float:
    phasors = winding.voltage.phasors
    if measured == MeasuredVoltage.COMPUTED.value:
        return magnitude(residual(phasors)) / 3
    if measured >= MeasuredVoltage.OPEN_DELTA.value:
        return magnitude(phasors[3]) / (3 if measured == MeasuredVoltage.OPEN_DELTA.value else 1)
    a = phasors[0]
    b = phasors[1]
    c = phasors[2]
    if measured == MeasuredVoltage.BETWEEN_PHASES.value:
        a, b, c = a - b, b - c, c - a
    sizes = magnitude(a), magnitude(b), magnitude(c)
    return max(sizes) if wants_highest else min(sizes)


@inline_kernel
def _time(outputs: Outputs, timer: Timer, delay_s: float, signals: Signals) -> None:
    """Time a started stage.

    Measuring took half a cycle on average. A wild sample spoils the phasors for a whole one.
    """
    cycle_s = signals.window.cycle * signals.dt_s
    outputs.operate = on_delay(timer, outputs.start, max(delay_s - cycle_s / 2, 1.1 * cycle_s), signals)


def step_over(node: Overvoltage, signals: Signals) -> int:
    settings = node.settings
    winding = signals.windings[node.inputs.winding.index[0]]
    voltage = winding.voltage
    has_own_channel = settings.measured >= MeasuredVoltage.OPEN_DELTA
    if not usable(signals, voltage.neutral_quality if has_own_channel else voltage.quality):
        return BLOCKED
    if settings.measured >= MeasuredVoltage.COMPUTED and usable(signals, voltage.quality):
        is_unbalanced = negative(voltage.phasors) > FUSE_NEGATIVE_PU * rated_phase_v(winding)
        if is_unbalanced and held(signals, node.inputs.vt_failed):
            return BLOCKED
    limit_v = settings.start_v * (1 - HYSTERESIS * node.outputs.start)
    node.outputs.start = _volts(winding, settings.measured, not settings.needs_all) > limit_v
    _time(node.outputs, node.state.timer, settings.delay_s, signals)
    return READY


def step_under(node: Undervoltage, signals: Signals) -> int:
    settings = node.settings
    inputs = node.inputs
    winding = signals.windings[node.inputs.winding.index[0]]
    if not usable(signals, winding.voltage.quality) or held(signals, inputs.vt_failed):
        return BLOCKED
    is_live = highest(winding.voltage.phasors) >= settings.dead_pu * rated_phase_v(winding)
    for index in range(inputs.breakers.count):
        position = signals.table[inputs.breakers.index[index]]
        if not usable(signals, position.quality):
            return BLOCKED
        is_live &= position.value == Position.CLOSED.value
    limit_v = settings.start_v * (1 + HYSTERESIS * node.outputs.start)
    node.outputs.start = is_live and _volts(winding, settings.measured, settings.needs_all) < limit_v
    _time(node.outputs, node.state.timer, settings.delay_s, signals)
    return READY


def _check_under(settings: UnderSettings) -> str | None:
    if settings.measured >= MeasuredVoltage.COMPUTED:
        return "a healthy neutral has no voltage; set VMeasTyp to phase-phase or phase-earth"
    return None


OVERVOLTAGE = Declaration(
    "PTOV",
    "Overvoltage or neutral displacement",
    Overvoltage,
    step_over,
    "59, 59N",
    marker="VMeasTyp",
    protects=True,
    standard_objects="StrVal OpDlTmms Str Op",
)
UNDERVOLTAGE = Declaration(
    "PTUV",
    "Undervoltage",
    Undervoltage,
    step_under,
    "27",
    marker="VMeasTyp",
    protects=True,
    check=_check_under,
    standard_objects="StrVal OpDlTmms Str Op",
)
