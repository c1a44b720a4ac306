"""PIOC: instantaneous overcurrent, with an optional delay."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Shape, delay
from ied.models.protection.overcurrent.element import (
    Element,
    ElementInputs,
    ElementOutputs,
    ElementSettings,
    can_measure,
    check_element,
    is_per_phase,
    pick_up,
    show,
)
from ied.models.signal.signals import Signals
from ied.models.signal.timers import Timer, on_delay


class Settings(ElementSettings):
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 0, 0, 60_000)]


class Phase:
    timer: Timer
    operate: bool


class State:
    element: Element
    phases: Annotated[list[Phase], Shape(3)]


class Instantaneous:
    settings: Settings
    inputs: ElementInputs
    outputs: ElementOutputs
    state: State


def step(node: Instantaneous, signals: Signals) -> int:
    settings = node.settings
    element = node.state.element
    phases = node.state.phases
    winding = signals.windings[node.inputs.winding.index[0]]
    systems = element.systems
    directions = node.inputs.phase_directions if is_per_phase(settings.measured) else node.inputs.earth_direction
    if not can_measure(settings, directions, winding, signals):
        return BLOCKED
    for index in range(3):
        element.pickups_a[index] = settings.pickup_a
    node.outputs.inrush = pick_up(element, settings, directions, winding, signals)
    for index in range(3):
        phase = phases[index]
        system = systems[index]
        is_due = on_delay(phase.timer, system.started, settings.delay_s, signals)
        phase.operate = is_due and system.real
    show(node.outputs.start, element, systems[0].started, systems[1].started, systems[2].started)
    show(node.outputs.operate, element, phases[0].operate, phases[1].operate, phases[2].operate)
    return READY


INSTANTANEOUS_OVERCURRENT = Declaration(
    "PIOC",
    "Instantaneous overcurrent",
    Instantaneous,
    step,
    "50, 50N, 50G",
    protects=True,
    check=check_element,
    standard_objects="StrVal Str Op",
)
