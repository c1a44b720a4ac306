"""STMP: one temperature sensor, scaled and supervised."""

import math
from typing import Annotated

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, SlowNode
from ied.models.data.enums import ControlModel, SclEnum
from ied.models.data.inputs import Signal
from ied.models.protection.thermal.thermometers import COLDEST_C, HOTTEST_WINDING_C

HYSTERESIS_K = 3.0
LOOP_LOWEST_MA = 3.8
LOOP_HIGHEST_MA = 20.5
"""The ends of the measuring range of NAMUR NE 43. A transmitter signals its failure outside it."""
_PLATINUM_A = 3.9083e-3
_PLATINUM_B = -5.775e-7
"""The coefficients of IEC 60751. Its third term, for frost, adds under 0.04 K down to -60 °C."""


class SensorType(SclEnum):
    CELSIUS = 1, "celsius"
    LOOP = 2, "4-20mA"
    PT100 = 3, "Pt100"
    PT1000 = 4, "Pt1000"


class Settings:
    kind: Annotated[SensorType, Setting("SnsTyp", "What the value is: °C, mA or ohms", SensorType.CELSIUS)]
    low_c: Annotated[float, Setting("SpanLo", "Temperature at 4 mA", 0.0, -100.0, 300.0, "°C")]
    high_c: Annotated[float, Setting("SpanHi", "Temperature at 20 mA", 150.0, -100.0, 300.0, "°C")]
    lasts_s: Annotated[float, Setting("RawValTms", "How long RawVal stays valid", 600, 1, 86_400, "s")]
    alarm_c: Annotated[float, Setting("AlmSet", "Temperature of the alarm", 95.0, 0.0, 180.0, "°C")]


class Inputs:
    value: Annotated[Signal, Input("value", "The sensor's value", required=True, expects="GGIO.AnIn.mag.f")]


class Outputs:
    celsius: Annotated[float | None, Output("Tmp", "MV", "Temperature", "°C")]
    alarm: Annotated[bool, Output("Alm", "SPS", "Too hot")]
    failed: Annotated[bool, Output("SnsAlm", "SPS", "The value is missing, doubtful or out of range")]
    given: Annotated[
        int | None, Output("RawVal", "INC", "The value from a client, in hundredths", control=ControlModel.DIRECT)
    ]


def _celsius(settings: Settings, value: float) -> float:
    """A sensor's temperature, or NaN for an open or shorted circuit."""
    if settings.kind is SensorType.CELSIUS:
        return value
    if settings.kind is SensorType.LOOP:
        is_live = LOOP_LOWEST_MA <= value <= LOOP_HIGHEST_MA
        if is_live:
            return settings.low_c + (value - 4) / 16 * (settings.high_c - settings.low_c)
        return math.nan
    ratio = value / (100 if settings.kind is SensorType.PT100 else 1000)
    square = _PLATINUM_A**2 - 4 * _PLATINUM_B * (1 - ratio)
    if square >= 0:
        return (math.sqrt(square) - _PLATINUM_A) / (2 * _PLATINUM_B)
    return math.nan


class Temperature(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self.outputs.given = None
        self._given_s = 0.0

    def operate_given(self, command: Command) -> Action:
        def give() -> None:
            self.outputs.given = int(command.value or 0)
            self._given_s = 0.0

        return Action(give)

    def step(self, dt_s: float) -> int:
        settings = self.settings
        sensor = self.inputs.value
        outputs = self.outputs
        self._given_s += dt_s
        if self._given_s > settings.lasts_s:
            outputs.given = None
        celsius = _celsius(settings, sensor.value) if sensor.good else math.nan
        outputs.failed = not COLDEST_C <= celsius <= HOTTEST_WINDING_C
        outputs.celsius = None if outputs.failed else celsius
        outputs.alarm = not outputs.failed and celsius > settings.alarm_c - HYSTERESIS_K * outputs.alarm
        self.reason = "the sensor's value is missing, doubtful or out of range" if outputs.failed else ""
        return READY


def _check(settings: Settings) -> str | None:
    if settings.low_c < settings.high_c:
        return None
    return "SpanLo must be below SpanHi"


TEMPERATURE = Declaration(
    "STMP",
    "Temperature sensor",
    Temperature,
    ansi="26",
    marker="SnsTyp",
    check=_check,
    standard_objects="AlmSet Tmp Alm",
)
