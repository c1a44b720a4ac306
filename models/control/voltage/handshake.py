"""One tap step as the regulator sees it: a pulse, the drive's answer, and the new position."""

from enum import Enum, auto

from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause
from ied.models.signal.commanding import TIME_TOLERANCE_S

ANSWER_S = 2.0
"""How long a pulse waits for the tap changer to start."""
STEP_LIMIT_S = 130.0
"""The time limit of a step. It exceeds any tap changer's own supervision, which normally ends a failed step."""


class Stage(Enum):
    """The stage of a tap step.

    READY -> PULSING when it begins, -> MOVING when the tap changer starts, -> READY when that stops.
    """

    READY = auto()
    PULSING = auto()
    MOVING = auto()


class Handshake:
    def __init__(self) -> None:
        self.stage = Stage.READY
        self.failure: Refused | None = None
        """The failure of the last step."""
        self._expected = 0
        self._elapsed_s = 0.0

    @property
    def is_under_way(self) -> bool:
        return self.stage is not Stage.READY

    def begin(self, expected_position: int) -> None:
        self.stage = Stage.PULSING
        self._expected = expected_position
        self._elapsed_s = 0.0

    def follow(self, position: int | None, is_moving: bool, dt_s: float) -> bool:
        """Follow the drive. Returns whether a step has just ended."""
        if self.stage is Stage.READY:
            return False
        self._elapsed_s += dt_s
        if position is None:
            self._end(Refused(AddCause.INVALID_POSITION, "no valid tap position"))
        elif self._elapsed_s > STEP_LIMIT_S and self.stage is Stage.MOVING and is_moving:
            self._end(Refused(AddCause.TIME_LIMIT, "the tap change did not end"))
        elif is_moving:
            self.stage = Stage.MOVING
        elif self.stage is Stage.MOVING:
            self._end(None if position == self._expected else Refused(AddCause.PROCESS, "the tap changer failed"))
        elif position == self._expected:
            self.stage = Stage.MOVING  # too quick to be seen moving; the pulse must still fall
        elif self._elapsed_s + TIME_TOLERANCE_S >= ANSWER_S:
            self._end(Refused(AddCause.TIME_LIMIT, "the tap changer did not answer"))
        return not self.is_under_way

    def _end(self, failure: Refused | None) -> None:
        self.stage = Stage.READY
        self.failure = failure
