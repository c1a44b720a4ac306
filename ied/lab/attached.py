"""The plant in a closed loop with IEDs that someone else runs, as in the Compose lab."""

import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from ied.lab.mms_station import MmsStation, in_order
from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.plant_proxy import PlantProxy
from ied.lab.recent import RecentEvents
from ied.lab.reporting import ReportingRemote
from ied.lab.station import UnreachableError
from ied.scl.reader.document import Document

_POLL_S = 0.05
_MOST_EVENTS = 10_000


class AttachedStation(MmsStation):
    """A `Plantside`. It connects only to the IEDs in `addresses`; the others still move the plant by GOOSE."""

    def __init__(
        self,
        document: Document,
        plant: StationPlant,
        names: Names,
        interface: str,
        addresses: Mapping[str, tuple[str, int]],
        http_ports: Mapping[str, int],
        password: str | None = None,
    ) -> None:
        self.plant = plant
        self.http_ports = http_ports
        self.time_s = 0.0
        self.events = RecentEvents(_MOST_EVENTS)
        self._document = document
        self._names = names
        self._interface = interface
        self._addresses = addresses
        self._password = password
        self._remotes: dict[str, ReportingRemote] = {}

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            directory = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="ied-plant-")))
            self._proxy = proxy = PlantProxy(self._document, self.plant, self._interface, (), directory, resources)
            while not proxy.is_ready:
                proxy.child.check()
                proxy.pass_time(time.monotonic() + _POLL_S)
            proxy.hear_everyone()
            self._origin_s = time.monotonic()
            self._origin_ns = time.time_ns()
            for name in filter(self._addresses.__contains__, self._names.ieds):
                self._remotes[name] = ReportingRemote(
                    self._names.ieds[name], self.plant.diagram, *self._addresses[name], self._password
                )
                resources.callback(self._remotes[name].stop)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def running(self) -> Mapping[str, bool]:
        return {name: each.answers for name, each in self._remotes.items()}

    def wait(self, length_s: float) -> None:
        self._proxy.send_commands()
        self._proxy.pass_time(time.monotonic() + length_s)
        self.time_s = time.monotonic() - self._origin_s
        self.plant.advance(self.time_s)
        self._proxy.child.check()
        found = (each for remote in self._remotes.values() for each in remote.new_events())
        self.events.extend(in_order(found, self._origin_ns))

    def _reach(self, reference: str) -> ReportingRemote:
        if (name := self._names.owner(reference)) not in self._remotes:
            raise UnreachableError(f"the plant has no address of {name}; give it --reach {name}=HOST:PORT")
        return self._remotes[name]
