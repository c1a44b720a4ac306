"""PFRC: rate of change of frequency. It differentiates RMXU's frequency, which ignores a phase jump."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Output, Setting, Shape, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import inline_kernel
from ied.models.protection.voltage_frequency import frequency
from ied.models.signal.signals import Signals, usable
from ied.models.signal.timers import Timer, on_delay

DROP_OFF = 0.95
HALF_WINDOW = 16
"""Quarter cycles in each half of the measuring window."""
WINDOW = 2 * HALF_WINDOW + 1


class Trend(SclEnum):
    EITHER = 1, "either"
    RISING = 2, "rising"
    FALLING = 3, "falling"


class Settings:
    start_hz_s: Annotated[float, Setting("StrVal", "Start rate", 1.0, 0.1, 5.0, "Hz/s")]
    trend: Annotated[Trend, Setting("HzChgDir", "The change that counts", Trend.EITHER)]
    delay_s: Annotated[float, delay("OpDlTmms", "Operate delay", 500)]
    block_pu: Annotated[float, frequency.LOW_VOLTAGE]


class Outputs(frequency.Outputs):
    rate_hz_s: Annotated[float, Output("HzRte", "MV", "Rate of change of frequency", "Hz/s")]


class State:
    timer: Timer
    source: int
    count: int
    frequencies_hz: Annotated[list[float], Shape(WINDOW)]


class FrequencyChange:
    settings: Settings
    inputs: frequency.Inputs
    outputs: Outputs
    state: State


@inline_kernel
def _judge(node: FrequencyChange, frequency_hz: float, signals: Signals) -> None:
    """Measure the rate of change and compare it.

    A step of frequency lies in one half of the window, and a ramp in both.
    """
    settings = node.settings
    state = node.state
    outputs = node.outputs
    history_hz = node.state.frequencies_hz
    state.count = state.count + 1 if frequency_hz > 0 else 0
    history_hz[state.count % WINDOW] = frequency_hz
    if state.count < WINDOW:
        outputs.start = False
        outputs.rate_hz_s = 0.0
        return
    half_s = HALF_WINDOW * 4 * signals.refresh * signals.dt_s
    middle_hz = history_hz[(state.count - HALF_WINDOW) % WINDOW]
    earlier = (middle_hz - history_hz[(state.count + 1) % WINDOW]) / half_s
    later = (frequency_hz - middle_hz) / half_s
    outputs.rate_hz_s = rate = (earlier + later) / 2
    limit = settings.start_hz_s * (DROP_OFF if outputs.start else 1.0)
    is_ramp = outputs.start or min(earlier * rate, later * rate) > rate * rate / 2
    is_wanted = settings.trend != (Trend.FALLING if rate > 0 else Trend.RISING)
    outputs.start = abs(rate) > limit and is_ramp and is_wanted


def step(node: FrequencyChange, signals: Signals) -> int:
    windings = node.inputs.windings
    is_measured = False
    source = -1
    for index in range(windings.count):
        winding = signals.windings[windings.index[index]]
        if usable(signals, winding.voltage.quality):
            is_measured = True
            if source < 0 and winding.voltage_pu > node.settings.block_pu:
                source = windings.index[index]
    if not is_measured:
        return BLOCKED
    if source != node.state.source:
        node.state.source = source
        node.state.count = 0
    node.outputs.no_voltage = source < 0
    if signals.quarter:
        has_frequency = source >= 0 and signals.windings[source].frequency_is_of_voltage
        _judge(node, signals.windings[source].frequency.frequency_hz if has_frequency else 0.0, signals)
    node.outputs.operate = on_delay(node.state.timer, node.outputs.start, node.settings.delay_s, signals)
    return READY


FREQUENCY_CHANGE = Declaration(
    "PFRC",
    "Rate of change of frequency",
    FrequencyChange,
    step,
    "81R",
    marker="HzChgDir",
    protects=True,
    standard_objects="StrVal OpDlTmms BlkVal Str Op BlkV",
)
