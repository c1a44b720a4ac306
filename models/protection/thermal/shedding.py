"""GAPC: sheds blocks of load while the transformer is too hot."""

from typing import Annotated

from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import BLOCK_INPUT, READY, Declaration, Input, Output, Setting, SlowNode
from ied.models.data.enums import AddCause, ControlModel
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S, inhibits

BLOCKS = 3


class Settings:
    blocks: Annotated[int, Setting("NumLod", "Blocks of load", BLOCKS, 1, BLOCKS)]
    interval_s: Annotated[float, Setting("ShedTms", "Time from one block to the next", 60, 1, 36_000, "s")]


class Inputs:
    overload: Annotated[Signal, Input("overload", "Shed while true", required=True, expects="PTTR.HiAlmThm.stVal")]
    blocks: Annotated[dict[int, Signal], BLOCK_INPUT]


class Outputs:
    first: Annotated[bool, Output("Shed1", "SPS", "Keep block 1 off", retained=True)]
    second: Annotated[bool, Output("Shed2", "SPS", "Keep block 2 off", retained=True)]
    third: Annotated[bool, Output("Shed3", "SPS", "Keep block 3 off", retained=True)]
    blocked: Annotated[bool, Output("Blk", "SPS", "No more is shed")]
    restore: Annotated[bool, Output("ShedRs", "SPC", "Release all blocks", control=ControlModel.DIRECT)]


class Shedding(SlowNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._wait_s = self.settings.interval_s if self.outputs.first else 0.0

    def operate_restore(self, command: Command) -> Action:
        if command.value and self.inputs.overload.on and not self.outputs.blocked:
            raise Refused(AddCause.PROCESS, "the transformer is still too hot")

        def restore() -> None:
            if command.value:
                self._shed(0)
                self._wait_s = 0.0

        return Action(restore)

    def step(self, dt_s: float) -> int:
        inputs = self.inputs
        outputs = self.outputs
        outputs.blocked = not inputs.overload.good or any(map(inhibits, inputs.blocks.values()))
        self.reason = "blocked by an input" if outputs.blocked else ""
        self._wait_s -= dt_s
        count = outputs.first + outputs.second + outputs.third
        is_due = self._wait_s < TIME_TOLERANCE_S
        if inputs.overload.on and not outputs.blocked and is_due and count < self.settings.blocks:
            self._shed(count + 1)
            self._wait_s = self.settings.interval_s
        return READY

    def _shed(self, count: int) -> None:
        self.outputs.first, self.outputs.second, self.outputs.third = (count > block for block in range(BLOCKS))


SHEDDING = Declaration("GAPC", "Thermal load shedding", Shedding, marker="ShedRs", standard_objects="Blk")
