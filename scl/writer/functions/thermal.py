"""The thermal model's tap and sensors, cooling, load shedding, the replica and through-fault duty."""

from functools import partial

from ied.models.data.enums import Behaviour
from ied.models.monitoring.temperature import TEMPERATURE
from ied.models.monitoring.through_fault import THROUGH_FAULT
from ied.models.monitoring.true_rms import TRUE_RMS
from ied.models.protection.thermal.cooling import COOLING
from ied.models.protection.thermal.overload import THERMAL
from ied.models.protection.thermal.overload_data import WINDINGS
from ied.models.protection.thermal.replica import REPLICA
from ied.models.protection.thermal.shedding import SHEDDING
from ied.scl.writer.functions.context import Context, Function
from ied.scl.writer.nodes import declared_node, having, wire, wire_each, wire_expected
from ied.scl.writer.plan import Node


def _model(context: Context) -> Node:
    return next(node for node in context.prot.nodes if node.declaration is THERMAL)


def _fit_model(context: Context) -> None:
    model = _model(context)
    taps = context.transformer.tap_changer
    for number in range(len(context.ends) + 1, WINDINGS + 1):
        for name in ("HPTmpRis", "WndConsTms", "WndTmp"):
            del model.points[f"{name}{number}"]
    if taps:
        zone = context.zone.points
        model.set(TapWnd=list(context.ends).index(taps.winding) + 1, NeutTap=taps.neutral)
        model.set(TapStep=zone["TapStep"].values["setMag.f"])
        wire_expected(model, *context.ctrl.of_class("YLTC"))


def _sensor(prefix: str, doc: str, alarm_c: float, feeds: str, context: Context, suffix: str = "") -> None:
    """Add a temperature sensor. It reads what a client operates, until the station file binds its value to GOOSE."""
    sensor = declared_node(context.prot, TEMPERATURE, prefix, doc).set(AlmSet=alarm_c)
    wire(sensor, "value", sensor.ref("RawVal.stVal"), "*0.01")
    if feeds:
        wire(_model(context), feeds, sensor.ref("Tmp.mag.f"), suffix)


def _fibres(context: Context) -> None:
    for number, name in enumerate(context.ends, 1):
        _sensor(name, f"Hot-spot sensor of {name}", 110.0, "hotSpot", context, f":{number}")


def _cooling(context: Context) -> None:
    cooling = declared_node(context.prot, COOLING)
    model = _model(context)
    wire_expected(cooling, model)
    wire_expected(model, cooling)


def _shedding(context: Context) -> None:
    shedding = declared_node(context.prot, SHEDDING, "Shed")
    model = _model(context)
    wire_expected(shedding, model)
    wire_each(shedding, "block", having([model], "Blk.stVal"))


def _replica(context: Context) -> None:
    """Add the thermal replica. It takes the model's place, unless something else needs that."""
    meter = declared_node(context.prot, TRUE_RMS, "Rms")
    replica = declared_node(context.prot, REPLICA)
    for node in (meter, replica):
        wire_each(node, "winding", context.ends.values())
    wire_expected(replica, meter)
    ambient = (node for node in context.prot.of_class("STMP") if node.prefix == "Amb")
    wire_expected(replica, *ambient)
    if context.asked.isdisjoint(("top-oil", "fibre", "cooling", "load-shedding")):
        _model(context).set(Mod=Behaviour.OFF)


def _through_faults(context: Context) -> None:
    transformer = context.transformer
    internal = having(context.prot.of_class("PDIF"), "Op.general")
    for winding in transformer.windings:
        impedance_percent = transformer.impedance_percent * context.rated_va(winding) / (1e6 * transformer.rated_mva)
        node = declared_node(context.prot, THROUGH_FAULT, winding.name)
        node.set(ImpPct=min(max(impedance_percent, 0.1), 100.0))
        wire(node, "winding", context.ends[winding.name])
        wire(node, "zone", context.zone.ref())
        wire_each(node, "internal", internal)


THERMAL_FUNCTIONS = (
    Function("thermal", _fit_model, always=True),
    Function("ambient", partial(_sensor, "Amb", "Ambient sensor", 45.0, "ambient"), nodes="AmbSTMP1"),
    Function("top-oil", partial(_sensor, "Top", "Top-oil sensor", 95.0, "topOil"), nodes="TopSTMP1"),
    Function("bottom-oil", partial(_sensor, "Bot", "Bottom-oil sensor", 85.0, ""), nodes="BotSTMP1"),
    Function("tap-changer-oil", partial(_sensor, "Ltc", "Tap-changer oil sensor", 95.0, ""), nodes="LtcSTMP1"),
    Function("fibre", _fibres),
    Function("cooling", _cooling, nodes="CCGR1"),
    Function("load-shedding", _shedding, nodes="ShedGAPC1"),
    Function("replica", _replica, nodes="PTTR2"),
    Function("through-fault", _through_faults, nodes="(?!FRA).+SPTR1"),
)
