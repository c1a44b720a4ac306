"""Whether to believe a temperature sensor."""

from ied.models.data.declaration import Setting
from ied.models.data.inputs import Signal

COLDEST_C = -60.0
"""A reading below this, or above the hottest for its place, comes from a broken sensor."""
HOTTEST_AMBIENT_C = 70.0
HOTTEST_OIL_C = 150.0
HOTTEST_WINDING_C = 200.0
JUMP = Setting("SnsJmpMax", "A sensor that jumps more has failed; 0: off", 20.0, 0.0, 100.0, "K")


def _reading_c(sensor: Signal, hottest_c: float) -> float | None:
    if sensor.good and COLDEST_C <= sensor.value <= hottest_c:
        return sensor.value
    return None


class Thermometer:
    """A sensor in the oil or a winding.

    Tonnes of oil and copper warm slowly, so a reading that jumps is a failure, even if its quality is good.
    """

    def __init__(self, hottest_c: float) -> None:
        self._hottest_c = hottest_c
        self._last_c: float | None = None
        self._was_lost = True
        self._suspect = False

    def read_c(self, sensor: Signal, model_c: float, alarm_c: float, jump_k: float) -> float | None:
        """A credible reading.

        One that jumps, even across a gap, or appears above the alarm, is not believed until it is near the model.
        """
        now_c = _reading_c(sensor, self._hottest_c)
        appears = self._was_lost
        self._was_lost = now_c is None
        if now_c is None:
            return None
        last_c = self._last_c
        self._last_c = now_c
        if jump_k == 0:
            return now_c
        self._suspect |= (appears and now_c > alarm_c) or (last_c is not None and abs(now_c - last_c) > jump_k)
        self._suspect &= abs(now_c - model_c) > jump_k / 2
        return None if self._suspect else now_c


class AmbientThermometer:
    """The ambient sensor. The air has no model, so the last reading that was believed stands for one."""

    def __init__(self) -> None:
        self._thermometer = Thermometer(HOTTEST_AMBIENT_C)
        self.believed_c = HOTTEST_AMBIENT_C

    def read_c(self, sensor: Signal, jump_k: float) -> float | None:
        now_c = self._thermometer.read_c(sensor, self.believed_c, HOTTEST_AMBIENT_C, jump_k)
        if now_c is not None:
            self.believed_c = now_c
        return now_c
