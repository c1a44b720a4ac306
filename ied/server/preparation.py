"""All of a start that can be done while another relay still runs: building, opening the links and compiling."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from ied.methods.building import Chosen, build
from ied.realtime import loop as kernels
from ied.realtime.progress import announcing
from ied.realtime.thread import compile_loop
from ied.relay.fast import FastNode
from ied.relay.persistence import Persistence
from ied.scl.reader.document import Document
from ied.scl.source import read_source
from ied.server.wire import Interfaces, Wire


@dataclass(frozen=True)
class Configuration:
    """What a live relay is made from, besides its state."""

    document: Document
    content: bytes
    name: str
    interface: str | Sequence[str]
    settings: Mapping[str, object]
    chosen: Chosen

    def interfaces(self) -> Interfaces:
        return Interfaces(self.interface, self.document.access_points(self.name))


class Prepared:
    """A relay that has not started, with its links open. It has neither sent nor stored anything."""

    def __init__(self, configuration: Configuration, persistence: Persistence) -> None:
        self.configuration = configuration
        document = configuration.document
        self.built = build(
            document, configuration.name, configuration.chosen, configuration.settings, persistence, live=True
        )
        self.relay = self.built.relay
        self.served_scl = configuration.content
        if self.built.document is not document:
            _, self.served_scl = read_source(self.built.document)
        self.switched_on: asyncio.Queue[FastNode] = asyncio.Queue()
        """The nodes that were off at the start, and now need compiling."""
        with ExitStack() as links:
            self.wire = Wire(self.relay, configuration.interfaces(), links)
            self._links = links.pop_all()

    def compile(self) -> None:
        relay = self.relay
        with announcing():
            relay.table.compile(self.switched_on.put_nowait)
            kernels.apply(relay.slow.core, 0)
            if relay.has_fast_loop:
                compile_loop(relay.fast)
            if relay.bound_nodes.goose or any(device.goose for device in relay.model.devices):
                relay.slow.compile()

    def close(self) -> None:
        """Close the links. Linux takes tens of milliseconds over each."""
        self._links.close()
