"""The access options of `ied run`, as clients meet them."""

import os
import re
import subprocess
import sys

import iec61850
import pytest
from open61850 import ber, data, mms
from open61850.mms import association

from tests.services.mms.test_access import FILE_DELETE, FILE_DIRECTORY, fetch, file_name, listing, service
from tests.support import ROOT
from tests.support.broker import make_keys
from tests.system.harness import START_S, Client

pytestmark = pytest.mark.slow

START_HZ = "T1PROT/PTOF1.StrVal.setMag.f"
OBTAIN_FILE = 46


def offer_password(monkeypatch, password):
    """Neither client has such an option, so the authentication fields of ISO 8650 go into open61850's AARQ."""
    monkeypatch.undo()
    plain = association.aarq

    def aarq(parameters):
        *fields, last = (ber.encode_tlv(f.tag, f.value) for f in ber.iter_tlvs(ber.decode_tlv(plain(parameters)).value))
        secret = b"\x8a\x02\x07\x80\x8b\x03\x52\x03\x01" + ber.encode_tlv(0xAC, ber.encode_tlv(0x80, password.encode()))
        return ber.encode_tlv(0x60, b"".join(fields) + secret + last)

    monkeypatch.setattr(association, "aarq", aarq)


async def test_tls_admits_only_clients_of_the_authority(loopback_bench, example_scd, tmp_path):
    keys = make_keys(tmp_path)
    flags = "--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--tls-ca", keys / "ca.pem"
    running = loopback_bench.run(example_scd, *flags, settings=["T1PROT/PTOF1.StrVal=52"])
    running.wait_for_log("is ready")

    async def connect(name):
        own = [(keys / f"{name}.{kind}").read_bytes() for kind in ("pem", "key")] if name else []
        config = iec61850.TlsConfig((keys / "ca.pem").read_bytes(), *own)
        return await iec61850.IedConnection.connect_tls(f"127.0.0.1:{running.port}", config, "127.0.0.1")

    for name in (None, "stranger"):
        with pytest.raises(iec61850.IedError):
            await connect(name)
    with pytest.raises((mms.MmsError, OSError)):
        Client(running.port)
    connection = await connect("client")
    assert await connection.read_float(START_HZ, iec61850.FC.SP) == 52
    await connection.abort()


def test_a_password_file_beats_the_environment_and_read_only_changes_nothing(
    loopback_bench, example_scd, tmp_path, monkeypatch
):
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfs3cret in a file\r\n")
    environment = {**os.environ, "IED_PASSWORD": "other"}
    running = loopback_bench.run(example_scd, "--password-file", tmp_path / "password", "--read-only", env=environment)
    running.wait_for_log("is ready")
    offer_password(monkeypatch, "other")
    with pytest.raises(mms.MmsError):
        Client(running.port)
    offer_password(monkeypatch, "s3cret in a file")
    client = running.connect()
    before = client.read(f"{START_HZ}[SP]")
    with pytest.raises(mms.DataAccessError):
        client.mms.write(f"{START_HZ}[SP]", data.FloatData(before + 0.5))
    with pytest.raises(mms.MmsError):
        client.operate("T1CTRL/ATCC1.Auto", False)
    assert (client.read(f"{START_HZ}[SP]"), client.read("T1CTRL/ATCC1.Auto.stVal[ST]")) == (before, True)
    assert "s3cret" not in running.log


def test_a_client_with_the_password_can_only_read_records(loopback_bench, example_scd, tmp_path, monkeypatch):
    state = tmp_path / "state"
    running = loopback_bench.run(example_scd, "--state", state, env={**os.environ, "IED_PASSWORD": "s3cret"})
    running.wait_for_log("is ready")
    with pytest.raises(mms.MmsError):
        Client(running.port)
    offer_password(monkeypatch, "s3cret")
    client, database = running.connect().mms, state / "state.sqlite3"
    (state / "files/COMTRADE/a.cfg").write_bytes(b"a record")
    assert database.exists() and fetch(client, "COMTRADE/a.cfg") == b"a record"
    for name in (database.name, f"../{database.name}", f"COMTRADE/../../{database.name}", str(database)):
        with pytest.raises(mms.MmsError):
            fetch(client, name)
    for number, content in [
        (FILE_DIRECTORY, file_name("..")),
        (FILE_DELETE, ber.encode_tlv(0x19, b"COMTRADE/a.cfg")),
        (OBTAIN_FILE, file_name("mine.cfg", 0xA1) + file_name("COMTRADE/b.cfg", 0xA2)),
    ]:
        with pytest.raises(mms.ServiceError):
            service(client, number, content)
    assert listing(client) == ["COMTRADE/a.cfg", "SCL/running.scd"]


def test_the_manuals_example_runs(example_scd):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/reference/python.md").read_text(), re.DOTALL)
    options = {"cwd": example_scd.parent, "env": {**os.environ, "PYTHONPATH": str(ROOT)}, "timeout": START_S}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.stdout.splitlines() == re.findall(r"print\(.*\)  # (.*)", code) != [], done.stderr
