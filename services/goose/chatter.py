"""The chatter filter: a subscribed status that changes too often is frozen, and marked questionable and oscillatory.

Each change adds `CHANGE_NS` to a debt that passing time pays off. A signal may therefore change 50 times at any speed,
and 50 times a second for ever, with no delay. Beyond that it oscillates until it has been steady for `STEADY_NS`. Its
debt remains, so new chatter freezes it again at once. An analogue value may change at any rate: only the changes of its
quality count.
"""

from ied.models.data.quality import OSCILLATORY, QUESTIONABLE
from ied.models.kernel import kernel
from ied.models.signal.table import Entry
from ied.services.goose.layout import NEVER
from ied.services.goose.subscription import Bound, Subscription

CHANGE_NS = 20_000_000
"""The shortest sustained interval between changes: twice that of a contact that follows an induced 50 Hz voltage."""
MOST_DEBT_NS = 1_000_000_000
"""The allowance for bursts of changes.

It is enough for a start that picks up and drops off in every cycle of an intermittent fault.
"""
STEADY_NS = 50_000_000
"""How long an input must hold to count as steady.

That is shorter than a trip pulse, so that none is lost behind chatter, and longer than two cycles of an induced
voltage.
"""
OSCILLATING = QUESTIONABLE | OSCILLATORY


@kernel
def admit(subscription: Subscription, bound: Bound, entry: Entry, value: float, quality: int, now_ns: int) -> bool:
    """Note what has been received, and say whether it may go to the input's entry."""
    if quality != bound.last.quality or (bound.is_status and value != bound.last.value):
        debt_ns = max(bound.calm_ns - now_ns, 0) + CHANGE_NS
        bound.oscillates |= debt_ns > MOST_DEBT_NS
        bound.calm_ns = now_ns + min(debt_ns, MOST_DEBT_NS)
        bound.steady_ns = now_ns + STEADY_NS
    bound.last.value = value
    bound.last.quality = quality
    if bound.oscillates:
        entry.quality = OSCILLATING
        subscription.calm_ns = min(subscription.calm_ns, bound.steady_ns)
    return not bound.oscillates


@kernel
def release(subscription: Subscription, table: list[Entry], now_ns: int) -> bool:
    """Give each input that has calmed down what was last received, and say whether there was one."""
    released = False
    subscription.calm_ns = NEVER
    for index in range(subscription.bound_count):
        bound = subscription.bound[index]
        if bound.oscillates and now_ns < bound.steady_ns:
            subscription.calm_ns = min(subscription.calm_ns, bound.steady_ns)
        elif bound.oscillates:
            bound.oscillates = False
            entry = table[bound.slot]
            entry.value = bound.last.value
            entry.quality = bound.last.quality
            entry.time_ns = bound.last.time_ns
            released = True
    return released
