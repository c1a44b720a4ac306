"""PTTR: thermal overload, on the top-oil and hot-spot temperatures of IEC 60076-7."""

from collections import defaultdict

from ied.models.data.declaration import BLOCKED, READY, Declaration, SlowNode
from ied.models.protection.thermal.forecast import HORIZON_S, Forecast
from ied.models.protection.thermal.iec60076_7 import Coil, Model
from ied.models.protection.thermal.loads import Loads
from ied.models.protection.thermal.overload_data import WINDINGS, Inputs, Memory, Outputs, Settings
from ied.models.protection.thermal.thermometers import (
    HOTTEST_OIL_C,
    HOTTEST_WINDING_C,
    AmbientThermometer,
    Thermometer,
)
from ied.models.signal.commanding import inhibits

HYSTERESIS_K = 3.0
LOAD_CEILING_PU = 10.0
"""The highest load in the model.

More is a short circuit, which the model does not describe and other functions clear.
"""
FORECAST_PERIOD_S = 10.0
PERMISSIBLE_PERIOD_S = 60.0
FORECAST_LOAD_STEP_PU = 0.02
WARNING_DELAY_S = 5.0
WARNING_RESET = 1.1
HOTTEST_MARGIN_K = 0.1
"""A margin that keeps windings that are equally hot from taking turns at being the hottest."""
_NUMBERS = range(1, WINDINGS + 1)


class Thermal(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._air_sensor = AmbientThermometer()
        self._oil_sensor = Thermometer(HOTTEST_OIL_C)
        self._fibres: dict[int, Thermometer] = defaultdict(lambda: Thermometer(HOTTEST_WINDING_C))
        self._loads = Loads(self.settings, self.inputs)
        self._numbers = self._loads.numbers
        self._hottest = 0
        self._fields = [f"winding_{number}_c" if number in _NUMBERS else "" for number in self._numbers]
        self._fitted: tuple[Settings, int] | None = None
        self._forecast_load_pu = self._near_s = 0.0

    def step(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        heat = self.memory
        if self._fitted != (wanted := (settings, self._cooling_stages())):
            self._fitted = wanted
            self._fit(wanted[1])
        ambient_c, self.reason = self._ambient_c()
        if not heat.started:
            # The load before now is unknown, and a guess must not trip.
            ceilings_c = settings.trip_c - HYSTERESIS_K, settings.oil_trip_c - HYSTERESIS_K
            heat.settle(self._model, settings.first_load_pu, ambient_c, *ceilings_c)
            heat.started = True

        loads_pu = self._loads.read_pu(settings)
        if loads_pu:
            outputs.load_pu = max(loads_pu)
            if outputs.load_pu > LOAD_CEILING_PU:
                loads_pu = [min(each, LOAD_CEILING_PU) for each in loads_pu]
            heat.advance(self._model, loads_pu, ambient_c, dt_s)
        self._take_readings()
        outputs.sensor_failed = bool(self.reason)
        if loads_pu:
            self._forecast(loads_pu, ambient_c, dt_s)
        else:
            self.reason = "no valid current"
            outputs.warning = False
            self._forecast_due_s = self._near_s = 0.0
        inhibited = any(map(inhibits, self.inputs.blocks.values()))
        if inhibited:
            self.reason = "blocked by an input"

        self._show()
        outputs.blocked = inhibited or not loads_pu
        outputs.alarm = self._above(settings.alarm_c, settings.oil_alarm_c, outputs.alarm)
        outputs.high_alarm = self._above(settings.high_alarm_c, settings.oil_high_alarm_c, outputs.high_alarm)
        outputs.operate = not outputs.blocked and self._above(settings.trip_c, settings.oil_trip_c, outputs.operate)
        return READY if loads_pu else BLOCKED

    def _cooling_stages(self) -> int:
        """The number of cooling stages that run. If in doubt, full cooling, which trips last."""
        cooling = self.inputs.cooling
        if cooling and cooling.good and cooling.value in (0, 1):
            return int(cooling.value)
        return 2

    def _fit(self, stages: int) -> None:
        settings = self.settings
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
        """The ambient temperature, and what is wrong with its sensor.

        Losing that never raises the temperature, so it cannot trip.
        """
        settings = self.settings
        sensor = self.inputs.ambient
        if sensor is None:
            return settings.ambient_c, ""
        if (ambient_c := self._air_sensor.read_c(sensor, settings.jump_k)) is not None:
            return ambient_c, ""
        if self._air_sensor.believed_c < settings.ambient_c:
            return self._air_sensor.believed_c, "no valid ambient temperature; using the last one"
        return settings.ambient_c, "no valid ambient temperature; using the setting"

    def _take_readings(self) -> None:
        """Put what the sensors say in place of the model's values."""
        settings = self.settings
        inputs = self.inputs
        heat = self.memory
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
        """Update the forecast when it is due.

        It costs many steps' time, so in between the time to trip only counts down.
        """
        settings = self.settings
        outputs = self.outputs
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
        outputs = self.outputs
        heat = self.memory
        outputs.hot_spot_c = hottest_c = heat.hot_spot_c
        outputs.top_oil_c = heat.top_oil_c
        outputs.ageing_rate = self.settings.ageing_rate(hottest_c)
        outputs.life_lost_h = heat.life_lost_h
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


THERMAL = Declaration(
    "PTTR",
    "Thermal overload",
    Thermal,
    ansi="49",
    protects=True,
    standard_objects="ConsTms1 AlmVal TmpMax Op AlmThm Blk Tmp",
)
