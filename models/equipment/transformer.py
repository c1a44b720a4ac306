"""A power transformer's ratings, as the simulators, the test set and the checks all know them.

A station file and a test plan give one by `equipment()`, and a relay's settings by `ied.relay.nameplate`.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Self

from ied.models.equipment.measuring_point import MeasuringPoint, rated_current_a
from ied.models.equipment.vector_group import Connection


@dataclass(frozen=True)
class Taps:
    """The positions of a tapped winding, counted from 1."""

    positions: int
    neutral: int
    step_pu: float
    """What one position higher adds to the winding's voltage."""
    step_degrees: float = 0.0
    """What it adds to the winding's lag, in a phase shifter."""

    def ratio(self, position: int) -> float:
        """The winding's voltage at this position, over its voltage at the neutral one."""
        return 1 + self.step_pu * (position - self.neutral)

    def complex_ratio(self, position: int) -> complex:
        """The ratio, turned by a phase shifter's angle."""
        return cmath.rect(self.ratio(position), -math.radians(self.step_degrees * (position - self.neutral)))


@dataclass(frozen=True)
class Winding:
    """A winding with terminals, at one position of its taps."""

    name: str
    rated_va: float
    point: MeasuringPoint
    connection: Connection
    taps: Taps | None = None
    keeps_zero_sequence: bool = False
    """Its zero-sequence current counts in the differential current."""
    tap_ratio: float = 1.0
    """Its voltage at the present tap, over its rated one."""
    tap_lag_rad: float = 0.0
    """What the present tap adds to its lag."""

    @property
    def rated_v(self) -> float:
        """The rated voltage, phase to phase."""
        return self.point.rated_v

    @property
    def rated_a(self) -> float:
        return rated_current_a(self.rated_va, self.rated_v)

    @property
    def clock_number(self) -> int:
        return self.connection.clock_number

    @property
    def lag_rad(self) -> float:
        """The angle by which its voltage lags the first winding's, at the present tap."""
        return math.radians(30 * self.clock_number) + self.tap_lag_rad

    def at_tap(self, position: int | None) -> Self:
        """The winding at this position, or in the middle of its range for None. One without taps stays as it is."""
        if not self.taps:
            return self
        if position is None:
            ratio = cmath.sqrt(self.taps.complex_ratio(1) * self.taps.complex_ratio(self.taps.positions))
        else:
            ratio = self.taps.complex_ratio(position)
        return replace(self, tap_ratio=abs(ratio), tap_lag_rad=-cmath.phase(ratio))


@dataclass(frozen=True)
class Core:
    """The magnetising characteristic, in per unit of the transformer's rating."""

    knee_pu: float = 1.2
    """The flux at which the core saturates."""
    saturated_pu: float = 0.15
    """The magnetising reactance beyond the knee."""
    zero_sequence_pu: float = math.inf
    """The magnetising reactance for zero sequence: about 1 with three limbs, and infinite for a bank."""


@dataclass(frozen=True)
class Transformer:
    """A transformer, with its windings in the order of its vector group. A rating of 0 is not known."""

    rated_va: float
    nominal_hz: float
    impedance_pu: float
    """Between any two windings, on `rated_va`."""
    windings: tuple[Winding, ...]
    has_buried_delta: bool = False
    x_over_r: float = 40.0
    core: Core = Core()

    @property
    def taps(self) -> Taps | None:
        """The taps of whichever winding has any."""
        return next((each.taps for each in self.windings if each.taps), None)

    @property
    def leg_pu(self) -> complex:
        """Each winding's leg in the star of leakage impedances."""
        return cmath.rect(self.impedance_pu / 2, math.atan(self.x_over_r))

    def at_tap(self, position: int) -> Self:
        return replace(self, windings=tuple(each.at_tap(position) for each in self.windings))
