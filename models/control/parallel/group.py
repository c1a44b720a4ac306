"""The transformers on our busbar taken together: their load, their circulating currents, and what is wrong."""

from ied.models.control.parallel.following import choose_master, disputed
from ied.models.control.parallel.membership import Membership
from ied.models.control.parallel.methods import FAMILIES, Family, excess_currents_a
from ied.models.control.parallel.peers import Peer, bound_peers
from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.measurement import Sensor
from ied.models.control.voltage.regulator_data import Inputs, Outputs, Settings
from ied.models.control.voltage.supervision import other_voltage
from ied.models.signal.on_delay import OnDelay

EXCESS = "excess circulating current"
CONFIRM_S = 5.0
"""The on-delay of a doubt.

It outlasts the skew between the units' measurements, and a new setting's way to them all.
"""
TRAVEL_S = 2.0
"""The longest that a breaker takes."""


class Group:
    """The units on our busbar.

    Lists have our own unit first. A peer whose reactance or rating is not known is taken to be like us.
    """

    def __init__(self, unit: int, inputs: Inputs, outputs: Outputs, sensor: Sensor) -> None:
        self._outputs = outputs
        self._sensor = sensor
        self._known = bound_peers(inputs, unit)
        self.membership = Membership(inputs, self._known)
        self.peers: list[Peer] = []
        """The peers on our busbar that are heard."""
        self.lost: list[int] = []
        self.currents_a: list[complex] = []
        """The units' currents. Empty unless all are known."""
        self.reactances_ohm: list[float] = []
        self.circulating_a: list[float] = []
        self.total_a: complex | None = None
        self._share: float | None = None
        self.switching = False
        """A unit's breaker may be on its way. That blocks, but is no cause for an alarm."""
        self._doubt = OnDelay()
        self._travel = OnDelay()

    def update(self, settings: Settings, dt_s: float) -> None:
        membership = self.membership
        outputs = self._outputs
        if membership.bound:
            membership.update(settings, dt_s)
        self.peers = []
        self.lost = []
        for unit in membership.units:
            peer = self._known.get(unit)
            if peer and peer.read(settings, dt_s):
                self.peers.append(peer)
            else:
                self.lost.append(unit)
        switching = membership.travelling or (bool(self.lost) and not membership.trouble and self._are_lost_unsure())
        self.switching = not self._travel.after(switching, TRAVEL_S, dt_s) and switching
        outputs.state = state = membership.state
        outputs.parallel = state is UnitState.PARALLEL
        self.currents_a = []
        self.total_a = self._sensor.current_a
        if outputs.parallel or state is UnitState.UNKNOWN:
            self._share_load()
        else:
            self._share = None
            outputs.circulating_a = 0.0

    @property
    def voltages_v(self) -> dict[int, float]:
        """What the units in parallel with us measure, by their numbers."""
        if not self._outputs.parallel:
            return {}
        return {peer.unit: peer.voltage_v for peer in self.peers if peer.voltage_v is not None}

    @property
    def doubted_vt(self) -> str:
        """The words for a peer that has withdrawn its voltage, if there is one."""
        return next((f"the VT of unit {peer.unit} is doubtful" for peer in self.peers if peer.doubts_vt), "")

    def doubt(self, settings: Settings, family: Family, dt_s: float) -> tuple[str, bool]:
        """What speaks against stepping although every peer is heard, and whether its on-delay has run out."""
        outputs = self._outputs
        own_v = self._sensor.voltage_v
        doubt = ""
        if abs(outputs.circulating_a or 0.0) > settings.circulating_pu * outputs.rated_a:
            doubt = EXCESS
        if family is Family.FOLLOWING and disputed(
            choose_master(settings.unit, settings.method, self.peers), self.peers
        ):
            doubt = "exactly one unit must be set to Master"
        for peer in self.peers:
            if peer.method is not None and FAMILIES.get(peer.method) is not family:
                doubt = f"unit {peer.unit} uses another ParTrfMod"
            elif own_v and peer.voltage_v is not None and abs(peer.voltage_v - own_v) > settings.mismatch_pu * own_v:
                doubt = other_voltage(peer.unit)
        return doubt, self._doubt.after(bool(doubt), CONFIRM_S, dt_s)

    def _are_lost_unsure(self) -> bool:
        return all(unit in self._known and self._known[unit].unsure for unit in self.lost)

    def _share_load(self) -> None:
        """Find the group's load.

        Without the peers' currents, the total follows from our own and the share that we last had.
        """
        outputs = self._outputs
        own_a = self._sensor.current_a
        peers = self.peers
        outputs.circulating_a = None
        if own_a is None:
            return
        currents_a = [own_a] + [peer.current_a for peer in peers if peer.current_a is not None]
        if self.lost or len(currents_a) <= len(peers):
            self.total_a = own_a / (self._share or 1 / (1 + len(self.membership.units)))
            return
        own_ohm = outputs.reactance_ohm
        self.reactances_ohm = [own_ohm] + [abs(peer.reactance_ohm or own_ohm) for peer in peers]
        admittances = [1 / reactance for reactance in self.reactances_ohm]
        self.currents_a = currents_a
        self.total_a = sum(currents_a)
        self._share = admittances[0] / sum(admittances)
        self.circulating_a = excess_currents_a(currents_a, admittances)
        outputs.circulating_a = self.circulating_a[0]
