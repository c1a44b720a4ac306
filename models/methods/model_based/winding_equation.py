"""PDIF: behind its leakage impedance, every sound winding shows the same voltage, whatever the core draws."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Setting, Shape
from ied.models.kernel import kernel
from ied.models.methods.model_based.deciding import Fallback, Inputs, Outputs, conclude, is_external
from ied.models.methods.model_based.terminals import DEAD_PU, FLOWING_PU, Terminals, follow_terminals
from ied.models.protection.differential.energising import has_voltage
from ied.models.protection.differential.saturation import Detector
from ied.models.signal.blocking import held
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, PerPhase, Signals, Zone, any_on, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

MISFIT_S = 0.001
"""A residual that no differential current explains for this long shows a bad VT or model."""
DISTRUST_S = 0.1
"""How long the model is distrusted afterwards."""
MISFIT = 0.5
"""The residual that counts as a misfit, over the threshold, so that a standing error is found before it can count."""


class Settings(Fallback):
    residual_pu: Annotated[float, Setting("StrVal", "Residual that counts, of the peak voltage", 0.05, 0.01, 1.0, "pu")]
    slope: Annotated[float, Setting("Slope1", "What the leakage drops add to that", 30.0, 0.0, 90.0, "%", 0.01)]
    count_cycles: Annotated[float, Setting("OpCnt", "The count that operates, in cycles", 0.25, 0.1, 5.0)]
    first: Annotated[float, Setting("Lkg1", "The first winding's part of ImpPct", 50.0, -50.0, 150.0, "%", 0.01)]
    further: Annotated[float, Setting("Lkg3", "A third winding's, on that scale", 50.0, -100.0, 1000.0, "%", 0.01)]
    x_over_r: Annotated[float, Setting("XRRatio", "Leakage reactance over resistance", 30.0, 1.0, 200.0)]


class Pair:
    """A winding, compared with the first."""

    residuals: PerPhase
    counts: Annotated[list[int], Shape(3)]


class State:
    pairs: Annotated[list[Pair], Shape(MAX_WINDINGS)]
    misfitting: Timer


class WindingEquation:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    rose_together: bool
    """All voltages were dead at once, and none has come alone: the VTs see the transformer even without load."""
    apart: Timer
    distrusted: Timer
    started: Timer
    magnetised: Timer
    detector: Detector
    terminals: Terminals


@kernel
def remove_circulating(residuals: list[float]) -> None:
    """Remove the current that circulates in a delta, which adds the same to each residual. It is taken from phase A."""
    residuals[1] -= residuals[0]
    residuals[2] -= residuals[0]
    residuals[0] = 0.0


@kernel
def _follow_energising(node: WindingEquation, zone: Zone, signals: Signals) -> None:
    lowest = math.inf
    highest = 0.0
    for number in range(zone.end_count):
        size = magnitude(node.terminals.ends[number].voltages[0])
        lowest = min(lowest, size)
        highest = max(highest, size)
    if usable(signals, signals.windings[zone.ends[0]].voltage.quality) and highest < DEAD_PU:
        node.rose_together = max(zone.total[0], zone.total[1], zone.total[2]) < FLOWING_PU or node.rose_together
    if on_delay(node.apart, lowest < highest / 2 and highest > DEAD_PU, 0.02, signals):
        node.rose_together = False


@kernel
def _compare(node: WindingEquation, number: int, zone: Zone, signals: Signals) -> tuple[float, float]:
    """Fill in a pair's residuals. Returns the threshold, and the most that the differential current could explain."""
    settings = node.settings
    ends = node.terminals.ends
    residuals = node.state.pairs[number].residuals
    first = ends[0]
    other = ends[number]
    near = zone.impedance_pu * settings.first
    far = zone.impedance_pu * (1 - settings.first if number == 1 else settings.further)
    drops = voltage = activity = 0.0
    for system in range(3):
        near_drop = near * (first.rise[system] + first.current[system] / settings.x_over_r)
        far_drop = far * (other.rise[system] + other.current[system] / settings.x_over_r)
        residuals[system] = first.voltage[system] - near_drop - other.voltage[system] + far_drop
        drops = max(drops, abs(near_drop) + abs(far_drop))
        voltage = max(voltage, abs(first.voltage[system]))
        current = rise = 0.0
        for end in range(zone.end_count):
            current = current + ends[end].current[system]
            rise = rise + ends[end].rise[system]
        activity = max(activity, abs(current) + abs(rise))
    errors = settings.slope * drops + zone.tap_error * voltage
    if signals.windings[zone.ends[number]].clock_number % 2:
        remove_circulating(residuals)
        errors *= math.sqrt(3)
    return settings.residual_pu + errors, 2 * (abs(near) + abs(far)) * activity


def step(node: WindingEquation, signals: Signals) -> int:
    settings = node.settings
    ends = node.terminals.ends
    zone = signals.zones[node.inputs.zone.index[0]]
    follow_terminals(node.terminals, zone, signals)
    if not (usable(signals, zone.quality) and has_voltage(zone, signals)):
        return BLOCKED
    if signals.fresh:
        _follow_energising(node, zone, signals)
    has_started = any_on(signals, node.inputs.start)
    limit = math.ceil(settings.count_cycles * signals.window.cycle)
    compared = 0
    highest = 0
    misfits = False
    for number in range(1, zone.end_count):
        pair = node.state.pairs[number]
        is_seen = ends[0].is_connected and ends[number].is_connected
        is_fit = ends[0].is_sound and ends[number].is_sound and (is_seen or node.rose_together)
        threshold, explained = _compare(node, number, zone, signals)
        compared += is_fit
        for system in range(3):
            residual = abs(pair.residuals[system]) if is_fit else 0.0
            misfits |= residual > MISFIT * threshold + explained
            pair.counts[system] = min(max(pair.counts[system] + (1 if residual > threshold else -1), 0), 2 * limit)
            highest = max(highest, pair.counts[system])
    is_wrong = on_delay(node.state.misfitting, misfits, MISFIT_S, signals)
    node.outputs.is_unfit = off_delay(node.distrusted, is_wrong, DISTRUST_S, signals) or compared == 0
    # A current that has fitted the model for a cycle is the core's, and may go on to saturate a CT.
    has_lasted = on_delay(node.started, has_started, signals.window.cycle * signals.dt_s, signals)
    is_held = off_delay(node.magnetised, has_lasted, DISTRUST_S, signals) and held(signals, node.inputs.hold)
    is_held |= is_external(node.detector, has_started, zone, signals)
    operates = has_started and (node.outputs.operate[0] or (highest >= limit and not is_held))
    conclude(node.outputs, node.inputs, highest >= limit, operates, settings.falls_back, zone, signals)
    return READY


WINDING_EQUATION = Declaration(
    "PDIF",
    "Winding equations",
    WindingEquation,
    step,
    "87T",
    marker="Lkg1",
    every_sample=True,
    protects=True,
    standard_objects="Str Op",
)
