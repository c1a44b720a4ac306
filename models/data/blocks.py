"""Data sets and control blocks, resolved against the tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntFlag

from ied.models.data.attributes import Attribute, DataObject, Trigger

LONGEST_REFERENCE = 129
"""Characters in an object reference, by IEC 61850-7-2."""
MAX_CLIENT_DATA_SETS = 100
"""The data sets that clients may create in each device, and besides for each association."""
MAX_CLIENT_MEMBERS = 1000
"""Members of a client's data set. Not many more would fit the request that creates it."""


@dataclass(eq=False, slots=True)
class Member:
    """One FCDA: an attribute, or every attribute of a data object that has this fc."""

    target: DataObject | Attribute
    fc: str

    def leaves(self) -> list[Attribute]:
        """The basic attributes, in the order in which they are encoded."""
        return [leaf for leaf in self.target.leaves() if leaf.fc == self.fc]


@dataclass(eq=False, slots=True)
class DataSet:
    name: str
    reference: str
    """The reference as on the wire: `T1PROT/LLN0$Trips`."""
    members: list[Member] = field(default_factory=list)

    def leaves(self) -> list[Attribute]:
        return [leaf for member in self.members for leaf in member.leaves()]

    def repeats(self) -> Iterator[tuple[Attribute, Member]]:
        """Each leaf that an earlier member holds too, with the later member."""
        seen: set[Attribute] = set()
        for member in self.members:
            leaves = member.leaves()
            yield from ((leaf, member) for leaf in leaves if leaf in seen)
            seen.update(leaves)


class ReportField(IntFlag):
    SEQUENCE_NUMBER = 1
    TIME_STAMP = 2
    REASON = 4
    DATA_SET = 8
    DATA_REFERENCE = 16
    BUFFER_OVERFLOW = 32
    ENTRY_ID = 64
    CONF_REV = 128


@dataclass(eq=False, slots=True)
class ReportControl:
    """One instance of a report control block: `brcb` with three clients is `brcb01`, `brcb02` and `brcb03`."""

    name: str
    buffered: bool
    data_set: DataSet | None
    report_id: str
    conf_rev: int
    triggers: Trigger
    fields: ReportField
    buffer_ms: int
    integrity_ms: int
    client: str = ""
    """The IED that a ClientLN assigns this instance to."""
    client_address: str = ""
    """That client's IPv4 address. Without one, any client may use the instance."""
    line: int | None = None


@dataclass(eq=False, slots=True)
class LogControl:
    name: str
    data_set: DataSet | None
    log: str
    """The log's reference as on the wire: `T1PROT/LLN0$Events`."""
    triggers: Trigger
    integrity_ms: int
    enabled: bool
    with_reason: bool


@dataclass(eq=False, slots=True)
class SettingControl:
    count: int
    active: int


@dataclass(frozen=True, slots=True)
class Address:
    mac: bytes
    appid: int
    vlan: int = 0
    priority: int = 4
    access_point: str = ""
    """The publisher's access point."""
    subnetwork: str = ""


@dataclass(eq=False, slots=True)
class GooseControl:
    name: str
    reference: str
    """The reference as on the wire: `T1PROT/LLN0$GO$gcbTrip`."""
    go_id: str
    data_set: DataSet | None
    conf_rev: int
    address: Address | None
    min_ms: int = 4
    max_ms: int = 1000
    line: int | None = None


@dataclass(frozen=True, slots=True)
class Channel:
    """Where one quantity lies in a sample, and what one count is worth in primary A or V."""

    reference: str
    unit: str
    scale: float
    offset: int
    """Octets from the start of the sample to the value."""
    quality_offset: int | None
    is_float: bool = False
    primary: float | None = None
    """The rating of its CT or VT in A or V, if the file gives it."""
    secondary: float | None = None


class StreamField(IntFlag):
    REFRESH_TIME = 1
    SAMPLE_SYNCHRONISED = 2
    SAMPLE_RATE = 4
    DATA_SET = 8
    SECURITY = 16


@dataclass(eq=False, slots=True)
class StreamControl:
    """A sampled-value stream."""

    name: str
    reference: str
    """The reference as LSVS shows it: `T1_HVMU01/LLN0.MSVCB01`."""
    sv_id: str
    data_set: DataSet | None
    conf_rev: int
    address: Address | None
    rate: int
    per_cycle: bool
    """Whether `rate` counts samples in a nominal cycle, or in a second."""
    samples_per_frame: int
    channels: list[Channel] = field(default_factory=list)
    sample_size: int = 0
    line: int | None = None
    fields: StreamField = StreamField.SAMPLE_SYNCHRONISED

    def rate_hz(self, nominal_hz: float) -> int:
        return round(self.rate * nominal_hz) if self.per_cycle else self.rate
