"""Another regulator, as far as its signals describe it."""

import cmath
import math

from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.regulator_data import Inputs, Method, Settings
from ied.models.data.enums import Health
from ied.models.data.inputs import Signal

_AWAY = (UnitState.OUT, UnitState.HOMING)
_CONNECTED = (UnitState.INDEPENDENT, UnitState.PARALLEL)
_REMOTE_MODES: dict[float, Method] = {
    2: Method.INDEPENDENT,
    3: Method.MASTER,
    4: Method.FOLLOWER,
    5: Method.CIRCULATING,
}
"""ParTrfBeh of a SIPROTEC 5 regulator. Any other value is no method."""
_MODE_OF = {method: int(mode) for mode, method in _REMOTE_MODES.items()}
_NO_MODE = 1


def own_mode(settings: Settings, master: int) -> int:
    """Our ParTrfBeh. It has no value for Master/Follower, so that shows the role which the unit has now."""
    method = settings.method
    if method == Method.MASTER_FOLLOWER:
        method = Method.MASTER if master == settings.unit else Method.FOLLOWER
    return _MODE_OF.get(method, _NO_MODE)


def number(signal: Signal | None) -> float | None:
    """A signal's value, or None unless it is bound, good and finite."""
    if signal is None or not signal.good:
        return None
    value = signal.value
    return value if math.isfinite(value) else None


class Peer:
    """Another regulator.

    Every signal is optional, and reads as None if unbound. One that is bound but doubtful loses the peer. The
    exception is the voltage of a regulator like this one, which withdraws that alone when it doubts its VT.
    """

    def __init__(self, unit: int, inputs: Inputs) -> None:
        self.unit = unit
        self._state = inputs.peer_state.get(unit)
        self._tap = inputs.peer_tap.get(unit)
        self._moving = inputs.peer_moving.get(unit)
        self._parallel = inputs.remote_parallel.get(unit)
        self._group = inputs.remote_group.get(unit)
        self._health = inputs.remote_health.get(unit)
        self._block = inputs.remote_block.get(unit)
        self.announces = unit in inputs.peer_claim
        """The peer says when it intends to step."""
        self.keeps_role = unit in inputs.remote_mode
        """The peer is master or follower as set, and takes no part in choosing one."""
        groups = (
            *(inputs.peer_voltage, inputs.peer_current, inputs.peer_angle, inputs.peer_target),
            *(inputs.peer_reactance, inputs.peer_rating, inputs.peer_method, inputs.peer_claim, inputs.peer_grant),
            *(inputs.remote_mode, inputs.remote_susceptance),
        )
        self._signals = [group.get(unit) for group in groups]
        statuses = self._moving, self._state, self._parallel, self._group, self._health, self._block
        self._bound = [signal for signal in (*self._signals, *statuses) if signal]
        self._withdrawable = inputs.peer_voltage.get(unit) if self.announces and unit in inputs.peer_angle else None
        self.doubts_vt = False
        self.tap: float | None = None
        self._last_tap: float | None = None
        self._rested_s = math.inf

    def away(self, settings: Settings) -> bool:
        """Whether the peer says that it is not on the busbar."""
        if self._parallel and self._parallel.good and not self._parallel.on:
            return True
        return number(self._state) in _AWAY or number(self._group) not in (None, settings.peer_group)

    @property
    def unsure(self) -> bool:
        """Whether the peer says that it does not know where it is, as it does while its breaker travels."""
        return number(self._state) == UnitState.UNKNOWN

    def read(self, settings: Settings, dt_s: float) -> bool:
        """Read the peer's signals. Returns whether it is heard."""
        self.tap = number(self._tap)
        for signal in self._bound:
            if not signal.good and signal is not self._withdrawable:
                return False
        self.doubts_vt = self._withdrawable is not None and not self._withdrawable.good
        values = [signal.value if signal and signal.good else None for signal in self._signals]
        if not math.isfinite(sum(filter(None, values))):
            return False
        if number(self._health) == Health.ALARM or (self._block and self._block.on):
            return False
        self.voltage_v, load_a, lag_deg, self.target_v, reactance_ohm, rated_a = values[:6]
        method, self.claim, self.grant, mode, susceptance = values[6:]
        self.method = method if mode is None else _REMOTE_MODES.get(mode, Method.NONE)
        self.reactance_ohm = reactance_ohm or (1 / susceptance if susceptance else settings.peer_ohm)
        self.rated_a = rated_a or settings.peer_rated_a
        self.current_a = None if load_a is None or lag_deg is None else cmath.rect(load_a, -math.radians(lag_deg))
        self._watch_tap(settings, dt_s)
        return (self._state is None or self._state.value in _CONNECTED) and (
            self.voltage_v is not None or self.tap is not None or self.doubts_vt
        )

    def _watch_tap(self, settings: Settings, dt_s: float) -> None:
        """Notice the peer's steps.

        An unannounced step lasts until the peer's measurements, which may be slow, can be trusted to show it.
        """
        before = self._last_tap
        self._last_tap = self.tap
        moved = (self._moving is not None and self._moving.on) or (before is not None and before != self.tap)
        self._rested_s = 0.0 if moved else self._rested_s + dt_s
        self.stepping = moved or (not self.announces and self._rested_s < settings.peer_settle_s)


def bound_peers(inputs: Inputs, own_unit: int) -> dict[int, Peer]:
    units = {*inputs.peer_voltage, *inputs.peer_current, *inputs.peer_tap} - {own_unit}
    return {unit: Peer(unit, inputs) for unit in sorted(units)}
