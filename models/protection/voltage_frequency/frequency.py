"""PTOF and PTUF: definite-time over- and underfrequency."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, delay
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import Signals, Sources, usable
from ied.models.signal.timers import Timer, on_delay

HYSTERESIS_HZ = 0.02
LOW_VOLTAGE = Setting("BlkVal", "Block below this part of rated voltage", 60.0, 20.0, 95.0, "%", 0.01)


class Settings:
    start_hz: Annotated[float, Setting("StrVal", "Start frequency", 52.0, 40.0, 70.0, "Hz")]
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 500)]
    block_pu: Annotated[float, LOW_VOLTAGE]


class Inputs:
    windings: Annotated[
        Sources, Input("winding", "The first of these with a healthy voltage is used", Feed.WINDING, required=True)
    ]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "Start")]
    operate: Annotated[bool, Output("Op", "ACT", "Operate")]
    no_voltage: Annotated[bool, Output("BlkV", "SPS", "Blocked by low voltage")]


class State:
    timer: Timer


class Frequency:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _stage(node: Frequency, direction: float, signals: Signals) -> int:
    """Run one frequency stage. A collapsed voltage has no frequency worth trusting."""
    settings = node.settings
    outputs = node.outputs
    windings = node.inputs.windings
    measured = False
    healthy = False
    frequency_hz = 0.0
    for index in range(windings.count):
        winding = signals.windings[windings.index[index]]
        if usable(signals, winding.voltage.quality):
            measured = True
            if winding.voltage_pu > settings.block_pu and frequency_hz == 0:
                healthy = True
                frequency_hz = 0.0
                if winding.frequency_is_of_voltage:
                    frequency_hz = winding.frequency.frequency_hz
    if not measured:
        return BLOCKED
    outputs.no_voltage = not healthy
    excess_hz = direction * (frequency_hz - settings.start_hz)
    outputs.start = frequency_hz > 0 and excess_hz > (-HYSTERESIS_HZ if outputs.start else 0.0)
    outputs.operate = on_delay(node.state.timer, outputs.start, settings.delay_s, signals)
    return READY


def step_over(node: Frequency, signals: Signals) -> int:
    return _stage(node, 1.0, signals)


def step_under(node: Frequency, signals: Signals) -> int:
    return _stage(node, -1.0, signals)


OVERFREQUENCY = Declaration(
    "PTOF",
    "Overfrequency",
    Frequency,
    step_over,
    "81O",
    protects=True,
    standard_objects="StrVal OpDlTmms BlkVal Str Op BlkV",
)
UNDERFREQUENCY = Declaration(
    "PTUF",
    "Underfrequency",
    Frequency,
    step_under,
    "81U",
    protects=True,
    standard_objects="StrVal OpDlTmms BlkVal Str Op BlkV",
)
