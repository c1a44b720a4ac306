"""The example stations in the virtual lab, watched from the plant's side."""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ied.lab.names import Names
from ied.lab.virtual import VirtualStation
from tests.support.wired_relay import document

EXAMPLES = Path(__file__).parents[3] / "examples"
STEP_PU, HALF_BAND_PU, NOMINAL_V, DRIVE_S = 0.0125, 0.0125, 20e3, 5.0
TRANSFORMER = """
[[transformer]]
name = "{}"
rated_mva = 40
vector_group = "YNd11"
impedance_percent = 12
winding = [{{name = "HV", rated_kv = 110, ct = "300/1"}}, {{name = "LV", rated_kv = 20, ct = "1200/1", bus = "B1"}}]
tap_changer = {{winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}}
"""
PLAIN = "frequency_hz = 50\n" + TRANSFORMER.format("T1") + TRANSFORMER.format("T2")


@cache
def engineered(name):
    scd = document(PLAIN if name == "plain" else (EXAMPLES / f"{name}.toml").read_text())
    return scd, Names(scd)


class TapStep(NamedTuple):
    start_s: float
    unit: str
    direction: int


class ParallelStation(VirtualStation):
    """`regulators` are settings for every ATCC, and `each` has further ones by transformer."""

    def __init__(self, name, taps=(), each=None, absent=(), **regulators):
        scd, self.names = engineered(name)
        self.units, self._absent = list(self.names.units), absent
        settings = {f"{unit}CTRL/YLTC1.TapPos": tap for unit, tap in zip(self.units, taps, strict=False)}
        for unit in self.units:
            own = regulators | (each or {}).get(unit, {})
            settings |= {f"{unit}CTRL/ATCC1.{key}": value for key, value in own.items()}
        super().__init__(scd, settings)
        self.steps = []

    def _boot(self, name, settings):
        if name not in self._absent or self.time_s >= 0:
            super()._boot(name, settings)

    def __enter__(self):
        super().__enter__()
        network, set_tap = self.plant.network, self.plant.network.set_tap

        def note(unit, position):
            if position != network.taps[unit]:
                self.steps.append(TapStep(self.time_s - DRIVE_S, unit, position - network.taps[unit]))
            set_tap(unit, position)

        network.set_tap = note
        return self

    def wait(self, seconds):
        self.advance(self.time_s + seconds)

    def until(self, condition, within_s, stride_s=0.1):
        """How long it took."""
        start_s = self.time_s
        while not condition():
            assert self.time_s - start_s < within_s, f"not within {within_s} s: {self.summary()}"
            self.wait(stride_s)
        return round(self.time_s - start_s, 1)

    def rest(self, quiet_s, within_s=1500):
        """Runs until no tap has moved for that long."""
        start_s = self.time_s
        self.until(lambda: self.time_s - max(start_s, self.last_step_s) > quiet_s, within_s + quiet_s, 5)

    def shown(self, unit, name):
        return self.read(f"{unit}CTRL/ATCC1.{name}")

    def switch(self, name, closed):
        """As an operator would, interlocks included."""
        self.operate(f"{self.names.controllers[name][0]}.Pos", closed)
        self.until(lambda: self.plant.network.closed[name] == closed, 20)

    def source(self, voltage_pu):
        for name in self.plant.network.sources_v:
            self.plant.set_source(name, 110e3 * voltage_pu)

    def terminal_v(self, unit):
        phases = self.plant.solution.windings[self.plant.network.ends[f"{unit}.LV"], 4:7]
        return abs(phases[0] - phases[1])

    def in_band(self, bus="B1"):
        return abs(self.plant.bus_v(bus) / NOMINAL_V - 1) <= HALF_BAND_PU

    def circulating_a(self):
        return max(abs(self.plant.circulating_a(f"{unit}.LV")) for unit in self.units)

    def one_step_a(self, units=None):
        """The most that one step drives round the loop of one unit and the rest, by the plant's own ratios."""
        units = units or self.units
        plates, taps = self.plant.network.plates, self.plant.network.taps
        ohms = [IMPEDANCES_PU[plates[unit].rated_va] * NOMINAL_V**2 / plates[unit].rated_va for unit in units]
        loop_ohm = min(ohm + 1 / (sum(1 / each for each in ohms) - 1 / ohm) for ohm in ohms)
        ratio = 1 - STEP_PU * (max(taps[unit] for unit in units) - 10)
        source_pu = max(self.plant.network.sources_v.values()) / 110e3
        return source_pu * NOMINAL_V * (1 / ratio - 1 / (ratio + STEP_PU)) / math.sqrt(3) / loop_ohm

    @property
    def taps(self):
        return list(self.plant.network.taps.values())

    @property
    def last_step_s(self):
        return self.steps[-1].start_s + DRIVE_S if self.steps else 0.0

    def overlaps(self):
        return [pair for pair in pairwise(self.steps) if pair[1].start_s - pair[0].start_s < DRIVE_S]

    def reversals(self, since_s=-math.inf, within_s=math.inf):
        by_unit = defaultdict(list)
        for step in self.steps:
            if step.start_s >= since_s:
                by_unit[step.unit].append(step)
        pairs = (pair for steps in by_unit.values() for pair in pairwise(steps))
        return [(a, b) for a, b in pairs if a.direction != b.direction and b.start_s - a.start_s < within_s]

    def rises(self, ending):
        return [event for event in self.events if event.value is True and event.ref.endswith(ending)]

    def summary(self):
        reasons = {name: node.reason for name, ied in self._ieds.items() for node in ied._regulators if node.reason}
        return (
            f"taps {self.taps}, {self.plant.bus_v('B1') / 1e3:.2f} kV, {self.circulating_a():.0f} A circulating, "
            f"{len(self.steps)} steps, the last at {self.last_step_s:.0f} s {reasons or ''}"
        )


IMPEDANCES_PU = {40e6: 0.12, 31.5e6: 0.12, 25e6: 0.115}
