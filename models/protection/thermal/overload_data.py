"""The settings, inputs and outputs of the thermal overload function."""

from dataclasses import dataclass
from typing import Annotated

from ied.models.data.declaration import BLOCK_INPUT, Feed, Input, Output, Setting
from ied.models.data.inputs import Measurement, Signal
from ied.models.protection.thermal.iec60076_7 import Constants, Heat
from ied.models.protection.thermal.thermometers import (
    COLDEST_C,
    HOTTEST_AMBIENT_C,
    JUMP,
)

WINDINGS = 4
"""The number of windings that have settings and outputs of their own."""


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
    jump_k: Annotated[float, JUMP]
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
