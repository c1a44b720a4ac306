"""The live lab's plant, as a process of its own so that nothing that the lab does can delay a sample.

On a private network it is also the Ethernet switch: each IED has a segment, and GOOSE is passed between them.
"""

import json
import os
import random
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Self

from ied.lab.plant import StationPlant
from ied.lab.publishing import Publisher, take_frames
from ied.models.errors import InputError
from ied.relay.binding import BoundNodes
from ied.scl.reader.document import Document
from ied.server import heap
from ied.services.ethernet import GOOSE
from ied.services.link import Accept, Link, open_link

READY = "the plant is ready"


def segment(interface: str, ied: str) -> str:
    return f"{interface}.{ied}"


@dataclass
class PlantCommands:
    """All that the lab decides, sent whole as a line of JSON whenever it changes."""

    frequency_hz: float
    loads_va: Mapping[str, Sequence[float]]
    sources_v: dict[str, float]
    faults: dict[str, tuple[str, float, float]]
    unreported: dict[str, bool]
    """Whether each switch that no IED reports is closed."""
    stuck: list[str]
    cut: list[str] = field(default_factory=list)
    loss: float = 0.0
    seed: int = 0

    @classmethod
    def of(cls, plant: StationPlant, cut: list[str], loss: float, seed: int) -> Self:
        network = plant.network
        loads = {name: (power.real, power.imag) for name, power in network.loads_va.items()}
        faults = {place: (each.phases, each.resistance_ohm, each.share) for place, each in network.faults.items()}
        switches = {each.name: network.closed[each.name] for each in plant.diagram.switches if not each.position}
        sources = dict(network.sources_v)
        stuck = sorted(plant.stuck)
        return cls(plant.frequency_hz, loads, sources, faults, switches, stuck, cut, loss, seed)

    def line(self) -> bytes:
        return json.dumps(asdict(self)).encode() + b"\n"

    def apply(self, plant: StationPlant) -> None:
        plant.set_frequency(self.frequency_hz)
        for name, parts in self.loads_va.items():
            plant.set_load(name, complex(*parts))
        for name, voltage_v in self.sources_v.items():
            plant.set_source(name, voltage_v)
        for place in plant.network.faults.keys() - self.faults.keys():
            plant.clear_fault(place)
        for place, fault in self.faults.items():
            plant.apply_fault(place, *fault)
        for name, closed in self.unreported.items():
            plant.network.set_switch(name, closed)
        plant.stuck = set(self.stuck)


class PlantProcess:
    def __init__(self, plant: StationPlant, interface: str, switched: Sequence[str], resources: ExitStack) -> None:
        """`switched` names the IEDs that have segments of their own. Without any, all share the interface."""
        self._plant = plant
        self._unread = b""
        self._ended = False
        self._commands: PlantCommands | None = None
        self._random = random.Random(0)
        self._common = resources.enter_context(open_link(interface, accept=[Accept(GOOSE)]))
        self._segments = {
            name: resources.enter_context(open_link(segment(interface, name), accept=[Accept(GOOSE)]))
            for name in switched
        }
        self._subscribers: dict[bytes, set[str]] = {}
        links: dict[str, list[Link]] = {name: [] if switched else [self._common] for name in plant.units}
        readers: dict[int, Callable[[], None]] = {
            sys.stdin.fileno(): self._take_commands,
            self._common.fileno(): partial(take_frames, plant, self._common),
        }
        for name, link in self._segments.items():
            bound_nodes = BoundNodes(plant.models[name], plant.diagram)
            for address in filter(None, (block.address for block in bound_nodes.goose)):
                self._subscribers.setdefault(address.mac, set()).add(name)
            for reference in links.keys() & {stream.reference for stream in bound_nodes.streams}:
                links[reference].append(link)
            readers[link.fileno()] = partial(self._forward, name)
        self._publisher = Publisher(plant, links, readers)

    def run(self) -> None:
        """Send the streams, from the lab's first commands until it closes the pipe."""
        heap.freeze()
        print(READY, flush=True)
        while not (self._commands or self._ended):
            self._publisher.listen(None)
        self._publisher.run(lambda: self._ended)
        print(f"samples left at most {1e3 * self._publisher.late_s:.0f} ms late")

    def _take_commands(self) -> None:
        data = os.read(sys.stdin.fileno(), 1 << 16)
        self._ended = not data
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            commands = PlantCommands(**json.loads(line))
            if not self._commands or (commands.loss, commands.seed) != (self._commands.loss, self._commands.seed):
                self._random.seed(commands.seed)
            commands.apply(self._plant)
            self._commands = commands

    def _forward(self, sender: str) -> None:
        """Forward an IED's GOOSE. The plant and the common segment hear it all: a cut cable stops no motor drive."""
        cut, loss = (self._commands.cut, self._commands.loss) if self._commands else ([], 0.0)
        while frames := self._segments[sender].receive():
            for frame in frames:
                self._plant.take_frame(frame)
                self._common.send([frame])
                for name in self._subscribers.get(frame[:6], ()) if sender not in cut else ():
                    if name not in cut and self._random.random() >= loss:
                        self._segments[name].send([frame])


def main(path: str, interface: str, *switched: str) -> None:
    try:
        with ExitStack() as resources:
            PlantProcess(StationPlant(Document.load(path)), interface, switched, resources).run()
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
