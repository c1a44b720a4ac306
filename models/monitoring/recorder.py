"""RDRE: the disturbance recorder. The host gathers the samples and writes the files."""

from typing import Annotated

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import Declaration, Feed, Input, Output, Setting, SlowNode, delay
from ied.models.data.enums import ControlModel
from ied.models.data.inputs import Measurement, Signal


class Settings:
    before_s: Annotated[float, delay("PreTmms", "Recorded before the trigger", 300, 40, 5000)]
    after_s: Annotated[float, delay("PstTmms", "Recorded after the trigger", 700, 40, 10_000)]
    most_records: Annotated[int, Setting("MaxNumRcd", "The oldest records beyond this number go", 100, 1, 1000)]
    quota_bytes: Annotated[float, Setting("MaxMem", "So do those beyond this size", 200.0, 1.0, 1e5, "MB", 1e6)]


class Inputs:
    windings: Annotated[dict[int, Measurement], Input("winding", "Each winding to record", Feed.WINDING, required=True)]
    triggers: Annotated[
        dict[int, Signal], Input("trigger", "Recorded, and a rising edge starts a record", expects="PTRC.Str.general")
    ]
    binaries: Annotated[dict[int, Signal], Input("binary", "Recorded only", expects="PDIF.Op.general")]


class Outputs:
    made: Annotated[bool, Output("RcdMade", "SPS", "A record is ready; false while the next is being made")]
    number: Annotated[int, Output("FltNum", "INS", "The number of the newest record", retained=True)]
    recording: Annotated[bool, Output("RcdStr", "SPS", "A record has been triggered and is not yet written")]
    used_percent: Annotated[int, Output("MemUsed", "INS", "Of the quota", "%")]
    trigger: Annotated[bool, Output("RcdTrg", "SPC", "Make a record now", control=ControlModel.DIRECT)]


class Recorder(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def operate_trigger(self, command: Command) -> Action:
        return Action(lambda: setattr(self.outputs, "trigger", bool(command.value)))


RECORDER = Declaration(
    "RDRE",
    "Disturbance recorder",
    Recorder,
    standard_objects="PreTmms PstTmms MaxNumRcd RcdMade FltNum RcdStr MemUsed RcdTrg",
)
