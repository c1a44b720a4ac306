"""PDIF: restricted earth fault, which balances a winding's residual current against its neutral's."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.data.enums import SclEnum
from ied.models.data.quality import DERIVED
from ied.models.kernel import inline_kernel
from ied.models.protection.earth_fault.through_fault import ThroughFault, is_external
from ied.models.signal.per_unit import highest, rated_a, residual
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, Winding, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

DROP_OFF = 0.95
CONFIRM_S = 0.005
BORNE_OUT_S = 0.002
NO_RESIDUAL_PU = 0.05
CLEARLY_INSIDE = math.cos(math.radians(45))
COPY_ERROR = 0.005
"""A neutral current this close to the sum of the phases was computed from them."""
VERY_INVERSE_S = 13.5
HIGHEST_MULTIPLE = 20.0


class EarthFaultPrinciple(SclEnum):
    RESIDUAL_BIAS = 1, "residual-bias"
    PHASE_BIAS = 2, "phase-bias"
    DIRECTIONAL = 3, "directional"
    HIGH_IMPEDANCE = 4, "high-impedance"
    HIGH_IMPEDANCE_PHASES = 5, "high-impedance-phases"


class Settings:
    principle: Annotated[EarthFaultPrinciple, Setting("RefMod", "Principle", EarthFaultPrinciple.RESIDUAL_BIAS)]
    pickup_pu: Annotated[float, Setting("LoSet", "Pick-up, of the winding's rated current", 0.1, 0.05, 1.0, "pu")]
    delay_s: Annotated[float, delay("MinOpTmms", "Operate delay", 0, 0, 60_000)]
    dial: Annotated[float, Setting("TmMult", "Dial of an IEC very inverse curve; 0 for none", 0.0, 0.0, 1.0)]
    residual_slope: Annotated[float, Setting("ResSlope", "Slope of residual-bias", 100.5, 0.0, 200.0, "%", 0.01)]
    slope_1: Annotated[float, Setting("Slope1", "First slope of phase-bias", 20.0, 0.0, 100.0, "%", 0.01)]
    knee_pu: Annotated[float, Setting("Knee", "Restraint at which the second slope begins", 1.0, 0.1, 5.0, "pu")]
    slope_2: Annotated[float, Setting("Slope2", "Second slope of phase-bias", 150.0, 10.0, 200.0, "%", 0.01)]
    angle_rad: Annotated[
        float,
        Setting("OpAng", "Directional: widest angle between the currents", 85.0, 60.0, 90.0, "deg", math.pi / 180),
    ]
    spill_a: Annotated[float, Setting("HiZSet", "High impedance: secondary pick-up", 0.1, 0.02, 1.0, "A")]
    ratio: Annotated[float, Setting("HiZRat", "High impedance: the ratio that scales the channel", 1.0, 1.0, 1e5)]
    detects_external: Annotated[bool, Setting("ExFltEna", "Hold back during an external fault or inrush", True)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding with the neutral CT", Feed.WINDING, required=True)]
    other: Annotated[Sources, Input("other", "An autotransformer's other side", Feed.WINDING)]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Start")]
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]
    external: Annotated[bool, Output("ExFlt", "SPS", "An external fault or inrush holds the stage back")]
    no_neutral: Annotated[
        bool, Output("NeutAlm", "SPS", "The neutral current is doubtful, or derived from the phases", steady=True)
    ]
    differential_pu: Annotated[float, Output("DifANeut", "MV", "Differential current", "pu")]
    restraint_pu: Annotated[float, Output("RstANeut", "MV", "Restraint current", "pu")]


class State:
    large: Timer
    was_large: Timer
    no_residual: Timer
    inward: Timer
    copied: Timer
    timer: Timer
    travel: float
    """The travel along the inverse curve, from 0 to the dial."""


class RestrictedEarthFault:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    through: ThroughFault
    """The external-fault detector.

    Not in `state`, so that a few lost frames do not wipe out the knowledge of an external fault.
    """


@inline_kernel
def phase_bias_pu(settings: Settings, restraint_pu: float) -> float:
    beyond = max(restraint_pu - settings.knee_pu, 0.0)
    return settings.pickup_pu + settings.slope_1 * (restraint_pu - beyond) + settings.slope_2 * beyond


@inline_kernel
def _is_inward(node: RestrictedEarthFault, own: complex, neutral: complex, signals: Signals) -> bool:
    """Whether the currents point into the zone.

    With no residual current to compare, as when the breaker is open, two cycles must pass.

    The angle wanders while the phasors' window fills, so one that is not clearly inside must last a cycle.
    """
    state = node.state
    cycle_s = signals.window.cycle * signals.dt_s
    is_alone = magnitude(own) < NO_RESIDUAL_PU
    has_neutral = magnitude(neutral) > DROP_OFF * node.settings.pickup_pu
    cosine = -1.0
    if has_neutral and not is_alone:
        cosine = (own * neutral.conjugate()).real / (magnitude(own) * magnitude(neutral))
    has_lasted = on_delay(state.inward, cosine > math.cos(node.settings.angle_rad), cycle_s, signals)
    return (
        on_delay(state.no_residual, is_alone and has_neutral, 2 * cycle_s, signals)
        or has_lasted
        or cosine > CLEARLY_INSIDE
    )


@inline_kernel
def _low_impedance(node: RestrictedEarthFault, winding: Winding, other: Winding, signals: Signals) -> float:
    """The operating quantity as a multiple of its threshold."""
    settings = node.settings
    outputs = node.outputs
    base_a = rated_a(winding)
    own = residual(winding.current.phasors) / base_a
    neutral = winding.current.phasors[3] / base_a
    second = 0j
    if node.inputs.other.count:
        second = residual(other.current.phasors) / base_a
    outputs.differential_pu = magnitude(own + second + neutral)
    outputs.restraint_pu = magnitude(own)
    # Current that enters an autotransformer from both sides is a fault, whatever the neutral is.
    is_copy = magnitude(own - neutral) < COPY_ERROR * magnitude(own) and (own * second.conjugate()).real <= 0
    outputs.no_neutral = off_delay(node.state.copied, is_copy and magnitude(own) > NO_RESIDUAL_PU, 0.1, signals)
    multiple = magnitude(own + neutral) / (settings.pickup_pu + settings.residual_slope * magnitude(own))
    if node.inputs.other.count:
        threshold = settings.pickup_pu + settings.residual_slope * magnitude(second)
        return min(multiple, magnitude(second + neutral) / threshold)
    if settings.principle == EarthFaultPrinciple.DIRECTIONAL:
        if _is_inward(node, own, neutral, signals):
            return magnitude(neutral) / settings.pickup_pu
        return 0.0
    if settings.principle == EarthFaultPrinciple.PHASE_BIAS:
        outputs.restraint_pu = (highest(winding.current.phasors) / base_a + magnitude(neutral)) / 2
        has_neutral = magnitude(neutral) > settings.pickup_pu / 2  # an open or saturated phase CT brings none
        if has_neutral:
            return outputs.differential_pu / phase_bias_pu(settings, outputs.restraint_pu)
        return 0.0
    return multiple


@inline_kernel
def _is_trusted(node: RestrictedEarthFault, winding: Winding, other: Winding, signals: Signals) -> bool:
    current = winding.current
    principle = node.settings.principle
    if principle == EarthFaultPrinciple.HIGH_IMPEDANCE_PHASES:
        node.outputs.no_neutral = False
        return usable(signals, current.quality)
    has_neutral = usable(signals, current.neutral_quality) and not current.neutral_quality & DERIVED
    if signals.fresh:  # the loss of the whole stream has an alarm of its own
        node.outputs.no_neutral = not has_neutral and usable(signals, current.quality)
    if principle == EarthFaultPrinciple.HIGH_IMPEDANCE:
        return has_neutral
    has_phases = usable(signals, current.quality | other.current.quality) and current.clock == other.current.clock
    return has_neutral and has_phases and winding.has_star_cts and other.has_star_cts


@inline_kernel
def _time(node: RestrictedEarthFault, multiple: float, is_released: bool, signals: Signals) -> None:
    settings = node.settings
    state = node.state
    outputs = node.outputs
    outputs.start = is_released and multiple > (DROP_OFF if outputs.start else 1.0)
    runs = outputs.start and (outputs.operate or not outputs.external)
    gain = max(min(multiple, HIGHEST_MULTIPLE) - 1, 0.0) * signals.refresh * signals.dt_s / VERY_INVERSE_S
    state.travel = state.travel + gain if runs else 0.0
    has_lasted = on_delay(state.timer, runs, max(settings.delay_s, CONFIRM_S), signals)
    outputs.operate = has_lasted and state.travel >= settings.dial


def step(node: RestrictedEarthFault, signals: Signals) -> int:
    settings = node.settings
    inputs = node.inputs
    outputs = node.outputs
    state = node.state
    winding = signals.windings[inputs.winding.index[0]]
    other = signals.windings[inputs.other.index[0] if inputs.other.count else inputs.winding.index[0]]
    if not _is_trusted(node, winding, other, signals):
        return BLOCKED
    history = winding.current.history
    row = signals.tick & signals.window.mask
    phasors = winding.current.phasors
    base_a = rated_a(winding)
    is_high_impedance = settings.principle >= EarthFaultPrinciple.HIGH_IMPEDANCE
    pickup_a = settings.spill_a * settings.ratio if is_high_impedance else settings.pickup_pu * base_a
    sample_a = abs(history[row, 3])
    if history[row, 3] * history[(signals.tick - 1) & signals.window.mask, 3] < 0:
        sample_a = 0.0  # resampling puts lobes of the other sign beside a wild sample, and they must not lengthen it
    spill_a = magnitude(phasors[3])
    if settings.principle == EarthFaultPrinciple.HIGH_IMPEDANCE_PHASES:
        sample_a = max(abs(history[row, 0]), abs(history[row, 1]), abs(history[row, 2]))
        spill_a = highest(phasors)
    # One wild sample can lift a phasor to any size, so the samples must bear it out.
    is_large = on_delay(state.large, sample_a > pickup_a / 2, BORNE_OUT_S, signals)
    is_borne_out = off_delay(state.was_large, is_large, signals.window.cycle * signals.dt_s, signals)
    outputs.external = (
        settings.detects_external
        and not is_high_impedance
        and is_external(node.through, winding, other, inputs.other.count > 0, pickup_a, signals)
    )
    if signals.fresh and is_high_impedance:
        outputs.differential_pu = spill_a / base_a
        outputs.restraint_pu = 0.0
        _time(node, spill_a / pickup_a, is_borne_out, signals)
    elif signals.fresh:
        multiple = _low_impedance(node, winding, other, signals)
        _time(node, multiple, is_borne_out and not outputs.no_neutral, signals)
    return READY


RESTRICTED_EARTH_FAULT = Declaration(
    "PDIF",
    "Restricted earth fault",
    RestrictedEarthFault,
    step,
    "87N",
    marker="RefMod",
    every_sample=True,
    protects=True,
    standard_objects="LoSet MinOpTmms Str Op",
)
