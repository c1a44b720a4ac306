"""PTTR: thermal overload, on the top-oil and hot-spot temperatures of IEC 60076-7."""

import math
from dataclasses import dataclass
from typing import Annotated

from models.data.declaration import BLOCK_INPUT, BLOCKED, READY, Declaration, Feed, Input, Output, Setting, SlowNode
from models.data.inputs import Measurement, Signal
from models.protection.heating import Constants, Heat

HYSTERESIS_K = 3.0
LOAD_CEILING_PU = 10.0
"""More than this is a short circuit, which the model does not describe and other functions clear."""
COLDEST_C, HOTTEST_C = -60.0, 70.0
"""An ambient reading beyond these comes from a broken sensor."""


class Settings(Constants):
    ambient_c: Annotated[float, Setting("EnvTmpSet", "Ambient without a sensor", 20.0, COLDEST_C, HOTTEST_C, "°C")]
    alarm_c: Annotated[float, Setting("AlmVal", "Hot spot of the first alarm", 110.0, 60.0, 180.0, "°C")]
    high_alarm_c: Annotated[float, Setting("HiAlmVal", "Hot spot of the second alarm", 120.0, 60.0, 180.0, "°C")]
    trip_c: Annotated[float, Setting("TmpMax", "Hot spot that trips", 140.0, 60.0, 180.0, "°C")]
    oil_alarm_c: Annotated[float, Setting("OilAlmVal", "Top oil of the first alarm", 95.0, 50.0, 130.0, "°C")]
    oil_high_alarm_c: Annotated[float, Setting("OilHiAlmVal", "Top oil of the second alarm", 105.0, 50.0, 130.0, "°C")]
    oil_trip_c: Annotated[float, Setting("OilTmpMax", "Top oil that trips", 115.0, 50.0, 130.0, "°C")]


class Inputs:
    windings: Annotated[dict[int, Measurement], Input("winding", "Each winding", Feed.WINDING, required=True)]
    ambient: Annotated[Signal | None, Input("ambient", "Ambient temperature in °C", expects="STMP.Tmp.mag.f")]
    blocks: Annotated[dict[int, Signal], BLOCK_INPUT]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Trip")]
    alarm: Annotated[bool, Output("AlmThm", "SPS", "First alarm", steady=True)]
    high_alarm: Annotated[bool, Output("HiAlmThm", "SPS", "Second alarm", steady=True)]
    blocked: Annotated[bool, Output("Blk", "SPS", "The trip is blocked", steady=True)]
    hot_spot_c: Annotated[float, Output("Tmp", "MV", "Hot-spot temperature", "°C")]
    top_oil_c: Annotated[float, Output("OilTmp", "MV", "Top-oil temperature", "°C")]
    load_pu: Annotated[float, Output("LodFact", "MV", "Current of the most loaded phase over its rating")]
    ageing_rate: Annotated[float, Output("AgeRte", "MV", "Relative ageing rate")]
    life_lost_h: Annotated[float, Output("AgeTmh", "MV", "Loss of life", "h", steady=True)]


@dataclass
class Memory(Heat):
    started: bool = False


class Thermal(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def step(self, dt_s: float) -> int:
        settings, outputs, heat = self.settings, self.outputs, self.memory
        ambient_c, self.reason = self._ambient_c()
        if not heat.started:
            # The load before now is unknown, and a guess must not trip.
            ceiling_c = min(settings.trip_c, settings.oil_trip_c) - HYSTERESIS_K
            heat.top_oil_c, heat.started = min(ambient_c + settings.steady_oil_rise_k(0.0), ceiling_c), True

        load_pu = self._load_pu()
        if load_pu is None:
            self.reason = "no valid current"
        else:
            heat.advance(settings, min(load_pu, LOAD_CEILING_PU), ambient_c, dt_s)
            outputs.load_pu = load_pu
        inhibited = any(block.on or not block.good for block in self.inputs.blocks.values())
        if inhibited:
            self.reason = "blocked by an input"

        outputs.hot_spot_c, outputs.top_oil_c = heat.hot_spot_c, heat.top_oil_c
        outputs.ageing_rate, outputs.life_lost_h = settings.ageing_rate(heat.hot_spot_c), heat.life_lost_h
        outputs.blocked = inhibited or load_pu is None
        outputs.alarm = self._above(settings.alarm_c, settings.oil_alarm_c, outputs.alarm)
        outputs.high_alarm = self._above(settings.high_alarm_c, settings.oil_high_alarm_c, outputs.high_alarm)
        outputs.operate = not outputs.blocked and self._above(settings.trip_c, settings.oil_trip_c, outputs.operate)
        return BLOCKED if load_pu is None else READY

    def _ambient_c(self) -> tuple[float, str]:
        """The ambient temperature, and what is wrong with its sensor."""
        sensor = self.inputs.ambient
        if sensor is None:
            return self.settings.ambient_c, ""
        if sensor.good and COLDEST_C <= sensor.value <= HOTTEST_C:
            return sensor.value, ""
        return self.settings.ambient_c, "no valid ambient temperature; using the setting"

    def _load_pu(self) -> float | None:
        highest_pu = 0.0
        for winding in self.inputs.windings.values():
            currents = winding.currents_a
            if currents is None or not math.isfinite(abs(sum(currents))):
                return None
            highest_pu = max(highest_pu, max(map(abs, currents)) / winding.rated_a)
        return highest_pu

    def _above(self, hot_spot_c: float, top_oil_c: float, already: bool) -> bool:
        margin_k = HYSTERESIS_K if already else 0.0
        return self.outputs.hot_spot_c > hot_spot_c - margin_k or self.outputs.top_oil_c > top_oil_c - margin_k


THERMAL = Declaration("PTTR", "Thermal overload", Thermal, ansi="49", protects=True)
