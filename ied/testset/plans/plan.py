"""The tables of a test plan. A validator's message continues the sentence `this table ...` or `key = value ...`."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from ied.models.equipment import transformer as ratings
from ied.models.equipment.measuring_point import MeasuringPoint
from ied.models.equipment.vector_group import connections, has_buried_delta
from ied.models.errors import InputError
from ied.models.files.toml_source import Key, Source
from ied.models.files.toml_table import Table
from ied.scl.station import values

VERSION = 1
MOST_STEPS = 2000
HIGHEST_HARMONIC = 25
_ROUNDING = 1e-9
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def _listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _one_or_three(given: list[float]) -> list[float]:
    if len(given) not in (1, 3):
        raise ValueError("needs one number for a balanced set, or three for phases A, B and C")
    return given


def _orders(given: dict[str, float]) -> dict[str, float]:
    if given.keys() - map(str, range(2, HIGHEST_HARMONIC + 1)):
        raise ValueError(f"needs orders from 2 to {HIGHEST_HARMONIC} as its keys, like {{2 = 20}}")
    return given


def _phases(given: str) -> str:
    if not given or len({*given.upper()} & {*"ABC"}) < len(given):
        raise ValueError("must be one, two or three of the letters A, B and C")
    return given.upper()


def _printable(given: str) -> str:
    if not given.strip() or _NOT_TEXT.search(given):
        raise ValueError("must be one line of text")
    return given


def _rising(given: list[list[float]]) -> list[list[float]]:
    restraints = [each[0] for each in given]
    if restraints != sorted(restraints) or min(each[1] for each in given) <= 0:
        raise ValueError("needs pairs of [restraint, differential], by rising restraint, with a differential above 0")
    return given


Text = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Seconds = Annotated[float, Field(ge=0.001, le=3600)]
PerUnit = Annotated[float, Field(ge=0, le=100)]
Primary = Annotated[float, Field(ge=0, le=1e6)]
Degrees = Annotated[float, Field(ge=-720, le=720)]
PerPhase = BeforeValidator(_listed)
PerUnits = Annotated[list[PerUnit], PerPhase, AfterValidator(_one_or_three)]
Primaries = Annotated[list[Primary], PerPhase, AfterValidator(_one_or_three)]
Angles = Annotated[list[Degrees], PerPhase, AfterValidator(_one_or_three)]
Harmonics = Annotated[dict[str, Annotated[float, Field(ge=0, le=500)]], AfterValidator(_orders)]
Phases = Annotated[str, AfterValidator(_phases)]
Point = Annotated[list[PerUnit], Field(min_length=2, max_length=2)]
Restraint = Literal["half-sum", "sum", "maximum", "minimum", "mean", "geometric-mean", "half-difference", "difference"]


class Limits(Table):
    """Either a nominal value with the larger of two tolerances, or bounds."""

    nominal: float | None = None
    tolerance: float = Field(default=0, ge=0)
    percent: float = Field(default=0, ge=0, le=100)
    min: float = -math.inf
    max: float = math.inf

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        is_band = self.nominal is not None and given & {"tolerance", "percent"} and not given & {"min", "max"}
        if not (is_band or (given and given <= {"min", "max"})):
            raise ValueError("needs either nominal with tolerance or percent, or else min or max or both")
        if self.min > self.max:
            raise ValueError("has min above max; swap them")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        if self.nominal is None:
            return self.min, self.max
        margin = max(self.tolerance, abs(self.nominal) * self.percent / 100)
        return self.nominal - margin, self.nominal + margin

    def admit(self, value: float) -> bool:
        return self.bounds[0] - _ROUNDING <= value <= self.bounds[1] + _ROUNDING


class Phasors(Table):
    """One winding's currents and voltages. They replace what the load and the common voltage would."""

    current_pu: PerUnits | None = None
    current_a: Primaries | None = None
    current_deg: Angles | None = None
    voltage_pu: PerUnits | None = None
    voltage_v: Primaries | None = None
    voltage_deg: Angles | None = None
    neutral_a: Primary = 0
    neutral_deg: Degrees = 0
    current_harmonics_percent: Harmonics = Field(default_factory=dict)
    voltage_harmonics_percent: Harmonics = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.current_pu and self.current_a) or (self.voltage_pu and self.voltage_v):
            raise ValueError("has a quantity both in per unit and in primary values; keep one")
        return self


class Signal(Table):
    """What is sent. With no key at all, the transformer is dead."""

    load_pu: PerUnit = 0
    out_of: Text | None = None
    voltage_pu: PerUnit = 0
    frequency_hz: Annotated[float, Field(ge=1, le=500)] | None = None
    windings: dict[str, Phasors] = Field(default_factory=dict, alias="winding")


class State(Signal):
    name: Text
    duration_s: Seconds
    expect: Annotated[Literal["operate", "no-operate", "reset"], values.AnyCase] | None = None
    time_s: Limits | None = None
    watch: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.time_s and self.expect not in ("operate", "reset"):
            raise ValueError('has a time_s, which goes with expect = "operate" or "reset"')
        if self.watch and not self.expect:
            raise ValueError("has a watch, but no expect")
        if self.time_s and any(self.duration_s < each < math.inf for each in self.time_s.bounds):
            raise ValueError("ends before its time_s is up; raise duration_s")
        return self


class Ramp(Signal):
    vary: Text
    phases: Phases = "ABC"
    start: float = Field(alias="from")
    to: float
    step: float = Field(gt=0)
    step_s: Seconds
    prefault_s: Seconds = 0.3
    pickup: Limits
    dropoff: Limits | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 - _ROUNDING <= abs(self.to - self.start) / self.step <= MOST_STEPS:
            raise ValueError(f"must have 1 to {MOST_STEPS} steps; change from, to or step")
        for limits in filter(None, (self.pickup, self.dropoff)):
            if not any(map(limits.admit, self.values)):
                raise ValueError("has no step within the limits of its pickup or dropoff; change from, to or step")
        return self

    @property
    def values(self) -> list[float]:
        count = abs(self.to - self.start) / self.step
        step = math.copysign(self.step, self.to - self.start)
        return [round(self.start + number * step, 9) for number in range(int(count + 1e-6) + 1)]


class Search(Table):
    restraint_pu: Annotated[list[Annotated[float, Field(gt=0, le=50)]], PerPhase, Field(min_length=1, max_length=50)]
    restraint: Annotated[Restraint, values.AnyCase] | None = None
    curve: Annotated[list[Point], Field(min_length=2, max_length=100), AfterValidator(_rising)] | None = None
    phases: Phases = "ABC"
    fed_from: Text | None = None
    out_of: Text | None = None
    tolerance_pu: float = Field(default=0.01, ge=0.001, le=10)
    tolerance_percent: float = Field(default=5, ge=0, le=50)
    resolution_percent: float = Field(default=1, ge=0.1, le=50)
    prefault_pu: PerUnit | None = None
    voltage_pu: PerUnit = 0
    prefault_s: Seconds = 0.4
    shot_s: Seconds = 0.2


class Case(Table):
    """One test."""

    name: Text
    watch: Text | None = None
    states: Annotated[list[State], Field(min_length=1, max_length=100)] | None = Field(default=None, alias="state")
    ramp: Ramp | None = None
    search: Search | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.states, self.ramp, self.search)) != 1:
            raise ValueError("needs exactly one of [[test.state]], [test.ramp] and [test.search]")
        if self.states and not any(state.expect for state in self.states):
            raise ValueError("has no state with an expect, so it could not fail")
        return self


class Winding(Table):
    name: values.Label
    rated_kv: float = Field(ge=0.1, le=2000)
    svid: values.StreamId
    appid: int | None = Field(default=None, ge=0, le=0xFFFF)
    mac: values.Mac | None = None
    vlan: int = Field(default=0, ge=0, le=4094)
    currents: values.Phases | None = None
    voltages: values.Phases | None = None
    neutral_current: values.Terms | None = None
    zero_sequence: Annotated[Literal["remove", "keep"], values.AnyCase] = "remove"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.appid is None) != (self.mac is None):
            raise ValueError("needs both appid and mac, or neither")
        return self


class Transformer(Table):
    """The transformer's nameplate, for a relay whose SCL file does not say."""

    rated_mva: values.Power
    vector_group: values.VectorGroup
    frequency_hz: Literal[50, 60]
    reference: Text | None = None
    windings: list[Winding] = Field(alias="winding", min_length=2, max_length=4)

    def equipment(self) -> ratings.Transformer:
        """The transformer that this table describes. Raises ValueError if its vector group does not fit."""
        group = connections(self.vector_group)
        if len(group) != len(self.windings):
            raise ValueError(f"{self.vector_group} has {len(group)} windings, and the plan lists {len(self.windings)}")
        rated_va = self.rated_mva * 1e6
        windings = tuple(
            ratings.Winding(
                each.name,
                rated_va,
                MeasuringPoint(each.rated_kv * 1e3),
                connection,
                keeps_zero_sequence=each.zero_sequence == "keep",
            )
            for each, connection in zip(self.windings, group, strict=True)
        )
        return ratings.Transformer(rated_va, self.frequency_hz, 0.0, windings, has_buried_delta(self.vector_group))


class Plan(Table):
    version: Literal[1]
    title: Text = "Relay test"
    watch: Text | None = None
    timing: Annotated[Literal["arrival", "stamp"], values.AnyCase] = "arrival"
    lead_s: Seconds = 0.5
    reset_s: Seconds = 0.1
    timeout_s: float = Field(default=5, ge=0.1, le=600)
    max_late_s: float = Field(default=0.02, ge=0.001, le=1)
    tap: int | None = Field(default=None, ge=1, le=63)
    rest: Signal = Signal()
    transformer: Transformer | None = None
    tests: list[Case] = Field(alias="test", min_length=1, max_length=200)
    _source: Source = PrivateAttr(default_factory=Source)

    def error(self, key: Key, message: str) -> InputError:
        return self._source.error(key, message)
