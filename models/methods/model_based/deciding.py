"""What the model-based methods share: their inputs and outputs, a guard against external faults, and falling back."""

from typing import Annotated

from ied.models.data.declaration import Feed, Input, Output, Setting
from ied.models.kernel import kernel
from ied.models.protection.differential.saturation import (
    Detector,
    external_onset,
    hold,
    is_held,
    watch_phasors,
    watch_samples,
)
from ied.models.signal.signals import PhaseFlags, Signals, Sources, Zone, any_on

# The settings of the external-fault detector, as the restrained stage has them by default.
ONSET_PU = 2.1
LEAD_S = 0.0007
THROUGH_PU = 3.0
BALANCE = 0.15
EXTERNAL_S = 0.3


class Fallback:
    falls_back: Annotated[bool, Setting("FbkEna", "While it is unfit, operate with the phasor element", True)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    start: Annotated[Sources, Input("start", "The differential current is above the curve", expects="PDIF.Str.general")]
    hold: Annotated[Sources, Input("hold", "Inrush, overexcitation or an external fault", expects="PHAR.Str.general")]
    conventional: Annotated[Sources, Input("conventional", "The phasor element operates", expects="PDIF.Op.general")]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "The method sees an internal fault")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Operate")]
    is_unfit: Annotated[bool, Output("Unfit", "SPS", "The voltages or the conditions do not suit the method")]
    abstains: Annotated[bool, Output("Abstain", "SPS", "Unfit, while there is a differential current to judge")]


@kernel
def is_external(detector: Detector, has_started: bool, zone: Zone, signals: Signals) -> bool:
    """Whether a fault is external.

    That holds a method back, as a saturated CT spoils any model. Call it for every sample.
    """
    watch_samples(detector, zone, signals)
    differential = max(zone.differential[0], zone.differential[1], zone.differential[2])
    restraint = max(max(zone.total[0], zone.total[1], zone.total[2]) / 2, zone.zero_sequence)
    is_through = restraint > THROUGH_PU and differential < BALANCE * restraint and not has_started
    if external_onset(detector, zone, ONSET_PU, LEAD_S, signals) or is_through:
        hold(detector, EXTERNAL_S, signals)
    if signals.fresh:
        watch_phasors(detector, zone, has_started, EXTERNAL_S, signals)
    return is_held(detector, signals)


@kernel
def conclude(
    outputs: Outputs, inputs: Inputs, sees: bool, operates: bool, falls_back: bool, zone: Zone, signals: Signals
) -> None:
    """Publish a verdict, or the phasor element's if `is_unfit` is set. The largest currents name the phases."""
    outputs.abstains = outputs.is_unfit and any_on(signals, inputs.start)
    if outputs.is_unfit:
        sees = operates = falls_back and any_on(signals, inputs.conventional)
    outputs.start[0] = sees or operates
    outputs.operate[0] = operates
    largest = max(zone.differential[0], zone.differential[1], zone.differential[2])
    for system in range(3):
        is_faulty = zone.differential[system] >= 0.7 * largest
        outputs.start[system + 1] = outputs.start[0] and is_faulty
        outputs.operate[system + 1] = operates and is_faulty
