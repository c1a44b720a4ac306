"""An IED's links: the real-time thread's, the event loop's, and a short look at why a stream is missing."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from ied.models.data.blocks import GooseControl, StreamControl
from ied.models.errors import InputError
from ied.realtime.core import MAX_PORTS
from ied.realtime.engine import Engine
from ied.relay.near_misses import near_misses
from ied.relay.relay import Relay
from ied.services import sv
from ied.services.ethernet import GOOSE, SV
from ied.services.link import Accept, Link, open_link

DEFAULT_INTERFACE = "loopback"
_LOOK_S = 0.05
_LOOK_FRAMES = 400
_CATCHING_UP_NS = 20_000_000
"""How often to look whether the data tree has caught up."""


class Interfaces:
    """Which interface each access point uses, from `--interface IF` and `--interface ACCESS_POINT=IF`."""

    def __init__(self, entries: str | Sequence[str], access_points: Sequence[str]) -> None:
        self._named: dict[str, str] = {}
        for entry in [entries] if isinstance(entries, str) else entries:
            point, _, interface = entry.rpartition("=")
            if point and point not in access_points:
                raise InputError(f"--interface {entry}: the IED's access points are {', '.join(access_points)}")
            if point in self._named:
                raise InputError(f"--interface {entry}: give one interface each, as ACCESS_POINT=INTERFACE")
            self._named[point] = interface

    def of(self, access_point: str) -> str:
        if interface := self._named.get(access_point) or self._named.get(""):
            return interface
        if self._named and access_point:
            raise InputError(f"the access point {access_point} needs an interface: add --interface {access_point}=IF")
        return next(iter(self._named.values()), DEFAULT_INTERFACE)

    def every(self) -> set[str]:
        return set(self._named.values())


class Wire:
    def __init__(self, relay: Relay, interfaces: Interfaces, resources: ExitStack) -> None:
        self._relay = relay
        self._interfaces = interfaces
        self._resources = resources
        self._readers = ExitStack()
        self._timer: asyncio.TimerHandle | None = None
        self._sample_offset_ns: int | None = None
        self._publishing = {
            block: interfaces.of(block.address.access_point)
            for device in relay.model.devices
            for block in device.goose
            if block.address
        }
        for name in interfaces.every():  # a wrong name is an error even if nothing would use it
            open_link(name).close()
        self.fast_links = self._open_links(relay.fast, relay.streams.subscribed)
        self.slow_links = self._open_links(relay.slow, ())

    def _open_links(self, engine: Engine, streams: Iterable[StreamControl]) -> dict[str, Link]:
        bound_nodes = self._relay.bound_nodes
        wanted: dict[str, list[Accept]] = defaultdict(list, {name: [] for name in self._publishing.values()})
        for stream in streams:
            assert stream.address
            wanted[self._interfaces.of(bound_nodes.streams[stream])].append(
                Accept(SV, stream.address.mac, stream.address.appid, on_vlan=bool(stream.address.vlan))
            )
        for block in engine.subscribed:
            # By either half of the address, so that LGOS can say that the other half is wrong.
            halves = [(block.address.mac, None), (None, block.address.appid)] if block.address else [(None, None)]
            on_vlan = not block.address or bool(block.address.vlan)
            wanted[self._interfaces.of(bound_nodes.goose[block])] += [Accept(GOOSE, *half, on_vlan) for half in halves]
        if len(wanted) > MAX_PORTS:
            raise InputError(f"an IED can use at most {MAX_PORTS} interfaces")
        return {name: self._resources.enter_context(open_link(name, accept=accept)) for name, accept in wanted.items()}

    def mac_of(self, block: GooseControl) -> bytes:
        return self.slow_links[self._publishing[block]].mac if block in self._publishing else bytes(6)

    def connect(self) -> None:
        """Connect the links, after the relay has started and before the thread does.

        What has come since the links opened is stale.
        """
        for link in self.fast_links.values():
            link.hand_over()
        for link in self.slow_links.values():
            link.discard()
        self._attach(self._relay.fast, self.fast_links)
        self._attach(self._relay.slow, self.slow_links)
        loop = asyncio.get_running_loop()
        for link in self.slow_links.values():
            loop.add_reader(link.fileno(), self._serve_slow)
            self._readers.callback(loop.remove_reader, link.fileno())
        self._resources.callback(self.disconnect)
        if self._relay.slow.published or self._relay.slow.subscribed:
            self._relay.slow_changed = self._keep_time
            self._keep_time()

    def _attach(self, engine: Engine, links: dict[str, Link]) -> None:
        for number, link in enumerate(links.values()):
            engine.core.ports[number] = link.port
        engine.core.port_count = len(links)
        for index, block in enumerate(engine.published):
            if block in self._publishing:
                engine.core.publisher_ports[index] = list(links).index(self._publishing[block])

    def stand_in(self) -> Engine:
        """A loop on the event loop's links that has the stalled thread's GOOSE blocks, as the tree now shows them."""
        engine = Engine(self._relay)
        engine.publish(self._relay.fast.published, {}, self.mac_of)
        self._attach(engine, self.slow_links)
        engine.take_over(self._relay.fast)
        return engine

    def dropped(self) -> int:
        return sum(link.dropped() for link in (*self.fast_links.values(), *self.slow_links.values()))

    def sample_time_ns(self) -> int:
        """The present time on the samples' clock.

        It runs on from the last snapshot, so that a step of the system clock moves it once, with the samples.
        """
        if self._sample_offset_ns is None:
            return time.time_ns()
        return time.monotonic_ns() + self._sample_offset_ns

    def follow_samples(self, time_ns: int) -> None:
        self._sample_offset_ns = time_ns - time.monotonic_ns()

    def mend(self) -> str:
        """Follow interfaces that have been made anew, and say what is still wrong with any."""
        troubles = {link.name: link.mend() for link in (*self.fast_links.values(), *self.slow_links.values())}
        return "; ".join(f"the interface {name} {trouble}" for name, trouble in troubles.items() if trouble)

    def disconnect(self) -> None:
        """Stop serving the links, which stay open."""
        self._readers.close()
        self._relay.slow_changed = lambda: None
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _serve_slow(self) -> None:
        """Serve the event loop's links: frames first, so that nothing expires that has already arrived."""
        for link in self.slow_links.values():
            for frame in link.receive():
                self._relay.slow.take_frame(frame, time.monotonic_ns(), self.sample_time_ns())
        self._keep_time(expire=True)

    def _keep_time(self, expire: bool = False) -> None:
        now_ns = time.monotonic_ns()
        engine = self._relay.slow
        if self._relay.is_behind():  # nothing stale is published
            due_ns = now_ns + _CATCHING_UP_NS
        elif expire:
            due_ns = engine.keep_time(now_ns, self.sample_time_ns())
        else:
            due_ns = engine.send(now_ns, self._relay.time_ns)
        loop = asyncio.get_running_loop()
        when = loop.time() + min(max(due_ns - now_ns, 0) / 1e9, 1.0)
        if expire or not self._timer or when < self._timer.when():
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_at(when, self._serve_slow)

    async def explain_missing_streams(self) -> None:
        """Listen briefly for streams that nearly match the missing ones.

        The thread's filter passes exact matches only.
        """
        relay = self._relay
        found = {}
        missing = relay.supervision.missing_streams()
        for name in {self._interfaces.of(relay.bound_nodes.streams[stream]) for stream in missing}:
            link = open_link(name, accept=[Accept(SV, on_vlan=False)])  # or streams would come and go with the look
            try:
                await asyncio.sleep(_LOOK_S)
                seen = list(filter(None, map(sv.parse, link.receive(_LOOK_FRAMES))))
            finally:
                await asyncio.to_thread(link.close)  # Linux waits some tens of milliseconds before it frees the socket
            found.update(near_misses(relay, missing, seen))
        relay.supervision.near_misses = found
