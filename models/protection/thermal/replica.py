"""PTTR: the thermal replica of IEC 60255-149, with one time constant."""

import math
from dataclasses import dataclass
from typing import Annotated

from ied.models.data.declaration import BLOCK_INPUT, BLOCKED, READY, Declaration, Feed, Input, Output, Setting, SlowNode
from ied.models.data.inputs import Measurement, Signal
from ied.models.protection.thermal.forecast import HORIZON_S
from ied.models.protection.thermal.loads import highest_load_pu
from ied.models.protection.thermal.thermometers import JUMP, AmbientThermometer
from ied.models.signal.commanding import inhibits

RATED_AMBIENT_C = 40.0
HYSTERESIS = 0.03
HIGHEST_PU = 50.0
OFF_PU = 0.05
"""Below this current the transformer is off, and so are its fans."""


class Settings:
    basic_pu: Annotated[float, Setting("BasA", "Basic current, IB", 1.0, 0.1, 4.0, "pu")]
    factor: Annotated[float, Setting("KFact", "Multiple of IB that can be carried for good, k", 1.1, 0.1, 4.0)]
    heating_s: Annotated[float, Setting("ConsTms1", "Time constant", 3600, 60, 59_940, "s")]
    cooling_s: Annotated[float, Setting("ConsTms2", "Time constant without current", 3600, 60, 59_940, "s")]
    alarm: Annotated[float, Setting("AlmVal", "Thermal level of the alarm", 0.9, 0.5, 1.0)]
    hottest_c: Annotated[float, Setting("TmpMax", "Temperature at level 1, for the ambient", 120.0, 80.0, 200.0, "°C")]
    jump_k: Annotated[float, JUMP]


class Inputs:
    windings: Annotated[dict[int, Measurement], Input("winding", "Each winding", Feed.WINDING, required=True)]
    rest: Annotated[Signal | None, Input("rest", "RMS of harmonics and offset, in pu", expects="MMXU.RmsRest.mag.f")]
    ambient: Annotated[Signal | None, Input("ambient", "Ambient temperature in °C", expects="STMP.Tmp.mag.f")]
    blocks: Annotated[dict[int, Signal], BLOCK_INPUT]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Trip")]
    alarm: Annotated[bool, Output("AlmThm", "SPS", "Alarm", steady=True)]
    blocked: Annotated[bool, Output("Blk", "SPS", "The trip is blocked", steady=True)]
    level: Annotated[float, Output("TmpRl", "MV", "Thermal level; 1 trips")]
    time_to_trip_s: Annotated[float, Output("TrTms", "MV", "Time to trip at this load, up to a day", "s")]


@dataclass
class Memory:
    level: float = 0.0
    """The thermal level, without the ambient's factor."""
    scale: float = 1.0
    """The ambient's factor, at the last valid ambient."""


class Replica(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._air_sensor = AmbientThermometer()

    def step(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        memory = self.memory
        scale, self.reason = self._ambient_factor()
        load_pu = self._load_pu()
        if load_pu is not None:
            final = (load_pu / (settings.factor * settings.basic_pu)) ** 2
            time_s = settings.cooling_s if load_pu < OFF_PU else settings.heating_s
            memory.level -= (final - memory.level) * math.expm1(-dt_s / time_s)
            outputs.time_to_trip_s = _time_to_trip_s(scale * memory.level, scale * final, time_s)
        inhibited = any(map(inhibits, self.inputs.blocks.values()))
        outputs.blocked = inhibited or load_pu is None
        if outputs.blocked:
            self.reason = "blocked by an input" if inhibited else "no valid current"
        outputs.level = scale * memory.level
        outputs.alarm = outputs.level >= settings.alarm - HYSTERESIS * outputs.alarm
        outputs.operate = not outputs.blocked and outputs.level >= 1 - HYSTERESIS * outputs.operate
        return BLOCKED if load_pu is None else READY

    def _ambient_factor(self) -> tuple[float, str]:
        """The ambient's factor, and what is wrong with its sensor.

        Losing that never raises the factor, so it cannot trip.
        """
        if (sensor := self.inputs.ambient) is None:
            return 1.0, ""
        ambient_c = self._air_sensor.read_c(sensor, self.settings.jump_k)
        hottest_c = self.settings.hottest_c
        if ambient_c is None:
            return min(self.memory.scale, 1.0), "no valid ambient temperature"
        self.memory.scale = (hottest_c - RATED_AMBIENT_C) / (hottest_c - ambient_c)
        return self.memory.scale, ""

    def _load_pu(self) -> float | None:
        """The load as true RMS.

        The fundamental is taken apart, because a virtual lab has it even while no samples flow.
        """
        loads_pu = [load for each in self.inputs.windings.values() if (load := highest_load_pu(each)) is not None]
        if len(loads_pu) < len(self.inputs.windings):
            return None
        rest = self.inputs.rest
        rest_pu = rest.value if rest and rest.good and rest.value >= 0 else 0.0
        return min(math.hypot(max(loads_pu), rest_pu), HIGHEST_PU)


def _time_to_trip_s(level: float, final: float, time_s: float) -> float:
    if level >= 1:
        return 0.0
    if final > 1:
        return min(time_s * math.log((final - level) / (final - 1)), HORIZON_S)
    return HORIZON_S


REPLICA = Declaration(
    "PTTR",
    "Thermal replica",
    Replica,
    ansi="49",
    marker="KFact",
    protects=True,
    standard_objects="ConsTms1 ConsTms2 AlmVal TmpMax Op AlmThm Blk TmpRl",
)
