"""What a soak has seen, and whether that passes."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

TRIP_S = 0.5
"""From ordering an internal fault to its trip, by the relay's time stamp."""
LAG_S = 0.1
"""Samples keep their own time, so a plant that runs behind begins a fault before its order. Further behind than
this, its streams count as dead."""
WARM_S = 600.0
"""In a shorter run, buffers and caches are still filling."""


class Usage(NamedTuple):
    memory_mb: float
    descriptors: int
    threads: int


ALLOWED_GROWTH = Usage(memory_mb=5.0, descriptors=3, threads=3)
"""An IED's event list, trends and SQLite cache are bounded, but take an hour to fill some 5 MB."""
ALLOWED_WHILE_COLD = Usage(memory_mb=40.0, descriptors=10, threads=6)


class Verdict(NamedTuple):
    claim: str
    passed: bool
    found: str


class Trip(NamedTuple):
    time_s: float
    transformer: str


@dataclass(eq=False)
class Fault:
    transformer: str
    text: str
    time_s: float
    cleared_s: float = math.inf

    def explains(self, trip: Trip) -> bool:
        """By the trip's time stamp, since the news of it may come late."""
        return trip.transformer == self.transformer and self.time_s - LAG_S <= trip.time_s <= self.cleared_s


@dataclass
class Observations:
    faults: list[Fault] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    usage: dict[str, list[tuple[float, Usage]]] = field(default_factory=lambda: defaultdict(list))
    """By process, with the time of each look."""
    process_ids: dict[str, set[int | None]] = field(default_factory=lambda: defaultdict(set))
    """By process; None if it was once missing."""
    done: Counter[str] = field(default_factory=Counter)
    """Episodes and traffic by kind. Each kind starts at zero."""
    troubles: list[str] = field(default_factory=list)


def judge(seen: Observations) -> list[Verdict]:
    delays_s = {fault: trip_delay_s(fault, seen.trips) for fault in seen.faults}
    missed = [f"{fault.text} at {fault.time_s:.1f} s" for fault, delay_s in delays_s.items() if delay_s > TRIP_S]
    false = [f"{trip.transformer} at {trip.time_s:.1f} s" for trip in seen.trips if is_false(trip, seen.faults)]
    restarted = [name for name, ids in seen.process_ids.items() if len(ids) > 1 or None in ids]
    slowest_ms = 1e3 * max(delays_s.values(), default=0)
    return [
        _none_of("No false trip", false, f"{len(seen.trips)} trips"),
        _none_of("No missed trip", missed, f"{len(seen.faults)} faults; the slowest trip took {slowest_ms:.0f} ms"),
        _none_of("No restart", restarted, f"{len(seen.process_ids)} processes"),
        *(_flat(what, seen) for what in Usage._fields),
        _none_of("Every kind of stress ran", [f"no {kind}" for kind, count in seen.done.items() if not count], ""),
        _none_of("Nothing else went wrong", seen.troubles, ""),
    ]


def is_false(trip: Trip, faults: list[Fault]) -> bool:
    return not any(fault.explains(trip) for fault in faults)


def trip_delay_s(fault: Fault, trips: list[Trip]) -> float:
    return min((max(trip.time_s - fault.time_s, 0) for trip in trips if fault.explains(trip)), default=math.inf)


def floors(looks: list[tuple[float, Usage]]) -> tuple[Usage, Usage] | None:
    """The least usage in the second quarter of the run, and in the last. Peaks pass, but a leak lifts the floor."""
    end_s = looks[-1][0] if looks else 0.0
    early = [usage for time_s, usage in looks if end_s / 4 <= time_s < end_s / 2]
    late = [usage for time_s, usage in looks if time_s >= 3 * end_s / 4]
    if not early:
        return None
    return Usage(*map(min, zip(*early, strict=True))), Usage(*map(min, zip(*late, strict=True)))


def _flat(what: str, seen: Observations) -> Verdict:
    claim = f"Flat {what.removesuffix('_mb')}"
    unit = " MB" * what.endswith("_mb")
    levels = {name: floors(looks) for name, looks in seen.usage.items()}
    if not levels or None in levels.values():
        return Verdict(claim, False, "too few measurements")
    is_warm = max(looks[-1][0] for looks in seen.usage.values()) >= WARM_S
    allowed = getattr(ALLOWED_GROWTH if is_warm else ALLOWED_WHILE_COLD, what)
    growth = {name: getattr(late, what) - getattr(early, what) for name, (early, late) in levels.items()}
    grown = [f"{name} {amount:+.3g}{unit}" for name, amount in growth.items() if amount > allowed]
    return _none_of(claim, grown, f"at most {round(max(growth.values()), 1):+g}{unit}, of {allowed:g}{unit} allowed")


def _none_of(claim: str, failures: list[str], otherwise: str) -> Verdict:
    more = f"; and {len(failures) - 3} more" if len(failures) > 3 else ""
    return Verdict(claim, not failures, "; ".join(failures[:3]) + more or otherwise)
