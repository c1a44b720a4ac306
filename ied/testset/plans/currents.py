"""The currents that put a differential at a chosen point of its plane.

They are those of a fault beyond one winding, with some more from the feeding one. The working is by symmetrical
components, and shares nothing with the relay's own matching.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.transformer import Winding
from ied.testset.injection.cts import ct_wiring, delivered
from ied.testset.injection.states import BALANCED, Quantities, fault_shares
from ied.testset.plans.plan import Restraint

Phasors = NDArray[np.complex128]

_SEQUENCES = np.column_stack([np.ones(3), BALANCED, BALANCED.conj()])
"""From zero, positive and negative sequence to phases."""


def in_and_out(restraint: Restraint, restraint_pu: float, differential_pu: float, ends: int) -> tuple[float, float]:
    """The current into the zone, and the smaller one that leaves it."""
    if restraint == "maximum":
        inflow = restraint_pu
    elif restraint == "minimum":
        inflow = restraint_pu + differential_pu
    elif restraint == "geometric-mean":
        inflow = (differential_pu + math.hypot(differential_pu, 2 * restraint_pu)) / 2
    else:
        inflow = (_divisor(restraint, ends) * restraint_pu + differential_pu) / 2
    return inflow, inflow - differential_pu


def reach_pu(restraint: Restraint, restraint_pu: float, ends: int) -> float:
    """The differential current at which nothing leaves the zone any more."""
    return math.inf if restraint in ("minimum", "geometric-mean") else _divisor(restraint, ends) * restraint_pu


def _divisor(restraint: Restraint, ends: int) -> int:
    return {"half-sum": 2, "half-difference": 2, "mean": ends}.get(restraint, 1)


class Path:
    """The current's path from one end to another, for a fault on these phases of the second."""

    def __init__(self, fed_from: Winding, out_of: Winding, phases: str, frame: int, base_va: float) -> None:
        self._ends = (fed_from, out_of)
        self._base_va = base_va
        lines = np.linalg.solve(_SEQUENCES, fault_shares(phases))
        if out_of.keeps_zero_sequence and not fed_from.keeps_zero_sequence:
            lines[0] = 0  # it has no way through, and would be differential current
        matched = lines * _turn(out_of, frame) * [out_of.keeps_zero_sequence, 1, 1]
        sizes = np.abs(_SEQUENCES @ matched)
        self._sequences = matched / _turn(fed_from, frame) / sizes.max(), -lines / sizes.max()
        self.shares = sorted({round(float(each), 6) for each in sizes / sizes.max()} - {0.0}, reverse=True)
        """Of the measuring systems that carry any current, over the largest."""

    def add_to(self, others: Mapping[str, Quantities], in_pu: float, out_pu: float) -> dict[str, Quantities]:
        """Zero sequence returns by the neutral, as it does in an external earth fault."""
        found = dict(others)
        for end, sequences, size_pu in zip(self._ends, self._sequences, (in_pu, out_pu), strict=True):
            lines = _SEQUENCES @ sequences * size_pu * self._base_va / (math.sqrt(3) * end.rated_v * end.tap_ratio)
            neutral_a = complex(-lines.sum() * ct_wiring(end)[3, 3])
            found[end.name] = replace(others[end.name], current_a=delivered(end, lines), neutral_a=neutral_a)
        return found


def _turn(end: Winding, frame: int) -> Phasors:
    """What matching does to each sequence. Clock numbers 2, 6 and 10 come from reversed coils."""
    ahead = np.exp(1j * (end.lag_rad - math.radians(30 * frame)))
    return np.array([-1 if end.clock_number % 4 == 2 else 1, ahead, ahead.conjugate()])
