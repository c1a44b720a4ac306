"""Any publisher's GOOSE as Python objects, without an SCL file."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from ied.models.kernel import Octets, record
from ied.services.ber import BROKEN, element
from ied.services.ethernet import as_octets, vlan_of
from ied.services.goose import layout
from ied.services.goose.header import Header, Span, decode
from ied.services.goose.values import binary_time_ns, utc_ns

_MAX_DEPTH = 32
_FLOAT_FORMATS = {5: "!xf", 9: "!xd"}


@dataclass(frozen=True, slots=True)
class BitString:
    bits: str
    """Ones and zeros, as sent."""

    @property
    def flags(self) -> int:
        """The bits as a number with the first bit lowest: of a quality, the word of `ied.models.data.quality`."""
        return int(self.bits[::-1] or "0", 2)

    @property
    def code(self) -> int:
        """The bits as a number with the first bit highest: a `Position` or a `Step`."""
        return int(self.bits or "0", 2)


@dataclass(frozen=True, slots=True)
class Timestamp:
    time_ns: int
    quality: int = 0


Scalar = bool | int | float | str | bytes | BitString | Timestamp
Data = Scalar | tuple["Data", ...]
"""A value in allData. Structures and arrays are tuples. A type that is not known stays as its octets."""


@dataclass(frozen=True, slots=True)
class Message:
    mac: bytes
    """The destination."""
    source_mac: bytes
    vlan: int | None
    priority: int | None
    appid: int
    reference: str
    data_set: str
    go_id: str
    time_to_live_ms: int
    time_ns: int
    time_quality: int
    st_num: int
    sq_num: int
    simulated: bool
    conf_rev: int
    needs_commissioning: bool
    entries: int
    """The number of entries as announced, which a faulty publisher's `values` may contradict."""
    values: tuple[Data, ...]


def scalars(data: Data) -> Iterator[Scalar]:
    """The scalars inside the data, in the order of a data set's leaves."""
    if isinstance(data, tuple):
        for part in data:
            yield from scalars(part)
    else:
        yield data


def parse(frame: bytes) -> Message | None:
    """The message in a frame, or None unless that is well-formed GOOSE."""
    octets = as_octets(frame)
    header = record(Header)
    if not decode(octets, header):
        return None
    try:
        values = _sequence(octets, int(header.all_data.start), int(header.all_data.stop), 0)
    except ValueError:
        return None

    def text(span: Span) -> str:
        return frame[span.start : span.stop].decode("latin-1")

    vlan, priority = vlan_of(frame)
    return Message(
        mac=frame[:6],
        source_mac=frame[6:12],
        vlan=vlan,
        priority=priority,
        appid=int(header.appid),
        reference=text(header.reference),
        data_set=text(header.data_set),
        go_id=text(header.go_id),
        time_to_live_ms=int(header.time_to_live_ms),
        time_ns=int(header.time_ns),
        time_quality=int(header.time_quality),
        st_num=int(header.st_num),
        sq_num=int(header.sq_num),
        simulated=bool(header.simulated),
        conf_rev=int(header.conf_rev),
        needs_commissioning=bool(header.needs_commissioning),
        entries=int(header.entries),
        values=values,
    )


def _sequence(octets: Octets, at: int, end: int, depth: int) -> tuple[Data, ...]:
    values: list[Data] = []
    while at < end:
        tag, start, at = element(octets, at, end)
        if tag == BROKEN or depth > _MAX_DEPTH:
            raise ValueError("broken or nested too deeply")
        if tag in (layout.ARRAY, layout.STRUCTURE):
            values.append(_sequence(octets, start, at, depth + 1))
        else:
            values.append(_leaf(tag, octets[start:at]))
    return tuple(values)


def _leaf(tag: int, octets: Octets) -> Data:
    content = octets.tobytes()
    size = octets.size
    match tag:
        case layout.BOOLEAN if size == 1:
            return content != b"\0"
        case layout.INTEGER | layout.UNSIGNED if size:
            return int.from_bytes(content, signed=tag == layout.INTEGER)
        case layout.FLOAT if size in _FLOAT_FORMATS:
            return float(struct.unpack(_FLOAT_FORMATS[size], content)[0])
        case layout.BIT_STRING if size and content[0] < 8:
            return BitString("".join(f"{octet:08b}" for octet in content[1:])[: 8 * (size - 1) - content[0]])
        case layout.UTC_TIME if size == 8:
            return Timestamp(utc_ns(octets, 0), content[7])
        case layout.BINARY_TIME if size == 6:
            return Timestamp(binary_time_ns(octets, 0))
        case layout.VISIBLE_STRING | layout.UNICODE_STRING:
            return content.decode(errors="replace")
        case layout.BOOLEAN | layout.INTEGER | layout.UNSIGNED | layout.FLOAT | layout.BIT_STRING | layout.UTC_TIME:
            raise ValueError("a value has the wrong size")
    return content
