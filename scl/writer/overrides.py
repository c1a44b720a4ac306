"""The `settings` of a station file, applied to a planned IED."""

from types import SimpleNamespace
from typing import Any

from ied.models.catalogue import former_names
from ied.models.control.time_limits import oper_timeout_ms
from ied.models.data.attributes import NO_TRIGGER, Attribute
from ied.models.data.enums import ControlModel, Position
from ied.models.data.settings import check_range
from ied.models.data.values import read_value
from ied.models.errors import InputError
from ied.models.files.toml_source import Key, suggestion
from ied.scl.station.description import Station
from ied.scl.writer.classes import EnumType, leaf_type
from ied.scl.writer.plan import Ied, Node, Point

_CONFIGURABLE = ("ctlModel", "sboTimeout", "db", "dbRef")
_ENHANCED = (ControlModel.DIRECT_ENHANCED, ControlModel.SELECT_ENHANCED)


def apply_settings(ied: Ied, settings: dict[str, Any], station: Station, key: Key) -> None:
    """Apply a table of settings to an IED.

    `key` is the table that describes the IED. Afterwards each node's settings are checked as a whole.
    """
    blame: dict[Node, Key] = {}
    seen: dict[tuple[Node, str, str], str] = {}
    for reference, given in settings.items():
        try:
            node, point, path = _find(ied, reference)
            if (earlier := seen.setdefault((node, point.name, path), reference)) != reference:
                raise InputError(f"{reference} is already set as {earlier}; remove one")
            groups = next(device.setting_groups for device in ied.devices if device.inst == node.device)
            point.values[path] = _values(point, path, reference, given, groups)
        except InputError as error:
            raise station.error((*key, "settings", reference), error.cause) from None
        blame[node] = (*key, "settings", reference)
    for device in ied.devices:
        for node in device.nodes:
            if "Mod" in node.points:
                mode, above = (each.points["Mod"].values["stVal"] for each in (node, device.nodes[0]))
                node.points["Beh"].values["stVal"] = mode.under(above)
            if fault := _fault(node, device.setting_groups):
                raise station.error(blame.get(node, key), f"{ied.name}{device.inst}/{node.name}: {fault}")
            for point in (each for each in node.points.values() if each.control in _ENHANCED):
                point.values["operTimeout"] = oper_timeout_ms(node.declaration, point.name, _in_group(node, 0))


def apply_station_settings(ieds: list[Ied], station: Station) -> None:
    """Apply the top-level `settings`. A reference without an IED's name goes to each IED that has the node."""
    shares: dict[str, dict[str, Any]] = {ied.name: {} for ied in ieds}
    for reference, given in station.settings.items():
        name = reference.partition(".")[0]
        owners = [ied for ied in ieds if name.removeprefix(ied.name) in ied.nodes]
        if not owners:
            nodes = [ied.name + node for ied in ieds for node in ied.nodes]
            cause = f"no controller or switchgear IED has a node {name} (a relay's go under [transformer.settings])"
            remedy = suggestion(name, nodes) if nodes else "move or remove it"
            raise station.error(("settings", reference), f"{cause}; {remedy}")
        for ied in owners:
            shares[ied.name][reference] = given
    for ied in ieds:
        apply_settings(ied, shares[ied.name], station, ())


def _settable(point: Point) -> dict[str, str]:
    """Attribute paths, by how a station file spells them."""
    paths = [path for path in point.values if path.rpartition(".")[2] in _CONFIGURABLE]
    if "ctlModel" in paths and "sboTimeout" not in paths:  # nothing would obey a command
        paths.remove("ctlModel")
    spellings = {point.name: point.principal} if point.principal else {}
    return spellings | {f"{point.name}.{path}": path for path in paths}


def _find(ied: Ied, reference: str) -> tuple[Node, Point, str]:
    node_name, _, rest = reference.partition(".")
    node = ied.nodes.get(node_name) or ied.nodes.get(node_name.removeprefix(ied.name))
    if node is None:
        raise InputError(f"{ied.name} has no node {node_name}; {suggestion(node_name, ied.nodes)}")
    name, dot, below = rest.partition(".")
    present = {former: now for now, former in former_names(node.declaration).items()}
    rest = present.get(name, name) + dot + below
    if point := node.points.get(rest.partition(".")[0]):
        paths = _settable(point) | {f"{point.name}.{point.principal}": point.principal}
        if path := paths.get(rest):
            return node, point, path
    choices = [spelling for each in node.points.values() for spelling in _settable(each)]
    remedy = suggestion(rest, choices) if choices else "it has nothing to set"
    raise InputError(f"{node_name} has no setting {rest or 'named'}; {remedy}")


def _values(point: Point, path: str, reference: str, given: object, groups: int) -> object:
    if not isinstance(given, list):
        return _value(point, path, reference, given)
    if not (point.grouped and path == point.principal):
        raise InputError(f"{reference} takes one value; only protection settings, with setting_groups, take a list")
    if len(given) != groups:
        raise InputError(f"{reference} has {len(given)} values for {groups} setting groups; give one, or one for each")
    return [_value(point, path, reference, each) for each in given]


def _value(point: Point, path: str, reference: str, given: object) -> object:
    kind = leaf_type(point, path)
    btype, names = ("Enum", dict(kind.literals)) if isinstance(kind, EnumType) else (kind, None)
    value = read_value(Attribute(path, reference, "SP", btype, NO_TRIGGER, enum=names), given)
    if point.setting:
        check_range(point.setting, value, reference)
    if btype == "Dbpos" and value not in (Position.OPEN, Position.CLOSED):
        raise InputError(f"{reference} takes open or closed")
    if path == "ctlModel":
        return ControlModel(int(value))
    if btype == "Dbpos":
        return Position(int(value))
    if names and point.enum:
        return point.enum(int(value))
    return value


def _fault(node: Node, groups: int) -> str | None:
    if not (node.declaration and node.declaration.check):
        return None
    for group in range(groups):
        if fault := node.declaration.check(_in_group(node, group)):
            return fault
    return None


def _in_group(node: Node, group: int) -> SimpleNamespace:
    """A node's settings in its own units. Groups count from zero."""
    settings = SimpleNamespace()
    for field in node.declaration.settings if node.declaration else ():
        point = node.points.get(field.spec.name)
        value = point.values[point.principal] if point else field.spec.default
        value = value[group] if isinstance(value, list) else value
        setattr(settings, field.name, value if field.spec.scale == 1 else value * field.spec.scale)
    return settings
