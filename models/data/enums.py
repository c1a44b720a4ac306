"""Enumerations of IEC 61850-7-2 to 7-4 that more than one part of the product needs."""

from enum import IntEnum
from typing import Self


class SclEnum(IntEnum):
    """An enumeration whose members carry their spelling in SCL: `ON = 1, "on"`."""

    literal: str

    def __new__(cls, value: int, literal: str = "") -> Self:
        member = int.__new__(cls, value)
        member._value_ = value
        member.literal = literal
        return member


class Behaviour(SclEnum):
    ON = 1, "on"
    BLOCKED = 2, "blocked"
    TEST = 3, "test"
    TEST_BLOCKED = 4, "test/blocked"
    OFF = 5, "off"

    @property
    def in_test(self) -> bool:
        return self in (Behaviour.TEST, Behaviour.TEST_BLOCKED)

    @property
    def drives_plant(self) -> bool:
        return self in (Behaviour.ON, Behaviour.TEST)

    def under(self, parent: "Behaviour") -> "Behaviour":
        """A node's Beh, from its own Mod and its device's Beh: off wins, test and blocked carry over."""
        if Behaviour.OFF in (self, parent):
            return Behaviour.OFF
        blocked = not (self.drives_plant and parent.drives_plant)
        return Behaviour(1 + blocked + 2 * (self.in_test or parent.in_test))


class Health(SclEnum):
    OK = 1, "Ok"
    WARNING = 2, "Warning"
    ALARM = 3, "Alarm"


class ControlModel(SclEnum):
    STATUS_ONLY = 0, "status-only"
    DIRECT = 1, "direct-with-normal-security"
    SELECT = 2, "sbo-with-normal-security"
    DIRECT_ENHANCED = 3, "direct-with-enhanced-security"
    SELECT_ENHANCED = 4, "sbo-with-enhanced-security"


class Originator(SclEnum):
    NOT_SUPPORTED = 0, "not-supported"
    BAY = 1, "bay-control"
    STATION = 2, "station-control"
    REMOTE = 3, "remote-control"
    AUTOMATIC_BAY = 4, "automatic-bay"
    AUTOMATIC_STATION = 5, "automatic-station"
    AUTOMATIC_REMOTE = 6, "automatic-remote"
    MAINTENANCE = 7, "maintenance"
    PROCESS = 8, "process"


class Position(IntEnum):
    """A double point (Dbpos)."""

    INTERMEDIATE = 0
    OPEN = 1
    CLOSED = 2
    BAD = 3


class Step(IntEnum):
    """A step command (Tcmd)."""

    STOP = 0
    LOWER = 1
    HIGHER = 2


class AddCause(IntEnum):
    """Why a control was refused, or ended badly."""

    UNKNOWN = 0
    NOT_SUPPORTED = 1
    SWITCHING_HIERARCHY = 2
    SELECT_FAILED = 3
    INVALID_POSITION = 4
    POSITION_REACHED = 5
    STEP_LIMIT = 7
    MODE = 8
    PROCESS = 9
    INTERLOCKING = 10
    SYNCHROCHECK = 11
    ALREADY_EXECUTING = 12
    HEALTH = 13
    CANCELLED = 15
    TIME_LIMIT = 16
    TRIP = 17
    NOT_SELECTED = 18
    ALREADY_SELECTED = 19
    NO_AUTHORITY = 20
    COMMAND_BLOCKED = 24
    INCONSISTENT_PARAMETERS = 26
    LOCKED_BY_OTHER_CLIENT = 27
