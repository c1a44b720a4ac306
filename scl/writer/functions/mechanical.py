"""The contacts on the tank, and the release of the fire system."""

from typing import NamedTuple

from ied.models.control.switchgear.fire_release import FIRE_RELEASE
from ied.models.data.declaration import Declaration
from ied.models.protection.supervision.mechanical import (
    FIRE_CONTACT,
    FLOW_CONTACT,
    LIQUID_CONTACT,
    TEMPERATURE_CONTACT,
    ContactAction,
)
from ied.scl.writer.functions.context import Context
from ied.scl.writer.nodes import declared_node, having, wire, wire_each

_ALARM, _TRIP, _LOCKOUT = ContactAction
_LIQUID_SIGNS = {"GasInsAlm", "GasFlwTr", "InsTr", "InsLevMin", "InsLevMax"}


class _Contact(NamedTuple):
    prefix: str
    doc: str
    declaration: Declaration
    sign: str
    action: ContactAction
    delay_ms: int = 0


_CONTACTS = (
    _Contact("Buch", "Buchholz relay: gas or oil loss", LIQUID_CONTACT, "GasInsAlm", _ALARM),
    _Contact("Surge", "Buchholz relay: surge", LIQUID_CONTACT, "GasFlwTr", _LOCKOUT),
    _Contact("Sudden", "Sudden pressure", LIQUID_CONTACT, "InsTr", _LOCKOUT),
    _Contact("Relief", "Pressure relief of the main tank", LIQUID_CONTACT, "InsTr", _LOCKOUT),
    _Contact("LtcRelief", "Pressure relief of the tap changer", LIQUID_CONTACT, "InsTr", _LOCKOUT),
    _Contact("OilLo", "Conservator: oil low", LIQUID_CONTACT, "InsLevMin", _ALARM),
    _Contact("OilHi", "Conservator: oil high", LIQUID_CONTACT, "InsLevMax", _ALARM),
    _Contact("LtcOilLo", "Tap changer: oil low", LIQUID_CONTACT, "InsLevMin", _ALARM),
    _Contact("LtcOilHi", "Tap changer: oil high", LIQUID_CONTACT, "InsLevMax", _ALARM),
    _Contact("BushOilLo", "Bushing: oil low", LIQUID_CONTACT, "InsLevMin", _ALARM),
    _Contact("Flow", "Oil flow", FLOW_CONTACT, "PmpAlm", _ALARM, 30_000),
    _Contact("OilAlm", "Oil temperature: alarm", TEMPERATURE_CONTACT, "Alm", _ALARM),
    _Contact("OilTr", "Oil temperature: trip", TEMPERATURE_CONTACT, "Alm", _TRIP),
    _Contact("WndAlm", "Winding temperature: alarm", TEMPERATURE_CONTACT, "Alm", _ALARM),
    _Contact("WndTr", "Winding temperature: trip", TEMPERATURE_CONTACT, "Alm", _TRIP),
    _Contact("Fire", "Fire detector", FIRE_CONTACT, "Alm1", _LOCKOUT),
)
NODES = "|".join(f"{each.prefix}{each.declaration.ln_class}1" for each in _CONTACTS)


def add_contacts(context: Context) -> None:
    (recorder,) = context.prot.of_class("RDRE")
    for contact in _CONTACTS:
        if contact.prefix.startswith("Ltc") and not context.transformer.tap_changer:
            continue
        node = declared_node(context.prot, contact.declaration, contact.prefix, contact.doc)
        node.set(ActMod=contact.action, OpDlTmms=contact.delay_ms)
        for other in _LIQUID_SIGNS - {contact.sign}:
            node.points.pop(other, None)
        wire(node, "forced", node.ref("ConSim.stVal"))
        wire(recorder, "trigger", node.ref(f"{contact.sign}.stVal"))


def add_fire_release(context: Context) -> None:
    prot = context.prot
    if "mechanical" not in context.asked:
        add_contacts(context)
    internal = [*prot.of_class("PDIF"), *(node for node in prot.nodes if {"GasFlwTr", "InsTr"} & node.points.keys())]
    detectors = [node for node in prot.nodes if node.declaration is FIRE_CONTACT]
    node = declared_node(prot, FIRE_RELEASE, "Fire")
    wire_each(node, "fire", having(detectors, "Alm1.stVal"))
    wire_each(node, "fault", having(internal, "Op.general"))
    wire_each(node, "breaker", having(context.breakers.values(), "Pos.stVal"))
    context.recorded.append(node.ref("Op.general"))
