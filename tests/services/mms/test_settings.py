import errno
from datetime import UTC, datetime

from open61850 import ber, data
from open61850.mms import sgcb

from tests.services.mms.rig import (
    ACCESS_DENIED,
    HARDWARE_FAULT,
    IO,
    VALUE_INVALID,
    add_cause,
    block,
    edited,
    refusal,
    subscribe,
)
from tests.support import wait_until

CENTRE = f"{IO}.BndCtr.setMag.f"
ACTIVE, EDITED = f"{IO}.StrVal.setMag.f[SG]", f"{IO}.StrVal.setMag.f[SE]"


def structure(*members):
    return data.StructureData(list(members))


def test_a_write_arrives_as_typed_and_reads_back_at_once(rig, client):
    client.write(f"{CENTRE}[SP]", data.FloatData(0.7))
    assert rig.backend.writes == [{CENTRE: 0.7}]
    client.write(f"{IO}.BndCtr.setMag[SP]", structure(data.FloatData(2.5)))
    assert client.read(f"{CENTRE}[SP]").value == 2.5
    client.write(f"{IO}.BndCtr[SP]", structure(structure(data.FloatData(3.5))))
    assert client.read(f"{CENTRE}[SP]").value == 3.5


def test_a_structured_write_is_all_or_nothing(rig, client):
    def curve(*numbers):
        floats = [data.FloatData(number) for number in numbers]
        return data.ArrayData([structure(*floats[:2]), structure(*floats[2:])])

    assert refusal(client.write, f"{IO}.Crv.crvPts[SP]", curve(1, 2, 3, 999)) == VALUE_INVALID
    client.write(f"{IO}.Crv.crvPts[SP]", curve(1, 2, 3, 4))
    assert [list(write.values()) for write in rig.backend.writes] == [[1, 2, 3, 4]]
    assert client.read(f"{IO}.Crv.crvPts[SP]").elements[1].members[0].value == 3


def write_weights(client, selection, value):
    """The client cannot address array elements, so this is the Write request of ISO 9506 with alternate access."""
    tlv = ber.encode_tlv
    name = tlv(0xA0, tlv(0xA1, tlv(0x1A, b"RLD") + tlv(0x1A, b"GGIO1$SP$Crv$weights")))
    client.request(tlv(0xA5, tlv(0xA0, tlv(0x30, name + tlv(0xA5, selection))) + tlv(0xA0, data.encode_data(value))))


def test_array_elements_change_only_through_the_backend(rig, client):
    def weights():
        return [element.value for element in client.read(f"{IO}.Crv.weights[SP]").elements]

    rig.commit({f"{IO}.Crv.weights(2)": 3.0})
    write_weights(client, b"\x82\x01\x01", data.FloatData(2))
    assert (weights(), rig.backend.writes) == ([0, 2, 3], [{f"{IO}.Crv.weights(1)": 2}])


def test_refused_writes_change_nothing(rig, client):
    for name, value in [
        (CENTRE, data.FloatData(999)),
        (CENTRE, data.FloatData(float("nan"))),
        (f"{IO}.All.choice", data.IntData(9)),
        (f"{IO}.All.int32", data.IntData(2**64 + 5)),
        (f"{IO}.All.int32u", data.UIntData(2**64 + 5)),
        (f"{IO}.All.quality", data.BitStringData(b"\xff" * 8, 0)),
        (f"{IO}.All.vis32", data.VisibleStringData("two\nlines")),
    ]:
        assert refusal(client.write, f"{name}[SP]", value) == VALUE_INVALID
    refusal(client.write, f"{IO}.All.int8u[SP]", data.UIntData(256))
    refusal(client.write, f"{IO}.All.vis32[SP]", data.VisibleStringData("x" * 33))
    refusal(client.write, f"{CENTRE}[SP]", data.BoolData(True))
    assert refusal(client.write, f"{IO}.Ind2.d[DC]", data.VisibleStringData("x")) == ACCESS_DENIED
    assert refusal(client.write, f"{IO}.Ind1.stVal[ST]", data.BoolData(True)) == ACCESS_DENIED
    assert refusal(client.write, ACTIVE, data.FloatData(5)) == ACCESS_DENIED
    for rig.backend.error, code in [(PermissionError(), 3), (OSError(errno.ENOSPC, "full"), 1), (KeyError(), 1)]:
        assert refusal(client.write, f"{CENTRE}[SP]", data.FloatData(5)) == code
    assert (rig.backend.writes, client.read(f"{CENTRE}[SP]").value) == ([], 0)


def test_every_basic_type_both_ways(rig, client):
    cases = {
        "int8": (data.IntData(-128), -128),
        "int16": (data.IntData(-32768), -32768),
        "int24": (data.IntData(-(2**23)), -(2**23)),
        "int32": (data.IntData(-(2**31)), -(2**31)),
        "int64": (data.IntData(-(2**62)), -(2**62)),
        "int128": (data.IntData(2**40), 2**40),
        "int8u": (data.UIntData(255), 255),
        "int16u": (data.UIntData(65535), 65535),
        "int24u": (data.UIntData(2**24 - 1), 2**24 - 1),
        "int32u": (data.UIntData(2**32 - 1), 2**32 - 1),
        "choice": (data.IntData(4), 4),
        "dbpos": (data.BitStringData(b"\x40", 6), 1),
        "tcmd": (data.BitStringData(b"\x80", 6), 2),
        "check": (data.BitStringData(b"\x80", 6), 1),
        "quality": (data.BitStringData(b"\x40\x00", 3), 2),
        "trgOps": (data.BitStringData(b"\x40", 2), 2),
        "optFlds": (data.BitStringData(b"\x40\x00", 6), 2),
        "time": (data.TimestampData(datetime(2001, 9, 9, 1, 46, 40, 500000, UTC)), 10**18 + 5 * 10**8),
        "vis32": (data.VisibleStringData("x" * 32), "x" * 32),
        "objRef": (data.VisibleStringData(IO), IO),
        "currency": (data.VisibleStringData("EUR"), "EUR"),
        "octet64": (data.OctetStringData(bytes(range(64))), bytes(range(64))),
        "octet6": (data.OctetStringData(b"abcdef"), b"abcdef"),
        "entryId": (data.OctetStringData(b"12345678"), b"12345678"),
    }
    for name, (wire, value) in cases.items():
        client.write(f"{IO}.All.{name}[SP]", wire)
        assert rig.model.attributes[f"{IO}.All.{name}"].value == value, name
        assert client.read(f"{IO}.All.{name}[SP]").value == wire.value, name
    rig.commit({f"{IO}.All.float64": 0.1, f"{IO}.All.int8": 300, f"{IO}.All.vis64": "Größe\n1"})
    wait_until(lambda: client.read(f"{IO}.All.float64[SP]").value == 0.1)
    assert [client.read(f"{IO}.All.{name}[SP]").value for name in ("int8", "vis64")] == [127, "Gro?e 1"]


def test_edit_confirm_and_activate_a_group(rig, client):
    sgcb.select_edit_sg(client, "RLD", 2)
    assert client.read(EDITED).value == 2
    assert refusal(client.write, EDITED, data.FloatData(999)) == VALUE_INVALID
    client.write(EDITED, data.FloatData(20))
    assert client.read(EDITED).value == 20
    sgcb.confirm_edit_sg_values(client, "RLD")
    assert client.read(ACTIVE).value == 1
    sgcb.select_active_sg(client, "RLD", 2)
    assert (client.read(ACTIVE).value, sgcb.read_sgcb(client, "RLD").act_sg) == (20, 2)
    sgcb.select_edit_sg(client, "RLD", 2)
    client.write(f"{IO}.StrVal[SE]", structure(structure(data.FloatData(21))))
    sgcb.confirm_edit_sg_values(client, "RLD")
    assert client.read(ACTIVE).value == 21


def test_edits_that_are_abandoned_or_inconsistent_change_nothing(rig, client):
    sgcb.select_edit_sg(client, "RLD", 1)
    client.write(EDITED, data.FloatData(13))
    refusal(sgcb.confirm_edit_sg_values, client, "RLD")
    client.write(EDITED, data.FloatData(14))
    refusal(client.write, block("SP$SGCB$CnfEdit"), data.BoolData(False))
    refusal(sgcb.confirm_edit_sg_values, rig.connect(), "RLD")
    sgcb.select_edit_sg(client, "RLD", 0)
    sgcb.select_edit_sg(client, "RLD", 1)
    sgcb.confirm_edit_sg_values(client, "RLD")
    assert rig.model.attributes[f"{IO}.StrVal.setMag.f"].groups == {1: 1, 2: 2, 3: 3}


def test_a_confirmation_that_fails_after_its_check_is_refused(rig, client):
    def fail(*_):
        raise OSError(errno.ENOSPC, "full")

    rig.backend.confirm = fail
    sgcb.select_edit_sg(client, "RLD", 1)
    client.write(EDITED, data.FloatData(14))
    assert refusal(sgcb.confirm_edit_sg_values, client, "RLD") == HARDWARE_FAULT
    assert client.read(ACTIVE).value == 1


def test_a_local_change_of_group_shows(rig, client):
    rig.call(rig.backend.activate, rig.model.devices[0], 3)
    rig.call(rig.server.group_changed, rig.model.devices[0])
    wait_until(lambda: sgcb.read_sgcb(client, "RLD").act_sg == 3)
    assert client.read(ACTIVE).value == 3


def test_go_ena_matches_what_is_published(rig, client):
    def enabled():
        return [client.read(block(f"GO${name}$GoEna")).value for name in ("gcbTrip", "gcbOther", "gcbSpare")]

    assert enabled() == [True, False, False]
    assert client.read(block("GO$gcbOwn$GoEna", "Bay7")).value is True
    client.write(block("GO$gcbTrip$GoEna"), data.BoolData(False))
    client.write(block("GO$gcbOther$GoEna"), data.BoolData(True))
    assert (enabled(), rig.backend.silent) == ([False, True, False], {"RLD/LLN0$GO$gcbTrip"})
    assert refusal(client.write, block("GO$gcbTrip$GoID"), data.VisibleStringData("x")) == ACCESS_DENIED
    rig.backend.error = PermissionError()
    assert refusal(client.write, block("GO$gcbOther$GoEna"), data.BoolData(False)) == ACCESS_DENIED
    assert enabled() == [False, True, False]
    rig.backend.silent.clear()
    wait_until(lambda: enabled() == [True, True, False])


def test_go_ena_can_be_written_twice_and_for_a_block_with_room_for_long_texts(serve):
    texts = '<FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="Ind1" daName="d" fc="DC"/>' * 6
    rig = serve(edited(('<DataSet name="Status">', f'<DataSet name="Status">{texts}')))
    client, go_ena = rig.connect(), block("GO$gcbTrip$GoEna")
    for wanted in (True, False, False, True):
        client.write(go_ena, data.BoolData(wanted))
        assert client.read(go_ena).value is wanted
        assert ("RLD/LLN0$GO$gcbTrip" not in rig.backend.silent) is wanted
    rig.backend.error = PermissionError()
    assert refusal(client.write, go_ena, data.BoolData(True)) == ACCESS_DENIED
    assert client.read(go_ena).value is True
    assert len(client.get_data_set_members(block("Status"))) == 10


def test_publishers_show_their_addresses(client):
    address = client.read(block("GO$gcbTrip$DstAddress"))
    assert [part.value for part in address.members] == [bytes.fromhex("010CCD010007"), 6, 32, 7]
    assert [client.read(block(f"MS$MSVCB01${name}")).value for name in ("MsvID", "SmpRate")] == ["4001", 80]
    refusal(client.write, block("MS$MSVCB01$SvEna"), data.BoolData(True))


def test_read_only_refuses_everything_but_reports(serve):
    rig = serve(read_only=True)
    client = rig.connect()
    for name, value in [
        (f"{CENTRE}[SP]", data.FloatData(5)),
        (f"{IO}.Ind1.d[DC]", data.VisibleStringData("x")),
        (block("SP$SGCB$ActSG"), data.UIntData(2)),
        (block("SP$SGCB$EditSG"), data.UIntData(2)),
        (block("GO$gcbTrip$GoEna"), data.BoolData(False)),
        (block("LG$lcb$LogEna"), data.BoolData(False)),
    ]:
        assert refusal(client.write, name, value) == ACCESS_DENIED, name
    assert {add_cause(client, f"{IO}.SPCSO{model}", True) for model in (1, 3, 4)} == {"no-access-authority"}
    assert client.read(f"{IO}.SPCSO2.SBO[CO]").value == ""
    subscribe(client, "BR$status01", general_interrogation=True)
    assert len(client.next_report().entries) == 4
    assert rig.backend.writes == rig.backend.operations == []
