"""What other makers' files hold that ours do not, and the signal list."""

import csv
import io
import re

import pytest
from lxml import etree
from typer.testing import CliRunner

import ied
from ied.cli import app
from ied.models.data.quality import GOOD, INVALID
from ied.relay.loading import load_relay
from ied.scl.reader.document import Document
from ied.scl.source import read_scl
from tests.services.mms.rig import RELAY
from tests.support import ROOT, shared

STATION = ROOT / "examples" / "station.toml"


def edited(text, old, new):
    assert old in text
    return Document.parse(text.replace(old, new, 1).encode())


def with_ind1(value):
    node = '<LN lnClass="GGIO" inst="1" lnType="GGIO">'
    return edited(RELAY.read_text(), node, f'{node}<DOI name="Ind1"><DAI name="stVal"><Val>{value}</Val></DAI></DOI>')


def test_types_that_share_an_id_go_by_ied_type():
    document = Document.load(shared("failing/scl/iedtype-templates.scd"))
    names = {name: [each.name for each in document.model(name).nodes[f"{name}LD/GGIO1"].objects] for name in "AB"}
    assert names == {"A": ["Beh", "Ind1"], "B": ["Beh", "AnIn1"]}
    assert document.problems == []


def test_a_bad_setting_of_a_node_that_does_not_run_is_a_warning():
    document = Document.load(shared("scl/abb_rex615_ed21.cid"))
    model = document.model("MNSREX615")
    setting = next(leaf for leaf in model.attributes.values() if leaf.reference.endswith("OpDlTmms.setVal"))
    line = model.nodes[setting.reference.partition(".")[0]].line
    node = next(each for each in document.root.iter("{*}LN") if each.sourceline == line)
    given = f'<DOI name="{setting.reference.split(".")[1]}"><DAI name="setVal"><Val>1.2</Val></DAI></DOI>'
    node.append(etree.fromstring(given.replace("<DOI", f'<DOI xmlns="{node.nsmap[None]}"')))
    report = ied.check(document)
    assert report.can_be_served
    assert [each.severity for each in report.problems if '"1.2"' in each.message] == ["warning"]


def test_a_bad_setting_of_a_running_node_is_an_error():
    text = read_scl(STATION).decode()
    found = re.search(r'<DOI name="LoSet".*?<Val[^>]*>([^<]+)<', text, re.DOTALL)
    document = Document.parse((text[: found.start(1)] + "0,3" + text[found.end(1) :]).encode())
    with pytest.raises(ied.InputError, match=r'LoSet.*"0,3".*correct the setting') as caught:
        load_relay(document, "T1")
    assert caught.value.line == text.count("\n", 0, found.start(1)) + 1


@pytest.mark.parametrize(("value", "quality"), [("true", GOOD), ("maybe", INVALID)])
def test_a_bad_status_is_served_invalid(value, quality):
    relay = load_relay(with_ind1(value), "R")
    relay.modes.start(1)
    assert relay.model.attributes["RLD/GGIO1.Ind1.q"].value == quality


@pytest.mark.parametrize(
    ("before", "stray", "remedy"),
    [
        ("</LDevice>", '<DataSet name="Lost"/>', "LDevice cannot hold a DataSet; move it into LN0 or LN"),
        ("</LN>", '<GSEControl name="Lost"/>', "LN cannot hold a GSEControl; move it into LN0"),
        ("</DataSet>", '<FDCA name="Lost"/>', "check its spelling"),
    ],
)
def test_a_misplaced_element_is_reported(before, stray, remedy):
    text = RELAY.read_text()
    (problem,) = [each for each in ied.check(edited(text, before, stray + before)).problems if "Lost" in each.message]
    assert remedy in problem.message and problem.line == text.count("\n", 0, text.index(before)) + 1


@pytest.mark.slow
def test_nothing_is_misplaced_in_a_file_that_is_valid():
    rows = csv.DictReader(shared("scl/index.tsv").read_text().splitlines(), delimiter="\t")
    valid = [row["file"] for row in rows if "; valid against" in row["note"]]
    assert len(valid) >= 5
    for name in valid:
        document = Document.load(shared(f"scl/{name}"))
        document.note_strays()
        assert [each for each in document.problems if "cannot hold" in each.message] == [], name


def points(*arguments):
    result = CliRunner().invoke(app, ["points", *map(str, arguments)])
    assert result.exit_code == 0
    return {row["reference"]: row for row in csv.DictReader(io.StringIO(result.stdout))}


def test_the_signal_list_says_how_each_point_can_be_had():
    rows = points(STATION, "--ied", "T1")
    trip = rows["T1PROT/PTRC1.Tr"]
    assert (trip["class"], trip["goose"]) == ("ACT", "T1PROT/LLN0.gcbTrip")
    assert (
        "T1PROT/LLN0.brcbStatus01..16" in trip["reports"].split()
        and "T1PROT/LLN0.dsStatus" in trip["data_sets"].split()
    )
    assert rows["T1CTRL/LVCSWI1.Pos"]["control_model"] == "sbo-with-enhanced-security"
    assert (rows["T1MEAS/HVMMXU1.A"]["unit"], rows["T1PROT/PTOF1.StrVal"]["unit"]) == ("A", "Hz")


def test_it_has_a_row_for_each_data_object_of_a_vendors_file():
    path = shared("scl/abb_ref615_ed2.cid")
    root = etree.parse(path).getroot()
    sizes = {each.get("id"): len(each.findall("{*}DO")) for each in root.iter("{*}LNodeType")}
    nodes = [each for server in root.iter("{*}Server") for each in server.iter("{*}LN", "{*}LN0")]
    assert len(points(path)) == sum(sizes[each.get("lnType")] for each in nodes)


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", "-2", "+2"])
def test_text_stays_text_in_a_spreadsheet(text, tmp_path):
    node = '<LN lnClass="GGIO" inst="1" lnType="GGIO">'
    (tmp_path / "a.icd").write_text(RELAY.read_text().replace(node, f'{node}<DOI name="Ind1" desc="{text}"/>', 1))
    assert points(tmp_path / "a.icd")["RLD/GGIO1.Ind1"]["description"] == f"'{text}"
