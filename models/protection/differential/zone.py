"""YPTR: the protected zone. It matches the windings' currents in amplitude and angle, and watches their channels."""

import math
from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Feed, Input, Output, Setting
from ied.models.data.enums import SclEnum
from ied.models.data.quality import DERIVED, DOUBTFUL, INVALID, TEST
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.zone_sums import add_phasors, add_samples
from ied.models.protection.supervision.channels import Channels, watch_channels
from ied.models.signal.rotation import fill_matrix, polarity
from ied.models.signal.signals import MAX_WINDINGS, Signals, Sources, Winding, Zone, any_on, count_usable, usable


class ZoneKind(SclEnum):
    TRANSFORMER = 1, "transformer"
    UNIT = 2, "generator-transformer"
    NODE = 3, "node"
    SERIES_UNIT = 4, "series-unit"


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
    step_degrees: Annotated[
        float, Setting("TapAng", "What it adds to that winding's lag", 0.0, -10.0, 10.0, "deg", nameplate=True)
    ]
    tracks: Annotated[bool, Setting("TapTrkEna", "Follow the tap; otherwise match at mid-range", True)]
    kind: Annotated[ZoneKind, Setting("ZoneTyp", "What joins the ends", ZoneKind.TRANSFORMER, nameplate=True)]
    other_reference_va: Annotated[
        float, Setting("RefVA", "If not 0, makes 1 per unit in place of VARtg", 0.0, 0.0, 5e9, "VA", nameplate=True)
    ]
    series_ratio: Annotated[
        float, Setting("SerRatio", "Series unit: primary over delta turns", 1.0, 0.01, 100.0, nameplate=True)
    ]
    series_clock: Annotated[
        int, Setting("SerVecGrp", "Series unit: clock number in advance, 3 or 9", 3, 3, 9, nameplate=True)
    ]


class Inputs:
    ends: Annotated[Sources, Input("winding", "Each end of the zone", Feed.WINDING, required=True)]
    tap: Annotated[Sources, Input("tap", "Tap position", expects="YLTC.TapPos.valWTr.posVal")]
    advance: Annotated[Sources, Input("advance", "Series unit: its switch is at advance", expects="GGIO.Ind.stVal")]
    retard: Annotated[Sources, Input("retard", "Series unit: its switch is at retard", expects="GGIO.Ind.stVal")]


class Outputs:
    tap_unknown: Annotated[
        bool, Output("TapAlm", "SPS", "The tap position is unknown: mid-range matching, with more slope")
    ]
    neutral_unknown: Annotated[
        bool, Output("NeutAlm", "SPS", "A neutral current is doubtful or derived: zero sequence is removed instead")
    ]


class State:
    tap_degrees: float
    direction: int
    """The direction of a series unit's switch: 1 at advance, -1 at retard, and 0 if it is not known."""
    unsettled_until: int


class ZoneNode:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    channels: Channels
    index: int


@inline_kernel
def mid_range(settings: Settings) -> tuple[float, float, float]:
    """The middle of the ranges of ratio and lag, and the slope that covers the error at their ends."""
    lowest = 1 - settings.neutral
    highest = settings.positions - settings.neutral
    first = 1 + settings.step * lowest
    last = 1 + settings.step * highest
    middle = math.sqrt(first * last)
    spread = middle / min(first, last)
    swing = math.radians(abs(settings.step_degrees) * (highest - lowest) / 2)
    error = 2 * (spread - 1) / (spread + 1) + 2 * math.sin(swing / 2)
    return middle, settings.step_degrees * (lowest + highest) / 2, error


@inline_kernel
def _tap(node: ZoneNode, zone: Zone, signals: Signals) -> tuple[float, float]:
    """The tapped winding's voltage over its rated one, and its further lag. If unknown, the middle of their ranges."""
    settings = node.settings
    tap = node.inputs.tap
    zone.tap_error = 0.0
    node.outputs.tap_unknown = False
    if settings.tapped_end == 0:
        return 1.0, 0.0
    entry = signals.table[tap.index[0]]
    if settings.tracks and tap.count and usable(signals, entry.quality) and 1 <= entry.value <= settings.positions:
        steps = entry.value - settings.neutral
        return 1 + settings.step * steps, settings.step_degrees * steps
    ratio, degrees, zone.tap_error = mid_range(settings)
    node.outputs.tap_unknown = settings.tracks
    return ratio, degrees


@inline_kernel
def _direction(inputs: Inputs, signals: Signals) -> int:
    """The direction of a series unit's switch. With only one of the two contacts bound, the other is its opposite."""
    advance = inputs.advance
    retard = inputs.retard
    if count_usable(signals, advance) + count_usable(signals, retard) < advance.count + retard.count:
        return 0
    is_retard = any_on(signals, retard) if retard.count else advance.count > 0 and not any_on(signals, advance)
    is_advance = any_on(signals, advance) if advance.count else not is_retard
    return int(is_advance) - int(is_retard)


@inline_kernel
def _match_windings(node: ZoneNode, zone: Zone, per_volt: float, signals: Signals) -> None:
    """Compute each winding's matching.

    The measuring systems are those of the first end's CTs, so delta CTs there turn them all.
    """
    shift = signals.windings[zone.ends[0]].ct_shift
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        is_tapped = end == zone.tapped_end
        zone.gains[end] = per_volt * winding.rated_v * (zone.tap_ratio if is_tapped else 1.0)
        degrees = 30 * (winding.clock_number + shift) + (node.state.tap_degrees if is_tapped else 0.0)
        zero_sequence = 0.0 if winding.removes_zero_sequence else polarity(winding.clock_number)
        fill_matrix(zone.matrices[end], degrees, zero_sequence, zone.gains[end])
        zone.plain &= winding.has_star_cts and not winding.adds_neutral


@inline_kernel
def _match_node(zone: Zone, gain: float, signals: Signals) -> None:
    """Match the ends of a node.

    Amperes add up as they are. Zero sequence that delta CTs hide at one end must go at all.
    """
    zero_sequence = 1.0
    for end in range(zone.end_count):
        if signals.windings[zone.ends[end]].ct_shift:
            zero_sequence = 0.0
    for end in range(zone.end_count):
        zone.gains[end] = gain
        fill_matrix(zone.matrices[end], 0.0, zero_sequence, gain)


@inline_kernel
def _match_series_unit(node: ZoneNode, zone: Zone, gain: float) -> None:
    """Match the ends of a series unit.

    Source and load current each pass half of the primary turns. The ends after them feed the delta.
    """
    degrees = 30.0 * node.settings.series_clock + (180.0 if node.state.direction < 0 else 0.0)
    for end in range(zone.end_count):
        if end < 2:
            zone.gains[end] = gain / 2
            fill_matrix(zone.matrices[end], degrees + 180 * end, 0.0, zone.gains[end])
        else:
            zone.gains[end] = gain / (math.sqrt(3) * node.settings.series_ratio)
            fill_matrix(zone.matrices[end], 0.0, 1.0, zone.gains[end])


@inline_kernel
def _match(node: ZoneNode, zone: Zone, signals: Signals) -> None:
    settings = node.settings
    ends = node.inputs.ends
    reference_va = settings.other_reference_va if settings.other_reference_va > 0 else settings.reference_va
    zone.impedance_pu = settings.impedance_percent / 100 * reference_va / settings.reference_va
    zone.end_count = min(ends.count, MAX_WINDINGS)
    zone.tapped_end = settings.tapped_end - 1 if settings.tapped_end <= zone.end_count else -1
    for end in range(zone.end_count):
        zone.ends[end] = ends.index[end]
    zone.plain = settings.kind == ZoneKind.TRANSFORMER and settings.step_degrees == 0
    per_volt = math.sqrt(3) / reference_va
    if settings.kind == ZoneKind.NODE:
        _match_node(zone, per_volt * signals.windings[zone.ends[0]].rated_v, signals)
    elif settings.kind == ZoneKind.SERIES_UNIT:
        _match_series_unit(node, zone, per_volt * signals.windings[zone.ends[0]].rated_v)
    else:
        _match_windings(node, zone, per_volt, signals)


@inline_kernel
def _follow(node: ZoneNode, zone: Zone, signals: Signals) -> None:
    """Match afresh when the tap or the switch has moved. The switch spoils the samples of a whole window."""
    state = node.state
    ratio, degrees = _tap(node, zone, signals)
    direction = _direction(node.inputs, signals)
    if direction == 0 or (direction != state.direction and zone.end_count):
        state.unsettled_until = signals.tick + signals.window.length + signals.refresh
    if ratio != zone.tap_ratio or degrees != state.tap_degrees or direction != state.direction:
        zone.tap_ratio = ratio
        state.tap_degrees = degrees
        state.direction = direction
        _match(node, zone, signals)


@inline_kernel
def _add_neutral(node: ZoneNode, zone: Zone, end: int, winding: Winding) -> None:
    """Add the neutral current to an end's matching.

    Adding a third of the neutral current is removing zero sequence, and adding what does not return by the lines.
    """
    quality = winding.current.neutral_quality
    if quality & (DOUBTFUL | DERIVED):
        zone.earth_gains[end] = 0.0
        node.outputs.neutral_unknown = True
    else:
        zone.earth_gains[end] = polarity(winding.clock_number) * zone.gains[end] / 3
        zone.quality |= quality & TEST


def step(node: ZoneNode, signals: Signals) -> int:
    zone = signals.zones[node.index]
    if signals.fresh or zone.end_count == 0:
        _follow(node, zone, signals)

    zone.quality = 0 if zone.end_count >= 2 and signals.tick > node.state.unsettled_until else INVALID
    zone.flow_change = 0.0
    node.outputs.neutral_unknown = False
    for system in range(3):
        zone.history[signals.tick & signals.window.mask, system] = 0.0
        zone.flow[system] = zone.differential_change[system] = 0.0
    for end in range(zone.end_count):
        winding = signals.windings[zone.ends[end]]
        zone.quality |= winding.current.quality
        if winding.current.clock != signals.windings[zone.ends[0]].current.clock:
            zone.quality |= INVALID
        if winding.adds_neutral and node.settings.kind in (ZoneKind.TRANSFORMER, ZoneKind.UNIT):
            _add_neutral(node, zone, end, winding)
        add_samples(zone, end, winding, signals)
    if signals.fresh:
        add_phasors(zone, signals)
    if not zone.quality & DOUBTFUL:
        watch_channels(node.channels, zone, signals)
    return READY


def _check(settings: Settings) -> str | None:
    if settings.neutral > settings.positions:
        return "NeutTap lies beyond NumTap"
    if abs(settings.step) * max(settings.neutral - 1, settings.positions - settings.neutral) > 0.5:
        return "TapStep and NumTap give a tap range of more than 50 %"
    if abs(settings.step_degrees) * (settings.positions - 1) > 180:
        return "TapAng and NumTap give a range of more than 180 degrees"
    if settings.series_clock not in (3, 9):
        return "SerVecGrp must be 3 or 9"
    if 0 < settings.other_reference_va < 1e3:
        return "RefVA must be 0, or at least 1000 VA"
    return None


ZONE = Declaration(
    "YPTR",
    "Transformer zone",
    ZoneNode,
    step,
    every_sample=True,
    provides=Feed.ZONE,
    check=_check,
    standard_objects="VARtg",
)
