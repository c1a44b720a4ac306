"""RBRF: trips again, and then trips the neighbours, if a breaker does not clear."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.data.enums import Position
from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Quantity, Signals, Sources, any_on, usable
from ied.models.signal.timers import Timer, on_delay

PULSE_S = 0.15
"""How long a breaker that stays stuck holds `OpEx` without a trip."""
_CLOSED = Position.CLOSED.value


class Settings:
    current_a: Annotated[float, Setting("DetValA", "A phase current above this still flows", 100.0, 0.01, 1e6, "A")]
    retrip_s: Annotated[float, delay("TPTrTmms", "Delay of the second trip", 50, 0, 1000)]
    fail_s: Annotated[float, delay("FailTmms", "Delay of the trip of the adjacent breakers", 150, 50, 1000)]


class Inputs:
    winding: Annotated[Sources, Input("winding", "The current through the breaker", Feed.WINDING, required=True)]
    start: Annotated[Sources, Input("start", "The breaker's trips", required=True, expects="PTRC.Tr.general")]
    weak: Annotated[
        Sources, Input("weak", "With one of these, a closed contact counts as current does", expects="PTOF.Op.general")
    ]
    position: Annotated[Sources, Input("position", "The breaker's auxiliary contact", expects="XCBR.Pos.stVal")]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Tripped, and not yet cleared")]
    retrip: Annotated[bool, Output("OpIn", "ACT", "Second trip of this breaker")]
    failed: Annotated[bool, Output("OpEx", "ACT", "Trip of the adjacent breakers")]


class State:
    timer: Timer
    by_contact: bool


class BreakerFailure:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _alternates(signals: Signals, current: Quantity, phase: int, least_a: float) -> bool:
    """Whether the last cycle both rose and fell. The tail that a CT gives after an interruption only decays."""
    window = signals.window
    low = high = current.history[signals.tick & window.mask, phase]
    rise = fall = 0.0
    for age in range(1, window.length):
        value = current.history[(signals.tick - age) & window.mask, phase]
        low = min(low, value)
        high = max(high, value)
        rise = max(rise, high - value)
        fall = max(fall, value - low)
    return min(rise, fall) > least_a


@inline_kernel
def _flows(signals: Signals, current: Quantity, least_a: float) -> bool:
    flows = False
    for phase in range(3):
        flows |= magnitude(current.phasors[phase]) > least_a and _alternates(signals, current, phase, least_a)
    return flows


def step(node: BreakerFailure, signals: Signals) -> int:
    """Time the breaker's failure.

    A start is sealed in: the trip may end, as a gas surge does, while the breaker is still closed.
    """
    settings = node.settings
    inputs = node.inputs
    outputs = node.outputs
    state = node.state
    current = signals.windings[inputs.winding.index[0]].current
    measured = usable(signals, current.quality)
    tripped = any_on(signals, inputs.start)
    sealed = outputs.start and not on_delay(state.timer, True, settings.fail_s + PULSE_S, signals)
    started = tripped or sealed
    state.by_contact = (tripped and any_on(signals, inputs.weak)) or (sealed and state.by_contact)
    closed = False
    if state.by_contact and inputs.position.count:
        contact = signals.table[inputs.position.index[0]]
        closed = contact.value == _CLOSED and usable(signals, contact.quality)
    outputs.start = closed or (started and measured and _flows(signals, current, settings.current_a))
    outputs.retrip = on_delay(state.timer, outputs.start, settings.retrip_s, signals)
    outputs.failed = on_delay(state.timer, outputs.start, settings.fail_s, signals)
    return READY if measured or closed else BLOCKED


def _check(settings: Settings) -> str | None:
    if settings.retrip_s >= settings.fail_s:
        return "TPTrTmms must be below FailTmms"
    return None


BREAKER_FAILURE = Declaration(
    "RBRF",
    "Breaker failure",
    BreakerFailure,
    step,
    "50BF",
    check=_check,
    standard_objects="DetValA TPTrTmms FailTmms Str OpIn OpEx",
)
