"""Where each quantity lies in a sampled-value stream, and what a count is worth."""

import math

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import Channel, DataSet, Member
from ied.models.data.classes import principal
from ied.models.data.tree import LogicalNode
from ied.scl.reader.server import Server

_OCTETS = {
    **dict.fromkeys(("BOOLEAN", "INT8", "INT8U"), 1),
    **dict.fromkeys(("INT16", "INT16U"), 2),
    **dict.fromkeys(("INT32", "INT32U", "FLOAT32", "Quality", "Enum", "Dbpos"), 4),
    **dict.fromkeys(("INT64", "FLOAT64", "Timestamp"), 8),
}
_UNITS = {"TCTR": "A", "TVTR": "V"}
_DEFAULT_SCALES = {"A": 1e-3, "V": 1e-2}
_LIGHT_EDITION_CHANNELS = 8
_SECONDARY_SUFFIXES = ("Sec", "Scy", "Scnd", "Snd")
"""The suffixes with which makers name a secondary rating after ARtg or VRtg."""


def layout(data_set: DataSet, server: Server) -> tuple[list[Channel], int]:
    """The channels, and the octets in a sample. Raises ValueError where they cannot be known."""
    offsets: dict[str, int] = {}
    quantities: list[tuple[Attribute, int]] = []
    size = 0
    for leaf in _sent(data_set):
        if leaf.btype not in _OCTETS:
            raise ValueError(f"{leaf.reference} is a {leaf.btype}, which has no fixed size in a sample")
        offsets.setdefault(leaf.reference, size)
        if leaf.btype in ("INT32", "FLOAT32"):
            quantities.append((leaf, size))
        size += _OCTETS[leaf.btype]
    nodes = {f"{device.name}/{name}.": (device, name) for device in server.devices.values() for name in device.lns}
    channels: list[Channel] = []
    for leaf, offset in quantities:
        prefix = max(filter(leaf.reference.startswith, nodes), key=len)
        node = server.node(*nodes[prefix])
        assert node
        owner = prefix + leaf.reference.removeprefix(prefix).partition(".")[0]
        unit = _UNITS.get(node.ln_class, "")
        scale = _scale(leaf, node, owner, unit, server)
        place = offset, offsets.get(f"{owner}.q"), leaf.btype == "FLOAT32"
        channels.append(Channel(leaf.reference, unit, scale, *place, *_ratings(node, unit)))
    return channels, size


def _ratings(node: LogicalNode, unit: str) -> tuple[float | None, float | None]:
    """The primary and secondary rating of a TCTR or TVTR. The standard gives the second through the ratio, Rat."""
    primary = _setting(node, f"{unit}Rtg")
    ratio = _setting(node, "Rat")
    if primary and ratio:
        return primary, float(f"{primary / ratio:.6g}")  # both are FLOAT32
    secondaries = (_setting(node, f"{unit}Rtg{suffix}") for suffix in _SECONDARY_SUFFIXES)
    return primary, next(filter(None, secondaries), None)


def _setting(node: LogicalNode, name: str) -> float | None:
    """A positive number that the file gives, times its SI multiplier."""
    data_object = next((each for each in node.objects if each.name == name), None)
    if data_object is None:
        return None
    leaf = principal(data_object)
    if not leaf or not leaf.configured or leaf.btype == "Enum" or not isinstance(leaf.value, int | float):
        return None
    multipliers = (each.value for each in data_object.leaves() if each.name == "multiplier" and each.configured)
    exponent = next(multipliers, 0)
    if not isinstance(exponent, int) or abs(exponent) > 24 or not 0 < leaf.value < math.inf:
        return None
    return float(f"{leaf.value * 10.0**exponent:.7g}")


def _sent(data_set: DataSet) -> list[Attribute]:
    """The attributes that a sample carries. 9-2LE sends an integer and a quality for each of eight whole objects,
    whatever else their type has.
    """
    pairs = [_integer_and_quality(member) for member in data_set.members]
    if len(pairs) == _LIGHT_EDITION_CHANNELS and all(len(pair) == 2 for pair in pairs):
        return [leaf for pair in pairs for leaf in pair]
    return data_set.leaves()


def _integer_and_quality(member: Member) -> list[Attribute]:
    if not isinstance(member.target, DataObject):
        return []
    by_path = {leaf.reference.removeprefix(member.target.reference): leaf for leaf in member.leaves()}
    return [by_path[path] for path in (".instMag.i", ".q") if path in by_path]


def _scale(value: Attribute, node: LogicalNode, owner: str, unit: str, server: Server) -> float:
    wanted = [f"{owner}.{path}" for path in ("sVC.scaleFactor", "sVC.offset", "units.multiplier")]
    leaves = {leaf.reference: leaf for leaf in node.leaves() if leaf.reference in wanted}
    for leaf in leaves.values():
        if leaf.unreadable:
            raise ValueError(f"the value of {leaf.reference} on line {leaf.line} cannot be read")
    factor, offset, exponent = (leaves[at].value if at in leaves and leaves[at].configured else 0 for at in wanted)
    if not all(isinstance(number, int | float) for number in (factor, offset, exponent)) or abs(exponent) > 24:
        raise ValueError(f"the scaling of {owner} is not a number with an SI multiplier")
    if value.btype == "FLOAT32":
        return float(10.0**exponent)
    if offset:
        raise ValueError(f"{owner} has an sVC.offset other than zero")
    if factor:
        return float(factor * 10.0**exponent)
    return _DEFAULT_SCALES.get(unit, 1.0)
