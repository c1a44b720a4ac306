"""The right outcome for each kind of damage that once gave a traceback or a wrong value."""

import json
import os

import numpy as np
import pytest

from ied.cli.watch import watch
from ied.engineering.checking import check
from ied.engineering.diagnosis.sweep_file import read_sweep
from ied.models.errors import InputError
from ied.playback import replay
from ied.records.channels import match_channels
from ied.scl.reader.document import Document
from ied.services import comtrade
from ied.services.capture import is_capture, read_capture
from tests.fuzz import samples
from tests.support import scl_snippets as scl
from tests.support.transformers import transformer

CONFIG = """S,D,2013
1,1A,0D
1,I,,,A,{gain},0,{skew},-9,9,{ratio},S
{hz}
{rates}
{start},00:00:00.000000
{start},00:00:00.000000
ASCII
{tick}
{zone},0
"""
USUAL = {
    "gain": 2,
    "skew": 0,
    "ratio": "1,1",
    "hz": 50,
    "rates": "1\n4000,3",
    "start": "01/01/2024",
    "tick": 1,
    "zone": 0,
}
STAMPED = "0\n0,3"


@pytest.fixture
def read(tmp_path):
    def read(data="1,0,1\n2,250,1e10\n3,500,3\n", **changes):
        (tmp_path / "a.cfg").write_text(CONFIG.format(**USUAL | changes))
        (tmp_path / "a.dat").write_text(data)
        return comtrade.read(tmp_path / "a.cfg")

    return read


@pytest.mark.parametrize("start", ["01/01/9999", "01/01/1601", "31/12/1969", "01/01/2107"])
def test_a_date_that_no_time_stamp_can_hold(read, caplog, start):
    assert read(start=start).start_ns == 0
    assert "line 7: the start time" in caplog.text and "using 1970" in caplog.text


def test_a_zone_cannot_put_a_record_before_1970(read):
    assert read(start="01/01/1970", zone="+2").start_ns == 0
    assert read(start="02/01/1970", zone="+2").start_ns == 22 * 3600 * 10**9


@pytest.mark.parametrize("hz", [-50, 1e30])
def test_an_impossible_line_frequency_is_unknown(read, caplog, hz):
    assert read(hz=hz).nominal_hz == 0 and "no line frequency" in caplog.text


def test_a_value_that_overflows_is_missing(read):
    assert np.isnan(read(gain=1e300).analog[0].values).all()
    np.testing.assert_array_equal(read(gain=1e30).analog[0].values, [1e30, np.nan, 3 * 1e30])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tick": -1}, "line 10: the time stamp multiplier"),
        ({"tick": 1e308}, "line 10: the time stamp multiplier"),
        ({"skew": 1e308}, "line 3: the skew"),
        ({"rates": STAMPED, "data": "1,0,1\n2,1e-310,2\n3,2e-310,3\n"}, "sample 2 is missing or does not rise"),
        ({"rates": STAMPED, "data": "1,0,1\n2,250,2\n3,1e308,3\n"}, "sample 3 is missing or does not rise"),
        ({"rates": "2\n4000,2\n1e9,4", "data": "1,0,1\n2,250,2\n3,1e18,3\n4,1e18,4\n"}, "no rising times"),
    ],
)
def test_impossible_times_are_refused(read, changes, expected):
    with pytest.raises(InputError, match=expected):
        read(**changes)


def test_a_ratio_that_overflows_is_refused(read):
    with pytest.raises(InputError, match=r"has the ratio 1e\+300/1e-300"):
        match_channels(read(ratio="1e300,1e-300"), transformer("YNd11", (110, 300)).windings, ["HV.N=1"])


def test_one_wild_value_in_a_record_does_not_trip(tmp_path, caplog):
    files = samples.record_files("FLOAT32", 800)
    rows = np.frombuffer(bytearray(files["a.dat"]), comtrade.record.row_type("FLOAT32", 6, 1))
    rows["analog"][500, 0] = 1e20
    (tmp_path / "a.cfg").write_bytes(files["a.cfg"])
    (tmp_path / "a.dat").write_bytes(rows.tobytes())
    result = replay(samples.station(), tmp_path / "a.cfg", "T1")
    assert result.trip_s is None and "1 values of channel 1 'HV.Ia'" in caplog.text
    assert any(each.ref == "T1PROT/PDIF1.Blk.stVal" and each.value and each.time_s >= 0.125 for each in result.events)


@pytest.mark.parametrize("late_ns", [2**32 * 10**9, 2**63])
def test_a_capture_ends_before_an_impossible_time(tmp_path, caplog, late_ns):
    (tmp_path / "a").write_bytes(samples.pcapng([(5, b"first"), (6, b""), (late_ns, b"late"), (7, b"last")]))
    assert list(read_capture(tmp_path / "a")) == [(5, b"first")] and "using the first 1 frames" in caplog.text
    (tmp_path / "a").write_bytes(samples.pcapng([(5, b"first")], offset_s=-1))
    with pytest.raises(InputError, match="damaged"):
        list(read_capture(tmp_path / "a"))


def test_a_capture_out_of_order_lasts_until_its_latest_frame(tmp_path, capsys):
    (tmp_path / "a").write_bytes(samples.pcap([(second * 10**9, bytes(60)) for second in (5, 7, 1)]))
    watch(pcap=tmp_path / "a", as_json=True)
    assert json.loads(capsys.readouterr().out)["duration_s"] == 2


def test_looking_for_a_capture_does_not_wait_on_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "a")
    assert not is_capture(tmp_path / "a")


def test_an_impossible_level_in_a_sweep(tmp_path):
    rows = [f"{hz},{-1e30 if hz == 300 else -20}" for hz in range(100, 2000, 100)]
    (tmp_path / "a.csv").write_text("\n".join(["Hz,dB", *rows]))
    with pytest.raises(InputError, match=r"line 4: the level is -1e\+30 dB"):
        read_sweep(tmp_path / "a.csv")


@pytest.mark.parametrize("written", ["1e-300", "1e300", "5000"])
def test_an_impossible_nominal_frequency_in_scl_is_passed_over(written):
    level = scl.element("Substation", scl.element("VoltageLevel", nomFreq=written))
    rated = scl.ln("TCTR", scl.value("HzRtg.setMag.f", 60))
    assert scl.document(level + scl.ied(scl.device(rated))).nominal_hz("A") == 60


def test_a_long_chain_of_devices():
    chain = [scl.device(ln0=scl.value("GrRef.setSrcRef", f"@LD{n + 1}/LLN0"), inst=f"LD{n}") for n in range(1100)]
    (report,) = check(scl.document(scl.ied("".join(chain)))).ieds
    assert report.served and {node.mode for node in report.nodes} == {"on"}


@pytest.mark.parametrize("written", ["0", "-110", "1e-320", "1e308"])
def test_a_source_on_an_impossible_voltage_is_left_out(written):
    assert [each.voltage_v for each in samples.station().diagram().sources] == [110e3]
    damaged = samples.scd().replace(b">110</Voltage>", f">{written}</Voltage>".encode())
    assert Document.parse(damaged).diagram().sources == ()
