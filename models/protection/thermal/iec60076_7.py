"""The oil and winding temperatures of IEC 60076-7, and the ageing of the paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from ied.models.data.declaration import Setting
from ied.models.data.enums import SclEnum

AGEING_STEP_S = 10.0
"""The step of the ageing's integration. Temperatures are exact for any step, but ageing is integrated numerically."""
AGEING_CEILING_C = 250.0
"""The highest temperature for ageing. The laws mean nothing this hot, and would overflow."""


class CoolingType(SclEnum):
    AS_SET = 1, "as-set"
    DISTRIBUTION = 2, "distribution-ONAN"
    ONAN = 3, "ONAN"
    ONAF = 4, "ONAF"
    OF = 5, "OF"
    OD = 6, "OD"


class Dynamics(NamedTuple):
    x: float
    y: float
    k11: float
    k21: float
    k22: float
    oil_time_s: float
    winding_time_s: float


_STANDARD = {
    CoolingType.DISTRIBUTION: Dynamics(0.8, 1.6, 1.0, 1.0, 2.0, 10_800, 240),
    CoolingType.ONAN: Dynamics(0.8, 1.3, 0.5, 2.0, 2.0, 12_600, 600),
    CoolingType.ONAF: Dynamics(0.8, 1.3, 0.5, 2.0, 2.0, 9000, 420),
    CoolingType.OF: Dynamics(1.0, 1.3, 1.0, 1.3, 1.0, 5400, 420),
    CoolingType.OD: Dynamics(1.0, 2.0, 1.0, 1.0, 1.0, 5400, 420),
}
_RESTRICTED_K21 = {CoolingType.ONAN: 3.0, CoolingType.ONAF: 3.0, CoolingType.OF: 1.45}


class Constants:
    """The thermal constants from the heat-run test.

    The defaults are the standard's for an ONAF medium or large power transformer.
    """

    oil_rise_k: Annotated[float, Setting("OilTmpRis", "Top-oil rise at rated load", 52.0, 10.0, 100.0, "K")]
    gradient_k: Annotated[float, Setting("HPTmpRis", "Hot spot over top oil at rated load", 26.0, 1.0, 60.0, "K")]
    loss_ratio: Annotated[float, Setting("LosRat", "Load loss over no-load loss, R", 6.0, 1.0, 50.0)]
    cooling_type: Annotated[
        CoolingType, Setting("ClTyp", "Take the next seven settings from the standard's table", CoolingType.AS_SET)
    ]
    oil_exponent: Annotated[float, Setting("OilExp", "Oil exponent, x", 0.8, 0.5, 1.0)]
    winding_exponent: Annotated[float, Setting("WndExp", "Winding exponent, y", 1.3, 1.0, 2.0)]
    k11: Annotated[float, Setting("OilFact", "Thermal constant k11", 0.5, 0.1, 2.0)]
    k21: Annotated[float, Setting("HPFact", "Thermal constant k21", 2.0, 1.0, 4.0)]
    k22: Annotated[float, Setting("WndFact", "Thermal constant k22", 2.0, 0.5, 4.0)]
    oil_time_s: Annotated[float, Setting("ConsTms1", "Oil time constant", 9000, 1, 60_000, "s")]
    winding_time_s: Annotated[float, Setting("WndConsTms", "Winding time constant", 420, 1, 6000, "s")]
    restricted: Annotated[bool, Setting("OilFlwRst", "Take the table's k21 for restricted oil flow", False)]
    upgraded_paper: Annotated[bool, Setting("ThmPap", "The paper is thermally upgraded", False)]

    def dynamics(self, forced_cooling_stands: bool = False) -> Dynamics:
        kind = CoolingType.ONAN if forced_cooling_stands else self.cooling_type
        if standard := _STANDARD.get(kind):
            if self.restricted:
                return standard._replace(k21=_RESTRICTED_K21.get(kind, standard.k21))
            return standard
        exponents = self.oil_exponent, self.winding_exponent
        return Dynamics(*exponents, self.k11, self.k21, self.k22, self.oil_time_s, self.winding_time_s)

    def ageing_rate(self, hot_spot_c: float) -> float:
        """Hours of life used per hour."""
        hot_spot_c = min(hot_spot_c, AGEING_CEILING_C)
        if self.upgraded_paper:
            return math.exp(15000 / 383 - 15000 / (hot_spot_c + 273))
        return math.exp2((hot_spot_c - 98) / 6)


class Coil(NamedTuple):
    gradient_k: float
    time_s: float


class Shares(NamedTuple):
    """How much of the way to its final value each quantity goes in some time."""

    oil: float
    flow: float
    coils: list[float]


class Model:
    """One transformer under one kind of cooling, which carries `rating_pu` of the full rating at the rated rises."""

    def __init__(self, constants: Constants, dynamics: Dynamics, coils: Sequence[Coil], rating_pu: float = 1.0) -> None:
        self.constants = constants
        self.dynamics = dynamics
        self.coils = coils
        self._rating_pu = rating_pu
        self._span_s = math.nan
        self._shares = Shares(0.0, 0.0, [])

    def oil_rise_k(self, load_pu: float) -> float:
        """The top-oil rise in the steady state."""
        ratio = self.constants.loss_ratio
        losses_pu = (1 + ratio * load_pu**2) / (1 + ratio * self._rating_pu**2)
        return self.constants.oil_rise_k * math.pow(losses_pu, self.dynamics.x)

    def gradients_k(self, loads_pu: Sequence[float]) -> list[float]:
        """The hot-spot gradient of each winding, in the steady state."""
        y = self.dynamics.y
        rating_pu = self._rating_pu
        return [coil.gradient_k * (load / rating_pu) ** y for coil, load in zip(self.coils, loads_pu, strict=True)]

    def shares(self, span_s: float) -> Shares:
        if span_s != self._span_s:
            each = self.dynamics
            self._span_s = span_s
            self._shares = Shares(
                -math.expm1(-span_s / (each.k11 * each.oil_time_s)),
                -math.expm1(-span_s * each.k22 / each.oil_time_s),
                [-math.expm1(-span_s / (each.k22 * coil.time_s)) for coil in self.coils],
            )
        return self._shares


@dataclass
class Heat:
    """The thermal state.

    The hot spot overshoots after a rise in load, because the winding warms before the oil flow picks up.
    """

    top_oil_c: float = 20.0
    winding_k: float = 0.0
    oil_flow_k: float = 0.0
    """With `winding_k`, h1 and h2 of the hottest winding."""
    life_lost_h: float = 0.0
    coils_k: list[list[float]] = field(default_factory=list)
    """h1 and h2 of each winding."""

    @property
    def hot_spot_c(self) -> float:
        return self.top_oil_c + self.winding_k - self.oil_flow_k

    @property
    def hot_spots_c(self) -> list[float]:
        return [self.top_oil_c + winding_k - flow_k for winding_k, flow_k in self.coils_k]

    def fit(self, windings: int) -> None:
        """Fit the state to a number of windings. If it was stored for another number, each gets that of the hottest."""
        if len(self.coils_k) != windings:
            self.coils_k = [[self.winding_k, self.oil_flow_k] for _ in range(windings)]

    def settle(self, model: Model, load_pu: float, ambient_c: float, ceiling_c: float, oil_ceiling_c: float) -> None:
        """Take the steady state of a load, as far as it lies under the ceilings."""
        self.top_oil_c = min(ambient_c + model.oil_rise_k(load_pu), ceiling_c, oil_ceiling_c)
        k21 = model.dynamics.k21
        room_k = ceiling_c - self.top_oil_c
        gradients_k = (min(each, room_k) for each in model.gradients_k([load_pu] * len(model.coils)))
        self._take([[k21 * each, (k21 - 1) * each] for each in gradients_k])

    def correct(self, winding: int, hot_spot_c: float) -> None:
        """Take a measured hot spot. The model goes on from it."""
        coils_k = list(self.coils_k)
        flow_k = self.coils_k[winding][1]
        coils_k[winding] = [hot_spot_c - self.top_oil_c + flow_k, flow_k]
        self._take(coils_k)

    def advance(self, model: Model, loads_pu: Sequence[float], ambient_c: float, dt_s: float) -> None:
        """Carry a constant load on each winding for `dt_s`. The highest heats the oil."""
        parts = math.ceil(dt_s / AGEING_STEP_S) or 1
        part_s = dt_s / parts
        k21 = model.dynamics.k21
        final_oil_c = ambient_c + model.oil_rise_k(max(loads_pu))
        gradients_k = model.gradients_k(loads_pu)
        oil, flow, coils = model.shares(part_s)
        for _ in range(parts):
            before_c = self.hot_spot_c
            self.top_oil_c += oil * (final_oil_c - self.top_oil_c)
            self._take(
                [
                    [h1 + share * (k21 * final_k - h1), h2 + flow * ((k21 - 1) * final_k - h2)]
                    for (h1, h2), share, final_k in zip(self.coils_k, coils, gradients_k, strict=True)
                ]
            )
            self.life_lost_h += model.constants.ageing_rate((before_c + self.hot_spot_c) / 2) * part_s / 3600

    def _take(self, coils_k: list[list[float]]) -> None:
        self.coils_k = coils_k
        highest_k = -math.inf
        for h1, h2 in coils_k:
            if h1 - h2 > highest_k:
                highest_k = h1 - h2
                self.winding_k = h1
                self.oil_flow_k = h2
