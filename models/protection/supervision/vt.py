"""TVTR: a voltage that goes wrong while the currents show no fault comes from a failed VT circuit."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import highest, negative, rated_a, rated_phase_v, residual
from ied.models.signal.phasors import change, magnitude
from ied.models.signal.signals import Signals, Sources, Winding, any_on, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

HEALTHY_PU = 0.7
FLOWING_PU = 0.05
FAULT_PU = 1.5
"""With no voltage beforehand, it takes this much current to tell closing onto a fault from closing with a dead VT."""
DISTURBED_S = 0.06

VT_FAILURE = Input("vtFail", "The VT has failed, while true or doubtful", expects="TVTR.FuFail.stVal")


class Settings:
    unbalance_pu: Annotated[float, Setting("UnbVStr", "Negative- or zero-sequence voltage", 0.2, 0.05, 1.0, "pu")]
    current_pu: Annotated[
        float, Setting("UnbABlk", "Unbalance or change of current that shows a fault", 0.1, 0.02, 1.0, "pu")
    ]
    lost_pu: Annotated[float, Setting("LosVStr", "All voltages are lost below this", 0.3, 0.05, 0.6, "pu")]
    by_zero_sequence: Annotated[bool, Setting("ZerVEna", "Zero sequence counts: the winding is earthed", True)]
    seal_s: Annotated[float, delay("SealTmms", "Alarm after this, and hold until the voltage is healthy", 1000)]
    rated_v: Annotated[float, Setting("VRtg", "Rated voltage of one phase", 63.5e3, 10.0, 2e6, "V", nameplate=True)]
    nominal_hz: Annotated[float, Setting("HzRtg", "Rated frequency", 50.0, 45.0, 65.0, "Hz", nameplate=True)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    breaker: Annotated[Sources, Input("mcb", "The VT's miniature breaker has tripped", expects="GGIO.Ind.stVal")]


class Outputs:
    failed: Annotated[bool, Output("FuFail", "SPS", "The VT has failed: blocks what a lost voltage could trip")]
    alarm: Annotated[bool, Output("FuFailAlm", "SPS", "The failure has lasted")]


class State:
    disturbed: Timer
    seal_in: Timer
    is_fault: bool
    """The currents explain the loss of all voltages."""


class VtSupervision:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    sealed: bool
    """The failure is sealed in. Not in `state`, so that a few lost frames do not wipe it out."""


@inline_kernel
def _is_fault(node: VtSupervision, winding: Winding, is_lost: bool, current_pu: float, signals: Signals) -> bool:
    state = node.state
    step_a = 0.0
    for phase in range(3):
        step_a = max(step_a, abs(change(signals.window, winding.current.history, signals.tick, phase)))
    has_changed = step_a > math.sqrt(2) * node.settings.current_pu * rated_a(winding)
    is_disturbed = off_delay(state.disturbed, has_changed, DISTURBED_S, signals)
    if is_lost:
        state.is_fault = current_pu > FAULT_PU or (state.is_fault and current_pu > FLOWING_PU)
    else:
        state.is_fault = is_disturbed
    return state.is_fault


def step(node: VtSupervision, signals: Signals) -> int:
    settings = node.settings
    winding = signals.windings[node.inputs.winding.index[0]]
    if not usable(signals, winding.voltage.quality):
        return BLOCKED
    voltages = winding.voltage.phasors
    currents = winding.current.phasors
    base_v = rated_phase_v(winding)
    zero_v = 0.0
    if settings.by_zero_sequence:
        zero_v = magnitude(residual(voltages)) / 3
    is_unbalanced = max(negative(voltages), zero_v) > settings.unbalance_pu * base_v
    is_lost = highest(voltages) < settings.lost_pu * base_v
    failing = is_unbalanced or is_lost  # unless the currents can be trusted to say otherwise
    if usable(signals, winding.current.quality):
        current_pu = highest(currents) / rated_a(winding)
        unbalance_pu = max(negative(currents), magnitude(residual(currents)) / 3) / rated_a(winding)
        is_fault = _is_fault(node, winding, is_lost, current_pu, signals)
        failing = is_unbalanced and unbalance_pu < settings.current_pu
        failing |= is_lost and current_pu > FLOWING_PU and not is_fault
    is_healthy = winding.voltage_pu > HEALTHY_PU and not is_unbalanced
    node.sealed = on_delay(node.state.seal_in, failing, settings.seal_s, signals) or (node.sealed and not is_healthy)
    node.outputs.alarm = node.sealed or any_on(signals, node.inputs.breaker)
    node.outputs.failed = failing or node.outputs.alarm
    return READY


VT_SUPERVISION = Declaration(
    "TVTR", "VT supervision", VtSupervision, step, "60", marker="UnbVStr", standard_objects="VRtg HzRtg FuFail"
)
