"""An on-delay for slow nodes."""

from ied.models.signal.commanding import TIME_TOLERANCE_S


class OnDelay:
    """An on-delay that counts from the step in which its condition is first seen, so one long step cannot use it up."""

    def __init__(self) -> None:
        self._elapsed_s: float | None = None

    def reset(self) -> None:
        self._elapsed_s = None

    def after(self, condition: bool, delay_s: float, dt_s: float) -> bool:
        if not condition:
            self._elapsed_s = None
            return False
        self._elapsed_s = 0.0 if self._elapsed_s is None else self._elapsed_s + dt_s
        return self._elapsed_s + TIME_TOLERANCE_S >= delay_s
