"""The differential's slopes and high set."""

from math import sqrt

from ied.models.settings.formula import formula

MARGIN_PERCENT = 10.0
LEAST_SLOPE_PERCENT = 30.0
CUSTOMARY_HIGH_SET_PU = 8.0
HIGHEST_HIGH_SET_PU = 30.0


@formula("200 * (sqrt(highest / lowest) - 1) / (sqrt(highest / lowest) + 1)", "%")
def tap_slope_percent(lowest: float, highest: float) -> float:
    """What an end tap adds to the slope when the winding is matched in the middle of this range of voltage."""
    spread = sqrt(highest / lowest)
    return 200 * (spread - 1) / (spread + 1)


@formula("100 * max(highest - rated, rated - lowest) / rated", "%")
def tap_range_percent(rated: float, lowest: float, highest: float) -> float:
    return 100 * max(highest - rated, rated - lowest) / rated


@formula("abs_mismatch + ct_error + taps", "%", zero=("abs_mismatch", "ct_error", "taps"))
def error_budget_percent(abs_mismatch: float, ct_error: float, taps: float) -> float:
    return abs_mismatch + ct_error + taps


@formula("budget + 10", "%", zero=("budget",))
def slope_with_margin_percent(budget: float) -> float:
    return budget + MARGIN_PERCENT


@formula("10 * ct_sets + taps", "%", zero=("taps",))
def needed_slope_percent(ct_sets: int, taps: float = 0.0) -> float:
    """Each set of CTs may err by 10 % at its accuracy limit."""
    return 10.0 * ct_sets + taps


@formula("secondary_a / tap_a", "pu")
def per_unit(secondary_a: float, tap_a: float) -> float:
    """A pick-up in secondary amperes, on the transformer's base."""
    return secondary_a / tap_a


@formula("setting_pu * base_a", "A")
def amperes(setting_pu: float, base_a: float) -> float:
    return setting_pu * base_a


@formula("min(max(8, 140 / impedance_percent, 1.2 * inrush_pu), 30)", "pu", zero=("inrush_pu",))
def high_set_pu(impedance_percent: float, inrush_pu: float = 0.0) -> float:
    """The high set: above inrush, and above what the largest through fault reads if offset and one CT saturates."""
    return round(min(max(CUSTOMARY_HIGH_SET_PU, 140 / impedance_percent, 1.2 * inrush_pu), HIGHEST_HIGH_SET_PU), 2)


@formula("max(100 / impedance_percent, inrush_pu)", "pu", zero=("inrush_pu",))
def high_set_floor_pu(impedance_percent: float, inrush_pu: float = 0.0) -> float:
    """A high set at or below this can trip a healthy transformer."""
    return max(100 / impedance_percent, inrush_pu)


def threshold_pu(
    restraint_pu: float, pickup_pu: float, slope_1: float, slope_2: float, knee_pu: float, from_origin: bool = False
) -> float:
    """The characteristic, for drawing without compiling the relay. Slopes are fractions."""
    first = min(restraint_pu, knee_pu)
    second = max(slope_1, slope_2) * max(restraint_pu - knee_pu, 0.0)
    if from_origin:
        return max(pickup_pu, slope_1 * first + second)
    return pickup_pu + slope_1 * max(first - pickup_pu / 2, 0.0) + second
