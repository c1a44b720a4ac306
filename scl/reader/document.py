"""An SCL file of any edition, and the model of each IED in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from os import PathLike
from pathlib import Path

from ied.models.data.blocks import GooseControl
from ied.models.data.classes import principal
from ied.models.data.diagram import Diagram
from ied.models.data.tree import IedModel, LogicalDevice
from ied.models.errors import InputError
from ied.models.files.reading import read_limited
from ied.scl.reader import elements
from ied.scl.reader.communication import Communication
from ied.scl.reader.controls import Controls
from ied.scl.reader.diagram import read_diagram
from ied.scl.reader.elements import Element, below, children, first, get, line
from ied.scl.reader.inputs import Inputs
from ied.scl.reader.instances import Budget
from ied.scl.reader.problems import Findings, Problem
from ied.scl.reader.server import Server
from ied.scl.reader.strays import note_strays
from ied.scl.reader.templates import Templates, TypeIndex

__all__ = ["Document", "Problem", "read_file"]

_LOWEST_HZ = 10
_HIGHEST_HZ = 100


def read_file(path: str | PathLike[str]) -> bytes:
    return read_limited(path, elements.MAX_FILE_BYTES, "SCL file", "export only the IEDs needed")


class Document:
    def __init__(self, root: Element, path: Path) -> None:
        self.root = root
        self.path = path
        general = Findings()
        self._findings: dict[str | None, Findings] = {None: general}
        self._ieds = general.unique(((get(ied, "name"), ied) for ied in children(root, "IED")), "the file")
        self._types = TypeIndex(root, general)
        self._communication = Communication(root)
        self.ied_names = list(self._ieds)
        self.served = [name for name, ied in self._ieds.items() if first(ied, "AccessPoint/Server") is not None]
        self._places = {name: place for place, name in enumerate(self.served)}
        self._ratings_hz: dict[str, float | None] = {}

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Document:
        return cls.parse(read_file(path), path)

    @classmethod
    def parse(cls, data: bytes, name: str | PathLike[str] = "SCL") -> Document:
        return cls(elements.parse(data, str(name)), Path(name))

    @property
    def problems(self) -> list[Problem]:
        """The problems of the file as a whole, and of each IED whose model has been built."""
        return [
            problem
            for findings in self._findings.values()
            for problem in sorted(findings.problems(), key=lambda each: each.line or 0)
        ]

    def note_strays(self) -> None:
        """Add the misplaced elements to `problems`. That takes a walk through the whole file."""
        note_strays(self.root, self._findings[None])

    def model(self, ied_name: str) -> IedModel:
        """A fresh tree, with data sets, control blocks and bindings."""
        ied = self._ied(ied_name)
        if ied_name not in self._places:
            raise InputError(f"IED {ied_name} has no server; {self._choice()}", self.path, line(ied))
        budget = Budget(str(self.path))
        server = self._server(ied_name, self._findings.setdefault(ied_name, Findings(ied_name)), budget)

        server.check_size()

        @cache
        def publisher(name: str) -> Controls | None:
            if name not in self._places:
                return None
            return Controls(self._server(name, Findings(), budget), self._communication, ied_name)

        controls = Controls(server, self._communication, ied_name)
        inputs = Inputs(server, self._communication, publisher)
        devices = []
        for device in server.devices.values():
            nodes = [node for name in device.lns if (node := server.node(device, name))]
            built = LogicalDevice(device.inst, device.name, nodes, setting_control=server.setting_control(device))
            for node in nodes:
                controls.attach(device, node)
                node.bindings = inputs.bindings(device, node)
            for element in controls.publishing(device):
                block = controls.publication(device, element)
                if isinstance(block, GooseControl):
                    built.goose.append(block)
                else:
                    built.streams.append(block)
            devices.append(built)
        return IedModel(ied_name, self._edition(ied), devices)

    def diagram(self) -> Diagram:
        """The single-line diagram. Empty if the file has no Substation section."""
        return self._diagram

    @cached_property
    def _diagram(self) -> Diagram:
        return read_diagram(self.root)

    def access_points(self, ied_name: str) -> list[str]:
        return [get(point, "name") for point in children(self._ied(ied_name), "AccessPoint")]

    def ip_address(self, ied_name: str) -> str | None:
        points = children(self._ied(ied_name), "AccessPoint")
        servers = {get(point, "name") for point in points if list(children(point, "Server", "ServerAt"))}
        return self._communication.ip_address(ied_name, servers)

    def nominal_hz(self, ied_name: str) -> float | None:
        """The nominal frequency, from the voltage levels, or else the rating of a CT or VT; those of this IED come
        first.
        """
        ied = self._ied(ied_name)
        if stated_hz := self._levels_hz.get(ied_name) or self._levels_hz.get(None):
            return stated_hz
        sources = {get(each, "iedName") for each in below(ied, "AccessPoint/Server/LDevice/*/Inputs/ExtRef")}
        near = [ied_name, *sorted(sources & self._places.keys(), key=self._places.__getitem__)]
        return _first_hz(map(self._rating_hz, near)) or self._any_rating_hz

    @cached_property
    def _levels_hz(self) -> dict[str | None, float]:
        """Each IED's frequency, from the first voltage level that has a node of it; under None, the first of all."""
        found: dict[str | None, float] = {}
        for section in children(self.root, "Substation", "Process"):
            for level in below(section, ".//VoltageLevel"):
                if stated_hz := _first_hz([get(level, "nomFreq")]):
                    for name in (None, *(get(each, "iedName") for each in below(level, ".//LNode"))):
                        found.setdefault(name, stated_hz)
        return found

    @cached_property
    def _any_rating_hz(self) -> float | None:
        return _first_hz(map(self._rating_hz, self.served))

    def _rating_hz(self, name: str) -> float | None:
        if name not in self._ratings_hz:
            try:
                self._ratings_hz[name] = _first_hz(_ratings_hz(self._server(name, Findings(), Budget(str(self.path)))))
            except InputError:
                self._ratings_hz[name] = None  # reported when that IED's model is built
        return self._ratings_hz[name]

    def _server(self, name: str, findings: Findings, budget: Budget) -> Server:
        ied = self._ieds[name]
        return Server(ied, Templates(self._types.of(get(ied, "type")), str(self.path), findings), findings, budget)

    def _ied(self, name: str) -> Element:
        if name not in self._ieds:
            raise InputError(f"there is no IED {name}; {self._choice()}", self.path)
        return self._ieds[name]

    def _choice(self) -> str:
        if self.served:
            return f"choose one of {', '.join(self.served)}"
        return "the file has no IED with a server"

    def _edition(self, ied: Element) -> str:
        """An IED's edition: its own, where a system tool has recorded it, or else the file's."""
        if get(ied, "originalSclVersion"):
            version, revision, release = (get(ied, f"originalScl{part}") for part in ("Version", "Revision", "Release"))
        else:
            version, revision, release = (get(self.root, part) for part in ("version", "revision", "release"))
        if version < "2007":
            return "1"
        if (version, revision, release.zfill(3)) >= ("2007", "B", "002"):
            return "2.1"
        return "2"


def _first_hz(candidates: Iterable[str | float | None]) -> float | None:
    """The first frequency that a power system can have."""
    for written in candidates:
        with suppress(ValueError):
            if _LOWEST_HZ <= (frequency_hz := float(written or 0)) <= _HIGHEST_HZ:
                return frequency_hz
    return None


def _ratings_hz(server: Server) -> Iterator[float]:
    for device in server.devices.values():
        for name, ln in device.lns.items():
            node = None
            if get(ln, "lnClass") in ("TCTR", "TVTR"):
                node = server.node(device, name)
            for data_object in node.objects if node else ():
                leaf = principal(data_object) if data_object.name == "HzRtg" else None
                if leaf and leaf.configured and leaf.btype != "Enum":
                    yield leaf.value
