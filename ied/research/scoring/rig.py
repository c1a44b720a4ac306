"""The scorecard's quick path: one relay for every method and case, which returns to a checkpoint between runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import FAILED, READY
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.realtime.checkpoint import LoopCheckpoint
from ied.relay.driver import Checkpoint, Driver, sample_rows
from ied.relay.relay import Relay
from ied.research.scoring.sampling import play_until

START = "Str.general"
ABSTAIN = "Abstain.stVal"


class Run(NamedTuple):
    """When a differential element operates, and which; and what the method's own nodes did until then."""

    trip_s: float | None
    tripped_by: str | None
    started: bool
    abstained: bool
    ran: bool
    failed: bool


def elements(relay: Relay) -> dict[str, str]:
    """The differential elements in order of name, by the reference of their operate signal."""
    names = sorted(node.reference for node in relay.table.nodes if node.hosted.node.ln_class == "PDIF")
    if relay.bound_nodes.guests:  # they decide in place of the restrained stage
        names = [name for name in names if relay.bound_nodes.nodes[name].declaration is not DIFFERENTIAL]
    return {f"{name}.Op.general": name for name in names}


def give_local_clocks(relay: Relay) -> None:
    """Have a relay with direct inputs take each winding for a stream whose smpSynch is 1."""
    for watch in relay.fast.core.watches.streams:
        watch.has_unnamed_clock = True


class Rig:
    """A driven relay of which only the fast nodes run. The slow nodes stand still, which suits only a short case."""

    def __init__(self, relay: Relay, overrides: Callable[[str], Mapping[str, object]]) -> None:
        """`overrides` gives a method's settings."""
        self._relay = relay
        self._overrides = overrides
        self._driver = Driver(relay)
        self._driver.start()
        self._loop_at_start = relay.fast.checkpoint()
        self._at_start: Checkpoint | None = None
        self._with_method: dict[str, LoopCheckpoint] = {}
        self._signals = relay.fast.core.signals
        self._status_slots = {node.reference: node.status_slot for node in relay.table.nodes}
        operates = elements(relay)
        self._elements = {slot: operates[signal] for signal in operates for slot in self._slots([signal])}
        trips = self._slots(f"{node.reference}.Tr.general" for node in relay.table.nodes)
        self._stop_slots = np.array([*self._elements, *trips], np.int64)

    def run(
        self, method: str, nodes: Sequence[str], samples: NDArray[np.float64], has_local_clocks: bool = False
    ) -> Run | None:
        """Run one case. None if another function trips first: the differential may then read the open breakers."""
        if method not in self._with_method:
            self._with_method[method] = self._set_up(method)
        loop = self._relay.fast
        loop.restore(self._with_method[method])
        if has_local_clocks:
            give_local_clocks(self._relay)
        starts = self._slots(f"{node}.{START}" for node in nodes)
        abstentions = self._slots(f"{node}.{ABSTAIN}" for node in nodes)
        statuses = [self._status_slots[node] for node in nodes]
        noted = [*starts, *abstentions, *statuses]
        bits = np.zeros(len(noted), np.int64)
        position = loop.call(play_until, sample_rows(samples), self._stop_slots, np.array(noted, np.int64), bits)
        bits_by_slot = dict(zip(noted, bits.tolist(), strict=True))

        def has_been(slots: list[int], value: int) -> bool:
            return any(bits_by_slot[slot] >> value & 1 for slot in slots)

        untripped = Run(
            trip_s=None,
            tripped_by=None,
            started=has_been(starts, True),
            abstained=has_been(abstentions, True),
            ran=has_been(statuses, READY),
            failed=has_been(statuses, FAILED),
        )
        if position < 0:
            return untripped
        if element := self._elements.get(self._stop_slots[position]):
            trip_s = int(self._signals.time_ns) / 1e9
            return untripped._replace(trip_s=round(trip_s, 7), tripped_by=element)
        return None

    def _set_up(self, method: str) -> LoopCheckpoint:
        """The fast loop at the start, with a method's settings. The relay's own settings stay as they were."""
        overrides = self._overrides(method)
        if not overrides:
            return self._loop_at_start
        self._relay.fast.restore(self._loop_at_start)
        self._at_start = self._at_start or self._driver.checkpoint()
        try:
            self._relay.override(overrides)
            return self._relay.fast.checkpoint()
        finally:
            self._driver.restore(self._at_start)

    def _slots(self, references: Iterable[str]) -> list[int]:
        """The slots of those leaves that the relay has."""
        slots = map(self._relay.table.slot_of, references)
        return [slot for slot in slots if slot is not None]
