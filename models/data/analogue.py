"""Analogue values: their two representations, related by f = i * scaleFactor + offset, and their limits."""

import math
from collections.abc import Mapping

from ied.models.data.attributes import Attribute, Value
from ied.models.data.basic_types import INTEGER_RANGES
from ied.models.data.tree import IedModel

_TWINS = {"i": "f", "f": "i"}
_VECTOR_SCALINGS = {"mag": "magSVC", "ang": "angSVC"}
_SINGLE_PRECISION = 1e-6
"""The relative error of a number that has been through FLOAT32."""
_DIGITS = 12
"""Significant digits of a scaled integer: enough for any INT32, and few enough that 3 * 0.1 is 0.3."""


def twin(model: IedModel, leaf: Attribute) -> Attribute | None:
    """The `f` beside an `i`, or the `i` beside an `f`."""
    if leaf.name not in _TWINS:
        return None
    other = model.attributes.get(leaf.reference[:-1] + _TWINS[leaf.name])
    return other if other and {type(leaf.value), type(other.value)} == {int, float} else None


def representations(model: IedModel, reference: str) -> list[Attribute]:
    """The leaves that hold an attribute's number: itself, or else its `f` and `i`, in that order."""
    found = (model.attributes.get(reference + below) for below in ("", ".f", ".i"))
    return [leaf for leaf in found if leaf and isinstance(leaf.value, int | float)]


def converted(model: IedModel, source: Attribute, number: float, target: Attribute) -> float:
    """A number of one leaf as another leaf of its data object holds it. An `i` stops at the end of its type."""
    if _TWINS.get(source.name) != target.name:
        return number
    factor, offset = _scaling(model, source if source.name == "i" else target)
    if target.name == "f":
        return float(f"{number * factor + offset:.{_DIGITS}g}")
    low, high = INTEGER_RANGES.get(target.btype, INTEGER_RANGES["INT32"])
    return round(min(max((number - offset) / factor, low), high))


def as_floats(model: IedModel, values: Mapping[Attribute, Value]) -> dict[Attribute, Value]:
    """The values, with each `i` that has an `f` given as that. ValueError if both are given, and differ by a count."""
    result: dict[Attribute, Value] = {}
    for leaf, value in values.items():
        other = twin(model, leaf) if leaf.name == "i" else None
        if other is None:
            result[leaf] = value
        elif other not in values:
            result[other] = converted(model, leaf, float(value), other)
        elif not _agree(model, leaf, int(value), other, float(values[other])):
            raise ValueError(f"{leaf.reference} = {value!r} contradicts f = {values[other]!r}; give only one of them")
    return result


def stated_limits(model: IedModel, leaf: Attribute) -> tuple[float, float] | None:
    """The minVal and maxVal of a leaf's data object, as that leaf would hold them. One that is not given is infinite.

    None if they allow no range, as when a tool has filled both with zero.
    """
    owner = model.owner(leaf.reference).reference
    limits = []
    stated = []
    for name, endless in (("minVal", -math.inf), ("maxVal", math.inf)):
        leaves = representations(model, f"{owner}.{name}")
        limit = next((each for each in leaves if each.configured), leaves[0] if leaves else None)
        limits.append(converted(model, limit, limit.value, leaf) if limit else endless)
        stated.append(limits[-1] if limit and limit.configured else endless)
    has_both = all(map(math.isfinite, limits))
    low, high = limits if has_both and limits[0] < limits[1] else stated
    return (low, high) if low < high and (math.isfinite(low) or math.isfinite(high)) else None


def _agree(model: IedModel, integer: Attribute, count: int, floating: Attribute, number: float) -> bool:
    factor, offset = _scaling(model, integer)
    is_near = abs(count * factor + offset - number) < max(abs(factor), _SINGLE_PRECISION * abs(number))
    return is_near or count == converted(model, floating, number, integer)


def _scaling(model: IedModel, leaf: Attribute) -> tuple[float, float]:
    """The scaleFactor and offset of a leaf. Without a scaleFactor, `i` counts whole units."""
    owner = model.owner(leaf.reference).reference
    path = leaf.reference.removeprefix(f"{owner}.").split(".")
    name = _VECTOR_SCALINGS.get(path[1], "sVC") if len(path) > 2 else "sVC"
    factor, offset = (model.attributes.get(f"{owner}.{name}.{part}") for part in ("scaleFactor", "offset"))
    return (factor.value if factor else 0.0) or 1.0, offset.value if offset else 0.0
