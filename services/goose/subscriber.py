"""Deciding which messages to believe, and for how long."""

from enum import IntEnum

from ied.models.data.quality import INVALID, OLD_DATA
from ied.models.kernel import Octets, kernel
from ied.models.signal.table import Entry
from ied.services.ethernet import GOOSE, ethertype
from ied.services.goose.chatter import release
from ied.services.goose.data import locate, store
from ied.services.goose.header import MAX_COUNT, Header, Span, decode
from ied.services.goose.layout import NEVER
from ied.services.goose.subscription import (
    ABSENT,
    LAST_ST_NUM,
    NDS_COM,
    REJECTION,
    RX_CONF_REV,
    SIM_ST,
    ST,
    Name,
    Rejection,
    Subscription,
)
from ied.services.libc import memcmp


class Outcome(IntEnum):
    NOT_OURS = 0
    MALFORMED = 1
    REPEAT = 2
    REJECTED = 3  # status slots may have changed, and `expire` may be due
    CHANGED = 4


@kernel
def receive(
    subscriptions: list[Subscription],
    frame: Octets,
    table: list[Entry],
    accept_simulated: bool,
    now_ns: int,
    time_ns: int,
) -> int:
    """Take one frame, and return an `Outcome`. From REJECTED upwards, the table may have changed."""
    if len(subscriptions) == 0 or ethertype(frame) != GOOSE:
        return Outcome.NOT_OURS.value
    header = subscriptions[0].header
    if not decode(frame, header):
        return Outcome.MALFORMED.value
    outcome = Outcome.NOT_OURS.value
    for subscription in subscriptions:
        if _is_named(frame, header.reference, subscription.reference):
            outcome = max(outcome, _take(subscription, frame, header, table, accept_simulated, now_ns, time_ns).value)
    if outcome == Outcome.NOT_OURS.value:
        for subscription in subscriptions:
            reason = table[subscription.status_slot + REJECTION]
            if reason.value == Rejection.NOT_HEARD.value and _has_address(subscription, header):
                _show(reason, float(Rejection.OTHER_BLOCK.value), time_ns)
                outcome = Outcome.REJECTED.value
    return outcome


@kernel
def expire(
    subscriptions: list[Subscription], table: list[Entry], accept_simulated: bool, now_ns: int, time_ns: int
) -> bool:
    """Invalidate what silent or mismatched publishers fed, end chatter that is over, and say whether the table changed.

    Call it when a subscription is due, after draining the link, and when `accept_simulated` turns false.
    """
    changed = False
    for subscription in subscriptions:
        status = table[subscription.status_slot :]
        if subscription.simulated and not accept_simulated:
            _forget(subscription, status, time_ns)
        if now_ns >= subscription.calm_ns:
            changed |= release(subscription, table, now_ns)
        if now_ns < subscription.due_ns:
            continue
        if subscription.live or (subscription.st_num == ABSENT and not status[NDS_COM].value):
            reason = Rejection.EXPIRED if subscription.live else Rejection.NOT_HEARD
            _show(status[REJECTION], float(reason.value), time_ns)
        subscription.live = False
        subscription.due_ns = NEVER
        changed = True
        _show(status[ST], 0.0, time_ns)
        for index in range(subscription.bound_count):
            bound = subscription.bound[index]
            _lose(table[bound.slot], time_ns)
            _lose(bound.last, time_ns)
    return changed


@kernel
def _lose(entry: Entry, time_ns: int) -> None:
    if entry.quality != INVALID | OLD_DATA or entry.value:
        entry.value = 0.0
        entry.quality = INVALID | OLD_DATA
        entry.time_ns = time_ns


@kernel
def _take(
    subscription: Subscription,
    frame: Octets,
    header: Header,
    table: list[Entry],
    accept_simulated: bool,
    now_ns: int,
    time_ns: int,
) -> Outcome:
    status = table[subscription.status_slot :]
    if subscription.simulated and not accept_simulated:
        _forget(subscription, status, time_ns)
    same_source = header.simulated == subscription.simulated
    current = same_source and subscription.live and now_ns < subscription.due_ns
    same_state = same_source and header.st_num == subscription.st_num and header.time_ns == subscription.time_ns
    is_duplicate = same_state and header.sq_num == subscription.sq_num

    if subscription.mac != ABSENT and not _has_address(subscription, header):
        reason = Rejection.ADDRESS
    elif not same_source and not (header.simulated and accept_simulated):
        reason = Rejection.SIMULATED if header.simulated else Rejection.REAL
    elif current and not is_duplicate and not _is_fresh(subscription, header):
        reason = Rejection.STALE
    else:
        reason = _mismatch(subscription, frame, header)
    if reason == Rejection.NONE and is_duplicate:  # from a redundant network, or replayed: no sign of life
        return Outcome.REPEAT
    if reason == Rejection.MALFORMED:
        return Outcome.MALFORMED
    if reason != Rejection.NONE:
        _show(status[REJECTION], float(reason.value), time_ns)
        if reason.value >= Rejection.NEEDS_COMMISSIONING.value and (same_source or not subscription.live):
            _show(status[NDS_COM], 1.0, time_ns)
            _show(status[RX_CONF_REV], float(header.conf_rev), time_ns)
            if subscription.live:
                subscription.live = False
                subscription.due_ns = 0
        return Outcome.REJECTED

    if not same_source:
        subscription.restart_ns = ABSENT
    elif header.time_ns > subscription.time_ns and not _is_ahead(header.st_num, subscription.st_num):
        subscription.restart_ns = subscription.time_ns
    subscription.st_num = header.st_num
    subscription.sq_num = header.sq_num
    subscription.time_ns = header.time_ns
    subscription.live = True
    subscription.simulated = header.simulated
    subscription.due_ns = now_ns + header.time_to_live_ms * 1_000_000
    if not store(subscription, frame, header, table, now_ns) and current and same_state:
        return Outcome.REPEAT
    _show(status[ST], 1.0, time_ns)
    _show(status[SIM_ST], 1.0 if header.simulated else 0.0, time_ns)
    _show(status[NDS_COM], 0.0, time_ns)
    _show(status[LAST_ST_NUM], float(header.st_num), time_ns)
    _show(status[RX_CONF_REV], float(header.conf_rev), time_ns)
    _show(status[REJECTION], float(Rejection.NONE.value), time_ns)
    return Outcome.CHANGED


@kernel
def _is_fresh(subscription: Subscription, header: Header) -> bool:
    """Whether a message comes after the one in force."""
    if header.time_ns > subscription.time_ns:  # whatever its stNum: the publisher may have restarted
        return True
    if header.time_ns < subscription.time_ns:  # a clock that was set back must not cost the next change
        return header.st_num == subscription.st_num % MAX_COUNT + 1 and header.time_ns > subscription.restart_ns
    if header.st_num == subscription.st_num:
        return _is_ahead(header.sq_num, subscription.sq_num)
    return _is_ahead(header.st_num, subscription.st_num)


@kernel
def _is_ahead(count: int, previous: int) -> bool:
    return 0 < (count - previous) & MAX_COUNT <= MAX_COUNT // 2


@kernel
def _mismatch(subscription: Subscription, frame: Octets, header: Header) -> Rejection:
    if header.needs_commissioning:
        return Rejection.NEEDS_COMMISSIONING
    if header.conf_rev != subscription.conf_rev:
        return Rejection.CONF_REV
    if not _is_named(frame, header.data_set, subscription.data_set):
        return Rejection.DATA_SET
    if header.entries != subscription.entries:
        return Rejection.MEMBER_COUNT
    return locate(subscription, frame, header)


@kernel
def _forget(subscription: Subscription, status: list[Entry], time_ns: int) -> None:
    """Leave simulation: its values lapse at once, and its counters say nothing about the real publisher's."""
    subscription.simulated = subscription.live = False
    subscription.st_num = ABSENT
    subscription.time_ns = 0
    subscription.restart_ns = ABSENT
    subscription.due_ns = 0
    _show(status[SIM_ST], 0.0, time_ns)


@kernel
def _has_address(subscription: Subscription, header: Header) -> bool:
    return header.mac == subscription.mac and header.appid == subscription.appid


@kernel
def _is_named(frame: Octets, span: Span, name: Name) -> bool:
    if span.stop - span.start != name.length:
        return False
    return memcmp(frame[span.start :].ctypes.data, name.octets.ctypes.data, name.length) == 0


@kernel
def _show(entry: Entry, value: float, time_ns: int) -> None:
    if entry.value != value:
        entry.value = value
        entry.time_ns = time_ns
