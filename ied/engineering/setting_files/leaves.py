"""Which attributes of an IED are its settings, what a settings file calls them, and how it writes their values."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from ied.engineering.setting_files.file import Given, Scalar
from ied.models.data.attributes import Attribute, Value
from ied.models.data.basic_types import LARGEST_FLOATS, OCTET_SIZES, TIMES
from ied.models.data.classes import principal
from ied.models.data.tree import IedModel
from ied.models.data.values import names_of, read_value
from ied.models.errors import InputError
from ied.scl.reader.values import parse

GROUPED = ("SG", "SE")
_CONFIGURABLE = ("ctlModel", "sboTimeout", "db", "dbRef", "zeroDb", "zeroDbRef", "dbAng")
"""The CF attributes that an engineer chooses. The others, such as units and ranges, describe the device."""
_MAY_BE_ENUMERATIONS = ("INT8", "INT16")
"""MMS carries an enumeration as a small integer."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def is_mode(leaf: Attribute) -> bool:
    return leaf.reference.partition(".")[2] == "Mod.stVal"


def settings_in(model: IedModel) -> dict[str, Attribute]:
    """The leaves that a complete settings file lists, by its names for them. The many CF attributes come last."""
    listed = (leaf for leaf in leaves_of(model) if _is_listed(model, leaf))
    return {name_of(model, leaf): leaf for leaf in sorted(listed, key=lambda leaf: leaf.fc == "CF")}


def leaves_of(model: IedModel) -> Iterator[Attribute]:
    return (leaf for node in model.nodes.values() for leaf in node.leaves())


def is_setting(model: IedModel, leaf: Attribute) -> bool:
    if leaf.fc == "CF":
        return leaf.name in _CONFIGURABLE
    if is_mode(leaf):
        return f"{leaf.reference.removesuffix('stVal')}Oper" in model.attributes
    return leaf.fc in ("SP", *GROUPED)


def _is_listed(model: IedModel, leaf: Attribute) -> bool:
    """Of an analogue value's two forms only the float is listed, or an edit of one would contradict the other."""
    has_float = leaf.name == "i" and f"{leaf.reference.removesuffix('i')}f" in model.attributes
    return is_setting(model, leaf) and not has_float


def name_of(model: IedModel, leaf: Attribute) -> str:
    """The shortest reference that `--set` takes for a leaf: that of its data object, if it is the principal value."""
    owner = model.owner(leaf.reference)
    return owner.reference if leaf.fc != "CF" and principal(owner) is leaf else leaf.reference


class Finder:
    """Finds the leaf that a person means by a data object or an attribute, in any letter case."""

    def __init__(self, model: IedModel) -> None:
        self._model = model
        self._spellings = {name.casefold(): name for name in (*model.attributes, *model.objects)}

    def find(self, reference: str) -> Attribute | None:
        model = self._model
        if reference not in model.objects and reference not in model.attributes:
            reference = self._spellings.get(reference.strip().casefold(), "")
        leaf = principal(model.objects[reference]) if reference in model.objects else model.attributes.get(reference)
        return None if leaf is None or leaf.children else leaf


def as_float32(number: float) -> float:
    """The shortest decimal that is the same FLOAT32: 0.2 for 0.20000000298."""
    return float(str(np.float32(number))) if abs(number) <= LARGEST_FLOATS["FLOAT32"] else number


def written(leaf: Attribute, value: Value) -> Scalar:
    """A leaf's value as a file has it."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, str):
        return value
    if leaf.btype in TIMES:
        return (_EPOCH + timedelta(microseconds=(int(value) + 500) // 1000)).isoformat()
    if leaf.btype == "FLOAT32":
        return as_float32(value)
    if isinstance(value, bool | float):
        return value
    return (names_of(leaf) or {}).get(value, int(value))


def written_groups(leaf: Attribute) -> Given:
    """A leaf's value, or a list of them if it has several setting groups."""
    if leaf.groups and len(leaf.groups) > 1:
        return [written(leaf, value) for value in leaf.groups.values()]
    return written(leaf, leaf.value)


def is_same(first: object, second: object) -> bool:
    """Whether two written values are equal. Here a NaN equals itself."""
    if isinstance(first, float) and isinstance(second, float) and math.isnan(first):
        return math.isnan(second)
    return first == second


def wanted_values(leaf: Attribute, given: Given) -> dict[int, Value]:
    """The values that a file asks of a leaf, by setting group; an ungrouped setting's is under 0."""
    present = leaf.groups or {0: leaf.value}
    if not isinstance(given, list | dict):
        given = [given] * len(present)
    elif not leaf.groups:
        raise InputError(f"{leaf.reference} is in no setting group; give one value, not a list or a table")
    elif isinstance(given, dict):
        if max(given) > len(present):
            raise InputError(f"{leaf.reference} has no setting group {max(given)}; give 1 to {len(present)}")
        return {group: _read(leaf, each, present[group]) for group, each in given.items()}
    elif len(given) != len(present):
        counts = f"{len(given)} values for {len(present)} setting groups"
        raise InputError(f"{leaf.reference} has {counts}; give one, or one for each")
    return {group: _read(leaf, each, value) for (group, value), each in zip(present.items(), given, strict=True)}


def _read(leaf: Attribute, given: Scalar, present: Value) -> Value:
    """The present value always passes, though an IED may hold one that nobody could type."""
    shown = written(leaf, present)
    if type(shown) is type(given) and is_same(shown, given):
        return present
    if leaf.btype in TIMES or leaf.btype in OCTET_SIZES:
        try:
            return parse(str(given), leaf.btype)
        except ValueError as expected:
            raise InputError(f"{leaf.reference} takes {expected}") from None
    if leaf.btype in _MAY_BE_ENUMERATIONS and not leaf.enum and isinstance(given, str) and given[:1].isalpha():
        raise InputError(f"the names of the values of {leaf.reference} are not known; give --scl, or a number")
    if leaf.btype == "Unknown":
        raise InputError(f"{leaf.reference} has a type that IEC 61850 does not use; remove it")
    return read_value(leaf, given)
