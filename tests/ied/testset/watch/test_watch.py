"""`ied watch` against tshark, the published figures of real captures, and frames that open61850 encodes."""

import io
import json
import subprocess
import tomllib
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest
from open61850 import goose
from open61850.data import BoolData
from rich.console import Console
from typer.testing import CliRunner

from ied.cli import app
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services.capture import read_capture
from ied.testset.watch import view
from ied.testset.watch.expected import expected_blocks
from ied.testset.watch.monitor import MAX_SENDERS, Monitor
from tests.support import ROOT, program, shared
from tests.system.harness import EXAMPLE, HV, IED, Loopback, Stream, three_phase

MS = 1_000_000


def watch(*arguments):
    return CliRunner().invoke(app, ["watch", *map(str, arguments)], catch_exceptions=False).stdout


def tshark(capture, *fields):
    command = [
        program("tshark"),
        "-r",
        capture,
        "-Y",
        "goose or sv",
        "-o",
        "sv.decode_data_as_phsmeas:TRUE",
        "-Tfields",
    ]
    output = subprocess.check_output([*command, *(f"-e{field}" for field in fields)], text=True)
    return [line.split("\t") for line in output.splitlines()]


def blocks(station):
    return expected_blocks(Document.parse(write_scd(parse_station(station))))


def summary_of(timed_frames, expected=()):
    monitor = Monitor(expected)
    for time_ns, frame in timed_frames:
        monitor.expire(time_ns)
        monitor.take(frame, time_ns)
    return monitor.summary()


def stream(sender, rate_hz=4000, seconds=0.2):
    """It starts 0.1 s before the count wraps."""
    samples = np.resize(three_phase(100, 110e3, rate_hz=rate_hz), (round(seconds * rate_hz), 8))
    return [(n * 10**9 // rate_hz, frame) for n, frame in enumerate(sender.frames(rate_hz * 9 // 10, samples, rate_hz))]


def message(st_num=1, sq_num=0, values=(False, False), name="BAY/LLN0$GO$gcb", data_set="BAY/LLN0$Out", conf_rev=3):
    data, time = [BoolData(value) for value in values], datetime(2024, 1, 1, tzinfo=UTC)
    pdu = goose.GoosePDU(name, 100, data_set, 'a"b\\', time, st_num, sq_num, False, conf_rev, False, len(data), data)
    return goose.encode_goose_frame(pdu, dst_mac="01:0c:cd:01:00:77", src_mac="02:00:00:00:00:aa", app_id=0x77)


@pytest.fixture(scope="module")
def station():
    """The example, subscribed to `message()` by the table that the monitor offers for it."""
    table = summary_of([(0, message())])["senders"][0]["bind"]
    return blocks(EXAMPLE.read_text() + table.replace("# bind", "bind"))


@pytest.mark.parametrize(("name", "senders", "frames", "others"), [("14-streams", 14, 827, 0), ("vlan", 1, 79, 15)])
def test_real_goose_agrees_with_tshark(name, senders, frames, others):
    capture = shared(f"pcap/goose-{name}.pcap")
    summary = json.loads(watch("--pcap", capture, "--json"))
    assert (len(summary["senders"]), summary["frames"], summary["other_frames"]) == (senders, frames + others, others)
    rows = tshark(capture, "goose.gocbRef", "goose.stNum")
    assert {each["name"]: each["frames"] for each in summary["senders"]} == Counter(row[0] for row in rows)
    for each in summary["senders"]:
        states = [int(state) for reference, state in rows if reference == each["name"]]
        assert (each["st_num"], each["state_changes"]) == (states[-1], len(set(states)) - 1)


def test_a_real_stream_agrees_with_tshark_and_its_line_binds_it():
    capture = shared("pcap/sv-9-2le-60hz.pcap")
    (seen,) = json.loads(watch("--pcap", capture, "--json"))["senders"]
    published = {"name": "4001", "appid": 0x4001, "frames": 10161, "rate_hz": 4800, "vlan": 1, "synch": 2, "gaps": 0}
    assert {key: seen[key] for key in published} == published
    counts = np.array([row[0].split(",") for row in tshark(capture, "sv.meas_value")[-480:]], float)
    rms = np.sqrt(np.mean(counts**2, axis=0)) * ([0.001] * 4 + [0.01] * 4)
    assert [each["rms"] for each in seen["channels"]] == pytest.approx(rms, rel=1e-5)

    text = EXAMPLE.read_text().replace("= 50", '= 60\nsv_profile = "4800x1"')
    expected = blocks(text.replace('ct = "300/1"', f'ct = "300/1", {seen["bind"]}'))
    (bound,) = summary_of(read_capture(capture), expected)["senders"]
    assert (bound["ied"], bound["mismatches"], bound["bind"]) == ("T1_HV", [], "")


def test_a_stream_is_measured_and_its_losses_counted_across_the_wrap_and_a_silence(station):
    frames = stream(HV, seconds=1.7)
    summary = summary_of(frames[:398] + frames[403:1000] + frames[6000:], station)
    (seen,) = summary["senders"]
    assert (seen["gaps"], seen["lost"], seen["expiries"], seen["expired"]) == (2, 5005, 1, False)
    assert [each["rms"] for each in seen["channels"][::4]] == pytest.approx([100, 110e3 / 3**0.5], rel=1e-4)
    assert {each["name"] for each in summary["unseen"] if each["kind"] == "SV"} == {"T1_LV"}


def test_mismatches_give_both_values(station):
    frames = stream(Stream("T1_HV", 0x4009, "01:0c:cd:04:00:09", 2), 4800)
    frames.append((frames[-1][0], message(values=[True], data_set="BAY/LLN0$New", conf_rev=4)))
    lines = {line.strip() for line in view.summary_lines(summary_of(frames, station))}
    assert lines >= {
        "mac: expected 01-0C-CD-04-00-01, seen 01-0C-CD-04-00-09",
        "appid: expected 0x4001, seen 0x4009",
        "conf_rev: expected 1, seen 2",
        "rate_hz: expected 4000, seen 4800",
        "data_set: expected BAY/LLN0$Out, seen BAY/LLN0$New",
        "members: expected 2, seen 1",
    }


def test_goose_changes_gaps_expiry_and_malformed_frames(station):
    frames = [message(1, 0), message(1, 3), message(2, 0, (False, True))]
    summary = summary_of([*zip((0, MS, 2 * MS), frames, strict=True), (103 * MS, message()[:40])], station)
    assert summary["senders"][0]["mismatches"] == [] and summary["malformed"] == {"GOOSE": 1, "SV": 0}
    _, gap, change, expiry = summary["events"]
    assert gap["lost"] == 2 and (expiry["event"], expiry["time_s"]) == ("expired", 0.102)
    assert (change["member"], change["old"], change["new"]) == ("BAY/GGIO2.Ind1.stVal", False, True)


@pytest.mark.parametrize("spelling", [{"name": "BAY/LLN0.gcb"}, {"data_set": "Out"}])
def test_no_table_is_offered_that_would_not_bind(spelling):
    assert summary_of([(0, message(**spelling))])["senders"][0]["bind"] == ""


def test_text_from_the_wire_stays_text():
    quoted = 'a"}\\ [/bold]'
    frames = [stream(HV._replace(sv_id=name), seconds=0.001)[0] for name in (quoted, "b\x1b[2J\n")]
    summary = summary_of(frames)
    assert tomllib.loads(summary["senders"][0]["bind"])["sv"]["svid"] == quoted
    console = Console(file=io.StringIO(), width=300, color_system=None)
    console.print(view.table(summary))
    for text in console.file.getvalue(), "\n".join(view.summary_lines(summary)):
        assert quoted in text and r"b\x1b[2J\n" in text and "\x1b" not in text


def test_a_flood_of_names_is_bounded_and_leaves_room_for_the_file(station):
    flood = [(0, message(name=f"X{number}")) for number in range(MAX_SENDERS + 50)]
    summary = summary_of([*flood, (0, message())], station)
    assert (len(summary["senders"]), summary["untracked_frames"]) == (MAX_SENDERS + 1, 50)
    assert summary["senders"][0]["ied"] == "BAY"


def test_bad_requests_are_refused_and_lose_nothing(tmp_path):
    kept = tmp_path / "kept.pcap"
    kept.write_text("precious")
    for words, arguments in {
        "either": (),
        "above zero": ("--pcap", kept, "--duration", "nan"),
        "reads this file": ("--pcap", kept, "--save", kept),
        "not a pcap": ("--pcap", EXAMPLE, "--save", kept, "--force"),
    }.items():
        with pytest.raises(InputError, match=words):
            watch(*arguments)
    assert kept.read_text() == "precious"


def test_the_loopback_link_is_watched_and_saved(tmp_path):
    link, saved = Loopback(), tmp_path / "saved.pcap"
    command = [*IED, "watch", "--interface", link.interface, "--save", saved]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("Watching" in line for line in process.stderr)
            with link.sender() as sender:
                for _, frame in stream(HV, seconds=0.01):
                    sender.send(link.wrap(frame))
            process.terminate()
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0 and "APPID 0x4001, 40 frames" in output
    assert tshark(saved, "sv.svID", "sv.smpCnt") == [["T1_HV", str(count)] for count in range(3600, 3640)]
