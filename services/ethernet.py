"""The Ethernet header that sampled values and GOOSE share."""

import struct

import numpy as np

from ied.models.data.blocks import Address
from ied.models.kernel import Octets, kernel
from ied.services.ber import unsigned

GOOSE = 0x88B8
SV = 0x88BA
VLAN = 0x8100
MIN_FRAME, MAX_FRAME = 60, 1518
"""The limits of a frame's size in octets, with the tag and without the check sequence."""
MAX_PDU = 1492
SESSION_SIZE = 8
"""APPID, Length and the two reserved words, which Length counts along with the PDU."""
_SIMULATED = 0x8000


@kernel
def _word(frame: Octets, at: int) -> int:
    return unsigned(frame, at, at + 2)


@kernel
def _type_at(frame: Octets) -> int:
    return 16 if frame[12] == VLAN >> 8 and frame[13] == VLAN & 0xFF else 12


@kernel
def ethertype(frame: Octets) -> int:
    """What the frame carries, tagged or not; zero for a runt."""
    return _word(frame, _type_at(frame)) if frame.size >= 18 else 0


@kernel
def unwrap(frame: Octets) -> tuple[int, int, bool, int, int]:
    """Destination, APPID, the simulate bit, and the PDU's start and end, which are equal if Length is wrong.

    Padding and a redundancy trailer lie beyond the end.
    """
    if frame.size < 18 + SESSION_SIZE:
        return 0, 0, False, 0, 0
    at = _type_at(frame) + 2
    length = _word(frame, at + 2)
    if not SESSION_SIZE <= length <= min(frame.size - at, SESSION_SIZE + MAX_PDU):
        return 0, 0, False, 0, 0
    mac = 0
    for index in range(6):
        mac = mac << 8 | frame[index]
    return mac, _word(frame, at), _word(frame, at + 4) & _SIMULATED != 0, at + SESSION_SIZE, at + length


def header(address: Address, source_mac: bytes, carries: int, tagged: bool = True) -> bytes:
    """The frame's octets before Length."""
    tag = struct.pack("!HH", VLAN, address.priority << 13 | address.vlan) if tagged else b""
    return address.mac + source_mac + tag + struct.pack("!HH", carries, address.appid)


def session(pdu_size: int, simulated: bool) -> bytes:
    """Length and the reserved words."""
    return struct.pack("!HHH", SESSION_SIZE + pdu_size, _SIMULATED if simulated else 0, 0)


def vlan_of(frame: bytes) -> tuple[int, int] | tuple[None, None]:
    """The VLAN and priority of a tagged frame."""
    kind, tag = struct.unpack_from("!HH", frame, 12)
    return (tag & 0xFFF, tag >> 13) if kind == VLAN else (None, None)


def as_octets(frame: bytes) -> Octets:
    """A frame as a writable array: a read-only one would make Numba compile every kernel a second time."""
    return np.frombuffer(bytearray(frame), np.uint8)


def mac_text(mac: bytes) -> str:
    """A MAC address as SCL spells it."""
    return mac.hex("-").upper()
