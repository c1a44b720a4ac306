"""The GOOSE log: frames in, and out come named, timed changes with their quality, and each block's supervision.

The log does no I/O and reads no clock, so it serves a live link and a virtual clock alike. An SCL file names the
members. Every frame that is heard passes through `GooseLog.hear`, and stays in `GooseLog.frames`.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ied.models.data.attributes import Attribute, Value
from ied.models.data.blocks import GooseControl
from ied.models.data.quality import GOOD, INVALID, VALIDITY
from ied.models.data.tree import IedModel
from ied.services import goose
from ied.services.ber import element
from ied.services.ethernet import as_octets
from ied.services.goose.message import Scalar, scalars
from ied.services.goose.values import utc_ns

_MILLISECOND_NS = 1_000_000
_KEPT_FRAMES = 10_000
"""The newest raw frames, which bounds the memory of a long run to a few megabytes."""
_LAST_ST_NUM = 2**32 - 1
"""stNum rolls over from here to 1."""
_MOST_STAMP_LEAD_NS = 10_000_000
"""A time stamp that is further ahead of its own arrival comes from another clock."""
_MOST_STAMP_AGE_NS = 2_000_000_000
"""A time stamp that is older on arrival comes from another clock: even a busy host delivers sooner."""

TimedFrame = tuple[int, bytes]
"""A frame, after its UTC in nanoseconds."""


class Member(NamedTuple):
    """One leaf of a GOOSE data set."""

    leaf: Attribute
    block: GooseControl
    place: int
    quality_place: int | None
    """The place of its data object's `q`, if the data set has that."""

    @property
    def reference(self) -> str:
        return self.leaf.reference

    @property
    def btype(self) -> str:
        return self.leaf.btype

    def quality(self, values: Sequence[Value]) -> int:
        """The member's quality word in one message. A member that is sent without one counts as good."""
        if self.quality_place is None:
            return GOOD
        quality = values[self.quality_place]
        return quality if isinstance(quality, int) else INVALID

    def is_valid(self, values: Sequence[Value]) -> bool:
        return not self.quality(values) & VALIDITY


class Change(NamedTuple):
    """A member's value and validity from some time on."""

    leaf: Attribute
    value: Value
    is_valid: bool
    stamp_ns: int
    """UTC by the publisher's time stamp."""
    arrival_ns: int
    """UTC by the host's clock."""
    time_ns: int
    """UTC by the log's choice of those two. It never runs backward within a block."""


@dataclass
class Subscription:
    """The supervision of one control block's messages."""

    block: GooseControl
    members: list[Member]
    values: list[Value] | None = None
    """The data set in the last message that matched the SCL file."""
    heard_ns: int = 0
    """UTC at which that message arrived."""
    changed_ns: int = 0
    """The `time_ns` of the last change."""
    st_num: int = 0
    time_to_live_ms: int = 0
    gaps_ns: list[tuple[int, int]] = field(default_factory=list)
    """The spans of UTC in which a state may have gone unheard. The first ends with the first message."""
    is_mismatched: bool = False
    """A message had another confRev or data set than the SCL file, so its members could not be named."""

    @property
    def is_heard(self) -> bool:
        return self.values is not None or self.is_mismatched

    def supervise(self, message: goose.Message, arrival_ns: int) -> None:
        """Note a gap if the message comes after a silence, or if stNum skips."""
        allowed_ms = max(self.time_to_live_ms, 2 * self.block.max_ms)
        was_silent = arrival_ns - self.heard_ns > allowed_ms * _MILLISECOND_NS
        if was_silent or message.st_num not in (self.st_num, self.st_num % _LAST_ST_NUM + 1):
            self.gaps_ns.append((self.heard_ns, arrival_ns))
        self.heard_ns = arrival_ns
        self.st_num = message.st_num
        self.time_to_live_ms = message.time_to_live_ms


class GooseLog:
    """What some IEDs have published. One thread may call `hear` while another reads."""

    def __init__(self, models: Iterable[IedModel], by_stamp: bool = False) -> None:
        """A change's `time_ns` is its arrival, or with `by_stamp` its time stamp where that agrees with our clock."""
        self._by_stamp = by_stamp
        self.subscriptions: dict[str, Subscription] = {}
        """Each control block's supervision, by its reference."""
        self.members: dict[str, Member] = {}
        """Everything that is published, by reference. A leaf in several data sets belongs to the first."""
        for model in models:
            for block in published_blocks(model):
                self.subscriptions[block.reference] = Subscription(block, members_in(model, block))
                for member in self.subscriptions[block.reference].members:
                    self.members.setdefault(member.reference, member)
        self.frames: deque[TimedFrame] = deque(maxlen=_KEPT_FRAMES)
        """The raw frames as they arrived, whether or not they could be read."""
        self.changes: list[Change] = []
        """Each new value of any leaf, in order of arrival. A leaf starts with its value in the SCL file."""
        self.histories: dict[str, list[Change]] = {reference: [] for reference in self.members}
        """Each member as it was first heard, and then every change of its value or its validity."""
        self.has_foreign_stamps = False
        """A time stamp was passed over, because its clock is not ours."""
        self._last_values: dict[Attribute, Value] = {}

    def hear(self, arrival_ns: int, frame: bytes) -> None:
        """Log one frame, which arrived at that UTC."""
        self.frames.append((arrival_ns, frame))
        message = goose.parse(frame)
        if not message or not (subscription := self.subscriptions.get(message.reference)):
            return
        values = leaf_values(subscription.block, message)
        if values is None:
            subscription.is_mismatched = True
            return
        subscription.supervise(message, arrival_ns)
        if values != subscription.values:
            self._take_state(subscription, values, message.time_ns, arrival_ns)

    def hear_all(self, frames: Iterable[TimedFrame]) -> None:
        for arrival_ns, frame in frames:
            self.hear(arrival_ns, frame)

    def _take_state(self, subscription: Subscription, values: list[Value], stamp_ns: int, arrival_ns: int) -> None:
        before = subscription.values
        time_ns = arrival_ns
        if self._by_stamp and before is not None:  # the first message may repeat an old change
            if is_our_clock(stamp_ns, arrival_ns):
                time_ns = stamp_ns
            else:
                self.has_foreign_stamps = True
        subscription.values = values
        subscription.changed_ns = max(subscription.changed_ns, time_ns)
        for member, value in zip(subscription.members, values, strict=True):
            is_valid = member.is_valid(values)
            if before is None or value != before[member.place] or is_valid != member.is_valid(before):
                self._note(member, Change(member.leaf, value, is_valid, stamp_ns, arrival_ns, subscription.changed_ns))

    def _note(self, member: Member, change: Change) -> None:
        if member is self.members[member.reference]:
            self.histories[member.reference].append(change)
        if isinstance(change.value, float) and not math.isfinite(change.value):
            return
        if change.value != self._last_values.get(change.leaf, change.leaf.value):
            self.changes.append(change)
        self._last_values[change.leaf] = change.value


def published_blocks(model: IedModel) -> list[GooseControl]:
    """The IED's GOOSE control blocks that have both an address and a data set."""
    return [block for device in model.devices for block in device.goose if block.address and block.data_set]


def members_in(model: IedModel, block: GooseControl) -> list[Member]:
    """The members of one control block, in the order of its messages."""
    leaves = block.data_set.leaves() if block.data_set else []
    places = {leaf.reference: place for place, leaf in enumerate(leaves)}
    return [
        Member(leaf, block, place, places.get(f"{model.owner(leaf.reference).reference}.q"))
        for place, leaf in enumerate(leaves)
    ]


def members_of(model: IedModel) -> dict[str, Member]:
    """Everything that one IED publishes, by reference, as a log of it would name them."""
    return GooseLog([model]).members


def leaf_values(block: GooseControl, message: goose.Message) -> list[Value] | None:
    """A message's value for each leaf of the block's data set, or None if the message does not match the SCL file."""
    leaves = block.data_set.leaves() if block.data_set else []
    values = list(scalars(message.values))
    if message.conf_rev != block.conf_rev or len(values) != len(leaves):
        return None
    return [_value(leaf, data) for leaf, data in zip(leaves, values, strict=True)]


def _value(leaf: Attribute, data: Scalar) -> Value:
    if isinstance(data, goose.BitString):
        return data.code if leaf.btype in ("Dbpos", "Tcmd") else data.flags
    return data.time_ns if isinstance(data, goose.Timestamp) else data


def is_our_clock(stamp_ns: int, arrival_ns: int) -> bool:
    """Whether a time stamp can come from a clock that agrees with the host's."""
    return -_MOST_STAMP_LEAD_NS <= arrival_ns - stamp_ns <= _MOST_STAMP_AGE_NS


def load_parser() -> None:
    """Load the GOOSE parser's kernels now, or the first frame would hold up the samples."""
    blank = bytes(8)
    goose.parse(blank)
    element(as_octets(blank), 0, len(blank))
    utc_ns(as_octets(blank)[:], 0)
