"""Changes of status values, as people and programs want to see them."""

from collections.abc import Iterator
from typing import NamedTuple

from models.data.quality import GOOD
from models.data.tree import Attribute, IedModel, Value


class Event(NamedTuple):
    time_ns: int
    """UTC, of the sample that caused it."""
    reference: str
    value: Value
    quality: int


def is_status(leaf: Attribute) -> bool:
    return leaf.fc == "ST" and leaf.name not in ("q", "t", "ctlNum", "orCat", "orIdent", "stSeld")


def status_events(model: IedModel, changed: list[Attribute], time_ns: int) -> Iterator[Event]:
    for leaf in filter(is_status, changed):
        quality = model.attributes.get(f"{model.owner(leaf.reference).reference}.q")
        yield Event(time_ns, leaf.reference, leaf.value, quality.value if quality else GOOD)
