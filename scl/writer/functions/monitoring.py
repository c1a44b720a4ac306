"""The condition monitors. Their sensors are bound by `[[transformer.input]]`, or clients write the readings."""

from ied.models.errors import InputError
from ied.models.monitoring.bushing import BUSHINGS
from ied.models.monitoring.discharge import DISCHARGE
from ied.models.monitoring.gas import DISSOLVED_GAS
from ied.models.monitoring.response import RESPONSE
from ied.models.monitoring.tap_wear import TAP_WEAR
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, wire, wire_expected
from ied.scl.writer.plan import DataSet, Node, Report

_REPORTS = (
    ("Condition", "Alarms and diagnoses of the condition monitors", "ST", ("SPS", "ENS", "INS")),
    ("Sensors", "Readings and trends of the condition monitors", "MX", ("MV", "WYE")),
)


def add_gas(context: Context) -> None:
    _report(context, declared_node(context.meas, DISSOLVED_GAS, "DGA"))


def add_bushings(context: Context) -> None:
    for winding in context.transformer.windings:
        node = declared_node(context.prot, BUSHINGS, winding.name).set(VolRef=bool(winding.vt))
        wire(node, "winding", context.ends[winding.name])
        _report(context, node)


def add_tap_wear(context: Context) -> None:
    taps = context.transformer.tap_changer
    if taps is None:
        raise InputError("the transformer has no tap changer; describe one, or drop this function")
    node = declared_node(context.meas, TAP_WEAR)
    wire_expected(node, *context.ctrl.of_class("YLTC"))
    wire(node, "winding", context.ends[taps.winding])
    _report(context, node)


def add_discharge(context: Context) -> None:
    node = declared_node(context.meas, DISCHARGE)
    wire_expected(node, *(each for each in context.meas.nodes if each.declaration is DISSOLVED_GAS))
    _report(context, node)


def add_response(context: Context) -> None:
    _report(context, declared_node(context.meas, RESPONSE, "FRA"))


def _report(context: Context, node: Node) -> None:
    assert node.declaration
    reports = context.meas.reports
    for name, doc, fc, classes in _REPORTS:
        members = [node.ref(each.spec.name) for each in node.declaration.outputs if each.spec.cdc in classes]
        if data_set := next((each.data_set for each in reports if each.name == f"brcb{name}"), None):
            data_set.members += members
        elif members:
            new = DataSet(f"ds{name}", doc, fc, members)
            reports += [Report(f"brcb{name}", new, buffered=True), Report(f"urcb{name}", new, buffered=False)]
