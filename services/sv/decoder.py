"""Finding the samples in a frame. Numba checks no bounds, so every length is checked here."""

from typing import Annotated

import numpy as np

from ied.models.data.declaration import Shape
from ied.models.data.quality import INVALID, VALIDITY
from ied.models.kernel import Octets, kernel
from ied.services.ber import BROKEN, element, signed, unsigned
from ied.services.ethernet import SV, ethertype, unwrap

MAX_ASDUS = 16
PDU = 0x60
ASDU_COUNT = 0x80
ASDUS = 0xA2
ASDU = 0x30
SV_ID = 0x80
COUNT = 0x82
CONF_REV = 0x83
SYNCH = 0x85
SAMPLE = 0x87
GRANDMASTER = 0x89
_SIZES = (0, 0, 2, 4, 8, 1, 2, 0, 2, 8)
"""The sizes of an ASDU's fields, by tag; zero where the size is free."""
_REQUIRED = sum(1 << tag - SV_ID for tag in (SV_ID, COUNT, CONF_REV, SAMPLE))


class Asdu:
    """One sample of every channel. Fields that end in `_at` are offsets into the frame."""

    id_at: int
    id_size: int
    count: int
    conf_rev: int
    synch: int
    grandmaster: int
    """The grandmaster clock's identity, or zero if it is not sent."""
    data_at: int
    data_size: int


class SvFrame:
    mac: int
    """The destination."""
    appid: int
    simulated: bool
    count: int
    asdus: Annotated[list[Asdu], Shape(MAX_ASDUS)]


@kernel
def decode(frame: Octets, out: SvFrame) -> bool:
    """Decode a frame into `out`, and say whether it is well-formed sampled values.

    If not, nothing in `out` can be relied on.
    """
    if ethertype(frame) != SV:
        return False
    out.mac, out.appid, out.simulated, at, end = unwrap(frame)
    tag, at, end = element(frame, at, end)
    if tag != PDU:
        return False
    announced = out.count = 0
    while at < end:
        tag, start, at = element(frame, at, end)
        if tag == ASDU_COUNT and at - start <= 4:
            announced = unsigned(frame, start, at)
        elif tag == ASDUS:
            while start < at:
                tag, first, start = element(frame, start, at)
                if tag != ASDU or out.count == MAX_ASDUS or not _decode_asdu(frame, first, start, out.asdus[out.count]):
                    return False
                out.count += 1
        elif tag == BROKEN:
            return False
    return 0 < out.count == announced


@kernel
def _decode_asdu(frame: Octets, at: int, end: int, out: Asdu) -> bool:
    seen = out.synch = out.grandmaster = 0
    while at < end:
        tag, start, at = element(frame, at, end)
        if tag == BROKEN:
            return False
        if not SV_ID <= tag <= GRANDMASTER:
            continue
        field = tag - SV_ID
        size = at - start
        if seen >> field & 1 or (_SIZES[field] and size != _SIZES[field]):
            return False
        seen |= 1 << field
        if tag == SV_ID:
            out.id_at = start
            out.id_size = size
        elif tag == SAMPLE:
            out.data_at = start
            out.data_size = size
        elif tag == COUNT:
            out.count = unsigned(frame, start, at)
        elif tag == CONF_REV:
            out.conf_rev = unsigned(frame, start, at)
        elif tag == SYNCH:
            out.synch = unsigned(frame, start, at)
        elif tag == GRANDMASTER:
            out.grandmaster = unsigned(frame, start, at)
    return seen & _REQUIRED == _REQUIRED


@kernel
def int32_at(frame: Octets, at: int) -> int:
    """The INT32 at an offset. Like the next two, it trusts the caller to have checked the ASDU's `data_size`."""
    return signed(frame, at, at + 4)


@kernel
def float32_at(frame: Octets, at: int) -> float:
    """The FLOAT32 at an offset, which may be infinite or not a number."""
    return float(np.uint32(unsigned(frame, at, at + 4)).view(np.float32))


@kernel
def quality_at(frame: Octets, at: int) -> int:
    """The quality at an offset. Publishers disagree on whether validity 1 or 2 means invalid: both read as INVALID."""
    word = unsigned(frame, at, at + 4)
    return word & ~VALIDITY | INVALID if word & VALIDITY == 1 else word
