"""PDIF: the restrained stage of the transformer differential."""

from typing import Annotated

from models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from models.data.enums import SclEnum
from models.data.quality import OFF_QUALITY
from models.kernel import kernel
from models.protection.ends import Ends, match_ends
from models.protection.saturation import Detector, hold, is_held, watch_phasors, watch_samples
from models.signal.phasors import magnitude, transform
from models.signal.signals import FourPhasors, PerPhase, PhaseFlags, Signals, Sources, Zone, usable
from models.signal.timers import Timer, on_delay

DROP_OFF = 0.95
CONFIRM_S = 0.001
"""Two sets of phasors must agree."""
UNSEEN_ONSET_S = 0.04


class CurveShape(SclEnum):
    THREE_SECTION = 1, "three-section"
    THROUGH_ORIGIN = 2, "through-origin"


class RestraintDefinition(SclEnum):
    HALF_SUM = 1, "half-sum"
    SUM = 2, "sum"
    MAXIMUM = 3, "maximum"
    HALF_DIFFERENCE = 4, "half-difference"
    DIFFERENCE = 5, "difference"


class HarmonicRestraint(SclEnum):
    NONE = 1, "none"
    EVEN = 2, "even"
    ALL = 3, "all"
    SECOND_AND_FIFTH = 4, "second-and-fifth"
    COMMON = 5, "common"


class Settings:
    pickup_pu: Annotated[float, Setting("LoSet", "Lowest operating current", 0.2, 0.1, 2.5, "pu")]
    slope_1: Annotated[float, Setting("Slope1", "Slope up to the knee", 30.0, 10.0, 150.0, "%", 0.01)]
    slope_2: Annotated[float, Setting("Slope2", "Slope beyond the knee", 70.0, 10.0, 150.0, "%", 0.01)]
    knee_pu: Annotated[float, Setting("RstKnee", "Restraint current at the knee", 4.0, 1.5, 10.0, "pu")]
    delay_s: Annotated[float, delay("MinOpTmms", "Added operate delay", 0, 0, 1000)]
    detects_external: Annotated[bool, Setting("ExFltEna", "Block during external faults", True)]
    external_pu: Annotated[float, Setting("ExFltVal", "Restraint current that marks one", 3.0, 1.5, 15.0, "pu")]
    external_s: Annotated[float, delay("ExFltTmms", "How long that block outlasts it", 300, 40, 5000)]
    shape: Annotated[CurveShape, Setting("CrvShape", "Shape of the curve", CurveShape.THREE_SECTION)]
    restraint: Annotated[
        RestraintDefinition, Setting("RstDef", "How the ends make the restraint current", RestraintDefinition.HALF_SUM)
    ]
    harmonics: Annotated[HarmonicRestraint, Setting("HaRstMod", "Which harmonics restrain", HarmonicRestraint.NONE)]
    second: Annotated[float, Setting("H2Rst", "Second harmonic that restrains alone", 15.0, 5.0, 100.0, "%", 0.01)]
    third: Annotated[float, Setting("H3Rst", "The same for the third", 35.0, 5.0, 100.0, "%", 0.01)]
    fourth: Annotated[float, Setting("H4Rst", "The same for the fourth", 15.0, 5.0, 100.0, "%", 0.01)]
    fifth: Annotated[float, Setting("H5Rst", "The same for the fifth", 35.0, 5.0, 100.0, "%", 0.01)]
    raises: Annotated[bool, Setting("OvExEna", "Raise LoSet during overexcitation", False)]
    raising_ratio: Annotated[float, Setting("OvExStr", "Fifth harmonic that marks it", 35.0, 10.0, 80.0, "%", 0.01)]
    raising_factor: Annotated[float, Setting("OvExFact", "What LoSet is then multiplied by", 3.0, 1.0, 10.0)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    windings: Annotated[Sources, Input("winding", "Its ends, for the maximum or difference restraint", Feed.WINDING)]
    hold_a: Annotated[Sources, Input("holdA", "Holds back system A while true or doubtful", expects="PHAR.Str.phsA")]
    hold_b: Annotated[Sources, Input("holdB", "The same for system B", expects="PHAR.Str.phsB")]
    hold_c: Annotated[Sources, Input("holdC", "The same for system C", expects="PHAR.Str.phsC")]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Above the curve")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Above the curve, and not held back")]
    external: Annotated[bool, Output("ExFlt", "SPS", "An external fault holds the stage back")]
    differential_pu: Annotated[PerPhase, Output("DifAClc", "WYE", "Differential current", "pu")]
    restraint_pu: Annotated[PerPhase, Output("RstA", "WYE", "Restraint current, as RstDef defines it", "pu")]


class State:
    running: bool
    timers: Annotated[list[Timer], Shape(3)]
    ends: Ends
    phasors: FourPhasors
    harmonic_pu: PerPhase
    """What the harmonics add to the slope."""


class Differential:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    detector: Detector
    """Not in `state`, so that a few lost frames do not wipe out the knowledge of an external fault."""


@kernel
def _sloped_pu(settings: Settings, pickup_pu: float, restraint_pu: float, tap_error: float) -> float:
    """The curve without its floor. Infeed from one end meets the three sections at the pick-up, whatever the slopes."""
    slope_1 = settings.slope_1 + tap_error
    first = min(restraint_pu, settings.knee_pu)
    second = max(settings.slope_2, slope_1) * max(restraint_pu - settings.knee_pu, 0.0)
    if settings.shape == CurveShape.THROUGH_ORIGIN:
        return slope_1 * first + second
    return pickup_pu + slope_1 * max(first - pickup_pu / 2, 0.0) + second


@kernel
def threshold_pu(settings: Settings, pickup_pu: float, restraint_pu: float, tap_error: float) -> float:
    return max(pickup_pu, _sloped_pu(settings, pickup_pu, restraint_pu, tap_error))


@kernel
def _measure_restraint(node: Differential, zone: Zone, signals: Signals) -> None:
    """A definition that the bound ends do not allow gives way to the sum on the same scale."""
    definition, count, phasors = node.settings.restraint, node.inputs.windings.count, node.state.ends.phasors
    is_whole = definition == RestraintDefinition.SUM or definition == RestraintDefinition.DIFFERENCE
    is_difference = definition == RestraintDefinition.HALF_DIFFERENCE or definition == RestraintDefinition.DIFFERENCE
    by_difference, by_maximum = is_difference and count == 2, definition == RestraintDefinition.MAXIMUM and count >= 2
    if by_difference or by_maximum:
        match_ends(node.state.ends, node.inputs.windings, zone, signals)
    for system in range(3):
        if by_maximum:
            restraint = 0.0
            for end in range(count):
                restraint = max(restraint, magnitude(phasors[end, system]))
        else:
            whole = magnitude(phasors[0, system] - phasors[1, system]) if by_difference else zone.total[system]
            restraint = whole if is_whole else whole / 2
        node.outputs.restraint_pu[system] = restraint


@kernel
def _add_harmonic(node: Differential, order: int, ratio: float, zone: Zone, signals: Signals) -> None:
    transform(signals.window, zone.history, signals.tick, order, node.state.phasors)
    for system in range(3):
        for restrained in range(3):
            if restrained == system or node.settings.harmonics == HarmonicRestraint.COMMON:
                node.state.harmonic_pu[restrained] += magnitude(node.state.phasors[system]) / ratio


@kernel
def _measure_harmonics(node: Differential, zone: Zone, signals: Signals) -> None:
    settings, chosen = node.settings, node.settings.harmonics
    for system in range(3):
        node.state.harmonic_pu[system] = 0.0
    if chosen == HarmonicRestraint.NONE:
        return
    _add_harmonic(node, 2, settings.second, zone, signals)
    if chosen == HarmonicRestraint.ALL:
        _add_harmonic(node, 3, settings.third, zone, signals)
    if chosen == HarmonicRestraint.ALL or chosen == HarmonicRestraint.EVEN:
        _add_harmonic(node, 4, settings.fourth, zone, signals)
    if chosen != HarmonicRestraint.EVEN:
        _add_harmonic(node, 5, settings.fifth, zone, signals)


@kernel
def _restrained(node: Differential, system: int, zone: Zone, signals: Signals) -> bool:
    """Whether harmonics lift the curve over a point that has started. Like a block, that holds back only Op."""
    settings, state = node.settings, node.state
    differential, restraint, pickup = zone.differential[system], node.outputs.restraint_pu[system], settings.pickup_pu
    if settings.raises:
        transform(signals.window, zone.history, signals.tick, 5, state.phasors)
        if magnitude(state.phasors[system]) > settings.raising_ratio * differential:
            pickup *= settings.raising_factor
            if differential <= threshold_pu(settings, pickup, restraint, zone.tap_error):
                return True
    lifted = _sloped_pu(settings, pickup, restraint, zone.tap_error) + state.harmonic_pu[system]
    return settings.harmonics != HarmonicRestraint.NONE and differential <= lifted


@kernel
def held(signals: Signals, sources: Sources) -> bool:
    """A block that cannot be computed holds. One that is switched off (`OFF_QUALITY`) does not."""
    for index in range(sources.count):
        entry = signals.table[sources.index[index]]
        if entry.value != 0 or (entry.quality != OFF_QUALITY and not usable(signals, entry.quality)):
            return True
    return False


@kernel
def _external(node: Differential, zone: Zone, signals: Signals) -> bool:
    settings, detector, started = node.settings, node.detector, node.outputs.start[0]
    differential = max(zone.differential[0], zone.differential[1], zone.differential[2])
    restraint = max(max(zone.total[0], zone.total[1], zone.total[2]) / 2, zone.zero_sequence)
    if restraint > settings.external_pu and differential < 0.5 * settings.slope_1 * restraint and not started:
        hold(detector, settings.external_s, signals)
    if started and not node.state.running:  # the data came back during a fault, whose onset went unseen
        hold(detector, UNSEEN_ONSET_S, signals)
    watch_phasors(detector, zone, started, settings.external_s, signals)
    return is_held(detector, signals)


def step(node: Differential, signals: Signals) -> int:
    settings, inputs, outputs = node.settings, node.inputs, node.outputs
    zone = signals.zones[inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    if settings.detects_external:
        watch_samples(node.detector, zone, settings.external_s, signals)
    if not signals.fresh:
        return READY if node.state.running else BLOCKED

    start, operate = outputs.start, outputs.operate
    _measure_restraint(node, zone, signals)
    for system in range(3):
        outputs.differential_pu[system] = zone.differential[system]
        limit = threshold_pu(settings, settings.pickup_pu, outputs.restraint_pu[system], zone.tap_error)
        start[system + 1] = zone.differential[system] > limit * (DROP_OFF if start[system + 1] else 1.0)
    start[0] = start[1] or start[2] or start[3]
    outputs.external = settings.detects_external and _external(node, zone, signals)

    holds = (held(signals, inputs.hold_a), held(signals, inputs.hold_b), held(signals, inputs.hold_c))
    if start[0]:
        _measure_harmonics(node, zone, signals)
    for system in range(3):
        restrained = start[system + 1] and _restrained(node, system, zone, signals)
        released = operate[system + 1] or not (holds[system] or restrained or outputs.external)
        delay_s = max(settings.delay_s, CONFIRM_S)
        operate[system + 1] = on_delay(node.state.timers[system], start[system + 1] and released, delay_s, signals)
    operate[0] = operate[1] or operate[2] or operate[3]
    node.state.running = True
    return READY


DIFFERENTIAL = Declaration(
    "PDIF", "Restrained differential", Differential, step, "87T", "LoSet", every_sample=True, protects=True
)
