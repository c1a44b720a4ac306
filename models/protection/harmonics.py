"""PHAR: harmonic blocking of the differential, for inrush (second harmonic) and overexcitation (fifth)."""

from typing import Annotated

from models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from models.data.enums import SclEnum
from models.signal.phasors import HIGHEST_HARMONIC, magnitude, transform
from models.signal.signals import FourPhasors, PhaseFlags, Signals, Sources, usable
from models.signal.timers import Timer, on_delay

FLOOR_PU = 0.05
"""Half the lowest LoSet. Below it a ratio is noise."""
SHARE = 0.2
"""A system with less than this part of the largest differential current blocks no other."""


class CrossBlocking(SclEnum):
    INDEPENDENT = 1, "independent"
    COMMON = 2, "common"
    TIMED = 3, "timed"
    TIMED_COMPOSITE = 4, "timed-then-composite"


class Settings:
    harmonic: Annotated[int, Setting("HaRst", "Harmonic order", 2, 2, HIGHEST_HARMONIC)]
    ratio: Annotated[float, Setting("PhStr", "Block above this part of the fundamental", 15.0, 5.0, 80.0, "%", 0.01)]
    mode: Annotated[
        CrossBlocking, Setting("BlkMod", "How one system's block reaches the others", CrossBlocking.TIMED_COMPOSITE)
    ]
    cross_s: Annotated[float, delay("BlkTmms", "How long a timed block covers all systems", 100, 0, 2000)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]


class Outputs:
    block: Annotated[PhaseFlags, Output("Str", "ACD", "This system is blocked")]


class State:
    harmonics: FourPhasors
    event: Timer


class Harmonics:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: Harmonics, signals: Signals) -> int:
    settings, state, block = node.settings, node.state, node.outputs.block
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    largest = max(zone.differential[0], zone.differential[1], zone.differential[2])
    if largest > FLOOR_PU:
        transform(signals.window, zone.history, signals.tick, settings.harmonic, state.harmonics)

    any_system, harmonic_energy, energy = False, 0.0, 0.0
    for system in range(3):
        fundamental, harmonic = zone.differential[system], magnitude(state.harmonics[system])
        block[system + 1] = fundamental > FLOOR_PU and harmonic > settings.ratio * fundamental
        any_system |= block[system + 1] and fundamental > SHARE * largest
        harmonic_energy += harmonic**2
        energy += fundamental**2

    # The time runs from the first block, and starts afresh once the differential current has gone.
    in_event = any_system or (state.event.since != 0 and largest > 2 * FLOOR_PU)
    expired = on_delay(state.event, in_event, settings.cross_s, signals)
    if settings.mode == CrossBlocking.COMMON or (settings.mode != CrossBlocking.INDEPENDENT and not expired):
        all_systems = any_system
    else:
        composite = any_system and harmonic_energy > settings.ratio**2 * energy
        all_systems = settings.mode == CrossBlocking.TIMED_COMPOSITE and composite
    for system in range(3):
        block[system + 1] |= all_systems
    block[0] = block[1] or block[2] or block[3]
    return READY


HARMONICS = Declaration("PHAR", "Harmonic blocking", Harmonics, step, ansi="68")
