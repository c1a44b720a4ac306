"""PDIF: after a pick-up, windows of the differential current vote on whether the fault is internal."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import BLOCKED, READY, Feed, Input, Output, Setting, Shape
from ied.models.kernel import kernel
from ied.models.methods.learned.front_end import (
    MAX_FEATURES,
    Design,
    Floats,
    History,
    Stream,
    measure,
    produce,
    summarise,
    take,
)
from ied.models.methods.learned.network import Network, evaluate
from ied.models.signal.signals import PerPhase, PhaseFlags, Signals, Sources, any_on, usable

NOISE_MARGIN = 10.0
_LEAST_SPIKE_PU = 1e-9
FLOW, START, CONVENTIONAL, VALID, TRACE_WIDTH = 3, 6, 7, 8, 9
"""The columns of a trace, which begins with the three differential currents."""


class Settings:
    pickup_pu: Annotated[float, Setting("StrVal", "Differential current that starts the windows", 0.2, 0.05, 2.0, "pu")]
    slope: Annotated[float, Setting("StrSlp", "Its least share of the restraint", 30.0, 0.0, 100.0, "%", 0.01)]
    preset: Annotated[int, Setting("CntPre", "Net votes that trip; 0 for the method's own number", 0, 0, 100)]
    ratio: Annotated[float, Setting("PkRatio", "Wavelet ratio above which a window restrains", 0.4, 0.01, 1.0)]
    four_taps: Annotated[bool, Setting("Db2Ena", "The wavelet ratio uses db2 in place of db4", False)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    start: Annotated[Sources, Input("start", "The biased element, without which nothing trips")]
    conventional: Annotated[Sources, Input("conventional", "What decides while the method abstains")]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Picked up")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Operate")]
    abstains: Annotated[bool, Output("Abstain", "SPS", "The method cannot judge, and conventional restraint decides")]


class Logic:
    """When the classifier judges. Lengths count working samples."""

    first: int
    """The samples from the pick-up to the end of the first window."""
    horizon: int
    """The samples from the pick-up until the method abstains; 0 for never."""
    lacks_band: bool
    """The samples come from a record that is too slow."""
    once: bool
    preset: int
    threshold: float


class State:
    stream: Stream
    active: bool
    picked_at: int
    last_over: int
    due: int
    windows: int
    votes: int
    abstains: bool
    reference: PerPhase
    """The first window's peaks, or zero where they are lost in noise."""
    judged: int
    """The windows judged since the start."""


class Classifier:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    design: Design
    logic: Logic
    network: Network
    history: History
    sample: Annotated[Floats, Shape(TRACE_WIDTH)]
    features: Annotated[Floats, Shape(MAX_FEATURES)]


@kernel
def _pick_up(node: Classifier) -> None:
    """Follow the pick-up. An event lasts until a cycle has passed below the curve."""
    state = node.state
    settings = node.settings
    now = node.state.stream.count
    for system in range(3):
        differential = abs(node.sample[system])
        restraint = node.sample[FLOW + system] - differential / 2  # the mean of what enters and what leaves
        if differential > max(math.sqrt(2) * settings.pickup_pu, settings.slope * restraint):
            state.last_over = now
            node.outputs.start[system + 1] = True
            if not state.active:
                state.active = True
                state.picked_at = now
                state.due = now + node.logic.first
                state.windows = state.votes = 0
                # With no sound cycle behind it, the onset went unseen and the filters have not settled.
                state.abstains = now < node.design.cycle or node.logic.lacks_band
    if state.active and now - state.last_over > node.design.cycle:
        state.active = state.abstains = False
        state.votes = 0
    if not state.active:
        for system in range(3):
            node.outputs.start[system + 1] = False


@kernel
def _spikes_have_died(node: Classifier) -> bool:
    state = node.state
    band = int(node.settings.four_taps)
    design = node.design
    has_died = state.windows > 0
    has_reference = False
    start = state.stream.count - design.window
    for system in range(3):
        peak = node.features[system * design.bands + band]
        if state.windows == 0:
            noise = math.sqrt(measure(node.history, system, band, start - design.window, start)[0])
            state.reference[system] = peak if peak > max(NOISE_MARGIN * noise, _LEAST_SPIKE_PU) else 0.0
        if node.outputs.start[system + 1] and state.reference[system] > 0:
            has_reference = True
            has_died &= peak <= node.settings.ratio * state.reference[system]
    state.abstains = not has_reference
    return has_died


@kernel
def _network_says_internal(network: Network, features: Floats, threshold: float) -> bool:
    """Whether the network takes the features for an internal fault. A second output stands for inrush."""
    evaluate(network, features)
    is_inrush = network.sizes[network.layers] > 1 and network.values[network.layers, 1] > 1 - threshold
    return bool(network.values[network.layers, 0] >= threshold and not is_inrush)


@kernel
def _vote(node: Classifier, preset: int) -> None:
    state = node.state
    logic = node.logic
    now = node.state.stream.count
    is_internal = False
    if 0 < logic.horizon < now - state.picked_at and state.votes < preset:
        state.abstains = True
    elif 2 * (now - state.last_over) <= node.design.cycle:  # one wild sample must not go on voting
        summarise(node.design, node.history, now, node.features)
        state.judged += 1
        if node.network.layers:
            is_internal = _network_says_internal(node.network, node.features, logic.threshold)
        else:
            is_internal = _spikes_have_died(node)
    state.votes = min(state.votes + 1, preset) if is_internal else max(state.votes - 1, 0)
    state.windows += 1
    state.due = -1 if logic.once else now + node.design.stride


@kernel
def classify(node: Classifier) -> None:
    """Take `node.sample`. Once it has operated, it stays so for as long as the biased element does."""
    state = node.state
    outputs = node.outputs
    sample = node.sample
    preset = node.settings.preset if node.settings.preset and not node.logic.once else node.logic.preset
    take(node.design, state.stream, sample[0], sample[1], sample[2])
    _pick_up(node)
    while produce(node.design, state.stream, node.history):
        if state.active and not state.abstains and state.stream.count == state.due:
            _vote(node, preset)
    outputs.start[0] = state.active
    outputs.abstains = state.abstains
    decided = sample[CONVENTIONAL] != 0 if state.abstains else state.votes >= preset
    outputs.operate[0] = sample[START] != 0 and (decided or outputs.operate[0] != 0)
    for system in range(1, 4):
        outputs.operate[system] = outputs.operate[0] and outputs.start[system]


def step(node: Classifier, signals: Signals) -> int:
    zone = signals.zones[node.inputs.zone.index[0]]
    if not usable(signals, zone.quality):
        return BLOCKED
    for system in range(3):
        node.sample[system] = zone.history[signals.tick & signals.window.mask, system]
        node.sample[FLOW + system] = zone.flow[system]
    node.sample[START] = any_on(signals, node.inputs.start)
    node.sample[CONVENTIONAL] = any_on(signals, node.inputs.conventional)
    classify(node)
    return READY


@kernel
def play(node: Classifier, trace: NDArray[np.float64], windows: NDArray[np.float64]) -> tuple[int, int]:
    """Play a stretch of valid samples offline.

    Returns the first that operates, or -1, and the number of windows judged.

    Each row of `windows` gets a window's last sample, its pick-up's, and then its features, as far as there is room.
    """
    first = -1
    count = 0
    picked = 0
    for index in range(trace.shape[0]):
        for column in range(TRACE_WIDTH):
            node.sample[column] = trace[index, column]
        judged = node.state.judged
        was_active = node.state.active
        classify(node)
        if not was_active:
            picked = index
        if first < 0 and node.outputs.operate[0]:
            first = index
        if node.state.judged > judged and count < windows.shape[0]:
            windows[count, 0] = index
            windows[count, 1] = picked
            for column in range(windows.shape[1] - 2):
                windows[count, 2 + column] = node.features[column]
            count += 1
    return first, count
