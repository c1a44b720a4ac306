"""Write requests that the library alone would answer falsely, or refuse for no good reason."""

from datetime import UTC, datetime, timedelta

import pytest
from open61850 import ber, data, mms
from open61850.mms import control, pdu

from tests.services.mms.rig import ACCESS_DENIED, IO, VALUE_INVALID, Rig, block, edited, refusal

UNSUPPORTED, TYPE_INCONSISTENT = 9, 7
CENTRE = f"{IO}.BndCtr.setMag.f"
NEVER = datetime.fromtimestamp(0, UTC)
tlv = ber.encode_tlv


@pytest.fixture(scope="module")
def shared_rig():
    def member(name, below, fc):
        return f'<FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="{name}" daName="{below}" fc="{fc}"/>'

    members = member("BndCtr", "setMag.f", "SP") + member("SPCSO1", "Oper", "CO") + member("Ind1", "stVal", "ST")
    timed = '<BDA name="ctlVal" bType="BOOLEAN"/>\n<BDA name="operTm" bType="Timestamp"/>'
    rig = Rig(
        edited(
            ('<DataSet name="Whole">', f'<DataSet name="Mixed">{members}</DataSet><DataSet name="Whole">'),
            *[('      <BDA name="ctlVal" bType="BOOLEAN"/><', f"{timed}<")] * 2,
        )
    )
    rig.run(rig.server.start())
    yield rig
    rig.end()


@pytest.fixture
def rig(shared_rig):
    shared_rig.backend.writes.clear()
    shared_rig.backend.operations.clear()
    return shared_rig


@pytest.fixture
def client(rig):
    with rig.connect() as client:
        yield client


def codes(errors):
    return [error and error.code for error in errors]


def write(client, specification, *values):
    request = tlv(0xA5, specification + tlv(0xA0, b"".join(map(data.encode_data, values))))
    return codes(pdu.write_response(client.request(request).content))


def variable(name, selection=b""):
    named = tlv(0xA0, pdu.encode_object_name(mms.ObjectName(name, "RLD")))
    return tlv(0x30, named + (selection and tlv(0xA5, selection)))


def data_set(name):
    return tlv(0xA1, pdu.encode_object_name(block(name)))


def test_an_oper_among_other_variables_is_refused_and_each_has_its_own_result(rig, client):
    names = [f"{IO}.SPCSO1.Oper[CO]", f"{CENTRE}[SP]", f"{CENTRE}[SP]", block("GO$gcbSpare$GoEna")]
    values = [control.oper_value(True, oper_tm=NEVER), data.FloatData(5), data.FloatData(999), data.BoolData(True)]
    assert codes(client.write_many(names, values)) == [UNSUPPORTED, None, VALUE_INVALID, VALUE_INVALID]
    assert (rig.backend.operations, rig.backend.writes) == ([], [{CENTRE: 5}])
    client.write(names[0], values[0])
    assert len(rig.backend.operations) == 1


def test_an_oper_is_also_found_where_it_is_named_as_a_component(rig, client):
    variables = variable("GGIO1$CO$SPCSO1", tlv(0x81, b"Oper")) + variable("GGIO1$SP$BndCtr$setMag$f")
    results = write(client, tlv(0xA0, variables), control.oper_value(True, oper_tm=NEVER), data.FloatData(999))
    assert (results, rig.backend.operations) == ([UNSUPPORTED, VALUE_INVALID], [])


def test_a_data_set_is_written_member_by_member(rig, client):
    values = data.FloatData(6), control.oper_value(True, oper_tm=NEVER), data.BoolData(True)
    assert write(client, data_set("Mixed"), *values) == [None, UNSUPPORTED, ACCESS_DENIED]
    for miscounted in (values[:1], values * 2):
        with pytest.raises(mms.MmsReject):
            write(client, data_set("Mixed"), *miscounted)
    assert write(client, data_set("Elements"), data.FloatData(1), data.FloatData(1)) == [UNSUPPORTED] * 2
    assert (rig.backend.operations, rig.backend.writes) == ([], [{CENTRE: 6}])


@pytest.mark.parametrize("is_definite", [True, False])
def test_a_range_of_elements_is_refused_and_never_shown(rig, client, is_definite):
    first_two = tlv(0xA3, tlv(0x80, b"\0") + tlv(0x81, b"\2"))
    variables = variable("GGIO1$SP$Crv$weights", first_two) + variable("GGIO1$SP$BndCtr$setMag$f")
    listed = tlv(0xA0, variables) if is_definite else b"\xa0\x80" + variables + b"\0\0"
    assert write(client, listed, data.ArrayData([data.FloatData(9)] * 2), data.FloatData(7)) == [UNSUPPORTED, None]
    assert [each.value for each in client.read(f"{IO}.Crv.weights[SP]").elements] == [0, 0, 0]
    assert rig.backend.writes == [{CENTRE: 7}]


def test_a_go_ena_that_does_not_take_effect_is_refused(rig, client, monkeypatch):
    monkeypatch.setattr(rig.backend, "enable_goose", lambda *_: None)
    assert refusal(client.write, block("GO$gcbOther$GoEna"), data.BoolData(True)) == ACCESS_DENIED


def test_commands_may_leave_out_oper_tm(rig, client):
    name = f"{IO}.SPCSO4"
    client.write(f"{name}.SBOw[CO]", control.oper_value(True))
    client.write(f"{name}.Cancel[CO]", control.cancel_value(True))
    assert mms.operate(client, name, False).terminated
    assert [command.value for command in rig.backend.operations] == [False]


def test_a_type_without_oper_tm_takes_only_one_of_zero(rig, client):
    name, value = f"{IO}.SetPt.Oper[CO]", data.StructureData([data.FloatData(2)])
    later = datetime.now(UTC) + timedelta(hours=1)
    assert refusal(client.write, name, control.oper_value(value, oper_tm=later)) == TYPE_INCONSISTENT
    client.write(name, control.oper_value(value, oper_tm=NEVER))
    assert [command.value for command in rig.backend.operations] == [2]
