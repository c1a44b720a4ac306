"""PHAR: blocking of the differential by harmonics or wave shape, for inrush and overexcitation."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.wave_shape import (
    dc_ratio,
    extremes,
    gap_degrees,
    half_wave_means,
    peaks_alternate,
    rectified_harmonic,
)
from ied.models.signal.phasors import HIGHEST_HARMONIC, magnitude, transform
from ied.models.signal.signals import FourPhasors, PhaseFlags, Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, on_delay

FLOOR_PU = 0.05
"""The least current that is judged: half the lowest LoSet. Below it a ratio is noise."""
SHARE = 0.2
"""A system with less than this part of the largest differential current blocks no other."""


class CrossBlocking(SclEnum):
    INDEPENDENT = 1, "independent"
    COMMON = 2, "common"
    TIMED = 3, "timed"
    TIMED_COMPOSITE = 4, "timed-then-composite"
    COMPOSITE_SUM = 5, "composite-sum"
    COMPOSITE_MEAN = 6, "composite-mean"
    COMPOSITE_ROOT = 7, "composite-root"


class HarmonicCriterion(SclEnum):
    SINGLE = 1, "single"
    SECOND_OR_FOURTH = 2, "second-or-fourth"
    SECOND_PLUS_FOURTH = 3, "second-plus-fourth"
    SHARP_GLASSBURN = 4, "sharp-glassburn"
    NONE = 5, "none"
    SECOND_TO_FIFTH = 6, "second-to-fifth"


class WaveCheck(SclEnum):
    NONE = 1, "none"
    PEAK_SPACING = 2, "peak-spacing"
    RECTIFIED_HARMONIC = 3, "rectified-harmonic"
    RECTIFIED_POLARITY = 4, "rectified-polarity"
    BOTH_HALF_CYCLES = 5, "both-half-cycles"


class Settings:
    harmonic: Annotated[int, Setting("HaRst", "Harmonic order", 2, 2, HIGHEST_HARMONIC)]
    ratio: Annotated[float, Setting("PhStr", "Block above this part of the fundamental", 15.0, 5.0, 80.0, "%", 0.01)]
    mode: Annotated[
        CrossBlocking, Setting("BlkMod", "How one system's block reaches the others", CrossBlocking.TIMED_COMPOSITE)
    ]
    cross_s: Annotated[float, delay("BlkTmms", "How long a timed block covers all systems", 100, 0, 2000)]
    criterion: Annotated[HarmonicCriterion, Setting("HaBlkMod", "Which harmonics block", HarmonicCriterion.SINGLE)]
    fourth_ratio: Annotated[float, Setting("H4Str", "The fourth harmonic's own threshold", 15.0, 5.0, 50.0, "%", 0.01)]
    third_weight: Annotated[float, Setting("H3Wgt", "Sharp-Glassburn: weight of the third harmonic", 1.0, 0.0, 10.0)]
    fourth_weight: Annotated[float, Setting("H4Wgt", "Sharp-Glassburn: weight of the fourth harmonic", 1.0, 0.0, 10.0)]
    uses_dc: Annotated[bool, Setting("DcBlkEna", "Block on one-sided current", False)]
    dc_ratio: Annotated[float, Setting("DcRatio", "Block below this ratio of the half waves' areas", 0.1, 0.02, 0.5)]
    uses_gap: Annotated[bool, Setting("GapBlkEna", "Block on a pause in the current", False)]
    gap_degrees: Annotated[float, Setting("GapAng", "The shortest such pause, in degrees", 90.0, 60.0, 120.0)]
    wave_check: Annotated[WaveCheck, Setting("WavBlkMod", "A further check of the wave's shape", WaveCheck.NONE)]
    rectified_ratio: Annotated[
        float, Setting("RectH2Str", "Rectified second harmonic that releases, of the peak", 32.0, 22.0, 42.0, "%", 0.01)
    ]
    rectified_gain: Annotated[float, Setting("RectH1Wgt", "Weight of the rectified fundamental", 2.0, 1.0, 10.0)]
    half_cycle_pu: Annotated[float, Setting("HalfCycStr", "The peak that each polarity needs", 0.2, 0.05, 10.0, "pu")]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]


class Outputs:
    block: Annotated[PhaseFlags, Output("Str", "ACD", "This system is blocked")]


class State:
    harmonics: FourPhasors
    third: FourPhasors
    fourth: FourPhasors
    fifth: FourPhasors
    event: Timer


class Harmonics:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _measure(node: Harmonics, zone: Zone, signals: Signals) -> None:
    criterion = node.settings.criterion
    state = node.state
    if criterion == HarmonicCriterion.NONE:
        return
    transform(signals.window, zone.history, signals.tick, node.settings.harmonic, state.harmonics)
    if criterion != HarmonicCriterion.SINGLE:
        transform(signals.window, zone.history, signals.tick, 4, state.fourth)
    if criterion == HarmonicCriterion.SHARP_GLASSBURN or criterion == HarmonicCriterion.SECOND_TO_FIFTH:
        transform(signals.window, zone.history, signals.tick, 3, state.third)
    if criterion == HarmonicCriterion.SECOND_TO_FIFTH:
        transform(signals.window, zone.history, signals.tick, 5, state.fifth)


@inline_kernel
def _blocking_pu(node: Harmonics, system: int) -> float:
    """The harmonic current that each criterion compares with `PhStr` times the fundamental."""
    settings = node.settings
    state = node.state
    harmonic = magnitude(state.harmonics[system])
    fourth = magnitude(state.fourth[system])
    if settings.criterion == HarmonicCriterion.SECOND_OR_FOURTH:
        return max(harmonic, fourth * settings.ratio / settings.fourth_ratio)
    if settings.criterion == HarmonicCriterion.SECOND_PLUS_FOURTH:
        return harmonic + fourth
    if settings.criterion == HarmonicCriterion.SHARP_GLASSBURN:
        releasing = settings.third_weight * magnitude(state.third[system]) + settings.fourth_weight * fourth
        return max(harmonic - settings.ratio * releasing, 0.0)
    if settings.criterion == HarmonicCriterion.SECOND_TO_FIFTH:
        third = magnitude(state.third[system])
        fifth = magnitude(state.fifth[system])
        return math.sqrt(harmonic**2 + third**2 + fourth**2 + fifth**2)
    return 0.0 if settings.criterion == HarmonicCriterion.NONE else harmonic


@inline_kernel
def _composite_pu(node: Harmonics) -> float:
    """One blocking current for the three systems."""
    mode = node.settings.mode
    a = _blocking_pu(node, 0)
    b = _blocking_pu(node, 1)
    c = _blocking_pu(node, 2)
    if mode == CrossBlocking.COMPOSITE_SUM:
        return a + b + c
    if mode == CrossBlocking.COMPOSITE_MEAN:
        return (a + b + c) / 3
    return math.sqrt(a**2 + b**2 + c**2) / 3


@inline_kernel
def _passes_wave_check(settings: Settings, zone: Zone, system: int, signals: Signals) -> bool:
    if settings.wave_check == WaveCheck.PEAK_SPACING:
        return peaks_alternate(zone, system, signals)
    if settings.wave_check == WaveCheck.RECTIFIED_POLARITY:
        positive, negative = half_wave_means(zone, system, signals)
        return positive + negative > settings.rectified_gain * rectified_harmonic(zone, system, 1, signals)
    positive, negative = extremes(zone, system, signals)
    if settings.wave_check == WaveCheck.RECTIFIED_HARMONIC:
        return rectified_harmonic(zone, system, 2, signals) > settings.rectified_ratio * max(positive, negative)
    return min(positive, negative) > settings.half_cycle_pu


@inline_kernel
def _shaped_like_inrush(settings: Settings, zone: Zone, system: int, signals: Signals) -> bool:
    if settings.wave_check != WaveCheck.NONE and not _passes_wave_check(settings, zone, system, signals):
        return True
    if settings.uses_dc and dc_ratio(zone, system, signals) < settings.dc_ratio:
        return True
    return settings.uses_gap and gap_degrees(zone, system, signals) >= settings.gap_degrees


def step(node: Harmonics, signals: Signals) -> int:
    settings = node.settings
    state = node.state
    block = node.outputs.block
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    largest = max(zone.differential[0], zone.differential[1], zone.differential[2])
    if largest > FLOOR_PU:
        _measure(node, zone, signals)

    is_timed = settings.mode == CrossBlocking.TIMED or settings.mode == CrossBlocking.TIMED_COMPOSITE
    is_composite = not (is_timed or settings.mode == CrossBlocking.INDEPENDENT or settings.mode == CrossBlocking.COMMON)
    any_system = False
    harmonic_energy = 0.0
    energy = 0.0
    for system in range(3):
        fundamental = zone.differential[system]
        harmonic = _composite_pu(node) if is_composite else _blocking_pu(node, system)
        block[system + 1] = fundamental > FLOOR_PU and (
            harmonic > settings.ratio * fundamental or _shaped_like_inrush(settings, zone, system, signals)
        )
        any_system |= block[system + 1] and fundamental > SHARE * largest
        harmonic_energy += harmonic**2
        energy += fundamental**2

    # The time runs from the first block, and starts afresh once the differential current has gone.
    in_event = any_system or (state.event.since != 0 and largest > 2 * FLOOR_PU)
    expired = on_delay(state.event, in_event, settings.cross_s, signals)
    if settings.mode == CrossBlocking.COMMON or (is_timed and not expired):
        all_systems = any_system
    else:
        composite = any_system and harmonic_energy > settings.ratio**2 * energy
        all_systems = settings.mode == CrossBlocking.TIMED_COMPOSITE and composite
    for system in range(3):
        block[system + 1] |= all_systems
    block[0] = block[1] or block[2] or block[3]
    return READY


def _check(settings: Settings) -> str | None:
    if settings.harmonic != 2 and settings.criterion not in (HarmonicCriterion.SINGLE, HarmonicCriterion.NONE):
        return f"HaBlkMod = {settings.criterion.literal} needs HaRst = 2"
    return None


HARMONICS = Declaration(
    "PHAR", "Harmonic blocking", Harmonics, step, ansi="68", check=_check, standard_objects="HaRst PhStr Str"
)
