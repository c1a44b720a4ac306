"""Whether a fuse on the supply side carries what it must and clears what it should."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ied.models.settings.formula import Check, figure, require_positive
from ied.models.settings.grading import GRADING_S, Characteristic, below_damage, graded, seconds
from ied.models.settings.overcurrent import INRUSH_POINTS

Points = Sequence[Sequence[float]]
"""Amperes and seconds, by rising current."""

MELTING_SHARE = 0.75
"""Of the melting time, that may be used without harming a fuse that is already warm."""
HOT_LOAD_POINTS = ((6.0, 1.0),)
COLD_LOAD_POINTS = ((3.0, 10.0), (2.0, 900.0))
"""Multiples of rated current and seconds, when load returns after a short and after a long outage."""
_OVERLOAD_PU = 1.5
_WHOLE_CURVE_S = 300.0
"""A curve that reaches this time starts at the least melting current."""


def fuse_s(points: Points, current_a: float) -> float:
    """Straight between points on logarithmic axes. Never below the first; beyond the last, its time."""
    if current_a < points[0][0]:
        return math.inf
    currents, times = np.log(np.array(points, float)).T
    return math.exp(np.interp(math.log(current_a), currents, times))


def melting_s(points: Points, current_a: float) -> float:
    """Beyond its last point an element melts at constant I2t, which is the cautious side for melting."""
    return fuse_s(points, current_a) * min(points[-1][0] / current_a, 1.0) ** 2


def delta_side_a(star_a: Sequence[complex], delta_kv: float, star_kv: float) -> list[float]:
    """The line currents of a delta, from the phase currents of the star that it feeds."""
    require_positive(delta_kv=delta_kv, star_kv=star_kv)
    return [abs(star_a[phase] - star_a[phase - 1]) * star_kv / delta_kv / math.sqrt(3) for phase in range(3)]


@dataclass(frozen=True)
class Fuse:
    rated_a: float
    melting: Points
    clearing: Points
    breaking_a: float | None = None


@dataclass(frozen=True)
class Duty:
    """What the fuse protects. Currents are on its own side."""

    rated_a: float
    impedance_percent: float
    through_fault_a: float
    shifts: bool
    """A star against a delta: a far phase-phase fault gives one fuse 2/sqrt(3) of what the far relay sees."""
    earth_share: float = 1.0
    """What the fuses see of a far earth fault."""
    peak_load_pu: float = 1.0
    frequent_faults: bool = False
    longest_fault_s: float = 2.0
    terminal_fault_a: float | None = None
    downstream: Characteristic | None = None
    upstream: Characteristic | None = None

    def __post_init__(self) -> None:
        require_positive(rated_a=self.rated_a, impedance=self.impedance_percent, fault_a=self.through_fault_a)


def coordinate(fuse: Fuse, duty: Duty) -> list[Check]:
    """Every check for which the facts are there."""
    require_positive(rated_a=fuse.rated_a)
    return [*_carrying(fuse, duty), *_clearing(fuse, duty), *_grading(fuse, duty)]


def overload_note(fuse: Fuse, rated_a: float) -> str | None:
    if fuse_s(fuse.clearing, _OVERLOAD_PU * rated_a) < math.inf:
        return None
    current_a, time_s = fuse.clearing[0]
    size = f"the fuse is {fuse.rated_a / rated_a:.2f} times the rated current"
    slowest = f"{time_s:g} s at {current_a:g} A ({current_a / rated_a:.1f} pu)"
    return f"no overload protection: {size}, and may need {slowest}"


def _carrying(fuse: Fuse, duty: Duty) -> Iterator[Check]:
    peak_a = duty.peak_load_pu * duty.rated_a
    yield Check("Peak load", fuse.rated_a >= peak_a, f"{figure(peak_a)} A on a {fuse.rated_a:g} A fuse")
    for name, points in (("Inrush", INRUSH_POINTS), ("Hot load", HOT_LOAD_POINTS), ("Cold load", COLD_LOAD_POINTS)):
        for current_pu, time_s in points:
            current_a = current_pu * duty.rated_a
            longest_s = fuse.melting[0][1]
            melts_s = melting_s(fuse.melting, current_a)
            detail = f"{figure(current_a)} A melts it in {seconds(melts_s)}"
            if melts_s == math.inf:
                detail = f"{figure(current_a)} A lies below the melting curve, which ends at {longest_s:g} s"
                melts_s = math.inf if longest_s >= _WHOLE_CURVE_S else longest_s
            yield Check(f"{name}, {current_pu:g} pu for {time_s:g} s", MELTING_SHARE * melts_s >= time_s, detail)


def _clearing(fuse: Fuse, duty: Duty) -> Iterator[Check]:
    if fuse.breaking_a and duty.terminal_fault_a:
        detail = f"{figure(duty.terminal_fault_a)} A against {figure(fuse.breaking_a)} A"
        yield Check("Breaking capacity", fuse.breaking_a >= duty.terminal_fault_a, detail)
    largest_pu = duty.through_fault_a / duty.rated_a
    faults = {"three-phase": 1.0} | ({"earth": duty.earth_share} if duty.earth_share != 1 else {})
    for kind, share in faults.items():
        name = f"Damage curve, {kind} fault"
        clearing = partial(fuse_s, fuse.clearing)
        yield below_damage(
            name, clearing, share * duty.rated_a, largest_pu, duty.impedance_percent, duty.frequent_faults
        )
        clears_s = fuse_s(fuse.clearing, share * duty.through_fault_a)
        detail = f"{figure(share * duty.through_fault_a)} A clears in {seconds(clears_s)}"
        name = f"Far busbar, {kind} fault within {duty.longest_fault_s:g} s"
        yield Check(name, clears_s <= duty.longest_fault_s, detail)


def _grading(fuse: Fuse, duty: Duty) -> Iterator[Check]:
    if relay := duty.downstream:
        share = math.sqrt(3) / 2 if duty.shifts else 1.0
        yield graded(
            "Grading with the load side's relay",
            lambda current_a: relay(share * current_a),
            lambda current_a: MELTING_SHARE * melting_s(fuse.melting, current_a),
            (duty.rated_a, duty.through_fault_a),
            0.0,
        )
    if duty.upstream:
        currents_a = duty.rated_a, duty.terminal_fault_a or duty.through_fault_a
        name = "Grading with the supply side's relay"
        yield graded(name, lambda current_a: fuse_s(fuse.clearing, current_a), duty.upstream, currents_a, GRADING_S)
