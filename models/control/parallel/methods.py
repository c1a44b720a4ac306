"""How each method of parallel control judges a unit's share of the reactive current.

Currents count towards the load, with the bus voltage as angle reference. Lists have our own unit first.
"""

import math
from enum import Enum, auto

from ied.models.control.voltage.measurement import ROOT3
from ied.models.control.voltage.regulator_data import Method, Settings

LIGHT_LOAD_PU = 0.05
"""Below this active current a unit has no power factor worth balancing."""
WIDE_SPREAD_STEPS = 1.2
"""Units this far apart are brought together even though the bus is in band."""
NARROW_HALF_STEPS = 0.7
"""The narrowest half band that one step cannot cross, with a margin for steps that are larger than nominal."""


class Family(Enum):
    INDEPENDENT = auto()
    FOLLOWING = auto()
    REVERSE_REACTANCE = auto()
    CIRCULATING = auto()
    VAR = auto()
    POWER_FACTOR = auto()


FAMILIES: dict[float, Family] = {
    Method.NONE: Family.INDEPENDENT,
    Method.INDEPENDENT: Family.INDEPENDENT,
    Method.MASTER: Family.FOLLOWING,
    Method.FOLLOWER: Family.FOLLOWING,
    Method.MASTER_FOLLOWER: Family.FOLLOWING,
    Method.REVERSE_REACTANCE: Family.REVERSE_REACTANCE,
    Method.CIRCULATING: Family.CIRCULATING,
    Method.VAR_BALANCE: Family.VAR,
    Method.REACTIVE_CURRENT: Family.VAR,
    Method.POWER_FACTOR: Family.POWER_FACTOR,
    Method.EQUAL_POWER_FACTOR: Family.POWER_FACTOR,
}


def excess_currents_a(currents_a: list[complex], weights: list[float]) -> list[float]:
    """Each unit's lagging current beyond its weighted share. They sum to zero."""
    per_weight = sum(currents_a).imag / sum(weights)
    return [weight * per_weight - current.imag for current, weight in zip(currents_a, weights, strict=True)]


def balanced_excess_a(
    family: Family, currents_a: list[complex], ratings_a: list[float], circulating_a: list[float]
) -> list[float]:
    """Each unit's excess current, which the method wants to bring to zero."""
    if family is Family.VAR:
        return excess_currents_a(currents_a, ratings_a)
    if family is Family.POWER_FACTOR:
        loads_pu = [current.real / rated for current, rated in zip(currents_a, ratings_a, strict=True)]
        if min(loads_pu) > LIGHT_LOAD_PU or max(loads_pu) < -LIGHT_LOAD_PU:
            return excess_currents_a(currents_a, [current.real for current in currents_a])
    return circulating_a


def reverse_reactance_v(settings: Settings, current_a: complex, reactance_ohm: float) -> float:
    """The bias of the reverse-reactance method, which takes reactive current beyond the usual power factor as
    circulating.
    """
    usual_a = current_a.real * math.tan(math.acos(settings.power_factor))
    return ROOT3 * settings.reverse_reactance * reactance_ohm * (-current_a.imag - usual_a)


def narrowed(settings: Settings, deviation_pu: float, least_half_pu: float = 0.0) -> float:
    """The deviation, scaled so that it leaves the band where it would leave a narrower one."""
    half_pu = max(NARROW_HALF_STEPS * settings.step_pu, least_half_pu)
    return deviation_pu * max(settings.width_pu / 2 / half_pu, 1.0)
