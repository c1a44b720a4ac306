"""What a scenario file holds, and reading it. `ied.lab.script` checks it against a station."""

import re
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ied.models.errors import InputError
from ied.models.files.toml_reader import explain, parse_toml, read_text, validated
from ied.models.files.toml_source import Key, Source
from ied.models.files.toml_table import Table

VERSION = 1
LONGEST_S = 366 * 86_400.0
ALL = "all"
_UNITS_S = {"ms": 0.001, "s": 1.0, "min": 60.0, "m": 60.0, "h": 3600.0, "d": 86_400.0}
_PART = r"(\d{1,9}(?:\.\d+)?) *(ms|s|min|m|h|d) *"


def _seconds(given: object) -> object:
    if not isinstance(given, str):
        return given
    text = given.strip().casefold()
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise ValueError('is not a time; write seconds as a number, or text like "90s", "10m" or "1h30m"')
    return sum(float(number) * _UNITS_S[unit] for number, unit in re.findall(_PART, text))


def clock(time_s: float) -> str:
    """A time as a scenario would write it."""
    minutes, seconds = divmod(round(time_s, 2), 60)
    parts = zip((*divmod(minutes, 60), seconds), "hms", strict=True)
    return "".join(f"{round(number, 2):g}{unit}" for number, unit in parts if number) or "0s"


Time = Annotated[float, BeforeValidator(_seconds), Field(ge=0, le=LONGEST_S)]
Share = Annotated[float, Field(ge=0, le=10)]
Phases = Literal["ABC", "AB", "BC", "CA", "AN", "BN", "CN", "ABN", "BCN", "CAN", "A", "B", "C"]


def _scalar(given: object) -> object:
    if not isinstance(given, bool | int | float | str):
        raise ValueError("must be a number, true, false or text; put a reference that is a key in quotes")
    return given


Scalar = Annotated[Any, BeforeValidator(_scalar)]


class _OneOf(Table):
    """A table with exactly one of the keys in `KINDS`, which says what other keys may go with it."""

    KINDS: ClassVar[dict[str, tuple[str, ...]]]

    @property
    def kind(self) -> str:
        return next(name for name in self.KINDS if name in self.model_fields_set)

    @property
    def subject(self) -> Any:
        return getattr(self, self.kind)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if len(kinds := [name for name in self.KINDS if name in self.model_fields_set]) != 1:
            found = f"has both {kinds[0]} and {kinds[1]}; give each its own table" if kinds else ""
            raise ValueError(found or f"needs one of {', '.join(self.KINDS)}")
        if stray := sorted(self.model_fields_set - {"at", self.kind, *self.KINDS[self.kind]}):
            raise ValueError(f"has {stray[0].rstrip('_')}, which does not go with {self.kind}; remove it")
        return self


class Step(_OneOf):
    KINDS: ClassVar = {
        **dict.fromkeys(("load", "profile", "source"), ("of", "over")),
        "frequency_hz": ("over",),
        **dict.fromkeys(("open", "close"), ("force", "refused")),
        "fault": ("phases", "resistance_ohm", "share_percent"),
        **dict.fromkeys(("clear", "stuck", "runaway", "repair", "kill", "restart", "cut", "restore"), ()),
        "goose_loss": ("seed",),
        "write": ("value",),
        "operate": ("value", "refused"),
    }

    at: Time = 0.0
    load: Share | None = None
    profile: list[Share] | None = Field(default=None, min_length=2, max_length=10_000)
    source: float | None = Field(default=None, ge=0, le=2)
    frequency_hz: float | None = Field(default=None, ge=30, le=80)
    open: str | None = None
    close: str | None = None
    fault: str | None = None
    clear: str | None = None
    stuck: str | None = None
    runaway: str | None = None
    repair: str | None = None
    kill: str | None = None
    restart: str | None = None
    cut: str | None = None
    restore: str | None = None
    goose_loss: float | None = Field(default=None, ge=0, le=1)
    write: str | None = None
    operate: str | None = None

    of: str = ALL
    over: Time = 0.0
    force: bool = False
    refused: bool = False
    phases: Phases = "ABC"
    share_percent: float = Field(default=0.0, ge=0.1, le=99)
    resistance_ohm: float = Field(default=0.0, ge=0, le=1e6)
    seed: int = Field(default=0, ge=0)
    value: Scalar = None

    @model_validator(mode="after")
    def _check_value(self) -> Self:
        if self.kind in ("write", "operate") and self.value is None:
            raise ValueError(f"has {self.kind} but no value; add one")
        if self.share_percent and self.phases.removesuffix("N") not in ("A", "B", "C"):
            raise ValueError('has share_percent, so it needs phases like "A" for shorted turns, or "AN" for earth')
        if len(self.phases) == 1 and not self.share_percent:
            raise ValueError(f'has one phase; add share_percent for shorted turns, or write "{self.phases}N" for earth')
        return self


_COMPARED = ("equals", "min", "max", "by", "from_", "to")


class Expectation(_OneOf):
    KINDS: ClassVar = {
        **dict.fromkeys(("ref", "voltage_kv", "circulating_a", "current_a", "tap"), _COMPARED),
        "switch": ("equals", "by", "from_", "to"),
        "trips": ("from_", "to"),
        "tap_steps": ("equals", "min", "max", "from_", "to"),
    }

    ref: str | None = None
    voltage_kv: str | None = None
    circulating_a: str | None = None
    current_a: str | None = None
    tap: str | None = None
    switch: str | None = None
    trips: list[str] | None = None
    tap_steps: str | None = None

    equals: Scalar = None
    min: float | None = None
    max: float | None = None
    at: Time | None = None
    by: Time | None = None
    from_: Time | None = Field(default=None, alias="from")
    to: Time | None = None

    @property
    def counts(self) -> bool:
        """Whether the expectation is about what happened during a span, and not about a value."""
        return self.kind in ("trips", "tap_steps")

    def span_s(self, duration_s: float) -> tuple[float, float]:
        if self.at is not None:
            return (0.0 if self.counts else self.at), self.at
        end_s = next(each for each in (self.by, self.to, duration_s) if each is not None)
        is_span = self.counts or {"by", "from_", "to"} & self.model_fields_set
        return (self.from_ or 0.0) if is_span else end_s, end_s

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        given = self.model_fields_set
        if self.kind != "trips" and ("equals" in given) == bool({"min", "max"} & given):
            raise ValueError("needs either equals, or min or max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("has min above max; swap them")
        if len({"at", "by", "to"} & given) > 1 or {"at", "from_"} <= given:
            raise ValueError("has times that do not go together; give at, or by, or from and to")
        return self


class Scenario(Table):
    version: Literal[1]
    duration: Annotated[Time, Field(gt=0)]
    settings: dict[str, Scalar] = Field(default_factory=dict)
    regulators: dict[str, Scalar] = Field(default_factory=dict)
    taps: dict[str, int] = Field(default_factory=dict)
    steps: list[Step] = Field(default_factory=list, alias="step")
    expectations: list[Expectation] = Field(default_factory=list, alias="expect")
    _source: Source = PrivateAttr(default_factory=Source)

    def error(self, key: Key, message: str) -> InputError:
        return self._source.error(key, message)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    return parse_scenario(read_text(path, "scenario"), str(path))


def parse_scenario(text: str, name: str = "scenario") -> Scenario:
    content, source = parse_toml(text, name, VERSION)
    scenario = validated(Scenario, content, source, _words)
    scenario._source = source
    _check_times(scenario)
    return scenario


def _words(error: dict[str, Any]) -> str:
    key = error["loc"]
    if error["type"] == "extra_forbidden":
        return explain(error, Scenario)
    if error["type"] == "missing":
        example = VERSION if key == ("version",) else '"10m"'
        return f"the file has no {key[-1]}; add {key[-1]} = {example} at the top"
    return ("this " if len(key) == 2 and isinstance(key[1], int) else "") + explain(error, Scenario)


def _check_times(scenario: Scenario) -> None:
    late = f"comes after the end at {clock(scenario.duration)}; move it, or raise duration"
    for number, step in enumerate(scenario.steps):
        if step.at > scenario.duration:
            raise scenario.error(("step", number, "at"), f"this step {late}")
    for number, expectation in enumerate(scenario.expectations):
        start_s, end_s = expectation.span_s(scenario.duration)
        if max(start_s, end_s) > scenario.duration:
            raise scenario.error(("expect", number), f"this expectation {late}")
        if start_s > end_s:
            raise scenario.error(("expect", number, "from"), "this expectation ends before it begins; swap its times")
