"""Files, types, values and setting groups."""

import pytest

from ied.models.data.attributes import Trigger
from ied.models.errors import InputError
from ied.scl.reader import elements
from ied.scl.reader.document import Document
from tests.support.scl_snippets import device, document, element, ied, ln, messages, scl, value

PLAIN = scl(ied(device(ln("PTOC", value("Op.d", "Überstrom")))))
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def custom(members, instance="", types=""):
    """A file whose only data object, ALD/GGIO1.X, has these members."""
    types += f'<LNodeType id="GGIO"><DO name="X" type="X"/></LNodeType><DOType id="X" cdc="X">{members}</DOType>'
    return document(ied(device(ln("GGIO", element("DOI", instance, name="X")))), types)


@pytest.mark.parametrize(
    "data",
    [
        (DECLARATION + PLAIN).encode("utf-8-sig"),
        (DECLARATION + PLAIN).encode("utf-16"),
        (DECLARATION + PLAIN).encode("cp1252"),
        (DECLARATION.replace("UTF-8", "UTF-16") + PLAIN).encode(),
        ("\n\n" + DECLARATION + PLAIN).replace("\n", "\r\n").encode(),
        PLAIN.replace(f' xmlns="{elements.NAMESPACE}"', "").encode(),
        PLAIN.replace("Über", "Über<!-- note -->").encode(),
    ],
    ids=["bom", "utf-16", "cp1252", "declared wrongly", "blank lines", "no namespace", "comment"],
)
def test_files_as_people_save_them(data):
    assert Document.parse(data, "a.icd").model("A").attributes["ALD/PTOC1.Op.d"].value == "Überstrom"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", "empty"),
        (b"<SCL>\n<IED>\n</SCL>", "line 3: not well-formed"),
        (b"\n<html/>", "line 2: not an SCL file"),
        (b'<SCL xmlns="urn:other"/>', "not an SCL file"),
        (b'<!DOCTYPE SCL [<!ENTITY e "text">]><SCL>&e;</SCL>', "entities"),
        (bytes(range(256)), "not well-formed"),
        (b"<SCL>" + b"<a>" * 5000, "nested more than 256"),
    ],
    ids=range(7),
)
def test_what_is_not_scl_is_refused(data, expected):
    with pytest.raises(InputError, match=expected):
        Document.parse(data, "a.icd")


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="No such file"):
        Document.load(tmp_path / "a.icd")
    (tmp_path / "a.icd").write_text(PLAIN)
    monkeypatch.setattr(elements, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than"):
        Document.load(tmp_path / "a.icd")


def test_unknown_and_serverless_ieds_list_the_choice():
    file = document(ied(device()) + '<IED name="HMI"><AccessPoint name="P"/></IED>')
    for name, cause in (("B", "no IED B"), ("HMI", "has no server")):
        with pytest.raises(InputError, match=f"{cause}; choose one of A$"):
            file.model(name)


@pytest.mark.parametrize(
    ("btype", "written", "expected"),
    [
        ("BOOLEAN", "TRUE", True),
        ("BOOLEAN", "0", False),
        ("INT8", " -128 ", -128),
        ("FLOAT32", "1.5E3", 1500.0),
        ("Dbpos", "on", 2),
        ("Dbpos", "01", 1),
        ("Tcmd", "higher", 2),
        ("Quality", "0100000000010", 0x802),
        ("Timestamp", "2001-09-09T01:46:40.250", 1_000_000_000_250_000_000),
        ("Octet64", "0A 0b", b"\n\x0b"),
        ("Octet64", "SGk=", b"Hi"),
        ("ObjRef", "@LD/LLN0", "ALD/LLN0"),
        ("Enum", "k", 3),
        ("Enum", "", 0),
    ],
)
def test_values(btype, written, expected):
    file = custom(element("DA", f"<Val>{written}</Val>", name="v", fc="CF", bType=btype, type="Multiplier"))
    leaf = file.model("A").attributes["ALD/GGIO1.X.v"]
    assert (leaf.value, type(leaf.value), leaf.configured, file.problems) == (expected, type(expected), True, [])


@pytest.mark.parametrize("fc", ["CF", "SP", "SE"])
@pytest.mark.parametrize(
    ("btype", "written"),
    [("INT8", "128"), ("FLOAT32", "1,5"), ("FLOAT32", "nan"), ("FLOAT32", "1e39"), ("BOOLEAN", "x")],
)
def test_a_bad_value_keeps_the_default(fc, btype, written):
    member = element("DA", "<Val>1</Val>", name="v", fc=fc, bType=btype)
    file = custom(member, f'<DAI name="v"><Val>{written}</Val></DAI>')
    assert file.model("A").attributes["ALD/GGIO1.X.v"].value == 1
    assert written in file.model("A").attributes["ALD/GGIO1.X.v"].unreadable
    assert [(problem.severity, problem.ied) for problem in file.problems] == [("warning", "A")]


@pytest.mark.parametrize("written", ["OFF", "5"])
def test_an_enum_by_ord_or_in_another_case_warns(written):
    file = document(ied(device(ln0=value("Beh.stVal", written))))
    assert file.model("A").attributes["ALD/LLN0.Beh.stVal"].value == 5
    assert 'taken as "off"' in messages(file)


def test_defaults_and_inheritance():
    model = document(ied(device(ln("TCTR") + ln("MMXU") + ln("PTOC")))).model("A")
    assert model.attributes["ALD/LLN0.Beh.stVal"].value == 1
    assert model.attributes["ALD/TCTR1.AmpSv.units.multiplier"].value == 0
    leaf = model.attributes["ALD/MMXU1.A.phsB.mag.f"]
    assert (leaf.fc, leaf.triggers, leaf.configured) == ("MX", Trigger.DATA_CHANGE, False)
    assert model.objects["ALD/PTOC1.Op"].transient
    assert model.devices[0].setting_control.count == 1


@pytest.mark.parametrize("own", [True, False], ids=["own control", "by GrRef"])
def test_setting_groups(own):
    control = '<SettingControl numOfSGs="3" actSG="2"/>'
    values = value("StrVal.setMag.f", 7, sGroup=3) + value("StrVal.setMag.f", 5) + value("StrVal.setMag.f", 9, sGroup=4)
    below = device(ln("PTOC", values), control if own else value("GrRef.setSrcRef", "@Top"))
    file = document(ied(below + device(ln0="" if own else control, inst="Top")))
    model = file.model("A")
    assert [child.fc for child in model.objects["ALD/PTOC1.StrVal"].children] == ["SG"]
    leaf = model.attributes["ALD/PTOC1.StrVal.setMag.f"]
    assert (leaf.value, leaf.groups) == (5, {1: 5, 2: 5, 3: 7})
    assert model.devices[0].setting_control.active == 2
    assert "other than 1 to 3" in messages(file)


def test_arrays():
    members = '<DA name="n" fc="CF" bType="INT8U"/><DA name="v" fc="SP" bType="INT8" count="n"><Val>4</Val></DA>'
    given = '<DAI name="n"><Val>3</Val></DAI><DAI name="v" ix="1"><Val>6</Val></DAI><DAI name="v" ix="3"/>'
    given += '<SDI name="har" ix="1"><SDI name="mag"><DAI name="f"><Val>2</Val></DAI></SDI></SDI>'
    file = custom(members + '<SDO name="har" type="MV" count="2"/>', given)
    model = file.model("A")
    assert [leaf.value for leaf in model.attributes["ALD/GGIO1.X.v"].children] == [4, 6, 4]
    assert [model.attributes[f"ALD/GGIO1.X.har({index}).mag.f"].value for index in (0, 1)] == [0, 2]
    assert "v(3): outside the array" in messages(file)


def chain(length, count=0):
    links = (element("BDA", name="a", bType="Struct", type=f"T{at + 1}", count=count) for at in range(length))
    types = "".join(element("DAType", link, id=f"T{at}") for at, link in enumerate(links))
    return types + f'<DAType id="T{length}"><BDA name="a" bType="INT8"/></DAType>'


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ('<DAType id="T0"><BDA name="a" bType="Struct" type="T0"/></DAType>', "contains itself"),
        (chain(2000), "nested more than"),
        (chain(1, 10**9), "more than 10000 elements"),
        (chain(6, 1000), "more than 1000000 data objects"),
    ],
    ids=["cycle", "depth", "count", "total"],
)
def test_limits_apply_only_to_types_in_use(types, expected):
    with pytest.raises(InputError, match=expected):
        custom('<DA name="v" fc="ST" bType="Struct" type="T0"/>', types=types).model("A")
    assert list(document(ied(device()), types).model("A").nodes) == ["ALD/LLN0"]


def test_an_undefined_type_costs_only_its_user():
    file = custom('<DA name="v" fc="CF" bType="Struct" type="Gone"/><DA name="w" fc="ST" bType="INT8"/>')
    assert [leaf.name for leaf in file.model("A").nodes["ALD/GGIO1"].leaves()] == ["w"]
    assert messages(file) == 'ALD/GGIO1.X.v: left out, because DAType "Gone" is not defined'


def test_models_are_fresh_and_problems_are_summarised_once():
    file = document(ied(device("".join(ln("XCBR", value("Pos.gone", 1), inst) for inst in range(50)))))
    assert file.model("A").nodes["ALD/XCBR1"] is not file.model("A").nodes["ALD/XCBR1"]
    assert len(file.problems) == 1
    assert "49 more" in messages(file)


def test_access_points_duplicates_and_foreign_elements():
    foreign = '<v:LN xmlns:v="urn:v" lnClass="MMXU" inst="1" lnType="MMXU"/>' + element("Private", ln("PTOC"))
    points = element("AccessPoint", element("Server", device(ln("XCBR") * 2 + foreign)), name="P1")
    points += element("AccessPoint", '<ServerAt apName="P1"/>', name="P2")
    points += element("AccessPoint", element("Server", device(inst="Two", ldName="Bay")), name="P3")
    file = document(element("IED", points, name="A"))
    assert list(file.model("A").nodes) == ["ALD/LLN0", "ALD/XCBR1", "Bay/LLN0"]
    assert messages(file).startswith("XCBR1 in ALD: an earlier LN")


def test_nominal_frequency():
    relay = ied(device(ln("TCTR", value("HzRtg.setMag.f", 60))))
    levels = '<VoltageLevel nomFreq="0"/><VoltageLevel nomFreq="50"/>'
    levels += '<VoltageLevel nomFreq="16.7"><Bay><LNode iedName="B"/></Bay></VoltageLevel>'
    other = ied(device(), "B")
    assert document(other).nominal_hz("B") is None
    assert document(relay + other).nominal_hz("B") == 60
    file = document(element("Substation", levels) + relay + other)
    assert (file.nominal_hz("A"), file.nominal_hz("B")) == (50, 16.7)
