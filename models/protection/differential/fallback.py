"""PTRC: lets a research method trip, and the restrained stage whenever that method cannot decide."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output
from ied.models.signal.signals import Signals, Sources, any_on, count_usable


class Inputs:
    method: Annotated[Sources, Input("method", "The method's decision", required=True)]
    stage: Annotated[Sources, Input("operate", "What decides while that is doubtful", required=True)]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "The method has operated, or else its stand-by")]
    standing_in: Annotated[bool, Output("StdBy", "SPS", "The restrained stage decides in the method's place")]


class Fallback:
    inputs: Inputs
    outputs: Outputs


def step(node: Fallback, signals: Signals) -> int:
    inputs = node.inputs
    outputs = node.outputs
    outputs.standing_in = count_usable(signals, inputs.method) == 0
    if outputs.standing_in and count_usable(signals, inputs.stage) == 0:
        return BLOCKED
    outputs.operate = any_on(signals, inputs.stage if outputs.standing_in else inputs.method)
    return READY


FALLBACK = Declaration(
    "PTRC", "Stand-by for a research method", Fallback, step, every_sample=True, standard_objects="Op"
)
