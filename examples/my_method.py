"""Trips when a differential current has flowed for a cycle with no pause, which inrush always has.

ied score --cases 30 --method examples/my_method.py --method default
ied run station.scd --shadow examples/my_method.py
"""

from typing import Annotated

from ied import Decision, Sample, Shape

PICKUP_PU, SLOPE = 0.3, 0.4
FLAT = 0.25
"""A sample below this part of the RMS value belongs to a pause."""
PAUSE_CYCLES = 0.15


class State:
    """All zero at the start, and again after doubtful samples."""

    flat: Annotated[list[int], Shape(3)]
    flowing: Annotated[list[int], Shape(3)]


def has_picked_up(sample: Sample, phase: int) -> bool:
    return sample.differential_rms[phase] > max(PICKUP_PU, SLOPE * sample.restraint_rms[phase])


def step(state: State, sample: Sample) -> Decision:
    picked_up = unbroken = 0
    for phase in range(3):
        is_flat = abs(sample.differential[phase]) < FLAT * sample.differential_rms[phase]
        state.flat[phase] = state.flat[phase] + 1 if is_flat else 0
        is_flowing = has_picked_up(sample, phase) and state.flat[phase] < PAUSE_CYCLES * sample.cycle
        state.flowing[phase] = state.flowing[phase] + 1 if is_flowing else 0
        picked_up += has_picked_up(sample, phase)
        unbroken += state.flowing[phase] > sample.cycle
    if not picked_up:
        return Decision.IDLE
    return Decision.TRIP if unbroken == picked_up and not sample.held else Decision.RESTRAIN
