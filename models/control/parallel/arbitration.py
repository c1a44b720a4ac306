"""Which unit of a group steps next.

A unit that wants to step publishes a ticket. Every unit grants the highest ticket that it sees, or its own while it
holds the turn. A unit takes the turn once all have granted its ticket. Two cannot hold it together, however late or
rarely messages arrive: each would have had to rank the other's ticket above its own.
"""

from ied.models.control.parallel.peers import Peer
from ied.models.control.voltage.regulator_data import MAX_UNIT
from ied.models.signal.on_delay import OnDelay

GATHER_S = 1.5
"""The wait for other units' claims.

Lets claims that fell due together be compared, and is the only guard against a peer that claims but never grants.
"""
UNANSWERED_S = 30.0
URGENCY_PU = 0.001
"""The resolution with which the units' deviations are compared."""
_BASE = MAX_UNIT + 1


class Arbiter:
    def __init__(self) -> None:
        self.claim = self.grant = self._serial = 0
        self.unanswered = self._holding = self._gathered = False
        self._gathering = OnDelay()
        self._waiting = OnDelay()

    def update(self, unit: int, urgency_pu: float | None, stepping: bool, peers: list[Peer], dt_s: float) -> None:
        """Update our claim and our grant. `urgency_pu` is None unless we intend to step."""
        self._holding = self._holding and stepping
        if not self._holding:
            if urgency_pu is None:
                self.claim = 0
            elif not self.claim:
                self.claim = self._ticket(unit, urgency_pu)
        self.grant = self.claim
        if not self._holding:
            for peer in peers:
                if peer.claim and peer.claim > self.grant:
                    self.grant = int(peer.claim)
        self._gathered = self._gathering.after(bool(self.claim) and not self._holding, GATHER_S, dt_s)

    def take_turn(self, due: bool, peers: list[Peer], dt_s: float) -> bool:
        """Whether the step that is due may start now."""
        self.unanswered = self._waiting.after(due, UNANSWERED_S, dt_s)
        if not (due and self._gathered and self.grant == self.claim):
            return False
        self._holding = all(peer.grant in (None, self.claim) for peer in peers)
        return self._holding

    def _ticket(self, unit: int, urgency_pu: float) -> int:
        """A number for our claim, ordered by deviation, then by lowest unit.

        Its serial part keeps an old grant from fitting a new claim.
        """
        self._serial = self._serial % MAX_UNIT + 1
        urgency = min(round(urgency_pu / URGENCY_PU), MAX_UNIT)
        return (urgency * _BASE + MAX_UNIT - unit) * _BASE + self._serial
