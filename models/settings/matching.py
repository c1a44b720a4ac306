"""Rated currents, and what brings the ends of a differential to one base."""

from collections.abc import Sequence
from math import cos, radians, sqrt

from ied.models.equipment import measuring_point
from ied.models.settings.formula import formula

STAR = 1.0
DELTA = sqrt(3)
INSIDE_DELTA = 1 / sqrt(3)
"""With `STAR` and `DELTA`: what the CTs' connection multiplies a balanced line current by."""
NORMAL_LIMITS = (0.5, 16.0)
"""The least second-largest matching factor, and the most that any may be."""
STRICT_LIMITS = (0.7, 5.0)


@formula("1000 * mva / (sqrt(3) * kv)", "A")
def rated_current_a(mva: float, kv: float) -> float:
    return measuring_point.rated_current_a(1000 * mva, kv)


@formula("connection * current_a * ct_secondary_a / ct_primary_a", "A")
def secondary_a(current_a: float, ct_primary_a: float, ct_secondary_a: float, connection: float = STAR) -> float:
    """What reaches the relay. At rated current this is the end's tap."""
    return connection * current_a * ct_secondary_a / ct_primary_a


@formula("ct_primary_a / (connection * reference_a)")
def matching_factor(ct_primary_a: float, reference_a: float, connection: float = STAR) -> float:
    return ct_primary_a / (connection * reference_a)


def broken_limit(factors: Sequence[float], is_strict: bool) -> str | None:
    """A CT far above its current is inaccurate at the pick-up, and one far below it is overloaded."""
    largest, second = sorted(factors, reverse=True)[:2]
    least, most = STRICT_LIMITS if is_strict else NORMAL_LIMITS
    if largest > most:
        return f"none may exceed {most:g}"
    if second < least:
        return f"the second largest must reach {least:g}"
    if is_strict and largest > 3 * second:
        return "the largest may be at most 3 times the second largest"
    return None


@formula("mva * factor / limit", "MVA")
def reference_at_limit_mva(mva: float, factor: float, limit: float) -> float:
    """The reference power that brings a matching factor to its limit."""
    return mva * factor / limit


@formula("value * old_mva / new_mva")
def rebased(value: float, old_mva: float, new_mva: float) -> float:
    """A matching factor or a per-unit setting, after a change of reference power."""
    return value * old_mva / new_mva


@formula("sqrt(lowest_kv * highest_kv)", "kV")
def mid_range_kv(lowest_kv: float, highest_kv: float) -> float:
    return sqrt(lowest_kv * highest_kv)


def single_phase_share(clock_number: int, is_filtered: bool) -> float:
    """The most that any measuring system sees of a current in one phase."""
    polarity = -1 if clock_number % 4 == 2 else 1
    zero_sequence = 0.0 if is_filtered else polarity / 3
    return max(abs(2 / 3 * cos(radians(30 * clock_number + 120 * turn)) + zero_sequence) for turn in range(3))


@formula("pickup_pu * input_a / (factor * share)", "A")
def injection_a(pickup_pu: float, input_a: float, factor: float, share: float = 1.0) -> float:
    """The test current at one end that just starts the differential."""
    return pickup_pu * input_a / (factor * share)
