"""Finding the samples in a frame. Numba checks no bounds, so every length is checked here."""

from typing import Annotated

import numpy as np

from ied.models.data.declaration import Shape
from ied.models.data.quality import INVALID, VALIDITY
from ied.models.kernel import Octets, kernel
from ied.services.ber import BROKEN, element, signed, unsigned
from ied.services.ethernet import SV, ethertype, unwrap

MAX_ASDUS = 16
PDU, ASDU_COUNT, ASDUS, ASDU = 0x60, 0x80, 0xA2, 0x30
SV_ID, COUNT, CONF_REV, SYNCH, SAMPLE, GRANDMASTER = 0x80, 0x82, 0x83, 0x85, 0x87, 0x89
_SIZES = (0, 0, 2, 4, 8, 1, 2, 0, 2, 8)
"""Of an ASDU's fields, by tag; zero where the size is free."""
_REQUIRED = sum(1 << tag - SV_ID for tag in (SV_ID, COUNT, CONF_REV, SAMPLE))


class Asdu:
    """One sample of every channel. Fields that end in `_at` are offsets into the frame."""

    id_at: int
    id_size: int
    count: int
    conf_rev: int
    synch: int
    grandmaster: int
    """Zero if not sent."""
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
    """False, with nothing in `out` to rely on, unless the frame is well-formed sampled values."""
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
        field, size = tag - SV_ID, at - start
        if seen >> field & 1 or (_SIZES[field] and size != _SIZES[field]):
            return False
        seen |= 1 << field
        if tag == SV_ID:
            out.id_at, out.id_size = start, size
        elif tag == SAMPLE:
            out.data_at, out.data_size = start, size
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
    """Like its two siblings, it trusts the caller to have checked the ASDU's `data_size`."""
    return signed(frame, at, at + 4)


@kernel
def float32_at(frame: Octets, at: int) -> float:
    """May be infinite or not a number."""
    return float(np.uint32(unsigned(frame, at, at + 4)).view(np.float32))


@kernel
def quality_at(frame: Octets, at: int) -> int:
    """Publishers disagree on whether validity 1 or 2 means invalid: both read as INVALID."""
    word = unsigned(frame, at, at + 4)
    return word & ~VALIDITY | INVALID if word & VALIDITY == 1 else word
