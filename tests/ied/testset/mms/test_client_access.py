"""Connecting, and files."""

import os
import socket
import subprocess
import sys
import threading

import pytest

from ied import InputError, MmsClient, ServerUnreachable, TlsOptions
from ied.services.mms.client.connection import parse_address
from ied.services.mms.client.files import ServerFile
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


def test_files_are_listed_and_fetched_but_replace_nothing(mms, start, tmp_path):
    (records := tmp_path / "served" / "COMTRADE").mkdir(parents=True)
    contents = {"a.cfg": b"", "a.dat": os.urandom(200_000)}
    for name, content in contents.items():
        (records / name).write_bytes(content)
    ours, into = start(files=records.parent), tmp_path / "into"
    listed = [(row["name"], row["size"]) for row in mms("files", ours, "--json").rows]
    assert listed == [("COMTRADE/a.cfg", 0), ("COMTRADE/a.dat", 200_000)]
    assert [row["name"] for row in mms("files", ours, "COMTRADE", "--json").rows] == [name for name, _ in listed]
    assert mms("get", ours, "COMTRADE/*", "-o", into).status == 0
    assert {path.name: path.read_bytes() for path in into.iterdir()} == contents
    (into / "a.dat").write_bytes(b"mine")
    assert mms("get", ours, "COMTRADE/a.dat", "-o", into).status == 2
    assert mms("get", ours, "COMTRADE/none", "-o", into / "a.dat", "--force").status == 2
    assert (into / "a.dat").read_bytes() == b"mine"
    assert mms("get", ours, "COMTRADE/a.dat", "-o", into, "--force").status == 0
    assert {path.name: path.read_bytes() for path in into.iterdir()} == contents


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
