"""GAPC: the currents of each trip. They are integers, so that they are events and stand in the log beside it."""

from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Feed, Input, Output, Shape
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, any_on, usable

WINDINGS = 4
CYCLES = 1.5
"""How long the currents are watched.

A trip may come before the phasors have grown, so they are watched for this long after it.
"""


class Inputs:
    trip: Annotated[Sources, Input("trip", "A rising edge takes the values", required=True, expects="PTRC.Tr.general")]
    windings: Annotated[Sources, Input("winding", "Up to four", Feed.WINDING, required=True)]


class Outputs:
    first: Annotated[int, Output("FltAmp1", "INS", "The highest phase current of winding 1 at the last trip", "A")]
    second: Annotated[int, Output("FltAmp2", "INS", "Of winding 2", "A")]
    third: Annotated[int, Output("FltAmp3", "INS", "Of winding 3", "A")]
    fourth: Annotated[int, Output("FltAmp4", "INS", "Of winding 4", "A")]


class State:
    was_on: bool
    until: int
    highest_a: Annotated[list[float], Shape(WINDINGS)]


class FaultValues:
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: FaultValues, signals: Signals) -> int:
    """Watch the currents after a trip.

    The outputs are zero meanwhile, so that a second trip with the same currents is logged too.
    """
    state = node.state
    outputs = node.outputs
    windings = node.inputs.windings
    highest_a = node.state.highest_a
    on = any_on(signals, node.inputs.trip)
    if on and not state.was_on:
        state.until = signals.tick + int(CYCLES * signals.window.cycle)
        outputs.first = outputs.second = outputs.third = outputs.fourth = 0
        for end in range(WINDINGS):
            highest_a[end] = 0.0
    state.was_on = on
    if state.until:
        for end in range(min(windings.count, WINDINGS)):
            current = signals.windings[windings.index[end]].current
            for phase in range(3 if usable(signals, current.quality) else 0):
                highest_a[end] = min(max(highest_a[end], magnitude(current.phasors[phase])), 1e9)
        if signals.tick >= state.until:
            state.until = 0
            outputs.first = round(highest_a[0])
            outputs.second = round(highest_a[1])
            outputs.third = round(highest_a[2])
            outputs.fourth = round(highest_a[3])
    return READY


FAULT_VALUES = Declaration("GAPC", "Fault values", FaultValues, step, marker="FltAmp1")
