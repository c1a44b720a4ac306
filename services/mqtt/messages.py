"""Topics and JSON payloads, as docs/reference/mqtt.md describes them. A change that breaks readers raises `VERSION`."""

import json
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

from ied.models.data import quality
from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.classes import principal
from ied.models.data.enums import Position
from ied.models.data.tree import IedModel

VERSION = 1
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_VALIDITIES = {quality.GOOD: "good", quality.QUESTIONABLE: "questionable"}
_DETAILS = {
    quality.OVERFLOW: "overflow",
    quality.OUT_OF_RANGE: "out-of-range",
    quality.BAD_REFERENCE: "bad-reference",
    quality.OSCILLATORY: "oscillatory",
    quality.FAILURE: "failure",
    quality.OLD_DATA: "old-data",
    quality.INCONSISTENT: "inconsistent",
    quality.INACCURATE: "inaccurate",
    quality.SUBSTITUTED: "substituted",
    quality.TEST: "test",
    quality.OPERATOR_BLOCKED: "operator-blocked",
    quality.DERIVED: "derived",
}
_POSITIONS = {each.value: each.name.lower() for each in Position}


def level(name: str) -> str:
    """One level of a topic. Percent-encoding disarms +, # and /, and keeps different names different."""
    return quote(name, safe="()")


class Point:
    """A data object that has status or measured values of its own."""

    def __init__(self, topic: str, data_object: DataObject, leaves: list[Attribute]) -> None:
        self.topic = topic
        self.leaves = leaves
        self._reference = data_object.reference
        self._principal = principal(data_object)

    def read(self) -> list[Value]:
        """A copy of the values, which another thread can encode later."""
        return [leaf.value for leaf in self.leaves]

    def payload(self, reading: Sequence[Value], stale: bool = False) -> str:
        """A reading's JSON payload. A `stale` reading is invalid old data, whatever its own quality."""
        message: dict[str, Any] = {"ref": self._reference, "value": None, "text": None}
        values = {}
        marks = dict[str, Any](q=quality.GOOD, t=0)
        for leaf, value in zip(self.leaves, reading, strict=True):
            name = leaf.reference.removeprefix(f"{self._reference}.")
            if name in marks:
                marks[name] = value
            else:
                values[name] = _plain(leaf, value)
            if leaf is self._principal:
                message |= _value(leaf, value)
        if stale:
            marks["q"] = marks["q"] & ~quality.VALIDITY | quality.INVALID | quality.OLD_DATA
        return _encode({**message, "values": values, **_quality(marks["q"]), "time": _time(marks["t"])})


def points(model: IedModel) -> Iterator[Point]:
    for device in model.devices:
        for node in device.nodes:
            for data_object in node.objects:
                yield from _points(f"data/{level(device.name)}/{level(node.name)}", data_object)


def _points(parent: str, data_object: DataObject) -> Iterator[Point]:
    topic = f"{parent}/{level(data_object.name)}"
    leaves: list[Attribute] = []
    for child in data_object.children:
        if isinstance(child, DataObject):
            yield from _points(topic, child)
        elif child.fc in ("ST", "MX"):
            leaves += child.leaves()
    if leaves:
        yield Point(topic, data_object, leaves)


def event_payload(sequence: int, leaf: Attribute, value: Value, word: int, time_ns: int) -> str:
    return _encode(
        {"sequence": sequence, "ref": leaf.reference, **_value(leaf, value), **_quality(word), "time": _time(time_ns)}
    )


def status_payload(state: str) -> str:
    return _encode({"version": VERSION, "state": state})


def _value(leaf: Attribute, value: Value) -> dict[str, Any]:
    names = _POSITIONS if leaf.btype == "Dbpos" else leaf.enum or {}
    return {"value": _plain(leaf, value), "text": names.get(value) if isinstance(value, int) else None}


def _plain(leaf: Attribute, value: Value) -> Value | None:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _time(int(value)) if leaf.btype in ("Timestamp", "EntryTime") else value


def _quality(word: int) -> dict[str, Any]:
    details = [name for mask, name in _DETAILS.items() if word & mask]
    return {"quality": _VALIDITIES.get(word & quality.VALIDITY, "invalid"), "details": details}


def _time(time_ns: int) -> str | None:
    if not time_ns:
        return None
    return f"{_EPOCH + timedelta(microseconds=time_ns // 1000):%Y-%m-%dT%H:%M:%S.%fZ}"


def _encode(message: dict[str, Any]) -> str:
    return json.dumps(message, separators=(",", ":"))
