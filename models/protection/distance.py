"""PDIS: one zone of distance or under-impedance protection. Forward is into the transformer."""

import cmath
import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.overcurrent.element import DirectionMode
from ied.models.protection.supervision.vt import VT_FAILURE
from ied.models.signal.blocking import held
from ied.models.signal.per_unit import TURN, rated_a, residual
from ied.models.signal.phasors import magnitude, positive_sequence
from ied.models.signal.signals import Signals, Sources, Winding, any_on, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

DEGREE = math.pi / 180
DROP_OFF = 1.05
CLOSE = 0.05
"""Within this part of the reach the loop's own voltage is too small to give a direction."""
POLARISING_PU = 0.1
MEMORY_S = 0.5
MEMORY_LAG_S = 0.04
_SECTOR = cmath.rect(1.0, -50 * DEGREE)
_SECTOR_COSINE = math.cos(65 * DEGREE)
"""The cosine of half the directional sector. A directional polygon lies between -15° and 115°."""


class ZoneShape(SclEnum):
    MHO = 1, "mho"
    POLYGON = 2, "polygon"


class Settings:
    reach_ohm: Annotated[float, Setting("PoRch", "Reach along LinAng, primary", 10.0, 0.001, 10_000.0, "ohm")]
    angle_rad: Annotated[float, Setting("LinAng", "Angle of the protected impedance", 85.0, 30.0, 90.0, "deg", DEGREE)]
    direction: Annotated[DirectionMode, Setting("DirMod", "Forward is into the transformer", DirectionMode.FORWARD)]
    shape: Annotated[ZoneShape, Setting("ZnShape", "A mho without direction is a circle about zero", ZoneShape.MHO)]
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 400)]
    least_pu: Annotated[float, Setting("PhStr", "Least current in a loop's phases", 0.2, 0.05, 5.0, "pu")]
    phase_ohm: Annotated[float, Setting("RisPhRch", "Polygon: resistive reach", 10.0, 0.001, 10_000.0, "ohm")]
    has_earth_loops: Annotated[bool, Setting("GndEna", "Measure the earth loops too", False)]
    earth_pu: Annotated[float, Setting("GndStr", "Least residual current for earth loops", 0.2, 0.05, 5.0, "pu")]
    earth_ohm: Annotated[float, Setting("RisGndRch", "The same for earth loops", 10.0, 0.001, 10_000.0, "ohm")]
    k0: Annotated[float, Setting("K0Fact", "Size of (Z0 - Z1) / (3 Z1)", 0.0, 0.0, 5.0)]
    k0_rad: Annotated[float, Setting("K0FactAng", "Its angle", 0.0, -180.0, 180.0, "deg", DEGREE)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The winding", Feed.WINDING, required=True)]
    vt_failed: Annotated[Sources, VT_FAILURE]
    permit: Annotated[Sources, Input("permit", "If bound, one must be true to operate", expects="PDIS.Str.general")]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "A loop's impedance is in the zone")]
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]


class State:
    timer: Timer
    remembered: Timer
    polarising_v: complex
    """The polarising voltage: positive sequence, which keeps turning after the voltage has gone.

    Zero once that is too long ago.
    """


class Distance:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _remember(state: State, winding: Winding, signals: Signals) -> None:
    interval_s = signals.refresh * signals.dt_s
    is_live = winding.voltage_pu > POLARISING_PU
    state.polarising_v *= cmath.rect(1.0, 2 * math.pi * signals.window.frequency_hz * interval_s)
    if is_live:
        state.polarising_v += (
            (positive_sequence(winding.voltage.phasors) - state.polarising_v) * interval_s / MEMORY_LAG_S
        )
    if not off_delay(state.remembered, is_live, MEMORY_S, signals):
        state.polarising_v = 0j


@inline_kernel
def _in_zone(node: Distance, volts: complex, amperes: complex, polarising_v: complex, resistive_ohm: float) -> bool:
    settings = node.settings
    started = node.outputs.start
    if amperes == 0:
        return False
    is_directional = settings.direction != DirectionMode.NONE
    amperes = -amperes if settings.direction == DirectionMode.REVERSE else amperes
    impedance = volts / amperes / (DROP_OFF if started else 1.0)
    reach = cmath.rect(settings.reach_ohm, settings.angle_rad)
    if is_directional:
        # A close fault that outlasts the memory keeps the direction that it had.
        is_ahead = started if polarising_v == 0 else (polarising_v / amperes * _SECTOR).real > 0
        if not is_ahead:
            return False
        if magnitude(impedance) < CLOSE * settings.reach_ohm:
            return True
    if settings.shape == ZoneShape.MHO:
        return magnitude(2 * impedance - reach if is_directional else impedance) < settings.reach_ohm
    if is_directional and (impedance * _SECTOR).real < _SECTOR_COSINE * magnitude(impedance):
        return False
    beside_ohm = impedance.real - impedance.imag * reach.real / reach.imag
    return abs(impedance.imag) < reach.imag and abs(beside_ohm) < resistive_ohm


@inline_kernel
def _any_loop(node: Distance, winding: Winding) -> bool:
    settings = node.settings
    volts = winding.voltage.phasors
    amperes = winding.current.phasors
    least_a = settings.least_pu * rated_a(winding)
    earth_a = residual(amperes)
    polarising_v = node.state.polarising_v
    to_earth = settings.has_earth_loops and magnitude(earth_a) > settings.earth_pu * rated_a(winding)
    compensation_a = cmath.rect(settings.k0, settings.k0_rad) * earth_a
    found = False
    for phase in range(3):
        lagging = (phase + 1) % 3
        lagging_v = polarising_v / TURN
        if magnitude(amperes[phase]) > least_a:
            if magnitude(amperes[lagging]) > least_a:
                loop_v = volts[phase] - volts[lagging]
                loop_a = amperes[phase] - amperes[lagging]
                found |= _in_zone(node, loop_v, loop_a, polarising_v - lagging_v, settings.phase_ohm)
            if to_earth:
                found |= _in_zone(node, volts[phase], amperes[phase] + compensation_a, polarising_v, settings.earth_ohm)
        polarising_v = lagging_v
    return found


def step(node: Distance, signals: Signals) -> int:
    inputs = node.inputs
    outputs = node.outputs
    winding = signals.windings[node.inputs.winding.index[0]]
    voltage = winding.voltage
    current = winding.current
    if not usable(signals, voltage.quality | current.quality) or voltage.clock != current.clock:
        return BLOCKED
    if held(signals, inputs.vt_failed):
        return BLOCKED
    _remember(node.state, winding, signals)
    outputs.start = _any_loop(node, winding)
    is_permitted = inputs.permit.count == 0 or any_on(signals, inputs.permit)
    # Measuring took most of a cycle. A wild sample, or the onset of a fault, spoils the phasors for a whole one.
    cycle_s = signals.window.cycle * signals.dt_s
    delay_s = max(node.settings.delay_s - cycle_s / 2, 1.1 * cycle_s)
    outputs.operate = on_delay(node.state.timer, outputs.start and is_permitted, delay_s, signals)
    return READY


DISTANCE = Declaration(
    "PDIS",
    "Distance zone",
    Distance,
    step,
    "21",
    marker="ZnShape",
    protects=True,
    standard_objects="PoRch LinAng DirMod OpDlTmms PhStr RisPhRch GndStr RisGndRch K0Fact K0FactAng Str Op",
)
