"""SPTR: the faults that a winding has fed, and how much of the duty of IEEE C57.109 they have used."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting
from ied.models.kernel import kernel
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import PerPhase, Signals, Sources, any_on, usable

THERMAL_LIMIT = 1250.0
"""The thermal limit of I²t, in per unit and seconds."""
MECHANICAL_S = 2.0
"""How long a transformer withstands its highest through current."""
THROUGH_SHARE = 0.3
"""Current flows through if the differential is less than this part of the sum of the ends. Inrush does not."""
PAUSE_CYCLES = 1.5
"""The time under the level that ends an event."""


class Settings:
    start_pu: Annotated[float, Setting("StrVal", "RMS current that counts as a fault", 2.0, 1.2, 20.0, "pu")]
    impedance_pu: Annotated[
        float, Setting("ImpPct", "Short-circuit impedance on this winding's rating", 12.0, 0.1, 100.0, "%", 0.01, True)
    ]
    frequent: Annotated[bool, Setting("FrqFlt", "Use the curve for frequent faults", True)]
    alarm_percent: Annotated[float, Setting("DutyAlmVal", "Duty of the alarm", 100.0, 1.0, 10_000.0, "%")]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    zone: Annotated[Sources, Input("zone", "The zone, to tell inrush from a through fault", Feed.ZONE, required=True)]
    internal: Annotated[Sources, Input("internal", "An internal fault: do not count it", expects="PDIF.Op.general")]


def _total(name: str, doc: str, unit: str) -> Output:
    return Output(name, "MV", doc, unit, default=0.0, retained=True, steady=True)


class Outputs:
    count: Annotated[int, Output("FltCnt", "INS", "Through faults", retained=True, steady=True)]
    peak_a: Annotated[PerPhase, Output("FltPkA", "WYE", "The last one's peak current", "A", steady=True)]
    rms_a: Annotated[PerPhase, Output("FltA", "WYE", "Its RMS current", "A", steady=True)]
    heat: Annotated[PerPhase, Output("FltI2t", "WYE", "Its I2t, in per unit and seconds", steady=True)]
    duration_s: Annotated[float, Output("FltTms", "MV", "Its duration", "s", steady=True)]
    heat_a: Annotated[float, _total("AccI2tA", "I2t of all faults in phase A", "")]
    heat_b: Annotated[float, _total("AccI2tB", "I2t of all faults in phase B", "")]
    heat_c: Annotated[float, _total("AccI2tC", "I2t of all faults in phase C", "")]
    duty_a: Annotated[float, _total("DutyA", "Duty used in phase A", "%")]
    duty_b: Annotated[float, _total("DutyB", "Duty used in phase B", "%")]
    duty_c: Annotated[float, _total("DutyC", "Duty used in phase C", "%")]
    alarm: Annotated[
        bool,
        Output("DutyAlm", "SPS", "Duty over the limit: compare the frequency response", retained=True, steady=True),
    ]


class State:
    first: int
    """The ticks at which the current was first and last over the level; zero between events."""
    last: int
    through_tick: int
    """The last tick at which current flowed through. Early in an event the phasors still show the load before it."""
    is_internal: bool
    peaks: PerPhase
    squares: PerPhase
    """The sums of squares up to `last`. Those since then wait in `pending`."""
    pending: PerPhase


class ThroughFault:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@kernel
def _duty_percent(settings: Settings, heat: float, rms_pu: float) -> float:
    limit = THERMAL_LIMIT
    if settings.frequent and rms_pu > 0.5 / settings.impedance_pu:
        limit = min(limit, MECHANICAL_S / settings.impedance_pu**2)
    return 100 * heat / limit


@kernel
def _count(node: ThroughFault, rated_a: float, dt_s: float) -> None:
    settings = node.settings
    outputs = node.outputs
    state = node.state
    outputs.count += 1
    outputs.duration_s = duration_s = (state.last - state.first + 1) * dt_s
    for phase in range(3):
        outputs.heat[phase] = state.squares[phase] * dt_s
        outputs.peak_a[phase] = state.peaks[phase] * rated_a
        outputs.rms_a[phase] = math.sqrt(outputs.heat[phase] / duration_s) * rated_a
    heat = outputs.heat
    rms_a = outputs.rms_a
    outputs.heat_a += heat[0]
    outputs.heat_b += heat[1]
    outputs.heat_c += heat[2]
    outputs.duty_a += _duty_percent(settings, heat[0], rms_a[0] / rated_a)
    outputs.duty_b += _duty_percent(settings, heat[1], rms_a[1] / rated_a)
    outputs.duty_c += _duty_percent(settings, heat[2], rms_a[2] / rated_a)


def step(node: ThroughFault, signals: Signals) -> int:
    settings = node.settings
    outputs = node.outputs
    state = node.state
    winding = signals.windings[node.inputs.winding.index[0]]
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, winding.current.quality | zone.quality):
        return BLOCKED
    rated_a = winding.rated_va / (math.sqrt(3) * winding.rated_v)
    history = winding.current.history
    row = signals.tick & signals.window.mask
    is_over = max(abs(history[row, 0]), abs(history[row, 1]), abs(history[row, 2])) > (
        math.sqrt(2) * settings.start_pu * rated_a
    )
    if is_over:
        state.first = state.first or signals.tick
        state.last = signals.tick
    if state.first:
        strongest = 0
        highest_a = 0.0
        for phase in range(3):
            value_pu = history[row, phase] / rated_a
            state.peaks[phase] = max(state.peaks[phase], abs(value_pu))
            state.pending[phase] += value_pu**2
            if is_over:
                state.squares[phase] += state.pending[phase]
                state.pending[phase] = 0.0
            highest_a = max(highest_a, magnitude(winding.current.phasors[phase]))
            if zone.total[phase] > zone.total[strongest]:
                strongest = phase
        is_fault = is_over and highest_a > settings.start_pu * rated_a
        if is_fault and zone.differential[strongest] < THROUGH_SHARE * zone.total[strongest]:
            state.through_tick = signals.tick
        state.is_internal |= any_on(signals, node.inputs.internal)
        if signals.tick - state.last > PAUSE_CYCLES * signals.window.cycle:
            if state.through_tick - state.first > 0.75 * signals.window.cycle and not state.is_internal:
                _count(node, rated_a, signals.dt_s)
            state.first = 0
            state.through_tick = 0
            state.is_internal = False
            for phase in range(3):
                state.peaks[phase] = state.squares[phase] = state.pending[phase] = 0.0
    outputs.alarm = max(outputs.duty_a, outputs.duty_b, outputs.duty_c) >= settings.alarm_percent
    return READY


THROUGH_FAULT = Declaration("SPTR", "Through-fault duty", ThroughFault, step, marker="DutyAlm", every_sample=True)
