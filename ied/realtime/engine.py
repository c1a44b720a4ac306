"""The Python side of one compiled loop: what to tell it, and what it has said."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from struct import Struct
from typing import Any, NamedTuple, Protocol, TypeVar, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from ied.models.data.attributes import Attribute
from ied.models.data.blocks import GooseControl
from ied.models.errors import InputError
from ied.models.kernel import Octets, dtype_of, records
from ied.models.signal.signals import MAX_ENTRIES
from ied.models.signal.table import Entry
from ied.realtime import loop, outbox
from ied.realtime.checkpoint import LoopCheckpoint, pages, stretches_in_use
from ied.realtime.core import MAILBOX_SIZE, MAX_PUBLISHERS, MAX_SUBSCRIPTIONS, Core
from ied.realtime.reporting import EVENT_FORMAT, READING_FORMAT, SNAPSHOT_FORMAT
from ied.services import goose
from ied.services.ethernet import as_octets
from ied.services.goose import Part
from ied.services.goose.header import MAX_COUNT

T = TypeVar("T")
Watcher = Callable[[float, int, int], object]
"""Takes an entry: value, quality and time."""

_ENTRY = Struct("dqq")
_PATCH = Struct("qq")
_PARTS = {Part.VALUE: Struct("d"), Part.QUALITY: Struct("q"), Part.TIME: Struct("q")}


class Counters(NamedTuple):
    frames: int = 0
    malformed: int = 0
    foreign: int = 0
    """Frames that passed the link's filter and match no subscription."""
    unsent: int = 0


@dataclass(slots=True)
class Snapshot:
    tick: int
    time_ns: int
    synchronised: bool
    """The time is traceable: a stream with smpSynch 2 gives it, and the host's clock agrees."""
    overflows: int
    counters: Counters
    readings: list[tuple[float, ...]]
    samples: bytes
    latencies: bytes
    """In `LATENCIES_FORMAT`; empty from a loop that has no link."""
    zones: bytes = b""
    """For each of the samples, `VALUES_PER_ZONE` of every recorded zone."""


class Host(Protocol):
    def events_ended(self, tick: int, time_ns: int) -> None:
        """The watchers have had everything that changed at one instant."""

    def snapshot_taken(self, snapshot: Snapshot) -> None: ...

    def frame_sent(self, frame: bytes) -> None:
        """Only from a loop that has no link."""


def address(array: Any, *path: str | int) -> int:
    """The address of something inside an array of records: `address(rows, 3, "behaviour")`."""
    view = np.asarray(array)
    for part in path:
        view = view[part] if isinstance(part, str) else view[part, ...]
    return int(view.ctypes.data)


def storing(values: list[float], index: int) -> Watcher:
    return lambda value, _quality, _time_ns: values.__setitem__(index, value)


@cache
def entry(function: Any) -> Callable[..., Any]:
    """A kernel that takes its record as plain memory and checks no types. Arrays of floats are tables, others rows.

    Given a record, NumPy would spell out its whole layout at every call, which takes longer than the kernel.
    """
    kinds = {
        int: numba.int64,
        Octets: numba.typeof(as_octets(b"\0")),
        NDArray[np.int64]: numba.int64[::1],
        NDArray[np.float64]: numba.float64[:, ::1],
    }
    record, *others = (hint for name, hint in get_type_hints(function.py_func).items() if name != "return")
    arguments = numba.from_dtype(dtype_of(record)), *(kinds[hint] for hint in others)
    return function.compile(arguments)  # type: ignore[no-any-return]


class Engine:
    """One loop. Set `core` up directly; once the loop runs, change it only with `patch`, since a thread may own it."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._cores = records(Core, 1)
        self.core = self._cores[0]
        self.watchers: dict[int, list[Watcher]] = defaultdict(list)
        self.gauges: list[tuple[int, Watcher]] = []
        """Like watchers, for the slots that change too often for events."""
        self.published: list[GooseControl] = []
        self.subscribed: list[GooseControl] = []
        self.post: Callable[[bytes], bool] | None = None
        """Hands patches to the thread that owns the loop, and says whether it could."""
        self._table_address = self.address("signals", "table")
        self._mirrors: dict[Attribute, list[tuple[int, Struct]]] = defaultdict(list)
        self._patches: dict[int, bytes] = {}
        self._inbox = outbox.Inbox()
        self._raw = np.asarray(self._cores).view(np.uint8)
        self._outbox_size: Any = np.asarray(self._cores)["outbox"]["size"]
        self._counters: Any = np.asarray(self._cores)["counters"]
        self._octets = self.core.outbox.octets
        self._mail = self.core.mail
        self._parts: dict[int, bytes] = {}
        self._overflows = 0
        self._nodes: list[Octets] = []
        self._last_saved: dict[int, bytes] = {}

    @property
    def counters(self) -> Counters:
        """The counters of a loop without a thread. A thread reports them in its snapshots."""
        return Counters(*self._counters.item())

    def address(self, *path: str | int) -> int:
        return address(self._cores, 0, *path)

    def slots(self, count: int = 1) -> int:
        """Reserve consecutive entries of the table, and return the first."""
        first = int(self.core.entry_count)
        if first + count > MAX_ENTRIES:
            raise InputError(f"the IED has more than {MAX_ENTRIES} signals: use smaller GOOSE data sets")
        self.core.entry_count += count
        return first

    def add_node(self, node: type) -> Any:
        """Allocate a fast node's record, as an array of one. Checkpoints include it."""
        allocated: Any = records(node, 1)
        self._nodes.append(np.asarray(allocated).view(np.uint8))
        return allocated

    def checkpoint(self) -> LoopCheckpoint:
        """Save the state of a loop that has no thread. What is as in the last checkpoint shares its copy."""
        if self.post:
            raise RuntimeError("a loop that a thread owns has no checkpoints")
        memory = []
        for number, page in enumerate(pages([*stretches_in_use(self._cores), *self._nodes])):
            content = page.tobytes()
            if content != self._last_saved.get(number):
                self._last_saved[number] = content
            memory.append((page, self._last_saved[number]))
        return LoopCheckpoint(self.address(), memory, dict(self._patches), self._overflows)

    def restore(self, checkpoint: LoopCheckpoint) -> None:
        """Return to a checkpoint. The watchers are not told: `Relay.restore` puts their state back too."""
        if checkpoint.core_address != self._raw.ctypes.data:
            raise ValueError("the checkpoint is of another relay")
        for page, content in checkpoint.memory:
            page[:] = content
        self._patches = dict(checkpoint.patches)
        self._overflows = checkpoint.overflows

    def mirror(self, leaf: Attribute, slot: int, part: Part) -> None:
        """Keep part of an entry equal to a leaf of the tree."""
        target = self._table_address + slot * dtype_of(Entry).itemsize + 8 * part
        self._mirrors[leaf].append((target, _PARTS[part]))
        self.follow([leaf])

    def mirrors(self, leaf: Attribute) -> bool:
        return leaf in self._mirrors

    def follow(self, changed: Iterable[Attribute]) -> None:
        for leaf in changed:
            for target, form in self._mirrors.get(leaf, ()):
                self._patches[target] = form.pack(leaf.value)

    def renew_copies(self) -> None:
        """After the event loop was held up: take back the marks that the thread has put on what it had copied."""
        if self.core.copies_lapsed:
            self.follow(self._mirrors)
            self.patch(self.address("copies_lapsed"), bytes([False]))
            self.deliver()

    def subscribe(self, wanted: Sequence[goose.Wanted]) -> None:
        """Subscribe to GOOSE control blocks, whose slots must be the first of the table."""
        if len(wanted) > MAX_SUBSCRIPTIONS:
            raise InputError(f"the IED subscribes to more than {MAX_SUBSCRIPTIONS} GOOSE control blocks")
        self.subscribed = [each.block for each in wanted]
        self.core.subscriptions[: len(wanted)] = goose.subscriptions(wanted)
        self.core.subscription_count = len(wanted)
        self.core.received_slots = self.core.entry_count
        received = slice(self.core.received_slots)
        self.core.reported[received] = self.core.signals.table[received]  # or a first good zero would be no news

    def publish(
        self, blocks: Sequence[GooseControl], own: dict[Attribute, tuple[int, Part]], mac_of: Callable[..., bytes]
    ) -> None:
        """Publish GOOSE control blocks. Members come from the loop's `own` slots, or else follow the tree."""
        if len(blocks) > MAX_PUBLISHERS:
            raise InputError(f"the IED publishes more than {MAX_PUBLISHERS} GOOSE control blocks")
        places = dict(own)

        def slot_of(leaf: Attribute) -> tuple[int, Part]:
            if leaf not in places:
                part = {"Quality": Part.QUALITY, "Timestamp": Part.TIME, "EntryTime": Part.TIME}.get(leaf.btype)
                places[leaf] = self.slots(), part or Part.VALUE
                self.mirror(leaf, *places[leaf])
                if part is Part.QUALITY:
                    self.core.copied_qualities[self.core.copied_quality_count] = places[leaf][0]
                    self.core.copied_quality_count += 1
            return places[leaf]

        self.published = list(blocks)
        for index, block in enumerate(blocks):
            self.core.publishers[index] = goose.publishers([block], slot_of, mac_of(block))[0]
        self.core.publisher_count = len(blocks)

    def enable(self, block: GooseControl, enabled: bool) -> None:
        self.patch(self.address("publishers", self.published.index(block), "enabled"), bytes([enabled]))

    def take_over(self, stalled: "Engine") -> None:
        """Publish the next state of another loop's blocks. When that loop runs again, it sends the state after."""
        for index in range(len(self.published)):
            ours = self.core.publishers[index]
            theirs = stalled.core.publishers[index]
            ours.enabled = theirs.enabled
            ours.st_num = theirs.st_num
            ours.time_quality = theirs.time_quality
            ours.time_quality_since_ns = theirs.time_quality_since_ns
            for field, value in ("st_num", theirs.st_num % MAX_COUNT + 1), ("data_at", 0):  # so its data is new
                stalled.patch(stalled.address("publishers", index, field), np.int64(value).tobytes())
        stalled.deliver()
        self.deliver()

    def resynchronise(self) -> None:
        """Give the watchers everything again, at the next snapshot."""
        self._overflows = -1

    def set_time_quality(self, synchronised: bool, since_ns: int) -> None:
        """Set the quality of time stamps from `since_ns` on."""
        quality = goose.SYNCHRONISED if synchronised else goose.UNSYNCHRONISED
        for index in range(len(self.published)):
            for field, value in ("time_quality", quality), ("time_quality_since_ns", since_ns):
                self.patch(self.address("publishers", index, field), np.int64(value).tobytes())

    def patch(self, target: int, content: bytes) -> None:
        """Queue a change of the loop's memory. All that are queued take effect together, at the next `deliver`."""
        self._patches[target] = content

    def deliver(self) -> bool:
        """Hand the patches over. Those that a stalled thread cannot take wait, and newer values replace them.

        Returns whether there were any.
        """
        any_patch = bool(self._patches)
        while self._patches:
            targets = []
            message = bytearray()
            for target, content in self._patches.items():
                if len(message) + len(content) + 2 * loop.PATCH_HEADER_SIZE > MAILBOX_SIZE:
                    break
                targets.append(target)
                message += _PATCH.pack(target, len(content)) + content + bytes(-len(content) % 8)
            if self.post is None:
                self._mail[: len(message)] = np.frombuffer(message, np.uint8)
                self.call(loop.apply, len(message))
            elif not self.post(bytes(message)):
                break
            for target in targets:
                del self._patches[target]
        return any_patch

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Without a thread: run a kernel whose first argument is the core. Its arrays must be contiguous."""
        return entry(function)(self._raw, *arguments)  # type: ignore[no-any-return]

    def keep_time(self, now_ns: int, utc_ns: int) -> int:
        """Without a thread: send and expire what is due, and return when to call again."""
        due_ns = self.call(loop.run_to, now_ns, utc_ns)
        self.collect()
        return due_ns

    def send(self, now_ns: int, utc_ns: int) -> int:
        """As `keep_time`, but nothing expires: frames may be waiting."""
        return self.call(loop.publish_at, now_ns, utc_ns)

    def compile(self) -> None:
        """Compile all that a loop without a thread needs, so that none of it is compiled while it runs."""
        for function in (loop.run_to, loop.publish_at, loop.take_frame_at):
            entry(function)

    def take_frame(self, frame: bytes, now_ns: int, utc_ns: int) -> None:
        """Without a thread: take one frame."""
        self.call(loop.take_frame_at, as_octets(frame), now_ns, utc_ns)
        self.collect()

    def play_samples(self, rows: NDArray[np.float64], start_ns: int, first: int, end: int) -> int:
        """Without a thread: run on [sample, input] until there is something to report. Returns the next row."""
        done = self.call(loop.play_samples, np.ascontiguousarray(rows, np.float64), start_ns, first, end)
        self.collect()
        return done

    def play_frames(self, octets: Octets, ends: NDArray[np.int64], times_ns: NDArray[np.int64], first: int) -> int:
        """Without a thread: take frames until there is something to `collect`. Returns the next frame's number."""
        return self.call(loop.play_frames, octets, ends, times_ns, first)

    def collect(self) -> None:
        """Without a thread: empty the outbox."""
        if size := self._outbox_size[0]:
            self._outbox_size[0] = 0
            self.hear(self._octets[:size].tobytes())

    def hear(self, data: bytes) -> None:
        """Pass on what the loop has said."""
        batch: tuple[int, int, int] | None = None
        for kind, content in self._inbox.messages(data):
            if kind == outbox.EVENT:
                number, tick, time_ns, slot, *reported = EVENT_FORMAT.unpack(content)
                if batch and batch[0] != number:
                    self._host.events_ended(*batch[1:])
                batch = number, tick, time_ns
                for watcher in self.watchers.get(slot, ()):
                    watcher(*reported)
            elif kind == outbox.FRAME:
                self._host.frame_sent(content)
            elif kind == outbox.SNAPSHOT:
                if batch:
                    self._host.events_ended(*batch[1:])
                batch = None
                self._take_snapshot(content)
            else:
                self._parts[kind] = content
        if batch:
            self._host.events_ended(*batch[1:])

    def _take_snapshot(self, content: bytes) -> None:
        tick, time_ns, synchronised, overflows, *counters = SNAPSHOT_FORMAT.unpack(content)
        parts = self._parts
        self._parts = {}
        if table := parts.get(outbox.TABLE):
            for slot, gauge in self.gauges:
                value, quality, _ = _ENTRY.unpack_from(table, slot * _ENTRY.size)
                gauge(value, quality, time_ns)
            if overflows != self._overflows:  # events were lost, so take everything from the table
                self._overflows = overflows
                for slot, watchers in self.watchers.items():
                    for watcher in watchers:
                        watcher(*_ENTRY.unpack_from(table, slot * _ENTRY.size))
        readings = list(READING_FORMAT.iter_unpack(parts.get(outbox.READINGS, b"")))
        samples = parts.get(outbox.SAMPLES, b"")
        latencies = parts.get(outbox.LATENCIES, b"")
        totals = Counters(*counters)
        zones = parts.get(outbox.ZONES, b"")
        self._host.snapshot_taken(
            Snapshot(tick, time_ns, bool(synchronised), overflows, totals, readings, samples, latencies, zones)
        )
