"""What the front panel's routes see of a running IED."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from ied.relay.relay import Relay
from ied.server.backend import Backend
from ied.server.panel.journal import Journal
from ied.server.panel.labels import Labels
from ied.server.panel.lamps import Lamps
from ied.server.panel.locus import Loci
from ied.server.panel.trends import Trends
from ied.services.mms.server import MmsServer


class Live:
    """All that the routes may use. Make it before the relay first hears from its thread, so that no trip is missed."""

    def __init__(
        self,
        now: Callable[[], Relay],
        mms: Callable[[], MmsServer | None],
        counters: Callable[[], Mapping[str, int]],
        why_unhealthy: Callable[[], str],
        records_directory: Path,
        read_only: bool,
    ) -> None:
        self.now = now
        self.mms = mms
        self.counters = counters
        self.why_unhealthy = why_unhealthy
        self.records_directory = records_directory
        self.read_only = read_only
        self.relay = now()
        self.backend = Backend(now)
        self.labels = Labels(self.relay)
        self.journal = Journal(self.relay.persistence)
        self.lamps = Lamps(self.relay)
        self.loci = Loci(self.relay, self.lamps)
        self.trends = Trends(self.relay, self.labels)
