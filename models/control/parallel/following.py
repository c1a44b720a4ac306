"""Master and followers: who leads, and where a follower belongs."""

from ied.models.control.parallel.peers import Peer
from ied.models.control.voltage.regulator_data import Method, Settings
from ied.models.signal.on_delay import OnDelay

_RANKS: dict[float | None, int] = {Method.MASTER: 0, Method.FOLLOWER: 2}


def _rank(method: float | None) -> int:
    return _RANKS.get(method, 1)


def choose_master(unit: int, method: Method, peers: list[Peer]) -> int:
    """The master: a unit set to Master, else one not set to Follower, else any; the lowest number among equals."""
    return min([(_rank(method), unit), *((_rank(peer.method), peer.unit) for peer in peers)])[1]


def disputed(master: int, peers: list[Peer]) -> bool:
    """Whether a peer with a fixed role will not play the one that this choice of master gives it."""
    return any(peer.keeps_role and (peer.method == Method.MASTER) != (peer.unit == master) for peer in peers)


class Following:
    """A follower's place beside its master.

    Copying commands is copying the position with whatever offset there was on joining, so none can be missed.
    """

    def __init__(self) -> None:
        self.master = 0
        self.returning = False
        """The unit has been off the busbar, and not in step with the group since."""
        self._found_offset: int | None = None
        self._delay = OnDelay()
        self._apart = OnDelay()

    def leave(self) -> None:
        self.master = 0
        self._found_offset = None
        self._delay.reset()
        self._apart.reset()

    def method(self, settings: Settings) -> Method:
        """Our method, as the peers hear it.

        A unit that led on its return would drag the whole group to its own position.
        """
        if self.returning and settings.method == Method.MASTER_FOLLOWER:
            return Method.FOLLOWER
        return settings.method

    def offset(self, settings: Settings) -> int:
        if settings.copy_commands and self._found_offset is not None:
            return self._found_offset
        return settings.offset

    def steps_to_master(self, settings: Settings, peers: list[Peer], position: int) -> int:
        """Choose the master, and say how many steps above us it is."""
        before = self.master
        self.master = choose_master(settings.unit, self.method(settings), peers)
        tap = next((peer.tap for peer in peers if peer.unit == self.master), None)
        if tap is None:
            return 0
        if before != self.master or not settings.copy_commands:
            self._found_offset = position - round(tap) if settings.copy_commands else None
        return round(tap) - position + self.offset(settings)

    def step_due(self, settings: Settings, behind: bool, dt_s: float) -> bool:
        return self._delay.after(behind, settings.follow_s, dt_s)

    def out_of_step(self, settings: Settings, apart_at_rest: bool, dt_s: float) -> bool:
        return self._apart.after(apart_at_rest, settings.out_of_step_s, dt_s)
