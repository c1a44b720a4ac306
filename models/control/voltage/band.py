"""When a voltage deviation has lasted long enough to deserve a tap step."""

import math
from enum import Enum, auto
from typing import Annotated

from ied.models.control.voltage.taps import LOWER, RAISE
from ied.models.data.declaration import Setting, delay
from ied.models.signal.commanding import TIME_TOLERANCE_S

SETTLE_S = 1.0
"""How long after a step the measured voltage may still be the old one."""


class BandSettings:
    width_pu: Annotated[float, Setting("BndWid", "Full width of the band, of BndCtr", 2.5, 0.1, 20.0, "%", 0.01)]
    hysteresis: Annotated[float, Setting("BndHys", "Hysteresis, of half the band", 50.0, 0.0, 90.0, "%", 0.01)]
    first_s: Annotated[float, delay("CtlDlTmms", "Delay of the first step", 60_000, 100)]
    next_s: Annotated[float, delay("NxtDlTmms", "Delay of further steps; CtlDlTmms if that is less", 10_000, 1000)]
    inverse: Annotated[bool, Setting("TmDlChr", "The first delay shortens as the deviation grows", False)]


class State(Enum):
    IN_BAND = auto()
    FIRST_DELAY = auto()
    STEPPED = auto()
    NEXT_DELAY = auto()


class BandTimer:
    """The delay before a tap step.

    It knows only a deviation, so anything may shift the set point or the voltage before it.

    IN_BAND      -> FIRST_DELAY  outside the band
    either delay -> STEPPED      when told that a step was made
    STEPPED      -> NEXT_DELAY   still outside on the same side
    any          -> IN_BAND      back inside, or on `reset`
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.state = State.IN_BAND
        self.direction = 0
        self.progress = 0.0

    def stepped(self) -> None:
        self.state = State.STEPPED
        self.progress = 0.0

    def advance(self, settings: BandSettings, deviation_pu: float, dt_s: float, limit_s: float = math.inf) -> int:
        """The direction of the step that is due, or zero. It stays due until `stepped` or `reset`.

        `limit_s` shortens any delay that is longer.
        """
        half_pu = settings.width_pu / 2
        next_s = max(min(settings.next_s, settings.first_s), SETTLE_S)
        settling = self.state is State.STEPPED or (self.state is State.NEXT_DELAY and self.progress * next_s < SETTLE_S)
        reset_pu = half_pu if settling else half_pu * (1 - settings.hysteresis)
        if -self.direction * deviation_pu <= reset_pu:
            self.reset()
            if abs(deviation_pu) > half_pu:
                self.state = State.FIRST_DELAY
                self.direction = RAISE if deviation_pu < 0 else LOWER
            return 0
        if self.state is State.STEPPED:
            self.state = State.NEXT_DELAY
            return 0

        if self.state is State.NEXT_DELAY:
            delay_s = next_s
        elif settings.inverse:
            delay_s = min(max(settings.first_s * half_pu / abs(deviation_pu), next_s), settings.first_s)
        else:
            delay_s = settings.first_s
        delay_s = min(delay_s, limit_s)
        self.progress += dt_s / delay_s
        if (1 - self.progress) * delay_s < TIME_TOLERANCE_S:
            return self.direction
        return 0
