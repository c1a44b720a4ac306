"""Dwell time: the stays at zero that a core's current has and a fault's has not."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.vectors import along
from ied.models.signal.signals import Signals, Zone


@inline_kernel
def has_stopped(ring: NDArray[np.complex128], level_pu: float, cycles: float, signals: Signals) -> bool:
    """Whether, within the last cycle, the vector stayed below `level_pu` for longer than `cycles`."""
    run = 0
    for age in range(signals.window.length):
        vector = ring[(signals.tick - age) & signals.window.mask]
        run = run + 1 if along(vector, vector) < level_pu**2 else 0
        if run > cycles * signals.window.cycle:
            return True
    return False


@inline_kernel
def has_every_phase_stopped(zone: Zone, level_pu: float, cycles: float, signals: Signals) -> bool:
    """Whether each CT's current, in its own time, stayed below `level_pu` for `cycles` within the last cycle."""
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        level_a = level_pu * math.sqrt(2) / zone.gains[end]
        for phase in range(3):
            run = longest = 0
            for age in range(signals.window.length):
                run = run + 1 if abs(history[(signals.tick - age) & signals.window.mask, phase]) < level_a else 0
                longest = max(longest, run)
            if longest < cycles * signals.window.cycle:
                return False
    return True


@inline_kernel
def has_flowed_one_way(ring: NDArray[np.complex128], mean: complex, signals: Signals) -> bool:
    """Whether the last cycle's current has hardly flowed against its mean.

    A fault's offset decays too fast for that.
    """
    forward = backward = 0.0
    for age in range(signals.window.length):
        part = along(ring[(signals.tick - age) & signals.window.mask], mean)
        forward = max(forward, part)
        backward = max(backward, -part)
    return backward < 0.08 * forward
