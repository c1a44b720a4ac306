"""CSWI: checks an open or close command, passes it to the switch, and waits for the position."""

from typing import Annotated

from ied.models.control.switchgear.breaker import END_POSITIONS, read_switch
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, delay
from ied.models.data.enums import AddCause, ControlModel, Position
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S, Move, inhibits


class Settings:
    limit_s: Annotated[float, delay("MaxOpTmms", "Time for the position to follow a command", 5000, 200, 120_000)]
    bypass: Annotated[bool, Setting("ItlByps", "A command without the interlock check skips the interlock", False)]


class Inputs:
    position: Annotated[Signal, Input("position", "The switch's position", required=True, expects="XCBR.Pos.stVal")]
    may_open: Annotated[Signal | None, Input("enableOpen", "Must be true to open", expects="CILO.EnaOpn.stVal")]
    may_close: Annotated[Signal | None, Input("enableClose", "Must be true to close", expects="CILO.EnaCls.stVal")]
    open_blocked: Annotated[Signal | None, Input("blockOpen", "Blocks opening", expects="XCBR.BlkOpn.stVal")]
    close_blocked: Annotated[Signal | None, Input("blockClose", "Blocks closing", expects="XCBR.BlkCls.stVal")]
    trips: Annotated[dict[int, Signal], Input("trip", "Each blocks closing", expects="PTRC.Tr.general")]


class Outputs:
    position: Annotated[Position | None, Output("Pos", "DPC", "Position", control=ControlModel.SELECT_ENHANCED)]
    opening: Annotated[bool, Output("OpOpn", "ACT", "Open command to the switch")]
    closing: Annotated[bool, Output("OpCls", "ACT", "Close command to the switch")]


class SwitchController(IdleNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._move: Move | None = None
        self._elapsed_s = 0.0

    def operate_position(self, command: Command) -> Action:
        position = read_switch(self.inputs.position)
        if self._move:
            raise Refused(AddCause.ALREADY_EXECUTING)
        if position not in END_POSITIONS:
            raise Refused(AddCause.INVALID_POSITION, "the switch is neither open nor closed")
        if command.value is None:
            return Action(lambda: None)
        move = Move(Position.CLOSED if command.value else Position.OPEN)
        if position == move.target:
            raise Refused(AddCause.POSITION_REACHED)
        self._check_permission(bool(command.value), command.check_interlock or not self.settings.bypass)

        def start() -> None:
            self._move = move
            self._elapsed_s = 0.0

        # The node's own limit ends the command first.
        return Action(start, move.done, 2 * self.settings.limit_s)

    def step(self, dt_s: float) -> int:
        outputs = self.outputs
        outputs.position = read_switch(self.inputs.position)
        if move := self._move:
            self._elapsed_s += dt_s
            move.arrived = outputs.position == move.target
            move.failure = None if move.arrived else self._failure(move)
            if move.arrived or move.failure:
                self._move = None
        target = self._move.target if self._move else None
        outputs.opening = target == Position.OPEN
        outputs.closing = target == Position.CLOSED
        self.reason = "no valid position" if outputs.position in (None, Position.BAD) else ""
        self.idle = self._move is None
        return READY

    def _check_permission(self, closing: bool, interlocked: bool) -> None:
        inputs = self.inputs
        if closing and self._tripped():
            raise Refused(AddCause.TRIP, "a trip stands")
        if inhibits(inputs.close_blocked if closing else inputs.open_blocked):
            raise Refused(AddCause.PROCESS, "the switch is blocked")
        enable = inputs.may_close if closing else inputs.may_open
        if interlocked and enable is not None and not enable.on:
            raise Refused(AddCause.INTERLOCKING)

    def _failure(self, move: Move) -> Refused | None:
        if not self.behaviour.drives_plant:
            return Refused(AddCause.MODE, "the outputs are blocked")
        if move.target == Position.CLOSED and self._tripped():
            return Refused(AddCause.TRIP, "tripped while closing")
        if self._elapsed_s + TIME_TOLERANCE_S >= self.settings.limit_s:
            return Refused(AddCause.TIME_LIMIT, "the switch did not reach its position")
        return None

    def _tripped(self) -> bool:
        return any(trip.on for trip in self.inputs.trips.values())


SWITCH_CONTROLLER = Declaration("CSWI", "Switch controller", SwitchController, standard_objects="Pos OpOpn OpCls")
