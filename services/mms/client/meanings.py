"""What a server's numbers mean: the names of enumerations, units, and which quality and time belong to a value."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.classes import principal
from ied.models.data.enums import Position
from ied.models.data.values import names_of, read_value
from ied.models.errors import InputError
from ied.services.mms.client import standard
from ied.services.mms.client.batch import Batch
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import RequestRefused
from ied.services.mms.client.readings import Reading, iso_text, quality_text
from ied.services.mms.client.types import Item

Lookup = Callable[[str], Attribute | None]
"""Finds an attribute in an SCL file, by its reference."""

_VALUE_NAMES = ("stVal", "setVal", "subVal", "ctlVal")
_ENUMERATION_TYPES = ("INT8", "INT16")
"""How MMS carries an enumeration. A whole number that is a status or a setting has 32 bits."""
_QUANTITIES = (
    *("mag", "instMag", "cVal.mag", "instCVal.mag", "subMag", "mxVal", "setMag"),
    *("stVal", "setVal", "minVal", "maxVal", "stepSize"),
)
"""What a data object's `units` apply to."""
_PROCESS = ("ST", "MX")


class Meanings:
    def __init__(self, directory: Directory, given: Lookup | None, served: Lookup) -> None:
        """`given` looks in the user's SCL file, and `served` in the server's own, which it may have to fetch."""
        self._directory = directory
        self._given = given
        self._served = served
        self._named: set[Attribute] = set()
        self._units: dict[Attribute, str] = {}

    def named(self, leaf: Attribute) -> Attribute:
        """The leaf, with its `enum` filled in if it is an enumeration."""
        if leaf not in self._named:
            leaf.enum = self._enumeration(leaf) if leaf.btype.startswith("INT") else None
            self._named.add(leaf)
        return leaf

    def parse(self, leaf: Attribute, given: object) -> Value:
        """A person's value for a leaf. Octets may be given in hexadecimal."""
        if leaf.btype == "Unknown":
            raise InputError(f"{leaf.reference} has a type that IEC 61850 does not use")
        if isinstance(leaf.value, bytes) and isinstance(given, str):
            with suppress(ValueError):
                given = bytes.fromhex(given)
        return read_value(self.named(leaf), given)

    def shown(self, item: Item, fc: str | None = None) -> Iterator[tuple[str, Attribute]]:
        """What a person wants to see of an item, each leaf with the reference to show it by.

        That is a data object's principal value and those of its sub-objects. If it has none, it is every attribute.
        """
        if isinstance(item, Attribute):
            yield from ((leaf.reference, leaf) for leaf in item.leaves() if fc in (None, leaf.fc))
            return
        leaf = principal(item)
        if leaf and fc in (None, leaf.fc):
            yield item.reference, leaf
            return
        parts: list[Item] = [child for child in item.children if isinstance(child, DataObject)]
        if fc not in (None, *_PROCESS) or not parts:
            parts = [child for child in item.children if isinstance(child, DataObject) or child.fc != "CO"]
        for part in parts:
            yield from self.shown(part, fc)

    def reading(self, reference: str, leaf: Attribute, values: Mapping[str, Value], reason: str = "") -> Reading:
        """The reading of a leaf, with the quality and time that are among `values`."""
        value = values[leaf.reference]
        name = None
        quality = time_ns = None
        if leaf.fc in _PROCESS:
            owner = self._directory.owner(leaf).reference
            quality, time_ns = values.get(f"{owner}.q"), values.get(f"{owner}.t")
        if isinstance(value, int) and not isinstance(value, bool):
            name = self._name(leaf, value)
            value = Position(value) if leaf.btype == "Dbpos" and 0 <= value <= Position.BAD else value
        quality = quality if isinstance(quality, int) else None
        time_ns = time_ns if isinstance(time_ns, int) and time_ns else None
        return Reading(reference, value, name, self.unit(leaf), quality, time_ns, reason)

    def readings(self, variable: Attribute, values: Mapping[str, Value], reason: str) -> list[Reading]:
        """A data set's member, as a report or a log brought it."""
        item = self._directory.node_of(variable.reference).items.get(variable.reference, variable)
        shown = self.shown(item, variable.fc)
        return [self.reading(name, leaf, values, reason) for name, leaf in shown if leaf.reference in values]

    def unit(self, leaf: Attribute) -> str:
        if leaf not in self._units:
            self.learn_units([leaf])
        return self._units[leaf]

    def learn_units(self, leaves: Iterable[Attribute]) -> None:
        """Read the units of these leaves together, unless they are known."""
        unknown = {leaf: self._units_of(leaf) for leaf in leaves if leaf not in self._units}
        batch = Batch(self._directory, ((units.reference, units.fc) for units in unknown.values() if units))
        for leaf, units in unknown.items():
            try:
                self._units[leaf] = self._read_unit(leaf, units, batch)
            except RequestRefused:
                self._units[leaf] = ""

    def scaling(self, owner: DataObject) -> tuple[float, float]:
        """The factor and offset that turn an analogue value's `i` into its `f`."""
        if not (configuration := self._directory.optional(f"{owner.reference}.sVC")):
            return 1.0, 0.0
        values = self._directory.read(configuration.reference, configuration.fc)
        factor, offset = (values.get(f"{configuration.reference}.{name}", 0) for name in ("scaleFactor", "offset"))
        return float(factor) or 1.0, float(offset)

    def _name(self, leaf: Attribute, value: int) -> str | None:
        if leaf.btype == "Quality":
            return quality_text(value)
        if leaf.btype in ("Timestamp", "EntryTime"):
            return iso_text(value)
        return (names_of(self.named(leaf)) or {}).get(value)

    def _enumeration(self, leaf: Attribute) -> dict[int, str] | None:
        declared = self._given(leaf.reference) if self._given else None
        if declared is None and leaf.name in standard.BY_ATTRIBUTE:
            return standard.BY_ATTRIBUTE[leaf.name]
        by_object = standard.BY_OBJECT.get(self._directory.owner(leaf).name) if leaf.name in _VALUE_NAMES else None
        if declared is None and leaf.btype in _ENUMERATION_TYPES and not self._is_tap_position(leaf):
            declared = self._served(leaf.reference)
        return (declared.enum if declared else None) or by_object

    def _is_tap_position(self, leaf: Attribute) -> bool:
        return self._directory.optional(f"{self._directory.owner(leaf).reference}.valWTr") is not None

    def _units_of(self, leaf: Attribute) -> Attribute | None:
        """The attribute `units` that applies to a leaf."""
        owner = self._directory.owner(leaf).reference
        path = leaf.reference.removeprefix(f"{owner}.").removesuffix(".f").removesuffix(".i")
        return self._directory.optional(f"{owner}.units") if path in _QUANTITIES else None

    def _read_unit(self, leaf: Attribute, units: Attribute | None, batch: Batch) -> str:
        if leaf.reference.endswith("ang.f"):
            return "deg"
        if not units:
            return ""
        if leaf.name == "i" and self.scaling(self._directory.owner(leaf)) != (1.0, 0.0):
            return ""  # a count, not yet in the unit
        values = batch.around(next(units.leaves()), (units.reference, units.fc))
        symbol = standard.UNITS.get(int(values.get(f"{units.reference}.SIUnit", 0)))
        prefix = standard.MULTIPLIERS.get(int(values.get(f"{units.reference}.multiplier", 0)))
        return prefix + symbol if symbol and prefix is not None else ""
