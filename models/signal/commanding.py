"""What the control nodes share: edges, blocks, and a command that takes time."""

from dataclasses import dataclass

from ied.models.data.commands import Refused
from ied.models.data.inputs import Signal

TIME_TOLERANCE_S = 1e-6
"""A margin that keeps the rounding in a sum of time steps from costing a whole step."""


def is_on(signal: Signal | None) -> bool:
    """Whether an input is bound, true and fit to act on."""
    return signal is not None and signal.on


def inhibits(signal: Signal | None) -> bool:
    """Whether an input is bound, and true or doubtful."""
    return signal is not None and (signal.on or not signal.good)


class Edge:
    """A detector of rising edges. A command that is already on at start, or when its quality returns, is not one."""

    def __init__(self) -> None:
        self._armed = False

    def rose(self, signal: Signal | None) -> bool:
        armed = self._armed
        self._armed = not inhibits(signal)
        return armed and is_on(signal)


@dataclass
class Move:
    """A command to reach a position, and how it ended."""

    target: int
    arrived: bool = False
    failure: Refused | None = None

    def done(self) -> bool:
        if self.failure:
            raise self.failure
        return self.arrived
