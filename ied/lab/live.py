"""The live lab: every IED as an `ied run` process, in a closed loop with the plant's process."""

import logging
import secrets
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

from ied.lab import plant_process
from ied.lab.children import Child, wait_for_end
from ied.lab.equipment import runnable
from ied.lab.mms_station import MmsStation, in_order
from ied.lab.plant import StationPlant
from ied.lab.plant_proxy import PlantProxy
from ied.lab.recent import RecentEvents
from ied.lab.remote import ChildRemote
from ied.lab.station import StatusEvent, UnreachableError, early_trips
from ied.models.errors import InputError
from ied.relay.loading import in_file
from ied.scl.reader.document import Document

logger = logging.getLogger(__name__)

_LISTENING = r"is ready: MMS on \S+:(\d+)\n"
_SERVING = r"HTTP on \S+:(\d+)\n"
_POLL_S = 0.05
_MEASURING_S = 30.0
_SETTLING_S = 0.5


class Panels(NamedTuple):
    """Each IED serves its front panel on a free port of this host."""

    host: str
    token: str


class LiveStation(MmsStation):
    """A live `Station`. Its `plant` is a copy of the plant process's: it hears the same GOOSE, and passes changes on.

    Without an `interface` the network is private. Logs and state go to `directory`, or else to a temporary one.
    `flags` are added to every `ied run`. Only the latest `most_events` are kept, so that it can run for months.
    """

    def __init__(
        self,
        document: Document,
        settings: Mapping[str, object] | None = None,
        interface: str | None = None,
        directory: Path | None = None,
        flags: Sequence[str] = (),
        most_events: int | None = 10_000,
        panels: Panels | None = None,
    ) -> None:
        with in_file(document):
            self.plant = StationPlant(document)
        self.interface = interface or f"loopback:lab-{secrets.token_hex(4)}"
        self._document = document
        self._is_private = interface is None
        self._given_directory = directory
        self._names = runnable(self.plant.models, self.plant.diagram)
        self._owners = {each.name.casefold(): name for name in self._names for each in self.plant.models[name].devices}
        self._settings: dict[str, dict[str, object]] = {name: {} for name in self._names}
        for reference, value in (settings or {}).items():
            self._settings[self._owner(reference)][reference] = value
        self._flags = flags
        self._panels = panels
        self.http_ports: dict[str, int] = {}
        self.time_s = 0.0
        self.children: dict[str, Child] = {}
        """The IEDs that have not been killed."""
        self._remotes: dict[str, ChildRemote] = {}
        self._starting: set[str] = set()
        self._events = RecentEvents(most_events)
        self._cut: set[str] = set()
        self._loss = 0.0, 0
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._start(resources)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def mms_ports(self) -> Mapping[str, int]:
        return {name: each.port for name, each in self._remotes.items()}

    @property
    def events(self) -> Sequence[StatusEvent]:
        return self._events

    @property
    def running(self) -> Mapping[str, bool]:
        return {name: self._is_ready(name) for name in self._names}

    @property
    def origin_ns(self) -> int:
        """UTC at time zero."""
        return self._origin_ns

    @property
    def plant_pid(self) -> int:
        return self._proxy.child.process.pid

    @property
    def elapsed_s(self) -> float:
        """The time by the host's clock, which `time_s` reaches only through `advance`."""
        return time.monotonic() - self._origin_s

    def advance(self, to_s: float, lead_in: bool = False) -> None:
        self._proxy.send_commands(sorted(self._cut), *self._loss)
        self._proxy.pass_time(self._origin_s + to_s)
        self.time_s = max(self.time_s, to_s)
        self.plant.advance(self.time_s)
        for child in (self._proxy.child, *self.children.values()):
            child.check()
        self._note_events()

    def _note_events(self) -> None:
        found = (each for remote in self._remotes.values() for each in remote.new_events())
        # A given directory may hold an earlier run's.
        events = in_order((each for each in found if each[0] >= self._launched_ns), self._origin_ns)
        self._events.extend(early_trips(each for each in events if each.time_s < 0))
        self._events.extend(each for each in events if each.time_s >= 0)

    def kill(self, ied: str) -> None:
        if child := self.children.pop(self._known(ied), None):
            child.kill()
            self._remotes[ied].close()

    def restart(self, ied: str) -> None:
        """Restart an IED and return at once. The IED answers some seconds later, on the same port."""
        self.kill(ied)
        self._launch(ied, self.plant.with_present_taps(self._settings[ied]))

    def cut(self, ied: str) -> None:
        self._needs_private("cut a link")
        self._cut.add(self._known(ied))

    def restore(self, ied: str) -> None:
        self._cut.discard(self._known(ied))

    def lose_goose(self, share: float, seed: int = 0) -> None:
        if share:
            self._needs_private("lose GOOSE")
        self._loss = share, seed

    def _start(self, resources: ExitStack) -> None:
        self._launched_ns = time.time_ns()
        temporary = self._given_directory or resources.enter_context(tempfile.TemporaryDirectory(prefix="ied-lab-"))
        self.directory = Path(temporary).absolute()
        self.directory.mkdir(parents=True, exist_ok=True)
        self._remotes = {
            name: ChildRemote(self.plant.models[name], self.plant.diagram, self.directory / name)
            for name in self._names
        }
        resources.callback(self._stop_ieds)
        switched = self._names if self._is_private else ()
        self._proxy = PlantProxy(self._document, self.plant, self.interface, switched, self.directory, resources)
        # One relay goes first, so that the others find the kernels compiled.
        first, *others = sorted(self._names, key=lambda name: name not in self.plant.relays)
        self._launch(first, self._settings[first])
        self._wait(lambda: self._is_ready(first) or bool(self.children[first].said("compiling the kernels")))
        if not self._is_ready(first):
            logger.warning("compiling the kernels; this takes up to a minute, on the first start only")
            self._wait(lambda: self._is_ready(first))
        for name in others:
            self._launch(name, self._settings[name])
        self._wait(lambda: all(map(self._is_ready, others)) and self._proxy.is_ready, self._proxy.child)
        self._proxy.hear_everyone()
        self._proxy.send_commands()
        self._wait_for_measurements()
        self._proxy.pass_time(time.monotonic() + _SETTLING_S)
        self._origin_s = time.monotonic()
        self._origin_ns = time.time_ns()
        self._note_events()

    def _wait_for_measurements(self) -> None:
        deadline_s = time.monotonic() + _MEASURING_S
        for name in self.plant.relays.keys() & self._remotes.keys():
            for hosted in self.plant.relays[name].bound_nodes.running:
                status = f"{hosted.reference}.St"
                while hosted.node.ln_class == "LSVS" and not self.read(status):
                    self._proxy.child.check()
                    if time.monotonic() > deadline_s:
                        raise InputError(f"{status} stays false: the plant's samples do not reach {name}")
                    self._proxy.pass_time(time.monotonic() + _POLL_S)

    def _launch(self, name: str, settings: Mapping[str, object]) -> None:
        remote = self._remotes[name]
        interface = plant_process.segment(self.interface, name)
        arguments = ["ied", "run", str(self._proxy.scd), "--ied", name, "--mms", f"127.0.0.1:{remote.port}"]
        arguments += ["--state", str(remote.state), "--interface", interface if self._is_private else self.interface]
        arguments += [f"--set={key}={getattr(value, 'value', value)}" for key, value in settings.items()]
        variables = {}
        if self._panels:
            arguments.append(f"--http={self._panels.host}:{self.http_ports.get(name, 0)}")
            variables["IED_HTTP_TOKEN"] = self._panels.token  # other users could read an argument
        self.children[name] = Child(name, [*arguments, *self._flags], self.directory / f"{name}.log", variables)
        self._starting.add(name)

    def _stop_ieds(self) -> None:
        for name, child in self.children.items():
            self._remotes[name].close()
            child.process.terminate()
        wait_for_end(self.children.values())

    def _is_ready(self, name: str) -> bool:
        if name in self._starting and name in self.children and (found := self.children[name].said(_LISTENING)):
            self._remotes[name].port = int(found[1])
            self._starting.remove(name)
            if self._panels and (found := self.children[name].said(_SERVING)):
                self.http_ports[name] = int(found[1])
        return name in self.children and name not in self._starting

    def _wait(self, done: Callable[[], bool], *others: Child) -> None:
        while not done():
            for child in (*self.children.values(), *others):
                child.check()
            self._proxy.pass_time(time.monotonic() + _POLL_S)

    def _owner(self, reference: str) -> str:
        device = reference.strip().partition("/")[0]
        if device.casefold() not in self._owners:
            raise InputError(f"{reference}: no IED of the lab has a logical device {device}")
        return self._owners[device.casefold()]

    def _reach(self, reference: str) -> ChildRemote:
        name = self._owner(reference)
        if not self._is_ready(name):
            raise UnreachableError(f"{name} is not running")
        return self._remotes[name]

    def _known(self, ied: str) -> str:
        if ied not in self._names:
            raise InputError(f"the lab runs no IED {ied}; it runs {', '.join(self._names)}")
        return ied

    def _needs_private(self, action: str) -> None:
        if not self._is_private:
            raise InputError(f"the lab cannot {action} on {self.interface}: leave out --interface, or add --virtual")
