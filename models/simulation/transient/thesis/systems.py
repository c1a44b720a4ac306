"""The transformers and CTs as the thesis prints them, in networks of our own choice. Pairs are (HV, LV)."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ied.models.simulation.transient.stepping import Floats

NOMINAL_HZ = 50
OMEGA = math.tau * NOMINAL_HZ
HV, LV = 0, 1
NAMES = ("HV", "LV")
SECONDARY_A = 5


@dataclass(frozen=True)
class CtRating:
    primary_a: int
    burden_ohm: float
    saturation_vs: float


@dataclass(frozen=True)
class Line:
    """Each pair is the zero sequence and then the positive, for a kilometre."""

    length_km: float
    impedance_ohm: tuple[complex, complex]
    capacitance_f: tuple[float, float]


@dataclass(frozen=True)
class System:
    number: int
    rated_va: float
    rated_v: tuple[float, float]
    vector_group: str
    resistance_ohm: tuple[float, float]
    one_limb_ohm: tuple[float, float, float]
    """Reactances HV-HV, HV-LV and LV-LV."""
    between_limbs_ohm: tuple[float, float, float]
    no_load_w: float
    curve: tuple[tuple[float, float], ...]
    """Peak A and V·s of an LV coil."""
    cts: tuple[CtRating, CtRating]
    source_v: float
    source_ohm: complex
    line: Line
    far_bus_v: float | None
    """Of an infinite bus at the line's far end; without one, a load is there."""

    @property
    def has_delta(self) -> bool:
        return "d" in self.vector_group

    @property
    def coil_v(self) -> float:
        """Rated, across an LV coil."""
        return self.rated_v[LV] / (1 if self.has_delta else math.sqrt(3))

    @property
    def rated_flux_vs(self) -> float:
        return math.sqrt(2) * self.coil_v / OMEGA

    def base_ohm(self, winding: int) -> float:
        return self.rated_v[winding] ** 2 / self.rated_va

    def reactances_ohm(self) -> Floats:
        """Of the coils HV A, B, C and LV A, B, C."""
        one, between = (np.array([each[:2], each[1:]]) for each in (self.one_limb_ohm, self.between_limbs_ohm))
        return np.asarray(np.kron(one, np.eye(3)) + np.kron(between, 1 - np.eye(3)), float)

    def positive_sequence_ohm(self) -> tuple[float, ...]:
        return tuple(one - between for one, between in zip(self.one_limb_ohm, self.between_limbs_ohm, strict=True))

    def short_circuit_ohm(self, winding: int) -> float:
        """The reactance of one of its coils, with the other winding shorted."""
        high, mutual, low = self.positive_sequence_ohm()
        return high - mutual**2 / low if winding == HV else low - mutual**2 / high

    def station(self, sv_profile: str) -> str:
        percent = 100 * self.short_circuit_ohm(HV) / self.base_ohm(HV)
        text = (
            f'frequency_hz = {NOMINAL_HZ}\nsv_profile = "{sv_profile}"\n\n[[transformer]]\nname = "T1"\n'
            f'rated_mva = {self.rated_va / 1e6:g}\nvector_group = "{self.vector_group}"\n'
            f"impedance_percent = {percent:.1f}\n"
        )
        for name, rated_v, ct in zip(NAMES, self.rated_v, self.cts, strict=True):
            text += f'\n[[transformer.winding]]\nname = "{name}"\nrated_kv = {rated_v / 1e3:g}\n'
            text += f'ct = "{ct.primary_a}/{SECONDARY_A}"\n'
        return text


SYSTEMS = {
    1: System(
        number=1,
        rated_va=750e6,
        rated_v=(420e3, 27e3),
        vector_group="YNd1",  # the thesis's Dy11, which names LV first
        resistance_ohm=(0.22346375, 0.0027702),
        one_limb_ohm=(187741.18742585, 20898.873837545, 2326.8849221184),
        between_limbs_ohm=(0.0, 0.0, 0.0),
        no_load_w=311e3,
        curve=(
            (5.16, 102.46),
            (12.34, 109.34),
            (17.51, 115.42),
            (24.80, 121.54),
            (31.63, 123.79),
            (38.88, 128.16),
            (50.24, 131.00),
            (97.02, 146.30),
            (68097.02, 316.00),
        ),
        cts=(CtRating(2000, 8.0, 4.0), CtRating(18000, 8.0, 4.0)),
        source_v=25e3,
        source_ohm=cmath.rect(0.2 * 25e3**2 / 1e9, math.atan(40)),
        line=Line(300, (0.2 + 0.9j, 0.02 + 0.3j), (8e-9, 12e-9)),
        far_bus_v=400e3,
    ),
    2: System(
        number=2,
        rated_va=35e6,
        rated_v=(132e3, 11e3),
        vector_group="YNyn0",
        resistance_ohm=(1.36923346, 0.00959610),
        one_limb_ohm=(276371.46702413, 23125.89314854, 1936.00837538),
        between_limbs_ohm=(-137608.3908058, -11519.74302843, -964.38735758),
        no_load_w=18.112e3,
        curve=(
            (0.34, 1.8),
            (0.67, 7.15),
            (1.01, 10.73),
            (3.37, 28.6),
            (4.04, 30.38),
            (4.72, 32.18),
            (5.39, 33.96),
            (6.06, 35.75),
            (218.0, 37.53),
        ),
        cts=(CtRating(200, 4.0, 2.0), CtRating(2000, 8.0, 4.0)),
        source_v=11e3,
        source_ohm=cmath.rect(11e3**2 / 500e6, math.atan(15)),
        line=Line(50, (0.3 + 1.2j, 0.1 + 0.4j), (6e-9, 9e-9)),
        far_bus_v=None,
    ),
}
