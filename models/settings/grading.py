"""Time-current characteristics: setting one above another, and checking that it stays there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ied.models.protection.overcurrent.curves import INVERSE, Curve, operate_time_s
from ied.models.settings.formula import Check, Step, figure, formula
from ied.models.settings.overcurrent import DAMAGE_FROM_PU, time_multiplier, withstand_s

Characteristic = Callable[[float], float]
"""Seconds for a current in amperes; infinite where it does not operate."""

GRADING_S = 0.3
"""A breaker's time, a relay's overshoot and the errors of both curves."""
_LEAST_MULTIPLIER = 0.05
_MOST_MULTIPLIER = 15.0
_LONGEST_DELAY_S = 60.0


@dataclass(frozen=True)
class Stage:
    pickup_a: float
    curve: Curve
    multiplier: float
    """For definite time, the delay in seconds."""
    steps: tuple[Step, ...] = ()

    def time_s(self, current_a: float) -> float:
        if self.curve in INVERSE:
            return operate_time_s(self.curve, current_a / self.pickup_a, self.multiplier)
        return self.multiplier if current_a > self.pickup_a else math.inf

    @property
    def settings(self) -> dict[str, float]:
        """The stage's settings, by the data objects of a PTOC."""
        time = {"TmMult": self.multiplier} if self.curve in INVERSE else {"OpDlTmms": round(1e3 * self.multiplier)}
        return {"StrVal": self.pickup_a, "TmACrv": self.curve, **time}


def rounded_a(current_a: float) -> float:
    """A pick-up current to four digits, and within the range of a stage."""
    return min(max(float(figure(current_a)), 0.1), 1e6)


@formula("max(before_s + 0.3, least_s)", "s", zero=("least_s",))
def graded_s(before_s: float, least_s: float = 0.0) -> float:
    return max(before_s + GRADING_S, least_s)


def stage_for(pickup: Step, curve: Curve, fault_a: float, wanted: Step) -> Stage:
    """A stage that takes no less than the wanted time at `fault_a`, as far as the multiplier's range allows."""
    pickup_a = rounded_a(pickup.value)
    if curve not in INVERSE:
        return Stage(pickup_a, curve, round(min(wanted.value, _LONGEST_DELAY_S), 3), (pickup, wanted))
    if fault_a <= 1.001 * pickup_a:
        return Stage(pickup_a, curve, _LEAST_MULTIPLIER, (pickup,))
    name = f"Time multiplier, for {figure(fault_a)} A"
    exact = time_multiplier.step(name, wanted.value, operate_time_s(curve, fault_a / pickup_a))
    multiplier = min(max(math.ceil(round(100 * exact.value, 6)) / 100, _LEAST_MULTIPLIER), _MOST_MULTIPLIER)
    return Stage(pickup_a, curve, multiplier, (pickup, wanted, exact))


def seconds(time_s: float) -> str:
    return f"{time_s:.3g} s" if time_s < math.inf else "unlimited time"


def graded(
    name: str, first: Characteristic, second: Characteristic, span_a: tuple[float, float], gap_s: float
) -> Check:
    """Wherever the second device would operate, the first must be done `gap_s` sooner."""
    currents_a = np.geomspace(*span_a, 200).tolist()
    gaps = [(second(each) - first(each), each) for each in currents_a if second(each) < math.inf]
    if not gaps:
        return Check(name, True, "the second device never operates")
    least_s, current_a = min(gaps)
    times = f"{seconds(first(current_a))}, then {seconds(second(current_a))}"
    return Check(name, least_s >= gap_s - 0.001, f"closest at {figure(current_a)} A: {times}")


def below_damage(
    name: str, clearing: Characteristic, base_a: float, largest_pu: float, impedance_percent: float, frequent: bool
) -> Check:
    """Check a device against the damage curve.

    `base_a` is what the device sees while the winding carries 1 per unit.
    """
    spans = [
        (clearing(pu * base_a), withstand_s(pu, impedance_percent, frequent), pu)
        for pu in np.geomspace(min(DAMAGE_FROM_PU, largest_pu), largest_pu, 60).tolist()
    ]
    clears_s, limit_s, pu = max(spans, key=lambda each: each[0] / each[1])
    detail = f"closest at {pu:.1f} pu in the winding: clears in {seconds(clears_s)}, limit {limit_s:.3g} s"
    return Check(name, clears_s <= limit_s, detail)
