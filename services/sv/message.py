"""Sampled values as Python objects, for everything but the real-time path."""

import struct
from dataclasses import dataclass
from typing import Any

from ied.models.kernel import record
from ied.services.ethernet import as_octets, vlan_of
from ied.services.sv.decoder import SvFrame, decode


@dataclass(frozen=True, slots=True)
class Sample:
    """One ASDU. `values` and `qualities` assume the usual layout: an INT32 and a quality word for each channel."""

    sv_id: str
    count: int
    conf_rev: int
    synch: int
    grandmaster: int
    data: bytes

    @property
    def values(self) -> tuple[int, ...]:
        return struct.unpack_from("!" + "i4x" * (len(self.data) // 8), self.data)

    @property
    def qualities(self) -> tuple[int, ...]:
        return struct.unpack_from("!" + "4xI" * (len(self.data) // 8), self.data)


@dataclass(frozen=True, slots=True)
class Message:
    mac: bytes
    """The destination."""
    source_mac: bytes
    vlan: int | None
    priority: int | None
    appid: int
    simulated: bool
    samples: tuple[Sample, ...]

    @property
    def sv_id(self) -> str:
        return self.samples[0].sv_id

    @property
    def conf_rev(self) -> int:
        return self.samples[0].conf_rev


def parse(frame: bytes) -> Message | None:
    """The message in a frame, or None unless that is well-formed sampled values."""
    found: Any = record(SvFrame)
    if not decode(as_octets(frame), found):
        return None
    _, appid, simulated, total, asdus = found.item()
    samples = tuple(
        Sample(
            frame[id_at : id_at + id_size].decode("latin-1"),
            count,
            conf_rev,
            synch,
            clock % 2**64,
            frame[at : at + size],
        )
        for id_at, id_size, count, conf_rev, synch, clock, at, size in asdus[:total].tolist()
    )
    vlan, priority = vlan_of(frame)
    return Message(frame[:6], frame[6:12], vlan, priority, appid, simulated, samples)
