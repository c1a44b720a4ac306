"""Riding through inrush without looking at its shape: by the time since energising, or by the voltage."""

import math

from ied.models.data.enums import Position
from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, off_delay

DEAD_PU = 0.05


class Closing:
    open_count: int
    timer: Timer


@inline_kernel
def just_closed(closing: Closing, breakers: Sources, zone: Zone, duration_s: float, signals: Signals) -> bool:
    """Whether the transformer has just been energised.

    A breaker's position may come late or not at all, so current in a zone that had none counts too.
    """
    open_count = 0
    for index in range(breakers.count):
        entry = signals.table[breakers.index[index]]
        open_count += usable(signals, entry.quality) and entry.value != Position.CLOSED.value
    has_closed = open_count < closing.open_count
    closing.open_count = open_count
    is_dead = max(zone.total[0], zone.total[1], zone.total[2]) < DEAD_PU
    return off_delay(closing.timer, has_closed or is_dead, duration_s, signals)


@inline_kernel
def has_voltage(zone: Zone, signals: Signals) -> bool:
    found = False
    for end in range(zone.end_count):
        found |= usable(signals, signals.windings[zone.ends[end]].voltage.quality)
    return found


@inline_kernel
def feeding_voltage_pu(zone: Zone, signals: Signals) -> float:
    """The lowest voltage, to earth or between phases, at the end with most current. Infinite if that is not known."""
    feeding = 0
    most = 0.0
    for end in range(zone.end_count):
        for system in range(3):
            if magnitude(zone.phasors[end, system]) > most:
                feeding = end
                most = magnitude(zone.phasors[end, system])
    winding = signals.windings[zone.ends[feeding]]
    lowest = math.inf
    if usable(signals, winding.voltage.quality):
        phasors = winding.voltage.phasors
        for phase in range(3):
            between = magnitude(phasors[phase] - phasors[(phase + 1) % 3])
            lowest = min(lowest, between, math.sqrt(3) * magnitude(phasors[phase]))
    return lowest / winding.rated_v
