"""What the condition monitors share: readings that come by an input or are written by a client, and their trends."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import Output, Setting, SlowNode
from ied.models.data.enums import ControlModel
from ied.models.data.inputs import Signal

HOUR_S = 3600.0
DAY_S = 86_400.0
UNWRITTEN = -999.0
_POINTS_PER_WINDOW = 12

RESET = Output("BasRs", "SPC", "Takes new baselines", control=ControlModel.DIRECT, steady=True)
WINDOW = Setting("RteTmh", "Shortest time over which a rate is taken", 24.0, 1.0, 8760.0, "h", HOUR_S)


def written(name: str, what: str, high: float, unit: str) -> Setting:
    """The setting that stands in for an input that is not bound."""
    return Setting(name, f"{what}, written by a client; {UNWRITTEN:g} for none", UNWRITTEN, UNWRITTEN, high, unit)


def alarm(name: str, doc: str) -> Output:
    return Output(name, "SPS", doc, steady=True)


class Reading(NamedTuple):
    value: float | None
    is_live: bool
    """Whether the reading comes from an input. Otherwise it is as old as the last write."""


@dataclass
class Trends:
    """The trends, by quantity: the first reading, recent (time, value) points, and the change a day."""

    time_s: float = 0.0
    baselines: dict[str, float] = field(default_factory=dict)
    points: dict[str, list[list[float]]] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)

    def follow(self, name: str, reading: Reading, window_s: float) -> float | None:
        """The rate since the latest point that is a window old. A quicker rise is spread over a whole window."""
        value = reading.value
        now_s = self.time_s
        if value is None:
            return None
        self.baselines.setdefault(name, value)
        points = self.points.setdefault(name, [[now_s, value]])
        if not reading.is_live and value == points[-1][1]:
            return self.rates.setdefault(name, 0.0)
        if now_s - points[-1][0] >= window_s / _POINTS_PER_WINDOW:
            points.append([now_s, value])
        elif not reading.is_live:  # a correction of what was just written
            points[-1] = [points[-1][0], value]
        while len(points) > 1 and now_s - points[1][0] >= window_s:
            del points[0]
        then_s, before = points[0]
        self.rates[name] = (value - before) * DAY_S / max(now_s - then_s, window_s)
        return self.rates[name]

    def forget(self) -> None:
        self.baselines = {}
        self.points = {}
        self.rates = {}


class SensorNode(SlowNode):
    """A monitor that runs even with no input bound, because clients may write its readings."""

    doubted: list[str]
    """The doubtful readings that `read` has met since the step began."""

    def read(self, name: str, signal: Signal | None, setting: float, low: float, high: float) -> Reading:
        if signal is None and setting == UNWRITTEN:
            return Reading(None, False)
        value = setting if signal is None else signal.value
        if (signal is None or signal.good) and low <= value <= high:
            return Reading(float(value), signal is not None)
        self.doubted.append(name)
        return Reading(None, signal is not None)

    def step(self, dt_s: float) -> int:
        self.doubted = []
        self.reason = ""
        status = self.judge(dt_s)
        if self.doubted:
            self.reason = f"no valid reading of {', '.join(self.doubted)}"
        return status

    def judge(self, dt_s: float) -> int:
        raise NotImplementedError

    def forget(self) -> None:
        """Drop the baselines."""
        raise NotImplementedError

    def operate_reset(self, command: Command) -> Action:
        return Action(self.forget if command.value else lambda: None)
