"""Whether to believe a temperature sensor."""

from models.data.inputs import Signal

COLDEST_C, HOTTEST_AMBIENT_C, HOTTEST_OIL_C, HOTTEST_WINDING_C = -60.0, 70.0, 150.0, 200.0
"""A reading beyond these comes from a broken sensor."""


def reading_c(sensor: Signal, hottest_c: float) -> float | None:
    return sensor.value if sensor.good and COLDEST_C <= sensor.value <= hottest_c else None


class Thermometer:
    """Tonnes of oil and copper warm slowly, so a reading that jumps is a failure, even if its quality is good."""

    def __init__(self, hottest_c: float) -> None:
        self._hottest_c = hottest_c
        self._last_c: float | None = None
        self._suspect = False

    def read_c(self, sensor: Signal, model_c: float, alarm_c: float, jump_k: float) -> float | None:
        """After a jump, or a first reading above the alarm, it is not believed until it is near the model's value."""
        last_c = self._last_c
        now_c = self._last_c = reading_c(sensor, self._hottest_c)
        if now_c is None or jump_k == 0:
            return now_c
        self._suspect |= now_c > alarm_c if last_c is None else abs(now_c - last_c) > jump_k
        self._suspect &= abs(now_c - model_c) > jump_k / 2
        return None if self._suspect else now_c
