"""One IED of the virtual lab: a relay on the lab's clock that is handed phasors, samples and GOOSE frames."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ied.lab.station import StatusEvent
from ied.models.control.regulator import Regulator
from ied.models.data.attributes import Attribute, Value
from ied.relay.driver import EPOCH_NS, Driver
from ied.relay.events import Event, is_status
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.scl.reader.document import Document
from ied.services.store import Store
from ied.testset.injection.feeds import Floats

_MESSAGE_COUNT = ".LastStNum.stVal"


class _Unlogged(Persistence):
    """Persistence that logs no events, which the lab lists itself, and saves the nodes' memories only at a kill."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.lasts = False

    def log(self, events: Iterable[Event]) -> None:
        pass


class VirtualIed:
    """A driven relay, and what the lab has to know of it to choose its steps."""

    def __init__(
        self, document: Document, name: str, settings: Mapping[str, object], store: Store, events: list[StatusEvent]
    ) -> None:
        self.relay = relay = load_relay(document, name, settings, _Unlogged(store), direct=True)
        self.sent: list[bytes] = []
        self.wants_samples = True
        """Something that a fast node reads or shows has changed."""
        self.driver = Driver(relay, gives_phasors=True)
        self._subscribers = [loop for loop in self.driver.loops if loop.subscribed]
        self._events = events
        self._regulators = [each.node for each in relay.slow_nodes if isinstance(each.node, Regulator)]
        self._fast = {each.reference for each in relay.table.nodes}
        leaves = relay.model.attributes
        pairs = (
            (leaves.get(f"{each}.Str.general"), leaves.get(f"{each}.{name}.general"))
            for each in self._fast
            for name in ("Op", "OpEx")
        )
        self._timers = [leaf for each in self._fast if (leaf := leaves.get(f"{each}.TmRun.stVal"))]
        self._stages = [(start, operate) for start, operate in pairs if start and operate]
        self._trips = [leaf for each in self._fast if (leaf := leaves.get(f"{each}.Tr.general"))]
        self._operates = [leaf for leaf in leaves.values() if leaf.reference.endswith(".Op.general")]
        relay.frame_listeners.append(self.sent.append)
        for slot in range(relay.fast.core.received_slots):
            relay.fast.watchers[slot].append(self._wake)
        relay.publish_only_what_is_read(slow_nodes_only=True)
        self._read: dict[str, Attribute] = {}
        self._unread = {each.reference: each for each in relay.slow_nodes}

    def start(self, now_ns: int) -> None:
        self.driver.start(now_ns)
        self.expire(now_ns)  # first, as the live loop does
        self.relay.model.listeners.append(self._note)

    def end(self) -> None:
        self.relay.persistence.lasts = True
        self.relay.save()

    def read(self, reference: str) -> Value:
        """Read a leaf. Measurands are most of the work, so a slow node shows its own only once one has been read."""
        if (leaf := self._read.get(reference)) is None:
            self._read[reference] = leaf = self.relay.settings.find(reference)
            if leaf.fc == "MX" and (node := self._unread.pop(leaf.reference.partition(".")[0], None)):
                node.publish_only(lambda point: True)
                node.step(0.0, self.relay.time_ns)
        return leaf.value  # type: ignore[no-any-return]

    def _wake(self, *_: object) -> None:
        self.wants_samples = True

    def _note(self, changed: list[Attribute]) -> None:
        for leaf in changed:
            if is_status(leaf) and not leaf.reference.endswith(_MESSAGE_COUNT):
                self._events.append(StatusEvent((self.relay.time_ns - EPOCH_NS) / 1e9, leaf.reference, leaf.value))
                if leaf.reference.partition(".")[0] in self._fast or (
                    leaf.reference.endswith((".general", "Beh.stVal")) and self.relay.fast.mirrors(leaf)
                ):
                    self.wants_samples = True

    @property
    def is_deciding(self) -> bool:
        """Whether a fast node's timer runs, which only samples can end."""
        if any(start.value and not operate.value for start, operate in self._stages):
            return True
        if any(leaf.value for leaf in self._timers):
            return True
        return any(leaf.value for leaf in self._trips) and not any(leaf.value for leaf in self._operates)

    @property
    def is_timing(self) -> bool:
        """Whether a regulator's delay runs."""
        return any(node.timer.direction and node.timer.progress < 1 for node in self._regulators)

    def play(self, from_ns: int, to_ns: int, samples_at: Callable[[Floats], Floats]) -> None:
        """Run the fast nodes. `samples_at` gives [sample, input] for times on the lab's clock."""
        rate_hz = self.relay.streams.rate_hz
        first, end = (-((EPOCH_NS - each) * rate_hz // 10**9) for each in (from_ns, to_ns))
        if end > first:
            rows = np.ascontiguousarray(samples_at(np.arange(first, end) / rate_hz)).reshape(end - first, -1)
            self.driver.play_samples(rows, EPOCH_NS + first * 10**9 // rate_hz)

    def send(self, now_ns: int) -> None:
        self.driver.now_ns = now_ns
        self.driver.send()

    def take(self, frames: list[tuple[bool, bytes]], now_ns: int) -> None:
        """Take GOOSE frames, each with whether it is for the fast loop. The slow nodes answer them all at once."""
        relay = self.relay
        self.driver.now_ns = now_ns
        with relay.at_one_instant(now_ns):
            for is_fast, frame in frames:
                self.driver.take_frame(frame, relay.fast if is_fast else relay.slow)

    def expire(self, now_ns: int) -> None:
        self.driver.now_ns = now_ns
        self.driver.keep_time(self._subscribers)
