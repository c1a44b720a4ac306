"""Which units share our busbar, by the topology controllers and the breakers."""

from dataclasses import dataclass
from typing import NamedTuple

from ied.models.control.parallel.peers import Peer, number
from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.regulator_data import Inputs, Settings, Signals
from ied.models.data.enums import Position
from ied.models.data.inputs import Signal
from ied.models.signal.on_delay import OnDelay

DISAGREEMENT_S = 5.0
"""How long the controllers may disagree: longer than it takes to notice that one of them has fallen silent."""
TARGET_TOLERANCE = 0.002

_AWAY = (UnitState.OUT, UnitState.HOMING)
_KNOWN = {float(state): state for state in UnitState if state is not UnitState.UNKNOWN}


class View(NamedTuple):
    """One controller's opinion."""

    state: UnitState
    units: list[int]
    target_v: float
    auto: bool

    def agrees(self, other: "View") -> bool:
        close = abs(self.target_v - other.target_v) <= TARGET_TOLERANCE * self.target_v
        return close and self.state is other.state and self.units == other.units and self.auto == other.auto


@dataclass
class Controller:
    groups: Signals
    states: Signals
    target: Signal | None
    auto: Signal | None
    capacitor_groups: Signals

    def silent(self, unit: int) -> bool:
        signals = (self.groups.get(unit), self.states.get(unit), self.target, self.auto)
        return not any(signal and signal.good for signal in signals)

    def view(self, unit: int) -> View | None:
        """One controller's view of a unit. None while it is silent or in doubt about us."""
        group = number(self.groups.get(unit))
        state = _KNOWN.get(number(self.states.get(unit)) or 0)
        target_v = number(self.target) if self.target else 0.0
        if group is None or state is None or target_v is None or (self.auto and not self.auto.good):
            return None
        units = [
            other
            for other, signal in self.groups.items()
            if signal.value == group != 0
            and other != unit
            and signal.good
            and number(self.states.get(other)) not in _AWAY
        ]
        return View(state, sorted(units), target_v, self.auto is None or self.auto.on)


class Membership:
    """Our unit's state, and the units in parallel with it.

    The busbar's set point and Auto keep their last values while no controller is heard.
    """

    def __init__(self, inputs: Inputs, peers: dict[int, Peer]) -> None:
        controllers = (
            Controller(inputs.groups_a, inputs.states_a, inputs.target_a, inputs.auto_a, inputs.capacitor_groups_a),
            Controller(inputs.groups_b, inputs.states_b, inputs.target_b, inputs.auto_b, inputs.capacitor_groups_b),
        )
        self._controllers = [each for each in controllers if each.groups]
        self._breakers = [inputs.breakers[index] for index in sorted(inputs.breakers)]
        self._peers = peers
        self._disagreement = OnDelay()
        self._unlisted = [unit for unit in peers if not any(unit in each.groups for each in self._controllers)]
        """Peers that no controller knows, and that therefore speak for themselves."""
        self._trusted: Controller | None = None
        self.bound = bool(peers or self._controllers)
        self.state = UnitState.INDEPENDENT
        self.units: list[int] = []
        """The others that are on our busbar, or may be."""
        self.target_v = 0.0
        self.auto = True
        self.settled = True
        self.silent = False
        self.trouble = ""

    def update(self, settings: Settings, dt_s: float) -> None:
        view = self._consult(settings.unit)
        disputed = self._disagreement.after(not self.settled, DISAGREEMENT_S, dt_s)
        self.silent = False
        self.trouble = "the topology controllers disagree" if disputed else ""
        state = self._by_breakers()
        units = self.units
        if view:
            units = view.units + self._unlisted
            if self.settled:
                self.target_v = view.target_v
                self.auto = view.auto
            if view.state is UnitState.OUT or (view.state is UnitState.HOMING and state is UnitState.INDEPENDENT):
                state = view.state
        elif settings.fixed_bus or not self._controllers:
            units = list(self._peers)
        elif state is not UnitState.OUT:
            self.silent = state is UnitState.INDEPENDENT and all(
                each.silent(settings.unit) for each in self._controllers
            )
            self.trouble = "no topology controller is heard" if self.silent else "the topology is in doubt"
            state = UnitState.UNKNOWN
        if state is UnitState.UNKNOWN:
            self.trouble = self.trouble or "no valid breaker position"
        peers = self._peers
        present = [unit for unit in units if unit not in peers or not peers[unit].away(settings)]
        self.units = [] if state is UnitState.OUT else present
        self.state = UnitState.PARALLEL if state is UnitState.INDEPENDENT and self.units else state

    @property
    def travelling(self) -> bool:
        """Whether a breaker of our own is between its positions."""
        return Position.INTERMEDIATE in map(number, self._breakers)

    def has_capacitor(self, bank: int, unit: int) -> bool | None:
        """Whether the bank is on our busbar; None while nobody can tell."""
        if not any(bank in each.capacitor_groups for each in self._controllers):
            return True
        if self._trusted is None or (group := number(self._trusted.capacitor_groups.get(bank))) is None:
            return None
        return group == number(self._trusted.groups.get(unit)) != 0

    def _consult(self, unit: int) -> View | None:
        first: View | None = None
        self._trusted = None
        self.settled = True
        for controller in self._controllers:
            if view := controller.view(unit):
                if first:
                    self.settled = first.agrees(view)
                else:
                    first = view
                    self._trusted = controller
        return first

    def _by_breakers(self) -> UnitState:
        """Our state, from the breakers alone. INDEPENDENT stands for any state in service."""
        if not self._breakers:
            return UnitState.INDEPENDENT
        regulated, *others = map(number, self._breakers)
        if others and others.count(Position.OPEN) == len(others):
            return UnitState.OUT
        if regulated not in (Position.OPEN, Position.CLOSED) or (others and Position.CLOSED not in others):
            return UnitState.UNKNOWN
        if regulated == Position.CLOSED:
            return UnitState.INDEPENDENT
        return UnitState.HOMING
