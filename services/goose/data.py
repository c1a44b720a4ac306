"""Reading allData: first all of it is checked against the SCL file, and only then are values taken."""

import numpy as np

from ied.models.data.quality import GOOD, INVALID, OUT_OF_RANGE, VALIDITY
from ied.models.kernel import Octets, kernel
from ied.models.signal.table import Entry
from ied.services.ber import BROKEN, element, signed, unsigned
from ied.services.goose.chatter import admit
from ied.services.goose.header import Header
from ied.services.goose.layout import INTEGER, Kind
from ied.services.goose.subscription import ABSENT, Expected, Rejection, Subscription
from ied.services.goose.values import binary_time_ns, reversed_bits, utc_ns


@kernel
def locate(subscription: Subscription, frame: Octets, header: Header) -> Rejection:
    """Find every item's content, or say why not."""
    at = header.all_data.start
    for index in range(subscription.item_count):
        item = subscription.items[index]
        end = header.all_data.stop if item.parent < 0 else subscription.items[item.parent].stop
        if at == end:
            return Rejection.TYPES
        tag, item.start, item.stop = element(frame, at, end)
        if tag == BROKEN:
            return Rejection.MALFORMED
        if tag != item.tag or item.is_last != (item.stop == end) or not _has_its_size(frame, item):
            return Rejection.TYPES
        at = item.start if item.has_members else item.stop
    return Rejection.NONE if at == header.all_data.stop else Rejection.TYPES


@kernel
def _has_its_size(frame: Octets, item: Expected) -> bool:
    size = item.stop - item.start
    if item.kind == Kind.INTEGER:  # some publishers pad them
        return 1 <= size <= 8
    if item.kind == Kind.CODE:  # a longer string would put another meaning in the first two bits
        return size == item.octets and bool(frame[item.start] == 8 - item.bits or frame[item.start + 1] & 0x3F == 0)
    return size == item.octets or item.octets == 0


@kernel
def store(subscription: Subscription, frame: Octets, header: Header, table: list[Entry], now_ns: int) -> bool:
    """Copy the located values to their slots, and say whether any differs. A missing t is the message's."""
    changed = False
    for index in range(subscription.bound_count):
        bound = subscription.bound[index]
        item = subscription.items[bound.value]
        entry = table[bound.slot]
        value = _float(frame, item) if item.kind == Kind.FLOAT else float(_number(frame, item))
        quality = GOOD if bound.quality == ABSENT else _number(frame, subscription.items[bound.quality])
        if quality & VALIDITY == 1:  # reserved
            quality ^= VALIDITY
        if item.kind == Kind.OCTETS or not item.low <= value <= item.high:
            value = 0.0
            quality = quality & ~VALIDITY | INVALID | OUT_OF_RANGE
        differs = value != bound.last.value or quality != bound.last.quality
        time_ns = header.time_ns if differs else bound.last.time_ns
        if bound.time != ABSENT:
            time_ns = _number(frame, subscription.items[bound.time])
        changed |= differs or time_ns != bound.last.time_ns
        bound.last.time_ns = time_ns
        if admit(subscription, bound, entry, value, quality, now_ns):
            entry.value = value
            entry.quality = quality
            entry.time_ns = time_ns
    return changed


@kernel
def _float(frame: Octets, item: Expected) -> float:
    word = unsigned(frame, item.start + 1, item.stop)
    if item.bits == 64:
        return float(np.int64(word).view(np.float64))
    return float(np.uint32(word).view(np.float32))


@kernel
def _number(frame: Octets, item: Expected) -> int:
    if item.kind == Kind.BOOLEAN:
        return 1 if frame[item.start] else 0
    if item.kind == Kind.INTEGER:
        if item.tag == INTEGER:
            return signed(frame, item.start, item.stop)
        return unsigned(frame, item.start, item.stop)
    if item.kind == Kind.UTC_TIME:
        return utc_ns(frame, item.start)
    if item.kind == Kind.BINARY_TIME:
        return binary_time_ns(frame, item.start)
    if item.kind == Kind.OCTETS:
        return 0
    pattern = unsigned(frame, item.start + 1, item.stop) >> -item.bits % 8
    return reversed_bits(pattern, item.bits) if item.kind == Kind.FLAGS else pattern
