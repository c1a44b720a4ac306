"""Planned nodes, made from their declarations, and the wires between them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from ied.models.data.declaration import Declaration, Field, Output, Setting, output_parts
from ied.models.data.enums import Behaviour, ControlModel, Health, Position, SclEnum
from ied.scl.writer.classes import UNITS
from ied.scl.writer.plan import Device, Node, Point, Publication, Ref, Wire

PRODUCT = "transformer-ied"
RELEASE = version(PRODUCT)

_CONTROLLABLE = ("SPC", "DPC", "INC", "ENC", "BSC", "ISC")
_SUBSTITUTABLE = ("DPC", "ISC", "MV", "CMV", "WYE", "DEL", "SEQ")
_SELECT_TIMEOUT_MS = 30_000
_DEAD_BANDS = {"Hz": 1, "CtlV": 10}
_DEAD_BAND = 50
"""The default dead band, in thousandths of a percent of the last reported value, which is what a dbRef of zero means.
"""


def units(symbol: str) -> dict[str, Any]:
    if symbol in UNITS:
        return dict(zip(("units.SIUnit", "units.multiplier"), UNITS[symbol], strict=True))
    return {}


def _visible(text: str) -> str:
    """The text in ASCII, which is all that a VisString holds."""
    return text.replace("°C", "deg C").replace("°", " deg").encode("ascii", "replace").decode()[:255]


def _control(model: ControlModel | None) -> dict[str, Any]:
    if model:
        return {"ctlModel": model, "sboTimeout": _SELECT_TIMEOUT_MS}
    return {"ctlModel": ControlModel.STATUS_ONLY}


def setting_point(setting: Setting) -> Point:
    principal, suffix = ("setMag.f", ".f") if setting.cdc == "ASG" else ("setVal", "")
    principal = "setCharact" if setting.cdc == "CURVE" else principal
    doc = f"{setting.doc} ({setting.unit})" if setting.unit else setting.doc
    point = Point(setting.name, setting.cdc, doc, {principal: setting.default}, principal, setting=setting)
    if setting.cdc in ("ASG", "ING"):
        limits = {f"minVal{suffix}": setting.low, f"maxVal{suffix}": setting.high}
        point.values |= units(setting.unit) | {path: limit for path, limit in limits.items() if math.isfinite(limit)}
    point.enum = type(setting.default) if isinstance(setting.default, SclEnum) else None
    point.values["d"] = _visible(doc)
    return point


def measurand(name: str, cdc: str, doc: str, unit: str, parts: tuple[str, ...], has_angle: bool) -> Point:
    each = units(unit) | {"db": _DEAD_BANDS.get(name, _DEAD_BAND), "dbRef": 0.0}
    values = {f"{part}.{path}": value for part in parts for path, value in each.items()} if parts else each
    return Point(name, cdc, doc, values, parts=parts, has_angle=has_angle)


def _output_point(output: Field[Output], is_fast: bool) -> Point:
    spec = output.spec
    doc = f"{spec.doc} ({spec.unit})" if spec.unit else spec.doc
    parts = tuple(path.partition(".")[2] for path in output_parts(output)) if output.many else ()
    if spec.cdc in ("MV", "CMV", "WYE", "DEL", "SEQ"):
        point = measurand(spec.name, spec.cdc, doc, spec.unit, parts, output.type is complex)
    else:
        point = Point(spec.name, spec.cdc, doc, units(spec.unit), parts=parts)
    point.enum = output.type if spec.cdc in ("ENS", "ENC") else None
    point.substitutable = not is_fast and spec.cdc in _SUBSTITUTABLE
    if spec.default is not None:
        point.principal = {"ISC": "valWTr.posVal", "BSC": "valWTr.posVal", "MV": "mag.f"}.get(spec.cdc, "stVal")
        kind = Position if spec.cdc in ("DPC", "DPS") else point.enum
        point.values[point.principal] = kind(spec.default) if kind else spec.default
    if spec.cdc == "BSC":
        point.values["persistent"] = False
    if spec.cdc in _CONTROLLABLE:
        point.values |= _control(spec.control)
    return point


def plain_node(device: Device, ln_class: str, doc: str, prefix: str = "", mode: ControlModel | None = None) -> Node:
    """The device's next node of that class and prefix, with the objects that all have. `mode` gives it a Mod."""
    count = sum(node.prefix == prefix for node in device.of_class(ln_class))
    node = Node(device.ied, device.inst, ln_class, prefix, "" if ln_class == "LLN0" else str(count + 1), doc)
    device.nodes.append(node)
    plate = {"vendor": PRODUCT, "swRev": RELEASE}
    if ln_class == "LPHD":
        node.add(Point("PhyNam", "DPL", values=plate))
        return node
    if ln_class == "LLN0":
        plate |= {"configRev": "1", "ldNs": "IEC 61850-7-4:2007B"}
    if mode is not None:
        node.add(Point("Mod", "ENC", "", {"stVal": Behaviour.ON} | _control(mode), "stVal", enum=Behaviour))
    node.add(
        Point("Beh", "ENS", values={"stVal": Behaviour.ON}, enum=Behaviour),
        Point("Health", "ENS", values={"stVal": Health.OK}, enum=Health),
        Point("NamPlt", "LPL", values=plate | {"d": _visible(doc)}),
    )
    return node


def declared_node(device: Device, declaration: Declaration, prefix: str = "", doc: str = "") -> Node:
    mode = None if declaration.provides else ControlModel.DIRECT
    node = plain_node(device, declaration.ln_class, doc or declaration.title, prefix, mode)
    node.declaration = declaration
    if declaration.fast and mode:
        node.add(Point("Blk", "SPS", "The function is blocked"))
    objects = (each for each in declaration.outputs if "." not in each.spec.name)  # the others are their attributes
    points = [_output_point(output, declaration.fast) for output in objects]
    points += [setting_point(setting.spec) for setting in declaration.settings]
    node.add(*(replace(point, is_extension=declaration.is_extension(point.name)) for point in points))
    if declaration.ln_class == "CCGR":
        node.add(*_oil_cooler())
    return node


def fixed_setting(name: str, doc: str, value: float, unit: str) -> Point:
    """A setting that IEC 61850-7-4 demands, and that the node does not read."""
    return Point(name, "ASG", doc, {"setMag.f": value} | units(unit), read_only=("setMag.f",))


def _oil_cooler() -> list[Point]:
    """IEC 61850-7-4 demands all of these in a CCGR. Nothing measures them, so their quality stays invalid."""
    symbols = {"OilTmpIn": "°C", "OilTmpOut": "°C", "OilMotA": "A"}
    measurands = [measurand(name, "MV", "Not measured", unit, (), False) for name, unit in symbols.items()]
    return [*measurands, fixed_setting("OilTmpSet", "Not used", 0.0, "°C")]


def wire(node: Node, name: str, source: Ref, suffix: str = "", via: Publication | None = None) -> None:
    """Bind a declared input. `suffix` is the rest of its intAddr: `:index` and `*factor`."""
    assert node.declaration
    spec = next(each.spec for each in node.declaration.inputs if each.spec.name == name)
    node.wires.append(Wire(name + suffix, source, spec.doc, spec.expects, via))


def wire_each(node: Node, name: str, sources: Iterable[Ref]) -> None:
    for index, source in enumerate(sources, 1):
        wire(node, name, source, f":{index}")


def expected(node: Node, ln_class: str) -> dict[str, str]:
    """The inputs that expect a node of this class, each with its path in that node."""
    assert node.declaration
    paths = {each.spec.name: each.spec.expects.partition(".") for each in node.declaration.inputs}
    return {name: path for name, (wanted, _, path) in paths.items() if wanted == ln_class}


def wire_expected(node: Node, *peers: Node) -> None:
    """Bind every input that expects a node of a peer's class."""
    for peer in peers:
        for name, path in expected(node, peer.ln_class).items():
            wire(node, name, peer.ref(path))


def having(nodes: Iterable[Node], *paths: str) -> list[Ref]:
    """References to those of the paths whose data object a node has, node by node."""
    return [ref for node in nodes for path in paths if (ref := node.ref(path)).data_object in node.points]


def protecting(device: Device) -> list[Node]:
    return [node for node in device.nodes if node.declaration and node.declaration.protects]
