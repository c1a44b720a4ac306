"""YLTC: an on-load tap changer, whose motor drive is simulated or reached by GOOSE."""

from typing import Annotated

from ied.models.control.voltage.taps import LOWER, POSITIONS, RAISE, STEP_SIZE, TapControl, read_position, towards
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, delay
from ied.models.data.enums import AddCause, ControlModel
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S, Edge, Move, inhibits, is_on

PULSE_S = 1.0
"""How long a raise or lower output is held: many GOOSE repeats, and less than a real drive's cycle."""
PAUSE_S = 0.5
"""The least gap between pulses, so that an external drive sees two of them."""


class Settings:
    positions: Annotated[int, POSITIONS]
    neutral: Annotated[int, Setting("NeutTapPos", "Position of the rated ratio", 10, 1, 63, nameplate=True)]
    step_pu: Annotated[float, STEP_SIZE]
    operate_s: Annotated[float, delay("OpTmms", "Time that the drive takes for one step", 5000, 10, 60_000)]
    margin_s: Annotated[float, delay("OpAlmTmms", "Further time before a step has failed", 5000, 100, 60_000)]
    stuck: Annotated[bool, Setting("SimStuck", "The simulated drive does not move", False)]
    runaway: Annotated[bool, Setting("SimRun", "The simulated drive runs on after a step", False)]


class Inputs:
    higher: Annotated[Signal | None, Input("raise", "A rising edge is one step up", expects="ATCC.TapOpR.stVal")]
    lower: Annotated[Signal | None, Input("lower", "A rising edge is one step down", expects="ATCC.TapOpL.stVal")]
    overvoltage: Annotated[Signal | None, Input("overvoltage", "Blocks raising", expects="ATCC.LTCBlkVHi.stVal")]
    overcurrent: Annotated[Signal | None, Input("overcurrent", "Blocks both ways", expects="ATCC.LTCBlkAHi.stVal")]
    crank: Annotated[Signal | None, Input("crank", "Blocks the motor while true or doubtful", expects="GGIO.Ind.stVal")]
    position: Annotated[
        Signal | None,
        Input("position", "Of an external drive; simulated if unbound", expects="YLTC.TapPos.valWTr.posVal"),
    ]


class Outputs:
    position: Annotated[
        int | None,
        Output(
            "TapPos",
            "ISC",
            "Position; higher raises the voltage",
            default=10,
            retained=True,
            control=ControlModel.DIRECT,
        ),
    ]
    change: Annotated[int | None, Output("TapChg", "BSC", "Raise, lower or stop", control=ControlModel.DIRECT)]
    at_top: Annotated[bool | None, Output("EndPosR", "SPS", "At the highest position")]
    at_bottom: Annotated[bool | None, Output("EndPosL", "SPS", "At the lowest position")]
    moving: Annotated[bool, Output("TapOpPrg", "SPS", "A tap change is in progress")]
    count: Annotated[int, Output("OpCnt", "INS", "Steps made", retained=True)]
    raising: Annotated[bool, Output("TapOpR", "SPS", "Raise pulse to the drive")]
    lowering: Annotated[bool, Output("TapOpL", "SPS", "Lower pulse to the drive")]
    failed: Annotated[bool, Output("TapOpErr", "SPS", "The drive failed or its position is invalid")]
    blocked: Annotated[bool, Output("Blk", "SPS", "The motor is blocked")]
    reset: Annotated[bool, Output("ErrRs", "SPC", "Resets a drive failure", control=ControlModel.DIRECT)]


class TapChanger(TapControl):
    """A tap changer that starts each step and checks that the position answers it, whether its drive is simulated or
    real.
    """

    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._edges = {RAISE: Edge(), LOWER: Edge()}
        self._fault = ""
        self._elapsed_s = 0.0
        self._quiet_s = PAUSE_S
        self._motor = 0
        self._motor_s = 0.0
        if self.inputs.position is None:
            retained = self.outputs.position
            self.position = retained if retained and 1 <= retained <= self.positions else self.settings.neutral

    @property
    def positions(self) -> int:
        return self.settings.positions

    @property
    def busy(self) -> bool:
        return bool(self.move or self.direction or self._motor)

    @property
    def step_limit_s(self) -> float:
        return self.settings.operate_s + self.settings.margin_s + PULSE_S + PAUSE_S

    def obstacle(self, direction: int) -> Refused | None:
        if self._fault:
            return Refused(AddCause.HEALTH, self._fault)
        if inhibits(self.inputs.crank):
            return Refused(AddCause.PROCESS, "the crank is inserted")
        if is_on(self.inputs.overcurrent):
            return Refused(AddCause.PROCESS, "overcurrent")
        if direction == RAISE and is_on(self.inputs.overvoltage):
            return Refused(AddCause.PROCESS, "overvoltage")
        return None

    def operate_reset(self, command: Command) -> Action:
        def reset() -> None:
            if command.value:
                self._fault = ""

        return Action(reset)

    def step(self, dt_s: float) -> int:
        if self.inputs.position is None:
            self._simulate(dt_s)
        else:
            self._elapsed_s += dt_s
            if self.outputs.raising or self.outputs.lowering:
                self._quiet_s = 0.0
            else:
                self._quiet_s += dt_s
            self._observe(read_position(self.inputs.position, self.positions))
        if self.direction and self._elapsed_s + TIME_TOLERANCE_S >= self.settings.operate_s + self.settings.margin_s:
            self._fail(AddCause.TIME_LIMIT, "the drive did not move")
        self._take_pulse()
        self._begin_step()
        self._show()
        return READY

    def _simulate(self, dt_s: float) -> None:
        """Run the motor through every step that ends within `dt_s`."""
        settings = self.settings
        if not self.behaviour.drives_plant:
            self._halt(Refused(AddCause.MODE))
        while self._motor and self.position and not settings.stuck:
            remaining_s = max(settings.operate_s - self._motor_s, 0.0)
            if dt_s + TIME_TOLERANCE_S < remaining_s:
                self._motor_s += dt_s
                break
            dt_s -= remaining_s
            reached = self.position + self._motor
            beyond = self.position + 2 * self._motor
            if not (settings.runaway and 1 <= beyond <= self.positions):
                self._motor = 0
            self._motor_s = 0.0
            self._observe(reached)
            self._begin_step()
        self._elapsed_s += dt_s

    def _observe(self, position: int | None) -> None:
        """Compare what the drive did with what it was told."""
        before = self.position
        self.position = position
        if position is None:
            self._halt(Refused(AddCause.INVALID_POSITION, "no valid tap position"))
        if position is None or before is None or position == before:
            return
        self.outputs.count += abs(position - before)
        if position - before == self.direction:
            self.direction = 0
            if self.move and self.move.target == position:
                self.finish()
        elif self.direction:
            wrong_way = towards(position, before) != self.direction
            self._fail(
                AddCause.PROCESS, "the drive moved the wrong way" if wrong_way else "the drive skipped a position"
            )
        elif not is_on(self.inputs.crank):
            self._fail(AddCause.PROCESS, "the drive moved without a command")

    def _take_pulse(self) -> None:
        """Take a raise or lower pulse. Raise and lower together cancel out."""
        direction = self._edges[RAISE].rose(self.inputs.higher) - self._edges[LOWER].rose(self.inputs.lower)
        if direction and self.position and not self.busy and 1 <= self.position + direction <= self.positions:
            self.move = Move(self.position + direction)

    def _begin_step(self) -> None:
        """Start one step. The blocks are asked again before every step of a longer move."""
        if self.move is None or self.position is None or self.direction:
            return
        direction = towards(self.move.target, self.position)
        if self.move.target == self.position:
            self.finish()
        elif not self.behaviour.drives_plant:
            self.finish(Refused(AddCause.MODE))
        elif refusal := self.obstacle(direction):
            self.finish(refusal)
        elif self._quiet_s + TIME_TOLERANCE_S >= PAUSE_S:
            self.direction = direction
            self._elapsed_s = 0.0
            if self.inputs.position is None:
                self._motor = direction
                self._motor_s = 0.0

    def _fail(self, cause: AddCause, reason: str) -> None:
        self._fault = reason
        self._halt(Refused(cause, reason))

    def _halt(self, failure: Refused) -> None:
        self.direction = self._motor = 0
        self.finish(failure)

    def _show(self) -> None:
        outputs = self.outputs
        position = self.position
        outputs.position = outputs.change = position
        outputs.at_top = None if position is None else position == self.positions
        outputs.at_bottom = None if position is None else position == 1
        outputs.moving = self.busy
        pulse = self.direction if self._elapsed_s + TIME_TOLERANCE_S < PULSE_S else 0
        outputs.raising = pulse == RAISE
        outputs.lowering = pulse == LOWER
        trouble = "no valid tap position" if position is None else self._fault
        self.reason = trouble or ("the crank is inserted" if inhibits(self.inputs.crank) else "")
        outputs.failed = bool(trouble)
        outputs.blocked = bool(self.reason)


def _check(settings: Settings) -> str | None:
    if settings.neutral > settings.positions:
        return f"the neutral position {settings.neutral} is beyond the last, {settings.positions}"
    return None


TAP_CHANGER = Declaration(
    "YLTC", "Tap changer", TapChanger, check=_check, standard_objects="TapPos TapChg EndPosR EndPosL OpCnt Blk"
)
