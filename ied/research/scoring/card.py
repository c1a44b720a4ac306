"""From trip times to false trips, misses and speed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Literal, get_args

import numpy as np

from ied.research.scoring.bounds import Share, share

VERSION = 1
IN_TIME_MS = 100.0
"""A later trip counts against dependability, like none."""
DEADLINES_MS = (30, 60)
"""The times within which a hard fault, and a small or hidden one, should trip."""
Response = Literal["trip", "restrain", "abstain", "no pickup", "error", "not applicable"]
RESPONSES: tuple[Response, ...] = get_args(Response)
Verdict = Literal["tripped", "stable", "false trip", "miss", "not applicable"]


@dataclass(frozen=True, slots=True)
class Outcome:
    """One method on one case. Times count from the first sample."""

    method: str
    case: str
    kind: str
    must_trip: bool
    inception_s: float
    trip_s: float | None
    tripped_by: str | None = None
    transformer: str = ""
    started: bool = False
    abstained: bool = False
    failed: bool = False
    """The method's step raised an exception."""
    not_applicable: str = ""
    """Why the method could not judge the case, which then counts neither for it nor against it."""
    event_class: str = ""
    """Its row of the confusion table, if that is not `kind`."""

    @property
    def response(self) -> Response:
        if self.not_applicable:
            return "not applicable"
        if self.trip_s is not None:
            return "trip"
        if self.failed:
            return "error"
        if self.abstained:
            return "abstain"
        return "restrain" if self.started else "no pickup"

    @property
    def is_right(self) -> bool:
        """Whether the outcome is right. A method that has stopped with an error has not shown that it is secure."""
        if self.must_trip:
            return self.time_ms is not None and self.time_ms <= IN_TIME_MS
        return self.trip_s is None and not self.failed

    @property
    def verdict(self) -> Verdict:
        if self.not_applicable:
            return "not applicable"
        if self.trip_s is None:
            return "miss" if self.must_trip else "stable"
        return "tripped" if self.must_trip and self.trip_s >= self.inception_s else "false trip"

    @property
    def time_ms(self) -> float | None:
        """The trip time from inception, for a correct trip only: a false one must not flatter the median."""
        if self.trip_s is None or self.verdict != "tripped":
            return None
        return round(1000 * (self.trip_s - self.inception_s), 3)


@dataclass(frozen=True)
class Tally:
    cases: int
    false_trips: int
    misses: int
    median_ms: float | None
    worst_ms: float | None
    p95_ms: float | None = None
    late: int = 0
    not_applicable: int = 0
    dependability: Share | None = None
    """Of the faults, those tripped in time."""
    security: Share | None = None
    """Of the other cases, those without a trip."""
    within_ms: dict[int, float] | None = None
    """For each of `DEADLINES_MS`, the share of the faults that are tripped by then."""


@dataclass(frozen=True)
class Score:
    method: str
    total: Tally
    kinds: dict[str, Tally]
    transformers: dict[str, Tally]
    confusion: dict[str, dict[Response, int]]
    """By class of event."""
    outcomes: list[Outcome]


def tally(outcomes: Sequence[Outcome]) -> Tally:
    verdicts = [outcome.verdict for outcome in outcomes]
    times_ms = [outcome.time_ms for outcome in outcomes if outcome.time_ms is not None]
    median_ms, p95_ms = (round(float(np.percentile(times_ms, each)), 4) if times_ms else None for each in (50, 95))
    judged = [outcome for outcome in outcomes if outcome.verdict != "not applicable"]
    faults = [outcome for outcome in judged if outcome.must_trip]
    within_ms = None
    if faults:
        within_ms = {each: round(sum(ms <= each for ms in times_ms) / len(faults), 4) for each in DEADLINES_MS}
    return Tally(
        len(outcomes),
        verdicts.count("false trip"),
        verdicts.count("miss"),
        median_ms,
        max(times_ms, default=None),
        p95_ms,
        sum(time_ms > IN_TIME_MS for time_ms in times_ms),
        verdicts.count("not applicable"),
        _share(faults),
        _share([outcome for outcome in judged if not outcome.must_trip]),
        within_ms,
    )


def _share(outcomes: Sequence[Outcome]) -> Share | None:
    groups = _grouped(outcomes, lambda each: each.transformer).values()
    return share([(sum(each.is_right for each in group), len(group)) for group in groups])


def _grouped(outcomes: Iterable[Outcome], key: Callable[[Outcome], str]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def _tallies(outcomes: Sequence[Outcome], key: Callable[[Outcome], str]) -> dict[str, Tally]:
    return {name: tally(group) for name, group in sorted(_grouped(outcomes, key).items())}


def _confusion(outcomes: Sequence[Outcome]) -> dict[str, dict[Response, int]]:
    classes = _grouped(outcomes, lambda each: each.event_class or each.kind)
    return {
        name: {response: sum(each.response == response for each in group) for response in RESPONSES}
        for name, group in sorted(classes.items())
    }


def scores(outcomes: Iterable[Outcome]) -> list[Score]:
    return [
        Score(
            method,
            tally(own),
            _tallies(own, lambda each: each.kind),
            _tallies(own, lambda each: each.transformer),
            _confusion(own),
            own,
        )
        for method, own in _grouped(outcomes, lambda each: each.method).items()
    ]


def as_data(score: Score) -> dict[str, object]:
    names = [*(each.name for each in fields(Outcome) if each.name != "method"), "verdict", "time_ms", "response"]
    return {
        "method": score.method,
        **asdict(score.total),
        "kinds": [{"kind": kind, **asdict(each)} for kind, each in score.kinds.items()],
        "transformers": [{"transformer": name, **asdict(each)} for name, each in score.transformers.items()],
        "confusion": score.confusion,
        "outcomes": [{name: getattr(outcome, name) for name in names} for outcome in score.outcomes],
    }
