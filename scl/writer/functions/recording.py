"""Fault values, further metering and grouped alarms."""

from ied.models.monitoring.alarms import ALARMS
from ied.models.monitoring.fault_values import FAULT_VALUES, WINDINGS
from ied.models.monitoring.power_quality import CURRENT_DISTORTION, SEQUENCES, VOLTAGE_DISTORTION
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, fixed_setting, having, wire, wire_each, wire_expected


def add_fault_values(context: Context) -> None:
    node = declared_node(context.prot, FAULT_VALUES, "Flt")
    wire_expected(node, context.trip)
    wire_each(node, "winding", context.ends.values())
    for number in range(len(context.ends) + 1, WINDINGS + 1):
        del node.points[f"FltAmp{number}"]


def add_power_quality(context: Context) -> None:
    for winding in context.transformer.windings:
        for declaration in SEQUENCES, CURRENT_DISTORTION, *[VOLTAGE_DISTORTION] * winding.vt:
            node = declared_node(context.meas, declaration, winding.name)
            wire(node, "winding", end := context.ends[winding.name])
            if node.ln_class == "MHAI":
                node.add(fixed_setting("HzSet", "Rated frequency", end.node.points["HzRtg"].values["setMag.f"], "Hz"))


def add_alarms(context: Context) -> None:
    """Add the grouped alarms, last, so as to find all others. `ied.scl.writer.tripping` adds the trips and lockouts."""
    nodes = [node for device in (context.prot, context.meas, context.ctrl) for node in device.nodes]
    node = declared_node(context.prot, ALARMS)
    wire(node, "health", having(context.prot.nodes, "PhyHealth.stVal")[0])
    points = ((each, name) for each in nodes for name, point in each.points.items() if point.cdc == "SPS")
    wire_each(node, "warning", (each.ref(f"{name}.stVal") for each, name in points if "Alm" in name or "Wrn" in name))
