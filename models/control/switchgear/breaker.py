"""XCBR: a circuit breaker, simulated or followed by GOOSE."""

from dataclasses import dataclass
from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, delay
from ied.models.data.enums import ControlModel, Position
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S, Edge

END_POSITIONS = (Position.OPEN, Position.CLOSED)


def read_switch(signal: Signal) -> Position | None:
    """A switch's position, or None if it is doubtful."""
    if not signal.good:
        return None
    if signal.value in (0, 1, 2):
        return Position(int(signal.value))
    return Position.BAD


class Settings:
    travel_s: Annotated[float, delay("CBTmms", "Travel time of the simulated breaker", 60, 1, 10_000)]
    stuck: Annotated[bool, Setting("SimStuck", "The simulated breaker does not move", False)]


class Inputs:
    open: Annotated[dict[int, Signal], Input("open", "A rising edge of any opens it", expects="CSWI.OpOpn.general")]
    close: Annotated[dict[int, Signal], Input("close", "A rising edge of any closes it", expects="CSWI.OpCls.general")]
    trips: Annotated[dict[int, Signal], Input("trip", "Each opens it and keeps it open", expects="PTRC.Tr.general")]
    position: Annotated[
        Signal | None, Input("position", "Of an external switch; simulated if unbound", expects="XCBR.Pos.stVal")
    ]


class Outputs:
    position: Annotated[Position | None, Output("Pos", "DPC", "Position", default=Position.CLOSED, retained=True)]
    count: Annotated[int, Output("OpCnt", "INS", "Openings and closings", retained=True)]
    open_blocked: Annotated[
        bool, Output("BlkOpn", "SPC", "Blocks opening, except by a trip", retained=True, control=ControlModel.DIRECT)
    ]
    close_blocked: Annotated[
        bool, Output("BlkCls", "SPC", "Blocks closing", retained=True, control=ControlModel.DIRECT)
    ]
    local: Annotated[bool, Output("Loc", "SPS", "Under local control")]


@dataclass
class Memory:
    travelling: bool = False


class Breaker(IdleNode):
    """A trip-free breaker with anti-pumping: a trip reverses a closing, and a held close command closes only once."""

    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._opens = [(Edge(), signal) for signal in self.inputs.open.values()]
        self._closes = [(Edge(), signal) for signal in self.inputs.close.values()]
        self._opening: list[Signal] = []
        self._remaining_s = 0.0
        # A position of zero cannot tell a stop in mid-travel, which falls open, from a file that gives no value.
        is_open = self.outputs.position == Position.OPEN or self.memory.travelling
        self._target = Position.OPEN if is_open else Position.CLOSED
        self._last_end = self._target if self.inputs.position is None else None

    def step(self, dt_s: float) -> int:
        position = self._simulate(dt_s) if self.inputs.position is None else read_switch(self.inputs.position)
        if position in END_POSITIONS:
            self.outputs.count += self._last_end not in (None, position)
            self._last_end = position
        self.outputs.position = position
        self.reason = "no valid position" if position in (None, Position.BAD) else ""
        self.idle = self.inputs.position is not None or not self.memory.travelling
        return READY

    def _simulate(self, dt_s: float) -> Position:
        self._remaining_s = max(self._remaining_s - dt_s, 0.0)
        wanted = self._wanted()
        if wanted != self._target and self.behaviour.drives_plant and not self.settings.stuck:
            self._target = wanted
            self._remaining_s = self.settings.travel_s
        self.memory.travelling = self._remaining_s > TIME_TOLERANCE_S
        return Position.INTERMEDIATE if self.memory.travelling else self._target

    def _wanted(self) -> Position:
        inputs = self.inputs
        outputs = self.outputs
        closing = [signal for edge, signal in self._closes if edge.rose(signal)]
        self._opening = [
            signal for edge, signal in self._opens if edge.rose(signal) or (signal.on and signal in self._opening)
        ]
        if any(trip.on for trip in inputs.trips.values()) or (self._opening and not outputs.open_blocked):
            return Position.OPEN
        if closing and not outputs.close_blocked and outputs.position == Position.OPEN:
            return Position.CLOSED
        return self._target


BREAKER = Declaration(
    "XCBR", "Circuit breaker", Breaker, ansi="52", standard_objects="CBTmms Pos OpCnt BlkOpn BlkCls Loc"
)
