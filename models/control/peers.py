"""Another regulator, as far as its signals describe it."""

import cmath
import math

from models.control.regulator_data import Inputs
from models.control.units import UnitState
from models.data.inputs import Signal

_AWAY = (UnitState.OUT, UnitState.HOMING)
_CONNECTED = (UnitState.INDEPENDENT, UnitState.PARALLEL)


def number(signal: Signal | None) -> float | None:
    """None unless it is bound, good and finite."""
    if signal is None or not signal.good:
        return None
    value = signal.value
    return value if math.isfinite(value) else None


class Peer:
    """Every signal is optional, and reads as None if unbound. One that is bound but doubtful loses the peer."""

    def __init__(self, unit: int, inputs: Inputs) -> None:
        self.unit = unit
        self._state, self._tap = inputs.peer_state.get(unit), inputs.peer_tap.get(unit)
        self._moving = inputs.peer_moving.get(unit)
        groups = (
            *(inputs.peer_voltage, inputs.peer_current, inputs.peer_angle, inputs.peer_target),
            *(inputs.peer_reactance, inputs.peer_rating, inputs.peer_method, inputs.peer_claim, inputs.peer_grant),
        )
        self._signals = [group.get(unit) for group in groups]
        self._bound = [signal for signal in (*self._signals, self._moving, self._state) if signal]
        self.tap: float | None = None

    @property
    def away(self) -> bool:
        """It says that it is not on the busbar."""
        return number(self._state) in _AWAY

    def read(self) -> bool:
        """Returns whether it is heard."""
        before, self.tap = self.tap, number(self._tap)
        for signal in self._bound:
            if not signal.good:
                return False
        values = [signal.value if signal else None for signal in self._signals]
        if not math.isfinite(sum(filter(None, values))):
            return False
        self.voltage_v, load_a, lag_deg, self.target_v, self.reactance_ohm, self.rated_a = values[:6]
        self.method, self.claim, self.grant = values[6:]
        self.current_a = None if load_a is None or lag_deg is None else cmath.rect(load_a, -math.radians(lag_deg))
        moving = self._moving
        self.stepping = (moving is not None and bool(moving.value)) or (
            before != self.tap and None not in (before, self.tap)
        )
        return (self._state is None or self._state.value in _CONNECTED) and (
            self.voltage_v is not None or self.tap is not None
        )


def bound_peers(inputs: Inputs, own_unit: int) -> dict[int, Peer]:
    units = {*inputs.peer_voltage, *inputs.peer_current, *inputs.peer_tap} - {own_unit}
    return {unit: Peer(unit, inputs) for unit in sorted(units)}
