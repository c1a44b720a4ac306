"""Restricted earth fault, and the functions that measure voltage, frequency or impedance."""

import math

from ied.models.data.enums import Behaviour
from ied.models.errors import InputError
from ied.models.protection.distance import DISTANCE
from ied.models.protection.earth_fault.restricted import RESTRICTED_EARTH_FAULT
from ied.models.protection.overcurrent.element import DirectionMode
from ied.models.protection.voltage_frequency.frequency import OVERFREQUENCY, UNDERFREQUENCY
from ied.models.protection.voltage_frequency.frequency_change import FREQUENCY_CHANGE
from ied.models.protection.voltage_frequency.overfluxing import OVERFLUXING
from ied.models.protection.voltage_frequency.voltage import OVERVOLTAGE, UNDERVOLTAGE, MeasuredVoltage
from ied.models.settings.distance import REACH_MARGIN, transformer_ohm
from ied.scl.station.defaults import tap_range
from ied.scl.station.description import Winding
from ied.scl.writer.functions.context import Context
from ied.scl.writer.functions.supervision import wire_vt_failure
from ied.scl.writer.nodes import declared_node, wire, wire_each
from ied.scl.writer.plan import Node


def add_restricted_earth_fault(context: Context) -> None:
    windings = context.transformer.windings
    connections = context.transformer.connections
    for index, (winding, connection) in enumerate(zip(windings, connections, strict=True)):
        if connection.kind != "a" and (connection.earthed or winding.earthing_transformer):
            node = declared_node(context.prot, RESTRICTED_EARTH_FAULT, winding.name)
            wire(node.set(Mod=Behaviour.OFF, HiZRat=winding.ct_primary_a), "winding", context.ends[winding.name])
            lower = [each for each, its in zip(windings, connections, strict=True) if its.kind == "a"]
            if lower and index == 0:
                wire(node, "other", context.ends[lower[0].name])


def _voltage_stages(context: Context, winding: Winding, under_pu: float, over_pu: float) -> tuple[Node, Node]:
    under, over = (declared_node(context.prot, each, winding.name) for each in (UNDERVOLTAGE, OVERVOLTAGE))
    for node, start_pu in (under, under_pu), (over, over_pu):
        wire(node.set(StrVal=round(1e3 * start_pu * winding.rated_kv, 1)), "winding", context.ends[winding.name])
        wire_vt_failure(context, node, winding.name)
    wire(under, "breaker", context.breakers[winding.name].ref("Pos.stVal"))
    return under, over


def add_voltage(context: Context) -> None:
    """Add the voltage and frequency functions.

    Volts per hertz is best measured on a winding whose turns do not change.
    """
    windings = context.windings_with_vt(least=0)
    taps = context.transformer.tap_changer
    for winding in windings:
        for node in _voltage_stages(context, winding, 0.8, 1.15):
            node.set(Mod=Behaviour.OFF)
    untapped_first = sorted(windings, key=lambda each: taps is not None and each.name == taps.winding)
    for declaration, measured in ((OVERFLUXING, untapped_first), (FREQUENCY_CHANGE, windings)) if windings else ():
        node = declared_node(context.prot, declaration).set(Mod=Behaviour.OFF)
        wire_each(node, "winding", (context.ends[each.name] for each in measured))


def add_second_voltage_stages(context: Context) -> None:
    for winding in context.windings_with_vt():
        under, over = _voltage_stages(context, winding, 0.6, 1.3)
        under.numbered(2).set(OpDlTmms=1500)
        over.numbered(2).set(OpDlTmms=500)


def add_second_frequency_stages(context: Context) -> None:
    for declaration, offset_hz, delay_ms in (OVERFREQUENCY, 1.5, 500), (UNDERFREQUENCY, -1.0, 200):
        node = declared_node(context.prot, declaration).set(StrVal=context.nominal_hz + offset_hz, OpDlTmms=delay_ms)
        wire_each(node, "winding", (context.ends[each.name] for each in context.windings_with_vt()))


def add_neutral_displacement(context: Context) -> None:
    """Add neutral displacement on every winding, since an earthed neutral may be switched."""
    for winding in context.windings_with_vt():
        node = declared_node(context.prot, OVERVOLTAGE, winding.name, "Neutral displacement").numbered(3)
        node.set(StrVal=round(300 * winding.rated_kv / math.sqrt(3), 1), OpDlTmms=1000)
        wire(node.set(VMeasTyp=MeasuredVoltage.COMPUTED), "winding", context.ends[winding.name])
        wire_vt_failure(context, node, winding.name)


def _zone(context: Context, winding: Winding, number: int, doc: str, share: float, delay_ms: int) -> Node:
    """Add one distance zone.

    `share` is of the transformer's impedance, seen from this winding: on its highest tap if above 1, else lowest.
    """
    transformer = context.transformer
    tap_kv = winding.rated_kv * tap_range(transformer, winding)[share > 1]
    reach_ohm = share * transformer_ohm(transformer.impedance_percent, tap_kv, transformer.rated_mva)
    reach_ohm = min(max(float(f"{reach_ohm:.4g}"), 0.001), 10_000.0)
    node = declared_node(context.prot, DISTANCE, winding.name, doc).numbered(number)
    node.set(PoRch=reach_ohm, RisPhRch=reach_ohm, RisGndRch=reach_ohm, OpDlTmms=delay_ms)
    wire(node, "winding", context.ends[winding.name])
    wire_vt_failure(context, node, winding.name)
    return node


def add_distance(context: Context) -> None:
    """Add the distance zones.

    The reverse zones stay off, because their reach depends on lines that the station file does not describe.
    """
    winding = context.windings_with_vt()[0]
    _zone(context, winding, 1, "First forward zone", REACH_MARGIN, 400)
    _zone(context, winding, 2, "Second forward zone", 1.5, 800)
    for number, doc, share, delay_ms in (3, "First reverse zone", 0.1, 400), (4, "Second reverse zone", 0.25, 800):
        _zone(context, winding, number, doc, share, delay_ms).set(DirMod=DirectionMode.REVERSE, Mod=Behaviour.OFF)


def add_under_impedance(context: Context) -> None:
    winding = context.windings_with_vt()[0]
    for number, share, delay_ms in (5, 0.7, 500), (6, 1.2, 1000):
        _zone(context, winding, number, "Under-impedance", share, delay_ms).set(DirMod=DirectionMode.NONE)


def add_two_ended_distance(context: Context) -> None:
    if len(context.transformer.windings) > 2:
        raise InputError("a fault beyond a third winding would look internal; use it with two windings only")
    sides = context.windings_with_vt(least=2)
    first, second = (_zone(context, each, 7, "Two-ended distance", 1.5, 0) for each in sides)
    wire(first, "permit", second.ref("Str.general"))
    wire(second, "permit", first.ref("Str.general"))
