"""PDIF: with a fault in the zone, each end's ΔV/ΔI is its own source's impedance, negated."""

import math
from enum import IntEnum
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import BLOCKED, READY, Declaration, Setting, Shape
from ied.models.kernel import kernel
from ied.models.methods.model_based.deciding import EXTERNAL_S, Fallback, Inputs, Outputs, conclude
from ied.models.methods.model_based.terminals import FLOWING_PU, Terminals, follow_terminals
from ied.models.protection.differential.energising import has_voltage
from ied.models.protection.differential.wave_shape import borne_out
from ied.models.signal.blocking import held
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, REFRESHES_PER_CYCLE, Signals, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

MEMORY = 2 * REFRESHES_PER_CYCLE
"""The state before a fault is that of two cycles ago."""
CONFIRM_S = 0.005
SETTLED_S = 0.06
"""The transformer must have carried load this long."""


class Side(IntEnum):
    UNKNOWN = 0
    INSIDE = 1
    OUTSIDE = 2
    NEITHER = 3


class Settings(Fallback):
    current_pu: Annotated[float, Setting("StrVal", "Least change of current", 0.1, 0.05, 5.0, "pu")]
    voltage_pu: Annotated[float, Setting("MinVChg", "Least change of voltage", 0.01, 0.002, 0.5, "pu")]
    margin_degrees: Annotated[float, Setting("AngMrg", "What widens each quadrant", 15.0, 0.0, 40.0, "deg")]
    is_blocked: Annotated[bool, Setting("HaBlkEna", "The harmonic blocks hold it back", False)]


class Moment:
    tick: int
    voltages: Annotated[NDArray[np.complex128], Shape((MAX_WINDINGS, 2))]
    currents: Annotated[NDArray[np.complex128], Shape((MAX_WINDINGS, 2))]


class State:
    count: int
    is_internal: bool
    inside: Timer
    outside: Timer
    loaded: Timer
    moments: Annotated[list[Moment], Shape(MEMORY)]


class Quadrant:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    external: Timer
    terminals: Terminals


@kernel
def side(voltage: complex, current: complex, settings: Settings) -> Side:
    """The side on which the changes of one end's voltage and current put the fault."""
    if magnitude(current) <= settings.current_pu or magnitude(voltage) <= settings.voltage_pu:
        return Side.UNKNOWN
    turned = voltage * current.conjugate() * complex(1.0, -1.0)
    off_first = abs(math.degrees(math.atan2(turned.imag, turned.real)))
    if off_first <= 45 + settings.margin_degrees:
        return Side.OUTSIDE
    if off_first >= 135 - settings.margin_degrees:
        return Side.INSIDE
    return Side.NEITHER


@kernel
def _locate(node: Quadrant, zone: Zone, signals: Signals) -> Side:
    """The fault's side: inside if an end says so and none says otherwise.

    The oldest moment then makes room for this one.
    """
    before = node.state.moments[node.state.count % MEMORY]
    inside = False
    outside = False
    neither = False
    angle = 2 * math.pi * (signals.tick - before.tick) / signals.window.cycle
    since = complex(math.cos(angle), math.sin(angle))
    for number in range(zone.end_count):
        end = node.terminals.ends[number]
        for sequence in range(2):
            voltage = end.voltages[sequence] - since * before.voltages[number, sequence]
            current = end.currents[sequence] - since * before.currents[number, sequence]
            found = side(voltage, current, node.settings)
            inside = inside or found == Side.INSIDE
            outside = outside or found == Side.OUTSIDE
            neither = neither or found == Side.NEITHER
            before.voltages[number, sequence] = end.voltages[sequence]
            before.currents[number, sequence] = end.currents[sequence]
    before.tick = signals.tick
    node.state.count = node.state.count + 1
    if outside:
        return Side.OUTSIDE
    return Side.INSIDE if inside and not neither else Side.UNKNOWN


def step(node: Quadrant, signals: Signals) -> int:
    settings = node.settings
    state = node.state
    zone = signals.zones[node.inputs.zone.index[0]]
    follow_terminals(node.terminals, zone, signals)
    if not (usable(signals, zone.quality) and has_voltage(zone, signals)):
        return BLOCKED
    if not signals.fresh:
        return READY
    connected = 0
    are_sound = True
    worst = 0
    for number in range(zone.end_count):
        end = node.terminals.ends[number]
        connected += end.is_connected
        are_sound &= end.is_sound or magnitude(end.currents[0]) < FLOWING_PU
    for system in (1, 2):
        if zone.differential[system] > zone.differential[worst]:
            worst = system
    differential = zone.differential[worst]
    is_ready = on_delay(state.loaded, are_sound and connected >= 2, SETTLED_S, signals)
    found = _locate(node, zone, signals)

    is_outside = on_delay(state.outside, is_ready and found == Side.OUTSIDE, CONFIRM_S, signals)
    is_external = off_delay(node.external, is_outside and not state.is_internal, EXTERNAL_S, signals)
    is_inside = on_delay(state.inside, is_ready and found == Side.INSIDE, CONFIRM_S, signals) and not is_external
    # The increments last two cycles. The verdict lasts as long as the differential current.
    state.is_internal = (is_inside or state.is_internal) and are_sound and differential > settings.current_pu
    node.outputs.is_unfit = not state.is_internal and (is_external or not is_ready)
    is_free = state.is_internal and not (settings.is_blocked and held(signals, node.inputs.hold))
    operates = state.is_internal and (
        node.outputs.operate[0] or (is_free and borne_out(zone, worst, differential, signals))
    )
    conclude(node.outputs, node.inputs, state.is_internal, operates, settings.falls_back, zone, signals)
    return READY


QUADRANT = Declaration(
    "PDIF",
    "Incremental V/I",
    Quadrant,
    step,
    "87T",
    marker="AngMrg",
    every_sample=True,
    protects=True,
    standard_objects="Str Op",
)
