"""What the method of parallel control asks of this regulator."""

from dataclasses import dataclass

from ied.models.control.parallel.following import Following
from ied.models.control.parallel.group import EXCESS, Group
from ied.models.control.parallel.methods import (
    FAMILIES,
    WIDE_SPREAD_STEPS,
    Family,
    balanced_excess_a,
    narrowed,
    reverse_reactance_v,
)
from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.band import SETTLE_S
from ied.models.control.voltage.measurement import ROOT3, Sensor
from ied.models.control.voltage.regulator_data import Outputs, Settings
from ied.models.control.voltage.taps import towards
from ied.models.signal.on_delay import OnDelay

REVERSE_REACTANCE_BAND = 0.8
"""The share of the band that reverse reactance uses. Units two steps apart would both just fit into the whole band."""
GIVE_WAY_REVERSALS = 3
"""Reversals in an hour that, beside a peer that steps unannounced, suggest that each is answering the other's steps."""


@dataclass(slots=True)
class Guidance:
    """What the method asks of the regulator: regulate `voltage_v + bias_v` to `target_v`, unless the rest says
    otherwise.
    """

    voltage_v: float
    target_v: float
    bias_v: float = 0.0
    least_half_pu: float | None = None
    """The least half band. If it is given, the band narrows as far as is stable, but not below this."""
    block: str = ""
    alarm: str = ""
    wait: bool = False
    """Hold the timer where it is."""
    stepping: bool = False
    """A unit of the group is stepping, or the measurements have yet to show its step."""
    take_turns: bool = False
    follow: int | None = None
    """For a follower, the direction of the step that is due, or zero."""

    def judged(self, settings: Settings, deviation_pu: float) -> float:
        """The deviation as the band timer should see it."""
        if self.least_half_pu is None:
            return deviation_pu
        return narrowed(settings, deviation_pu, self.least_half_pu)


class Paralleling:
    def __init__(self, group: Group, outputs: Outputs, sensor: Sensor) -> None:
        self._group = group
        self._outputs = outputs
        self._sensor = sensor
        self.following = Following()
        self._rest = OnDelay()
        self._uncorrected = OnDelay()

    def guide(self, settings: Settings, rated_v: float, dt_s: float) -> Guidance:
        group = self._group
        outputs = self._outputs
        membership = self._group.membership
        family = FAMILIES[settings.method]
        state = membership.state
        guidance = Guidance(self._sensor.voltage_v or 0.0, outputs.own_target_v or settings.centre_v)
        guidance.wait = not membership.settled
        guidance.alarm = membership.trouble
        if group.lost and not guidance.alarm:
            guidance.alarm = f"no valid data from unit {', '.join(map(str, group.lost))}"
        outputs.out_of_step = False
        if family is not Family.FOLLOWING or state not in (UnitState.PARALLEL, UnitState.UNKNOWN):
            self.following.leave()
        if state is not UnitState.HOMING:
            self._uncorrected.reset()
        if state in (UnitState.OUT, UnitState.HOMING):
            self.following.returning = True
        elif state is UnitState.INDEPENDENT or any(peer.keeps_role for peer in group.peers):
            self.following.returning = False

        if state is UnitState.OUT:
            guidance.block = "out of service"
        elif state is UnitState.HOMING:
            self._home(settings, guidance, settings.low_pu * rated_v, dt_s)
        elif family is Family.INDEPENDENT:
            if outputs.parallel:
                guidance.alarm = "independent control while in parallel"
            guidance.block = "" if membership.silent else membership.trouble
        elif family is Family.REVERSE_REACTANCE:
            guidance.block = "" if membership.silent else membership.trouble
            if outputs.parallel and not guidance.alarm:
                doubt, is_confirmed = group.doubt(settings, family, dt_s)
                guidance.alarm = doubt if is_confirmed else ""
            if state is not UnitState.INDEPENDENT or not membership.bound:
                self._reverse_reactance(settings, guidance)
        elif guidance.alarm:
            if settings.fall_back and (membership.silent or not membership.trouble):
                self._reverse_reactance(settings, guidance)
            else:
                guidance.block = guidance.alarm
        elif outputs.parallel:
            self._cooperate(settings, family, guidance, dt_s)
        if outputs.parallel and not guidance.alarm:
            guidance.alarm = group.doubted_vt
        outputs.master = self.following.master
        return guidance

    def _home(self, settings: Settings, guidance: Guidance, live_v: float, dt_s: float) -> None:
        """Match the busbar that we would close onto. If that is dead, our own set point counts."""
        guidance.block = guidance.alarm
        voltages_v = [peer.voltage_v for peer in self._group.peers if peer.voltage_v and peer.voltage_v > live_v]
        if voltages_v:
            guidance.target_v = sum(voltages_v) / len(voltages_v)
            guidance.least_half_pu = 0.0
            guidance.wait = self._busbar_will_move(settings, guidance.target_v, dt_s) or guidance.wait
        elif not guidance.block:
            guidance.block = guidance.alarm = self._group.doubted_vt

    def _busbar_will_move(self, settings: Settings, busbar_v: float, dt_s: float) -> bool:
        """Whether the busbar's regulators are about to correct it, which would undo steps towards it.

        They get a limited time.
        """
        peers = self._group.peers
        targets_v = [peer.target_v for peer in peers if peer.target_v]
        outside = bool(targets_v) and abs(busbar_v * len(targets_v) / sum(targets_v) - 1) > settings.width_pu / 2
        stepping = any(peer.stepping for peer in peers)
        pending = outside or any(peer.claim for peer in peers)
        overdue = self._uncorrected.after(pending and not stepping, settings.first_s + settings.next_s, dt_s)
        return stepping or (pending and not overdue)

    def _reverse_reactance(self, settings: Settings, guidance: Guidance) -> None:
        if self._sensor.current_a is None:
            guidance.block = "no valid angle between voltage and current"
        else:
            guidance.bias_v = reverse_reactance_v(settings, self._sensor.current_a, self._outputs.reactance_ohm)
            guidance.least_half_pu = REVERSE_REACTANCE_BAND * settings.width_pu / 2

    def _cooperate(self, settings: Settings, family: Family, guidance: Guidance, dt_s: float) -> None:
        """Regulate the group's mean voltage to its mean set point, so that the units' differences drive no current."""
        peers = self._group.peers
        moving = self._outputs.moving
        voltages_v = [guidance.voltage_v]
        targets_v = [guidance.target_v]
        for peer in peers:
            moving = moving or peer.stepping
            if peer.voltage_v:
                voltages_v.append(peer.voltage_v)
            if peer.target_v:
                targets_v.append(peer.target_v)
        guidance.voltage_v = sum(voltages_v) / len(voltages_v)
        guidance.target_v = sum(targets_v) / len(targets_v)
        guidance.stepping = not self._rest.after(not moving, SETTLE_S, dt_s)
        doubt, is_confirmed = self._group.doubt(settings, family, dt_s)
        if family is Family.FOLLOWING:
            self._follow(settings, guidance, dt_s)
        else:
            self._balance(settings, family, guidance)
        if is_confirmed:
            guidance.alarm = doubt
        if doubt and not (guidance.follow is not None and doubt == EXCESS):  # following is what ends an excess
            guidance.wait = True
            if is_confirmed and not guidance.block:
                guidance.block = doubt

    def _balance(self, settings: Settings, family: Family, guidance: Guidance) -> None:
        group = self._group
        rated_a = self._outputs.rated_a
        if not group.currents_a:
            guidance.block = guidance.alarm = "the currents of the group are not all known"
            return
        ratings_a = [rated_a] + [abs(peer.rated_a or rated_a) for peer in group.peers]
        excess_a = balanced_excess_a(family, group.currents_a, ratings_a, group.circulating_a)
        drops_v = [ROOT3 * current * ohm for current, ohm in zip(excess_a, group.reactances_ohm, strict=True)]
        guidance.bias_v = settings.gain * drops_v[0]
        guidance.take_turns = True
        apart = max(drops_v) - min(drops_v) > WIDE_SPREAD_STEPS * settings.step_pu * guidance.target_v
        if apart and drops_v[0] * (guidance.voltage_v + guidance.bias_v - guidance.target_v) > 0:
            guidance.least_half_pu = 0.0
        if self._outputs.reversals >= GIVE_WAY_REVERSALS and not all(peer.announces for peer in group.peers):
            guidance.alarm = "hunting against a peer: the voltage is held to twice the band"
            guidance.wait = guidance.wait or abs(guidance.voltage_v / guidance.target_v - 1) < settings.width_pu

    def _follow(self, settings: Settings, guidance: Guidance, dt_s: float) -> None:
        peers = self._group.peers
        outputs = self._outputs
        following = self.following
        if unready := [peer.unit for peer in peers if peer.tap is None]:
            guidance.block = guidance.alarm = f"the tap changer of unit {unready[0]} is not ready"
            return
        if outputs.position is None:
            return
        behind = following.steps_to_master(settings, peers, outputs.position)
        aligned = outputs.position - following.offset(settings)
        apart = any(peer.tap != aligned for peer in peers)
        following.returning = following.returning and (apart or guidance.stepping)
        if following.master == settings.unit:
            guidance.wait = guidance.wait or apart
        else:
            due = following.step_due(settings, bool(behind) and not outputs.moving, dt_s)
            guidance.follow = towards(behind, 0) if due else 0
        outputs.out_of_step = following.out_of_step(settings, apart and not guidance.stepping, dt_s)
        if outputs.out_of_step:
            guidance.alarm = "the taps are out of step"
