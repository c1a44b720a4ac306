"""Browsing, reading and writing, against our server and open61850's."""

import pytest
from open61850 import mms as open_mms

from ied import MmsClient, Position, RequestRefused
from ied.models.data.classes import principal
from ied.scl.reader.document import Document
from ied.services.mms.client.connection import Connection
from ied.services.mms.client.directory import Directory
from tests.services.mms.rig import IO
from tests.support import shared, wait_until

NOON_NS = 1_772_366_400_266_000_000
"""2026-03-01 12:00:00.266 UTC."""


def independently(server, reference):
    with open_mms.MmsClient.connect("127.0.0.1", int(server.address.partition(":")[2])) as client:
        return client.read(reference)


def test_browse_goes_from_devices_to_attributes(mms, server):
    def kinds(*reference):
        return {row["ref"]: row["kind"] for row in mms("browse", server, *reference, "--json").rows}

    assert kinds().items() >= {"RLD": "device", IO: "node", "Bay7/LLN0": "node"}.items()
    assert kinds(IO).items() >= {f"{IO}.Pos": "control", f"{IO}.StrVal": "setting in groups"}.items()
    assert kinds("RLD/LLN0").items() >= {"RLD/LLN0.Status": "data set", "RLD/LLN0.quick01": "report block"}.items()
    assert kinds(f"{IO}.Pos")[f"{IO}.Pos.stVal"] == "ST Dbpos"
    assert list(kinds("RLD/LLN0.Whole")) == [f"{IO}.A", f"{IO}.PhV"]


def test_read_gives_names_units_and_each_phase(mms, server, scl):
    ran = mms("read", server, "rld/ggio1.beh", f"{IO}.Fan", f"{IO}.Vol", f"{IO}.A", f"{IO}.StrVal")
    assert [line.partition(",")[0] for line in ran.out.splitlines()] == [
        *(f"{IO}.Beh = test", f"{IO}.Fan = 7", f"{IO}.Vol = 0 kV"),
        *(f"{IO}.A.phs{phase} = 0" for phase in "ABC"),
        f"{IO}.StrVal = 1",
    ]
    assert mms("read", server, f"{IO}.Fan", "--scl", scl).out == f"{IO}.Fan = fast\n"


def test_a_position_comes_with_its_quality_and_time(mms, ours):
    ours.rig.commit({f"{IO}.Pos.stVal": Position.OPEN, f"{IO}.Pos.q": 0x843, f"{IO}.Pos.t": NOON_NS})
    wait_until(lambda: independently(ours, f"{IO}.Pos.stVal[ST]").value == b"\x40")
    quality = "questionable failure test"
    assert mms("read", ours, f"{IO}.Pos").out == f"{IO}.Pos = open, {quality}, 2026-03-01 12:00:00.266\n"
    assert mms("read", ours, f"{IO}.Pos", "--json").rows == [
        {"ref": f"{IO}.Pos", "value": "open", "quality": quality, "time": "2026-03-01T12:00:00.266000Z"}
    ]


def test_the_servers_file_is_fetched_only_for_an_enumeration(start, scl, monkeypatch):
    from ied.testset import server_scl

    fetched, read_file = [], server_scl.read_file
    monkeypatch.setattr(server_scl, "read_file", lambda *given: fetched.append(given[1]) or read_file(*given))
    with MmsClient(start(files=scl.parent).address) as client:
        client.read_all(f"{IO}.Pos", f"{IO}.Vol", f"{IO}.StrVal", f"{IO}.Pos.ctlModel")
        assert fetched == []
        client.write({f"{IO}.Fan": "slow"})
        assert (client.read(f"{IO}.Fan").value, client.read(f"{IO}.Fan").name) == (1, "slow")
        assert fetched.count("relay.icd") == 1


@pytest.mark.parametrize(
    ("reference", "remedy"),
    [
        (f"{IO}.StrVl", f"did you mean {IO}.StrVal"),
        ("RLD/GGI1.Pos", f"did you mean {IO}"),
        ("RLDD/GGIO1.Pos", "did you mean RLD"),
        (f"{IO}$ST$Pos", f"constraint: {IO}.Pos"),
        (f"{IO}$Pos$stVal", f"constraint: {IO}.Pos.stVal"),
        (f"{IO}.Pos[ST]", f"constraint: {IO}.Pos"),
        (f"{IO}.SPCSO2.SBO", "reading may select"),
        ("", "names no data"),
    ],
)
def test_a_bad_reference_is_bad_input(mms, theirs, reference, remedy):
    ran = mms("read", theirs, f"{IO}.Pos", reference)
    assert (ran.status, ran.out) == (2, "") and remedy in ran.err


def test_a_node_that_cannot_be_described_whole_is_learnt_in_parts(theirs, monkeypatch):
    monkeypatch.setattr(Directory, "_whole_type", lambda *_: None)
    with MmsClient(theirs.address) as client:
        assert str(client.read(f"{IO}.StrVal")) == f"{IO}.StrVal = 1"


@pytest.mark.parametrize("group", [None, 2])
def test_a_node_is_read_in_few_requests_or_else_in_parts(client, monkeypatch, group):
    asked, read = [], Connection.read

    def note(connection, domain, item):
        asked.append(item)
        if is_too_long and item.count("$") == 1:
            raise RequestRefused("to read it", "out of resources")
        return read(connection, domain, item)

    monkeypatch.setattr(Connection, "read", note)
    is_too_long = False
    objects = [each for each in client.browse(IO) if each != f"{IO}.All"]
    whole = client.read_all(*objects, group=group)
    assert [item for item in asked if item.startswith("GGIO1$ST")] == ["GGIO1$ST"]
    is_too_long = True
    assert client.read_all(*objects, group=group) == whole and "GGIO1$ST$Pos" in asked


def test_write_changes_only_its_group(mms, server):
    assert mms("write", server, f"{IO}.StrVal=0,7", f"{IO}.Second=21", "--group", 2).status == 0
    assert independently(server, f"{IO}.StrVal.setMag.f[SG]").value == 1
    assert mms("write", server, "RLD/LLN0.SGCB.ActSG=2").status == 0
    assert independently(server, f"{IO}.Second.setMag.f[SG]").value == 21
    assert mms("read", server, f"{IO}.StrVal").out == f"{IO}.StrVal = 0.7\n"
    assert mms("read", server, f"{IO}.StrVal", "--group", 3).out == f"{IO}.StrVal = 3\n"


def test_each_type_is_written_as_the_server_declares_it(client, server):
    given = {"int8": -128, "int32u": 2**32 - 1, "int64": -(2**63), "float64": 0.1, "vis32": "a b"}
    given |= {"octet64": b"\x01\x02\x03\x04\x05\x06"}
    client.write({f"{IO}.All.{name}": value for name, value in {**given, "dbpos": "closed", "time": NOON_NS}.items()})
    assert {name: independently(server, f"{IO}.All.{name}[SP]").value for name in given} == given
    assert {name: client.read(f"{IO}.All.{name}").value for name in given} == given
    assert independently(server, f"{IO}.All.dbpos[SP]").value == b"\x80"
    assert independently(server, f"{IO}.All.time[SP]").value.timestamp() == pytest.approx(NOON_NS / 1e9, abs=1e-5)


def test_an_array_element_is_written_alone(theirs):
    with MmsClient(theirs.address) as client:
        client.write({f"{IO}.Crv.weights(0)": 4, f"{IO}.Crv.weights(2)": 5})
    assert [each.value for each in independently(theirs, f"{IO}.Crv.weights[SP]").elements] == [4, 0, 5]


@pytest.mark.parametrize("second", [1000, 13], ids=["out of range", "refused at CnfEdit"])
def test_a_refused_write_changes_nothing(mms, ours, second):
    ran = mms("write", ours, f"{IO}.All.int8=5", f"{IO}.StrVal=50", f"{IO}.Second={second}")
    assert ran.status == 1 and ran.err.startswith("ied: the server refused")
    rows = mms("read", ours, f"{IO}.All.int8", f"{IO}.StrVal", f"{IO}.Second", "RLD/LLN0.SGCB.EditSG", "--json").rows
    assert [row["value"] for row in rows] == [0, 1, 10, 0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([f"{IO}.Second=many"], "takes a number"),
        ([f"{IO}.Pos=open"], "operate it"),
        ([f"{IO}.strval.setMag.f=6"], "two values"),
        (["--group", 4], "groups 1 to 3"),
        ([f"{IO}.BndCtr=5", "--group", 2], "same in every setting group"),
        ([f"{IO}.Second"], "REFERENCE=VALUE"),
    ],
)
def test_bad_input_writes_nothing(mms, theirs, arguments, cause):
    ran = mms("write", theirs, f"{IO}.StrVal=5", *arguments)
    assert ran.status == 2 and cause in ran.err
    assert independently(theirs, f"{IO}.StrVal.setMag.f[SG]").value == 1


def test_a_group_that_another_client_edits_is_left_to_it(client, server):
    with MmsClient(server.address) as other:
        other.write({"RLD/LLN0.SGCB.EditSG": 2})
        with pytest.raises(RequestRefused, match="another client"):
            client.write({f"{IO}.StrVal": 5})
        assert other.read("RLD/LLN0.SGCB.EditSG").value == 2


def test_a_servers_text_does_not_reach_the_terminal_as_control_codes(mms, ours):
    assert mms("write", ours, f"{IO}.All.unicode=Süd").out == f"{IO}.All.unicode = Süd\n"
    ours.set(f"{IO}.All.unicode", "\x1b[2J\x9b\u202e\nx")
    wait_until(lambda: "Süd" not in mms("read", ours, f"{IO}.All.unicode").out)
    assert mms("read", ours, f"{IO}.All.unicode").out == f"{IO}.All.unicode = \\x1b[2J\\x9b\\u202e\\nx\n"
    assert mms("read", ours, f"{IO}.All.unicode", "--json").out.strip().isprintable()


@pytest.mark.slow
def test_every_value_of_a_vendors_model_reads_as_its_file_has_it(serve):
    path = shared("scl/abb_ref615_ed1.cid")
    rig = serve(Document.load(path).model("MNSREF615"))
    with MmsClient(f"127.0.0.1:{rig.server.port}", scl=path) as client:
        readings = [each for each in client.read_all(*client.browse()) if each.reference in rig.model.objects]
    settings = {each: principal(rig.model.objects[each.reference]) for each in readings}
    settings = {each: leaf for each, leaf in settings.items() if leaf.configured}
    assert len(settings) > 100 and any(leaf.enum for leaf in settings.values())
    for reading, leaf in settings.items():
        assert reading.value == pytest.approx(leaf.value), reading.reference
        assert not leaf.enum or reading.name == leaf.enum[leaf.value], reading.reference


def test_a_value_counts_as_kept_as_far_as_its_type_holds_it(mms, server):
    assert mms("write", server, f"{IO}.StrVal=1.23456789", f"{IO}.All.time={NOON_NS + 1}").status == 0
    assert mms("write", server, f"{IO}.Second=15", "RLD/LLN0.SGCB.ActSG=2").status == 0
