"""Writing process values to the tree: value, quality and time together, with dead band and substitution."""

import cmath
import math
from collections.abc import Callable
from typing import Any

from ied.models.data.analogue import converted, representations, twin
from ied.models.data.attributes import Attribute
from ied.models.data.classes import principal
from ied.models.data.quality import (
    GOOD,
    INVALID,
    OFF_QUALITY,
    OLD_DATA,
    OPERATOR_BLOCKED,
    QUESTIONABLE,
    SUBSTITUTED,
    TEST,
)
from ied.models.data.tree import IedModel

_DEAD_BAND_UNIT = 1e-5  # db counts thousandths of a percent
_FROZEN = QUESTIONABLE | OLD_DATA | OPERATOR_BLOCKED
_SUBSTITUTES = {"mag": "subMag", "cVal": "subCVal", "stVal": "subVal", "valWTr": "subVal", "mxVal": "subVal"}
_INSTANT = {"mag": "instMag", "cVal": "instCVal"}
_DEGREES = Attribute("f", "", "MX", "FLOAT32")
"""Stands for the representation in which angles are computed."""


class Point:
    """One value of a data object. Several may share its q and t, as the phases of an ACT do."""

    def __init__(self, model: IedModel, leaf: Attribute) -> None:
        self._model = model
        self._set = model.set
        self.leaf = leaf
        owner = model.owner(leaf.reference).reference
        top, dot, rest = leaf.reference.removeprefix(f"{owner}.").partition(".")

        def find(name: str | None, below: str = "") -> Attribute | None:
            return model.attributes.get(f"{owner}.{name}{below}") if name else None

        def find_like(name: str | None) -> Attribute | None:
            """The counterpart of the leaf in another attribute, in either representation."""
            return find(name, dot + rest) or (find_number(name, (dot + rest)[:-2]) if leaf.name in ("i", "f") else None)

        def find_number(name: str | None, below: str) -> Attribute | None:
            return next(iter(representations(model, f"{owner}.{name}{below}")), None) if name else None

        self.quality = find("q")
        self.time = find("t")
        self._kind: Callable[[Any], Any] = round if type(leaf.value) is int else type(leaf.value)
        self._angle = find_number("cVal", ".ang") if top == "cVal" else None
        self._instant = find_like(_INSTANT.get(top))
        self._instant_angle = find_number("instCVal", ".ang")
        self._band = find("db") if top in _INSTANT else None
        self._band_reference = find("dbRef")
        self._substituting = find("subEna")
        self._substitute = find_like(_SUBSTITUTES.get(top))
        self._substitute_quality = find("subQ")
        self._substitute_angle = find("subCVal", ".ang.f")
        self._blocking = find("blkEna")
        shown = filter(None, (leaf, self._angle, self._instant, self._instant_angle))
        self._twins = {each: other for each in shown if (other := twin(model, each))}
        self._process: tuple[Any, int] = leaf.value, self.quality.value if self.quality else GOOD
        self._shown: Any = None
        self.feeds = False
        """A slow node reads it."""

    @property
    def leaves(self) -> list[Attribute]:
        shown = (self.leaf, self._angle, self._instant, self._instant_angle, *self._twins.values())
        return [leaf for leaf in shown if leaf]

    @property
    def magnitudes(self) -> list[Attribute]:
        """The leaves that show its value, with and without dead band and in each representation."""
        return [each for leaf in (self.leaf, self._instant) if leaf for each in (leaf, self._twins.get(leaf)) if each]

    @property
    def exact(self) -> Any:
        """The last value that it was given, before any dead band or substitution."""
        return self.leaf.value if self._process[0] is None else self._process[0]

    def show(self, value: Any, quality: int, time_ns: int) -> bool:
        """Write a value, and return whether clients see a change. None keeps the old value and makes it invalid."""
        self._process = value, quality
        if self._substituting and self._substituting.value and self._substitute and quality != OFF_QUALITY:
            value = converted(self._model, self._substitute, self._substitute.value, self.leaf)
            if self._substitute_angle:
                value = cmath.rect(value, math.radians(self._substitute_angle.value))
            given = self._substitute_quality.value if self._substitute_quality else GOOD
            quality = SUBSTITUTED | given | quality & TEST
        elif self._blocking and self._blocking.value and quality != OFF_QUALITY:
            return self.quality is not None and self._set(self.quality, _FROZEN | quality & TEST)
        if value is None or not cmath.isfinite(value):
            value = None
            quality = quality | INVALID
        changed = self.quality is not None and self._set(self.quality, quality)
        if value is not None:
            if self._instant:
                self._store(self._instant, self._instant_angle, value)
            if changed or not self._is_within_band(value):
                self._shown = value
                changed |= self._store(self.leaf, self._angle, value)
        if self.time and (changed or not self.time.value):
            self._set(self.time, time_ns)
        return changed

    def refresh(self, time_ns: int) -> None:
        """Show the value again, after a change to the substitution, the blocking or the dead band."""
        self._shown = None
        value, quality = self._process
        if self.quality:  # the mode of a node that holds values marks the leaf itself
            shown = self.quality.value
            is_replaced = shown & (SUBSTITUTED | OLD_DATA)
            quality = (quality & ~TEST | shown & TEST) if is_replaced else shown
        self.show(value, quality, time_ns)

    def _is_within_band(self, value: Any) -> bool:
        if self._band is None or self._shown is None:
            return False
        reference = (self._band_reference and self._band_reference.value) or abs(self._shown)
        return bool(abs(value - self._shown) < self._band.value * _DEAD_BAND_UNIT * reference)

    def _store(self, leaf: Attribute, angle: Attribute | None, value: Any) -> bool:
        if not isinstance(value, complex):
            return self._store_number(leaf, self.leaf, self._kind(value))
        turned = angle is not None and self._store_number(angle, _DEGREES, math.degrees(cmath.phase(value)))
        return self._store_number(leaf, self.leaf, self._kind(abs(value))) or turned

    def _store_number(self, leaf: Attribute, like: Attribute, number: Any) -> bool:
        """Store a number, given as `like` would hold it, in each representation of a leaf."""
        if self._twins and (other := self._twins.get(leaf)):
            self._set(other, converted(self._model, like, number, other))
        return self._set(leaf, number if like.name == leaf.name else converted(self._model, like, number, leaf))


class Points:
    """An IED's points, each made when it is first asked for."""

    def __init__(self, model: IedModel) -> None:
        self._model = model
        self._made: dict[Attribute, Point] = {}

    def showing(self, leaf: Attribute) -> Point | None:
        """The point whose value a leaf shows, which for `instMag.i` may be that of `mag.f`."""
        point = self.get(self._model.owner(leaf.reference).reference) if leaf.name in ("i", "f") else None
        return point if point and leaf in point.magnitudes else self.get(leaf.reference)

    def get(self, reference: str) -> Point | None:
        """The point of a leaf, or of a data object's principal value. None if the file lacks it."""
        data_object = self._model.objects.get(reference)
        leaf = principal(data_object) if data_object else self._model.attributes.get(reference)
        if leaf is None or not isinstance(leaf.value, int | float):
            return None
        if leaf not in self._made:
            self._made[leaf] = Point(self._model, leaf)
        return self._made[leaf]
