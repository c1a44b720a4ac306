"""PDIF: the unrestrained stage, for currents that inrush cannot reach."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape
from ied.models.protection.differential.through_current import (
    FULL_OFFSET_PEAK,
    ThroughCurrent,
    is_beyond_cts,
    may_saturate,
)
from ied.models.signal.signals import PhaseFlags, Signals, Sources, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

DROP_OFF = 0.95
CONFIRM_S = 0.00075
"""The confirmation time. It is longer than any one frame, so that a corrupt one cannot trip."""


class Settings:
    pickup_pu: Annotated[float, Setting("HiSet", "Operating current", 8.0, 2.0, 30.0, "pu")]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]


class Outputs:
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Operate")]


class System:
    large: Timer
    was_large: Timer
    extreme: Timer
    was_extreme: Timer


class State:
    systems: Annotated[list[System], Shape(3)]
    through: ThroughCurrent


class HighSet:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: HighSet, signals: Signals) -> int:
    zone = signals.zones[node.inputs.zone.index[0]]
    pickup_pu = node.settings.pickup_pu
    operate = node.outputs.operate
    if not usable(signals, zone.quality):
        return BLOCKED
    cycle_s = signals.window.cycle * signals.dt_s
    is_channel_suspect = (zone.may_have_jumped or zone.lacks_current) and not operate[0]
    is_through = may_saturate(node.state.through, zone, signals) and not operate[0]
    for system in range(3):
        timers = node.state.systems[system]
        sample = abs(zone.history[signals.tick & signals.window.mask, system])
        # One wild sample can lift a phasor to any size, so the samples must bear it out.
        large = on_delay(timers.large, sample > pickup_pu, CONFIRM_S, signals) and not is_channel_suspect
        limit = pickup_pu * (DROP_OFF if operate[system + 1] else 1.0)
        by_phasor = off_delay(timers.was_large, large, cycle_s, signals) and zone.differential[system] > limit
        if by_phasor and is_through:
            by_phasor = signals.fresh and is_beyond_cts(zone, system, signals)
        # A CT that saturates within milliseconds leaves a small phasor, but its first peak is true.
        sudden = sample > FULL_OFFSET_PEAK * pickup_pu and abs(zone.differential_change[system]) > pickup_pu
        extreme = on_delay(timers.extreme, sudden and not is_through, CONFIRM_S, signals) and not is_channel_suspect
        operate[system + 1] = off_delay(timers.was_extreme, extreme, cycle_s, signals) or by_phasor
    operate[0] = operate[1] or operate[2] or operate[3]
    return READY


HIGH_SET = Declaration(
    "PDIF",
    "Unrestrained differential",
    HighSet,
    step,
    "87H",
    marker="HiSet",
    every_sample=True,
    protects=True,
    standard_objects="HiSet Op",
)
