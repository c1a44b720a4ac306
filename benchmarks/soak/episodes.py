"""What happens in the plant. Each episode leaves every transformer in service, and returns its description."""

import math
import random
from collections.abc import Callable

from benchmarks.soak.verdicts import Fault, Observations, Trip, trip_delay_s
from ied.lab.live import LiveStation
from ied.lab.names import Names
from ied.models.data.commands import Refused

_STRIDE_S = 0.1
_PATIENCE_S = 30.0
_LONGEST_FAULT_S = 3.0
_INTERNAL_FAULTS = (
    *(("HV", phases, 0.0) for phases in ("ABC", "BC", "AN", "CAN")),
    *(("LV", phases, 0.0) for phases in ("ABC", "AB", "BCN")),
    ("HV", "BN", 0.5),
    ("HV", "A", 0.1),
    ("LV", "C", 0.2),
)
"""Winding, phases, and the share of the turns for a fault within the coil."""
_THROUGH_FAULTS = ("ABC", "AB", "BC", "CAN")


class StuckError(Exception):
    """The station cannot be brought back into service."""


class Episodes:
    def __init__(
        self, lab: LiveStation, names: Names, seed: int, seen: Observations, looked: Callable[[], None]
    ) -> None:
        """`looked` is called whenever the lab has moved on."""
        self._lab = lab
        self._plant = lab.plant
        self._names = names
        self._seen = seen
        self._looked = looked
        self._chance = random.Random(seed)
        self._tripping = {leaf: name for name, unit in names.units.items() for leaf in unit.trips}
        self._loads_va = dict(lab.plant.network.loads_va)
        self._sources_v = dict(lab.plant.network.sources_v)
        self._events_seen = 0
        self.kinds = {
            "internal faults": self._internal_fault,
            "through faults": self._through_fault,
            "energisations": self._energisation,
            "switchings": self._switching,
            "load changes": self._load_change,
        }

    def next_round(self) -> list[str]:
        return self._chance.sample(list(self.kinds), len(self.kinds))

    def play(self, kind: str) -> str:
        self._restore()  # after a false trip
        text = self.kinds[kind]()
        self.wait(0.5)
        return text

    def wait(self, duration_s: float) -> None:
        end_s = self._lab.elapsed_s + duration_s
        while self._lab.time_s < end_s:
            self._advance(min(self._lab.elapsed_s + _STRIDE_S, end_s))

    def until(self, condition: Callable[[], object], limit_s: float = _PATIENCE_S) -> bool:
        end_s = self._lab.elapsed_s + limit_s
        while not (is_met := bool(condition())) and self._lab.time_s < end_s:
            self.wait(_STRIDE_S)
        return is_met

    def _advance(self, to_s: float) -> None:
        self._lab.advance(to_s)
        for event in self._lab.events[self._events_seen :]:
            if event.value and event.ref in self._tripping:
                self._seen.trips.append(Trip(event.time_s, self._tripping[event.ref]))
        self._events_seen = len(self._lab.events)
        self._looked()

    def _internal_fault(self) -> str:
        name = self._chance.choice(list(self._names.units))
        winding, phases, share = self._chance.choice(_INTERNAL_FAULTS)
        place = f"{name}.{winding}"
        text = f"fault {phases} in {place}" + (f" at {share:.0%} of the coil" if share else "")
        self.wait(self._chance.uniform(0, 0.02))  # any point on the wave
        self._plant.apply_fault(place, phases, share=share)
        self._seen.faults.append(fault := Fault(name, text, self._lab.elapsed_s))
        self.until(lambda: not any(map(self._is_closed, self._breakers(name))), _LONGEST_FAULT_S)
        self._plant.clear_fault(place)
        fault.cleared_s = self._lab.elapsed_s
        self.wait(0.3)
        self.until(lambda: self._is_measuring(name))  # on an overloaded host the fault may still be on its way
        self.until(lambda: not any(map(self._lab.read, self._names.units[name].trips)))
        self.until(lambda: trip_delay_s(fault, self._seen.trips) < math.inf, _LONGEST_FAULT_S)  # it waits for the disk
        self._restore()
        return text

    def _through_fault(self) -> str:
        busbar = self._chance.choice(("B1", "B2"))
        phases = self._chance.choice(_THROUGH_FAULTS)
        resistance_ohm = self._chance.choice((0.0, 0.0, 1.0))
        duration_s = self._chance.uniform(0.08, 0.3)
        self._plant.apply_fault(busbar, phases, resistance_ohm)
        self.wait(duration_s)
        self._plant.clear_fault(busbar)
        return f"fault {phases} on {busbar} through {resistance_ohm:g} Ω for {duration_s:.2f} s"

    def _energisation(self) -> str:
        name = self._chance.choice(list(self._names.units))
        for breaker in reversed(self._breakers(name)):
            self._switch(breaker, False)
        self.wait(self._chance.uniform(0.2, 0.4))
        self._restore()
        return f"{name} switched off and energised"

    def _switching(self) -> str:
        name = self._chance.choice(("C12", "CAP1"))
        self._switch(name, not self._is_closed(name))
        return f"{name} {'closed' if self._is_closed(name) else 'opened'}"

    def _load_change(self) -> str:
        """The source moves too, far enough for the regulators to change taps."""
        load = self._chance.uniform(0.2, 1.1)
        source = self._chance.uniform(0.97, 1.04)
        for name, power_va in self._loads_va.items():
            self._plant.set_load(name, load * power_va)
        for name, voltage_v in self._sources_v.items():
            self._plant.set_source(name, source * voltage_v)
        return f"load {load:.0%}, source {source:.1%}"

    def _restore(self) -> None:
        for name in self._names.units:
            high, low = self._breakers(name)
            if not self._is_closed(high):
                self._switch(high, True)
                self.wait(1.0)  # inrush without load
            self._switch(low, True)

    def _switch(self, name: str, close: bool) -> None:
        """An interlock may refuse at first, until the news of the last switching has reached it."""
        refusals = []

        def accepted() -> bool:
            try:
                self._lab.operate(f"{self._names.controllers[name][0]}.Pos", close)
            except Refused as refusal:
                refusals.append(f": {refusal}")
                return False
            return True

        def moved() -> bool:
            return self._is_closed(name) == close

        if not (self.until(lambda: moved() or accepted()) and self.until(moved)):
            raise StuckError(f"{name} does not {'close' if close else 'open'}{''.join(refusals[-1:])}")

    def _is_measuring(self, transformer: str) -> bool:
        return all(self._lab.read(f"{transformer}PROT/LSVS{number}.St") for number in (1, 2))

    def _is_closed(self, switch: str) -> bool:
        return self._plant.network.closed[switch]

    @staticmethod
    def _breakers(transformer: str) -> list[str]:
        return [f"{transformer}.HV", f"{transformer}.LV"]
