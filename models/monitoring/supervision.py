"""The nodes that speak for the IED itself. The host computes most of their outputs."""

from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, SlowNode, delay
from ied.models.data.enums import ControlModel, Health
from ied.models.data.inputs import Signal


class DeviceOutputs:
    local: Annotated[bool, Output("Loc", "SPS", "Only bay-level commands are obeyed", steady=True)]
    station: Annotated[
        bool,
        Output("LocSta", "SPC", "Remote commands are refused", retained=True, control=ControlModel.DIRECT, steady=True),
    ]


class DeviceInputs:
    local: Annotated[
        Signal | None, Input("local", "The local/remote switch; doubtful is local", expects="GGIO.Ind.stVal")
    ]


class Device(SlowNode):
    inputs: DeviceInputs
    outputs: DeviceOutputs

    def step(self, dt_s: float) -> int:
        if switch := self.inputs.local:
            self.outputs.local = switch.on or not switch.good
        return READY


class PhysicalOutputs:
    health: Annotated[Health, Output("PhyHealth", "ENS", "The worst health of any node", default=Health.OK)]
    proxy: Annotated[bool, Output("Proxy", "SPS", "Always false")]
    simulation: Annotated[bool, Output("Sim", "SPC", "Prefer simulated SV and GOOSE", control=ControlModel.DIRECT)]
    overflow: Annotated[bool, Output("OutOv", "SPS", "Events from the real-time thread were lost in the last 10 s")]
    starts: Annotated[int, Output("NumPwrUp", "INS", "Starts of the IED", retained=True)]
    malformed: Annotated[int, Output("ErrFrmCnt", "INS", "Malformed SV and GOOSE frames dropped since the start")]
    foreign: Annotated[int, Output("UnkFrmCnt", "INS", "Frames to a subscribed address that match no subscription")]


class Physical(SlowNode):
    outputs: PhysicalOutputs

    def start(self) -> None:
        self.outputs.starts += 1


class StreamSettings:
    wait_s: Annotated[float, delay("MaxDlTmms", "How far the stream may lag the others", 25, 1, 60)]
    trusted: Annotated[bool, Setting("UnSynEna", "Combine it with others even if it is not synchronised", False)]


class StreamOutputs:
    in_use: Annotated[bool, Output("St", "SPS", "Received, in time, in step, and its phase currents good")]
    simulated: Annotated[bool, Output("SimSt", "SPS", "The simulated stream is in use")]
    misconfigured: Annotated[bool, Output("NdsCom", "SPS", "What arrives differs from the SCL file")]
    expected_revision: Annotated[int, Output("ConfRevNum", "INS", "confRev in the SCL file")]
    received_revision: Annotated[int, Output("RxConfRevNum", "INS", "confRev received")]
    bad_quality: Annotated[bool, Output("QuAlm", "SPS", "A bound channel has bad quality, or the stream is failing")]
    unsynchronised: Annotated[
        bool, Output("SynAlm", "SPS", "Not combined with the other streams: by its clock or simulation")
    ]
    lost: Annotated[int, Output("LosSmpCnt", "INS", "Samples lost, bridged ones included")]
    rejected: Annotated[int, Output("ErrFrmCnt", "INS", "Frames of this stream that were dropped")]


class StreamSupervision(SlowNode):
    settings: StreamSettings
    outputs: StreamOutputs


class GooseOutputs:
    in_use: Annotated[bool, Output("St", "SPS", "Messages are arriving and are used")]
    simulated: Annotated[bool, Output("SimSt", "SPS", "Simulated messages are in use")]
    misconfigured: Annotated[bool, Output("NdsCom", "SPS", "What arrives differs from the SCL file")]
    last_state: Annotated[int, Output("LastStNum", "INS", "The last stNum")]
    expected_revision: Annotated[int, Output("ConfRevNum", "INS", "confRev in the SCL file")]
    received_revision: Annotated[int, Output("RxConfRevNum", "INS", "confRev received")]


class GooseSupervision(SlowNode):
    outputs: GooseOutputs


DEVICE = Declaration("LLN0", "Logical device", Device, standard_objects="Loc LocSta")
PHYSICAL = Declaration("LPHD", "Physical device", Physical, standard_objects="PhyHealth Proxy Sim OutOv NumPwrUp")
STREAM_SUPERVISION = Declaration(
    "LSVS", "Sampled-value supervision", StreamSupervision, standard_objects="St SimSt NdsCom ConfRevNum RxConfRevNum"
)
GOOSE_SUPERVISION = Declaration(
    "LGOS", "GOOSE supervision", GooseSupervision, standard_objects="St SimSt NdsCom LastStNum ConfRevNum RxConfRevNum"
)
SUPERVISION = (DEVICE, PHYSICAL, STREAM_SUPERVISION, GOOSE_SUPERVISION)
