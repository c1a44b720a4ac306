"""A transformer as the network sees it: ideal ratios around a star of leakage impedances."""

import cmath
import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]


class Earthing(Enum):
    """What a winding does with zero-sequence current."""

    STAR = "passes it on"
    DELTA = "lets that of the others circulate"
    ZIGZAG = "takes it to earth by itself"
    NONE = "blocks it"


@dataclass(frozen=True)
class WindingPlate:
    rated_v: float
    """Phase to phase."""
    clock_number: int = 0
    earthing: Earthing = Earthing.STAR

    @property
    def is_earthed(self) -> bool:
        return self.earthing in (Earthing.STAR, Earthing.ZIGZAG)


@dataclass(frozen=True)
class Taps:
    winding: int
    """Counted from 0."""
    positions: int
    neutral: int
    step_pu: float
    """What one position higher adds to that winding's voltage."""


@dataclass(frozen=True)
class Nameplate:
    """The windings are in the order of the transformer's terminals. Every pair has the same impedance."""

    rated_va: float
    impedance_pu: float
    windings: tuple[WindingPlate, ...]
    taps: Taps | None = None
    x_over_r: float = 40.0

    def ratios_v(self, position: int) -> Complexes:
        """Each winding's phase-to-earth voltage at no load and rated flux."""
        ratios = [cmath.rect(each.rated_v / math.sqrt(3), -each.clock_number * math.pi / 6) for each in self.windings]
        if self.taps:
            ratios[self.taps.winding] *= 1 + self.taps.step_pu * (position - self.taps.neutral)
        return np.array(ratios)

    def admittances_s(self, position: int) -> Complexes:
        """[sequence, winding, winding], from terminal voltages to the currents into them; zero sequence first."""
        ratios, count = self.ratios_v(position), len(self.windings)
        leg = self.rated_va / 3 / cmath.rect(self.impedance_pu / 2, math.atan(self.x_over_r))
        coupling = np.eye(count) - 1 / count
        star, delta, zigzag = (
            np.array([each.earthing is kind for each in self.windings], float)
            for kind in (Earthing.STAR, Earthing.DELTA, Earthing.ZIGZAG)
        )
        zero = np.diag(star + zigzag) - np.outer(star, star) / max(star.sum() + delta.sum(), 1)
        zero_ratios = abs(ratios) * [-1 if each.clock_number % 4 == 2 else 1 for each in self.windings]
        turns = np.outer(ratios.conj(), ratios)
        return leg * np.array([zero / np.outer(zero_ratios, zero_ratios), coupling / turns, coupling / turns.conj()])
