"""Optional facts of a station file, from which settings are calculated."""

import re
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from ied.models.files.toml_table import Table
from ied.models.protection.overcurrent.curves import Curve
from ied.models.settings.fuses import melting_s

_CLASS = re.compile(r"(?:5|10)PR?(?P<factor>[1-9]\d{0,2})|[CK](?P<volts>[1-9]\d{1,3})|PXR?|PS|X|TP[SXY]", re.ASCII)
CURVES = {
    "iec-standard": Curve.IEC_STANDARD_INVERSE,
    "iec-very": Curve.IEC_VERY_INVERSE,
    "iec-extremely": Curve.IEC_EXTREMELY_INVERSE,
    "long-time": Curve.LONG_TIME_INVERSE,
    "ieee-moderately": Curve.IEEE_MODERATELY_INVERSE,
    "ieee-very": Curve.IEEE_VERY_INVERSE,
    "ieee-extremely": Curve.IEEE_EXTREMELY_INVERSE,
    "definite": Curve.DEFINITE_TIME,
}


def _accuracy(given: str) -> str:
    written = given.upper().replace(" ", "")
    if not _CLASS.fullmatch(written):
        raise ValueError('is not a protection class; write it like "5P20", "10P10", "C400" or "PX"')
    return written


def _curve(given: str) -> str:
    written = re.sub("[_ ]", "-", given.lower()).removesuffix("-inverse").replace("definite-time", "definite")
    if written not in CURVES:
        raise ValueError(f"is not a curve; use one of {', '.join(CURVES)}")
    return written


def _points(given: object) -> tuple[tuple[float, float], ...]:
    def is_point(point: object) -> bool:
        if not isinstance(point, list) or len(point) != 2:
            return False
        return all(type(each) in (int, float) and 1e-4 <= each <= 1e6 for each in point)

    if not isinstance(given, list) or not 2 <= len(given) <= 100 or not all(map(is_point, given)):
        raise ValueError("must be 2 to 100 pairs of amperes and seconds above zero, like [[30, 300], [400, 0.02]]")
    points = tuple(sorted((float(current_a), float(time_s)) for current_a, time_s in given))
    if any(after[0] == before[0] or after[1] > before[1] for before, after in pairwise(points)):
        raise ValueError("must have one time for each current, falling as it rises; check the points")
    return points


Amperes = Annotated[float, Field(ge=0.01, le=1e6)]
Points = Annotated[tuple[tuple[float, float], ...], PlainValidator(_points)]


class CtCore(Table):
    accuracy: Annotated[str, AfterValidator(_accuracy)] | None = Field(default=None, alias="class")
    """The accuracy class, such as `5P20`, `10P10`, `C400`, `PX` or `TPY`."""
    va: float | None = Field(default=None, ge=0.1, le=1000)
    """The rated burden, which class P needs."""
    knee_v: float | None = Field(default=None, ge=1, le=20_000)
    """The knee-point voltage, which classes PX and TP and high-impedance restricted earth fault need."""
    resistance_ohm: float = Field(ge=0.001, le=1000)
    """The resistance of the secondary winding."""
    lead_m: float = Field(ge=0, le=10_000)
    """The length of the leads, one way."""
    lead_mm2: float = Field(default=2.5, ge=0.1, le=100)
    """The cross-section of the copper leads."""
    relay_ohm: float = Field(default=0.05, ge=0, le=1000)
    """The burden of the relay or merging unit."""
    thermal_factor: float = Field(default=1.2, ge=1, le=4)
    """The continuous thermal current, over the rated current."""
    magnetising_a: float | None = Field(default=None, ge=0, le=10)
    """The secondary magnetising current at the stability voltage."""
    time_constant_s: float | None = Field(default=None, ge=0.01, le=100)
    """The core's secondary time constant."""

    @property
    def limit_factor(self) -> float | None:
        return self._number("factor")

    @property
    def class_v(self) -> float | None:
        return self._number("volts")

    def _number(self, name: str) -> float | None:
        match = _CLASS.fullmatch(self.accuracy or "")
        return float(match[name]) if match and match[name] else None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.limit_factor and not self.va:
            raise ValueError(f"of class {self.accuracy} needs its rated burden; add va")
        if self.accuracy and not (self.limit_factor or self.class_v or self.knee_v):
            raise ValueError(f"of class {self.accuracy} needs its knee point; add knee_v")
        if not (self.accuracy or self.va or self.knee_v):
            raise ValueError("says nothing of the core's size; add class and va, or knee_v")
        return self


class NetworkRelay(Table):
    pickup_a: Amperes
    """The relay's pick-up, in primary amperes at this winding's voltage."""
    curve: Annotated[str, AfterValidator(_curve)] = "iec-standard"
    """The relay's curve: `iec-standard`, `iec-very`, `iec-extremely`, `long-time`, `ieee-moderately`, `ieee-very`,
    `ieee-extremely` or `definite`."""
    multiplier: float = Field(ge=0.01, le=100)
    """The time multiplier, or for definite time the delay in seconds."""


class Network(Table):
    """What lies beyond a winding's terminals."""

    fault_mva: float | None = Field(default=None, ge=0.1, le=1e6)
    """The fault level; by default the sum of `short_circuit_mva` of the sources on the winding's busbars."""
    earth_fault_a: Amperes | None = None
    """The primary current of an earth fault at the terminals, as the earthing limits it."""
    line_zone1_ohm: float | None = Field(default=None, ge=0.001, le=10_000)
    """The reach of the shortest line's first zone, in primary ohms."""
    relay: NetworkRelay | None = None
    """The slowest phase relay that must clear first. On the supplied winding it is the supply's relay, which must
    wait."""
    earth_relay: NetworkRelay | None = None
    """The slowest earth-fault relay that must clear first. On the supplied winding it counts only if that is
    earthed."""


class Fuse(Table):
    rated_a: Amperes
    """The fuse's rated current."""
    breaking_ka: float | None = Field(default=None, ge=0.1, le=500)
    """The fuse's breaking capacity."""
    melting: Points
    """The least melting time: 2 to 100 pairs of primary amperes and seconds."""
    clearing: Points
    """The total clearing time, in the same form."""

    @model_validator(mode="after")
    def _melts_first(self) -> Self:
        known = (point for point in self.clearing if point[0] >= self.melting[0][0])
        if any(time_s < 0.999 * melting_s(self.melting, current_a) for current_a, time_s in known):
            raise ValueError("clears sooner than it melts; check whether the two curves are swapped")
        return self


class Study(Table):
    """What is known of a transformer beyond its nameplate's first lines."""

    inrush_pu: float | None = Field(default=None, ge=1, le=30)
    """The fundamental of the largest inrush."""
    off_circuit_percent: float = Field(default=0.0, ge=0, le=25)
    """The range of the off-circuit taps, either way."""
    peak_load_pu: float = Field(default=1.0, ge=0.1, le=4)
    """The highest load."""
    frequent_faults: bool = False
    """Whether through faults are frequent, which lowers the damage curve."""
    longest_fault_s: float = Field(default=2.0, ge=0.1, le=60)
    """The longest that a fault lasts."""
    time_constant_s: float = Field(default=0.1, ge=0.005, le=1)
    """The time constant of a fault's DC offset."""
