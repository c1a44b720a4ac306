"""What a subscriber expects of a control block, and what it remembers of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any

from ied.models.data.attributes import Attribute
from ied.models.data.bindings import GooseSource
from ied.models.data.blocks import GooseControl
from ied.models.data.declaration import Shape
from ied.models.errors import InputError
from ied.models.kernel import Octets, records
from ied.models.signal.table import Entry
from ied.services.ethernet import as_octets
from ied.services.goose.header import Header
from ied.services.goose.layout import MAX_ITEMS, NEVER, Kind, flatten

STATUS_SLOTS = 6
ST, SIM_ST, NDS_COM, LAST_ST_NUM, RX_CONF_REV, REJECTION = range(STATUS_SLOTS)
"""Offsets from a subscription's `status_slot`."""
ABSENT = -1
_MAX_NAME = 255
_MAX_VALUES = 512


class Rejection(IntEnum):
    """Why messages were last ignored, or are missed. The next new state clears it."""

    NONE = 0
    NOT_HEARD = 1
    EXPIRED = 2
    OTHER_BLOCK = 3
    ADDRESS = 4
    SIMULATED = 5
    REAL = 6
    STALE = 7
    MALFORMED = 8
    # From here on the publisher's configuration is not ours, and its inputs turn invalid.
    NEEDS_COMMISSIONING = 9
    CONF_REV = 10
    DATA_SET = 11
    MEMBER_COUNT = 12
    TYPES = 13


_WORDS = {
    Rejection.NONE: "",
    Rejection.NOT_HEARD: "no message has arrived",
    Rejection.EXPIRED: "no message arrived within timeAllowedToLive",
    Rejection.OTHER_BLOCK: "messages with this destination and APPID name another control block",
    Rejection.ADDRESS: "the destination or APPID differs from the SCL file",
    Rejection.SIMULATED: "simulated messages are ignored while LPHD.Sim is false",
    Rejection.REAL: "real messages are ignored from the first simulated one until LPHD.Sim is false",
    Rejection.STALE: "an old message arrived again",
    Rejection.MALFORMED: "a message's data was malformed",
    Rejection.NEEDS_COMMISSIONING: "the publisher says that it needs commissioning",
    Rejection.CONF_REV: "confRev differs from the SCL file",
    Rejection.DATA_SET: "the data set's name differs from the SCL file",
    Rejection.MEMBER_COUNT: "the number of data set members differs from the SCL file",
    Rejection.TYPES: "the structure or types of the data differ from the SCL file",
}


def rejection_text(code: float) -> str:
    """The value in the REJECTION slot, in words."""
    return _WORDS[Rejection(int(code))]


@dataclass(frozen=True, slots=True)
class Wanted:
    block: GooseControl
    values: Sequence[tuple[GooseSource, int]]
    """Each source, with its slot in the table."""
    status_slot: int
    """The first of STATUS_SLOTS entries."""
    measurands: Collection[Attribute] = ()
    """Values that are analogue whatever their type says, so that changing quickly is no chatter."""


class Expected:
    """A node of the data set, and where its content lies in the frame being read."""

    kind: Kind
    tag: int
    octets: int
    bits: int
    low: float
    high: float
    parent: int
    is_last: bool
    has_members: bool
    start: int
    stop: int


class Bound:
    """A slot, and the items that feed it; ABSENT where q or t is not sent."""

    slot: int
    value: int
    quality: int
    time: int
    is_status: bool
    oscillates: bool
    calm_ns: int
    """When the chatter filter will have forgotten its changes so far."""
    steady_ns: int
    """When it will count as steady, unless it changes again."""
    last: Entry
    """The entry as last received. The slot differs from it while it oscillates."""


class Name:
    length: int
    octets: Annotated[Octets, Shape(_MAX_NAME)]


class Subscription:
    due_ns: int
    """When the message in force expires."""
    calm_ns: int
    """When an oscillating input may be calm again. Call `expire` then too."""
    live: bool
    """Whether the table holds the values of the message that the next three fields describe."""
    st_num: int
    sq_num: int
    time_ns: int
    restart_ns: int
    """The t of the last state before the publisher restarted."""
    simulated: bool
    status_slot: int
    mac: int
    """The destination, or ABSENT if the file gives no address: then any will do."""
    appid: int
    conf_rev: int
    entries: int
    item_count: int
    bound_count: int
    header: Header
    """Room to decode into."""
    reference: Name
    data_set: Name
    bound: Annotated[list[Bound], Shape(_MAX_VALUES)]
    items: Annotated[list[Expected], Shape(MAX_ITEMS)]


def subscriptions(wanted: Sequence[Wanted]) -> list[Subscription]:
    """One record for each block. All are due at once: the first `expire` makes their slots invalid."""
    made = records(Subscription, len(wanted))
    for subscription, one in zip(made, wanted, strict=True):
        _fill(subscription, one)
    return made


def _fill(subscription: Any, wanted: Wanted) -> None:
    block = wanted.block
    data_set = wanted.block.data_set

    def refuse(cause: str) -> InputError:
        return InputError(f"cannot subscribe to {block.reference}: {cause}", line=block.line)

    nodes = flatten(data_set) if data_set else []
    if len(nodes) > MAX_ITEMS or len(wanted.values) > _MAX_VALUES:
        raise refuse(f"it must fit a frame and feed at most {_MAX_VALUES} inputs; split its data set")
    names = (subscription.reference, block.reference), (subscription.data_set, data_set.reference if data_set else "")
    for name, text in names:
        if len(text) > _MAX_NAME:
            raise refuse(f"{text} is longer than {_MAX_NAME} characters")
        name.length = len(text)
        name.octets[: len(text)] = as_octets(text.encode("ascii", "replace"))
    for index, (item, node) in enumerate(zip(subscription.items, nodes, strict=False)):
        wire = node.wire
        item.kind = wire.kind
        item.tag = wire.tag
        item.octets = wire.octets
        item.bits = wire.bits
        item.low = wire.low
        item.high = wire.high
        item.parent = node.parent
        item.is_last = node.is_last
        item.has_members = node.last_descendant > index
    index_of = {node.leaf: index for index, node in enumerate(nodes) if node.leaf}
    for bound, (source, slot) in zip(subscription.bound, wanted.values, strict=False):
        leaves = source.value, source.quality, source.time
        if missing := [leaf.reference for leaf in leaves if leaf and leaf not in index_of]:
            raise refuse(f"{missing[0]} is not in its data set")
        bound.slot = slot
        bound.value, bound.quality, bound.time = (index_of[leaf] if leaf else ABSENT for leaf in leaves)
        is_float = nodes[bound.value].wire.kind == Kind.FLOAT
        bound.is_status = not (is_float or source.value.fc == "MX" or source.value in wanted.measurands)
    subscription.calm_ns = NEVER
    address = block.address
    subscription.mac = int.from_bytes(address.mac) if address else ABSENT
    subscription.appid = address.appid if address else ABSENT
    subscription.conf_rev = block.conf_rev
    subscription.entries = len(data_set.members) if data_set else ABSENT
    subscription.item_count = len(nodes)
    subscription.bound_count = len(wanted.values)
    subscription.status_slot = wanted.status_slot
    subscription.st_num = ABSENT
    subscription.restart_ns = ABSENT
