"""The command as a user meets it: exit codes, JSON, and one clear message for each mistake."""

import json
import os
import socket
import subprocess

import pytest
from typer.testing import CliRunner

from ied.cli import app
from tests.support import program, shared
from tests.system.harness import EXAMPLE, IED, ROOT, START_S, ied, new_scd

ANY_PORT = "--mms", "127.0.0.1:0"


@pytest.fixture(scope="module")
def scd(tmp_path_factory):
    return new_scd(tmp_path_factory.mktemp("cli"), EXAMPLE)


@pytest.fixture
def truncated(scd, tmp_path):
    path = tmp_path / "truncated.scd"
    path.write_text("\n".join(scd.read_text().splitlines()[:40]))
    return path


@pytest.fixture
def refusal(tmp_path):
    """The one message of a command that must fail. The cache is empty, to show that nothing compiles first."""

    def run(*arguments, prefix=()):
        cache = tmp_path / "cache"
        result = ied(*arguments, prefix=prefix, env={**os.environ, "IED_CACHE_DIR": str(cache)})
        assert (result.returncode, result.stdout) == (2, ""), result.stderr
        (message,) = result.stderr.splitlines()
        assert list(cache.rglob("*.nbc")) == []
        return message

    return run


@pytest.mark.slow
@pytest.mark.parametrize("command", [["new"], ["check"], ["check", "--json"], ["run"]], ids=" ".join)
def test_a_missing_file(refusal, command):
    message = refusal(*command, "absent.xml")
    assert "absent.xml" in message and "No such file" in message


@pytest.mark.slow
def test_a_missing_record(refusal, scd):
    assert "absent.cfg" in refusal("replay", scd, "absent.cfg")


def test_a_malformed_scl_file(refusal, truncated):
    assert "truncated.scd, line 40" in refusal("run", truncated, *ANY_PORT)


def test_a_malformed_station_file_writes_nothing(refusal, tmp_path):
    (tmp_path / "bad.toml").write_text("frequency_hz = 50\n[[transformer]\n")
    assert "bad.toml, line 2" in refusal("new", tmp_path / "bad.toml", "-o", tmp_path / "out.scd")
    assert not (tmp_path / "out.scd").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--ied", "T9"], ["T9", "T1_HV"]),
        (["--set", "T1PROT/PTOF1.StrVal=500"], ["T1PROT/PTOF1.StrVal", "500", "Hz"]),
        (["--set", "T1PROT/PTOF1.StrVl=51"], ["did you mean T1PROT/PTOF1.StrVal"]),
        (["--mms", "127.0.0.1:http"], ["HOST:PORT"]),
        (["--interface", "absent0"], ["absent0"]),
    ],
)
def test_a_wrong_option_of_run(refusal, scd, arguments, words):
    message = refusal("run", scd, *ANY_PORT, *arguments)
    assert all(each in message for each in words), message


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "word"), [("HV.I=1,2,99", "99"), ("HV.I=1,2", "three"), ("MV.I=1,2,3", "LV")])
def test_a_wrong_channel_map(refusal, scd, entry, word):
    assert word in refusal("replay", scd, shared("records/rtds-inrush.cfg"), "--map", entry)


def test_a_busy_port(refusal, scd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = refusal("run", scd, "--mms", f"127.0.0.1:{port}")
    assert str(port) in message and "in use" in message


def test_ethernet_without_the_capability(refusal, scd):
    prefix = [program("setpriv"), "--bounding-set=-net_raw", "--inh-caps=-net_raw"] if os.geteuid() == 0 else []
    message = refusal("run", scd, *ANY_PORT, "--interface", "lo", prefix=prefix)
    assert "CAP_NET_RAW" in message and "loopback" in message


def checked(path):
    result = ied("check", path, "--json")
    report = json.loads(result.stdout)
    assert (result.stderr, list(report)) == ("", ["ieds", "problems"])
    return result.returncode, [each["name"] for each in report["ieds"]], report["problems"]


def test_check_passes_a_new_file(scd):
    assert checked(scd) == (0, ["T1", "T1_HV", "T1_LV"], [])


def test_check_fails_a_malformed_file_with_its_line(truncated):
    status, names, (problem,) = checked(truncated)
    assert (status, names, problem["severity"], problem["line"]) == (1, [], "error", 40)
    result = ied("check", truncated)
    assert (result.returncode, result.stdout) == (1, f"error: {truncated}, line 40: {problem['message']}\n")


def test_check_fails_a_file_without_an_ied():
    status, names, problems = checked(shared("scl/compas_no_ied.scd"))
    assert (status, names) == (1, [])
    assert "no IED" in problems[-1]["message"]


@pytest.mark.slow
def test_check_and_run_agree_on_a_setting_out_of_range(refusal, tmp_path):
    scd = new_scd(tmp_path, EXAMPLE.read_text() + 'settings = {"PROT/PTOF1.StrVal" = 51.25}\n')
    scd.write_text(scd.read_text().replace(">51.25<", ">500<"))
    status, names, (problem,) = checked(scd)
    assert (status, names[0], problem["ied"]) == (1, "T1", "T1")
    assert f"line {problem['line']}: {problem['message']}" in refusal("run", scd, *ANY_PORT)


def test_a_plot_never_replaces_a_record(refusal, tmp_path):
    record = tmp_path / "fault.dat"
    record.write_text("1,0,5\n")
    assert "reads this file" in refusal("replay", "station.scd", tmp_path / "fault.cfg", "--plot", record)
    assert record.read_text() == "1,0,5\n"


def test_a_replay_lists_no_node_for_only_getting_ready(scd, tmp_path):
    record = str(tmp_path / "fault.cfg")
    CliRunner().invoke(app, ["simulate", str(scd), "--case", "terminal-fault", "-o", record])
    listed, whole = (CliRunner().invoke(app, ["replay", str(scd), record, *flag]).stdout for flag in ([], ["--json"]))
    assert "PTRC1.Tr.general = true" in listed
    assert "PTOC1.Blk" not in listed
    assert "PTOC1.Blk" in whole


def test_an_unwritable_plot_is_refused_before_the_work(refusal):
    assert "cannot be written" in refusal("replay", "station.scd", "fault.cfg", "--plot", "absent/fault.html")


def test_an_scl_file_in_place_of_a_station_file(scd):
    assert "this is XML" in str(CliRunner().invoke(app, ["new", str(scd)]).exception)


def test_help_cuts_no_summary_short():
    assert "..." not in CliRunner().invoke(app, ["--help"]).stdout.partition("Commands:")[2]


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_not_a_failed_check(truncated, unbuffered):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
        command = [*IED, "check", truncated]
        result = subprocess.run(
            command, stdout=pipe, stderr=subprocess.PIPE, env=environment, cwd=ROOT, timeout=START_S
        )
    assert (result.returncode, result.stderr) == (2, b"ied: cannot write the output: Broken pipe\n")


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["check"], "protection runs"),
        (["points"], "T1PROT/PDIF1.Op,ACT"),
        (["deploy", "compose"], "/scl/station.toml"),
        (["deploy", "kubernetes"], "/scl/station.scd"),
    ],
)
def test_a_station_file_in_place_of_an_scl_file(command, expected):
    result = CliRunner().invoke(app, [*command, str(EXAMPLE)])
    assert result.exit_code == 0 and expected in result.stdout
