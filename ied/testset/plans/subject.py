"""What the test set knows of the relay under test."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ied.models.data.blocks import StreamControl
from ied.models.data.tree import IedModel
from ied.models.equipment.transformer import Taps, Winding
from ied.models.settings.differential import tap_slope_percent
from ied.testset.injection.feeds import Floats
from ied.testset.plans.plan import Restraint


@dataclass(frozen=True)
class Curve:
    """A differential's nominal characteristic."""

    restraint: Restraint
    threshold_pu: Callable[[float, float], float]
    """From the restraint current, and the slope that an unknown tap adds."""
    high_set_pu: float = math.inf
    node: str = ""
    """The restrained stage, whose own outputs do not follow the high set."""
    turns_pu: float | None = None
    """With our sub-cycle element on: its pick-up for shorted turns, which lies below the curve."""


@dataclass(frozen=True)
class Subject:
    model: IedModel
    nominal_hz: float
    ends: Mapping[str, Winding]
    streams: Mapping[StreamControl, Floats]
    """Each one's [channel, input], for the ends' 8 inputs one after another."""
    zone: list[str]
    """The differential's ends. Empty if its currents cannot be worked out."""
    base_va: float
    """What makes 1 per unit of differential current."""
    frame: int = 0
    """The clock number of the phases in which the differential measures."""
    curve: Curve | None = None
    tap_member: str | None = None
    """The position that the relay follows, where it is its own."""
    tap: int | None = None
    """At the start, by the SCL file."""
    follows_tap: bool = True
    branching: str | None = None
    settings: Mapping[str, str] = field(default_factory=dict)

    @property
    def taps(self) -> Taps | None:
        return next((each.taps for each in self.ends.values() if each.taps), None)

    def at(self, position: int | None) -> dict[str, Winding]:
        """The ends as the relay matches them. Without a position, that is in the middle of the range."""
        return {name: end.at_tap(position) for name, end in self.ends.items()}

    def added_slope(self, position: int | None) -> float:
        if not self.taps or position is not None:
            return 0.0
        first = self.taps.complex_ratio(1)
        last = self.taps.complex_ratio(self.taps.positions)
        swing = abs(cmath.phase(last / first)) / 2
        return float(tap_slope_percent(*sorted((abs(first), abs(last))))) / 100 + 2 * math.sin(swing / 2)
