"""The ICD and IID, and what runs once another maker's tool has imported them."""

from datetime import UTC, datetime
from functools import cache

import pytest
from lxml import etree
from open61850 import data, goose
from typer.testing import CliRunner

from ied.cli import app
from ied.engineering.checking import check
from ied.models.data.enums import Health
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.station.loader import parse_station
from ied.scl.writer.icd import write_icd
from tests.ied.relay.system_tool import CHANNELS, CONTACTS, Project
from tests.support import ROOT, shared, wired_relay
from tests.support.bay import GOOD, TAPS, bay_station
from tests.support.wired_relay import BLOCKED, TRIP, Unit, WiredRelay, station

HZ = 60
"""Not the default, and with no Substation section only the nameplate can say it."""
UNITS = [
    Unit("HV", "MUA", "01:0c:cd:04:01:0a", 0x410A, 80 * HZ, 1, hz=59.8),
    Unit("LV", "MUB", "01:0c:cd:04:01:0b", 0x410B, 80 * HZ, 1, hz=59.8),
]
BAY_MAC, BAY_APPID = "01:0c:cd:01:01:20", 0x120
SINGLE = (station(HZ, "4800x1") + TAPS).replace('"T1"', '"Main"')


def parallel():
    return next(text for path in sorted(ROOT.glob("examples/**/*.toml")) if "[[coupler]]" in (text := path.read_text()))


@cache
def schema():
    return etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd")))


@cache
def imported():
    project = Project(write_icd(parse_station(SINGLE)), "T1")
    for unit in UNITS:
        project.add_merging_unit(unit.sv_id, unit.mac.replace(":", "-").upper(), unit.appid)
        for address, channel in zip(("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc"), CHANNELS, strict=False):
            project.bind(f"{unit.winding}RMXU1", address, unit.sv_id, channel)
    project.add_publisher("BAY", BAY_MAC.replace(":", "-").upper(), BAY_APPID)
    project.bind("PDIF1", "block", "BAY", CONTACTS[0])
    project.bind("PTRC1", "operate", "BAY", CONTACTS[1])
    project.publish("PROT", ("PTRC", "Tr", 1), "general", "01-0C-CD-01-01-30", 0x130)
    return Document.parse(etree.tostring(project.root))


@pytest.fixture
def wired(monkeypatch):
    monkeypatch.setattr(wired_relay, "document", lambda *_: imported())
    return WiredRelay()


def contacts(st_num, *values):
    members = [member for value in values for member in (data.BoolData(value), GOOD)]
    time = datetime(2024, 1, st_num, tzinfo=UTC)
    pdu = goose.GoosePDU(
        "BAYLD/LLN0$GO$cb", 9000, "BAYLD/LLN0$Out", "BAY", time, st_num, 0, False, 1, False, 4, members
    )
    return goose.encode_goose_frame(pdu, dst_mac=BAY_MAC, src_mac="02:00:00:00:00:0b", app_id=BAY_APPID)


@pytest.mark.parametrize("text", [lambda: SINGLE, lambda: bay_station(block="PROT/PDIF1.block?0"), parallel])
def test_a_template_is_valid_and_names_no_other_ied(text):
    described = parse_station(text())
    content = write_icd(described, described.transformers[-1].name)
    root = etree.fromstring(content)
    schema().assertValid(root)
    assert [ied.get("name") for ied in root.iter("{*}IED")] == ["TEMPLATE"]
    assert not list(root.iter("{*}Private", "{*}Substation", "{*}IEDName"))
    assert not any(val.text for val in root.iterfind(".//{*}DAI[@name='setSrcRef']/{*}Val"))
    manual = (ROOT / "docs/guides/system-tools.md").read_text()
    for inputs in root.iter("{*}Inputs"):
        assert len({each.get("intAddr") for each in inputs}) == len(inputs)
        for each in (each for each in inputs if each.get("iedName") != "@"):
            assert set(each.attrib) == {"intAddr", "desc", "pServT", "pLN", "pDO", "pDA"} and all(each.values())
            name = each.get("intAddr").translate(str.maketrans("*?", "::")).partition(":")[0]
            assert f"`{name}`" in manual + (ROOT / "docs/reference/logical-nodes.md").read_text()
    assert check(Document.parse(content)).can_be_served


def test_a_lone_relay_has_inputs_for_plant_and_peers():
    project = Project(write_icd(parse_station(SINGLE)), "T1")
    wanted = {"PTTR1": "ambient", "LVXCBR1": "position", "YLTC1": "position", "ATCC1": "peerCurrent:4"}
    for node, address in wanted.items():
        assert address in [each.get("intAddr") for each in project.open_inputs(node)]


def test_the_imported_relay_trips_in_the_added_block(wired):
    schema().assertValid(imported().root)
    assert not list(imported().root.iter("{*}Private", "{*}Substation"))
    assert not check(imported()).problems
    wired.play([(0, contacts(1, False, False))])
    wired.assert_protects(UNITS, 0)
    messages = (goose.decode_goose_frame(frame, strict=True)[1] for frame in wired.sent)
    added = [each for each in messages if each.gocb_ref == "T1PROT/LLN0$GO$gcbAdded"]
    assert (added[-1].all_data[0].value, added[-1].conf_rev) == (True, 3)
    assert not all(each.all_data[0].value for each in added)


def test_supervision_follows_the_bindings_and_spares_stay_quiet(wired):
    links = [f"LSVS{number}.SvCBRef" for number in (1, 2, 3)] + ["LGOS1.GoCBRef", "LGOS2.GoCBRef"]
    named = [wired[f"T1PROT/{link}.setSrcRef"] for link in links]
    assert named == ["MUALD/LLN0.cb", "MUBLD/LLN0.cb", "", "BAYLD/LLN0.cb", ""]
    assert not wired["T1PROT/LGOS1.St.stVal"]
    wired.play([(0, contacts(1, False, False))], *(unit(0, 0.3, load_pu=0.5) for unit in UNITS))
    assert wired["T1PROT/LGOS1.St.stVal"] and wired["T1PROT/LPHD1.PhyHealth.stVal"] == Health.OK
    wired.play(UNITS[0](0.3, 0.6, load_pu=0.5))
    assert [wired.lsvs(number, "St") for number in (1, 2)] == [True, False]


def test_bound_contacts_block_and_trip(wired):
    wired.play([(0, contacts(1, True, False))], *(unit(0, 0.25, fault_s=0.2) for unit in UNITS))
    assert wired[BLOCKED] and not wired.times_s(TRIP)
    wired.play([(0.25, contacts(2, True, True))], *(unit(0.25, 0.27) for unit in UNITS))
    assert wired[TRIP]


@pytest.mark.parametrize(("file", "name"), [("a.ICD", "TEMPLATE"), ("a.iid", "Main")])
def test_the_extension_chooses_the_kind(tmp_path, file, name):
    (tmp_path / "s.toml").write_text(SINGLE)
    assert CliRunner().invoke(app, ["new", str(tmp_path / "s.toml"), "-o", str(tmp_path / file)]).exit_code == 0
    schema().assertValid(root := etree.parse(tmp_path / file))
    assert [ied.get("name") for ied in root.iter("{*}IED")] == [name]


@pytest.mark.parametrize("name", [None, "T9"])
def test_one_of_several_relays_must_be_named(name):
    with pytest.raises(InputError, match="--ied: T1, T2"):
        write_icd(parse_station(parallel()), name)
