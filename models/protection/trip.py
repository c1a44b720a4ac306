"""PTRC: gathers the functions' decisions into one trip."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output, Setting, Shape, delay
from ied.models.data.enums import ControlModel
from ied.models.signal.signals import Signals, Sources, any_on, count_usable
from ied.models.signal.timers import Timer, off_delay

MOST_STAGES = 192


class Stages(Sources):
    """The sources of a trip, which are more than other inputs take: every stage of every winding."""

    index: Annotated[list[int], Shape(MOST_STAGES)]
    factor: Annotated[list[float], Shape(MOST_STAGES)]


class Settings:
    pulse_s: Annotated[float, delay("TrPlsTmms", "Shortest trip", 150, 10, 60_000)]
    latches: Annotated[bool, Setting("LokEna", "A trip sets the lockout", False)]


class Inputs:
    operate: Annotated[Stages, Input("operate", "Any of these trips", required=True, expects="PDIF.Op.general")]
    start: Annotated[Stages, Input("start", "Any of these is a start", expects="PDIF.Str.general")]
    release: Annotated[
        Sources, Input("release", "If bound, operate counts only with one of these", expects="PTRC.Tr.general")
    ]
    intertrip: Annotated[
        Sources, Input("intertrip", "Any of these trips, released or not", expects="RBRF.OpEx.general")
    ]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "A function has started")]
    operate: Annotated[bool, Output("Op", "ACT", "A function has operated")]
    trip: Annotated[bool, Output("Tr", "ACT", "Trip")]
    lockout: Annotated[
        bool,
        Output(
            "Lok", "SPC", "Lockout: no closing until reset", retained=True, control=ControlModel.DIRECT, steady=True
        ),
    ]
    count: Annotated[int, Output("OpCntRs", "INC", "Trips", retained=True, control=ControlModel.DIRECT, steady=True)]


class State:
    pulse: Timer


class Trip:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: Trip, signals: Signals) -> int:
    inputs = node.inputs
    outputs = node.outputs
    released = inputs.release.count == 0 or any_on(signals, inputs.release)
    outputs.start = any_on(signals, inputs.start)
    outputs.operate = (released and any_on(signals, inputs.operate)) or any_on(signals, inputs.intertrip)
    begins = outputs.operate and not outputs.trip
    outputs.count += begins
    outputs.trip = off_delay(node.state.pulse, begins, node.settings.pulse_s, signals) or outputs.operate
    outputs.lockout |= outputs.trip and node.settings.latches
    if outputs.trip or count_usable(signals, inputs.operate):
        return READY
    return BLOCKED


TRIP = Declaration(
    "PTRC", "Trip logic", Trip, step, "94", every_sample=True, standard_objects="TrPlsTmms Str Op Tr OpCntRs"
)
