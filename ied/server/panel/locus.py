"""The path that each differential's operating point took at the last trip."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Feed
from ied.models.data.quality import DOUBTFUL
from ied.models.monitoring.fault_values import CYCLES
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.protection.differential.settings import Measuring, RestraintDefinition
from ied.realtime.core import VALUES_PER_ZONE
from ied.realtime.engine import Snapshot
from ied.relay.binding import Hosted
from ied.relay.relay import Relay
from ied.server.panel.lamps import Lamps, Trip

_CYCLES_BEFORE = 2
_POINTS_PER_CYCLE = 8
_SHARES = {RestraintDefinition.HALF_SUM: 0.5, RestraintDefinition.SUM: 1.0}

Locus = NDArray[np.float64]
"""Restraint and differential current, by instant and phase. It ends where the differential current was highest."""


class Loci:
    """Each stage's locus, from the values that the recorder gets for every sample.

    A fault may be over between two snapshots.
    """

    def __init__(self, relay: Relay, lamps: Lamps) -> None:
        self._relay = relay
        self._lamps = lamps
        self.stages = [each for each in relay.bound_nodes.running if each.declaration is DIFFERENTIAL]
        self.at_trip: dict[Hosted, Locus] = {}
        self._trip: Trip | None = None
        self._snapshots: deque[Snapshot] = deque(maxlen=3)
        if self.stages:
            relay.snapshot_listeners.append(self._take)

    def point(self, stage: Hosted) -> list[tuple[float, float]] | None:
        """Each phase's operating point, as the stage itself has measured it."""
        points = self._relay.instances[stage.reference].points
        pairs = list(zip(points["restraint_pu"], points["differential_pu"], strict=True))
        known = [(x.exact, y.exact) for x, y in pairs if x and y and not (y.quality and y.quality.value & DOUBTFUL)]
        return known if len(known) == len(pairs) else None

    def _take(self, snapshot: Snapshot) -> None:
        self._snapshots.append(snapshot)
        trip = self._lamps.last_trip
        cycle = self._relay.streams.rate_hz / self._relay.nominal_hz
        if trip is None or trip is self._trip or snapshot.tick < trip.tick + CYCLES * cycle:
            return
        self._trip = trip
        self.at_trip = {}
        for stage in self.stages:
            locus = self._from_samples(stage, trip.tick, cycle)
            operate = self._lamps.operates.get(stage.reference)
            if locus is not None:
                self.at_trip[stage] = locus
            elif operate and operate.value and (point := self.point(stage)):
                self.at_trip[stage] = np.array([point])

    def _from_samples(self, stage: Hosted, trip_tick: int, cycle: float) -> Locus | None:
        """The locus around a trip.

        It is None without a recorder, or if the stage restrains by something that is not recorded.
        """
        relay = self._relay
        settings = self._relay.settings.values(stage)
        zones = relay.bound_nodes.providers(Feed.ZONE)
        zone = relay.bound_nodes.provider(stage.inputs["zone"][0])
        if zone is None or settings.measuring != Measuring.PHASORS or settings.restraint not in _SHARES:
            return None
        values = np.frombuffer(b"".join(each.zones for each in self._snapshots))
        rows = values.reshape(-1, len(zones), VALUES_PER_ZONE)[:, zones.index(zone)]
        at = len(rows) - 1 - (self._snapshots[-1].tick - trip_tick)
        after = rows[at : at + round(CYCLES * cycle) + 1, :3].max(axis=1)
        if at < 0 or np.isnan(after).all():
            return None
        peak = at + int(np.nanargmax(after))
        way = rows[max(at - round(_CYCLES_BEFORE * cycle), 0) : peak + 1][:: -round(cycle / _POINTS_PER_CYCLE)][::-1]
        way = way[~np.isnan(way).any(axis=1)]
        return np.stack([_SHARES[settings.restraint] * way[:, 3:], way[:, :3]], axis=-1)
