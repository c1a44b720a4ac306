"""A control, as it travels from a client to the node that carries it out."""

from collections.abc import Callable
from dataclasses import dataclass

from ied.models.data.enums import AddCause, Originator


@dataclass(frozen=True)
class Command:
    value: bool | int | float | None
    """ctlVal: a Boolean, an ord, a `Step`, a position or a set point. None at a select that carries no value."""
    originator: Originator = Originator.STATION
    identity: bytes = b""
    number: int = 0
    test: bool = False
    check_interlock: bool = True
    check_synchronism: bool = False


class Refused(Exception):
    """A control was refused, or failed after it had begun."""

    def __init__(self, cause: AddCause, reason: str = "") -> None:
        super().__init__(reason or cause.name.lower().replace("_", " "))
        self.cause = cause


@dataclass(frozen=True)
class Action:
    """What an accepted control would do. A node's handler only checks, so that it also serves a select."""

    start: Callable[[], None]
    done: Callable[[], bool] = lambda: True
    """Whether the action has ended. Asked after every step until true. It may raise `Refused`."""
    timeout_s: float = 10.0
