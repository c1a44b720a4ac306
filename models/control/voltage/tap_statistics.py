"""Counts that reveal hunting, and the wear of the contacts."""

from collections import deque

from ied.models.control.voltage.regulator_data import Memory, Outputs, Settings

HOUR_S = 3600.0
DAY_S = 86_400.0
MOST_COUNTED = 20_000


class Statistics:
    """Counts of every change of position, whoever ordered it."""

    def __init__(self, outputs: Outputs, memory: Memory) -> None:
        self._outputs = outputs
        self._memory = memory
        self._steps_s: deque[float] = deque(maxlen=MOST_COUNTED)
        self._reversals_s: deque[float] = deque(maxlen=MOST_COUNTED)
        self._time_s = 0.0
        self._moved = 0
        self._position: int | None = None

    def update(self, settings: Settings, position: int | None, dt_s: float) -> None:
        outputs = self._outputs
        self._time_s += dt_s
        if position is not None and position != self._position:
            if self._position is not None:
                self._count(position - self._position)
            self._position = position
        for times_s, window_s in ((self._steps_s, DAY_S), (self._reversals_s, HOUR_S)):
            while times_s and self._time_s - times_s[0] > window_s:
                times_s.popleft()
        outputs.steps = len(self._steps_s)
        outputs.reversals = len(self._reversals_s)
        outputs.wear = self._memory.wear
        outputs.hunting = outputs.steps > settings.most_steps or outputs.reversals > settings.most_reversals

    def _count(self, moved: int) -> None:
        self._steps_s.extend([self._time_s] * abs(moved))
        if moved * self._moved < 0:
            self._reversals_s.append(self._time_s)
        self._moved = moved
        self._memory.wear += abs(moved) * ((self._outputs.load_a or 0.0) / self._outputs.rated_a) ** 2
