"""PTTR: thermal overload, on the top-oil and hot-spot temperatures of IEC 60076-7."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated

from models.data.declaration import BLOCK_INPUT, BLOCKED, READY, Declaration, Feed, Input, Output, Setting, SlowNode
from models.data.inputs import Measurement, Signal
from models.protection.heat_forecast import HORIZON_S, Forecast
from models.protection.heating import Coil, Constants, Heat, Model
from models.protection.thermometers import (
    COLDEST_C,
    HOTTEST_AMBIENT_C,
    HOTTEST_OIL_C,
    HOTTEST_WINDING_C,
    Thermometer,
    reading_c,
)

HYSTERESIS_K = 3.0
LOAD_CEILING_PU = 10.0
"""More than this is a short circuit, which the model does not describe and other functions clear."""
WINDINGS = 4
"""That many have settings and outputs of their own."""
FORECAST_PERIOD_S, PERMISSIBLE_PERIOD_S, FORECAST_LOAD_STEP_PU = 10.0, 60.0, 0.02
WARNING_DELAY_S, WARNING_RESET = 5.0, 1.1
HOTTEST_MARGIN_K = 0.1
"""Windings that are equally hot do not take turns at being the hottest."""
_NUMBERS = range(1, WINDINGS + 1)


def _gradient(number: int) -> Setting:
    return Setting(f"HPTmpRis{number}", f"HPTmpRis of winding {number}, if not 0", 0.0, 0.0, 60.0, "K")


def _time(number: int) -> Setting:
    return Setting(f"WndConsTms{number}", f"WndConsTms of winding {number}, if not 0", 0, 0, 6000, "s")


def _hot_spot(number: int) -> Output:
    return Output(f"WndTmp{number}", "MV", f"Hot spot of winding {number}", "°C")


class Settings(Constants):
    gradient_1_k: Annotated[float, _gradient(1)]
    gradient_2_k: Annotated[float, _gradient(2)]
    gradient_3_k: Annotated[float, _gradient(3)]
    gradient_4_k: Annotated[float, _gradient(4)]
    time_1_s: Annotated[float, _time(1)]
    time_2_s: Annotated[float, _time(2)]
    time_3_s: Annotated[float, _time(3)]
    time_4_s: Annotated[float, _time(4)]
    tapped: Annotated[int, Setting("TapWnd", "Which winding has taps; 0 for none", 0, 0, WINDINGS, nameplate=True)]
    neutral: Annotated[int, Setting("NeutTap", "The position of rated voltage", 1, 1, 63, nameplate=True)]
    tap_step: Annotated[
        float, Setting("TapStep", "What one position higher adds to that winding", 0.0, -10.0, 10.0, "%", 0.01, True)
    ]
    full_power: Annotated[bool, Setting("TapFullPwr", "Its rated current follows the tap", True)]
    natural_pu: Annotated[float, Setting("NatRtg", "Rating with no cooling stage", 70.0, 10.0, 100.0, "%", 0.01)]
    one_stage_pu: Annotated[float, Setting("StgRtg", "Rating with one stage of two", 85.0, 10.0, 100.0, "%", 0.01)]
    ambient_c: Annotated[
        float, Setting("EnvTmpSet", "Ambient without a sensor", 20.0, COLDEST_C, HOTTEST_AMBIENT_C, "°C")
    ]
    first_load_pu: Annotated[float, Setting("IniLod", "Load assumed before the first start", 0.0, 0.0, 1.0, "pu")]
    jump_k: Annotated[float, Setting("SnsJmpMax", "A sensor that jumps more has failed; 0: off", 20.0, 0.0, 100.0, "K")]
    alarm_c: Annotated[float, Setting("AlmVal", "Hot spot of the first alarm", 110.0, 60.0, 180.0, "°C")]
    high_alarm_c: Annotated[float, Setting("HiAlmVal", "Hot spot of the second alarm", 120.0, 60.0, 180.0, "°C")]
    trip_c: Annotated[float, Setting("TmpMax", "Hot spot that trips", 140.0, 60.0, 180.0, "°C")]
    oil_alarm_c: Annotated[float, Setting("OilAlmVal", "Top oil of the first alarm", 95.0, 50.0, 130.0, "°C")]
    oil_high_alarm_c: Annotated[float, Setting("OilHiAlmVal", "Top oil of the second alarm", 105.0, 50.0, 130.0, "°C")]
    oil_trip_c: Annotated[float, Setting("OilTmpMax", "Top oil that trips", 115.0, 50.0, 130.0, "°C")]
    warning_s: Annotated[float, Setting("TrWrnTms", "Warn this long before a trip", 900, 0, 36_000, "s")]
    permissible_s: Annotated[float, Setting("LodMaxTms", "How long LodMax is to be carried", 1800, 60, 86_400, "s")]


class Inputs:
    windings: Annotated[dict[int, Measurement], Input("winding", "Each winding", Feed.WINDING, required=True)]
    ambient: Annotated[Signal | None, Input("ambient", "Ambient temperature in °C", expects="STMP.Tmp.mag.f")]
    top_oil: Annotated[Signal | None, Input("topOil", "Measured top oil in °C", expects="STMP.Tmp.mag.f")]
    hot_spots: Annotated[
        dict[int, Signal], Input("hotSpot", "Measured hot spot of that winding in °C", expects="STMP.Tmp.mag.f")
    ]
    tap: Annotated[Signal | None, Input("tap", "Tap position", expects="YLTC.TapPos.valWTr.posVal")]
    cooling: Annotated[Signal | None, Input("cooling", "Cooling stages running, of two", expects="CCGR.StgRun.stVal")]
    blocks: Annotated[dict[int, Signal], BLOCK_INPUT]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Trip")]
    alarm: Annotated[bool, Output("AlmThm", "SPS", "First alarm", steady=True)]
    high_alarm: Annotated[bool, Output("HiAlmThm", "SPS", "Second alarm", steady=True)]
    warning: Annotated[bool, Output("TrWrn", "SPS", "A trip is near at this load", steady=True)]
    sensor_failed: Annotated[bool, Output("SnsAlm", "SPS", "A temperature sensor has failed", steady=True)]
    blocked: Annotated[bool, Output("Blk", "SPS", "The trip is blocked", steady=True)]
    hot_spot_c: Annotated[float, Output("Tmp", "MV", "Hot spot of the hottest winding", "°C")]
    hottest: Annotated[int, Output("HotWnd", "INS", "Which winding that is")]
    winding_1_c: Annotated[float | None, _hot_spot(1)]
    winding_2_c: Annotated[float | None, _hot_spot(2)]
    winding_3_c: Annotated[float | None, _hot_spot(3)]
    winding_4_c: Annotated[float | None, _hot_spot(4)]
    top_oil_c: Annotated[float, Output("OilTmp", "MV", "Top-oil temperature", "°C")]
    load_pu: Annotated[float, Output("LodFact", "MV", "Current of the most loaded phase over its rating")]
    ageing_rate: Annotated[float, Output("AgeRte", "MV", "Relative ageing rate")]
    life_lost_h: Annotated[float, Output("AgeTmh", "MV", "Loss of life", "h", steady=True)]
    time_to_trip_s: Annotated[float, Output("TrTms", "MV", "Time to trip at this load, up to a day", "s")]
    permissible_pu: Annotated[float, Output("LodMax", "MV", "The load that would trip after LodMaxTms", "pu")]


@dataclass
class Memory(Heat):
    started: bool = False


def highest_load_pu(winding: Measurement) -> float | None:
    """Of its three phases."""
    currents = winding.currents_a
    if currents is None or not math.isfinite(abs(sum(currents))):
        return None
    return max(map(abs, currents)) / winding.rated_a


class Thermal(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._oil_sensor = Thermometer(HOTTEST_OIL_C)
        self._fibres: dict[int, Thermometer] = defaultdict(lambda: Thermometer(HOTTEST_WINDING_C))
        self._ratio, self._hottest = 1.0, 0
        self._fitted: tuple[Settings, int] | None = None
        self._forecast_load_pu = self._near_s = 0.0

    def step(self, dt_s: float) -> int:
        settings, outputs, heat = self.settings, self.outputs, self.memory
        if self._fitted != (wanted := (settings, self._cooling_stages())):
            self._fitted = wanted
            self._fit(wanted[1])
        ambient_c, self.reason = self._ambient_c()
        if not heat.started:
            # The load before now is unknown, and a guess must not trip.
            ceilings_c = settings.trip_c - HYSTERESIS_K, settings.oil_trip_c - HYSTERESIS_K
            heat.settle(self._model, settings.first_load_pu, ambient_c, *ceilings_c)
            heat.started = True

        loads_pu = self._loads_pu()
        if loads_pu:
            outputs.load_pu = max(loads_pu)
            if outputs.load_pu > LOAD_CEILING_PU:
                loads_pu = [min(each, LOAD_CEILING_PU) for each in loads_pu]
            heat.advance(self._model, loads_pu, ambient_c, dt_s)
        self._measure()
        outputs.sensor_failed = bool(self.reason)
        if loads_pu:
            self._forecast(loads_pu, ambient_c, dt_s)
        else:
            self.reason, outputs.warning, self._forecast_due_s = "no valid current", False, 0.0
        blocks = self.inputs.blocks
        inhibited = bool(blocks) and any(block.on or not block.good for block in blocks.values())
        if inhibited:
            self.reason = "blocked by an input"

        self._show()
        outputs.blocked = inhibited or not loads_pu
        outputs.alarm = self._above(settings.alarm_c, settings.oil_alarm_c, outputs.alarm)
        outputs.high_alarm = self._above(settings.high_alarm_c, settings.oil_high_alarm_c, outputs.high_alarm)
        outputs.operate = not outputs.blocked and self._above(settings.trip_c, settings.oil_trip_c, outputs.operate)
        return READY if loads_pu else BLOCKED

    def _cooling_stages(self) -> int:
        """If in doubt, full cooling, which trips last."""
        cooling = self.inputs.cooling
        return int(cooling.value) if cooling and cooling.good and cooling.value in (0, 1) else 2

    def _fit(self, stages: int) -> None:
        settings, bound = self.settings, list(self.inputs.windings)
        self._derives = settings.tapped not in (0, *bound)
        self._numbers = bound + [settings.tapped] * self._derives
        self._fields = [f"winding_{number}_c" if number in _NUMBERS else "" for number in self._numbers]
        dynamics = settings.dynamics(forced_cooling_stands=stages == 0)
        slowing = dynamics.winding_time_s / settings.dynamics().winding_time_s
        coils = [
            Coil(
                getattr(settings, f"gradient_{number}_k", 0) or settings.gradient_k,
                getattr(settings, f"time_{number}_s", 0) * slowing or dynamics.winding_time_s,
            )
            for number in self._numbers
        ]
        self._model = Model(settings, dynamics, coils, (settings.natural_pu, settings.one_stage_pu, 1.0)[stages])
        self.memory.fit(len(coils))
        self._forecast_due_s = self._permissible_due_s = 0.0
        for number in _NUMBERS:
            setattr(self.outputs, f"winding_{number}_c", None)

    def _ambient_c(self) -> tuple[float, str]:
        """The ambient temperature, and what is wrong with its sensor."""
        sensor = self.inputs.ambient
        if sensor is None:
            return self.settings.ambient_c, ""
        if (ambient_c := reading_c(sensor, HOTTEST_AMBIENT_C)) is not None:
            return ambient_c, ""
        return self.settings.ambient_c, "no valid ambient temperature; using the setting"

    def _loads_pu(self) -> list[float]:
        """Of each winding, or none if any is doubtful."""
        settings, windings = self.settings, self.inputs.windings.values()
        loads_pu = []
        for winding in windings:
            if (load_pu := highest_load_pu(winding)) is None:
                return []
            loads_pu.append(load_pu)
        if self._derives:
            power_va = sum(load_pu * each.rated_va for load_pu, each in zip(loads_pu, windings, strict=True))
            loads_pu.append(power_va / max(each.rated_va for each in windings) / self._tap_ratio())
        if settings.tapped and settings.full_power:
            loads_pu[self._numbers.index(settings.tapped)] *= self._tap_ratio()
        return loads_pu

    def _tap_ratio(self) -> float:
        """The tapped winding's voltage over its rated one, at the last position that was credible."""
        settings, tap = self.settings, self.inputs.tap
        if tap and tap.good and (position := tap.value) >= 1:
            ratio = 1 + settings.tap_step * (position - settings.neutral)
            if 0.5 <= ratio <= 1.5:
                self._ratio = ratio
        return self._ratio

    def _measure(self) -> None:
        """Put what the sensors say in place of the model's values."""
        settings, inputs, heat = self.settings, self.inputs, self.memory
        if inputs.top_oil:
            oil_c = self._oil_sensor.read_c(inputs.top_oil, heat.top_oil_c, settings.oil_alarm_c, settings.jump_k)
            if oil_c is None:
                self.reason = "the top-oil temperature is doubtful or has jumped; using the model"
            else:
                heat.top_oil_c = oil_c
        for number, sensor in inputs.hot_spots.items():
            if number not in self._numbers:
                self.reason = f"hotSpot:{number} has no winding:{number}, and is not used"
                continue
            place = self._numbers.index(number)
            spot_c = self._fibres[number].read_c(sensor, heat.hot_spots_c[place], settings.alarm_c, settings.jump_k)
            if spot_c is None:
                self.reason = f"the hot spot of winding {number} is doubtful or has jumped; using the model"
            else:
                heat.correct(place, spot_c)

    def _forecast(self, loads_pu: list[float], ambient_c: float, dt_s: float) -> None:
        """It costs many steps' time, so in between the time to trip only counts down."""
        settings, outputs = self.settings, self.outputs
        self._forecast_due_s -= dt_s
        self._permissible_due_s -= dt_s
        if self._forecast_due_s <= 0 or abs(outputs.load_pu - self._forecast_load_pu) > FORECAST_LOAD_STEP_PU:
            forecast = Forecast(self.memory, self._model, ambient_c, settings.trip_c, settings.oil_trip_c)
            outputs.time_to_trip_s = forecast.time_to_limit_s(loads_pu)
            self._forecast_load_pu = outputs.load_pu
            self._forecast_due_s = FORECAST_PERIOD_S if outputs.time_to_trip_s < HORIZON_S else PERMISSIBLE_PERIOD_S
            if self._permissible_due_s <= 0:
                outputs.permissible_pu = forecast.permissible_load_pu(settings.permissible_s)
                self._permissible_due_s = PERMISSIBLE_PERIOD_S
        elif outputs.time_to_trip_s < HORIZON_S:
            outputs.time_to_trip_s = max(outputs.time_to_trip_s - dt_s, 0.0)
        # A fault or an inrush would overheat it soon if it lasted, so the load must have stood for a while.
        is_near = outputs.time_to_trip_s < settings.warning_s * (WARNING_RESET if outputs.warning else 1.0)
        self._near_s = self._near_s + dt_s if is_near else 0.0
        outputs.warning = self._near_s >= WARNING_DELAY_S

    def _show(self) -> None:
        outputs, heat = self.outputs, self.memory
        outputs.hot_spot_c = hottest_c = heat.hot_spot_c
        outputs.top_oil_c = heat.top_oil_c
        outputs.ageing_rate, outputs.life_lost_h = self.settings.ageing_rate(hottest_c), heat.life_lost_h
        spots_c = heat.hot_spots_c
        for name, spot_c in zip(self._fields, spots_c, strict=True):
            if name:
                setattr(outputs, name, spot_c)
        if hottest_c > spots_c[self._hottest] + HOTTEST_MARGIN_K:
            self._hottest = spots_c.index(max(spots_c))
        outputs.hottest = self._numbers[self._hottest]

    def _above(self, hot_spot_c: float, top_oil_c: float, already: bool) -> bool:
        margin_k = HYSTERESIS_K if already else 0.0
        return self.outputs.hot_spot_c > hot_spot_c - margin_k or self.outputs.top_oil_c > top_oil_c - margin_k


THERMAL = Declaration("PTTR", "Thermal overload", Thermal, ansi="49", protects=True)
