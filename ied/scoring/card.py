"""From trip times to false trips, misses and speed."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from statistics import median
from typing import Literal

VERSION = 1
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

    @property
    def verdict(self) -> Verdict:
        if self.not_applicable:
            return "not applicable"
        if self.trip_s is None:
            return "miss" if self.must_trip else "stable"
        return "tripped" if self.must_trip and self.trip_s >= self.inception_s else "false trip"

    @property
    def time_ms(self) -> float | None:
        """From inception, for a correct trip only: a false one must not flatter the median."""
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


@dataclass(frozen=True)
class Score:
    method: str
    total: Tally
    kinds: dict[str, Tally]
    outcomes: list[Outcome]


def tally(outcomes: Sequence[Outcome]) -> Tally:
    verdicts = [outcome.verdict for outcome in outcomes]
    times_ms = [outcome.time_ms for outcome in outcomes if outcome.time_ms is not None]
    median_ms = round(median(times_ms), 4) if times_ms else None
    return Tally(
        len(outcomes), verdicts.count("false trip"), verdicts.count("miss"), median_ms, max(times_ms, default=None)
    )


def scores(outcomes: Iterable[Outcome]) -> list[Score]:
    by_method: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        by_method.setdefault(outcome.method, []).append(outcome)
    return [Score(method, tally(own), _by_kind(own), own) for method, own in by_method.items()]


def _by_kind(outcomes: Sequence[Outcome]) -> dict[str, Tally]:
    kinds = sorted({outcome.kind for outcome in outcomes})
    return {kind: tally([outcome for outcome in outcomes if outcome.kind == kind]) for kind in kinds}


def as_data(score: Score) -> dict[str, object]:
    names = [each.name for each in fields(Outcome) if each.name != "method"]
    return {
        "method": score.method,
        **asdict(score.total),
        "kinds": [{"kind": kind, **asdict(each)} for kind, each in score.kinds.items()],
        "outcomes": [
            {name: getattr(outcome, name) for name in names} | {"verdict": outcome.verdict, "time_ms": outcome.time_ms}
            for outcome in score.outcomes
        ],
    }
