"""Matching for a relay that cannot compute: delta CTs, auxiliary CTs and discrete taps."""

from collections.abc import Sequence
from itertools import combinations
from math import sqrt

from ied.models.settings.differential import slope_with_margin_percent
from ied.models.settings.formula import formula, require_positive

TAPS_A = (2.9, 3.2, 3.5, 3.8, 4.2, 4.6, 5.0, 8.7)
"""Of a 5 A relay."""
SLOPES_PERCENT = (15, 25, 40)
MOST_MISMATCH_PERCENT = 5.0
SHORT_TIME_A = 220.0
"""For one second."""


@formula("sqrt(3) * rated_a * ct_secondary_a / relay_a", "A")
def ideal_delta_primary_a(rated_a: float, ct_secondary_a: float, relay_a: float) -> float:
    """The primary rating of CTs in delta that give the relay `relay_a` at rated current."""
    return sqrt(3) * rated_a * ct_secondary_a / relay_a


@formula("1000 * given_a / wanted_a", "turns per 1000")
def auxiliary_turns(given_a: float, wanted_a: float) -> float:
    return 1000 * given_a / wanted_a


def nearest_tap_a(relay_a: float, taps_a: Sequence[float] = TAPS_A) -> float:
    require_positive(relay_a=relay_a)
    return min(taps_a, key=lambda each: abs(each - relay_a))


@formula("100 * (relay_a / first_a / (tap_a / first_tap_a) - 1)", "%")
def mismatch_percent(relay_a: float, first_a: float, tap_a: float = 1.0, first_tap_a: float = 1.0) -> float:
    return 100 * (relay_a / first_a / (tap_a / first_tap_a) - 1)


def worst_mismatch_percent(relay_a: Sequence[float], taps_a: Sequence[float]) -> float:
    """The largest mismatch between any two ends."""
    pairs = combinations(zip(relay_a, taps_a, strict=True), 2)
    return max(abs(mismatch_percent(one[0], other[0], one[1], other[1])) for one, other in pairs)


def fixed_slope_percent(budget_percent: float) -> int | None:
    return next((each for each in SLOPES_PERCENT if each >= slope_with_margin_percent(budget_percent)), None)


def short_time_a(ends: Sequence[tuple[float, float]]) -> float:
    """The current through the relay in an internal fault, from each end's infeed and the ratio of its delta CTs."""
    for infeed_a, ratio in ends:
        require_positive(infeed_a=infeed_a, ratio=ratio)
    return sum(sqrt(3) * infeed_a / ratio for infeed_a, ratio in ends)


@formula("100 * continuous_a / relay_a", "%")
def permitted_load_percent(continuous_a: float, relay_a: float) -> float:
    """The permitted share of the load that gives `relay_a`, for an input or a CT that can carry `continuous_a`."""
    return 100 * continuous_a / relay_a
