"""The voltage to hold: the set point, its reductions, and compensation for the load."""

import math

from ied.models.control.parallel.membership import Membership
from ied.models.control.voltage.measurement import ROOT3
from ied.models.control.voltage.regulator_data import Inputs, Outputs, Settings
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.enums import AddCause, Position

REMOTE_RANGE_PU = 0.8, 1.2
HURRY_MARGIN_S = 10.0
"""How long after a capacitor has switched the voltage may leave the band and still get the short delay."""


def compensation_v(settings: Settings, base_v: float, load_a: complex) -> float:
    """How much the load raises the set point."""
    load = load_a / settings.reference_a
    if settings.by_magnitude:
        drop_v = math.copysign(settings.magnitude_v * abs(load), load.real)
    else:
        drop = complex(settings.resistive_v, settings.reactive_v) * load
        drop_v = abs(base_v + drop) - base_v
    limit_v = settings.compensation_pu * base_v
    return max(-limit_v, min(drop_v + settings.boost_pu * base_v * min(max(load.real, 0.0), 1.0), limit_v))


def compensates(settings: Settings) -> bool:
    drop_v = settings.magnitude_v if settings.by_magnitude else settings.resistive_v or settings.reactive_v
    return bool(drop_v or settings.boost_pu)


class SetPoint:
    def __init__(self, inputs: Inputs, outputs: Outputs, membership: Membership) -> None:
        self._inputs = inputs
        self._outputs = outputs
        self._membership = membership
        self._banks_mvar: dict[int, float] = {}
        """What each bank last gave our busbar, for sure."""
        self._remote_s = 0.0
        self._changed_s = math.inf
        self._reduction_pu = 0.0

    def operate_remote(self, command: Command) -> Action:
        value_v = int(command.value or 0)
        low_v, high_v = (limit * self._inputs.winding.rated_v for limit in REMOTE_RANGE_PU)
        if value_v and not low_v <= value_v <= high_v:
            raise Refused(AddCause.INCONSISTENT_PARAMETERS, f"a remote set point is 0, or {low_v:g} to {high_v:g} V")

        def start() -> None:
            self._outputs.remote_v = value_v
            self._remote_s = 0.0

        return Action(start)

    def update(self, settings: Settings, dt_s: float) -> None:
        outputs = self._outputs
        self._remote_s += dt_s
        self._changed_s += dt_s
        if self._remote_s > settings.remote_s:
            outputs.remote_v = 0
        reduction_pu = max(
            outputs.reduction1 * settings.reduction1_pu,
            outputs.reduction2 * settings.reduction2_pu,
            outputs.reduction3 * settings.reduction3_pu,
        )
        if reduction_pu > self._reduction_pu:
            self._changed_s = 0.0
        self._reduction_pu = reduction_pu
        if self._inputs.capacitors:
            self._read_capacitors(settings.unit)

    def first_delay_limit_s(self, settings: Settings) -> float:
        """The limit on the first step's delay, which is short after a capacitor has switched or a deeper reduction was
        ordered.
        """
        if self._changed_s <= settings.capacitor_s + HURRY_MARGIN_S:
            return settings.capacitor_s
        return math.inf

    def target_v(self, settings: Settings, voltage_v: float | None, total_a: complex | None) -> float | None:
        """The voltage to hold, or None if it depends on a load that is unknown."""
        base_v = (self._outputs.remote_v or self._membership.target_v or settings.centre_v) * (1 - self._reduction_pu)
        if not compensates(settings):
            return base_v
        if voltage_v is None or total_a is None:
            return None
        capacitors_a = 1e6 * sum(self._banks_mvar.values()) * voltage_v / (ROOT3 * self._inputs.winding.rated_v**2)
        return base_v + compensation_v(settings, base_v, total_a - 1j * capacitors_a)

    def _read_capacitors(self, unit: int) -> None:
        for bank, breaker in self._inputs.capacitors.items():
            rated_mvar = breaker.factor
            position: int = Position.BAD
            if breaker.good and rated_mvar:
                position = round(breaker.value / rated_mvar)
            ours = self._membership.has_capacitor(bank, unit)
            if position in (Position.OPEN, Position.CLOSED) and ours is not None:
                mvar = rated_mvar if ours and position == Position.CLOSED else 0.0
                if self._banks_mvar.get(bank, mvar) != mvar:
                    self._changed_s = 0.0
                self._banks_mvar[bank] = mvar
