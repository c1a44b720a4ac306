"""PVPH: volts per hertz, with a thermal memory.

The area under half a wave of voltage is the swing of the flux, whatever the frequency, so no phasor is needed.
"""

import math
from itertools import pairwise
from typing import Annotated, Any

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import MAX_WINDINGS, Signals, Sources, Winding, usable
from ied.models.signal.timers import Timer, on_delay

DROP_OFF = 0.95
REVERSAL_PU = 0.07
"""A sample must pass zero by this much to end a half wave."""
LONGEST_HALF_S = 0.07
CONFIRM_CYCLES = 1.6
"""A phase jump lengthens one half wave, which stays in the measurement for up to this long."""
INVERSE_S = 4.8


class WithstandCurve(SclEnum):
    POINTS = 1, "points"
    INVERSE = 2, "inverse"


def _level(number: int, default: float) -> Setting:
    return Setting(f"CrvVHz{number}", f"Point {number} of the withstand curve", default, 1.0, 2.0, "pu")


def _time(number: int, default: float) -> Setting:
    return Setting(f"CrvTms{number}", f"Time at point {number}", default, 0.1, 100_000.0, "s")


class Settings:
    start_pu: Annotated[float, Setting("StrVal", "Start and alarm", 1.1, 1.0, 1.3, "pu")]
    curve: Annotated[WithstandCurve, Setting("VHzCrvTyp", "The points, or 4.8 s / (M - 1)^2", WithstandCurve.POINTS)]
    dial: Annotated[float, Setting("TmMult", "Multiplies the curve's times", 1.0, 0.01, 100.0)]
    cooling_s: Annotated[float, Setting("CoolTms", "Time to cool from the trip level", 1200.0, 1.0, 20_000.0, "s")]
    high_pu: Annotated[float, Setting("HiSet", "Start of the definite-time stage", 1.4, 1.2, 1.6, "pu")]
    delay_s: Annotated[float, delay("OpDlTmms", "Delay of the definite-time stage", 1000, 0, 60_000)]
    block_pu: Annotated[float, Setting("BlkVal", "Block below this part of rated voltage", 20.0, 10.0, 90.0, "%", 0.01)]
    level_1: Annotated[float, _level(1, 1.1)]
    time_1: Annotated[float, _time(1, 3000.0)]
    level_2: Annotated[float, _level(2, 1.15)]
    time_2: Annotated[float, _time(2, 400.0)]
    level_3: Annotated[float, _level(3, 1.2)]
    time_3: Annotated[float, _time(3, 120.0)]
    level_4: Annotated[float, _level(4, 1.3)]
    time_4: Annotated[float, _time(4, 25.0)]
    level_5: Annotated[float, _level(5, 1.4)]
    time_5: Annotated[float, _time(5, 8.0)]


class Inputs:
    windings: Annotated[Sources, Input("winding", "The first of these with a voltage is used", Feed.WINDING, True)]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Start and alarm")]
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]
    flux_pu: Annotated[float, Output("VHz", "MV", "Volts per hertz", "pu")]
    heat_percent: Annotated[float, Output("ThmCap", "MV", "Part of the withstand that is used", "%")]


class HalfWaves:
    """The half waves of one voltage between phases. Areas are in per unit of rated RMS voltage times seconds."""

    is_negative: bool
    area: float
    largest_area: float
    crest_pu: float
    elapsed_s: float
    last_area: float
    last_s: float
    flux_pu: float
    cycle_s: float


class State:
    waves: Annotated[list[HalfWaves], Shape(3 * MAX_WINDINGS)]
    started: Timer
    high: Timer


class Overfluxing:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    heat: float
    """The core's thermal memory. Not in `state`: the core stays hot while the data is doubtful."""
    heated_at: int


@inline_kernel
def _follow(waves: HalfWaves, sample_pu: float, block_pu: float, signals: Signals) -> None:
    """Take one sample of a voltage. Two half waves make a measurement, which cancels any offset."""
    sample_pu = -sample_pu if waves.is_negative else sample_pu
    waves.area += sample_pu * signals.dt_s
    waves.elapsed_s += signals.dt_s
    waves.largest_area = max(waves.largest_area, waves.area)
    waves.crest_pu = max(waves.crest_pu, sample_pu)
    if waves.elapsed_s > LONGEST_HALF_S:
        waves.flux_pu = waves.area = waves.largest_area = waves.last_area = 0.0
    if sample_pu < -REVERSAL_PU:
        swing = 0.0
        if waves.crest_pu > math.sqrt(2) * block_pu:
            swing = waves.largest_area
        is_whole = swing > 0 and waves.last_area > 0
        waves.flux_pu = (swing + waves.last_area) * math.pi * signals.nominal_hz / (2 * math.sqrt(2)) * is_whole
        waves.cycle_s = waves.elapsed_s + waves.last_s
        waves.last_s = waves.elapsed_s
        waves.last_area = swing
        waves.area = waves.largest_area = waves.largest_area - waves.area
        waves.is_negative = not waves.is_negative
        waves.crest_pu = 0.0
        waves.elapsed_s = 0.0


@inline_kernel
def _measure(node: Overfluxing, first: int, winding: Winding, signals: Signals) -> int:
    """Measure the flux. Returns which of the waves has the most flux."""
    history = winding.voltage.history
    row = signals.tick & signals.window.mask
    waves = node.state.waves
    most = first
    for phase in range(3):
        sample_pu = (history[row, phase] - history[row, (phase + 1) % 3]) / winding.rated_v
        if usable(signals, winding.voltage.quality):
            _follow(waves[first + phase], sample_pu, node.settings.block_pu, signals)
        else:
            waves[first + phase].elapsed_s = 2 * LONGEST_HALF_S
            waves[first + phase].flux_pu = 0.0
        if waves[first + phase].flux_pu > waves[most].flux_pu:
            most = first + phase
    return most


@inline_kernel
def withstand_s(settings: Settings, flux_pu: float) -> float:
    """How long the core withstands a flux.

    Between points the logarithm of the time is straight. Beyond them it is level.
    """
    if settings.curve == WithstandCurve.INVERSE:
        return settings.dial * INVERSE_S / (flux_pu - 1) ** 2
    levels = (settings.level_1, settings.level_2, settings.level_3, settings.level_4, settings.level_5)
    times = (settings.time_1, settings.time_2, settings.time_3, settings.time_4, settings.time_5)
    index = 0
    while index < 3 and flux_pu > levels[index + 1]:
        index += 1
    share = min(max((flux_pu - levels[index]) / (levels[index + 1] - levels[index]), 0.0), 1.0)
    return settings.dial * times[index] * math.pow(times[index + 1] / times[index], share)


@inline_kernel
def _decide(node: Overfluxing, flux_pu: float, cycle_s: float, signals: Signals) -> None:
    settings = node.settings
    state = node.state
    outputs = node.outputs
    elapsed_s = (signals.tick - node.heated_at) * signals.dt_s
    node.heated_at = signals.tick
    if flux_pu > settings.start_pu:
        node.heat = min(node.heat + signals.refresh * signals.dt_s / withstand_s(settings, flux_pu), 1.0)
    else:
        node.heat = max(node.heat - elapsed_s / settings.cooling_s, 0.0)
    limit = settings.start_pu * (DROP_OFF if outputs.start else 1.0)
    confirm_s = CONFIRM_CYCLES * cycle_s
    outputs.start = on_delay(state.started, flux_pu > limit, 0.0 if outputs.start else confirm_s, signals)
    is_high = flux_pu > settings.high_pu * (DROP_OFF if state.high.since else 1.0)
    # Measuring took about a cycle of the delay.
    has_lasted = on_delay(state.high, is_high, max(settings.delay_s - cycle_s, confirm_s), signals)
    outputs.operate = outputs.start and (outputs.operate or has_lasted or node.heat >= 1)
    outputs.flux_pu = flux_pu
    outputs.heat_percent = 100 * node.heat


def step(node: Overfluxing, signals: Signals) -> int:
    windings = node.inputs.windings
    waves = node.state.waves
    chosen = 0
    is_measured = False
    for index in range(min(windings.count, MAX_WINDINGS)):
        winding = signals.windings[windings.index[index]]
        most = _measure(node, 3 * index, winding, signals)
        is_measured |= usable(signals, winding.voltage.quality)
        if index == 0 or waves[chosen].flux_pu == 0:
            chosen = most
    if not is_measured:
        return BLOCKED
    if signals.fresh:
        _decide(node, waves[chosen].flux_pu, waves[chosen].cycle_s, signals)
    return READY


def _check(settings: Any) -> str | None:
    points = [(getattr(settings, f"level_{number}"), getattr(settings, f"time_{number}")) for number in range(1, 6)]
    if any(low[0] >= high[0] or low[1] < high[1] for low, high in pairwise(points)):
        return "CrvVHz1 to CrvVHz5 must rise, and CrvTms1 to CrvTms5 must not"
    return None


OVERFLUXING = Declaration(
    "PVPH",
    "Volts per hertz",
    Overfluxing,
    step,
    "24",
    marker="VHzCrvTyp",
    every_sample=True,
    protects=True,
    check=_check,
    standard_objects="StrVal TmMult OpDlTmms Str Op",
)
