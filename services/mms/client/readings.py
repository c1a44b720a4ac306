"""What was read, as a person wants it: a value by name or with its unit, and its quality and time."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ied.models.data import quality as masks
from ied.models.data.attributes import Value

_VALIDITIES = ("good", "invalid", "invalid", "questionable")
_DETAILS = {
    masks.OVERFLOW: "overflow",
    masks.OUT_OF_RANGE: "out-of-range",
    masks.BAD_REFERENCE: "bad-reference",
    masks.OSCILLATORY: "oscillatory",
    masks.FAILURE: "failure",
    masks.OLD_DATA: "old-data",
    masks.INCONSISTENT: "inconsistent",
    masks.INACCURATE: "inaccurate",
    masks.SUBSTITUTED: "substituted",
    masks.TEST: "test",
    masks.OPERATOR_BLOCKED: "operator-blocked",
    masks.DERIVED: "derived",
}
_EPOCH = datetime.fromtimestamp(0, UTC)


@dataclass(frozen=True)
class Reading:
    """One value of a server. `str()` gives `T1CTRL/XCBR1.Pos = closed, good, 13:21:51.266`."""

    reference: str
    value: Value
    """An enumeration is its number, a position a `Position`, and a time UTC in nanoseconds."""
    name: str | None = None
    """The value in words, if it is an enumeration, a position, a quality or a time."""
    unit: str = ""
    quality: int | None = None
    """The data object's `q`, which is 0 when good. Settings have none."""
    time_ns: int | None = None
    """The data object's `t`, as UTC."""
    reason: str = ""
    """Why a report or a log has it, such as "data-change"."""

    def __str__(self) -> str:
        parts = [f"{self.text} {self.unit}" if self.unit else self.text]
        if self.quality is not None:
            parts.append(quality_text(self.quality))
        if self.time_ns is not None:
            parts.append(clock_text(self.time_ns))
        return printable(f"{self.reference} = {', '.join(parts)}")

    @property
    def text(self) -> str:
        """The value as `write` would take it."""
        if self.name is not None:
            return self.name
        if isinstance(self.value, bool):
            return str(self.value).lower()
        if isinstance(self.value, float):
            return repr(self.value).removesuffix(".0")
        return self.value.hex() if isinstance(self.value, bytes) else str(self.value)

    def as_json(self) -> dict[str, object]:
        """What `ied mms read --json` prints. JSON has no number for infinity or NaN, so they are text."""
        is_text = self.name is not None or isinstance(self.value, bytes)
        is_text = is_text or (isinstance(self.value, float) and not math.isfinite(self.value))
        return {
            "ref": self.reference,
            "value": self.text if is_text else self.value,
            "quality": None if self.quality is None else quality_text(self.quality),
            "time": None if self.time_ns is None else iso_text(self.time_ns),
        }


def quality_text(word: int) -> str:
    return " ".join([_VALIDITIES[word & masks.VALIDITY], *(name for mask, name in _DETAILS.items() if word & mask)])


def iso_text(time_ns: int) -> str:
    return _moment(time_ns).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def clock_text(time_ns: int) -> str:
    """UTC to the millisecond, with the date unless it is today's."""
    moment = _moment(time_ns)
    date = "" if moment.date() == datetime.now(UTC).date() else f"{moment:%Y-%m-%d} "
    return f"{date}{moment:%H:%M:%S}.{moment.microsecond // 1000:03}"


def _moment(time_ns: int) -> datetime:
    """Rounded, since a time stamp counts in steps of 60 ns and so falls just short of its millisecond."""
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def printable(text: str) -> str:
    """A server's text, with whatever a terminal would obey written as an escape."""
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)
