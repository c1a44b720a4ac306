"""PTOC and PVOC: overcurrent with an inverse, definite or user's time."""

import math
from itertools import pairwise
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Output, Setting, Shape, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.overcurrent.curves import INVERSE, Curve, inverse_time_s, points_time_s
from ied.models.protection.overcurrent.element import (
    Element,
    ElementInputs,
    ElementOutputs,
    ElementSettings,
    Measured,
    System,
    can_measure,
    check_element,
    is_per_phase,
    pick_up,
    show,
    size,
)
from ied.models.protection.supervision.vt import VT_FAILURE
from ied.models.signal.blocking import held
from ied.models.signal.per_unit import rated_a
from ied.models.signal.phasors import magnitude, positive_sequence
from ied.models.signal.signals import Signals, Sources, Winding, usable
from ied.models.signal.timers import Timer, on_delay

POINTS = 8
DECIDING_CYCLES = 2.0
"""Direction and harmonic may take this long to settle. The time counts meanwhile, so that they add none."""
LEAST_RESTRAINT = 0.25
REVERSAL_PU = 0.05
REVERSAL_S = 1.0
_BY_NUMBER = {curve.value: tuple(constants) for curve, constants in INVERSE.items()}
_CONSTANTS = tuple(_BY_NUMBER.get(number, (0.0,) * 4) for number in range(max(INVERSE) + 1))
"""The curves' constants by number. A kernel can index a tuple, but no dictionary."""
_inverse_time_s = inline_kernel(inverse_time_s)
_points_time_s = inline_kernel(points_time_s)


class ResetCurve(SclEnum):
    INSTANT = 1, "None"
    DEFINITE = 2, "Definite Time Delayed Reset"
    INVERSE = 3, "Inverse Reset"


class CurveSetting(Setting):
    @property
    def cdc(self) -> str:
        return "CURVE"


def _multiple(number: int) -> Setting:
    return Setting(f"CrvMult{number}", f"User's point {number}: multiple of StrVal, or 0 for none", 0.0, 0.0, 100.0)


def _time(number: int) -> Setting:
    return delay(f"CrvTmms{number}", f"User's point {number}: time", 1000, 1, 10_000_000)


class Settings(ElementSettings):
    curve: Annotated[Curve, CurveSetting("TmACrv", "Curve", Curve.IEC_STANDARD_INVERSE)]
    multiplier: Annotated[float, Setting("TmMult", "Time multiplier", 1.0, 0.05, 15.0)]
    delay_s: Annotated[float, delay("OpDlTmms", "The definite time", 1000)]
    reset: Annotated[ResetCurve, Setting("TypRsCrv", "How the elapsed time is forgotten", ResetCurve.INSTANT)]
    reset_s: Annotated[float, delay("RsDlTmms", "Reset time, unless an IEEE curve resets inversely", 1000, 1)]
    m1: Annotated[float, _multiple(1)]
    t1: Annotated[float, _time(1)]
    m2: Annotated[float, _multiple(2)]
    t2: Annotated[float, _time(2)]
    m3: Annotated[float, _multiple(3)]
    t3: Annotated[float, _time(3)]
    m4: Annotated[float, _multiple(4)]
    t4: Annotated[float, _time(4)]
    m5: Annotated[float, _multiple(5)]
    t5: Annotated[float, _time(5)]
    m6: Annotated[float, _multiple(6)]
    t6: Annotated[float, _time(6)]
    m7: Annotated[float, _multiple(7)]
    t7: Annotated[float, _time(7)]
    m8: Annotated[float, _multiple(8)]
    t8: Annotated[float, _time(8)]


class Inputs(ElementInputs):
    vt_failure: Annotated[Sources, VT_FAILURE]


class Outputs(ElementOutputs):
    reversal: Annotated[bool, Output("PhRvAlm", "SPS", "A negative-sequence stage finds the phases reversed")]


class Phase:
    progress: float
    """The share of the operate time that has passed."""
    idle: Timer
    operate: bool


class State:
    element: Element
    phases: Annotated[list[Phase], Shape(3)]
    reversal: Timer


class Timed:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _operate_time_s(s: Settings, multiple: float) -> float:
    if s.curve == Curve.DEFINITE_TIME.value or s.curve == Curve.IEEE_DEFINITE_TIME.value:
        return s.delay_s
    if s.curve == Curve.USER_POINTS.value:
        multiples = s.m1, s.m2, s.m3, s.m4, s.m5, s.m6, s.m7, s.m8
        return s.multiplier * _points_time_s(multiples, (s.t1, s.t2, s.t3, s.t4, s.t5, s.t6, s.t7, s.t8), multiple)
    k_s, c_s, alpha, _ = _CONSTANTS[s.curve]
    return s.multiplier * _inverse_time_s(k_s, c_s, alpha, multiple)


@inline_kernel
def _forget(phase: Phase, settings: Settings, multiple: float, signals: Signals) -> None:
    if settings.reset == ResetCurve.INVERSE.value:
        standard_s = 0.0
        if settings.curve < len(_CONSTANTS):
            standard_s = _CONSTANTS[settings.curve][3]
        reset_s = settings.multiplier * (standard_s if standard_s else settings.reset_s)
        phase.progress = max(phase.progress - signals.refresh * signals.dt_s * (1 - multiple**2) / reset_s, 0.0)
    elif settings.reset == ResetCurve.INSTANT.value or on_delay(phase.idle, True, settings.reset_s, signals):
        phase.progress = 0.0


@inline_kernel
def _time_phase(phase: Phase, system: System, settings: Settings, signals: Signals) -> None:
    """Advance one phase's timer. The second harmonic stops the clock, and the wrong direction counts as no current."""
    since = system.picked_up.since
    is_deciding = since != 0 and signals.tick - since < DECIDING_CYCLES * signals.window.cycle
    if system.started or is_deciding:
        phase.idle.since = 0
        time_s = max(_operate_time_s(settings, system.multiple), signals.dt_s)
        phase.progress = min(phase.progress + signals.refresh * signals.dt_s / time_s, 1.0)
    elif phase.progress and not system.facing:
        _forget(phase, settings, 0.0 if since else system.multiple, signals)
    phase.operate = phase.progress >= 1 and system.started and system.real


@inline_kernel
def _restraint(node: Timed, winding: Winding, phase: int, signals: Signals) -> float:
    """The lower of the phase's two line voltages, in per unit."""
    if not usable(signals, winding.voltage.quality) or held(signals, node.inputs.vt_failure):
        return 1.0
    phasors = winding.voltage.phasors
    lowest_v = math.inf
    for other in range(1, 3):
        lowest_v = min(lowest_v, magnitude(phasors[phase] - phasors[(phase + other) % 3]))
    return min(max(lowest_v / winding.rated_v, LEAST_RESTRAINT), 1.0)


@inline_kernel
def _stage(node: Timed, by_voltage: bool, signals: Signals) -> int:
    settings = node.settings
    element = node.state.element
    phases = node.state.phases
    winding = signals.windings[node.inputs.winding.index[0]]
    systems = element.systems
    directions = node.inputs.phase_directions if is_per_phase(settings.measured) else node.inputs.earth_direction
    if not can_measure(settings, directions, winding, signals):
        return BLOCKED
    for index in range(3):
        element.pickups_a[index] = settings.pickup_a * (_restraint(node, winding, index, signals) if by_voltage else 1)
    node.outputs.inrush = pick_up(element, settings, directions, winding, signals)
    for index in range(3):
        _time_phase(phases[index], systems[index], settings, signals)
    show(node.outputs.start, element, systems[0].started, systems[1].started, systems[2].started)
    show(node.outputs.operate, element, phases[0].operate, phases[1].operate, phases[2].operate)
    phasors = winding.current.phasors
    is_reversed = settings.measured == Measured.NEGATIVE.value and size(settings.measured, 0, phasors) > max(
        magnitude(positive_sequence(phasors)), REVERSAL_PU * rated_a(winding)
    )
    node.outputs.reversal = on_delay(node.state.reversal, is_reversed, REVERSAL_S, signals)
    return READY


def step_plain(node: Timed, signals: Signals) -> int:
    return _stage(node, False, signals)


def step_by_voltage(node: Timed, signals: Signals) -> int:
    return _stage(node, True, signals)


def _check(settings: Settings) -> str | None:
    if (fault := check_element(settings)) or settings.curve != Curve.USER_POINTS:
        return fault
    points = [(getattr(settings, f"m{number}"), getattr(settings, f"t{number}")) for number in range(1, POINTS + 1)]
    used = [point for point in points if point[0]]
    if len(used) < 2 or used != points[: len(used)]:
        return "a user's curve needs two points or more, from CrvMult1 and CrvTmms1 on, with none left out"
    if used[0][0] < 1 or any(right[0] <= left[0] or right[1] > left[1] for left, right in pairwise(used)):
        return "from point to point, CrvMult must rise from 1 or more, and CrvTmms must not rise"
    return None


TIME_OVERCURRENT = Declaration(
    "PTOC",
    "Time overcurrent",
    Timed,
    step_plain,
    "51, 51N, 51G, 46, 67, 67N",
    protects=True,
    check=_check,
    standard_objects="StrVal DirMod TmACrv TmMult OpDlTmms TypRsCrv RsDlTmms Str Op",
)
VOLTAGE_OVERCURRENT = Declaration(
    "PVOC",
    "Voltage-restrained overcurrent",
    Timed,
    step_by_voltage,
    "51V",
    protects=True,
    check=_check,
    standard_objects="TmACrv TmMult OpDlTmms TypRsCrv RsDlTmms Str Op",
)
