"""What data sets and control blocks show: elements of arrays, overlapping members, limits and addresses."""

import pytest
from open61850 import data, mms

from ied.scl.reader.document import Document
from tests.services.mms.rig import IO, VALUE_INVALID, block, edited, refusal, subscribe
from tests.services.mms.test_logs import toggle, whole_log
from tests.support import shared

REFERENCES = mms.OptFlds(data_reference=True, reason_for_inclusion=True)
FCDA = '<FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="{}" daName="{}" fc="{}"/>'


def tlv(tag, *parts):
    body = b"".join(parts)
    size = bytes([len(body)]) if len(body) < 128 else b"\x82" + len(body).to_bytes(2)
    return bytes([tag]) + size + body


def name(item, domain="RLD"):
    return tlv(0xA1, tlv(0x1A, domain.encode()), tlv(0x1A, item.encode()))


def variable(item, index=None, domain="RLD"):
    access = b"" if index is None else tlv(0xA5, tlv(0x82, bytes([index])))
    return tlv(0x30, tlv(0xA0, name(item, domain)), access)


def create_data_set(client, list_name, variables):
    """MMS DefineNamedVariableList."""
    client.request(tlv(0xAB, list_name, tlv(0xA0, *variables)))


def test_references_and_the_directory_tell_elements_apart(serve):
    client = serve(Document.load(shared("failing/scl/report-array-reference.scd")).model("B")).connect()
    subscribe(client, "RP$urcb", "BLD", opt_flds=REFERENCES, general_interrogation=True)
    references = [entry.reference for entry in client.next_report().entries]
    assert references == ["BLD/GGIO1$MX$HA$har(1)", "BLD/GGIO1$MX$HA$har(3)$cVal$mag$f"]
    directory = client.request(tlv(0xAC, name("LLN0$ds", "BLD"))).content
    assert variable("GGIO1$MX$HA$har", 1, "BLD") in directory
    assert b"\x81\x01\x03" in directory and all(part in directory for part in (b"cVal", b"mag"))


async def test_a_log_refers_to_an_element_by_its_index(serve):
    rig = serve(edited(('name="lcb" datSet="Status"', 'name="lcb" datSet="Elements"')))
    toggle(rig, 1, f"{IO}.Har.har(1).mag.f")
    (entry,) = await whole_log(rig)
    assert entry.variables[0].data_ref == "RLD/GGIO1$MX$Har$har(1)$mag$f"


def test_a_clients_data_sets_reach_the_stated_limits_and_keep_their_indices(serve):
    client = serve(dynamic_data_sets=True).connect()
    one = variable("GGIO1$ST$Ind1$stVal")
    create_data_set(client, name("LLN0$large"), [one] * 1000)
    assert len(client.get_data_set_members("RLD/LLN0.large")) == 1000
    with pytest.raises(mms.MmsError):
        create_data_set(client, name("LLN0$larger"), [one] * 1001)
    for number in range(99):
        create_data_set(client, name(f"LLN0$set{number}"), [variable("GGIO1$MX$Har$har", number % 3)])
    for number in range(100):
        create_data_set(client, tlv(0x82, f"own{number}".encode()), [one])
    for list_name in name("LLN0$more"), tlv(0x82, b"more"):
        with pytest.raises(mms.MmsError):
            create_data_set(client, list_name, [one])
    client.write(block("RP$spare01$DatSet"), data.VisibleStringData("RLD/LLN0$set2"))
    subscribe(client, "RP$spare01", opt_flds=REFERENCES, general_interrogation=True)
    assert [entry.reference for entry in client.next_report().entries] == ["RLD/GGIO1$MX$Har$har(2)"]


def test_overlapping_members_share_a_report_and_disturb_no_other(serve):
    before, after = FCDA.format("Ind1", "stVal", "ST"), FCDA.format("Ind1", "q", "ST") + FCDA.format("Ind1", "", "ST")
    both = f'<DataSet name="Both">{before}{FCDA.format("Ind1", "", "ST")}{after}</DataSet><DataSet name="Whole">'
    rig = serve(edited(('<DataSet name="Whole">', both), ('name="spare"', 'name="spare" datSet="Both"')))
    client, other = rig.connect(), rig.connect()
    subscribe(client, "RP$spare01")
    subscribe(other, "RP$quick01")
    rig.commit({f"{IO}.Ind1.stVal": True}, {f"{IO}.Ind1.stVal": False}, {f"{IO}.Ind1.q": 0x800})
    for state in True, False:
        entries = client.next_report().entries
        assert [entry.index for entry in entries if entry.reason.data_change] == [0, 1, 3]
        values = entries[0].value, entries[1].value.members[0], entries[-1].value.members[0]
        assert [each.value for each in values] == [state] * 3
        assert other.next_report().entries[0].value.members[0].value is state
    if not entries[1].reason.quality_change:
        entries = client.next_report().entries
    assert [entry.index for entry in entries if entry.reason.quality_change] == [1, 2, 3]


def test_a_spare_stream_and_a_long_report_id_are_served(serve):
    rig = serve(edited(('"MSVCB01" datSet="Apart"', '"MSVCB01"'), ('rptID="quick"', f'rptID="{"r" * 200}"')))
    client = rig.connect()
    assert client.read(block("MS$MSVCB01$DatSet")).value == ""
    subscribe(client, "RP$quick01", general_interrogation=True)
    assert client.next_report().rpt_id == "r" * 129
    assert refusal(client.write, block("RP$whole01$RptID"), data.VisibleStringData("r" * 130)) == VALUE_INVALID


def test_blocks_show_the_files_options_and_no_address_of_their_own_making(serve):
    options = '<SmvOpts refreshTime="true" sampleRate="true"/>'
    model = edited(('nofASDU="1"', 'nofASDU="8"'), ("<SmvOpts/>", options), ('cbName="MSVCB01"', 'cbName="other"'))
    client = serve(model).connect()
    assert client.read(block("MS$MSVCB01$noASDU")).value == 8
    assert client.read(block("MS$MSVCB01$OptFlds")).value == bytes([0b11100000])
    for address in block("MS$MSVCB01$DstAddress"), block("GO$gcbOwn$DstAddress", "Bay7"):
        assert [part.value for part in client.read(address).members] == [bytes(6), 0, 0, 0]
    client.write(block("GO$gcbOwn$GoEna", "Bay7"), data.BoolData(False))
    assert client.read(block("GO$gcbOwn$NdsCom", "Bay7")).value is True
