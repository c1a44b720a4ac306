"""Nodes that the IED does not run, as vendors' files have them, from the client's side."""

import asyncio

import pytest
from open61850 import data
from open61850.mms import report, sgcb

from ied import Action, AddCause, Ied, Refused
from ied.models.data import quality
from tests.support import shared, wait_until
from tests.system.harness import Client

SCL = """<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B">
<IED name="V"><AccessPoint name="S1"><Server>
  <LDevice inst="Root">
    <LN0 lnClass="LLN0" inst="" lnType="LLN0">
      <DataSet name="Values"><FCDA ldInst="Root" lnClass="GGIO" lnInst="1" doName="AnIn1" fc="MX"/></DataSet>
      <ReportControl name="rcb" datSet="Values" confRev="9" buffered="true"><OptFields/></ReportControl>
      <SettingControl numOfSGs="3"/>
    </LN0>
    <LN lnClass="GGIO" inst="1" lnType="GGIO"/>
  </LDevice>
  <LDevice inst="Sub">
    <LN0 lnClass="LLN0" inst="" lnType="LLN0">
      <DOI name="GrRef"><DAI name="setSrcRef"><Val>@Root</Val></DAI></DOI>
    </LN0>
    <LN lnClass="GGIO" inst="1" lnType="GGIO">
      <DOI name="Dl"><DAI name="setVal">
        <Val sGroup="1">10</Val><Val sGroup="2">20</Val><Val sGroup="3">30</Val>
      </DAI></DOI>
    </LN>
  </LDevice>
</Server></AccessPoint></IED>
<DataTypeTemplates>
  <LNodeType id="LLN0" lnClass="LLN0"><DO name="GrRef" type="ORG"/></LNodeType>
  <LNodeType id="GGIO" lnClass="GGIO"><DO name="AnIn1" type="MV"/><DO name="Dl" type="ING"/></LNodeType>
  <DOType id="ORG" cdc="ORG"><DA name="setSrcRef" fc="SP" bType="ObjRef"/></DOType>
  <DOType id="ING" cdc="ING"><DA name="setVal" fc="SE" bType="INT32"/></DOType>
  <DOType id="MV" cdc="MV">
    <DA name="mag" fc="MX" bType="Struct" type="Float" dchg="true" dupd="true"/>
    <DA name="q" fc="MX" bType="Quality" qchg="true"/><DA name="t" fc="MX" bType="Timestamp"/>
    <DA name="blkEna" fc="BL" bType="BOOLEAN"/>
  </DOType>
  <DAType id="Float"><BDA name="f" bType="FLOAT32"/></DAType>
</DataTypeTemplates></SCL>"""
BLOCK, VALUE = "VRoot/LLN0$BR$rcb01", "VRoot/GGIO1.AnIn1"


@pytest.fixture
def start(loopback_bench, tmp_path):
    (tmp_path / "v.icd").write_text(SCL)
    return lambda: Ied.from_scl(tmp_path / "v.icd", interface=loopback_bench.link.interface, mms="0", state=tmp_path)


@pytest.fixture
async def served(start, loopback_bench):
    async with start() as ied:
        yield ied, loopback_bench.keep(await asyncio.to_thread(Client, ied.mms_port))


@pytest.mark.parametrize(
    ("trigger", "expected"), [("data_change", [2, 3]), ("data_update", [2, 2, 3]), ("quality_change", [3])]
)
async def test_each_trigger_reports_its_own_events(served, trigger, expected):
    ied, client = served
    ied.write(VALUE, 1.0)
    await asyncio.to_thread(client.wait_for, f"{VALUE}.mag.f[MX]", 1)
    await asyncio.to_thread(client.subscribe, BLOCK, trg_ops=report.TrgOps(**{trigger: True}), purge_buf=True)
    ied.write(VALUE, 2.0)
    ied.write(VALUE, 2.0)
    ied.write(VALUE, 3.0, quality=quality.QUESTIONABLE)

    def values():
        return [each.members[0].members[0].value for each in client.reported(0)]

    await asyncio.to_thread(wait_until, lambda: 3 in values(), "the last report")
    assert values() == expected
    assert all(each.entries[0].reason == report.ReasonCode(**{trigger: True}) for each in client.reports())
    assert len({each.members[2].value for each in client.reported(0)}) == len(expected)


async def test_each_optional_field_comes_alone(served):
    _, client = served
    fields = {
        "sequence_number": lambda found: found.seq_num,
        "report_time_stamp": lambda found: found.time_of_entry,
        "reason_for_inclusion": lambda found: found.entries[0].reason,
        "data_set_name": lambda found: found.data_set,
        "data_reference": lambda found: found.entries[0].reference,
        "buffer_overflow": lambda found: found.buf_ovfl,
        "entry_id": lambda found: found.entry_id,
        "conf_revision": lambda found: found.conf_rev,
    }

    def interrogate(name):
        seen = len(client.reports())
        client.subscribe(BLOCK, opt_flds=report.OptFlds(**{name: True}), purge_buf=True, general_interrogation=True)
        found = wait_until(lambda: client.reports()[seen:])[0]
        client.mms.write("VRoot/LLN0.rcb01.RptEna[BR]", data.BoolData(False))
        return {each: get(found) for each, get in fields.items() if get(found) is not None}

    found = {name: await asyncio.to_thread(interrogate, name) for name in fields}
    assert [list(each) for each in found.values()] == [[name] for name in fields]
    named = [found[name][name] for name in ("data_set_name", "data_reference", "conf_revision")]
    assert named == ["VRoot/LLN0$Values", "VRoot/GGIO1$MX$AnIn1", 9]


async def test_an_operator_can_block_a_value(served):
    ied, client = served
    ied.write(VALUE, 1.0)
    await asyncio.to_thread(client.mms.write, f"{VALUE}.blkEna[BL]", data.BoolData(True))
    ied.write(VALUE, 2.0)
    frozen = quality.QUESTIONABLE | quality.OLD_DATA | quality.OPERATOR_BLOCKED
    assert (ied.read(VALUE), ied.read(f"{VALUE}.q")) == (1, frozen)
    await asyncio.to_thread(client.mms.write, f"{VALUE}.blkEna[BL]", data.BoolData(False))
    assert (ied.read(VALUE), ied.read(f"{VALUE}.q")) == (2, quality.GOOD)


async def test_devices_under_one_setting_control_show_and_keep_one_group(start, loopback_bench):
    def groups(client):
        return [sgcb.read_sgcb(client.mms, name).act_sg for name in ("VRoot", "VSub")]

    async with start() as ied:
        client = loopback_bench.keep(await asyncio.to_thread(Client, ied.mms_port))
        ied.activate_group("VSub", 2)
        await asyncio.to_thread(wait_until, lambda: groups(client) == [2, 2], "group 2 in both", 10)
        await asyncio.to_thread(sgcb.select_active_sg, client.mms, "VRoot", 3)
        await asyncio.to_thread(wait_until, lambda: groups(client) == [3, 3], "group 3 in both", 10)
    async with start() as ied:
        assert ied.read("VSub/GGIO1.Dl") == 30


async def test_a_control_can_be_given_an_action_of_one_s_own(loopback_bench):
    path, started = shared("scl/abb_ref615_ed2.cid"), []

    def handle(command):
        if not command.value:
            raise Refused(AddCause.INTERLOCKING)
        return Action(lambda: started.append(command.value))

    async with Ied.from_scl(path, interface=loopback_bench.link.interface) as ied:
        control = next(name.removesuffix(".Oper") for name in ied.model.attributes if name.endswith(".SPCSO1.Oper"))
        ied.on_control(control, handle)
        await ied.operate(control, True)
        with pytest.raises(Refused):
            await ied.operate(control, False)
        assert started == [True] and not ied.read(control)
