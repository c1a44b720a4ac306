"""The tap commands that the tap changer and its regulator both accept."""

from abc import ABC, abstractmethod

from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import Setting, SlowNode
from ied.models.data.enums import AddCause, Step
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import Move

RAISE = 1
LOWER = -1
POSITIONS = Setting("NumTapPos", "Number of tap positions", 19, 2, 63, nameplate=True)
STEP_SIZE = Setting("TapStepPct", "Voltage of one step", 1.25, 0.01, 10.0, "%", 0.01, nameplate=True)


def read_position(signal: Signal, positions: int) -> int | None:
    """A tap position, or None unless it is valid, whole and within the range."""
    value = signal.value
    if signal.good and 1 <= value <= positions and value == int(value):
        return int(value)
    return None


def towards(target: int, position: int) -> int:
    return RAISE if target > position else LOWER


class TapControl(SlowNode, ABC):
    """A node that turns TapChg and TapPos into a `Move`, which the subclass carries out one step at a time."""

    position: int | None = None
    move: Move | None = None
    direction = 0
    """The direction of the step under way, or zero."""

    @property
    @abstractmethod
    def positions(self) -> int: ...

    @property
    @abstractmethod
    def busy(self) -> bool: ...

    @property
    @abstractmethod
    def step_limit_s(self) -> float:
        """The longest that one step can take before it fails."""

    @abstractmethod
    def obstacle(self, direction: int) -> Refused | None:
        """What forbids a step that way, or either way if `direction` is zero."""

    def operate_change(self, command: Command) -> Action:
        if command.value == Step.STOP:
            return Action(self._stop)
        position = self._free_position()
        if command.value is None:
            return Action(lambda: None)
        if command.value not in (Step.HIGHER, Step.LOWER):
            raise Refused(AddCause.INCONSISTENT_PARAMETERS, "a tap command is stop, lower or higher")
        target = position + (RAISE if command.value == Step.HIGHER else LOWER)
        if not 1 <= target <= self.positions:
            raise Refused(AddCause.STEP_LIMIT, "the tap changer is at its end stop")
        return self._go(position, target)

    def operate_position(self, command: Command) -> Action:
        position = self._free_position()
        if command.value is None:
            return Action(lambda: None)
        if command.value not in range(1, self.positions + 1):
            raise Refused(AddCause.INVALID_POSITION, f"tap positions run from 1 to {self.positions}")
        if command.value == position:
            raise Refused(AddCause.POSITION_REACHED)
        return self._go(position, int(command.value))

    def finish(self, failure: Refused | None = None) -> None:
        """End the move, if there is one."""
        if self.move:
            self.move.arrived = failure is None
            self.move.failure = failure
        self.move = None

    def _free_position(self) -> int:
        if self.position is None:
            raise Refused(AddCause.INVALID_POSITION, "no valid tap position")
        if self.busy:
            raise Refused(AddCause.ALREADY_EXECUTING, "a tap change is in progress")
        if refusal := self.obstacle(0):
            raise refusal
        return self.position

    def _go(self, position: int, target: int) -> Action:
        if refusal := self.obstacle(towards(target, position)):
            raise refusal
        if not self.behaviour.drives_plant:
            return Action(lambda: None)
        move = Move(target)

        def start() -> None:
            self.move = move

        return Action(start, move.done, abs(target - position) * self.step_limit_s)

    def _stop(self) -> None:
        """Stop the move. A step that has begun always runs to its end; only the steps after it are dropped."""
        self.finish(Refused(AddCause.CANCELLED, "stopped by a command"))
