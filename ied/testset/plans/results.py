"""What a run found."""

import math
from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ied.testset.plans.plan import Limits

HELD_BACK = "the relay started, but was delayed or held back"


class Verdict(StrEnum):
    """The verdicts, from best to worst."""

    PASS = "pass"
    ERROR = "error"
    """The test could not be judged."""
    FAIL = "fail"


@dataclass
class Check:
    name: str
    verdict: Verdict
    expected: str = ""
    found: str = ""
    note: str = ""
    value: float | None = None
    """What was measured, in `unit`."""
    unit: str = ""
    operated: bool = False
    """The relay answered the samples."""


class Shot(NamedTuple):
    """One shot of a search, in the terms of the measuring system that is nearest to its curve."""

    restraint_pu: float
    differential_pu: float
    time_s: float | None
    """The operate time, or None if the relay did not operate."""


@dataclass
class SearchTrace:
    restraint: str
    nominal: list[tuple[float, float, float]] = field(default_factory=list)
    """The expected curve, as restraint, differential and tolerance."""
    shots: list[Shot] = field(default_factory=list)
    found: list[tuple[float, float, Verdict]] = field(default_factory=list)


@dataclass
class RampTrace:
    unit: str
    steps: list[tuple[float, float]] = field(default_factory=list)
    """Each step's start in seconds, and its value."""
    marks: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The time and value of the pick-up and the drop-off."""


@dataclass
class Outcome:
    """The checks and traces of one test."""

    name: str
    kind: str
    watched: list[str]
    checks: list[Check] = field(default_factory=list)
    duration_s: float = 0.0
    search: SearchTrace | None = None
    ramp: RampTrace | None = None

    @property
    def verdict(self) -> Verdict:
        return max((each.verdict for each in self.checks), key=list(Verdict).index, default=Verdict.ERROR)


@dataclass
class Run:
    title: str
    ied: str
    interface: str
    started: str
    """The start of the run, in ISO 8601."""
    timing: str
    tests: list[Outcome] = field(default_factory=list)
    duration_s: float = 0.0
    late_s: float = 0.0
    tap: int | None = None
    """The tap position at the end of the run."""
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(each.verdict is Verdict.PASS for each in self.tests)

    @property
    def summary(self) -> str:
        counts = Counter(each.verdict for each in self.tests)
        words = {Verdict.FAIL: "failed", Verdict.ERROR: "could not be judged"}
        others = "".join(f", {counts[verdict]} {word}" for verdict, word in words.items() if counts[verdict])
        return f"{counts[Verdict.PASS]} of {len(self.tests)} tests passed{others}"


def amount(value: float, unit: str) -> str:
    """A value with its unit. A time below a second is given in milliseconds."""
    if unit == "s" and abs(value) < 1:
        return f"{round(value * 1e3, 1):g} ms"
    return f"{round(value, 3):.7g} {unit}"


def band(limits: Limits, unit: str) -> str:
    low, high = limits.bounds
    if limits.nominal is not None:
        return f"{amount(limits.nominal, unit)} ± {amount(high - limits.nominal, unit)}"
    if math.isinf(low):
        return f"at most {amount(high, unit)}"
    if math.isinf(high):
        return f"at least {amount(low, unit)}"
    return f"{amount(low, unit)} to {amount(high, unit)}"
