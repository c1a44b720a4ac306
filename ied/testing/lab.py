"""Every IED of a station, in a closed loop with its plant."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from ied.lab.live import LiveStation
from ied.lab.names import Names
from ied.lab.station import Station, StatusEvent, UnreachableError
from ied.lab.virtual import VirtualStation
from ied.models.data.attributes import Attribute
from ied.models.data.enums import Health
from ied.relay.driver import EPOCH_NS
from ied.scl.source import Source
from ied.testing.monitors import LiveMonitor, Monitor, VirtualMonitor
from ied.testing.rig import Rig, Shot

_LEAD_IN_S = 0.3
_REPORTING_S = 0.3  # a live IED's events reach its log a little later


class Lab(Rig):
    """`with Lab("station.toml") as lab:` is `ied lab`, with Python in place of a scenario."""

    def __init__(self, source: Source, *, live: bool = False, settings: Mapping[str, object] | None = None) -> None:
        super().__init__(source)
        self._names = Names(self._document)
        self._live = live
        self._settings = settings
        self._monitor: Monitor

    @cached_property
    def _station(self) -> Station:
        """The running station, once `_start` has replaced this."""
        raise RuntimeError("the lab has not been started; write `with Lab(...) as lab:`")

    def _start(self, resources: ExitStack) -> None:
        if self._live:
            live = LiveStation(self._document, self._settings, most_events=None)
            self._monitor = LiveMonitor(live, resources)
            self._station = resources.enter_context(live)
            self._origin_ns = live.origin_ns
        else:
            virtual = VirtualStation(self._document, self._settings)
            self._monitor = VirtualMonitor(virtual)
            self._station = resources.enter_context(virtual)
            self._origin_ns = EPOCH_NS
        self._goose = self._monitor.goose

    def _leaf(self, reference: str) -> Attribute:
        return self._names.leaf(reference)

    @property
    def mms_ports(self) -> Mapping[str, int]:
        """The MMS ports of a live lab, on 127.0.0.1, by IED."""
        return self._station.mms_ports

    @property
    def time_s(self) -> float:
        return self._station.time_s

    @property
    def events(self) -> Sequence[StatusEvent]:
        return self._station.events

    @property
    def alarms(self) -> dict[str, str]:
        """The nodes whose health is not good. A lab sees its IEDs as a client does, so it does not know why."""
        alarms = {}
        for model in self._names.ieds.values():
            with suppress(UnreachableError):
                for node in (each for each in model.nodes if f"{each}.Health" in model.objects):
                    if (health := Health(self.read(f"{node}.Health"))) is not Health.OK:
                        alarms[node] = f"its health is {health.literal}"
        return alarms

    def run(self, duration_s: float) -> None:
        self._station.advance(self.time_s + duration_s)

    def read(self, reference: str) -> Any:
        return self._station.read(reference)

    def write(self, reference: str, value: object) -> None:
        """Change a setting."""
        self._station.write(reference, value)

    def operate(self, reference: str, value: bool | int | float | str) -> None:
        """Start a control, and do not wait for its end. Raises `Refused`."""
        self._station.operate(reference, value)

    def fault(
        self, place: str, duration_s: float, *, phases: str = "ABC", resistance_ohm: float = 0.0, share: float = 0.0
    ) -> Shot:
        """Apply a fault on a busbar, or in a zone at a winding such as `T1.LV`. `phases` reads ABC, BC, AN or BCN.

        A `share` of the turns, 0 to 1, puts it within that winding: A shorts them, and AN earths the coil there.
        """
        self._station.advance(self.time_s + _LEAD_IN_S, lead_in=True)
        self._shot_s = start_s = self.time_s
        self._station.plant.apply_fault(place, phases, resistance_ohm, share)
        self.run(duration_s)
        self._station.plant.clear_fault(place)
        self.run(_REPORTING_S)
        return self._shot(start_s, duration_s, {"fault": 0.0})

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the SCL file and the events, and the last 10 s as `wire.pcap` and `record.cfg`."""
        super().save(directory)
        self._monitor.save(Path(directory), self.events[:], self._origin_ns)
