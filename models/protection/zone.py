"""YPTR: the protected zone. It matches the windings' currents in amplitude and angle, and sums them."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.data.declaration import READY, Declaration, Feed, Input, Output, Setting, Shape
from models.data.quality import INVALID
from models.kernel import kernel
from models.signal.phasors import change, magnitude
from models.signal.signals import MAX_WINDINGS, Signals, Sources, Winding, Zone, usable


class Settings:
    reference_va: Annotated[
        float, Setting("VARtg", "The power that makes 1 per unit", 40e6, 1e3, 5e9, "VA", nameplate=True)
    ]
    impedance_percent: Annotated[
        float, Setting("ImpPct", "Short-circuit impedance", 12.0, 0.5, 50.0, "%", nameplate=True)
    ]
    tapped_end: Annotated[
        int, Setting("TapWnd", "Which bound winding has taps; 0 for none", 0, 0, MAX_WINDINGS, nameplate=True)
    ]
    positions: Annotated[int, Setting("NumTap", "Tap positions, counted from 1", 1, 1, 63, nameplate=True)]
    neutral: Annotated[int, Setting("NeutTap", "The position of rated voltage", 1, 1, 63, nameplate=True)]
    step: Annotated[
        float,
        Setting("TapStep", "What one position higher adds to that winding", 0.0, -10.0, 10.0, "%", 0.01, True),
    ]


class Inputs:
    ends: Annotated[Sources, Input("winding", "Each end of the zone", Feed.WINDING, required=True)]
    tap: Annotated[Sources, Input("tap", "Tap position", expects="YLTC.TapPos.valWTr.posVal")]


class Outputs:
    tap_unknown: Annotated[
        bool, Output("TapAlm", "SPS", "The tap position is unknown: mid-range matching, with more slope")
    ]


class State:
    tap_ratio: float
    gains: Annotated[list[float], Shape(MAX_WINDINGS)]
    matrices: Annotated[NDArray[np.float64], Shape((MAX_WINDINGS, 3, 3))]


class ZoneNode:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    index: int


@kernel
def fill_matrix(matrix: NDArray[np.float64], clock_number: int, removes_zero_sequence: bool, gain: float) -> None:
    """The matrix that advances positive sequence by 30° a clock number."""
    zero_sequence = 0.0 if removes_zero_sequence else -1 / 3 if clock_number % 4 == 2 else 1 / 3
    for row in range(3):
        for column in range(3):
            angle = math.radians(30 * clock_number + 120 * (column - row))
            matrix[row, column] = gain * (2 / 3 * math.cos(angle) + zero_sequence)


@kernel
def _tap_ratio(node: ZoneNode, zone: Zone, signals: Signals) -> float:
    """The tapped winding's voltage over its rated one. If unknown, the geometric middle of its range."""
    settings, tap = node.settings, node.inputs.tap
    zone.tap_error, node.outputs.tap_unknown = 0.0, False
    if settings.tapped_end == 0:
        return 1.0
    entry = signals.table[tap.index[0]]
    if tap.count and usable(signals, entry.quality) and 1 <= entry.value <= settings.positions:
        return 1 + settings.step * (entry.value - settings.neutral)
    first, last = (
        1 + settings.step * (1 - settings.neutral),
        1 + settings.step * (settings.positions - settings.neutral),
    )
    middle = math.sqrt(first * last)
    spread = middle / min(first, last)
    zone.tap_error, node.outputs.tap_unknown = 2 * (spread - 1) / (spread + 1), True
    return middle


@kernel
def _match(node: ZoneNode, tap_ratio: float, signals: Signals) -> None:
    node.state.tap_ratio = tap_ratio
    for end in range(node.inputs.ends.count):
        winding = signals.windings[node.inputs.ends.index[end]]
        voltage_v = winding.rated_v * (tap_ratio if end + 1 == node.settings.tapped_end else 1.0)
        node.state.gains[end] = gain = math.sqrt(3) * voltage_v / node.settings.reference_va
        fill_matrix(node.state.matrices[end], winding.clock_number, winding.removes_zero_sequence, gain)


@kernel
def _add_samples(zone: Zone, winding: Winding, matrix: NDArray[np.float64], gain: float, signals: Signals) -> None:
    history, window, row = winding.current.history, signals.window, signals.tick & signals.window.mask
    a, b, c = history[row, 0], history[row, 1], history[row, 2]
    da, db = change(window, history, signals.tick, 0), change(window, history, signals.tick, 1)
    dc = change(window, history, signals.tick, 2)
    # Zero sequence is no differential current, but it can saturate a CT like any other through current.
    zero_sequence = abs(a + b + c) * gain / 3
    zone.flow_change = max(zone.flow_change, gain * max(abs(da), abs(db), abs(dc)))
    for system in range(3):
        matched = matrix[system, 0] * a + matrix[system, 1] * b + matrix[system, 2] * c
        zone.history[row, system] += matched
        zone.flow[system] = max(zone.flow[system], abs(matched), zero_sequence)
        zone.differential_change[system] += matrix[system, 0] * da + matrix[system, 1] * db + matrix[system, 2] * dc


@kernel
def _add_phasors(node: ZoneNode, zone: Zone, signals: Signals) -> None:
    for system in range(3):
        differential, total = 0j, 0.0
        for end in range(node.inputs.ends.count):
            row, phasors = (
                node.state.matrices[end, system],
                signals.windings[node.inputs.ends.index[end]].current.phasors,
            )
            matched = row[0] * phasors[0] + row[1] * phasors[1] + row[2] * phasors[2]
            differential += matched
            total += magnitude(matched)
        zone.differential[system], zone.total[system] = magnitude(differential), total
    zone.zero_sequence = 0.0
    for end in range(node.inputs.ends.count):
        phasors = signals.windings[node.inputs.ends.index[end]].current.phasors
        residual = magnitude(phasors[0] + phasors[1] + phasors[2])
        zone.zero_sequence = max(zone.zero_sequence, node.state.gains[end] * residual / 3)


def step(node: ZoneNode, signals: Signals) -> int:
    zone, ends = signals.zones[node.index], node.inputs.ends
    if signals.fresh or node.state.tap_ratio == 0:
        tap_ratio = _tap_ratio(node, zone, signals)
        if tap_ratio != node.state.tap_ratio:
            _match(node, tap_ratio, signals)

    zone.quality = 0 if ends.count >= 2 else INVALID
    zone.flow_change = 0.0
    for system in range(3):
        zone.history[signals.tick & signals.window.mask, system] = 0.0
        zone.flow[system] = zone.differential_change[system] = 0.0
    for end in range(ends.count):
        winding = signals.windings[ends.index[end]]
        zone.quality |= winding.current.quality
        if winding.current.clock != signals.windings[ends.index[0]].current.clock:
            zone.quality |= INVALID
        _add_samples(zone, winding, node.state.matrices[end], node.state.gains[end], signals)
    if signals.fresh:
        _add_phasors(node, zone, signals)
    return READY


def _check(settings: Settings) -> str | None:
    if settings.neutral > settings.positions:
        return "NeutTap lies beyond NumTap"
    if abs(settings.step) * max(settings.neutral - 1, settings.positions - settings.neutral) > 0.5:
        return "TapStep and NumTap give a tap range of more than 50 %"
    return None


ZONE = Declaration("YPTR", "Transformer zone", ZoneNode, step, every_sample=True, provides=Feed.ZONE, check=_check)
