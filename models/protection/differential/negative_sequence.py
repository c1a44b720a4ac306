"""PDIF: the negative-sequence differential. Balanced load does not restrain it, so it sees faults of a few turns."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.curve import DROP_OFF
from ied.models.signal.blocking import held
from ied.models.signal.per_unit import TURN
from ied.models.signal.phasors import magnitude, transform
from ied.models.signal.signals import FourPhasors, Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, on_delay

DIRECTION_PU = 0.04
"""The least current for a direction. An end with less has no angle worth comparing."""


class Settings:
    pickup_pu: Annotated[float, Setting("NgSeqStr", "Lowest operating current", 0.1, 0.04, 1.0, "pu")]
    slope: Annotated[float, Setting("NgSeqSlope", "Slope against the largest end", 25.0, 5.0, 100.0, "%", 0.01)]
    degrees: Annotated[float, Setting("NgSeqAng", "Widest angle between two ends, in degrees", 60.0, 30.0, 90.0)]
    delay_s: Annotated[float, delay("MinOpTmms", "Operate delay", 40, 20, 1000)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    hold: Annotated[Sources, Input("hold", "Holds it back while true or doubtful", expects="PHAR.Str.general")]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Negative sequence comes from within the zone")]
    operate: Annotated[bool, Output("Op", "ACT", "For the delay, and not held back")]


class State:
    differential: FourPhasors
    timer: Timer


class NegativeSequence:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _negative(a: complex, b: complex, c: complex) -> complex:
    return (a + TURN * TURN * b + TURN * c) * (1 / 3)


@inline_kernel
def _at_end(zone: Zone, end: int) -> complex:
    return _negative(zone.phasors[end, 0], zone.phasors[end, 1], zone.phasors[end, 2])


@inline_kernel
def _flows_through(zone: Zone, degrees: float) -> bool:
    """Whether negative sequence flows through the zone.

    An unbalance outside the zone puts two ends in opposition; one inside leaves them nearly in phase.
    """
    for first in range(zone.end_count):
        for second in range(first):
            one = _at_end(zone, first)
            other = _at_end(zone, second)
            in_phase = (one * other.conjugate()).real
            agree = in_phase >= magnitude(one) * magnitude(other) * math.cos(math.radians(degrees))
            if min(magnitude(one), magnitude(other)) > DIRECTION_PU and not agree:
                return True
    return False


def step(node: NegativeSequence, signals: Signals) -> int:
    settings = node.settings
    inputs = node.inputs
    outputs = node.outputs
    state = node.state
    zone = signals.zones[inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    transform(signals.window, zone.history, signals.tick, 1, state.differential)
    differential = magnitude(_negative(state.differential[0], state.differential[1], state.differential[2]))
    limit = settings.pickup_pu
    for end in range(zone.end_count):
        limit = max(limit, settings.slope * magnitude(_at_end(zone, end)))
    above = differential > limit * (DROP_OFF if outputs.start else 1.0)
    outputs.start = above and not _flows_through(zone, settings.degrees)
    released = outputs.operate or not (zone.lacks_current or held(signals, inputs.hold))
    has_lasted = on_delay(state.timer, outputs.start and released, settings.delay_s, signals)
    outputs.operate = has_lasted and (outputs.operate or not zone.may_have_jumped)
    return READY


NEGATIVE_SEQUENCE = Declaration(
    "PDIF",
    "Negative-sequence differential",
    NegativeSequence,
    step,
    "87Q",
    marker="NgSeqStr",
    protects=True,
    standard_objects="MinOpTmms Str Op",
)
