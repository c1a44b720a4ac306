"""MMXU: the highest true RMS phase current of some windings, harmonics and offset included."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, usable


class Inputs:
    windings: Annotated[Sources, Input("winding", "Each winding", Feed.WINDING, required=True)]


class Outputs:
    load_pu: Annotated[float, Output("RmsLod", "MV", "True RMS of the most loaded phase over its rating", "pu")]
    rest_pu: Annotated[float, Output("RmsRest", "MV", "What it holds beside the highest fundamental", "pu")]


class State:
    measured: bool


class TrueRms:
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: TrueRms, signals: Signals) -> int:
    windings = node.inputs.windings
    window = signals.window
    is_due = signals.quarter or not node.state.measured
    highest = 0.0
    fundamental = 0.0
    for index in range(windings.count):
        winding = signals.windings[windings.index[index]]
        if not usable(signals, winding.current.quality):
            return BLOCKED
        for phase in range(3 if is_due else 0):
            squares = 0.0
            for age in range(window.length):
                share = min(window.cycle - age, 1.0)
                squares += share * winding.current.history[(signals.tick - age) & window.mask, phase] ** 2
            per_unit = 3 * (winding.rated_v / winding.rated_va) ** 2
            highest = max(highest, per_unit * squares / window.cycle)
            fundamental = max(fundamental, per_unit * magnitude(winding.current.phasors[phase]) ** 2)
    if is_due:
        node.outputs.load_pu = math.sqrt(highest)
        node.state.measured = True
        node.outputs.rest_pu = math.sqrt(max(highest - fundamental, 0.0))
    return READY


TRUE_RMS = Declaration("MMXU", "True RMS load", TrueRms, step, marker="RmsLod")
