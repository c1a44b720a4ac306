"""PSCH: reverse blocking. A stage trips early unless one nearer the load sees the fault too."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output, delay
from ied.models.signal.signals import Signals, Sources, any_on, count_usable
from ied.models.signal.timers import Timer, on_delay


class Settings:
    wait_s: Annotated[float, delay("CrdTmms", "Wait for a block", 40, 10, 200)]
    stuck_s: Annotated[float, delay("BlkAlmTmms", "A block that lasts this long is stuck", 10_000, 100)]


class Inputs:
    start: Annotated[Sources, Input("start", "The stage nearer the source", required=True, expects="PIOC.Str.general")]
    downstream: Annotated[
        Sources, Input("downstream", "Starts nearer the load: any blocks", required=True, expects="PTOC.Str.general")
    ]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]
    received: Annotated[bool, Output("RxBlk1", "ACT", "A block is received")]
    stuck: Annotated[bool, Output("BlkAlm", "SPS", "The block is stuck")]


class State:
    wait: Timer
    stuck: Timer


class ReverseBlocking:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


def step(node: ReverseBlocking, signals: Signals) -> int:
    """Time the stage unless it is blocked.

    The wait starts afresh when a block ends, which gives the upstream stage time to reset too.
    """
    inputs = node.inputs
    outputs = node.outputs
    if count_usable(signals, inputs.downstream) < inputs.downstream.count or not count_usable(signals, inputs.start):
        return BLOCKED
    outputs.received = any_on(signals, inputs.downstream)
    outputs.stuck = on_delay(node.state.stuck, outputs.received, node.settings.stuck_s, signals)
    unblocked = any_on(signals, inputs.start) and not outputs.received
    outputs.operate = on_delay(node.state.wait, unblocked, node.settings.wait_s, signals)
    return READY


REVERSE_BLOCKING = Declaration(
    "PSCH",
    "Reverse blocking",
    ReverseBlocking,
    step,
    "68",
    marker="RxBlk1",
    protects=True,
    standard_objects="CrdTmms Op RxBlk1",
)
