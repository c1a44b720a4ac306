"""Publishing a control block: a new state whenever its data differs, then repeats at doubling intervals."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, cast

import numpy as np

from ied.models.data.attributes import Attribute
from ied.models.data.blocks import GooseControl
from ied.models.data.declaration import Shape
from ied.models.errors import InputError
from ied.models.kernel import Octets, kernel, records
from ied.models.signal.table import Entry
from ied.services import ber, ethernet
from ied.services.ber import integer_size, prepend, prepend_header
from ied.services.ethernet import MAX_FRAME, MAX_PDU, MIN_FRAME, SESSION_SIZE
from ied.services.goose import header
from ied.services.goose.header import ALL_DATA, MAX_COUNT, PDU, SQ_NUM, ST_NUM, TIME, TIME_TO_LIVE, Span
from ied.services.goose.layout import (
    MAX_ITEMS,
    NEVER,
    OCTET_STRING,
    STRUCTURE,
    UNICODE_STRING,
    UNSIGNED,
    Kind,
    Node,
    Part,
    flatten,
)
from ied.services.goose.values import binary_time_word, reversed_bits, utc_word
from ied.services.libc import memcmp, memcpy, memset

SlotOf = Callable[[Attribute], tuple[int, Part] | None]

_LIFE_IN_WAITS = 3
_MIN_LIFE_MS = 50  # a timer of the event loop can be late
SYNCHRONISED = 0x80 | 10
"""The quality octet of a traceable time: leap seconds known, and accurate to 2^-10 s, which is 1 ms."""
UNSYNCHRONISED = 0x20 | 31
"""The quality octet of any other time: ClockNotSynchronized, with unspecified accuracy."""
# Numba compiles a kernel again for each plain integer constant that it is called with, but not for NumPy's.
_ALL_DATA, _TIME, _TIME_TO_LIVE, _PDU = cast(list[int], np.array([ALL_DATA, TIME, TIME_TO_LIVE, PDU]))
_TIME_SIZE, _LENGTH_AND_RESERVED_SIZE = cast(list[int], np.array([8, 6]))
_EMPTY_ADDRESS = ber.encode(OCTET_STRING, bytes(6)) + ber.encode(UNSIGNED, b"\0") * 3


class Item:
    """A node of the data set, and where its value comes from."""

    kind: Kind
    tag: int
    octets: int
    bits: int
    low: float
    high: float
    last_descendant: int
    slot: int
    """The slot in the table, or -1 for a constant, which is in one of the next three fields."""
    number: int
    value: float
    text: Span
    part: Part
    start: int
    stop: int
    """Where its content lies in the latest encoding."""


class Source:
    """What a leaf was last encoded from. These lie close together, so a look at them all is quick."""

    slot: int
    part: Part
    word: int
    item: int


class Publisher:
    enabled: bool
    """Whether the block is published. Poll after changing it. Enabling starts again at stNum 1."""
    due_ns: int
    st_num: int
    """The state number, which is zero while nothing is published."""
    sq_num: int
    time_quality: int
    """The quality octet of every time stamp from `time_quality_since_ns` on. Older ones are not synchronised."""
    time_quality_since_ns: int
    usable: bool
    """False without an address or a data set, or if it does not fit a frame: then it never sends."""
    state_time: int
    wait_ms: int
    min_ms: int
    max_ms: int
    item_count: int
    source_count: int
    data_at: int
    """Where allData's content starts in `frame`. Zero asks for a fresh encoding, which counts as new data."""
    encoded_time_quality: int
    # What never changes, as parts of `texts`: all before Length, gocbRef, datSet and goID, and simulation onwards.
    addressing: Span
    reference: Span
    names: Span
    configuration: Span
    texts: Annotated[Octets, Shape(MAX_FRAME)]
    frame: Annotated[Octets, Shape(MAX_FRAME)]
    """The latest message, at the end; allData's content starts at `data_at`."""
    draft: Annotated[Octets, Shape(MAX_FRAME)]
    sources: Annotated[list[Source], Shape(MAX_ITEMS)]
    items: Annotated[list[Item], Shape(MAX_ITEMS)]


def publishers(blocks: Sequence[GooseControl], slot_of: SlotOf, source_mac: bytes) -> list[Publisher]:
    """One record for each block, enabled if it is usable. Strings, and leaves with no slot, are constant."""
    made = records(Publisher, len(blocks))
    for publisher, block in zip(made, blocks, strict=True):
        publisher.time_quality = UNSYNCHRONISED
        publisher.due_ns = NEVER
        if block.address and block.data_set and fits(block):
            addressing = ethernet.header(block.address, source_mac, ethernet.GOOSE)
            _fill(publisher, block, addressing, flatten(block.data_set), slot_of)
    return made


def fits(block: GooseControl) -> bool:
    """Whether the largest encoding of its numbers, with its strings as they are, fits a frame."""
    nodes = flatten(block.data_set) if block.data_set else []
    contents = [b""] * (len(nodes) + 1)  # the last is allData, which members name as parent -1
    for index, node in reversed(list(enumerate(nodes))):
        content = contents[index] + _text(node) + bytes(node.wire.octets)
        contents[node.parent] += ber.encode(node.wire.tag, content)
    counters_and_time = 3 * ber.encode(ST_NUM, bytes(5)) + ber.encode(TIME, bytes(8))
    fields = [*_fixed_fields(block), counters_and_time, ber.encode(ALL_DATA, contents[-1])]
    return len(ber.encode(PDU, b"".join(fields))) <= MAX_PDU


def _fixed_fields(block: GooseControl) -> tuple[bytes, bytes, bytes]:
    def text(tag: int, value: str) -> bytes:
        return ber.encode(tag, value.encode("ascii", "replace"))

    def count(tag: int, value: int) -> bytes:
        if not 0 <= value <= MAX_COUNT:
            raise InputError(f"{block.reference}: confRev must be from 0 to {MAX_COUNT}", line=block.line)
        return ber.encode(tag, value.to_bytes(value.bit_length() // 8 + 1))

    data_set = block.data_set.reference if block.data_set else ""
    entries = len(block.data_set.members) if block.data_set else 0
    configuration = {
        header.SIMULATION: 0,
        header.CONF_REV: block.conf_rev,
        header.NEEDS_COMMISSIONING: 0,
        header.ENTRIES: entries,
    }
    return (
        text(header.REFERENCE, block.reference),
        text(header.DATA_SET, data_set) + text(header.GO_ID, block.go_id or block.reference),
        b"".join(count(tag, value) for tag, value in configuration.items()),
    )


def _text(node: Node) -> bytes:
    if node.leaf is None or node.wire.kind != Kind.OCTETS:
        return b""
    if node.wire.tag == STRUCTURE:
        return _EMPTY_ADDRESS if node.leaf.btype == "PhyComAddr" else b""
    value = node.leaf.value or b""
    if isinstance(value, bytes):
        return value
    return str(value).encode("utf-8" if node.wire.tag == UNICODE_STRING else "ascii", "replace")


def _fill(publisher: Any, block: GooseControl, addressing: bytes, nodes: list[Node], slot_of: SlotOf) -> None:
    texts = bytearray()

    def keep(text: bytes) -> tuple[int, int]:
        texts.extend(text)
        return len(texts) - len(text), len(texts)

    publisher.addressing = keep(addressing)
    publisher.reference, publisher.names, publisher.configuration = map(keep, _fixed_fields(block))
    for index, (item, node) in enumerate(zip(publisher.items, nodes, strict=False)):
        wire = node.wire
        item.kind = wire.kind
        item.tag = wire.tag
        item.octets = wire.octets
        item.bits = wire.bits
        item.low = wire.low
        item.high = wire.high
        item.last_descendant = node.last_descendant
        item.slot = -1
        item.text = keep(_text(node))
        if node.leaf is None or wire.kind == Kind.OCTETS:
            continue
        if place := slot_of(node.leaf):
            item.slot, item.part = place
            publisher.sources[publisher.source_count] = (*place, 0, index)
            publisher.source_count += 1
        elif wire.kind == Kind.FLOAT:
            item.value = node.leaf.value or 0.0
        else:
            item.number = int(min(max(node.leaf.value or 0, wire.low), wire.high))
    publisher.texts[: len(texts)] = np.frombuffer(texts, np.uint8)
    publisher.item_count = len(nodes)
    publisher.min_ms = min(max(block.min_ms, 1), MAX_COUNT // _LIFE_IN_WAITS)
    publisher.max_ms = min(max(block.max_ms, publisher.min_ms), MAX_COUNT // _LIFE_IN_WAITS)
    publisher.enabled = True
    publisher.usable = True
    publisher.due_ns = 0


@kernel
def poll(publisher: Publisher, table: list[Entry], changed: bool, now_ns: int, time_ns: int, out: Octets) -> int:
    """Put the frame to send now in `out`, which holds MAX_FRAME octets, and return its size, or else zero.

    `changed` says that the table may have changed. `now_ns` is monotonic; `time_ns` is the UTC time of a change.
    """
    if not (publisher.enabled and publisher.usable):
        publisher.st_num = 0
        publisher.due_ns = NEVER
        return 0
    starting = publisher.st_num == 0
    if (changed or starting) and (_take_data(publisher, table) or starting):
        publisher.st_num = publisher.st_num % MAX_COUNT + 1
        publisher.sq_num = 0
        publisher.state_time = _stamp(publisher, time_ns)
        publisher.wait_ms = publisher.min_ms
    elif now_ns >= publisher.due_ns:
        publisher.sq_num = publisher.sq_num % MAX_COUNT + 1
        publisher.wait_ms = min(2 * publisher.wait_ms, publisher.max_ms)
    else:
        return 0
    publisher.due_ns = now_ns + publisher.wait_ms * 1_000_000
    at = _prepend_fields(publisher)
    size = max(MAX_FRAME - at, MIN_FRAME)
    if size > out.size:
        return 0
    memset(out.ctypes.data, 0, MIN_FRAME)
    memcpy(out.ctypes.data, publisher.frame[at:].ctypes.data, MAX_FRAME - at)
    return size


@kernel
def _take_data(publisher: Publisher, table: list[Entry]) -> bool:
    """Bring allData up to date, and say whether it differs from what was last sent.

    A trip changes a few of some hundred values and none of their sizes, so those are overwritten where they are.
    """
    in_place = publisher.data_at != 0 and publisher.encoded_time_quality == publisher.time_quality
    differs = False
    for index in range(publisher.source_count):
        source = publisher.sources[index]
        word = _word(table[source.slot], source.part)
        if word != source.word and in_place:
            item = publisher.items[source.item]
            in_place = _prepend_value(publisher.draft[:], item.stop, item, table, publisher) == item.start
            differs |= in_place and _take_draft(publisher, item.start, item.stop)
        source.word = word
    return differs if in_place else _encode_data(publisher, table)


@kernel
def _word(entry: Entry, part: Part) -> int:
    if part == Part.VALUE:
        return int(np.float64(entry.value).view(np.int64))
    return entry.quality if part == Part.QUALITY else entry.time_ns


@kernel
def _take_draft(publisher: Publisher, start: int, stop: int) -> bool:
    """Copy this part to the frame, and say whether that changed it."""
    new = publisher.draft[start:].ctypes.data
    old = publisher.frame[start:].ctypes.data
    differs = memcmp(new, old, stop - start) != 0
    memcpy(old, new, stop - start)
    return differs


@kernel
def _encode_data(publisher: Publisher, table: list[Entry]) -> bool:
    """Encode allData from nothing, and say whether it differs from what was last sent."""
    draft = publisher.draft[:]
    at = publisher.draft.size
    for index in range(publisher.item_count - 1, -1, -1):
        item = publisher.items[index]
        item.stop = at
        if item.kind == Kind.OCTETS:
            at = _prepend_text(draft, at, publisher, item.text)
        elif item.kind != Kind.CONTAINER:
            at = _prepend_value(draft, at, item, table, publisher)
        item.start = at
        at = prepend_header(draft, at, item.tag, publisher.items[item.last_descendant].stop)
    differs = _take_draft(publisher, at, draft.size) or at != publisher.data_at
    publisher.data_at = at
    publisher.encoded_time_quality = publisher.time_quality
    return differs


@kernel
def _stamp(publisher: Publisher, time_ns: int) -> int:
    has_quality = time_ns >= publisher.time_quality_since_ns
    return utc_word(time_ns, publisher.time_quality if has_quality else UNSYNCHRONISED)


@kernel
def _prepend_value(draft: Octets, at: int, item: Item, table: list[Entry], publisher: Publisher) -> int:
    number = item.number
    value = item.value
    size = item.octets
    if item.slot >= 0:
        entry = table[item.slot]
        value = entry.value
        if item.part == Part.QUALITY:
            number = entry.quality
        elif item.part == Part.TIME:
            number = entry.time_ns
        elif np.isnan(value):
            number = 0
        elif item.kind == Kind.BOOLEAN:
            number = int(value != 0)
        else:
            number = round(min(max(value, item.low), item.high))
    if item.kind == Kind.INTEGER:
        size = integer_size(number)
    elif item.kind == Kind.UTC_TIME:
        number = _stamp(publisher, number)
    elif item.kind == Kind.BINARY_TIME:
        number = binary_time_word(number)
    elif item.kind == Kind.FLOAT:  # the width of the exponent goes first
        if item.bits == 64:
            at = prepend(draft, at, int(np.float64(value).view(np.int64)), size - 1)
            number = 11
            size = 1
        else:
            number = 8 << 32 | int(np.float32(value).view(np.uint32))
    elif item.kind != Kind.BOOLEAN:  # a bit string: the number of unused bits goes first
        unused = -item.bits % 8
        pattern = reversed_bits(number, item.bits) if item.kind == Kind.FLAGS else number & (1 << item.bits) - 1
        number = unused << 8 * (size - 1) | pattern << unused
    return prepend(draft, at, number, size)


@kernel
def _prepend_fields(publisher: Publisher) -> int:
    """Encode everything before allData's content, from the back."""
    frame = publisher.frame[:]
    at = prepend_header(frame, publisher.data_at, _ALL_DATA, frame.size)
    at = _prepend_text(frame, at, publisher, publisher.configuration)
    for tag, number in (SQ_NUM, publisher.sq_num), (ST_NUM, publisher.st_num):
        at = prepend_header(frame, prepend(frame, at, number, integer_size(number)), tag, at)
    at = prepend_header(frame, prepend(frame, at, publisher.state_time, _TIME_SIZE), _TIME, at)
    at = _prepend_text(frame, at, publisher, publisher.names)
    life_ms = max(_LIFE_IN_WAITS * publisher.wait_ms, _MIN_LIFE_MS)
    at = prepend_header(frame, prepend(frame, at, life_ms, integer_size(life_ms)), _TIME_TO_LIVE, at)
    at = _prepend_text(frame, at, publisher, publisher.reference)
    at = prepend_header(frame, at, _PDU, frame.size)
    at = prepend(frame, at, SESSION_SIZE + frame.size - at << 32, _LENGTH_AND_RESERVED_SIZE)
    return _prepend_text(frame, at, publisher, publisher.addressing)


@kernel
def _prepend_text(octets: Octets, at: int, publisher: Publisher, text: Span) -> int:
    size = text.stop - text.start
    memcpy(octets[at - size :].ctypes.data, publisher.texts[text.start :].ctypes.data, size)
    return at - size
