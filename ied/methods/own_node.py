"""The node that hands each sample to a user's function, which it knows only by its address."""

import math
from typing import Annotated

from ied.methods.interface import Decision, Sample
from ied.models.data.declaration import BLOCKED, FAILED, READY, Feed, Input, Output
from ied.models.kernel import kernel
from ied.models.protection.differential.energising import has_voltage
from ied.models.signal.blocking import held
from ied.models.signal.signals import Signals, Sources, Zone, any_on, usable
from ied.realtime.pointers import call
from ied.services.libc import memset

RAISED = -1
"""What the function returns in place of an exception."""


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    start: Annotated[Sources, Input("start", "The classical stage's start")]
    hold: Annotated[Sources, Input("hold", "What holds that stage back")]
    conventional: Annotated[Sources, Input("conventional", "Its decision")]


class Outputs:
    start: Annotated[bool, Output("Str", "ACD", "The method has picked up")]
    operate: Annotated[bool, Output("Op", "ACT", "The method trips")]
    abstain: Annotated[bool, Output("Abstain", "SPS", "The method cannot tell")]


class State:
    count: int


class OwnNode:
    """The record of a user's method. A subclass adds the user's state, after these fields."""

    inputs: Inputs
    outputs: Outputs
    state: State
    sample: Sample
    needs_voltages: bool
    function: int
    own_address: int
    own_size: int


@kernel
def _match_end(sample: Sample, zone: Zone, end: int, signals: Signals) -> None:
    winding = signals.windings[zone.ends[end]]
    matrix = zone.matrices[end]
    row = signals.tick & signals.window.mask
    amps = winding.current.history[row]
    volts = winding.voltage.history[row]
    earth = zone.earth_gains[end] * (amps[0] + amps[1] + amps[2] + amps[3])
    rated_v = winding.rated_v / math.sqrt(3) * (zone.tap_ratio if end == zone.tapped_end else 1.0)
    per_volt = math.nan
    if usable(signals, winding.voltage.quality):
        per_volt = 1 / (zone.gains[end] * rated_v)
    for system in range(3):
        current = earth
        voltage = 0.0
        for phase in range(3):
            current += matrix[system, phase] * amps[phase]
            voltage += matrix[system, phase] * volts[phase]
        sample.currents[end, system] = current
        sample.voltages[end, system] = voltage * per_volt


@kernel
def _fill(node: OwnNode, zone: Zone, signals: Signals) -> None:
    sample = node.sample
    inputs = node.inputs
    sample.rate_hz = signals.rate_hz
    sample.nominal_hz = signals.nominal_hz
    sample.cycle = signals.rate_hz / signals.window.frequency_hz
    sample.count = node.state.count
    sample.ends = zone.end_count
    for end in range(zone.end_count):
        _match_end(sample, zone, end, signals)
    for system in range(3):
        sample.differential[system] = zone.history[signals.tick & signals.window.mask, system]
        sample.differential_rms[system] = zone.differential[system]
        sample.restraint_rms[system] = zone.total[system] / 2
    sample.started = any_on(signals, inputs.start)
    sample.held = held(signals, inputs.hold)
    sample.conventional = any_on(signals, inputs.conventional)


def step(node: OwnNode, signals: Signals) -> int:
    zone = signals.zones[node.inputs.zone.index[0]]
    outputs = node.outputs
    if not usable(signals, zone.quality) or (node.needs_voltages and not has_voltage(zone, signals)):
        return BLOCKED
    if node.state.count == 0:
        memset(node.own_address, 0, node.own_size)
    _fill(node, zone, signals)
    decision = call(node.function, node.own_address, node.sample)
    if not Decision.IDLE.value <= decision <= Decision.ABSTAIN.value:
        return FAILED
    node.state.count += 1
    outputs.start = decision != Decision.IDLE.value
    outputs.operate = decision == Decision.TRIP.value
    outputs.abstain = decision == Decision.ABSTAIN.value
    return READY
