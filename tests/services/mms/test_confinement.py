"""What the child is left with, and what its parent takes from it."""

import ctypes
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from open61850 import data, mms

from ied.services.mms import process
from ied.services.mms.messages import DENIED, DONE, LENGTH, frame, to_parent
from tests.services.mms.rig import IO
from tests.services.mms.test_access import fetch, listing
from tests.support import ROOT, need, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

SETTING = f"{IO}.BndCtr.setMag.f"
GROUPED = f"{IO}.StrVal.setMag.f"
CALLS = """
import json, os, socket, sys, threading
from pathlib import Path
from ied.services.mms import confinement

layer, directory, port = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
served, spare, address = directory / "files", socket.socket(), (b"127.0.0.1", port)
parent = os.getppid()
calls = {
    "read served": (served / "a").read_bytes,
    "list served": lambda: os.listdir(served),
    "thread": threading.Thread().start,
    "read other": (directory / "key").read_bytes,
    "list other": lambda: os.listdir(directory),
    "environment": Path(f"/proc/{parent}/environ").read_bytes,
    "memory": lambda: open(f"/proc/{parent}/mem", "rb"),
    "write": lambda: (served / "a").open("ab"),
    "create": (served / "b").touch,
    "delete": (served / "c").unlink,
    "run": lambda: os.waitpid(os.posix_spawn("/bin/true", ["true"], {}), 0),
    "chmod": lambda: (directory / "key").chmod(0o600),
    "fork": lambda: os.fork() or os._exit(0),
    "socket": socket.socket,
    "connect": lambda: spare.connect(address),
    "signal": lambda: os.kill(parent, 0),
}

def is_refused(call):
    try:
        call()
    except PermissionError:
        return True
    return False

if layer == "landlock":
    confinement._forgo_new_privileges()
    confinement.restrict_files(served)
elif layer == "all" and (missing := confinement.confine(served)):
    sys.exit(str(missing))
print(json.dumps({name: is_refused(call) for name, call in calls.items()}))
"""
NEEDED = {"read served", "list served", "thread"}
FILES = {"read other", "list other", "environment", "memory", "write", "create", "delete", "run"}


def landlock_version():
    return ctypes.CDLL(None).syscall(444, None, ctypes.c_size_t(0), 1)


@pytest.mark.parametrize("layer", ["none", "landlock", "all"])
def test_ordinary_calls_of_a_confined_process(tmp_path, layer):
    need(landlock_version() >= 6, "Landlock with scopes")
    (tmp_path / "files").mkdir()
    for name in ("files/a", "files/c", "key"):
        (tmp_path / name).touch()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-c", CALLS, layer, tmp_path, str(listener.getsockname()[1])]
        results = json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)
    refused = {name for name, is_refused in results.items() if is_refused}
    if layer == "none":
        refused.discard("memory")  # Yama may keep it from a child already
    assert refused == {"none": set(), "landlock": FILES | {"connect", "signal"}, "all": results.keys() - NEEDED}[layer]


def test_the_serving_child_has_nothing_of_its_parents(serve, monkeypatch, tmp_path, caplog):
    need(landlock_version() > 0, "Landlock")
    monkeypatch.setenv("IED_PASSWORD", "s3cret")
    with (tmp_path / "state").open("w") as state:
        os.set_inheritable(state.fileno(), True)
        child = psutil.Process(serve().server.pid)
    assert child.environ().keys() <= {"LD_LIBRARY_PATH", "PYTHONHOME"}
    assert [file.path for file in child.open_files() if not file.path.endswith("/stat")] == []
    status = dict(line.split(":", 1) for line in Path(f"/proc/{child.pid}/status").read_text().splitlines())
    empty = ["CapInh", "CapPrm", "CapEff", "CapAmb", *(["CapBnd"] if os.geteuid() == 0 else [])]
    assert {int(status[name], 16) for name in empty} == {0}
    assert (int(status["NoNewPrivs"]), int(status["Seccomp"])) == (1, 2)
    assert "confined without" not in caplog.text


def test_a_missing_layer_is_logged_once(serve, monkeypatch, caplog):
    no_such_call = "import ied.services.mms.confinement as c; c._LANDLOCK_CREATE_RULESET = 9999; main()"
    monkeypatch.setattr(process, "_BOOT", process._BOOT.replace("main()", no_such_call))
    rig = serve()
    psutil.Process(rig.server.pid).kill()
    wait_until(lambda: rig.server.restarts and rig.server.running)
    assert rig.connect().read(f"{GROUPED}[SG]").value == 1
    assert caplog.text.count("confined without Landlock") == 1


def test_root_serves_files_from_within_a_users_home(serve, tmp_path):
    need(os.geteuid() == 0, "root")
    files = tmp_path / "home/files"
    files.mkdir(parents=True)
    (files / "a").write_text("a record")
    os.chown(files.parent, 1000, 1000)
    files.parent.chmod(0o700)
    client = serve(files=files).connect()
    assert (listing(client), fetch(client, "a")) == (["a"], b"a record")


def test_a_directory_that_is_made_anew_is_served_again(serve, tmp_path):
    files = tmp_path / "files"
    files.mkdir()
    rig = serve(files=files)
    files.rmdir()
    files.mkdir()
    (files / "a").touch()
    with pytest.raises(mms.MmsError):
        listing(rig.connect())
    wait_until(lambda: rig.server.restarts and rig.server.running)
    assert listing(rig.connect()) == ["a"]


def message(*items):
    return frame(to_parent(items))


@pytest.mark.parametrize(
    "octets",
    [
        pytest.param(LENGTH.pack(2**31), id="too long"),
        pytest.param(frame(b"\xff{"), id="not JSON"),
        pytest.param(frame(b"[" * 100_000), id="too deep"),
        pytest.param(message("other"), id="unknown kind"),
        pytest.param(message("selected", f"{IO}.SPCSO4", "yes"), id="wrong type"),
        pytest.param(message("selected", "no such control", True), id="unknown control"),
        pytest.param(message("ask", 1, 0.0, "other", []), id="unknown request"),
        pytest.param(message("ask", 1, 0.0, "write", [{SETTING: [1]}]), id="wrong argument"),
    ],
)
def test_a_malformed_message_ends_the_child_and_nothing_else(rig, octets, caplog):
    old = rig.server.pid
    rig.call(rig.server._child.data_received, octets)
    wait_until(lambda: rig.server.restarts == 1 and rig.server.running)
    rig.connect().write(f"{SETTING}[SP]", data.FloatData(5))
    assert (rig.backend.writes, rig.server.selected) == ([{SETTING: 5}], set())
    assert not psutil.pid_exists(old)
    assert "makes no sense" in caplog.text


def outcome(rig, request, *arguments):
    """Of a request that has got past the child's own checks."""
    return rig.call(rig.server._requests.answer, request, arguments, lambda: True)[0]


@pytest.mark.parametrize(("read_only", "expected"), [(False, DONE), (True, DENIED)])
def test_the_parent_enforces_read_only_mode(serve, read_only, expected):
    rig = serve(read_only=read_only)
    requests = [
        ("write", {SETTING: 5.0}),
        ("confirm", "RLD", 1, {GROUPED: 5.0}),
        ("activate", "RLD", 2),
        ("enable_goose", "RLD/LLN0$GO$gcbTrip", False),
        ("operate", f"{IO}.SPCSO1", {"value": True}, 0),
    ]
    assert [outcome(rig, *request) for request in requests] == [expected] * len(requests)
    assert bool(rig.backend.writes or rig.backend.operations) != read_only


def test_the_parent_enforces_what_is_writable(rig):
    for values in ({f"{IO}.Ind2.d": "x"}, {f"{IO}.Ind1.stVal": True}, {GROUPED: 5.0}, {SETTING: 5.0, "other": 1}):
        assert outcome(rig, "write", values) == DENIED
    assert outcome(rig, "confirm", "RLD", 1, {SETTING: 5.0}) == DENIED
    assert outcome(rig, "operate", f"{IO}.SPCSO1", {"value": True, "identity": ["x"]}, 0) != DONE
    assert rig.backend.writes == rig.backend.operations == []
