"""Judging a scenario's expectations from the values seen during a run."""

import math
from dataclasses import dataclass

from ied.lab.scenario import ALL, Expectation, clock
from ied.models.data.attributes import Value

TIME_TOLERANCE_S = 1e-6


@dataclass(frozen=True)
class Verdict:
    text: str
    passed: bool
    found: str


class Judge:
    """Follows one expectation. A value of None, from an IED that is down, meets none."""

    def __init__(self, expectation: Expectation, wanted: Value | None, duration_s: float) -> None:
        self.expectation = expectation
        self._wanted = wanted
        self.start_s, self.end_s = expectation.span_s(duration_s)
        self._passed: bool | None = None
        self._found = ""
        self._low = math.inf
        self._high = -math.inf

    def watches(self, time_s: float) -> bool:
        return self._passed is None and self.start_s - TIME_TOLERANCE_S <= time_s <= self.end_s + TIME_TOLERANCE_S

    def see(self, time_s: float, value: Value | None, since_s: float | None = None) -> None:
        """Judge one value. `since_s` is when it came about, if that is known to be before this poll."""
        if not self.watches(time_s):
            return
        holds = self._holds(value)
        is_last = time_s >= self.end_s - TIME_TOLERANCE_S
        self._found = f"{_shown(value)} at {clock(time_s if since_s is None else max(since_s, self.start_s))}"
        if type(value) in (int, float):
            self._low = min(self._low, value)  # type: ignore[type-var,assignment]
            self._high = max(self._high, value)  # type: ignore[type-var,assignment]
        if self.expectation.by is not None:
            self._passed = holds if holds or is_last else None
        elif is_last or not holds:
            self._passed = holds
            if holds and self._low < self._high:
                self._found = f"{_shown(self._low)} to {_shown(self._high)}"

    def count(self, happened: list[tuple[float, str]]) -> None:
        """Judge all trips or tap steps, as times and transformers, once the span has ended."""
        subject = self.expectation.tap_steps
        within = sorted(
            (time_s, name)
            for time_s, name in happened
            if self.start_s <= time_s <= self.end_s + TIME_TOLERANCE_S and subject in (None, ALL, name)
        )
        if subject is None:
            first_s: dict[str, float] = {}
            for time_s, name in within:
                first_s.setdefault(name, time_s)
            self._passed = first_s.keys() == set(self.expectation.trips or ())
            self._found = ", ".join(f"{name} at {clock(time_s)}" for name, time_s in first_s.items()) or "none"
        else:
            self._passed = self._holds(len(within))
            self._found = f"{len(within)}, the last at {clock(within[-1][0])}" if within else "0"

    def _holds(self, value: Value | None) -> bool:
        expectation = self.expectation
        if not isinstance(value, int | float):
            return value is not None and value == self._wanted
        if isinstance(self._wanted, int | float):
            return math.isclose(value, self._wanted, rel_tol=1e-6)  # a FLOAT32 is not exact
        low, high = expectation.min, expectation.max
        return (low is None or value >= low) and (high is None or value <= high)

    @property
    def verdict(self) -> Verdict:
        found = "the run ended too soon" if self._passed is None else self._found
        return Verdict(f"{self._claim()} {self._when()}", bool(self._passed), found)

    def _claim(self) -> str:
        each = self.expectation
        if each.trips is not None:
            return f"trips: {_shown(each.trips)}"
        subject = each.subject if each.kind == "ref" else f"{each.kind} of {each.subject}"
        if each.equals is not None:
            return f"{subject} is {_shown(each.equals)}"
        if each.min is not None and each.max is not None:
            return f"{subject} is {each.min:g} to {each.max:g}"
        if each.max is None:
            return f"{subject} is at least {each.min:g}"
        return f"{subject} is at most {each.max:g}"

    def _when(self) -> str:
        start, end = clock(self.start_s), clock(self.end_s)
        if self.expectation.by is not None:
            return f"by {end}" + (f", from {start}" if self.start_s else "")
        return f"at {end}" if start == end else f"from {start} to {end}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(sorted(set(value))) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return "no answer"
    if isinstance(value, float):
        return f"{value:.5g}"
    return str(value)
