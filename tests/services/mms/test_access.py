import socket
import subprocess
from dataclasses import replace

import iec61850
import pytest
from open61850 import ber, data, mms
from open61850.mms import association

from ied.models.errors import InputError
from ied.services.mms.server import TlsOptions
from tests.services.mms.rig import IO, block, subscribe
from tests.support import program, wait_until

SETTING = f"{IO}.StrVal.setMag.f"
IDENTIFY, DEFINE_DATA_SET = 2, 11
FILE_OPEN, FILE_READ, FILE_RENAME, FILE_DELETE, FILE_DIRECTORY = 72, 73, 75, 76, 77


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """A CA, a server and two clients of which one is revoked, and a stranger who signs his own certificate."""
    directory = tmp_path_factory.mktemp("keys")

    def openssl(arguments):
        subprocess.run([program("openssl"), *arguments.split()], cwd=directory, check=True, capture_output=True)

    new = "req -x509 -newkey rsa:2048 -nodes -days 2 -keyout {0}.key -out {0}.pem -subj /CN={0}"
    signed = " -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost"
    openssl(new.format("ca"))
    for name in ("server", "client", "revoked"):
        openssl(new.format(name) + signed)
    openssl(new.format("stranger") + " -addext basicConstraints=CA:FALSE")
    (directory / "index").touch()
    (directory / "ca.cnf").write_text("[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n")
    for action in ("-revoke revoked.pem", "-gencrl -crldays 2 -out crl.pem"):
        openssl(f"ca -config ca.cnf -cert ca.pem -keyfile ca.key {action}")
    return directory


@pytest.fixture
def tls(keys):
    return TlsOptions(keys / "server.pem", keys / "server.key", keys / "ca.pem", keys / "crl.pem")


async def connect_over_tls(rig, keys, name):
    own = [(keys / f"{name}.{kind}").read_bytes() for kind in ("pem", "key")] if name else []
    config = iec61850.TlsConfig((keys / "ca.pem").read_bytes(), *own)
    return await iec61850.IedConnection.connect_tls(f"127.0.0.1:{rig.server.port}", config, "localhost")


async def read_over_tls(rig, keys, name):
    connection = await connect_over_tls(rig, keys, name)
    try:
        return await connection.read_float(SETTING, iec61850.FC.SG)
    finally:
        await connection.abort()


async def test_tls_admits_only_certificates_in_good_standing(serve, keys, tls):
    rig = serve(tls=tls)
    for name in (None, "stranger", "revoked"):
        with pytest.raises(iec61850.IedError):
            await read_over_tls(rig, keys, name)
    with pytest.raises((mms.MmsError, OSError)):
        rig.connect()
    assert await read_over_tls(rig, keys, "client") == 1
    assert rig.server.restarts == 0


@pytest.mark.slow
@pytest.mark.timed
async def test_every_access_point_demands_a_certificate(serve, keys, tls):
    rig = serve(tls=tls, max_clients=7)
    clients = [await connect_over_tls(rig, keys, "client") for _ in range(6)]
    with pytest.raises(iec61850.IedError):
        await read_over_tls(rig, keys, "stranger")
    with pytest.raises((mms.MmsError, OSError)):
        rig.connect()
    clients.append(await connect_over_tls(rig, keys, "client"))
    with pytest.raises(iec61850.IedError):
        await read_over_tls(rig, keys, "client")
    for client in clients:
        assert await client.read_float(SETTING, iec61850.FC.SG) == 1
        await client.abort()


async def test_tls_logs_why_it_refuses_and_nothing_of_good_clients(serve, keys, tls, caplog):
    rig = serve(tls=tls)
    assert await read_over_tls(rig, keys, "client") == 1
    with pytest.raises(iec61850.IedError):
        await read_over_tls(rig, keys, "revoked")
    wait_until(lambda: "revoked certificate" in caplog.text, "the reason")
    assert "TLS with 127.0.0.1:" in caplog.text
    assert "CN=client" not in caplog.text


async def test_a_silent_tls_connection_does_not_end_the_service(serve, keys, tls):
    rig = serve(tls=tls)
    with socket.create_connection(("127.0.0.1", rig.server.port), timeout=30) as silent:
        assert await read_over_tls(rig, keys, "client") == 1
        while silent.recv(100):
            pass
    assert rig.server.restarts == 0


@pytest.mark.parametrize(
    ("field", "name", "cause"),
    [
        ("certificate", "missing", "cannot read"),
        ("certificate", "ca.cnf", "not a certificate"),
        ("key", "client.key", "not the private key"),
        ("ca", "ca.cnf", "not a CA certificate"),
        ("crl", "ca.cnf", "not a revocation list"),
    ],
)
def test_a_bad_tls_file_is_named(serve, keys, tls, field, name, cause):
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        serve(tls=replace(tls, **{field: keys / name}))


def test_password(serve, monkeypatch):
    rig, plain = serve(password="s3cret"), association.aarq

    def offer(password):
        """The client has no such option, so the authentication fields of ISO 8650 go into its AARQ here."""

        def aarq(parameters):
            *fields, last = (
                ber.encode_tlv(f.tag, f.value) for f in ber.iter_tlvs(ber.decode_tlv(plain(parameters)).value)
            )
            secret = b"\x8a\x02\x07\x80\x8b\x03\x52\x03\x01" + ber.encode_tlv(0xAC, ber.encode_tlv(0x80, password))
            return ber.encode_tlv(0x60, b"".join(fields) + secret + last)

        monkeypatch.setattr(association, "aarq", plain if password is None else aarq)
        return rig.connect()

    for _ in range(5):  # so that the rest reach the second access point
        offer(b"s3cret")
    for wrong in (None, b"", b"s3cre", b"s3cret!", b"S3CRET"):
        with pytest.raises(mms.MmsError):
            offer(wrong)
    assert offer(b"s3cret").read(f"{SETTING}[SG]").value == 1
    assert rig.server.restarts == 0


def service(client, number, content, constructed=True):
    tag = 0x80 | 0x20 * constructed
    request = bytes([tag | 0x1F, number] if number > 30 else [tag | number]) + ber.encode_length(len(content)) + content
    return list(ber.iter_tlvs(client.request(request).content))


def file_name(name, tag=0xA0):
    return ber.encode_tlv(tag, ber.encode_tlv(0x19, name.encode()))


def listing(client, name=None):
    entries = ber.decode_tlv(service(client, FILE_DIRECTORY, file_name(name) if name else b"")[0].value).value
    return sorted(ber.decode_tlv(ber.decode_tlv(entry.value).value).value.decode() for entry in ber.iter_tlvs(entries))


def fetch(client, name):
    opened, content, more = service(client, FILE_OPEN, file_name(name) + b"\x81\x01\x00")[0].value, b"", True
    while more:
        part, *flag = service(client, FILE_READ, opened, constructed=False)
        content, more = content + part.value, not flag or flag[0].value != b"\x00"
    return content


@pytest.fixture
def served(tmp_path):
    (tmp_path / "files/COMTRADE").mkdir(parents=True)
    (tmp_path / "files/COMTRADE/a.dat").write_bytes(bytes(range(256)) * 600)
    (tmp_path / "private").write_text("not for clients")
    return tmp_path / "files"


def test_a_file_opens_by_the_name_that_the_listing_gave(serve, served):
    client = serve(files=served).connect()
    assert listing(client) == listing(client, "COMTRADE") == ["COMTRADE/a.dat"]
    assert fetch(client, "COMTRADE/a.dat") == fetch(client, "/COMTRADE/a.dat") == bytes(range(256)) * 600


def test_files_are_read_only_and_stay_inside_the_directory(serve, served):
    (served / "link").symlink_to(served.parent / "private")
    client = serve(files=served).connect()
    for name in ("../private", "COMTRADE/../../private", str(served.parent / "private"), "link", "COMTRADE"):
        with pytest.raises(mms.MmsError):
            fetch(client, name)
    for number, content in [
        (FILE_DIRECTORY, file_name("..")),
        (FILE_DELETE, ber.encode_tlv(0x19, b"COMTRADE/a.dat")),
        (FILE_RENAME, file_name("COMTRADE/a.dat") + file_name("b", 0xA1)),
    ]:
        with pytest.raises(mms.MmsError):
            service(client, number, content)
    assert "COMTRADE/a.dat" in listing(client)


def test_a_listing_that_the_library_would_garble_is_refused(serve, served):
    rig = serve(files=served)
    client, odd = rig.connect(), served / "COMTRADE" / "odd"
    for target in ("gone", served.parent):
        odd.symlink_to(target)
        with pytest.raises(mms.ServiceError):
            listing(client)
        odd.unlink()
    assert listing(client) == ["COMTRADE/a.dat"]
    odd.with_name("n" * 250).touch()
    with pytest.raises(mms.ServiceError):
        listing(client)
    assert rig.server.restarts == 0


def test_no_files_unless_asked_for(client):
    with pytest.raises(mms.MmsError):
        listing(client)
    assert client.is_connected


def test_identify(serve):
    client = serve(vendor="Lab", model="T", revision="7").connect()
    assert [field.value for field in service(client, IDENTIFY, b"", constructed=False)] == [b"Lab", b"T", b"7"]


def test_dynamic_data_sets_are_an_option(serve):
    def name(item):
        return ber.encode_tlv(0xA1, ber.encode_tlv(0x1A, b"RLD") + ber.encode_tlv(0x1A, item))

    member = ber.encode_tlv(0x30, ber.encode_tlv(0xA0, name(b"GGIO1$ST$SPCSO1$stVal")))
    request = name(b"LLN0$Mine") + ber.encode_tlv(0xA0, member)
    with pytest.raises(mms.MmsError):
        service(serve().connect(), DEFINE_DATA_SET, request)
    rig = serve(dynamic_data_sets=True)
    client = rig.connect()
    service(client, DEFINE_DATA_SET, request)
    client.write(block("RP$spare01$DatSet"), data.VisibleStringData("RLD/LLN0$Mine"))
    subscribe(client, "RP$spare01")
    rig.commit({f"{IO}.SPCSO1.stVal": True})
    assert [entry.value.value for entry in client.next_report().entries] == [True]
