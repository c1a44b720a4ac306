"""TCTR: reports a winding's CT circuit that is open or reversed, or whose input has jumped.

The zone finds the failures that hold the differential back, so that is secure whatever the mode of this node.
"""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.lost_current import LOADED_PU, MISMATCH, differential_phasor
from ied.models.signal.per_unit import highest, rated_a
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

REVERSED_S = 2.5
"""How long CTs must look reversed. A fault that is fed alike from both ends does too, but is cleared within 2 s."""
JUMP_ALARM_S = 1.0
"""How long a jump is reported: long enough for a client that polls."""


class Settings:
    release_pu: Annotated[
        float, Setting("RelAVal", "A current above this, at any end, is a fault", 1.5, 0.5, 5.0, "pu")
    ]
    alarm_s: Annotated[float, delay("AlmDlTmms", "Alarm delay for an open CT", 200)]
    rated_a: Annotated[float, Setting("ARtg", "The CT's primary rating", 300.0, 1.0, 1e5, "A", nameplate=True)]
    nominal_hz: Annotated[float, Setting("HzRtg", "Rated frequency", 50.0, 45.0, 65.0, "Hz", nameplate=True)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    zone: Annotated[Sources, Input("zone", "The zone that it is an end of", Feed.ZONE, required=True)]


class Outputs:
    failed: Annotated[bool, Output("CTFail", "SPS", "A CT is open or its input has jumped, and no fault current flows")]
    alarm: Annotated[bool, Output("CTFailAlm", "SPS", "A CT has stayed open or reversed, or its input has jumped")]
    phase: Annotated[int, Output("CTFailPhs", "INS", "The phase that is open or has jumped: 1 to 3, or 0 for none")]


class State:
    jumped: Timer
    jumped_phase: int
    alarm_delay: Timer
    reversal: Timer
    is_reversed: bool
    is_fault: bool


class CtSupervision:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _highest_pu(zone: Zone, signals: Signals) -> float:
    most_pu = 0.0
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        most_pu = max(most_pu, highest(winding.current.phasors) / rated_a(winding))
    return most_pu


@inline_kernel
def _looks_reversed(own: int, zone: Zone) -> bool:
    """Whether turning this winding's CTs round would remove the differential current."""
    for end in range(zone.end_count):
        if zone.ends[end] == own:
            for system in range(3):
                if zone.differential[system] < 2 * LOADED_PU:
                    return False
                rest_pu = magnitude(differential_phasor(zone, system) - 2 * zone.phasors[end, system])
                if rest_pu > MISMATCH * zone.differential[system]:
                    return False
            return True
    return False


def step(node: CtSupervision, signals: Signals) -> int:
    state = node.state
    outputs = node.outputs
    own = node.inputs.winding.index[0]
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    if signals.fresh:
        state.is_fault = _highest_pu(zone, signals) > node.settings.release_pu
        state.is_reversed = on_delay(state.reversal, _looks_reversed(own, zone), REVERSED_S, signals)
    is_open = zone.open_ct.phase != 0 and zone.ends[zone.open_ct.end] == own
    jumps = zone.jump.phase != 0 and zone.ends[zone.jump.end] == own and not is_open
    if jumps:
        state.jumped_phase = zone.jump.phase
    has_jumped = off_delay(state.jumped, jumps, JUMP_ALARM_S, signals)
    has_stayed_open = on_delay(state.alarm_delay, is_open, node.settings.alarm_s, signals)
    outputs.failed = (is_open or has_jumped) and not state.is_fault
    outputs.alarm = has_stayed_open or has_jumped or state.is_reversed
    outputs.phase = 0
    if is_open:
        outputs.phase = zone.open_ct.phase
    elif has_jumped:
        outputs.phase = state.jumped_phase
    return READY


CT_SUPERVISION = Declaration(
    "TCTR",
    "CT supervision",
    CtSupervision,
    step,
    "60CT",
    marker="RelAVal",
    every_sample=True,
    standard_objects="ARtg HzRtg",
)
