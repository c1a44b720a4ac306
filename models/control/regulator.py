"""ATCC: holds a winding's voltage in a band by pulsing a tap changer."""

import math
from enum import Enum, auto

from models.control.band import BandTimer, State
from models.control.commanding import TIME_TOLERANCE_S, Move, inhibits, is_on
from models.control.regulator_data import Inputs, Outputs, Settings
from models.control.taps import LOWER, RAISE, TapControl, read_position, towards
from models.data.commands import Refused
from models.data.declaration import READY, Declaration
from models.data.enums import AddCause
from models.monitoring.metering import phase_to_phase

ANSWER_S = 2.0
"""How long a pulse waits for the tap changer to start."""
STEP_LIMIT_S = 130.0
"""Longer than any tap changer's own supervision, which knows the drive and normally ends a failed step."""
VOLTAGE_RESET, CURRENT_RESET = 0.995, 0.95
"""Reset ratios of the limits. The voltage's is less than a tap step."""


class Handshake(Enum):
    """One step: READY -> PULSING when it begins, -> MOVING when the tap changer starts, -> READY when that stops."""

    READY = auto()
    PULSING = auto()
    MOVING = auto()


def hunting_warning(settings: Settings) -> str | None:
    """Says so if one step can cross the band. Such settings are unwise but allowed."""
    least_pu = settings.step_pu / (1 - settings.hysteresis / 2)
    if settings.width_pu > least_pu:
        return None
    return (
        f"a step of {settings.step_pu * 100:g} % can cross the band and hunt; set BndWid above {least_pu * 100:.3g} %"
    )


class Regulator(TapControl):
    """Each step measures, follows the tap change under way, decides on the next, and starts it."""

    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self.timer = BandTimer()
        self.handshake = Handshake.READY
        self._expected = 0
        self._elapsed_s = 0.0
        self._runback_s: float | None = None

    @property
    def positions(self) -> int:
        return self.settings.positions

    @property
    def busy(self) -> bool:
        return bool(self.move or self.direction or self.inputs.moving.on)

    @property
    def step_limit_s(self) -> float:
        return STEP_LIMIT_S + ANSWER_S

    def obstacle(self, direction: int) -> Refused | None:
        outputs = self.outputs
        if inhibits(self.inputs.unavailable) or not self.inputs.moving.good:
            return Refused(AddCause.PROCESS, "the tap changer is blocked")
        if outputs.overcurrent:
            return Refused(AddCause.PROCESS, "overcurrent")
        if direction == RAISE and outputs.overvoltage:
            return Refused(AddCause.PROCESS, "overvoltage")
        if (direction == RAISE and outputs.at_top) or (direction == LOWER and outputs.at_bottom):
            return Refused(AddCause.STEP_LIMIT, "the tap changer is at its end stop")
        return None

    def step(self, dt_s: float) -> int:
        outputs = self.outputs
        self._measure()
        self._read_tap_changer()
        self._follow_step(dt_s)
        block = self._automatic_block()
        outputs.blocked = bool(block)
        held = self._regulate(dt_s, enabled=outputs.auto and not block and self.behaviour.drives_plant)
        self._begin_step()
        pulse = self.direction if self.handshake is Handshake.PULSING else 0
        outputs.raising, outputs.lowering = pulse == RAISE, pulse == LOWER
        failure = "the tap changer did not carry out a step" if outputs.failed else ""
        self.reason = (block or held or failure or hunting_warning(self.settings) or "") if outputs.auto else failure
        return READY

    def _measure(self) -> None:
        """The limits rest on measured values only, so that manual control works without any."""
        settings, winding, outputs = self.settings, self.inputs.winding, self.outputs
        voltages, currents = winding.voltages_v, winding.currents_a
        if voltages and math.isfinite(abs(sum(voltages))):
            lowest_v, outputs.voltage_v, highest_v = sorted(map(abs, phase_to_phase(voltages)))
            low_pu = settings.low_pu / (VOLTAGE_RESET if outputs.undervoltage else 1.0)
            high_pu = settings.high_pu * (VOLTAGE_RESET if outputs.overvoltage else 1.0)
            outputs.undervoltage = lowest_v < low_pu * winding.rated_v
            outputs.overvoltage = highest_v > high_pu * winding.rated_v
        else:
            outputs.voltage_v, outputs.undervoltage, outputs.overvoltage = None, False, False
        if currents and math.isfinite(abs(sum(currents))):
            outputs.load_a = load_a = max(map(abs, currents))
            limit_pu = settings.load_pu * (CURRENT_RESET if outputs.overcurrent else 1.0)
            outputs.overcurrent = load_a > limit_pu * winding.rated_a
        else:
            outputs.load_a, outputs.overcurrent = None, False

    def _read_tap_changer(self) -> None:
        inputs, outputs = self.inputs, self.outputs
        outputs.position = outputs.change = self.position = read_position(inputs.position, self.positions)
        if self.position is None:
            outputs.at_top = outputs.at_bottom = None
        else:
            outputs.at_top = is_on(inputs.at_top) or self.position == self.positions
            outputs.at_bottom = is_on(inputs.at_bottom) or self.position == 1

    def _follow_step(self, dt_s: float) -> None:
        if self.handshake is Handshake.READY:
            return
        self._elapsed_s += dt_s
        if self.position is None:
            self._end_step(Refused(AddCause.INVALID_POSITION, "no valid tap position"))
        elif self._elapsed_s > STEP_LIMIT_S and self.handshake is Handshake.MOVING and self.inputs.moving.on:
            self._end_step(Refused(AddCause.TIME_LIMIT, "the tap change did not end"))
        elif self.inputs.moving.on:
            self.handshake = Handshake.MOVING
        elif self.handshake is Handshake.MOVING:
            arrived = self.position == self._expected
            self._end_step(None if arrived else Refused(AddCause.PROCESS, "the tap changer failed"))
        elif self.position == self._expected:
            self.handshake = Handshake.MOVING  # too quick to be seen moving; the pulse must still fall
        elif self._elapsed_s + TIME_TOLERANCE_S >= ANSWER_S:
            self._end_step(Refused(AddCause.TIME_LIMIT, "the tap changer did not answer"))

    def _end_step(self, failure: Refused | None) -> None:
        self.handshake, self.direction = Handshake.READY, 0
        self.outputs.failed = failure is not None
        if failure:
            self.timer.reset()
        if failure or (self.move and self.move.target == self.position):
            self.finish(failure)

    def _automatic_block(self) -> str:
        outputs = self.outputs
        if outputs.voltage_v is None:
            return "no valid voltage"
        if outputs.load_a is None:
            return "no valid current"
        if outputs.undervoltage:
            return "undervoltage"
        if self.position is None:
            return "no valid tap position"
        if any(map(inhibits, self.inputs.blocks.values())):
            return "blocked by an input"
        return str(self.obstacle(0) or "")

    def _regulate(self, dt_s: float, enabled: bool) -> str:
        """Order a step if one is due. Returns what holds it back."""
        voltage_v, position, busy = self.outputs.voltage_v, self.position, self.busy
        if not enabled or busy or voltage_v is None or position is None:
            self._runback_s = None
            if not (enabled and self.direction and self.timer.state is State.STEPPED):
                self.timer.reset()  # a block, or a step that someone else ordered
            return ""
        due = self.timer.advance(self.settings, voltage_v / self.settings.centre_v - 1, dt_s)
        if self._runback_due(voltage_v, dt_s):
            due = LOWER
        if not due:
            return ""
        if refusal := self.obstacle(due):
            return str(refusal)
        self.move = Move(position + due)
        self.timer.stepped()
        return ""

    def _runback_due(self, voltage_v: float, dt_s: float) -> bool:
        if voltage_v <= self.settings.runback_pu * self.inputs.winding.rated_v:
            self._runback_s = None
            return False
        self._runback_s = 0.0 if self._runback_s is None else self._runback_s + dt_s
        return self._runback_s + TIME_TOLERANCE_S >= self.settings.runback_s

    def _begin_step(self) -> None:
        if self.move is None or self.direction:
            return
        if self.position is None:
            self.finish(Refused(AddCause.INVALID_POSITION, "no valid tap position"))
            return
        direction = towards(self.move.target, self.position)
        if refusal := self.obstacle(direction) if self.behaviour.drives_plant else Refused(AddCause.MODE):
            self.finish(refusal)
        else:
            self.handshake, self.direction = Handshake.PULSING, direction
            self._expected, self._elapsed_s = self.position + direction, 0.0


REGULATOR = Declaration("ATCC", "Voltage regulator", Regulator, ansi="90", advice=hunting_warning)
