"""Each end's voltages and currents in the measuring systems, and whether its VTs can be believed.

Rated voltage and current have a peak of 1, and time is in radians. Zero sequence is left out: an unmeasured delta or
the core's return path may carry it.
"""

import cmath
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel
from ied.models.signal.phasors import change, magnitude
from ied.models.signal.rotation import fill_matrix
from ied.models.signal.signals import MAX_WINDINGS, PerPhase, Signals, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

LIVE_PU = 0.7
DEAD_PU = 0.1
UNBALANCE_PU = 0.1
JUMP_PU = 0.15
"""The change of a voltage that shows a blown fuse, if no current explains it."""
JUMP_S = 0.002
"""How long that change must last."""
CALM_PU = 0.15
"""The least change of a current that explains it."""
FAULT_PU = 1.5
FLOWING_PU = 0.02
_A = cmath.rect(1.0, 2 * math.pi / 3)


class Terminal:
    voltage: PerPhase
    """The mean of this sample and the last, as `current` is: the trapezoidal rule."""
    current: PerPhase
    rise: PerPhase
    """The rise of the current, per radian."""
    voltages: Annotated[NDArray[np.complex128], Shape(2)]
    """Phasors of positive and negative sequence, in the winding's own phases, as `currents` are."""
    currents: Annotated[NDArray[np.complex128], Shape(2)]
    volts: float
    """Per unit for one volt RMS, on the present tap."""
    is_sound: bool
    """Its VTs have shown a healthy voltage, and have lost none since that a current does not explain."""
    is_connected: bool
    """It carries current, so even VTs beyond its breaker see the transformer."""
    matrix: Annotated[NDArray[np.float64], Shape((3, 3))]
    healthy: Timer
    jumping: Timer
    unexplained: Timer
    flowing: Timer


class Terminals:
    stirred: Timer
    ends: Annotated[list[Terminal], Shape(MAX_WINDINGS)]


@kernel
def _sequences(result: NDArray[np.complex128], phasors: NDArray[np.complex128], gain: float) -> None:
    result[0] = (phasors[0] + _A * phasors[1] + _A * _A * phasors[2]) * (gain / 3)
    result[1] = (phasors[0] + _A * _A * phasors[1] + _A * phasors[2]) * (gain / 3)


@kernel
def _take_samples(end: Terminal, number: int, zone: Zone, signals: Signals) -> None:
    winding = signals.windings[zone.ends[number]]
    window = signals.window
    volts = winding.voltage.history
    amperes = winding.current.history
    now = signals.tick & window.mask
    last = (signals.tick - 1) & window.mask
    gain = zone.gains[number]
    for system in range(3):
        voltage = current = rise = 0.0
        for phase in range(3):
            weight = end.matrix[system, phase]
            voltage += weight * (volts[now, phase] + volts[last, phase])
            current += weight * (amperes[now, phase] + amperes[last, phase])
            rise += weight * (amperes[now, phase] - amperes[last, phase])
        end.voltage[system] = voltage * end.volts / 2
        end.current[system] = current * gain / 2
        end.rise[system] = rise * gain * window.cycle / (2 * math.pi)


@kernel
def _supervise(end: Terminal, number: int, is_calm: bool, is_faulted: bool, zone: Zone, signals: Signals) -> None:
    voltage = signals.windings[zone.ends[number]].voltage
    cycle_s = signals.window.cycle * signals.dt_s
    jump = 0.0
    for phase in range(3):
        jump = max(jump, abs(change(signals.window, voltage.history, signals.tick, phase)))
    is_lost = on_delay(end.jumping, is_calm and jump * end.volts > math.sqrt(2) * JUMP_PU, JUMP_S, signals)
    is_lost |= not usable(signals, voltage.quality) or voltage.clock != signals.windings[zone.ends[0]].current.clock
    is_healthy = magnitude(end.voltages[0]) > LIVE_PU and magnitude(end.voltages[1]) < UNBALANCE_PU
    is_lost |= on_delay(end.unexplained, not (is_healthy or is_faulted), cycle_s, signals)
    end.is_sound = on_delay(end.healthy, is_healthy and not is_lost, cycle_s, signals) or (end.is_sound and not is_lost)
    end.is_connected = off_delay(end.flowing, magnitude(end.currents[0]) > FLOWING_PU, 2 * cycle_s, signals)


@kernel
def follow_terminals(terminals: Terminals, zone: Zone, signals: Signals) -> None:
    """Update each end's voltages and currents. Call it for every sample."""
    cycle_s = signals.window.cycle * signals.dt_s
    is_calm = not off_delay(terminals.stirred, zone.flow_change > CALM_PU, cycle_s / 2, signals)
    is_faulted = max(zone.total[0], zone.total[1], zone.total[2]) > 2 * FAULT_PU or (
        max(zone.differential[0], zone.differential[1], zone.differential[2]) > FAULT_PU
    )
    for number in range(zone.end_count):
        end = terminals.ends[number]
        winding = signals.windings[zone.ends[number]]
        if end.volts == 0:
            fill_matrix(end.matrix, 30.0 * winding.clock_number, 0.0, math.sqrt(0.5))
        end.volts = math.sqrt(3) / (winding.rated_v * (zone.tap_ratio if number == zone.tapped_end else 1.0))
        if signals.fresh:
            _sequences(end.voltages, winding.voltage.phasors, end.volts)
            _sequences(end.currents, winding.current.phasors, zone.gains[number])
        _take_samples(end, number, zone, signals)
        _supervise(end, number, is_calm, is_faulted, zone, signals)
        end.is_sound &= zone.plain
