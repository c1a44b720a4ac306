import struct
import subprocess
from decimal import Decimal

import pytest

from ied.models.errors import InputError
from ied.services.capture import CaptureWriter, is_capture, read_capture
from tests.support import program, shared

FRAME = bytes.fromhex("010ccd010001 020000000007 88b8") + bytes(range(47))
FRAMES = [(1_700_000_000_123_456_789 + index * 208_333, FRAME) for index in range(3)]


def tshark(path, *arguments):
    command = [program("tshark"), "-r", path, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


def pcap(order="<", link_type=1, packet=FRAME):
    header = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    return header + struct.pack(order + "4I", 5, 7, len(packet), len(packet)) + packet


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(">II", kind, len(body) + 12) + body + struct.pack(">I", len(body) + 12)


def frames_of(tmp_path, content):
    (tmp_path / "capture").write_bytes(content)
    return list(read_capture(tmp_path / "capture"))


@pytest.fixture
def written(tmp_path):
    with CaptureWriter(tmp_path / "a.pcap") as writer:
        for time_ns, frame in FRAMES:
            writer.write(time_ns, frame)
    return tmp_path / "a.pcap"


def test_a_real_capture_agrees_with_tshark():
    path = shared("pcap/goose-vlan.pcap")
    rows = map(str.split, tshark(path, "-Tfields", "-eframe.time_epoch", "-eframe.cap_len").splitlines())
    expected = [(int(Decimal(time_s) * 10**9), int(size)) for time_s, size in rows]
    assert [(time_ns, len(frame)) for time_ns, frame in read_capture(path)] == expected


def test_nanoseconds_survive_our_writer_and_tsharks_pcapng(tmp_path, written, caplog):
    tshark(written, "-F", "pcapng", "-w", tmp_path / "b")
    for path in (written, tmp_path / "b"):
        assert is_capture(path)
        assert list(read_capture(path)) == FRAMES
        caplog.clear()
        assert frames_of(tmp_path, path.read_bytes()[:-9]) == FRAMES[:2]
        assert "cut short" in caplog.text


@pytest.mark.parametrize("order", "<>")
def test_byte_orders(tmp_path, order):
    assert frames_of(tmp_path, pcap(order)) == [(5_000_007_000, FRAME)]


def test_each_interface_has_its_own_clock(tmp_path):
    content = block(0x0A0D0D0A, struct.pack(">IHHq", 0x1A2B3C4D, 1, 0, -1))
    content += block(1, struct.pack(">HHI", 1, 0, 0))
    content += block(1, struct.pack(">HHIHHB3xI", 1, 0, 0, 9, 1, 0x8A, 0))
    for interface in (0, 1):
        content += block(6, struct.pack(">5I", interface, 0, 512, len(FRAME), len(FRAME)) + FRAME)
    assert frames_of(tmp_path, content) == [(512_000, FRAME), (500_000_000, FRAME)]


@pytest.mark.parametrize(
    ("link_type", "header"),
    [(113, "0002 0001 0006 0200000000070000 88b8"), (276, "88b8 0000 00000002 0001 02 06 0200000000070000")],
)
def test_cooked_captures(tmp_path, link_type, header):
    [(_, frame)] = frames_of(tmp_path, pcap("<", link_type, bytes.fromhex(header) + FRAME[14:]))
    assert frame == b"\xff" * 6 + FRAME[6:]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "not a pcap"), (b"hello", "not a pcap"), (pcap()[:10], "cut short"), (pcap(link_type=105), "link type 105")],
)
def test_bad_input(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        frames_of(tmp_path, content)


def test_a_missing_file(tmp_path):
    assert not is_capture(tmp_path / "absent")
    with pytest.raises(InputError, match="No such file"):
        list(read_capture(tmp_path / "absent"))
