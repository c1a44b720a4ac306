"""TCTR: a phase current that vanishes while every other current of the zone carries on comes from an open CT."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from ied.models.kernel import inline_kernel
from ied.models.signal.per_unit import highest, negative, rated_a
from ied.models.signal.phasors import change, magnitude
from ied.models.signal.signals import Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

GONE_PU = 0.04
LOADED_PU = 0.1
CALM_PU = 0.06
"""The most that a sample of another current may change."""
BALANCED = 0.1
"""The other ends' negative sequence, over their largest current."""
CONFIRM_S = 0.0002
TAKE_OVER_S = 0.05
SEAL_S = 0.04


class Settings:
    release_pu: Annotated[
        float, Setting("RelAVal", "A current above this, at any end, is a fault", 1.5, 0.5, 5.0, "pu")
    ]
    alarm_s: Annotated[float, delay("AlmDlTmms", "Alarm delay", 1000)]
    rated_a: Annotated[float, Setting("ARtg", "The CT's primary rating", 300.0, 1.0, 1e5, "A", nameplate=True)]
    nominal_hz: Annotated[float, Setting("HzRtg", "Rated frequency", 50.0, 45.0, 65.0, "Hz", nameplate=True)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    zone: Annotated[Sources, Input("zone", "The zone that it is an end of", Feed.ZONE, required=True)]


class Outputs:
    failed: Annotated[bool, Output("CTFail", "SPS", "A CT circuit is open, and no fault current flows")]
    alarm: Annotated[bool, Output("CTFailAlm", "SPS", "A CT circuit has stayed open")]


class State:
    vanishing: Annotated[list[Timer], Shape(3)]
    vanished: Timer
    missing: Timer
    alarm_delay: Timer
    sealed: Annotated[list[bool], Shape(3)]
    is_fault: bool
    is_loaded: bool
    """Another end carries current. Without that, what vanishes is inrush dying away."""


class CtSupervision:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _others_are_calm(own: int, phase: int, zone: Zone, signals: Signals) -> bool:
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        for other in range(3):
            step_a = abs(change(signals.window, winding.current.history, signals.tick, other))
            if step_a > CALM_PU * rated_a(winding) and (zone.ends[end] != own or other != phase):
                return False
    return True


@inline_kernel
def _vanishes(state: State, own: int, zone: Zone, signals: Signals) -> bool:
    """Whether a phase current vanishes. It is judged on samples, to be ahead of the differential."""
    history = signals.windings[own].current.history
    base_a = rated_a(signals.windings[own])
    found = False
    for phase in range(3):
        is_gone = abs(history[signals.tick & signals.window.mask, phase]) < GONE_PU * base_a
        is_gone = is_gone and abs(change(signals.window, history, signals.tick, phase)) > LOADED_PU * base_a
        is_alone = is_gone and state.is_loaded and _others_are_calm(own, phase, zone, signals)
        found |= on_delay(state.vanishing[phase], is_alone, CONFIRM_S, signals)
    return found


@inline_kernel
def _watch_phasors(node: CtSupervision, own: int, zone: Zone, signals: Signals) -> None:
    """Look for an open CT in the phasors.

    An open primary conductor leaves no differential current, and a fault unbalances the other ends.
    """
    state = node.state
    phasors = signals.windings[own].current.phasors
    base_a = rated_a(signals.windings[own])
    load_pu = highest(phasors) / base_a
    others_pu = 0.0
    unbalance_pu = 0.0
    for end in range(zone.end_count):
        if zone.ends[end] != own:
            other = signals.windings[zone.ends[end]]
            others_pu = max(others_pu, highest(other.current.phasors) / rated_a(other))
            unbalance_pu = max(unbalance_pu, negative(other.current.phasors) / rated_a(other))
    state.is_fault = max(load_pu, others_pu) > node.settings.release_pu
    state.is_loaded = others_pu > GONE_PU
    lowest_pu = min(magnitude(phasors[0]), magnitude(phasors[1]), magnitude(phasors[2])) / base_a
    is_spilling = max(zone.differential[0], zone.differential[1], zone.differential[2]) > 0.3 * zone.total[0] / 2
    is_missing = lowest_pu < GONE_PU and load_pu > LOADED_PU and is_spilling and not state.is_fault
    is_missing &= state.is_loaded and unbalance_pu < BALANCED * others_pu
    seals = on_delay(state.missing, is_missing, SEAL_S, signals)
    for phase in range(3):
        state.sealed[phase] = (seals or state.sealed[phase]) and magnitude(phasors[phase]) < GONE_PU * base_a


def step(node: CtSupervision, signals: Signals) -> int:
    state = node.state
    own = node.inputs.winding.index[0]
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    if signals.fresh:
        _watch_phasors(node, own, zone, signals)
    has_vanished = off_delay(state.vanished, _vanishes(state, own, zone, signals), TAKE_OVER_S, signals)
    is_sealed = bool(state.sealed[0] or state.sealed[1] or state.sealed[2])
    node.outputs.failed = (has_vanished or state.missing.since != 0 or is_sealed) and not state.is_fault
    node.outputs.alarm = on_delay(state.alarm_delay, is_sealed, node.settings.alarm_s, signals)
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
