"""CALH: two points that stand for all that needs attention."""

from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output
from ied.models.data.enums import Health
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal


class Inputs:
    health: Annotated[Signal | None, Input("health", "The IED's own", expects="LPHD.PhyHealth.stVal")]
    alarms: Annotated[dict[int, Signal], Input("alarm", "Any of these is an alarm", expects="PTRC.Tr.general")]
    warnings: Annotated[dict[int, Signal], Input("warning", "Any of these is a warning", expects="GGIO.Ind.stVal")]


class Outputs:
    alarm: Annotated[bool, Output("GrAlm", "SPS", "A trip, a lockout, or a failure of the IED")]
    warning: Annotated[bool, Output("GrWrn", "SPS", "A function warns, or is blocked")]


class Alarms(IdleNode):
    inputs: Inputs
    outputs: Outputs

    def step(self, dt_s: float) -> int:
        inputs = self.inputs
        health = inputs.health.value if inputs.health else Health.OK
        self.outputs.alarm = health == Health.ALARM or any(each.on for each in inputs.alarms.values())
        self.outputs.warning = health == Health.WARNING or any(each.on for each in inputs.warnings.values())
        return READY


ALARMS = Declaration("CALH", "Grouped alarms", Alarms, standard_objects="GrAlm GrWrn")
