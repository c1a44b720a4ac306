"""`ied diff`, on files that differ by one known edit."""

import json
import re

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.engineering.comparison import compare_files, report
from ied.engineering.setting_files.file import SettingsFile, format_settings, load_settings
from ied.models.errors import InputError
from tests.support import ROOT, shared

SCL = """<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B"><Header id="x"/>
<Communication><SubNetwork name="Bus"><ConnectedAP iedName="R" apName="AP"><Address><P type="IP">127.0.0.2</P></Address>
<GSE ldInst="LD" cbName="gcb"><Address><P type="MAC-Address">01-0C-CD-01-00-0A</P><P type="APPID">000A</P>
<P type="VLAN-ID">000</P></Address><MinTime>4</MinTime></GSE></ConnectedAP></SubNetwork></Communication>
<IED name="R"><AccessPoint name="AP"><Server><LDevice inst="LD"><LN0 lnClass="LLN0" inst="" lnType="L0">
<DataSet name="ds"><FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="Ind1" fc="ST"/></DataSet>
<ReportControl name="rcb" datSet="ds" confRev="7"><TrgOps dchg="true"/></ReportControl>
<GSEControl name="gcb" datSet="ds" confRev="1" appID="R"/><SettingControl numOfSGs="2" actSG="1"/></LN0>
<LN lnClass="GGIO" inst="1" lnType="IO">
<DOI name="Level"><SDI name="setMag"><DAI name="f"><Val sGroup="1">0.1</Val><Val sGroup="2">0.2</Val></DAI></SDI></DOI>
<DOI name="Kind"><DAI name="setVal"><Val>slow</Val></DAI></DOI>
<Inputs><ExtRef intAddr="in" iedName="Far" ldInst="LD" lnClass="PTRC" lnInst="1" doName="Tr"/></Inputs></LN>
<!--node--></LDevice></Server></AccessPoint></IED><!--ied-->
<DataTypeTemplates><LNodeType id="L0" lnClass="LLN0"><DO name="Ind1" type="SPS"/></LNodeType>
<LNodeType id="IO" lnClass="GGIO"><DO name="Ind1" type="SPS"/><DO name="Ind2" type="SPS"/><DO name="Level" type="ASG"/>
<DO name="Kind" type="ENG"/></LNodeType>
<DOType id="SPS" cdc="SPS"><DA name="stVal" bType="BOOLEAN" fc="ST"/></DOType>
<DOType id="ASG" cdc="ASG"><DA name="setMag" bType="Struct" type="AV" fc="SE"/></DOType>
<DOType id="ENG" cdc="ENG"><DA name="setVal" bType="Enum" type="Kind" fc="SP"/></DOType>
<DAType id="AV"><BDA name="f" bType="FLOAT32"/></DAType>
<EnumType id="Kind"><EnumVal ord="1">slow</EnumVal><EnumVal ord="2">fast</EnumVal></EnumType>
</DataTypeTemplates></SCL>"""
HEAD = "version = 1\n[settings]\n"
LEVEL, KIND = '"RLD/GGIO1.Level"', '"RLD/GGIO1.Kind"'
STALE = (
    "! control block RLD/LLN0.{}: its data set RLD/LLN0.ds changed, but its confRev is still {}; "
    "receivers with the other file would misread it"
)


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        paths = [tmp_path / name for name in "ab"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    return write


@pytest.fixture
def lines(files):
    return lambda a, b, ied=None: list(report.as_lines(compare_files(*files(a, b), ied)))


def edit(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (">0.2<", ">0.25<", "~ setting RLD/GGIO1.Level, group 2: 0.2 -> 0.25"),
        (">0.2<", ">0.20000002<", "~ setting RLD/GGIO1.Level, group 2: 0.2 -> 0.20000002"),  # the next FLOAT32
        ("<Val>slow", "<Val>fast", '~ setting RLD/GGIO1.Kind: "slow" -> "fast"'),
        ("<Val>slow</Val>", "", '~ setting RLD/GGIO1.Kind: "slow" -> not given'),
        ('actSG="1"', 'actSG="2"', "~ active group RLD: 1 -> 2"),
        ("127.0.0.2", "127.0.0.3", "~ address R/AP, IP: 127.0.0.2 -> 127.0.0.3"),
        ("00-0A<", "00-0B<", "~ address RLD/LLN0.gcb, MAC-Address: 01-0C-CD-01-00-0A -> 01-0C-CD-01-00-0B"),
        (">000A<", ">8001<", "~ address RLD/LLN0.gcb, APPID: 000A -> 8001"),
        (">000<", ">00C<", "~ address RLD/LLN0.gcb, VLAN-ID: 000 -> 00C"),
        ('confRev="1"', 'confRev="2"', "~ control block RLD/LLN0.gcb, confRev: 1 -> 2"),
        ('dchg="true"', "", "~ control block RLD/LLN0.rcb, TrgOps.dchg: true -> false"),
        ("<!--node-->", '<LN lnClass="GGIO" inst="2" lnType="IO"/>', "+ node RLD/GGIO2"),
        ("<!--ied-->", '<IED name="Gateway"/>', "+ IED Gateway"),
        ('doName="Tr"', 'doName="Op"', "~ subscription RLD/GGIO1 in:|    - Far LD/PTRC1.Tr|    + Far LD/PTRC1.Op"),
        ('iedName="Far" ', "", "- subscription RLD/GGIO1 in: Far LD/PTRC1.Tr"),
    ],
)
def test_one_edit_is_one_difference(lines, old, new, expected):
    assert lines(SCL, edit(SCL, old, new)) == expected.split("|")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (">0.2<", ">2.00000003e-1<"),
        ("01-0C-CD-01-00-0A", "01:0c:cd:01:00:0a"),
        (">000A<", ">0xa<"),
        ('<P type="VLAN-ID">000</P>', ""),
        ('dchg="true"', 'dchg="1" qchg="false" gi="true"'),
        ('name="gcb"', 'name="gcb" desc="Trips" type="GOOSE"'),
        ("<MinTime>4<", "<MinTime>4.0<"),
    ],
)
def test_another_spelling_is_no_difference(lines, old, new):
    assert lines(SCL, edit(SCL, old, new)) == []


def test_a_changed_data_set_is_flagged_in_each_block_that_kept_its_conf_rev(lines):
    changed = edit(edit(SCL, 'doName="Ind1"', 'doName="Ind2"'), 'confRev="7"', 'confRev="8"')
    assert lines(SCL, changed) == [
        "~ data set RLD/LLN0.ds:",
        "    - 1. RLD/GGIO1.Ind1 [ST]",
        "    + 1. RLD/GGIO1.Ind2 [ST]",
        "~ control block RLD/LLN0.rcb, confRev: 7 -> 8",
        STALE.format("gcb", 1),
    ]


def test_a_member_whose_type_changed_is_flagged_too(lines):
    assert lines(SCL, edit(SCL, "BOOLEAN", "INT32")) == [STALE.format("rcb", 7), STALE.format("gcb", 1)]


def test_values_that_cannot_be_read_do_not_pass_for_equal(lines):
    assert len(lines(edit(SCL, "<Val>slow", "<Val>quick"), edit(SCL, "<Val>slow", "<Val>rapid"))) == 2


def test_a_settings_file_is_read_by_the_types_of_the_scl_file(lines):
    assert lines(SCL, HEAD + f'"rld/ggio1.level.setMag.f" = ["0,1", 0.200000003]\n{KIND} = 1') == []
    assert lines(HEAD + f'{LEVEL} = 0.1\n{KIND} = "FAST"\n"RLD/GGIO1.New" = 1\n"RLD/GGIO7.New" = 1', SCL) == [
        "~ setting RLD/GGIO1.Level, group 2: 0.1 -> 0.2",
        '~ setting RLD/GGIO1.Kind: "fast" -> "slow"',
        "- setting RLD/GGIO1.New: 1",
        "- node RLD/GGIO7",
    ]


def test_only_a_complete_file_must_list_every_setting(lines):
    partial = HEAD + f'{KIND} = "slow"'
    assert lines(SCL, partial) == []
    assert lines(SCL, f"complete = true\n{partial}") == ["- setting RLD/GGIO1.Level: [0.1, 0.2]"]


def test_a_table_is_compared_in_the_groups_that_it_names(lines):
    assert lines(SCL, HEAD + f"{LEVEL} = {{2 = 0.2}}") == []
    assert lines(SCL, HEAD + f"{LEVEL} = {{2 = 0.1, 3 = 0.3}}") == [
        "~ setting RLD/GGIO1.Level, group 2: 0.2 -> 0.1",
        "~ setting RLD/GGIO1.Level, group 3: not given -> 0.3",
    ]
    assert len(lines(HEAD + f"{LEVEL} = {{1 = 0.1}}", HEAD + f"{LEVEL} = {{2 = 0.1}}")) == 2


def test_two_settings_files(lines):
    a = HEAD + f'{LEVEL} = [0.1, 0.1]\n{KIND} = "slow"\n"R/N.Same" = nan\n"R/N.Big" = 16777217\n[active_group]\nRLD = 1'
    b = (
        HEAD
        + '"rld/GGIO1.Level.setMag.f" = 0.100000001\n"R/N.Same" = nan\n"R/N.Big" = 16777216\n[active_group]\nRLD = 2'
    )
    assert lines(a, b) == [
        "~ active group RLD: 1 -> 2",
        '- setting RLD/GGIO1.Kind: "slow"',
        "~ setting R/N.Big: 16777217 -> 16777216",
    ]


def test_one_ied_can_be_chosen(lines):
    assert lines(SCL, edit(SCL, "<!--ied-->", '<IED name="Gateway"/>'), "R") == []
    a, b = (HEAD + f'"T1PROT/N.A" = {n}\n"T10PROT/N.A" = {n}' for n in (1, 2))
    assert lines(a, b, "T1") == ["~ setting T1PROT/N.A: 1 -> 2"]
    with pytest.raises(InputError, match="no IED Q; choose one of R"):
        lines(SCL, SCL, "Q")


def test_exit_status_and_json(files):
    a, b = map(str, files(SCL, edit(SCL, ">0.2<", ">0.25<")))
    assert CliRunner().invoke(app, ["diff", a, a]).exit_code == 0
    result = CliRunner().invoke(app, ["diff", a, b, "--json"])
    change = {"change": "changed", "kind": "setting", "reference": "RLD/GGIO1.Level", "a": 0.2, "b": 0.25}
    differences = [change | {"group": 2, "property": None}]
    assert result.exit_code == 1
    assert json.loads(result.stdout) == {
        "version": 1,
        "differ": True,
        "differences": differences,
        "stale_conf_revs": [],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (f"[settings]\n{KIND} = 1", "starts with the line version = 1"),
        ("version = 2", "line 1: the file has version 2"),
        (f"version = 1\n{KIND} = 1", "line 2: RLD/GGIO1.Kind stands outside"),
        ("version = 1\n[setings]", "line 2: unknown key setings; did you mean settings?"),
        (HEAD + "GGIO1.Kind = 1", "line 3: GGIO1 is not a whole reference"),
        (HEAD + f"{KIND} = slow", "line 3: not valid TOML"),
        (HEAD + f"{LEVEL} = {{0 = 1}}", "line 3: RLD/GGIO1.Level has a table, whose keys must be setting groups"),
        (HEAD + f"{KIND} = [[1]]", "line 3: RLD/GGIO1.Kind takes a number"),
        (HEAD + f'{KIND} = 1\n"RLD/GGIO1.Kind.setVal" = 2', "line 4: RLD/GGIO1.Kind is set twice"),
        ("version = 1\n[active_group]\nRLD = 0", "line 3: the active group of RLD must be"),
    ],
)
def test_a_mistake_is_named_with_its_line(lines, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        lines(SCL, text)


def test_any_text_survives_the_file(files):
    settings = {"R/N.Text": ' a "b" \\ \n\x1b\xa0µ # c', "R/N.List": [1e-7, float("inf")], "R/M.On": True}
    (path,) = files(format_settings(SettingsFile(settings, {"R": 2}, notes={"R/M.On": "kV\nversion = 9"})))
    loaded = load_settings(path)
    assert (loaded.settings, loaded.active_groups) == (settings, {"R": 2})


@pytest.mark.slow
def test_station_files(lines):
    station = (ROOT / "examples/station.toml").read_text()
    changed = station + '[transformer.settings]\n"PROT/PDIF1.LoSet" = 0.35\n"PROT/PTUF1.Mod" = "on"'
    assert sorted(lines(station, changed)) == [
        "~ setting T1PROT/PDIF1.LoSet: 0.2 -> 0.35",
        '~ setting T1PROT/PTUF1.Mod: "off" -> "on"',
    ]


@pytest.mark.slow
def test_a_member_dropped_from_a_vendors_file(tmp_path):
    original = shared("scl/siemens_7ut85_6mu85.scd")
    edited = tmp_path / "edited.scd"
    edited.write_bytes(re.sub(rb"<FCDA [^>]*/>", b"", original.read_bytes(), count=1))
    comparison = compare_files(original, edited)
    (difference,) = comparison.differences
    assert (difference.kind, difference.b) == ("data set", difference.a[1:])
    assert {each.data_set for each in comparison.stale_conf_revs} == {difference.reference}
