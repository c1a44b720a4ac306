"""PDIF: a fault keeps the slope of flux against differential current small, and inrush only in its pulses."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Setting
from ied.models.kernel import kernel
from ied.models.methods.model_based.deciding import Fallback, Inputs, Outputs, conclude, is_external
from ied.models.methods.model_based.terminals import Terminals, follow_terminals
from ied.models.protection.differential.energising import has_voltage
from ied.models.protection.differential.saturation import Detector
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import PerPhase, Signals, Zone, any_on, usable

SHARE = 0.7
"""Only a system with this part of the largest differential current is judged."""


class Settings(Fallback):
    slope_pu: Annotated[float, Setting("FlxSlope", "Slope below which a sample counts", 1.0, 0.1, 10.0, "pu")]
    count_cycles: Annotated[float, Setting("OpCnt", "The count that operates, in cycles", 0.9, 0.5, 5.0)]
    down: Annotated[float, Setting("DnCnt", "What any other sample takes off the count", 4.0, 1.0, 100.0)]
    leakage: Annotated[float, Setting("Lkg", "The feeding winding's part of ImpPct", 50.0, 0.0, 100.0, "%", 0.01)]


class State:
    counts: PerPhase


class FluxSlope:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    detector: Detector
    terminals: Terminals


@kernel
def _feeding_end(terminals: Terminals, zone: Zone) -> int:
    """The end with most current. Among ends that pass a load, one whose VTs are sound."""
    feeding = 0
    most = 0.0
    for number in range(zone.end_count):
        end = terminals.ends[number]
        size = (magnitude(end.currents[0]) + magnitude(end.currents[1])) * (1.2 if end.is_sound else 1.0)
        if size > most:
            feeding = number
            most = size
    return feeding


def step(node: FluxSlope, signals: Signals) -> int:
    settings = node.settings
    counts = node.state.counts
    zone = signals.zones[node.inputs.zone.index[0]]
    follow_terminals(node.terminals, zone, signals)
    if not (usable(signals, zone.quality) and has_voltage(zone, signals)):
        return BLOCKED
    feeding = node.terminals.ends[_feeding_end(node.terminals, zone)]
    has_started = any_on(signals, node.inputs.start)
    limit = settings.count_cycles * signals.window.cycle
    largest = max(zone.differential[0], zone.differential[1], zone.differential[2])
    highest = 0.0
    for system in range(3):
        rise = 0.0
        for number in range(zone.end_count):
            rise += node.terminals.ends[number].rise[system]
        # Written without dividing, so that a current that does not change gives a large slope.
        flux_rise = feeding.voltage[system] - settings.leakage * zone.impedance_pu * rise
        is_small = abs(flux_rise) < settings.slope_pu * abs(rise)
        counts_up = is_small and has_started and feeding.is_sound
        counts[system] = min(max(counts[system] + (1.0 if counts_up else -settings.down), 0.0), 2 * limit)
        if zone.differential[system] >= SHARE * largest:
            highest = max(highest, counts[system])
    node.outputs.is_unfit = not feeding.is_sound
    is_held = is_external(node.detector, has_started, zone, signals)
    operates = has_started and (node.outputs.operate[0] or (highest > limit and not is_held))
    conclude(node.outputs, node.inputs, highest > limit, operates, settings.falls_back, zone, signals)
    return READY


FLUX_SLOPE = Declaration(
    "PDIF",
    "Flux slope",
    FluxSlope,
    step,
    "87T",
    marker="FlxSlope",
    every_sample=True,
    protects=True,
    standard_objects="Str Op",
)
