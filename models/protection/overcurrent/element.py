"""What every overcurrent stage does before its timer: measure, pick up, and ask direction and second harmonic."""

import math
from typing import Annotated

from ied.models.data.declaration import Feed, Input, Output, Setting, Shape
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.overcurrent.direction import Direction
from ied.models.signal.per_unit import TURN, rated_a
from ied.models.signal.phasors import Window, magnitude, transform
from ied.models.signal.signals import (
    FourPhasors,
    History,
    PerPhase,
    PhaseFlags,
    Signals,
    Sources,
    Winding,
    count_usable,
    usable,
)
from ied.models.signal.timers import Timer, on_delay

DROP_OFF = 0.95
FRAME_S = 0.00075
"""A time longer than any one frame of samples."""
ONE_SIDED = 0.6
"""The mean over the fundamental's peak that marks a current as one-sided.

Inrush so wide that it has under 15 % of second harmonic has more than 0.75.
"""
CLEAN_CYCLES = 0.5
"""How long the second harmonic must be absent.

As a window fills or empties, the harmonic's share can dip for less than this.
"""


class Measured(SclEnum):
    PHASES = 1, "phases"
    RESIDUAL = 2, "residual"
    NEUTRAL = 3, "neutral"
    NEGATIVE = 4, "negative-sequence"
    PHASES_LESS_ZERO = 5, "phases-less-zero-sequence"


class DirectionMode(SclEnum):
    NONE = 1, "NonDirectional"
    FORWARD = 2, "Forward"
    REVERSE = 3, "Reverse"


class InrushBlock(SclEnum):
    OFF = 1, "off"
    ON = 2, "on"
    CROSS = 3, "cross"


class ElementSettings:
    pickup_a: Annotated[float, Setting("StrVal", "Start current, primary", 1000.0, 0.1, 1e6, "A")]
    measured: Annotated[Measured, Setting("MeasQty", "The current that is measured", Measured.PHASES)]
    direction: Annotated[DirectionMode, Setting("DirMod", "Forward is into the transformer", DirectionMode.NONE)]
    inrush: Annotated[InrushBlock, Setting("InrMod", "Blocking for inrush", InrushBlock.OFF)]
    inrush_share: Annotated[float, Setting("InrStr", "Second harmonic that blocks", 15.0, 5.0, 50.0, "%", 0.01)]
    inrush_limit_pu: Annotated[float, Setting("InrMaxA", "No inrush block above this", 8.0, 1.0, 30.0, "pu")]


class ElementInputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    phase_directions: Annotated[Sources, Input("phaseDir", "Of phases A, B and C", expects="RDIR.Dir.dirPhsA")]
    earth_direction: Annotated[Sources, Input("earthDir", "Of the earth current", expects="RDIR.Dir.dirGeneral")]


class ElementOutputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Start")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Operate")]
    inrush: Annotated[bool, Output("InrBlk", "SPS", "Held for inrush")]


class System:
    """A phase, or the one current of an earth or negative-sequence stage."""

    multiple: float
    picked_up: Timer
    real: bool
    """The system has picked up, and not by one corrupt frame."""
    settled: bool
    """The window holds nothing from before the pick-up, so the direction is not that of the load."""
    clean: Timer
    distorted: bool
    facing: bool
    """The direction allows the system to operate."""
    started: bool


class Element:
    count: int
    systems: Annotated[list[System], Shape(3)]
    pickups_a: PerPhase
    second: FourPhasors
    means: FourPhasors


@inline_kernel
def combine(measured: int, phase: int, a: complex, b: complex, c: complex, neutral: complex) -> complex:
    if measured == Measured.NEUTRAL.value:
        return neutral
    if measured == Measured.RESIDUAL.value:
        return a + b + c
    if measured == Measured.NEGATIVE.value:
        return (a + TURN * TURN * b + TURN * c) * (1 / 3)
    if phase == 0:
        own = a
    elif phase == 1:
        own = b
    else:
        own = c
    if measured == Measured.PHASES.value:
        return own
    return own - (a + b + c) * (1 / 3)


@inline_kernel
def size(measured: int, phase: int, phasors: FourPhasors) -> float:
    return magnitude(combine(measured, phase, phasors[0], phasors[1], phasors[2], phasors[3]))


@inline_kernel
def _frame_worth_a(measured: int, phase: int, winding: Winding, signals: Signals) -> float:
    """The most that one frame can have added to the phasor."""
    history = winding.current.history
    window = signals.window
    peak = 0.0
    for age in range(window.length):
        row = (signals.tick - age) & window.mask
        sample = combine(
            measured, phase, history[row, 0] + 0j, history[row, 1] + 0j, history[row, 2] + 0j, history[row, 3] + 0j
        )
        peak = max(peak, sample.real**2 + sample.imag**2)
    return math.sqrt(2 * peak) * math.ceil(FRAME_S * signals.rate_hz) / window.cycle


@inline_kernel
def _find_means(window: Window, history: History, tick: int, means: FourPhasors) -> None:
    for column in range(4):
        total = 0.0
        for age in range(window.length):
            total += history[(tick - age) & window.mask, column]
        means[column] = total / window.length


@inline_kernel
def _looks_like_inrush(element: Element, measured: int, phase: int, share: float, phasors: FourPhasors) -> bool:
    current_a = size(measured, phase, phasors)
    is_one_sided = size(measured, phase, element.means) > ONE_SIDED * math.sqrt(2) * current_a
    return is_one_sided or size(measured, phase, element.second) > share * current_a


@inline_kernel
def _is_distorted(element: Element, measured: int, phase: int, share: float, phasors: FourPhasors) -> bool:
    if measured != Measured.NEGATIVE.value:
        return _looks_like_inrush(element, measured, phase, share, phasors)
    # The second harmonic of inrush has no fixed sequence, so it is looked for in each phase that carries current.
    for each in range(3):
        carries = magnitude(phasors[each]) > DROP_OFF * element.pickups_a[0]
        if carries and _looks_like_inrush(element, Measured.PHASES.value, each, share, phasors):
            return True
    return False


@inline_kernel
def _find_inrush(element: Element, settings: ElementSettings, winding: Winding, signals: Signals) -> None:
    current = winding.current
    transformed = False
    for phase in range(element.count):
        system = element.systems[phase]
        system.distorted = False
        may_be_inrush = system.multiple * element.pickups_a[phase] <= settings.inrush_limit_pu * rated_a(winding)
        if settings.inrush == InrushBlock.OFF.value or not (system.picked_up.since and may_be_inrush):
            system.clean.since = 0
            continue
        if not transformed:
            transform(signals.window, current.history, signals.tick, 2, element.second)
            _find_means(signals.window, current.history, signals.tick, element.means)
            transformed = True
        clean = not _is_distorted(element, settings.measured, phase, settings.inrush_share, current.phasors)
        system.distorted = not on_delay(system.clean, clean, CLEAN_CYCLES / signals.window.frequency_hz, signals)


@inline_kernel
def is_per_phase(measured: int) -> bool:
    return measured == Measured.PHASES.value or measured == Measured.PHASES_LESS_ZERO.value


@inline_kernel
def can_measure(settings: ElementSettings, directions: Sources, winding: Winding, signals: Signals) -> bool:
    if settings.direction != DirectionMode.NONE.value and count_usable(signals, directions) < max(directions.count, 1):
        return False
    if settings.measured == Measured.NEUTRAL.value:
        return usable(signals, winding.current.neutral_quality)
    has_no_residual = settings.measured == Measured.RESIDUAL.value and winding.ct_shift != 0
    return usable(signals, winding.current.quality) and not has_no_residual


@inline_kernel
def _faces(system: System, mode: int, directions: Sources, phase: int, signals: Signals) -> bool:
    if mode == DirectionMode.NONE.value:
        return system.picked_up.since != 0
    wanted = Direction.FORWARD.value if mode == DirectionMode.FORWARD.value else Direction.BACKWARD.value
    return system.settled and signals.table[directions.index[min(phase, directions.count - 1)]].value == wanted


@inline_kernel
def pick_up(
    element: Element, settings: ElementSettings, directions: Sources, winding: Winding, signals: Signals
) -> bool:
    """Compare the currents with `element.pickups_a`. Returns whether the second harmonic holds a system."""
    measured = settings.measured
    cycle_s = 1 / signals.window.frequency_hz
    element.count = 3 if is_per_phase(measured) else 1
    if measured == Measured.RESIDUAL.value and not winding.has_star_cts:
        element.pickups_a[0] *= math.sqrt(3)  # RMXU has scaled the currents inside the delta to those of the lines
    for phase in range(3):
        system = element.systems[phase]
        current_a = 0.0
        if phase < element.count:
            current_a = size(measured, phase, winding.current.phasors)
        system.multiple = current_a / element.pickups_a[phase]
        above = system.multiple > (DROP_OFF if system.real else 1.0)
        # What outlasts the window is no single frame's doing. Until then, the phasor must do without its largest one.
        system.settled = on_delay(system.picked_up, above, cycle_s + 2 * FRAME_S, signals)
        system.real = above and (
            system.real
            or system.settled
            or current_a - _frame_worth_a(measured, phase, winding, signals) > element.pickups_a[phase]
        )
    _find_inrush(element, settings, winding, signals)
    inrush = element.systems[0].distorted or element.systems[1].distorted or element.systems[2].distorted
    limit_a = settings.inrush_limit_pu * rated_a(winding)
    for phase in range(3):
        system = element.systems[phase]
        crossed = inrush and settings.inrush == InrushBlock.CROSS.value
        held = system.distorted or (crossed and system.multiple * element.pickups_a[phase] <= limit_a)
        system.facing = _faces(system, settings.direction, directions, phase, signals)
        system.started = system.facing and not held
    return inrush


@inline_kernel
def show(flags: PhaseFlags, element: Element, a: bool, b: bool, c: bool) -> None:
    """Set an output's general and phase flags. A stage with one current names no phase."""
    flags[0] = a or b or c
    flags[1] = a and element.count == 3
    flags[2] = b
    flags[3] = c


def check_element(settings: ElementSettings) -> str | None:
    if settings.measured == Measured.NEGATIVE and settings.direction != DirectionMode.NONE:
        return "a negative-sequence stage has no direction; set DirMod to NonDirectional"
    return None
