"""PDIF: the restrained stage of the transformer differential."""

from typing import Annotated

from models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from models.data.quality import OFF_QUALITY
from models.kernel import kernel
from models.protection.saturation import Detector, hold, is_held, watch_phasors, watch_samples
from models.signal.signals import PerPhase, PhaseFlags, Signals, Sources, Zone, usable
from models.signal.timers import Timer, on_delay

DROP_OFF = 0.95
CONFIRM_S = 0.001
"""Two sets of phasors must agree."""
UNSEEN_ONSET_S = 0.04


class Settings:
    pickup_pu: Annotated[float, Setting("LoSet", "Lowest operating current", 0.2, 0.1, 2.5, "pu")]
    slope_1: Annotated[float, Setting("Slope1", "Slope up to the knee", 30.0, 10.0, 150.0, "%", 0.01)]
    slope_2: Annotated[float, Setting("Slope2", "Slope beyond the knee", 70.0, 10.0, 150.0, "%", 0.01)]
    knee_pu: Annotated[float, Setting("RstKnee", "Restraint current at the knee", 4.0, 1.5, 10.0, "pu")]
    delay_s: Annotated[float, delay("MinOpTmms", "Added operate delay", 0, 0, 1000)]
    detects_external: Annotated[bool, Setting("ExFltEna", "Block during external faults", True)]
    external_pu: Annotated[float, Setting("ExFltVal", "Restraint current that marks one", 3.0, 1.5, 15.0, "pu")]
    external_s: Annotated[float, delay("ExFltTmms", "How long that block outlasts it", 300, 40, 5000)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    hold_a: Annotated[Sources, Input("holdA", "Holds back system A while true or doubtful", expects="PHAR.Str.phsA")]
    hold_b: Annotated[Sources, Input("holdB", "The same for system B", expects="PHAR.Str.phsB")]
    hold_c: Annotated[Sources, Input("holdC", "The same for system C", expects="PHAR.Str.phsC")]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Above the curve")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Above the curve, and not held back")]
    external: Annotated[bool, Output("ExFlt", "SPS", "An external fault holds the stage back")]
    differential_pu: Annotated[PerPhase, Output("DifAClc", "WYE", "Differential current", "pu")]
    restraint_pu: Annotated[PerPhase, Output("RstA", "WYE", "Restraint current: half the sum of the ends", "pu")]


class State:
    running: bool
    timers: Annotated[list[Timer], Shape(3)]


class Differential:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    detector: Detector
    """Not in `state`, so that a few lost frames do not wipe out the knowledge of an external fault."""


@kernel
def threshold_pu(settings: Settings, restraint_pu: float, tap_error: float) -> float:
    """The three-section curve. Infeed from one end meets it at the pick-up, whatever the slopes."""
    slope_1 = settings.slope_1 + tap_error
    first = max(min(restraint_pu, settings.knee_pu) - settings.pickup_pu / 2, 0.0)
    second = max(restraint_pu - settings.knee_pu, 0.0)
    return settings.pickup_pu + slope_1 * first + max(settings.slope_2, slope_1) * second


@kernel
def _held(signals: Signals, sources: Sources) -> bool:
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
    for system in range(3):
        outputs.differential_pu[system] = zone.differential[system]
        outputs.restraint_pu[system] = zone.total[system] / 2
        limit = threshold_pu(settings, outputs.restraint_pu[system], zone.tap_error)
        start[system + 1] = zone.differential[system] > limit * (DROP_OFF if start[system + 1] else 1.0)
    start[0] = start[1] or start[2] or start[3]
    outputs.external = settings.detects_external and _external(node, zone, signals)

    holds = (_held(signals, inputs.hold_a), _held(signals, inputs.hold_b), _held(signals, inputs.hold_c))
    for system in range(3):
        released = operate[system + 1] or not (holds[system] or outputs.external)
        delay_s = max(settings.delay_s, CONFIRM_S)
        operate[system + 1] = on_delay(node.state.timers[system], start[system + 1] and released, delay_s, signals)
    operate[0] = operate[1] or operate[2] or operate[3]
    node.state.running = True
    return READY


DIFFERENTIAL = Declaration(
    "PDIF", "Restrained differential", Differential, step, "87T", "LoSet", every_sample=True, protects=True
)
