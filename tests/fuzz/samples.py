"""Sound input for the fuzzers to damage, and for the tests of limits and the scaling benchmark to enlarge."""

import struct
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services import comtrade, sv
from tests.support import ROOT, SHARED

EXAMPLES = ROOT / "examples"
START_NS = 1_700_000_000 * 10**9
RATE_HZ = 4000
_SHIFTS = np.radians([0, -120, 120])


def vendor_files(pattern, most_bytes):
    """None where ../shared is absent: the project's own samples then have to do."""
    return [path for path in sorted(SHARED.glob(f"data/{pattern}")) if path.stat().st_size <= most_bytes]


@cache
def scd(example="station.toml"):
    return write_scd(parse_station((EXAMPLES / example).read_text()))


@cache
def station():
    return Document.parse(scd())


def load_currents(count):
    """[sample, phase]. Too small for the relay of station.toml to see a fault in them."""
    return 10 * np.sin(2 * np.pi * 50 * np.arange(count)[:, None] / RATE_HZ + _SHIFTS)


def record_files(form, count=240):
    """A record of both windings' currents, by file name."""
    analog = [
        comtrade.AnalogChannel(f"{winding}.I{phase}", "A", values)
        for winding in ("HV", "LV")
        for phase, values in zip("abc", load_currents(count).T, strict=True)
    ]
    status = [comtrade.StatusChannel("Trip", np.arange(count) % 7 == 0)]
    record = comtrade.Record("S", "T1", 50, START_NS, START_NS, np.arange(count) / RATE_HZ, RATE_HZ, analog, status)
    with tempfile.TemporaryDirectory() as folder:
        comtrade.write(record, Path(folder, "a.cfg"), form)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def combined(files):
    return {
        "a.cff": b"--- file type: CFG ---\r\n%b--- file type: DAT ASCII ---\r\n%b" % (files["a.cfg"], files["a.dat"])
    }


def stream_frames(count, samples_per_frame=1):
    """(time, frame) from the merging units of station.toml."""
    values = np.hstack([load_currents(count), np.zeros((count, 5))])
    frames = []
    for unit in "T1_HV", "T1_LV":
        (stream,) = (stream for device in station().model(unit).devices for stream in device.streams)
        encoder = sv.Encoder(replace(stream, samples_per_frame=samples_per_frame), bytes(6))
        sent = encoder.frames(np.arange(count) % RATE_HZ, values, 0)
        frames += [(START_NS + n * samples_per_frame * 10**9 // RATE_HZ, frame) for n, frame in enumerate(sent)]
    return sorted(frames)


def pcap(frames):
    head = struct.pack("<I2H4I", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1)
    return head + b"".join(struct.pack("<4I", *divmod(ns, 10**9), len(each), len(each)) + each for ns, each in frames)


def pcapng(frames, offset_s=0):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<2I", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    section = block(0x0A0D0D0A, struct.pack("<I2Hq", 0x1A2B3C4D, 1, 0, -1))
    interface = block(1, struct.pack("<2HI2HB3x2HqI", 1, 0, 65535, 9, 1, 9, 14, 8, offset_s, 0))
    packets = (block(6, struct.pack("<5I", 0, *divmod(ns, 2**32), len(each), len(each)) + each) for ns, each in frames)
    return section + interface + b"".join(packets)
