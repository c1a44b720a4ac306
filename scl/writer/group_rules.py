"""The nodes by which a relay's setting group follows the station."""

from ied.models.control.topology.setting_groups import GROUP_RULE, GROUP_SELECTOR
from ied.models.data.enums import Position
from ied.models.files.toml_source import Key, suggestion
from ied.scl.station.description import GroupRule, Station, Transformer
from ied.scl.writer.links import Links
from ied.scl.writer.nodes import declared_node, having, wire_each
from ied.scl.writer.plan import Device, Node, Ref

_KINDS = "tap", "mva", "parallel", "open", "closed", "input"


def add_group_rules(
    station: Station, index: int, devices: list[Device], links: Links, switches: dict[str, Node]
) -> None:
    """Add a relay's setting-group rules. `switches` are all of the station's, by their names in the diagram."""
    transformer = station.transformers[index]
    prot = devices[0]
    rules = []
    for number, given in enumerate(transformer.group_rules):
        key = ("transformer", index, "group_rule", number)
        if sum(getattr(given, kind) is not None for kind in _KINDS) != 1:
            raise station.error(key, f"a rule takes exactly one of {', '.join(_KINDS)}")
        if given.group > transformer.setting_groups:
            raise station.error((*key, "group"), f"there is no group {given.group}; raise setting_groups")
        source, low, high = _condition(station, key, transformer, given, devices, switches)
        rules.append(declared_node(prot, GROUP_RULE, "Rule").set(SetGrp=given.group, LoVal=low, HiVal=high))
        if source:
            links.bind(rules[-1], "value", source)
        elif not any(f"/{rules[-1].name}.value" in target for each in transformer.inputs for target in each.bind):
            raise station.error(key, f'nothing feeds this rule; bind "PROT/{rules[-1].name}.value" in an input')
    if rules:
        selector = declared_node(prot, GROUP_SELECTOR, "Grp")
        wire_each(selector, "request", having(rules, "ReqGrp.stVal"))
        wire_each(selector, "hold", having(prot.of_class("PTRC")[:1], "Str.general", "Tr.general"))


def _condition(
    station: Station,
    key: Key,
    transformer: Transformer,
    given: GroupRule,
    devices: list[Device],
    switches: dict[str, Node],
) -> tuple[Ref | None, float, float]:
    """The value to watch, and the range in which the rule holds."""
    nodes = {node.name: node for device in devices for node in device.nodes}
    if given.input is not None:
        return None, float(given.input), float(given.input)
    if (name := given.closed if given.open is None else given.open) is not None:
        if name not in switches:
            raise station.error(key, f"the station has no switch {name}; {suggestion(name, switches)}")
        position = float(Position.CLOSED if given.open is None else Position.OPEN)
        return switches[name].ref("Pos.stVal"), position, position
    if given.mva:
        if not (winding := next((each for each in transformer.windings if each.vt), None)):
            raise station.error(key, "a rule on the load needs a winding with a VT")
        return nodes[f"{winding.name}MMXU1"].ref("TotVA.mag.f"), 1e6 * min(given.mva), 1e6 * max(given.mva)
    if not transformer.tap_changer:
        raise station.error(key, "tap and parallel need a tap_changer; use open or closed with a switch's name")
    if given.tap:
        return nodes["YLTC1"].ref("TapPos.valWTr.posVal"), float(min(given.tap)), float(max(given.tap))
    return nodes["ATCC1"].ref("ParOp.stVal"), float(bool(given.parallel)), float(bool(given.parallel))
