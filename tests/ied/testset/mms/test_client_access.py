"""Connecting, and files."""

import os
import socket
import subprocess
import sys
import threading

import pytest

from ied import InputError, MmsClient, ServerUnreachable, TlsOptions
from ied.services.mms.client import files
from ied.services.mms.client.connection import parse_address
from ied.services.mms.client.files import ServerFile
from tests.ied.testset.mms.servers import Bare
from tests.services.mms.rig import IO
from tests.services.mms.test_access import keys, tls  # noqa: F401
from tests.support import free_port, wait_until

SETTING = f"{IO}.StrVal"


def test_the_port_is_102_unless_given():
    assert [parse_address(each) for each in ("relay", "relay:10102")] == [("relay", 102), ("relay", 10102)]
    for bad in ("", ":102", "10102", "relay:", "relay:0", "relay:65536", "relay:x", SETTING):
        with pytest.raises(InputError):
            parse_address(bad)


def test_an_absent_or_silent_server_is_unreachable(mms):
    address = f"127.0.0.1:{free_port()}"
    assert mms("read", address, SETTING) == (1, "", f"ied: cannot reach {address}: connection refused\n")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ran = mms("read", f"127.0.0.1:{silent.getsockname()[1]}", SETTING, "--timeout", 0.1)
    assert ran.status == 1 and "no answer within 0.1 s" in ran.err


@pytest.mark.slow
@pytest.mark.timed
def test_a_request_that_gets_no_answer_ends_the_association(theirs):
    release = threading.Event()
    theirs.server.controls.set_check(f"{IO}.SPCSO1", lambda _: release.wait(30) and 10)
    with MmsClient(theirs.address, timeout_s=0.5) as client:
        with pytest.raises(ServerUnreachable, match="did not answer"):
            client.operate(f"{IO}.SPCSO1", True)
        release.set()
        assert not client.is_connected


def test_a_password_of_the_greatest_length_works(mms, start, tmp_path, monkeypatch):
    password = "é" * 29 + "x"
    ours = start(password=password)
    ran = mms("read", ours, SETTING)
    assert ran.status == 1 and "check the password" in ran.err
    (tmp_path / "password").write_text(f"{password}\n")
    assert mms("read", ours, SETTING, "--password-file", tmp_path / "password").status == 0
    monkeypatch.setenv("IED_PASSWORD", password)
    assert mms("read", ours, SETTING).status == 0
    monkeypatch.setenv("IED_PASSWORD", password + "x")
    assert mms("read", ours, SETTING).status == 2
    with pytest.raises(InputError, match="over 59 bytes"):
        start(password=password + "x")


@pytest.mark.slow
def test_tls_prints_only_why_a_certificate_is_refused(start, keys, tls, capfd):  # noqa: F811
    address, own = start(tls=tls).address, (keys / "client.pem", keys / "client.key")
    MmsClient(address, tls=TlsOptions(*own, keys / "ca.pem")).close()
    with pytest.raises(ServerUnreachable, match="its certificate was not accepted"):
        MmsClient(address, tls=TlsOptions(*own, keys / "stranger.pem"))
    assert capfd.readouterr().err == ""


def test_tls_checks_both_ends(mms, start, keys, tls):  # noqa: F811
    ours = start(tls=tls)

    def read(name, authority):
        flags = "--tls-cert", keys / f"{name}.pem", "--tls-key", keys / f"{name}.key", "--tls-ca", keys / authority
        return mms("read", ours, SETTING, *flags).status

    assert [read("client", "ca.pem"), read("client", "stranger.pem"), read("revoked", "ca.pem")] == [0, 1, 1]
    assert read("missing", "ca.pem") == 2


@pytest.mark.slow
def test_a_silent_tls_server_leaves_no_thread_behind(keys):  # noqa: F811
    own = TlsOptions(keys / "client.pem", keys / "client.key", keys / "ca.pem")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ServerUnreachable, match="no answer"):
            MmsClient(address, tls=own, timeout_s=0.2)
        wait_until(lambda: not any(address in each.name for each in threading.enumerate()), timeout_s=5)


@pytest.mark.slow
def test_a_read_imports_neither_numba_nor_the_scl_reader(theirs):
    command = [sys.executable, "-X", "importtime", "-m", "ied", "mms", "read", theirs.address, SETTING]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "ied.testset.mms_client" in ran.stderr
    assert [name for name in ("numba", "numpy", "lxml") if name in ran.stderr] == []


@pytest.fixture
def records(tmp_path):
    (folder := tmp_path / "served" / "COMTRADE").mkdir(parents=True)
    return folder


@pytest.fixture(params=["ours", "bare"])
def file_server(request, start, records):
    if request.param == "ours":
        yield start(files=records.parent)
    else:
        yield (bare := Bare(records.parent))
        bare.stop()


def test_files_are_listed_and_fetched_but_replace_nothing(mms, file_server, records, tmp_path):
    contents = {"a.cfg": b"", "a.dat": os.urandom(200_000)}
    for name, content in contents.items():
        (records / name).write_bytes(content)
    into = tmp_path / "into"
    listed = [(row["name"], row["size"]) for row in mms("files", file_server, "--json").rows]
    assert listed == [("COMTRADE/a.cfg", 0), ("COMTRADE/a.dat", 200_000)]
    assert [row["name"] for row in mms("files", file_server, "COMTRADE", "--json").rows] == [name for name, _ in listed]
    assert mms("get", file_server, "COMTRADE/*", "-o", into).status == 0
    assert {path.name: path.read_bytes() for path in into.iterdir()} == contents
    (into / "a.dat").write_bytes(b"mine")
    assert mms("get", file_server, "COMTRADE/a.dat", "-o", into).status == 2
    assert mms("get", file_server, "COMTRADE/none", "-o", into / "a.dat", "--force").status == 2
    assert (into / "a.dat").read_bytes() == b"mine"
    assert mms("get", file_server, "COMTRADE/a.dat", "-o", into, "--force").status == 0
    assert {path.name: path.read_bytes() for path in into.iterdir()} == contents


def test_a_folder_is_not_taken_for_a_file(mms, file_server, records, tmp_path):
    """Asked for a folder, a bare libiec61850 sends 4096 meaningless bytes."""
    (records / "README").write_text("a")
    (records.parent / "EMPTY").mkdir()
    ran = mms("get", file_server, "COMTRADE", "-o", got := tmp_path / "got")
    assert ran.status == 2 and "'COMTRADE/*'" in ran.err
    assert mms("get", file_server, "EMPTY", "-o", got).status == 2 and not got.exists()
    assert mms("get", file_server, "COMTRADE/README", "-o", got).status == 0 and got.read_text() == "a"
    ran = mms("files", file_server, "RECORDS")
    assert ran.status == 2 and "no folder RECORDS" in ran.err


def test_a_listing_of_several_messages_is_whole(mms, file_server, records):
    names = [f"COMTRADE/{number:03}{'x' * 100}.cfg" for number in range(700)]
    for name in names:
        (records.parent / name).touch()
    for folder in ([], ["COMTRADE"], ["COMTRADE/"], ["/COMTRADE"]):
        assert [row["name"].lstrip("/") for row in mms("files", file_server, *folder, "--json").rows] == names


def test_a_file_named_from_its_folder_may_begin_like_it(monkeypatch):
    listings = {"": ["DR/"], "DR/": ["DR001.cfg"]}
    monkeypatch.setattr(files, "_listing", lambda _, folder: [ServerFile(name, 1, 0) for name in listings[folder]])
    assert [file.name for file in files.list_files(None)] == ["DR/DR001.cfg"]


@pytest.mark.parametrize(
    ("name", "saved"),
    [("../up", ["up"]), ("a\\..\\..\\up", ["up"]), ("a/..", []), (".profile", []), ("a\x1b[2J", []), ("link", [])],
)
def test_a_servers_file_name_stays_in_the_folder(mms, theirs, tmp_path, monkeypatch, name, saved):
    monkeypatch.setattr(MmsClient, "files", lambda *_: [ServerFile(name, 1, 0)])
    monkeypatch.setattr(MmsClient, "read_file", lambda *_: iter([b"x"]))
    (into := tmp_path / "top" / "into").mkdir(parents=True)
    (into / "link").symlink_to("../outside")
    ran = mms("get", theirs, "*", "-o", into, "--force")
    assert (ran.status == 0) == bool(saved) and "\x1b" not in ran.err
    assert [path for path in into.parent.rglob("*") if path.is_file()] == [into / each for each in saved]
