"""Ethernet frames from and to capture files.

dpkt's own readers round times to floats, apply the first interface's clock to all, and pass on half a frame from a
file that was cut short. So the blocks are walked here, and dpkt decodes the headers.
"""

import logging
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import dpkt
from dpkt import pcap, pcapng

from ied.models.errors import InputError

log = logging.getLogger(__name__)

MAX_FRAME_BYTES = 262_144
MAX_BLOCK_BYTES = 16 * 2**20
_END_OF_TIME_NS = 2**32 * 10**9  # of pcap and of IEC 61850: the year 2106
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_PCAP = {  # magic: byte order, nanoseconds a tick
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_ETHERNET = 1
_COOKED = 113
_COOKED_2 = 276
_BROADCAST = b"\xff" * 6

_Packet = tuple[int, int, bytes]  # time in ns, link type, bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_per_s: int
    offset_s: int


def is_capture(path: str | PathLike[str]) -> bool:
    """Whether the file starts like pcap or pcapng, whatever its name. A pipe does not: looking would use it up."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(4) in (_PCAPNG, *_PCAP)
    except OSError:
        return False


def read_capture(path: str | PathLike[str]) -> Iterator[tuple[int, bytes]]:
    """Each frame with its time in nanoseconds since 1970, in the file's order."""
    count = 0
    foreign = set()
    try:
        with Path(path).open("rb") as file:
            magic = file.read(4)
            if magic != _PCAPNG and magic not in _PCAP:
                raise InputError("not a pcap or pcapng capture; save it as one, uncompressed", path)
            for time_ns, link_type, packet in _pcapng(file) if magic == _PCAPNG else _pcap(file, magic):
                if link_type not in (_ETHERNET, _COOKED, _COOKED_2):
                    foreign.add(link_type)
                elif not (0 <= time_ns < _END_OF_TIME_NS and len(packet) <= MAX_FRAME_BYTES):
                    raise EOFError
                elif packet:
                    count += 1
                    yield time_ns, _ethernet(link_type, packet)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except (EOFError, struct.error, dpkt.UnpackError, UnicodeError):
        if not count:
            raise InputError("cut short or damaged before its first frame; get a complete copy", path) from None
        log.warning("%s: cut short or damaged; using the first %d frames", path, count)
    if foreign and not count:
        raise InputError(f"link type {min(foreign)} is not Ethernet; capture on an Ethernet interface", path)
    if foreign:
        log.warning("%s: skipped the packets of link type %d, which is not Ethernet", path, min(foreign))


def _exactly(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= MAX_BLOCK_BYTES or len(data := file.read(size)) < size:
        raise EOFError
    return data


def _pcap(file: BinaryIO, magic: bytes) -> Iterator[_Packet]:
    order, tick_ns = _PCAP[magic]
    header = (pcap.LEFileHdr if order == "<" else pcap.FileHdr)(magic + _exactly(file, 20))
    link_type = header.linktype & 0xFFFF  # the upper bits describe the frame check sequence
    while head := file.read(16):
        whole_s, ticks, size, _ = struct.unpack(order + "4I", head)
        if not 0 < size <= MAX_FRAME_BYTES:
            raise EOFError
        yield whole_s * 10**9 + ticks * tick_ns, link_type, _exactly(file, size)


def _pcapng(file: BinaryIO) -> Iterator[_Packet]:
    order = "<"
    time_ns = 0
    interfaces: list[_Interface] = []
    head = _PCAPNG + _exactly(file, 8)
    while head:
        if head.startswith(_PCAPNG):
            order = "<" if head[8:] == b"\x4d\x3c\x2b\x1a" else ">"
            interfaces = []
        kind, size, _ = struct.unpack(order + "3I", head)
        block = head + _exactly(file, size - 12)
        if block[-4:] != block[4:8]:
            raise EOFError
        if kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(block, order))
        elif kind in (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB):
            layout = "4I" if kind == pcapng.PCAPNG_BT_EPB else "H2x3I"
            index, high, low, length = struct.unpack_from(order + layout, block, 8)
            if index >= len(interfaces) or length > size - 32:
                raise EOFError
            link_type, ticks_per_s, offset_s = interfaces[index]
            time_ns = (high << 32 | low) * 10**9 // ticks_per_s + offset_s * 10**9
            yield time_ns, link_type, block[28 : 28 + length]
        elif kind == pcapng.PCAPNG_BT_SPB and interfaces:  # has no time of its own
            (length,) = struct.unpack_from(order + "I", block, 8)
            yield time_ns, interfaces[0].link_type, block[12:-4][:length]
        head = file.read(12)


def _interface(block: bytes, order: str) -> _Interface:
    description = (pcapng.InterfaceDescriptionBlockLE if order == "<" else pcapng.InterfaceDescriptionBlock)(block)
    options = {option.code: option.data for option in description.opts}
    (resolution,) = struct.unpack("B", options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06"))
    (offset_s,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return _Interface(description.linktype, (2 if resolution & 0x80 else 10) ** (resolution & 0x7F), offset_s)


def _ethernet(link_type: int, packet: bytes) -> bytes:
    """A Linux cooked header keeps the source address and the type, but not the destination."""
    if link_type == _COOKED:
        return _BROADCAST + packet[6:12] + packet[14:]
    if link_type == _COOKED_2:
        return _BROADCAST + packet[12:18] + packet[:2] + packet[20:]
    return packet


class CaptureWriter:
    """Writes pcap with nanosecond times, to a path or to a file that the caller has opened and will close.

    `mark` goes in the header's second reserved field, which readers must ignore.
    """

    def __init__(self, target: str | PathLike[str] | BinaryIO, mark: int = 0) -> None:
        self._opened = ExitStack()
        if isinstance(target, str | PathLike):
            try:
                target = self._opened.enter_context(Path(target).open("wb"))  # noqa: SIM115 - closed by __exit__
            except OSError as error:
                raise InputError(f"cannot be written: {error.strerror}", str(target)) from None
        self._file = target
        self._file.write(capture_header(mark))

    def write(self, time_ns: int, frame: bytes) -> None:
        self._file.write(struct.pack("<4I", *divmod(time_ns, 10**9), len(frame), len(frame)) + frame)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()


def capture_header(mark: int) -> bytes:
    """How a file from `CaptureWriter` starts."""
    return bytes(pcap.LEFileHdr(magic=pcap.TCPDUMP_MAGIC_NANO, sigfigs=mark, snaplen=MAX_FRAME_BYTES))
