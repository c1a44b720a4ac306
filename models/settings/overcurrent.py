"""Phase and negative-sequence overcurrent, and the limits that their curves must keep."""

from math import sqrt

from ied.models.settings.formula import formula

TIME_PICKUP_PU = 2.0
NEGATIVE_PICKUP_PU = 0.12
INRUSH_POINTS = ((25.0, 0.01), (12.0, 0.1))
"""Per unit and seconds with the heating effect of an energisation."""
DAMAGE_FROM_PU = 5.0
"""Below this the damage curve gives way to the loading guide."""


@formula("2 * rated_a", "A")
def time_pickup_a(rated_a: float) -> float:
    return TIME_PICKUP_PU * rated_a


@formula("max(2 * through_fault_a, inrush_pu * rated_a)", "A")
def instantaneous_a(through_fault_a: float, rated_a: float, inrush_pu: float = 8.0) -> float:
    """The instantaneous pick-up lies above inrush, and clear of a fully offset fault on the far busbar."""
    return max(2 * through_fault_a, inrush_pu * rated_a)


@formula("wanted_s / curve_s")
def time_multiplier(wanted_s: float, curve_s: float) -> float:
    """The multiplier for a wanted time. `curve_s` is the curve's time at the grading current with a multiplier of 1."""
    return wanted_s / curve_s


@formula("100 * rated_a / (impedance_percent + 100 * rated_mva / fault_mva)", "A")
def limited_fault_a(rated_a: float, impedance_percent: float, rated_mva: float, fault_mva: float) -> float:
    """A through fault, with the source's impedance."""
    return 100 * rated_a / (impedance_percent + 100 * rated_mva / fault_mva)


@formula("0.12 * rated_a", "A")
def negative_pickup_a(rated_a: float) -> float:
    return NEGATIVE_PICKUP_PU * rated_a


@formula("3 * near_kv / far_kv * pickup_a", "A")
def smallest_earth_fault_a(pickup_a: float, near_kv: float, far_kv: float) -> float:
    """The smallest earth fault on the far side that a negative-sequence stage sees."""
    return 3 * near_kv / far_kv * pickup_a


@formula("sqrt(3) * near_kv / far_kv * pickup_a", "A")
def smallest_phase_fault_a(pickup_a: float, near_kv: float, far_kv: float) -> float:
    return sqrt(3) * near_kv / far_kv * pickup_a


@formula("rated_a / smallest_a")
def sensitivity(rated_a: float, smallest_a: float) -> float:
    return rated_a / smallest_a


@formula("1250 / current_pu^2", "s")
def damage_s(current_pu: float) -> float:
    """The thermal through-fault limit of IEEE C57.109."""
    return 1250 / current_pu**2


@formula("2 * (100 / impedance_percent / current_pu)^2", "s")
def mechanical_damage_s(current_pu: float, impedance_percent: float) -> float:
    """A transformer's limit for frequent faults, above half the largest through current."""
    return 2 * (100 / impedance_percent / current_pu) ** 2


def withstand_s(current_pu: float, impedance_percent: float, frequent_faults: bool) -> float:
    if frequent_faults and current_pu >= 50 / impedance_percent:
        return min(damage_s(current_pu), mechanical_damage_s(current_pu, impedance_percent))
    return damage_s(current_pu)
