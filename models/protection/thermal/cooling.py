"""CCGR: two stages of fans or pumps."""

from dataclasses import dataclass
from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, SlowNode
from ied.models.data.enums import ControlModel
from ied.models.data.inputs import Signal

DOUBT_S = 30.0
"""How long the node may lack its measurements before it runs all cooling."""


class Settings:
    oil_1_c: Annotated[float, Setting("OilStr1", "Top oil that starts stage 1", 60.0, 20.0, 130.0, "°C")]
    oil_2_c: Annotated[float, Setting("OilStr2", "Top oil that starts stage 2", 70.0, 20.0, 130.0, "°C")]
    spot_1_c: Annotated[float, Setting("HPStr1", "Hot spot that starts stage 1", 75.0, 20.0, 180.0, "°C")]
    spot_2_c: Annotated[float, Setting("HPStr2", "Hot spot that starts stage 2", 90.0, 20.0, 180.0, "°C")]
    load_1_pu: Annotated[float, Setting("LodStr1", "Load that starts stage 1", 0.7, 0.1, 3.0, "pu")]
    load_2_pu: Annotated[float, Setting("LodStr2", "Load that starts stage 2", 0.9, 0.1, 3.0, "pu")]
    hysteresis_k: Annotated[float, Setting("TmpHys", "A stage stops this much cooler", 5.0, 1.0, 30.0, "K")]
    hysteresis_pu: Annotated[float, Setting("LodHys", "A stage stops at this much less load", 0.05, 0.01, 0.5, "pu")]
    shortest_s: Annotated[float, Setting("MinRunTms", "Shortest run", 600, 0, 36_000, "s")]
    mismatch_s: Annotated[float, Setting("FbAlmTms", "Alarm when the feedback differs this long", 30, 1, 3600, "s")]


class Inputs:
    top_oil: Annotated[Signal, Input("topOil", "Top oil in °C", required=True, expects="PTTR.OilTmp.mag.f")]
    hot_spot: Annotated[Signal, Input("hotSpot", "Hot spot in °C", required=True, expects="PTTR.Tmp.mag.f")]
    load: Annotated[Signal, Input("load", "Highest load in per unit", required=True, expects="PTTR.LodFact.mag.f")]
    running: Annotated[dict[int, Signal], Input("running", "That stage is running", expects="GGIO.Ind.stVal")]


class Outputs:
    stage_1: Annotated[bool, Output("StgOn1", "SPS", "Run stage 1")]
    stage_2: Annotated[bool, Output("StgOn2", "SPS", "Run stage 2")]
    running: Annotated[int, Output("StgRun", "INS", "How many stages are running")]
    mismatch: Annotated[bool, Output("FbAlm", "SPS", "A stage's feedback is doubtful or differs from its command")]
    forced: Annotated[bool, Output("CECtl", "SPC", "Run all cooling", retained=True, control=ControlModel.DIRECT)]


@dataclass
class _Stage:
    on: bool = False
    run_s: float = 0.0
    mismatch_s: float = 0.0


class Cooling(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._stages = {1: _Stage(), 2: _Stage()}
        self._doubt_s = 0.0

    def step(self, dt_s: float) -> int:
        settings = self.settings
        inputs = self.inputs
        outputs = self.outputs
        is_known = inputs.top_oil.good and inputs.hot_spot.good and inputs.load.good
        self._doubt_s = 0.0 if is_known else self._doubt_s + dt_s
        is_blind = self._doubt_s >= DOUBT_S
        self.reason = "no valid temperatures or load; running all cooling" if is_blind else ""
        outputs.running = 0
        outputs.mismatch = False
        for number, stage in self._stages.items():
            feedback = inputs.running.get(number)
            differs = feedback is not None and (not feedback.good or feedback.on != stage.on)
            stage.mismatch_s = stage.mismatch_s + dt_s if differs else 0.0
            stage.run_s = stage.run_s + dt_s if stage.on else 0.0
            is_needed = self._is_needed(number, stage.on) if is_known else stage.on or is_blind
            stage.on = is_needed or outputs.forced or (stage.on and stage.run_s < settings.shortest_s)
            outputs.running += feedback.on if feedback and feedback.good else stage.on
            if stage.mismatch_s >= settings.mismatch_s:
                outputs.mismatch = True
                self.reason = f"the feedback of stage {number} does not follow its command"
        outputs.stage_1 = self._stages[1].on
        outputs.stage_2 = self._stages[2].on
        return READY

    def _is_needed(self, number: int, is_on: bool) -> bool:
        settings = self.settings
        inputs = self.inputs
        if number == 1:
            oil_c = settings.oil_1_c
            spot_c = settings.spot_1_c
            load_pu = settings.load_1_pu
        else:
            oil_c = settings.oil_2_c
            spot_c = settings.spot_2_c
            load_pu = settings.load_2_pu
        margin_k = settings.hysteresis_k if is_on else 0.0
        margin_pu = settings.hysteresis_pu if is_on else 0.0
        return (
            inputs.top_oil.value > oil_c - margin_k
            or inputs.hot_spot.value > spot_c - margin_k
            or inputs.load.value > load_pu - margin_pu
        )


COOLING = Declaration("CCGR", "Cooling control", Cooling, ansi="23", marker="StgRun", standard_objects="CECtl")
