"""Our relay inside other makers' SCD files."""

import codecs
import re
from functools import cache

import numpy as np
import pytest
from lxml import etree

from ied.cli.new import new
from ied.engineering.checking import check
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.scl.writer.into import write_into
from tests.support import shared, wired_relay
from tests.support.wired_relay import Unit, WiredRelay, station, through_load

SIEMENS, SEL = "siemens_7ut85_6mu85", "sel_487e_nr_pcs221s"
STATIONS = {
    SIEMENS: station(hv='sv = {svid = "24576", currents = [1, 2, 3]}', lv="vt = false\nsv.currents = [5, 6, 7]"),
    SEL: station(hv='sv.svid = "XAT_242_M1_PhsMeas1"', lv='vt = false\nsv.block = "PhsMeas2"'),
}


def vendor(name):
    return shared(f"scl/{name}.scd")


@cache
def schema():
    return etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd")))


@cache
def small():
    """Two merging units, and a relay whose types have our ids."""
    text = station(hv='sv.svid = "A"', lv='sv.svid = "B"').replace('"T1"', '"Old"')
    return write_scd(parse_station(text)).decode()


@pytest.fixture
def merge(tmp_path):
    def run(text, data):
        (tmp_path / "station.toml").write_text(text)
        (tmp_path / "vendor.scd").write_bytes(data)
        return write_into(tmp_path / "station.toml", tmp_path / "vendor.scd")[0]

    return run


def without_ours(text):
    ours = r'\r?\n[ \t]*<(ConnectedAP iedName="T1"|IED name="T1"|\w+Type id="{}_).*?</{}>'
    prefix = "TIED2" if "TIED2_" in text else "TIED"
    return re.sub(ours.format(prefix, r"(ConnectedAP|IED|\w+Type)"), "", text, flags=re.DOTALL)


class OneStream(Unit):
    """HV's currents, LV's currents, HV's voltages. `Unit` scales the second four as volts and the third as amperes."""

    def __call__(self, start_s, end_s, fault_s=np.inf):
        def signal(times_s):
            hv, lv = (through_load(each, times_s, fault_s=fault_s) for each in ("HV", "LV"))
            return np.column_stack([hv[:, :4], lv[:, :4] * 10, hv[:, 4:] / 10])

        return super().__call__(start_s, end_s, signal=signal)


UNITS = {
    SIEMENS: [OneStream("", "24576", "01:0c:cd:04:01:00", 0x6000, 4000, 1, vlan=0x3EF)],
    SEL: [
        Unit(winding, f"XAT_242_M1_PhsMeas{number}", "01:0c:cd:04:00:00", 0, 4000, 1, vlan=0x3E9)
        for number, winding in enumerate(("HV", "LV"), 1)
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "subnetwork", "ip"), [(SIEMENS, "Default_subnet", "136"), (SEL, "Subnet_MMS", "128")])
def test_a_vendors_file_is_kept_and_its_streams_trip_the_relay(name, subnetwork, ip, merge, tmp_path, monkeypatch):
    original = vendor(name).read_bytes()
    merged = merge(STATIONS[name], original)
    assert without_ours(merged.decode()).encode() == original
    root = etree.fromstring(merged)
    schema().assertValid(root)
    (connection,) = root.iterfind(".//{*}ConnectedAP[@iedName='T1']")
    assert connection.getparent().get("name") == subnetwork
    assert connection.findtext(".//{*}P[@type='IP']").startswith(f"10.124.{ip}.")
    for kind in ("IP", "MAC-Address", "APPID"):
        everyone = [each.text for each in root.iterfind(f".//{{*}}P[@type='{kind}']")]
        assert {everyone.count(each.text) for each in connection.iterfind(f".//{{*}}P[@type='{kind}']")} == {1}
    (tmp_path / "lab.scd").write_bytes(merged)
    report = check(tmp_path / "lab.scd")
    assert report.can_be_served and not [each for each in report.problems if each.ied == "T1"]

    monkeypatch.setattr(wired_relay, "document", lambda *_: Document.parse(merged))
    ied = WiredRelay()
    ied.assert_protects(UNITS[name], 0.0)
    assert ied["T1MEAS/HVMMXU1.PPV.phsAB.cVal.mag.f"] == pytest.approx(110e3, rel=0.005)


def test_phases_go_by_their_names_where_a_data_set_has_another_order(tmp_path):
    """This file's data sets list their currents as A, C, B, N."""
    text = station(hv='sv.svid = "MU_FieldA"', lv='sv.svid = "MU_FieldB"\nsv.currents = [1, 2, 3]')
    (tmp_path / "station.toml").write_text(text)
    merged, warnings = write_into(tmp_path / "station.toml", vendor("compas_demo_substation"))
    (node,) = etree.fromstring(merged).iterfind("{*}IED[@name='T1']//{*}LN[@prefix='HV'][@lnClass='RMXU']")
    bound = {each.get("intAddr"): each.get("prefix") for each in node.iter("{*}ExtRef")}
    assert bound == {quantity + phase: f"Inn{phase.upper()}" for quantity in "IV" for phase in "abcn"}
    assert ["of LV are channels [1, 3, 2]" in each for each in warnings if "by their names" in each] == [True]


PLAIN = station(hv='sv.svid = "A"', lv='sv.svid = "B"')


@pytest.mark.parametrize(
    ("mark", "codec"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")]
)
def test_encoding_comments_and_line_ends_are_kept(mark, codec, merge):
    text = small().replace("</SCL>", "<!-- Süd <IED> --></SCL>").replace("<Header ", "<?pi <a> ?><Header ")
    text = text.replace('desc="Busbar"', 'desc="a/>b"').replace("\n", "\r\n")
    merged = merge(PLAIN, mark + text.encode(codec))
    added = merged.removeprefix(mark).decode(codec)
    assert merged.startswith(mark) and without_ours(added) == text
    assert added.count("\n") == added.count("\r\n")
    schema().assertValid(Document.parse(merged).root)


def test_a_file_with_a_namespace_prefix(merge):
    text = re.sub(r"<(/?)(?=\w)", r"<\1scl:", small()).replace("xmlns=", "xmlns:scl=")
    root = etree.fromstring(merge(PLAIN, text.encode()))
    schema().assertValid(root)
    assert root.findall("{*}IED")[-1].get("name") == "T1"


def test_repeated_svids_on_two_subnetworks_and_a_goose_of_the_file(merge):
    second = '<ConnectedAP iedName="Old_LV"'
    text = small().replace('smvID="B"', 'smvID="A"').replace(second, f'</SubNetwork><SubNetwork name="Two">{second}')
    goose = """[[transformer.input]]
        gocb_ref = "OldCTRL/LLN0$GO$gcbStatus"
        dat_set = "dsGooseStatus"
        appid = 1
        mac = "01-0C-CD-01-00-02"
        members = ["dbpos", "q", "dbpos", "q", "bool", "q", "bool", "q", "bool", "q", "bool", "q"]
        bind = {"PROT/PTRC1.operate" = 5}"""
    with pytest.raises(InputError, match="2 streams could feed HV"):
        merge(PLAIN, text.encode())
    document = Document.parse(merge(station(hv='sv.ied = "Old_HV"', lv='sv.ied = "Old_LV"') + goose, text.encode()))
    schema().assertValid(document.root)
    nodes = document.model("T1").nodes
    source = nodes["T1PROT/LVRMXU1"].bindings[0].source
    assert (source.channel.reference, source.access_point) == ("Old_LVMU01/TCTR1.AmpSv.instMag.i", "AP2")
    assert nodes["T1PROT/PTRC1"].bindings[-1].source.value.reference == "OldCTRL/HVCSWI1.OpOpn.general"


def test_parallel_transformers_bring_their_controllers(merge):
    one = station(hv='sv.svid = "A"', lv='sv.svid = "B"\nbus = "B1"').replace('"A"', '"A"\nsv.currents = [1, 2, 3]')
    one = one.replace('"B"', '"B"\nsv.currents = [1, 2, 3]').replace("ct =", "vt = false\nct =")
    text = 'name = "Lab"' + one + one[one.index("[[") :].replace("T1", "T2")
    document = Document.parse(merge(text, small().encode()))
    schema().assertValid(document.root)
    assert document.ied_names[-4:] == ["T1", "T2", "BC1", "BC2"]


@pytest.mark.parametrize(
    ("name", "old", "changed", "message"),
    [
        (SIEMENS, '"24576"', '"4001"', r'svid = 4001.*\n.*svid = "24576".*1 I01ATCTR1 \(A\).*12 U01ATVTR1 \(V\)'),
        (SIEMENS, "sv.currents = [5, 6, 7]", "", "has 8 currents; give currents"),
        (SIEMENS, "[5, 6, 7]", "[5, 6, 9]", "channel 9 is not one of the currents"),
        (SEL, "vt = false", "", "voltages of HV would be the same sensors as those of LV"),
        (SEL, '"T1"', '"NRR_PCS221S_001"', "already has an IED or logical device NRR_PCS221S_001"),
    ],
)
def test_what_does_not_fit_is_named(name, old, changed, message, merge):
    with pytest.raises(InputError, match=message):
        merge(STATIONS[name].replace(old, changed), vendor(name).read_bytes())


def test_the_file_is_replaced_only_if_it_is_the_output(tmp_path):
    toml, scd, output = (tmp_path / name for name in ("station.toml", "vendor.scd", "lab.scd"))
    toml.write_text(PLAIN)
    scd.write_text(small())
    new(toml, output, into=scd)
    assert scd.read_text() == small()
    new(toml, scd, into=scd)
    assert scd.read_bytes() == output.read_bytes()
