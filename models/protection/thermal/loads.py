"""Each winding's current over its rating, which for the tapped one may follow the tap."""

import math

from ied.models.data.inputs import Measurement
from ied.models.protection.thermal.overload_data import Inputs, Settings


def highest_load_pu(winding: Measurement) -> float | None:
    """The highest load of a winding's three phases."""
    currents = winding.currents_a
    if currents is None or not math.isfinite(abs(sum(currents))):
        return None
    return max(map(abs, currents)) / winding.rated_a


class Loads:
    """The windings' loads.

    A tapped winding whose current is not bound is taken to carry the apparent power of all the others.
    """

    def __init__(self, settings: Settings, inputs: Inputs) -> None:
        self._inputs = inputs
        self._ratio = 1.0
        self._derives = settings.tapped not in (0, *inputs.windings)
        self.numbers = [*inputs.windings, settings.tapped] if self._derives else [*inputs.windings]
        """The numbers of the windings, in the order of their loads."""

    def read_pu(self, settings: Settings) -> list[float]:
        """The load of each winding, or none if any is doubtful."""
        windings = self._inputs.windings.values()
        loads_pu = []
        for winding in windings:
            if (load_pu := highest_load_pu(winding)) is None:
                return []
            loads_pu.append(load_pu)
        if self._derives:
            power_va = sum(load_pu * each.rated_va for load_pu, each in zip(loads_pu, windings, strict=True))
            loads_pu.append(power_va / max(each.rated_va for each in windings) / self._tap_ratio(settings))
        if settings.tapped and settings.full_power:
            loads_pu[self.numbers.index(settings.tapped)] *= self._tap_ratio(settings)
        return loads_pu

    def _tap_ratio(self, settings: Settings) -> float:
        """The tapped winding's voltage over its rated one, at the last position that was credible."""
        tap = self._inputs.tap
        if tap and tap.good and (position := tap.value) >= 1:
            ratio = 1 + settings.tap_step * (position - settings.neutral)
            if 0.5 <= ratio <= 1.5:
                self._ratio = ratio
        return self._ratio
