"""MSQI and MHAI: a winding's symmetrical components and harmonic distortion."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Shape, SlowNode
from ied.models.data.inputs import Measurement
from ied.models.kernel import kernel
from ied.models.signal.per_unit import TURN
from ied.models.signal.phasors import HIGHEST_HARMONIC, magnitude, transform
from ied.models.signal.signals import FourPhasors, PerPhase, Quantity, Signals, Sources, usable

PERIOD_S = 0.2
LEAST_PU = 0.02
"""The distortion of less than this is only noise, and reads zero."""


class SequenceInputs:
    winding: Annotated[Measurement, Input("winding", "The winding that is measured", Feed.WINDING, required=True)]


class SequenceOutputs:
    currents: Annotated[list[complex | None], Shape(3), Output("SeqA", "SEQ", "Positive, negative and zero", "A")]
    voltages: Annotated[list[complex | None], Shape(3), Output("SeqV", "SEQ", "Likewise, to earth", "V")]


def _components(phases: list[complex] | None) -> list[complex | None]:
    if phases is None:
        return [None] * 3
    a, b, c = phases
    return [(a + TURN**order * b + TURN ** (2 * order) * c) / 3 for order in (1, 2, 0)]


class Sequences(SlowNode):
    inputs: SequenceInputs
    outputs: SequenceOutputs

    def step(self, dt_s: float) -> int:
        winding = self.inputs.winding
        self.outputs.currents = _components(winding.currents_a)
        self.outputs.voltages = _components(winding.voltages_v)
        return READY


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding that is measured", Feed.WINDING, required=True)]


class State:
    due: int
    harmonic: FourPhasors


class CurrentOutputs:
    distortion: Annotated[PerPhase, Output("ThdA", "WYE", "Harmonics 2 to 7 of the currents", "%")]


class VoltageOutputs:
    distortion: Annotated[PerPhase, Output("ThdPhV", "WYE", "Harmonics 2 to 7 of the voltages", "%")]


class CurrentDistortion:
    inputs: Inputs
    outputs: CurrentOutputs
    state: State


class VoltageDistortion:
    inputs: Inputs
    outputs: VoltageOutputs
    state: State


@kernel
def _distortion(state: State, quantity: Quantity, rated: float, percent: list[float], signals: Signals) -> int:
    if not usable(signals, quantity.quality):
        return BLOCKED
    if signals.tick >= state.due:
        state.due = signals.tick + int(PERIOD_S * signals.rate_hz)
        for phase in range(3):
            percent[phase] = 0.0
        for order in range(2, HIGHEST_HARMONIC + 1):
            transform(signals.window, quantity.history, signals.tick, order, state.harmonic)
            for phase in range(3):
                percent[phase] += magnitude(state.harmonic[phase]) ** 2
        for phase in range(3):
            fundamental = magnitude(quantity.phasors[phase])
            percent[phase] = 100 * math.sqrt(percent[phase]) / fundamental if fundamental > LEAST_PU * rated else 0.0
    return READY


def step_current(node: CurrentDistortion, signals: Signals) -> int:
    winding = signals.windings[node.inputs.winding.index[0]]
    rated_a = winding.rated_va / (math.sqrt(3) * winding.rated_v)
    return _distortion(node.state, winding.current, rated_a, node.outputs.distortion, signals)


def step_voltage(node: VoltageDistortion, signals: Signals) -> int:
    winding = signals.windings[node.inputs.winding.index[0]]
    return _distortion(node.state, winding.voltage, winding.rated_v / math.sqrt(3), node.outputs.distortion, signals)


SEQUENCES = Declaration("MSQI", "Symmetrical components", Sequences, standard_objects="SeqA SeqV")
CURRENT_DISTORTION = Declaration(
    "MHAI", "Distortion of the currents", CurrentDistortion, step_current, marker="ThdA", standard_objects="ThdA"
)
VOLTAGE_DISTORTION = Declaration(
    "MHAI", "Distortion of the voltages", VoltageDistortion, step_voltage, marker="ThdPhV", standard_objects="ThdPhV"
)
