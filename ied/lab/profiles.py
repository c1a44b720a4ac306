"""Loads, source voltages and the frequency as they move in time."""

from collections.abc import Sequence
from typing import NamedTuple

from ied.lab.plant import StationPlant
from ied.lab.scenario import Step
from ied.lab.script import Quantity

DAY_S = 86_400.0


class _Profile(NamedTuple):
    start_s: float
    length_s: float
    values: Sequence[float]
    """The values, evenly spaced from the start to the end."""
    repeats: bool

    def at(self, time_s: float) -> float:
        progress = (time_s - self.start_s) / self.length_s if self.length_s else 1.0
        place = (progress % 1 if self.repeats else min(progress, 1.0)) * (len(self.values) - 1)
        index = min(int(place), len(self.values) - 2)
        return self.values[index] + (self.values[index + 1] - self.values[index]) * (place - index)


class Profiles:
    """The running ramps and profiles. Loads and sources go by their share of what the diagram gives them."""

    def __init__(self, plant: StationPlant) -> None:
        self._plant = plant
        self._loads_va = dict(plant.network.loads_va)
        self._sources_v = dict(plant.network.sources_v)
        self._profiles: dict[Quantity, _Profile] = {}

    def begin(self, step: Step, quantity: Quantity) -> None:
        """Begin a ramp or a profile, which ends any earlier one. A ramp starts from wherever the quantity is."""
        if step.profile:
            self._profiles[quantity] = _Profile(step.at, step.over or DAY_S, [*step.profile, step.profile[0]], True)
            return
        present = self._plant.nominal_hz if quantity[0] == "frequency_hz" else 1.0
        if quantity in self._profiles:
            present = self._profiles[quantity].at(step.at)
        self._profiles[quantity] = _Profile(step.at, step.over, [present, step.subject], False)

    def apply(self, time_s: float) -> None:
        for (kind, name), profile in self._profiles.items():
            value = profile.at(time_s)
            if kind == "load":
                self._plant.set_load(name, value * self._loads_va[name])
            elif kind == "source":
                self._plant.set_source(name, value * self._sources_v[name])
            else:
                self._plant.set_frequency(value)

    def longest_stride_s(self, time_s: float) -> float:
        """The longest step in time with which a ramp has at least fifty stairs."""
        moving = (each for each in self._profiles.values() if each.repeats or time_s < each.start_s + each.length_s)
        return min((each.length_s / 50 for each in moving), default=DAY_S)
