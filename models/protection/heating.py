"""The oil and winding temperatures of IEC 60076-7, and the ageing of the paper."""

import math
from dataclasses import dataclass
from typing import Annotated

from models.data.declaration import Setting

AGEING_STEP_S = 10.0
"""Temperatures are exact for any step, but ageing is integrated numerically."""
AGEING_CEILING_C = 250.0
"""The ageing laws mean nothing this hot, and would overflow."""


class Constants:
    """From the heat-run test. The defaults are the standard's for an ONAF medium or large power transformer."""

    oil_rise_k: Annotated[float, Setting("OilTmpRis", "Top-oil rise at rated load", 52.0, 10.0, 100.0, "K")]
    gradient_k: Annotated[float, Setting("HPTmpRis", "Hot spot over top oil at rated load", 26.0, 1.0, 60.0, "K")]
    loss_ratio: Annotated[float, Setting("LosRat", "Load loss over no-load loss, R", 6.0, 1.0, 50.0)]
    oil_exponent: Annotated[float, Setting("OilExp", "Oil exponent, x", 0.8, 0.5, 1.0)]
    winding_exponent: Annotated[float, Setting("WndExp", "Winding exponent, y", 1.3, 1.0, 2.0)]
    k11: Annotated[float, Setting("OilFact", "Thermal constant k11", 0.5, 0.1, 2.0)]
    k21: Annotated[float, Setting("HPFact", "Thermal constant k21", 2.0, 1.0, 4.0)]
    k22: Annotated[float, Setting("WndFact", "Thermal constant k22", 2.0, 0.5, 4.0)]
    oil_time_s: Annotated[float, Setting("ConsTms", "Oil time constant", 9000, 1, 60_000, "s")]
    winding_time_s: Annotated[float, Setting("WndConsTms", "Winding time constant", 420, 1, 6000, "s")]
    upgraded_paper: Annotated[bool, Setting("ThmPap", "The paper is thermally upgraded", False)]

    def steady_oil_rise_k(self, load_pu: float) -> float:
        losses_pu = (1 + self.loss_ratio * load_pu**2) / (1 + self.loss_ratio)
        return self.oil_rise_k * math.pow(losses_pu, self.oil_exponent)

    def ageing_rate(self, hot_spot_c: float) -> float:
        """Hours of life used per hour."""
        hot_spot_c = min(hot_spot_c, AGEING_CEILING_C)
        if self.upgraded_paper:
            return math.exp(15000 / 383 - 15000 / (hot_spot_c + 273))
        return math.exp2((hot_spot_c - 98) / 6)


@dataclass
class Heat:
    """The hot spot overshoots after a rise in load, because the winding warms before the oil flow picks up."""

    top_oil_c: float = 20.0
    winding_k: float = 0.0
    oil_flow_k: float = 0.0
    life_lost_h: float = 0.0

    @property
    def hot_spot_c(self) -> float:
        return self.top_oil_c + self.winding_k - self.oil_flow_k

    def advance(self, constants: Constants, load_pu: float, ambient_c: float, dt_s: float) -> None:
        """Carry a constant load for `dt_s`."""
        parts = math.ceil(dt_s / AGEING_STEP_S) or 1
        part_s = dt_s / parts
        final_oil_c = ambient_c + constants.steady_oil_rise_k(load_pu)
        gradient_k = constants.gradient_k * math.pow(load_pu, constants.winding_exponent)
        oil = -math.expm1(-part_s / (constants.k11 * constants.oil_time_s))
        winding = -math.expm1(-part_s / (constants.k22 * constants.winding_time_s))
        flow = -math.expm1(-part_s * constants.k22 / constants.oil_time_s)
        for _ in range(parts):
            before_c = self.hot_spot_c
            self.top_oil_c += oil * (final_oil_c - self.top_oil_c)
            self.winding_k += winding * (constants.k21 * gradient_k - self.winding_k)
            self.oil_flow_k += flow * ((constants.k21 - 1) * gradient_k - self.oil_flow_k)
            self.life_lost_h += constants.ageing_rate((before_c + self.hot_spot_c) / 2) * part_s / 3600
