"""Choosing a current transformer, and whether a given core stays linear for long enough."""

from collections.abc import Sequence
from math import exp, isclose, pi

from ied.models.equipment.measuring_point import rated_current_a
from ied.models.settings.formula import formula, require_positive

PRIMARIES_A = (100, 150, 200, 300, 400, 500, 600, 800, 1000, 1200, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 8000)
LIMIT_FACTORS = (5, 10, 15, 20, 30)
EXTERNAL_FACTOR = 4.0
"""Oversizing for a through fault's offset: about half a cycle without saturation."""
INTERNAL_FACTOR = 0.75
"""An internal fault may saturate the core, once the relay has seen a few milliseconds of it."""
IEEE_LIMIT_FACTOR = 20.0
"""A class C core gives its class's voltage at this multiple of its rating."""
LOAD_MARGIN = 1.25


def next_standard(needed: float, standards: Sequence[int]) -> int | None:
    require_positive(needed=needed)
    return next((each for each in standards if each >= needed), None)


def nearest_primary_a(ideal_a: float) -> int:
    require_positive(ideal_a=ideal_a)
    return min(PRIMARIES_A, key=lambda each: abs(each - ideal_a))


@formula("1.25 * rated_a", "A")
def least_primary_a(rated_a: float) -> float:
    return LOAD_MARGIN * rated_a


@formula("va / secondary_a^2", "ohm")
def rated_burden_ohm(va: float, secondary_a: float) -> float:
    return va / secondary_a**2


@formula("class_v / (20 * secondary_a)", "ohm")
def ieee_burden_ohm(class_v: float, secondary_a: float) -> float:
    return class_v / (IEEE_LIMIT_FACTOR * secondary_a)


@formula("0.0175 * 2 * length_m / area_mm2 + relay_ohm", "ohm", zero=("length_m", "relay_ohm"))
def connected_burden_ohm(length_m: float, area_mm2: float, relay_ohm: float) -> float:
    """Copper leads, there and back."""
    return 0.0175 * 2 * length_m / area_mm2 + relay_ohm


@formula("1 + 2 * pi * hz * net_s * ct_s / (net_s - ct_s) * (exp(-linear_s / net_s) - exp(-linear_s / ct_s))")
def transient_factor(hz: float, net_s: float, ct_s: float, linear_s: float) -> float:
    """The oversizing that keeps a core linear for `linear_s`, from the network's and the core's time constants."""
    if isclose(net_s, ct_s, rel_tol=1e-7):
        return 1 + 2 * pi * hz * linear_s * exp(-linear_s / net_s)
    return 1 + 2 * pi * hz * net_s * ct_s / (net_s - ct_s) * (exp(-linear_s / net_s) - exp(-linear_s / ct_s))


@formula("100 * rated_a / impedance_percent", "A")
def through_fault_a(rated_a: float, impedance_percent: float) -> float:
    return 100 * rated_a / impedance_percent


@formula("1.1 * 1000 * fault_mva / (sqrt(3) * kv)", "A")
def terminal_fault_a(fault_mva: float, kv: float) -> float:
    return rated_current_a(1.1 * 1000 * fault_mva, kv)


@formula("oversizing * fault_a / ct_primary_a")
def needed_factor(oversizing: float, fault_a: float, ct_primary_a: float) -> float:
    """The accuracy limit factor that the core needs with its real burden."""
    return oversizing * fault_a / ct_primary_a


@formula("effective * (burden_ohm + ct_ohm) / (rated_ohm + ct_ohm)", zero=("burden_ohm",))
def rated_factor(effective: float, burden_ohm: float, rated_ohm: float, ct_ohm: float) -> float:
    return effective * (burden_ohm + ct_ohm) / (rated_ohm + ct_ohm)


@formula("rated * (rated_ohm + ct_ohm) / (burden_ohm + ct_ohm)", zero=("burden_ohm",))
def effective_factor(rated: float, burden_ohm: float, rated_ohm: float, ct_ohm: float) -> float:
    return rated * (rated_ohm + ct_ohm) / (burden_ohm + ct_ohm)


@formula("rated * secondary_a * (rated_ohm + ct_ohm)", "V")
def limiting_v(rated: float, secondary_a: float, rated_ohm: float, ct_ohm: float) -> float:
    return rated * secondary_a * (rated_ohm + ct_ohm)


@formula("knee_v / (secondary_a * (burden_ohm + ct_ohm))", zero=("burden_ohm",))
def knee_factor(knee_v: float, secondary_a: float, burden_ohm: float, ct_ohm: float) -> float:
    """The effective factor of a core that is specified by its knee point, which lies a little below its limit."""
    return knee_v / (secondary_a * (burden_ohm + ct_ohm))


@formula("factor * secondary_a * (burden_ohm + ct_ohm)", "V", zero=("burden_ohm",))
def needed_v(factor: float, secondary_a: float, burden_ohm: float, ct_ohm: float) -> float:
    return factor * secondary_a * (burden_ohm + ct_ohm)


@formula("3 * (0.0175 * length_m / area_mm2 + relay_ohm)", "ohm", zero=("length_m", "relay_ohm"))
def delta_burden_ohm(length_m: float, area_mm2: float, relay_ohm: float) -> float:
    """What each of three CTs in delta drives in a three-phase fault."""
    return 3 * (0.0175 * length_m / area_mm2 + relay_ohm)
