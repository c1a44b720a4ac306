"""Changes of status values, as people and programs want to see them."""

from collections.abc import Iterator
from typing import NamedTuple

from models.data.quality import GOOD
from models.data.tree import Attribute, IedModel, Value

_RUNNING_COUNTS = (".ErrFrmCnt.stVal", ".UnkFrmCnt.stVal", ".LosSmpCnt.stVal", ".LastStNum.stVal")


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


def is_worth_keeping(event: Event) -> bool:
    """A busy network changes some counts ten times a second, which would soon push a trip out of the event log."""
    return not event.reference.endswith(_RUNNING_COUNTS)
