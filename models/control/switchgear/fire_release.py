"""GAPC: releases water spray or nitrogen. A false release drains the oil, so three independent signs must agree."""

from typing import Annotated

from ied.models.control.switchgear.breaker import read_switch
from ied.models.data.declaration import READY, Declaration, Input, Output, delay
from ied.models.data.enums import Position
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal


class Settings:
    hold_s: Annotated[float, delay("TrHldTmms", "How long an internal fault is remembered", 600_000, 0, 3_600_000)]


class Inputs:
    fires: Annotated[dict[int, Signal], Input("fire", "The fire detectors", required=True, expects="GGIO.Ind.stVal")]
    faults: Annotated[
        dict[int, Signal], Input("fault", "Trips for an internal fault", required=True, expects="PDIF.Op.general")
    ]
    breakers: Annotated[
        dict[int, Signal], Input("breaker", "All must be open", required=True, expects="XCBR.Pos.stVal")
    ]


class Outputs:
    release: Annotated[bool, Output("Op", "ACT", "Release")]
    armed: Annotated[bool, Output("Str", "ACD", "An internal fault has tripped, and every breaker is open")]


class FireRelease(IdleNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._left_s = 0.0
        self._was_open = False

    def step(self, dt_s: float) -> int:
        inputs = self.inputs
        outputs = self.outputs
        positions = [read_switch(each) for each in inputs.breakers.values()]
        is_open = all(each == Position.OPEN for each in positions)
        is_faulty = any(each.on for each in inputs.faults.values())
        self._left_s = self.settings.hold_s if is_faulty else max(self._left_s - dt_s, 0.0)
        if self._was_open and Position.CLOSED in positions and not is_faulty:  # back in service
            self._left_s = 0.0
        self._was_open = is_open or (self._was_open and Position.CLOSED not in positions)
        outputs.armed = is_open and (is_faulty or self._left_s > 0)
        outputs.release = outputs.armed and self.behaviour.drives_plant and any(f.on for f in inputs.fires.values())
        self.reason = "a breaker's position is doubtful, so it cannot release" if None in positions else ""
        self.idle = not self._left_s
        return READY


FIRE_RELEASE = Declaration("GAPC", "Fire-system release", FireRelease, marker="TrHldTmms", standard_objects="Op Str")
