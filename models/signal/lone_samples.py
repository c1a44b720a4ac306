"""Finds the corrupt samples of a recorded waveform, which resampling would widen into pulses.

A smooth wave has hardly any fourth difference, and one wrong sample adds a known pattern to it. The error is the
least-squares size of that pattern. A real edge, such as a fault's first sample, fits the pattern badly, and a real
spike, such as a saturated CT's or an arc's, has others within a cycle. Either leaves a large rest, and is kept.
"""

import math

import numpy as np

from ied.models.signal.resample import Floats

PATTERN = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
"""The fourth difference of one sample of 1 among zeros."""
MIN_PROMINENCE = 2.0
"""The error over the largest fourth difference that is left around it. A step gives 0.5, and a kink 1."""
REACH_CYCLES = 1.25
"""How far either side the wave must be smooth: far enough to see a spike that comes once a cycle."""


def lone_errors(values: Floats, samples_per_cycle: float, least: float) -> dict[int, float]:
    """The error of each sample that alone is wrong by more than `least`, by its index. NaN is a missing value."""
    order = len(PATTERN) - 1
    differences = np.diff(values, order)
    if not (np.abs(differences) > least).any():
        return {}
    is_known = np.isfinite(differences)
    differences = np.where(is_known, differences, 0.0)
    weights = np.maximum(np.convolve(is_known, PATTERN**2), 1.0)
    errors = np.convolve(differences, PATTERN) / weights
    explained = weights * errors**2
    reach = math.ceil(REACH_CYCLES * samples_per_cycle)
    found = {}
    for start in range(0, len(values), reach):
        index = start + int(explained[start : start + reach].argmax())
        error = float(errors[index])
        if abs(error) <= least:
            continue
        first = max(index - reach, 0)
        around = values[first : index + reach + 1].copy()
        around[index - first] -= error
        rest = np.nanmax(np.abs(np.diff(around, order)), initial=0.0)
        certainty = math.sqrt(weights[index] / (PATTERN**2).sum())  # less beside an end or a gap
        if certainty * abs(error) > MIN_PROMINENCE * rest:
            found[index] = error
    return found
