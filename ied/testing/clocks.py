"""The two ways in which a bench runs its relay. Both feed it the same frames."""

import asyncio
import secrets
import select
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

from ied.realtime.engine import Snapshot
from ied.realtime.progress import announcing
from ied.relay.driver import EPOCH_NS, Driver
from ied.relay.loading import in_file, load_relay
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.server.service import Ied, relay_of
from ied.services.ethernet import GOOSE
from ied.services.link import Accept, open_link
from ied.testing.source import BLOCK_NS, SignalSource
from ied.testset.merging_unit import SECOND_NS, Pacer

T = TypeVar("T")

_POLL_S = 0.01
_STALLED_S = 30.0


class VirtualClock:
    """A relay on a `Driver`. Time passes only in `run_to`, by whole blocks."""

    interface: str | None = None
    mms_port: int | None = None

    def __init__(self, document: Document, plan: Relay, settings: Mapping[str, object]) -> None:
        self.source = SignalSource(plan, EPOCH_NS)
        self.relay = relay = load_relay(document, plan.model.name, settings)
        self._driver = Driver(relay)
        relay.frame_listeners.append(lambda frame: self.source.goose.hear(self.now_ns, frame))
        with announcing(), in_file(document):
            relay.fast.compile()
            self._driver.start(EPOCH_NS)

    @property
    def now_ns(self) -> int:
        return self._driver.now_ns

    def call(self, work: Callable[[], T]) -> T:
        return work()

    def run_to(self, end_ns: int) -> None:
        while self.now_ns < end_ns:
            self._driver.play_bursts(self.source.next_block())
            self._driver.now_ns = EPOCH_NS + self.source.blocks * BLOCK_NS


class LiveClock:
    """An `Ied` on a private link. Its event loop has one thread, and the merging units another."""

    def __init__(self, document: Document, plan: Relay, settings: Mapping[str, object], resources: ExitStack) -> None:
        self.interface = f"loopback:bench-{secrets.token_hex(8)}"
        self._link = resources.enter_context(open_link(self.interface, accept=[Accept(GOOSE)]))
        threads = resources.enter_context(ThreadPoolExecutor(2, "ied-bench"))
        self._loop = loop = asyncio.new_event_loop()
        resources.callback(loop.close)
        resources.callback(threads.submit(loop.run_forever).result)
        resources.callback(loop.call_soon_threadsafe, loop.stop)
        ied = Ied.from_scl(document, plan.model.name, interface=self.interface, mms="127.0.0.1:0", settings=settings)
        self._await(ied.__aenter__())
        resources.callback(lambda: self._await(ied.__aexit__()))
        self.relay = relay_of(ied)
        self.mms_port = ied.mms_port

        self.now_ns = self._sent_ns = (time.time_ns() // BLOCK_NS + 1) * BLOCK_NS
        """How far the relay has got with the samples."""
        self.source = SignalSource(plan, self.now_ns)
        self.relay.snapshot_listeners.append(self._note)
        self._stopping = threading.Event()
        self._sending = threads.submit(self._send)
        resources.callback(self._sending.exception)
        resources.callback(self._stopping.set)

    def call(self, work: Callable[[], T]) -> T:
        """Do the work on the relay's own thread."""

        async def run() -> T:
            return work()

        return self._await(run())

    def run_to(self, end_ns: int) -> None:
        deadline_s = time.monotonic() + (end_ns - self.now_ns) / SECOND_NS + _STALLED_S
        while self.now_ns < end_ns:
            if self._sending.done():
                raise self._sending.exception() or RuntimeError("the bench has been closed")
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"{self.relay.model.name} is over {_STALLED_S:g} s behind its samples")
            time.sleep(_POLL_S)

    def _await(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _note(self, snapshot: Snapshot) -> None:
        self.now_ns = max(self.now_ns, min(snapshot.time_ns, self._sent_ns))

    def _send(self) -> None:
        pacer = Pacer(self._link, self._listen)
        while not self._stopping.is_set():
            for burst in self.source.next_block():
                pacer.send([burst])
                self._sent_ns = burst[0]
            self._listen(0.0)  # a sender that is late never idles

    def _listen(self, timeout_s: float) -> None:
        if select.select([self._link], [], [], timeout_s)[0]:
            for frame in self._link.receive():
                self.source.goose.hear(time.time_ns(), frame)
