"""Where the temperatures of IEC 60076-7 are heading: the time to a limit, and the load that keeps under it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ied.models.protection.thermal.iec60076_7 import Heat, Model, Shares

HORIZON_S = 86_400.0
HIGHEST_LOAD_PU = 4.0
_TIMES_S = tuple(HORIZON_S / 1.25**power for power in range(40, -1, -1))
"""The times at which the forecast looks, close enough together to catch the hot spot's overshoot."""
_PARTS = (1.0, 0.6, 0.36, 0.2, 0.1, 0.05, 0.02)
"""The parts of a span of time at which the forecast looks, likewise."""


def _edge(is_over: Callable[[float], bool], low: float, high: float, tolerance: float) -> float:
    """The highest value that is not over."""
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (low, middle) if is_over(middle) else (middle, high)
    return low


@dataclass
class Forecast:
    """A forecast of the temperatures at a constant load, ambient and cooling."""

    heat: Heat
    model: Model
    ambient_c: float
    limit_c: float
    oil_limit_c: float

    def time_to_limit_s(self, loads_pu: Sequence[float]) -> float:
        """The time until the limit is reached, or `HORIZON_S` if it is not reached by then."""
        heat = self.heat
        model = self.model
        oil_c = self._final_oil_c(max(loads_pu))
        gradients_k = model.gradients_k(loads_pu)
        k21 = model.dynamics.k21
        most_oil_c = max(oil_c, heat.top_oil_c)
        most_k = max(
            max(h1, k21 * final_k) - min(h2, (k21 - 1) * final_k)
            for (h1, h2), final_k in zip(heat.coils_k, gradients_k, strict=True)
        )
        if most_oil_c <= self.oil_limit_c and most_oil_c + most_k <= self.limit_c:
            return HORIZON_S

        def is_over(time_s: float) -> bool:
            return self._is_over(model.shares(time_s), oil_c, gradients_k)

        before_s = 0.0
        for time_s in (0.0, *_TIMES_S):
            if is_over(time_s):
                return _edge(is_over, before_s, time_s, 0.1)
            before_s = time_s
        return HORIZON_S

    def permissible_load_pu(self, span_s: float) -> float:
        """The load that every winding may carry for that long."""
        load_pu = HIGHEST_LOAD_PU
        for part in _PARTS:
            load_pu = self._highest_load_pu(self.model.shares(part * span_s), load_pu)
        return load_pu

    def _highest_load_pu(self, shares: Shares, most_pu: float) -> float:
        def is_over(load_pu: float) -> bool:
            gradients_k = self.model.gradients_k([load_pu] * len(shares.coils))
            return self._is_over(shares, self._final_oil_c(load_pu), gradients_k)

        return _edge(is_over, 0.0, most_pu, 0.001) if is_over(most_pu) else most_pu

    def _final_oil_c(self, load_pu: float) -> float:
        return self.ambient_c + self.model.oil_rise_k(load_pu)

    def _is_over(self, shares: Shares, final_oil_c: float, gradients_k: Sequence[float]) -> bool:
        heat = self.heat
        k21 = self.model.dynamics.k21
        oil_c = heat.top_oil_c + shares.oil * (final_oil_c - heat.top_oil_c)
        for (h1, h2), share, final_k in zip(heat.coils_k, shares.coils, gradients_k, strict=True):
            if oil_c + h1 + share * (k21 * final_k - h1) - h2 - shares.flow * ((k21 - 1) * final_k - h2) > self.limit_c:
                return True
        return oil_c > self.oil_limit_c
