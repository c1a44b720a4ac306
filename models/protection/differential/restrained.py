"""PDIF: the restrained stage of the transformer differential."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.curve import DROP_OFF, threshold_pu
from ied.models.protection.differential.energising import Closing, feeding_voltage_pu, has_voltage, just_closed
from ied.models.protection.differential.hold_reason import HoldReason
from ied.models.protection.differential.restraint import Restraint, is_restrained, measure, measure_harmonics
from ied.models.protection.differential.saturation import (
    Detector,
    external_onset,
    flows_through,
    hold,
    is_held,
    watch_phasors,
    watch_samples,
)
from ied.models.protection.differential.settings import (
    Detectors,
    Settings,
    VoltageUse,
)
from ied.models.protection.differential.standing import Standing, is_standing
from ied.models.protection.differential.subcycle.element import Element, judge
from ied.models.protection.differential.subcycle.evidence import Evidence, Limits
from ied.models.protection.differential.subcycle.vectors import in_system, largest
from ied.models.signal.blocking import held
from ied.models.signal.signals import PerPhase, PhaseFlags, Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

CONFIRM_S = 0.001
"""The confirmation time, in which two sets of phasors must agree."""
UNSEEN_ONSET_S = 0.04
TAKE_OVER_S = 0.025


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    hold_a: Annotated[Sources, Input("holdA", "Holds back system A while true or doubtful", expects="PHAR.Str.phsA")]
    hold_b: Annotated[Sources, Input("holdB", "The same for system B", expects="PHAR.Str.phsB")]
    hold_c: Annotated[Sources, Input("holdC", "The same for system C", expects="PHAR.Str.phsC")]
    breakers: Annotated[Sources, Input("breaker", "Closing one starts ClsTmms", expects="XCBR.Pos.stVal")]
    desensitise: Annotated[
        Sources, Input("desensitise", "Raises the curve while true or doubtful", expects="GGIO.Ind.stVal")
    ]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Above the curve")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Above the curve, and not held back")]
    external: Annotated[bool, Output("ExFlt", "SPS", "An external fault holds the stage back")]
    standing: Annotated[bool, Output("DifAlm", "SPS", "A current above the curve has been held back for seconds")]
    evidence: Annotated[Evidence, Output("SubCycOp", "ENS", "What the sub-cycle element operated on")]
    hold: Annotated[HoldReason, Output("HoldRsn", "ENS", "Why the stage has started and does not operate")]
    differential_pu: Annotated[PerPhase, Output("DifAClc", "WYE", "Differential current", "pu")]
    restraint_pu: Annotated[PerPhase, Output("RstA", "WYE", "Restraint current, as RstDef defines it", "pu")]


class State:
    running: bool
    timers: Annotated[list[Timer], Shape(3)]
    restraint: Restraint
    started: Timer
    decided: Annotated[list[Timer], Shape(3)]


class Differential:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    detector: Detector
    """The external-fault detector.

    Not in `state`, so that a few lost frames do not wipe out the knowledge of an external fault.
    """
    closing: Closing
    limits: Limits
    element: Element
    standing: Standing


@inline_kernel
def _measure(node: Differential, zone: Zone, signals: Signals) -> None:
    measured = node.state.restraint
    measure(measured, node.settings, zone, signals)
    for system in range(3):
        node.outputs.differential_pu[system] = measured.differential_pu[system]
        node.outputs.restraint_pu[system] = measured.restraint_pu[system]


@inline_kernel
def _voltage_pu(node: Differential, zone: Zone, signals: Signals) -> float:
    """The voltage that restrains.

    Infinite for a cycle from the start: a voltage that has just been switched on reads low for that long.
    """
    cycle_s = signals.window.cycle * signals.dt_s
    has_settled = on_delay(node.state.started, node.outputs.start[0], cycle_s, signals)
    return feeding_voltage_pu(zone, signals) if has_settled else math.inf


@inline_kernel
def _external(node: Differential, zone: Zone, signals: Signals) -> bool:
    settings = node.settings
    detector = node.detector
    started = node.outputs.start[0]
    differential = max(zone.differential[0], zone.differential[1], zone.differential[2])
    restraint = max(max(zone.total[0], zone.total[1], zone.total[2]) / 2, zone.zero_sequence)
    is_through = restraint > settings.external_pu and differential < 0.5 * settings.slope_1 * restraint
    if is_through and not started and settings.detectors != Detectors.TIME_DIFFERENCE:
        hold(detector, settings.external_s, signals)
    if started and not node.state.running:  # the data came back during a fault, whose onset went unseen
        hold(detector, UNSEEN_ONSET_S, signals)
    watch_phasors(detector, zone, started, settings.external_s, signals)
    return is_held(detector, signals)


@inline_kernel
def _watch_onset(node: Differential, zone: Zone, signals: Signals) -> None:
    settings = node.settings
    detector = node.detector
    watch_samples(detector, zone, signals)
    if settings.detectors == Detectors.TRAJECTORY:
        is_through = flows_through(detector, zone, math.sqrt(2) * settings.external_pu, settings.slope_1 / 2, signals)
        is_external = is_through and not node.outputs.start[0]
    else:
        is_external = external_onset(detector, zone, settings.onset_pu, settings.lead_s, signals)
    if is_external:
        hold(detector, settings.external_s, signals)


@inline_kernel
def _start(node: Differential, zone: Zone, signals: Signals) -> None:
    settings = node.settings
    outputs = node.outputs
    start = node.outputs.start
    factor = 1.0
    if held(signals, node.inputs.desensitise):
        factor = settings.desensitising
    closed = settings.closing_s > 0 and just_closed(
        node.closing, node.inputs.breakers, zone, settings.closing_s, signals
    )
    limits = node.limits
    limits.pickup = max(factor * settings.pickup_pu, settings.closing_pu if closed else 0.0)
    limits.curve = 0.0
    limits.turn_pickup = settings.turn_share * limits.pickup
    limits.slope = 2 * factor * max(settings.slope_1, settings.slope_2)
    for system in range(3):
        limit = factor * threshold_pu(settings, settings.pickup_pu, outputs.restraint_pu[system], zone.tap_error)
        if closed:
            limit = max(limit, settings.closing_pu)
        start[system + 1] = outputs.differential_pu[system] > limit * (DROP_OFF if start[system + 1] else 1.0)
        limits.curve = max(limits.curve, limit)
    limits.started = start[0] = start[1] or start[2] or start[3]


@inline_kernel
def _hold_on_all_systems(node: Differential, is_channel_suspect: bool) -> HoldReason:
    if is_channel_suspect:
        return HoldReason.INSTRUMENT
    if node.outputs.external:
        return HoldReason.EXTERNAL_FAULT
    return node.element.hold if node.settings.sub_cycle else HoldReason.NONE


@inline_kernel
def _decide_on_phasors(node: Differential, is_channel_suspect: bool, zone: Zone, signals: Signals) -> None:
    settings = node.settings
    inputs = node.inputs
    outputs = node.outputs
    start = outputs.start
    operate = outputs.operate
    _measure(node, zone, signals)
    _start(node, zone, signals)
    outputs.external = settings.detects_external and _external(node, zone, signals)

    holds = (held(signals, inputs.hold_a), held(signals, inputs.hold_b), held(signals, inputs.hold_c))
    reason = _hold_on_all_systems(node, is_channel_suspect)
    is_held_whole = reason != HoldReason.NONE
    voltage_pu = 0.0
    if settings.voltage != VoltageUse.NONE:
        voltage_pu = _voltage_pu(node, zone, signals)
    if start[0]:
        measure_harmonics(node.state.restraint, settings, zone, signals)
    for system in range(3):
        is_free = start[system + 1] and not (holds[system] or is_held_whole)
        released = operate[system + 1]
        if is_free and not released:
            released = not is_restrained(node.state.restraint, settings, system, voltage_pu, zone, signals)
        if start[system + 1] and not released and reason == HoldReason.NONE:
            reason = HoldReason.HARMONIC_BLOCK if holds[system] else HoldReason.RESTRAINT
        delay_s = max(settings.delay_s, CONFIRM_S)
        operate[system + 1] = on_delay(node.state.timers[system], start[system + 1] and released, delay_s, signals)
    outputs.hold = reason
    node.state.running = True


@inline_kernel
def _decide_on_samples(node: Differential, evidence: Evidence, signals: Signals) -> None:
    """Follow the sub-cycle element's evidence. A decision lasts until the phasors have had the time to take it over."""
    outputs = node.outputs
    differential = node.element.vectors.differential
    is_decided = False
    for system in range(3):
        is_new = evidence != Evidence.NONE and not outputs.operate[system + 1]
        is_faulty = is_new and in_system(differential, system) > 0.7 * largest(differential)
        if off_delay(node.state.decided[system], is_faulty, TAKE_OVER_S, signals):
            is_decided = outputs.start[system + 1] = outputs.operate[system + 1] = outputs.start[0] = True
    if outputs.evidence == Evidence.NONE or not (is_decided or outputs.operate[0]):
        outputs.evidence = evidence


def step(node: Differential, signals: Signals) -> int:
    settings = node.settings
    operate = node.outputs.operate
    zone = signals.zones[node.inputs.zone.index[0]]
    evidence = Evidence.NONE
    if settings.sub_cycle and zone.plain:
        evidence = judge(node.element, node.limits, zone, signals)
    if not usable(signals, zone.quality) or (settings.voltage != VoltageUse.NONE and not has_voltage(zone, signals)):
        return BLOCKED
    if settings.detects_external:
        _watch_onset(node, zone, signals)
    is_open = zone.lacks_current
    may_be_a_jump = zone.may_have_jumped
    # Those two criteria have seen a sinusoid, which no jump is.
    if is_open or (may_be_a_jump and evidence != Evidence.REVERSAL and evidence != Evidence.TURNS):
        evidence = Evidence.NONE
    if signals.fresh:
        _decide_on_phasors(node, is_open or may_be_a_jump, zone, signals)
    elif not node.state.running:
        return BLOCKED
    _decide_on_samples(node, evidence if settings.delay_s == 0 else Evidence.NONE, signals)
    operate[0] = operate[1] or operate[2] or operate[3]
    is_held_back = node.outputs.start[0] and not operate[0]
    if not is_held_back:
        node.outputs.hold = HoldReason.NONE
    if signals.quarter:
        node.outputs.standing = is_standing(node.standing, is_held_back, zone, signals)
    return READY


DIFFERENTIAL = Declaration(
    "PDIF",
    "Restrained differential",
    Differential,
    step,
    "87T",
    marker="LoSet",
    without="RefMod",
    every_sample=True,
    protects=True,
    standard_objects="LoSet MinOpTmms Str Op DifAClc RstA",
)
