"""Words for what is in the data tree: from a node's declaration if it runs, and otherwise from the SCL file."""

import re
from datetime import UTC, datetime
from functools import cached_property

from ied.models.data import quality as masks
from ied.models.data.attributes import Attribute, Value
from ied.models.data.declaration import Output, Setting
from ied.models.data.values import names_of
from ied.relay.relay import Relay

_COMMON = {"Mod": "Mode", "Beh": "Behaviour", "Health": "Health", "NamPlt": "Name plate", "Blk": "Blocked"}
_ALARM = re.compile(r"Alm|Wrn|Err|Fail")
_VALIDITIES = {masks.INVALID: "invalid", masks.QUESTIONABLE: "questionable", 1: "reserved"}
_DETAILS = {
    masks.OVERFLOW: "overflow",
    masks.OUT_OF_RANGE: "out of range",
    masks.BAD_REFERENCE: "bad reference",
    masks.OSCILLATORY: "oscillatory",
    masks.FAILURE: "failure",
    masks.OLD_DATA: "old",
    masks.INCONSISTENT: "inconsistent",
    masks.INACCURATE: "inaccurate",
    masks.SUBSTITUTED: "substituted",
    masks.TEST: "test",
    masks.OPERATOR_BLOCKED: "blocked",
    masks.DERIVED: "derived",
}


class Labels:
    def __init__(self, relay: Relay) -> None:
        self._model = relay.model
        self._bound_nodes = relay.bound_nodes

    @cached_property
    def _specs(self) -> dict[str, Setting | Output]:
        return {
            f"{hosted.reference}.{each.spec.name}": each.spec
            for hosted in self._bound_nodes.running
            for fields in (hosted.declaration.outputs, hosted.declaration.settings)
            for each in fields
        }

    def spec(self, reference: str) -> Setting | Output | None:
        """The declaration of a data object, given its reference or that of anything inside it."""
        return self._specs.get(top_object(reference))

    def title(self, node: str) -> str:
        hosted = self._bound_nodes.nodes.get(node)
        found = self._model.nodes.get(node)
        return (found.description if found else "") or (hosted.declaration.title if hosted else "")

    def about(self, reference: str) -> str:
        """The description of a data object."""
        if (data_object := self._model.objects.get(reference)) is None:
            return ""
        spec = self._specs.get(reference)
        written = self._model.attributes.get(f"{reference}.d")
        declared = spec.doc if spec else ""
        return declared or data_object.description or (written and written.value) or _COMMON.get(data_object.name, "")

    def about_in_full(self, reference: str) -> str:
        """The description of a data object, for where it is shown away from its node."""
        return ": ".join(filter(None, (self.title(reference.partition(".")[0]), self.about(reference))))

    def unit(self, reference: str) -> str:
        """The unit of a data object's principal value."""
        if spec := self.spec(reference):
            return spec.unit
        parts = (self._model.attributes.get(f"{reference}.units.{name}") for name in ("multiplier", "SIUnit"))
        return "".join(each.enum.get(each.value, "") for each in parts if each and each.enum and each.configured)


def top_object(reference: str) -> str:
    return ".".join(reference.split(".", 2)[:2])


def is_alarm(spec: Setting | Output | None) -> bool:
    """Whether a data object is an alarm, by the abbreviations of IEC 61850-7-4."""
    return isinstance(spec, Output) and spec.cdc == "SPS" and bool(_ALARM.search(spec.name))


def text_of(leaf: Attribute | None, value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return value.decode() if value.isascii() and value.decode().isprintable() else value.hex(" ")
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.6g}"
    if leaf and isinstance(value, int):
        if leaf.btype == "Quality":
            return quality_text(value) or "good"
        if leaf.btype in ("Timestamp", "EntryTime"):
            if not value:
                return ""
            return f"{datetime.fromtimestamp(value / 1e9, UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC"
        return (names_of(leaf) or {}).get(value, str(value))
    return str(value)


def quality_text(quality: int) -> str:
    """A quality in words, which is empty if it is good."""
    details = (words for mask, words in _DETAILS.items() if quality & mask)
    return ", ".join(filter(None, (_VALIDITIES.get(quality & masks.VALIDITY), *details)))
