"""What gases in mineral oil mean: the methods of IEEE C57.104, and Duval's triangle of IEC 60599.

Amounts are in ppm, by formula. A gas that was not measured is left out, which is not the same as zero.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ied.models.data.enums import SclEnum

Amounts = Mapping[str, float]

FAULT_GASES = ("H2", "CH4", "C2H2", "C2H4", "C2H6")
COMBUSTIBLE = (*FAULT_GASES, "CO")
GASES = (*COMBUSTIBLE, "CO2")
TRIANGLE = ("CH4", "C2H4", "C2H2")
MOST_PPM = 1e6
TRACE_PPM = 10.0
"""With less of the triangle's gases together, a laboratory's error decides the zone."""
RATE_LIMITS = {"H2": 5.0, "CH4": 2.0, "C2H2": 0.5, "C2H4": 2.0, "C2H6": 2.0, "CO": 10.0, "CO2": 100.0}
"""The limit of each gas's rise, in ppm a day. They are our choice: the standard limits only the total."""
CAUSES = {
    "H2": ("arcing", "corona", "hot oil"),
    "CH4": ("corona", "hot oil", "hot cellulose"),
    "C2H2": ("arcing",),
    "C2H4": ("arcing", "corona", "hot oil", "hot cellulose"),
    "C2H6": ("corona", "hot oil"),
    "CO": ("hot cellulose",),
    "CO2": ("hot cellulose",),
}
_LIMITS = {
    "H2": (100, 700, 1800),
    "CH4": (120, 400, 1000),
    "C2H2": (35, 50, 80),
    "C2H4": (50, 100, 200),
    "C2H6": (65, 100, 150),
    "CO": (350, 570, 1400),
    "CO2": (2500, 4000, 10000),
    "TDCG": (720, 1920, 4630),
}
_SAMPLING_DAYS = ((365, 91, 30), (91, 30, 30), (30, 7, 7), (7, 1, 1))
_OSTWALD = {"H2": 0.0429, "CH4": 0.337, "C2H2": 0.938, "C2H4": 1.35, "C2H6": 1.99, "CO": 0.102, "CO2": 0.9}


class Edition(SclEnum):
    Y1991 = 1, "1991"
    Y2008 = 2, "2008"


class KeyGas(SclEnum):
    NONE = 0, "none"
    CORONA = 1, "corona"
    ARCING = 2, "arcing"
    HOT_OIL = 3, "hot oil"
    HOT_CELLULOSE = 4, "hot cellulose"


class Rogers(SclEnum):
    NORMAL = 0, "normal"
    PARTIAL_DISCHARGE = 1, "partial discharge"
    ARCING = 2, "high-energy arcing"
    LOW_THERMAL = 3, "low-temperature thermal"
    THERMAL = 4, "thermal below 700 C"
    HIGH_THERMAL = 5, "thermal above 700 C"
    UNDETERMINED = 6, "undetermined"


class Doernenburg(SclEnum):
    NOT_APPLICABLE = 0, "does not apply"
    THERMAL = 1, "thermal"
    PARTIAL_DISCHARGE = 2, "partial discharge"
    ARCING = 3, "arcing"
    UNDETERMINED = 4, "undetermined"


class Duval(SclEnum):
    NOT_APPLICABLE = 0, "does not apply"
    PD = 1, "PD"
    D1 = 2, "D1"
    D2 = 3, "D2"
    T1 = 4, "T1"
    T2 = 5, "T2"
    T3 = 6, "T3"
    DT = 7, "DT"


PRINCIPAL = {"H2": KeyGas.CORONA, "C2H2": KeyGas.ARCING, "C2H4": KeyGas.HOT_OIL, "CO": KeyGas.HOT_CELLULOSE}


def limits(gas: str, edition: Edition) -> tuple[int, int, int]:
    """The most that conditions 1, 2 and 3 allow of a gas, or of TDCG."""
    if gas == "C2H2" and edition == Edition.Y2008:
        return (1, 9, 35)
    return _LIMITS[gas]


def condition(gas: str, ppm: float, edition: Edition) -> int:
    return 1 + sum(round(ppm, 6) > limit for limit in limits(gas, edition))


def combustible(amounts: Amounts) -> float:
    return sum(amounts.get(gas, 0.0) for gas in COMBUSTIBLE)


def sampling_days(total_condition: int, ppm_a_day: float) -> int:
    return _SAMPLING_DAYS[total_condition - 1][(ppm_a_day >= 10) + (ppm_a_day > 30)]


def dissolved(free: Amounts) -> dict[str, float]:
    """What oil at 25 °C holds in equilibrium with the gas above it."""
    return {gas: ppm * _OSTWALD[gas] for gas, ppm in free.items() if gas in _OSTWALD}


def ratio(ppm: Amounts, above: str, below: str) -> float:
    """The ratio of two gases: NaN, which fits no range, for 0/0 or a missing gas.

    It is rounded, so that 0.3/3 is on the limit 0.1.
    """
    top = ppm.get(above, math.nan)
    bottom = ppm.get(below, math.nan)
    if bottom:
        return round(top / bottom, 9)
    if top > 0:
        return math.inf
    return math.nan


def rogers(ppm: Amounts) -> Rogers:
    r1 = ratio(ppm, "CH4", "H2")
    r2 = ratio(ppm, "C2H2", "C2H4")
    r5 = ratio(ppm, "C2H4", "C2H6")
    cases = (
        r2 < 0.1 and 0.1 <= r1 <= 1 and r5 < 1,
        r2 < 0.1 and r1 < 0.1 and r5 < 1,
        0.1 <= r2 <= 3 and 0.1 <= r1 <= 1 and r5 > 3,
        r2 < 0.1 and 0.1 <= r1 <= 1 and 1 <= r5 <= 3,
        r2 < 0.1 and r1 > 1 and 1 <= r5 <= 3,
        r2 < 0.1 and r1 > 1 and r5 > 3,
    )
    return Rogers(cases.index(True)) if any(cases) else Rogers.UNDETERMINED


DOERNENBURG_RATIOS = (("CH4", "H2"), ("C2H2", "C2H4"), ("C2H2", "CH4"), ("C2H6", "C2H2"))


def doernenburg(ppm: Amounts, edition: Edition, free: Amounts | None = None) -> Doernenburg:
    """The diagnosis by Doernenburg's ratios.

    With `free`, the gas that `ppm` is in equilibrium with, the ratios are those of the gas space.
    """
    excess = {gas: ppm.get(gas, 0.0) / limits(gas, edition)[0] for gas in FAULT_GASES}
    highest, second, *_ = sorted((excess[gas] for gas in ("H2", "CH4", "C2H2", "C2H4")), reverse=True)
    if highest <= 2 or second <= 1 or any(max(excess[a], excess[b]) <= 1 for a, b in DOERNENBURG_RATIOS):
        return Doernenburg.NOT_APPLICABLE
    r1, r2, r3, r4 = (ratio(free or ppm, *pair) for pair in DOERNENBURG_RATIOS)
    low1, high1, limit2, limit3, limit4 = (0.01, 0.1, 1.0, 0.1, 0.2) if free else (0.1, 1.0, 0.75, 0.3, 0.4)
    if r1 > high1 and r2 < limit2 and r3 < limit3 and r4 > limit4:
        return Doernenburg.THERMAL
    if r1 < low1 and r3 < limit3 and r4 > limit4:
        return Doernenburg.PARTIAL_DISCHARGE
    if low1 <= r1 <= high1 and r2 > limit2 and r3 > limit3 and r4 < limit4:
        return Doernenburg.ARCING
    return Doernenburg.UNDETERMINED


def shares(ppm: Amounts) -> dict[str, float]:
    """The point in the triangle, in percent. Empty if there is none."""
    total = sum(ppm.get(gas, math.nan) for gas in TRIANGLE)
    if total > 0:
        return {gas: round(100 * ppm[gas] / total, 9) for gas in TRIANGLE}
    return {}


def duval(ppm: Amounts) -> Duval:
    """The zone of Duval's triangle. The triangle has no healthy zone: ask only when something else shows a fault."""
    if not (point := shares(ppm)):
        return Duval.NOT_APPLICABLE
    methane, ethylene, acetylene = point.values()
    if methane >= 98:
        return Duval.PD
    if ethylene >= 50 and acetylene < 15:
        return Duval.T3
    if acetylene < 4:
        return Duval.T1 if ethylene < 20 else Duval.T2
    if acetylene < 13 or (ethylene >= 40 and acetylene < 29):
        return Duval.DT
    return Duval.D1 if ethylene < 23 else Duval.D2


@dataclass(frozen=True)
class Assessment:
    total_ppm: float
    total_rate: float | None
    total_condition: int
    conditions: dict[str, int]
    raised: list[str]
    """The gases above condition 1."""
    rising: list[str]
    sampling_days: int
    key_gas: str | None
    rogers: Rogers
    doernenburg: Doernenburg
    duval: Duval

    @property
    def worst_condition(self) -> int:
        return max([self.total_condition, *self.conditions.values()])

    @property
    def suspects(self) -> list[str]:
        return [gas for gas in GASES if gas in self.raised or gas in self.rising]

    @property
    def key_fault(self) -> KeyGas:
        return PRINCIPAL.get(self.key_gas or "", KeyGas.NONE)


def assess(
    ppm: Amounts, rates: Amounts, edition: Edition, rate_limits: Amounts = RATE_LIMITS, free: Amounts | None = None
) -> Assessment:
    """Judge a sample by every method.

    The key gas is the principal gas, raised or rising, that has the highest multiple of its limit.
    """
    conditions = {gas: condition(gas, ppm[gas], edition) for gas in GASES if gas in ppm}
    raised = [gas for gas, each in conditions.items() if each > 1]
    rising = [gas for gas in conditions if rates.get(gas, 0.0) > rate_limits[gas]]
    suspects = {*raised, *rising}
    total = combustible(ppm)
    total_condition = condition("TDCG", total, edition)
    total_rate = combustible(rates) if rates.keys() & set(COMBUSTIBLE) else None
    principals = [gas for gas in PRINCIPAL if gas in suspects]
    is_telling = suspects.intersection(FAULT_GASES) and sum(ppm.get(gas, 0.0) for gas in TRIANGLE) >= TRACE_PPM
    return Assessment(
        total,
        total_rate,
        total_condition,
        conditions,
        raised,
        rising,
        sampling_days(total_condition, total_rate or 0.0),
        max(principals, key=lambda gas: ppm[gas] / limits(gas, edition)[0], default=None),
        rogers(ppm),
        doernenburg(ppm, edition, free),
        duval(ppm) if is_telling else Duval.NOT_APPLICABLE,
    )
