"""The fields of a GOOSE message. Numba checks no bounds, so every length is checked here."""

from ied.models.kernel import Octets, kernel
from ied.services.ber import BROKEN, element, unsigned
from ied.services.ethernet import GOOSE, ethertype, unwrap
from ied.services.goose.values import utc_ns

PDU = 0x61
ALL_DATA = 0xAB
REFERENCE, TIME_TO_LIVE, DATA_SET, GO_ID, TIME, ST_NUM, SQ_NUM, SIMULATION, CONF_REV, NEEDS_COMMISSIONING, ENTRIES = (
    range(0x80, 0x8B)
)
MAX_COUNT = 2**32 - 1
_REQUIRED = sum(1 << (tag & 0x1F) for tag in (REFERENCE, TIME_TO_LIVE, TIME, ST_NUM, SQ_NUM, CONF_REV))
_CONTENT = sum(1 << (tag & 0x1F) for tag in (DATA_SET, ENTRIES, ALL_DATA))


class Span:
    """Offsets into the frame."""

    start: int
    stop: int


class Header:
    mac: int
    appid: int
    reference: Span
    data_set: Span
    go_id: Span
    all_data: Span
    time_to_live_ms: int
    time_ns: int
    time_quality: int
    st_num: int
    sq_num: int
    conf_rev: int
    entries: int
    simulated: bool
    """Whether the message is simulated, by its flag or by the reserved bit."""
    needs_commissioning: bool


@kernel
def decode(frame: Octets, out: Header) -> bool:
    """Whether the frame is GOOSE with a well-formed header. It does not look inside allData."""
    if ethertype(frame) != GOOSE:
        return False
    out.mac, out.appid, out.simulated, at, end = unwrap(frame)
    tag, at, end = element(frame, at, end)
    if tag != PDU:
        return False
    out.go_id.start = out.go_id.stop = out.data_set.start = out.data_set.stop = 0
    seen = out.all_data.start = out.all_data.stop = out.entries = 0
    out.needs_commissioning = False
    while at < end:
        tag, start, at = element(frame, at, end)
        if tag == BROKEN:
            return False
        if REFERENCE <= tag <= ENTRIES or tag == ALL_DATA:
            if seen >> (tag & 0x1F) & 1 or not _decode_field(frame, tag, start, at, out):
                return False
            seen |= 1 << (tag & 0x1F)
    required = _REQUIRED if out.needs_commissioning else _REQUIRED | _CONTENT
    return seen & required == required


@kernel
def _decode_field(frame: Octets, tag: int, start: int, stop: int, out: Header) -> bool:
    if tag == REFERENCE:
        out.reference.start = start
        out.reference.stop = stop
    elif tag == DATA_SET:
        out.data_set.start = start
        out.data_set.stop = stop
    elif tag == GO_ID:
        out.go_id.start = start
        out.go_id.stop = stop
    elif tag == ALL_DATA:
        out.all_data.start = start
        out.all_data.stop = stop
    elif tag == TIME:
        if stop - start != 8:
            return False
        out.time_ns = utc_ns(frame, start)
        out.time_quality = frame[start + 7]
    else:
        number = unsigned(frame, start, stop)
        if not (1 <= stop - start <= 8 and 0 <= number <= MAX_COUNT):
            return False
        if tag == TIME_TO_LIVE:
            out.time_to_live_ms = number
        elif tag == ST_NUM:
            out.st_num = number
        elif tag == SQ_NUM:
            out.sq_num = number
        elif tag == CONF_REV:
            out.conf_rev = number
        elif tag == ENTRIES:
            out.entries = number
        elif tag == SIMULATION:
            out.simulated |= number != 0
        else:
            out.needs_commissioning = number != 0
    return True
