"""CILO: a switch may move only while all its conditions hold."""

from typing import Annotated

from models.data.declaration import READY, Declaration, Input, Output, SlowNode
from models.data.inputs import Signal


class Inputs:
    to_open: Annotated[dict[int, Signal], Input("open", "Each must be true to open", expects="GGIO.Ind.stVal")]
    to_close: Annotated[dict[int, Signal], Input("close", "Each must be true to close", expects="GGIO.Ind.stVal")]


class Outputs:
    may_open: Annotated[bool, Output("EnaOpn", "SPS", "Opening is allowed", default=True)]
    may_close: Annotated[bool, Output("EnaCls", "SPS", "Closing is allowed", default=True)]


class Interlock(SlowNode):
    inputs: Inputs
    outputs: Outputs

    def step(self, dt_s: float) -> int:
        to_open, to_close = self.inputs.to_open.values(), self.inputs.to_close.values()
        self.outputs.may_open = all(condition.on for condition in to_open)
        self.outputs.may_close = all(condition.on for condition in to_close)
        self.reason = "" if all(condition.good for condition in (*to_open, *to_close)) else "a condition is doubtful"
        return READY


INTERLOCK = Declaration("CILO", "Interlocking", Interlock)
