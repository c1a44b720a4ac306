"""The common data classes of IEC 61850-7-3, cut to what a planned data object needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ied.models.data.enums import Behaviour, ControlModel, Health, Originator, SclEnum
from ied.scl.writer.plan import Point


@dataclass(frozen=True)
class EnumType:
    name: str
    literals: tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class Struct:
    name: str
    members: tuple[Member, ...]


@dataclass(frozen=True)
class ObjectType:
    name: str
    """The common data class."""
    members: tuple[Member, ...]


@dataclass(frozen=True)
class Member:
    name: str
    type: str | EnumType | Struct | ObjectType
    fc: str = ""
    triggers: str = ""


_STANDARD_NAMES: dict[type[SclEnum], str] = {
    Behaviour: "BehaviourMode",
    ControlModel: "CtlModel",
    Originator: "OriginatorCategory",
    Health: "Health",
}


def _enum(kind: type[SclEnum]) -> EnumType:
    name = _STANDARD_NAMES.get(kind, kind.__name__)
    return EnumType(f"{name}Kind", tuple((member.value, member.literal) for member in kind))


_SI_UNITS = {1: "", 4: "s", 5: "A", 6: "K", 9: "deg", 23: "°C", 29: "V", 30: "ohm", 33: "Hz", 38: "W", 39: "Pa"}
_SI_UNITS |= {52: "ppm", 61: "VA", 63: "VAr", 74: "V/Hz", 75: "Hz/s", 84: "h", 85: "min"}
_MULTIPLIERS = {-6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}
UNITS = {prefix + unit: (unit, prefix) for unit in _SI_UNITS.values() if unit for prefix in _MULTIPLIERS.values()}
"""SIUnit and multiplier, by the unit's symbol. The standard has none for percent and per unit."""

_UNIT = Struct(
    "Unit",
    (
        Member("SIUnit", EnumType("SIUnitKind", tuple(_SI_UNITS.items()))),
        Member("multiplier", EnumType("MultiplierKind", tuple(_MULTIPLIERS.items()))),
    ),
)
_DIRECTIONS = tuple(enumerate(("unknown", "forward", "backward", "both")))
_FLOAT = Struct("AnalogueValue", (Member("f", "FLOAT32"),))
_COUNTS = Struct("AnalogueCounts", (Member("i", "INT32"),))
_MAGNITUDE = Struct("Magnitude", (Member("mag", _FLOAT),))
_VECTOR = Struct("Vector", (Member("mag", _FLOAT), Member("ang", _FLOAT)))
_STEP = Struct("ValWithTrans", (Member("posVal", "INT8"), Member("transInd", "BOOLEAN")))
_ORIGIN = Struct("Originator", (Member("orCat", _enum(Originator)), Member("orIdent", "Octet64")))
_SCALING = Struct("ScaledValueConfig", (Member("scaleFactor", "FLOAT32"), Member("offset", "FLOAT32")))
_STATES = {"SPS": "BOOLEAN", "SPC": "BOOLEAN", "DPS": "Dbpos", "DPC": "Dbpos", "INS": "INT32", "INC": "INT32"}
_COMMANDS = {"SPC": "BOOLEAN", "DPC": "BOOLEAN", "INC": "INT32", "BSC": "Tcmd", "ISC": "INT8"}
_SET_VALUES = {"SPG": "BOOLEAN", "ING": "INT32", "VSG": "VisString255"}


def object_type(point: Point) -> ObjectType:
    members = list(_BUILDERS[point.cdc](point))
    if point.setting:
        members.append(Member("d", "VisString255", "DC"))
    if point.is_extension:
        members.append(Member("dataNs", "VisString255", "EX"))
    return ObjectType(point.cdc, tuple(members))


def leaf_type(point: Point, path: str) -> str | EnumType:
    found: str | EnumType | Struct | ObjectType = object_type(point)
    for name in path.split("."):
        assert isinstance(found, Struct | ObjectType)
        found = next(member.type for member in found.members if member.name == name)
    assert isinstance(found, str | EnumType)
    return found


def _configured(point: Point, **types: str | EnumType | Struct) -> Iterator[Member]:
    """Those of these CF attributes that the plan gives a value."""
    given = {path.partition(".")[0] for path in point.values}
    return (Member(name, kind, "CF", "dchg") for name, kind in types.items() if name in given)


def _stamps(fc: str) -> tuple[Member, Member]:
    return Member("q", "Quality", fc, "qchg"), Member("t", "Timestamp", fc)


def _substitution(point: Point, name: str, kind: str | EnumType | Struct) -> Iterator[Member]:
    if point.substitutable:
        types = {"subEna": "BOOLEAN", name: kind, "subQ": "Quality", "subID": "VisString64"}
        yield from (Member(each, its_type, "SV") for each, its_type in types.items())


def _state(point: Point) -> Iterator[Member]:
    if point.cdc in ("BSC", "ISC"):
        value = Member("valWTr", _STEP, "ST", "dchg")
        kind: str | EnumType | Struct = _STEP
    else:
        kind = _enum(point.enum) if point.enum else _STATES[point.cdc]
        value = Member("stVal", kind, "ST", "dchg dupd" if point.cdc in ("INS", "ENS", "INC") else "dchg")
    if point.control:
        yield from (Member("origin", _ORIGIN, "ST"), Member("ctlNum", "INT8U", "ST"))
    yield from (value, *_stamps("ST"))
    if point.control:
        yield Member("stSeld", "BOOLEAN", "ST", "dchg")
        yield from _services(point)
    yield from _substitution(point, "subVal", kind)
    yield from _configured(point, persistent="BOOLEAN", ctlModel=_enum(ControlModel), sboTimeout="INT32U")
    yield from _configured(point, minVal="INT8", maxVal="INT8", operTimeout="INT32U", units=_UNIT)


def _services(point: Point) -> Iterator[Member]:
    """The control structures of IEC 61850-8-1."""
    value = Member("ctlVal", _enum(point.enum) if point.enum else _COMMANDS[point.cdc])
    fields = (value, Member("origin", _ORIGIN), Member("ctlNum", "INT8U"), Member("T", "Timestamp"))
    cancel = Struct(f"Cancel{point.cdc}", (*fields, Member("Test", "BOOLEAN")))
    operate = Struct(f"Oper{point.cdc}", (*cancel.members, Member("Check", "Check")))
    if point.control == ControlModel.SELECT:
        yield Member("SBO", "VisString129", "CO")
    if point.control == ControlModel.SELECT_ENHANCED:
        yield Member("SBOw", operate, "CO")
    yield Member("Oper", operate, "CO")
    if point.control in (ControlModel.SELECT, ControlModel.SELECT_ENHANCED):
        yield Member("Cancel", cancel, "CO")


def _activation(point: Point) -> Iterator[Member]:
    for part in point.parts or ("general",):
        yield Member(part, "BOOLEAN", "ST", "dchg")
        if point.cdc == "ACD" and part == "general":
            yield Member("dirGeneral", EnumType("FaultDirectionKind", _DIRECTIONS), "ST", "dchg")
        elif point.cdc == "ACD":
            yield Member(f"dirP{part[1:]}", EnumType("PhaseFaultDirectionKind", _DIRECTIONS[:3]), "ST", "dchg")
    yield from _stamps("ST")


def _measurand(point: Point) -> Iterator[Member]:
    if point.cdc == "MV":
        kind = _FLOAT
    elif point.has_angle:
        kind = _VECTOR
    else:
        kind = _MAGNITUDE
    instant, value, substitute = ("instMag", "mag", "subMag") if point.cdc == "MV" else ("instCVal", "cVal", "subCVal")
    yield from (Member(instant, kind, "MX"), Member(value, kind, "MX", "dchg dupd"), *_stamps("MX"))
    yield from _substitution(point, substitute, kind)
    yield from _configured(point, units=_UNIT, db="INT32U", dbRef="FLOAT32")


def _phases(point: Point) -> Iterator[Member]:
    for part in point.parts:
        own = {path.partition(".")[2]: value for path, value in point.values.items() if path.startswith(f"{part}.")}
        yield Member(part, object_type(replace(point, cdc="CMV", values=own, is_extension=False)))
    if point.cdc == "SEQ":
        yield Member("seqT", EnumType("SequenceKind", ((0, "pos-neg-zero"), (1, "dir-quad-zero"))), "MX")


def _sample(point: Point) -> Iterator[Member]:
    yield from (Member("instMag", _COUNTS, "MX"), Member("q", "Quality", "MX", "qchg"))
    yield from _configured(point, units=_UNIT, sVC=_SCALING)


def _setting(point: Point) -> Iterator[Member]:
    fc, triggers = ("SE", "") if point.grouped else ("SP", "dchg")
    if point.cdc == "ASG":
        yield Member("setMag", _FLOAT, fc, triggers)
        yield from _configured(point, units=_UNIT, minVal=_FLOAT, maxVal=_FLOAT)
    elif point.cdc == "CURVE" and point.enum:
        yield Member("setCharact", _enum(point.enum), fc, triggers)
    else:
        yield Member("setVal", _enum(point.enum) if point.enum else _SET_VALUES[point.cdc], fc, triggers)
        yield from _configured(point, minVal="INT32", maxVal="INT32", units=_UNIT)


def _reference(point: Point) -> Iterator[Member]:
    yield Member("setSrcRef", "ObjRef", "SP", "dchg")


def _name_plate(point: Point) -> Iterator[Member]:
    names = (name for name in ("vendor", "swRev", "ldNs", "d", "configRev") if name in point.values)
    return (Member(name, "VisString255", "EX" if name == "ldNs" else "DC") for name in names)


_BUILDERS = {
    **dict.fromkeys(("SPS", "DPS", "INS", "ENS", "SPC", "DPC", "INC", "ENC", "BSC", "ISC"), _state),
    **dict.fromkeys(("ACT", "ACD"), _activation),
    **dict.fromkeys(("MV", "CMV"), _measurand),
    **dict.fromkeys(("WYE", "DEL", "SEQ"), _phases),
    **dict.fromkeys(("SPG", "ING", "ENG", "ASG", "VSG", "CURVE"), _setting),
    **dict.fromkeys(("LPL", "DPL"), _name_plate),
    "SAV": _sample,
    "ORG": _reference,
}
