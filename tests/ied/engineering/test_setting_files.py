"""`ied mms settings` and `ied mms apply`, on our server and on open61850's. open61850's client judges the result."""

import json
import tomllib

import pytest
from open61850 import data, mms
from open61850 import server as theirs
from typer.testing import CliRunner

from ied.cli import app
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.services.mms.client.connection import Connection
from ied.services.mms.client.errors import RequestRefused, ServerUnreachable
from ied.testset.mms_client import MmsClient
from tests.services.mms.rig import Rig

pytestmark = [pytest.mark.slow, pytest.mark.timed]

SCL = """<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B"><Header id="x"/>
<IED name="R"><AccessPoint name="AP"><Server><LDevice inst="LD">
<LN0 lnClass="LLN0" inst="" lnType="L0"><SettingControl numOfSGs="2" actSG="1"/></LN0>
<LN lnClass="GGIO" inst="1" lnType="IO">
<DOI name="Start"><SDI name="setMag"><DAI name="f"><Val sGroup="1">1.1</Val><Val sGroup="2">1.2</Val></DAI></SDI></DOI>
<DOI name="Reset"><SDI name="setMag"><DAI name="f"><Val sGroup="1">0.8</Val><Val sGroup="2">0.9</Val></DAI></SDI></DOI>
<DOI name="Low"><DAI name="setVal"><Val>1</Val></DAI></DOI><DOI name="High"><DAI name="setVal"><Val>2</Val></DAI></DOI>
<DOI name="Kind"><DAI name="setVal"><Val>slow</Val></DAI></DOI></LN></LDevice></Server></AccessPoint></IED>
<DataTypeTemplates><LNodeType id="L0" lnClass="LLN0"><DO name="Ind" type="SPS"/></LNodeType>
<LNodeType id="IO" lnClass="GGIO"><DO name="Start" type="ASG"/><DO name="Reset" type="ASG"/><DO name="Low" type="ING"/>
<DO name="High" type="ING"/><DO name="Kind" type="ENG"/><DO name="Mod" type="ENC"/></LNodeType>
<DOType id="ENC" cdc="ENC"><DA name="stVal" bType="Enum" type="Mod" fc="ST"><Val>on</Val></DA>
<DA name="q" bType="Quality" fc="ST"/><DA name="t" bType="Timestamp" fc="ST"/>
<DA name="Oper" bType="Struct" type="Oper" fc="CO"/>
<DA name="ctlModel" bType="Enum" type="Model" fc="CF"><Val>direct-with-normal-security</Val></DA></DOType>
<DAType id="Oper"><BDA name="ctlVal" bType="Enum" type="Mod"/><BDA name="origin" bType="Struct" type="Origin"/>
<BDA name="ctlNum" bType="INT8U"/><BDA name="T" bType="Timestamp"/><BDA name="Test" bType="BOOLEAN"/>
<BDA name="Check" bType="Check"/></DAType>
<DAType id="Origin"><BDA name="orCat" bType="INT8"/><BDA name="orIdent" bType="Octet64"/></DAType>
<EnumType id="Mod"><EnumVal ord="1">on</EnumVal><EnumVal ord="5">off</EnumVal></EnumType>
<EnumType id="Model"><EnumVal ord="1">direct-with-normal-security</EnumVal></EnumType>
<DOType id="SPS" cdc="SPS"><DA name="stVal" bType="BOOLEAN" fc="ST"/></DOType>
<DOType id="ASG" cdc="ASG"><DA name="setMag" bType="Struct" type="AV" fc="SE"/></DOType>
<DOType id="ING" cdc="ING"><DA name="setVal" bType="INT32" fc="SP"/>
<DA name="minVal" bType="INT32" fc="CF"><Val>0</Val></DA><DA name="maxVal" bType="INT32" fc="CF"><Val>50</Val></DA>
</DOType>
<DOType id="ENG" cdc="ENG"><DA name="setVal" bType="Enum" type="Kind" fc="SP"/></DOType>
<DAType id="AV"><BDA name="f" bType="FLOAT32"/></DAType>
<EnumType id="Kind"><EnumVal ord="1">slow</EnumVal><EnumVal ord="2">fast</EnumVal></EnumType>
</DataTypeTemplates></SCL>"""
AT_FIRST = {"Start": [1.1, 1.2], "Reset": [0.8, 0.9], "Low": 1, "High": 2, "Kind": 1, "active": 1}


class Served:
    def __init__(self, port, folder):
        self.port, self.scl, self.file = port, folder / "r.icd", folder / "settings.toml"

    def run(self, command, *arguments):
        arguments = "mms", command, f"127.0.0.1:{self.port}", *arguments, "--scl", self.scl
        return CliRunner().invoke(app, list(map(str, arguments)))

    def apply(self, *options, active=None, **settings):
        lines = [f'"RLD/GGIO1.{name}" = {json.dumps(value)}' for name, value in settings.items()]
        groups = ["[active_group]", f"RLD = {active}"] if active else []
        self.file.write_text("\n".join(["version = 1", "[settings]", *lines, *groups]))
        return self.run("apply", self.file, *options)

    def peer(self):
        return mms.MmsClient.connect("127.0.0.1", self.port)

    def state(self):
        with self.peer() as peer:
            found = {name: peer.read(f"RLD/GGIO1.{name}.setVal[SP]").value for name in ("Low", "High", "Kind")}
            assert peer.read(sgcb("EditSG")).value == 0
            for group in 1, 2:
                peer.write(sgcb("EditSG"), data.UIntData(group))
                for name in "Start", "Reset":
                    found.setdefault(name, []).append(round(peer.read(f"RLD/GGIO1.{name}.setMag.f[SE]").value, 5))
            peer.write(sgcb("EditSG"), data.UIntData(0))
            return found | {"active": peer.read(sgcb("ActSG")).value}


def sgcb(name):
    return mms.ObjectName(f"LLN0$SP$SGCB${name}", "RLD")


@pytest.fixture
def ours(tmp_path):
    """It takes floats from 0.7 to 100, confirms no group that holds a 13, and keeps Low below High."""
    (tmp_path / "r.icd").write_text(SCL)
    rig = Rig(Document.parse(SCL.encode()).model("R"))
    low, high = (rig.model.attributes[f"RLD/GGIO1.{name}.setVal"] for name in ("Low", "High"))
    write = rig.backend.write

    def write_in_order(values):
        if values.get(low, low.value) >= values.get(high, high.value):
            raise InputError("Low must be below High")
        write(values)

    rig.backend.write = write_in_order
    rig.run(rig.server.start())
    served = Served(rig.server.port, tmp_path)
    served.backend = rig.backend
    yield served
    rig.end()


@pytest.fixture
def foreign(tmp_path):
    (tmp_path / "r.icd").write_text(SCL)
    server = theirs.MmsServer(theirs.IedModel.from_scl(tmp_path / "r.icd"), "127.0.0.1", 0)
    server.start()
    yield Served(server.port, tmp_path)
    server.stop()


@pytest.fixture(params=["ours", "foreign"])
def served(request):
    return request.getfixturevalue(request.param)


def test_export_edit_apply_and_compare(served):
    assert served.run("settings", "-o", served.file).exit_code == 0
    settings = {f"RLD/GGIO1.{name}": value for name, value in AT_FIRST.items() if name != "active"}
    settings |= {"RLD/GGIO1.Mod": "on", "RLD/GGIO1.Mod.ctlModel": "direct-with-normal-security"}
    assert tomllib.loads(served.file.read_text()) == {
        "version": 1,
        "complete": True,
        "active_group": {"RLD": 1},
        "settings": settings | {"RLD/GGIO1.Kind": "slow"},
    }
    again = served.run("apply", served.file)
    assert (again.exit_code, again.stdout, served.state()) == (0, "", AT_FIRST)

    changes = {"Start": [1.1, 2.3], "Reset": 0.9, "Kind": "fast", "active": 2}
    assert served.apply("--dry-run", **changes).stdout.count("would set") == 4
    assert served.state() == AT_FIRST
    assert served.apply(**changes).exit_code == 0
    assert served.state() == AT_FIRST | {"Start": [1.1, 2.3], "Reset": [0.9, 0.9], "Kind": 2, "active": 2}

    assert served.run("settings", "-o", served.file, "--force").exit_code == 0
    assert CliRunner().invoke(app, ["diff", str(served.scl), str(served.file)]).stdout.splitlines() == [
        "~ active group RLD: 1 -> 2",
        "~ setting RLD/GGIO1.Start, group 2: 1.2 -> 2.3",
        "~ setting RLD/GGIO1.Reset, group 1: 0.8 -> 0.9",
        '~ setting RLD/GGIO1.Kind: "slow" -> "fast"',
    ]


def test_a_mistake_in_any_line_writes_nothing(served):
    for mistake, message in (
        ({"Hihg": 3}, "line 4: the IED has no setting RLD/GGIO1.Hihg; did you mean RLD/GGIO1.High?"),
        ({"High": 2.5}, "takes a whole number"),
        ({"High": [3, 4]}, "is in no setting group"),
        ({"Reset": [1, 1, 1]}, "has 3 values for 2 setting groups"),
        ({"Kind": "quick"}, "takes one of slow, fast"),
        ({"High.maxVal": 99}, "is not a setting"),
        ({"start.setMag.f": 5}, "is set twice"),
        ({"active": 3}, "has no setting group 3"),
    ):
        error = served.apply(Start=5, **mistake).exception
        assert isinstance(error, InputError) and message in str(error)
    beyond = served.apply(Start=[5, 1.2], High=51)
    assert beyond.exit_code == 1
    assert beyond.stdout.splitlines() == [
        "not done: RLD/GGIO1.Start, group 1: 1.1 -> 5.0",
        "refused: RLD/GGIO1.High: 2 -> 51 (the IED takes 0 to 50)",
    ]
    assert served.state() == AT_FIRST


def test_another_clients_edit_is_left_alone(served):
    with served.peer() as peer:
        peer.write(sgcb("EditSG"), data.UIntData(1))
        peer.write("RLD/GGIO1.Start.setMag.f[SE]", data.FloatData(4.0))
        result = served.run("settings", "-o", served.file)
        assert result.exit_code == 1 and not served.file.exists()
        peer.write(sgcb("CnfEdit"), data.BoolData(True))
        assert peer.read("RLD/GGIO1.Start.setMag.f[SG]").value == 4


@pytest.mark.parametrize("reset", [13, 0.1], ids=["at CnfEdit", "at the write"])
def test_a_refused_group_stays_as_it_was_and_is_not_activated(ours, reset):
    result = ours.apply("--json", Start=[3, 4], Reset=[0.8, reset], active=2)
    outcomes = [(each["reference"], each["group"], each["outcome"]) for each in json.loads(result.stdout)["changes"]]
    assert result.exit_code == 1
    assert outcomes == [
        ("RLD/GGIO1.Start", 1, "done"),
        ("RLD/GGIO1.Start", 2, "refused"),
        ("RLD/GGIO1.Reset", 2, "refused"),
        ("RLD", None, "not done"),
    ]
    assert ours.state() == AT_FIRST | {"Start": [3, 1.2]}


def test_settings_that_are_valid_only_together_go_through_and_no_other_is_written(ours):
    assert ours.apply(Low=10, High=20, Kind="slow").exit_code == 0
    assert ours.backend.writes == [{"RLD/GGIO1.High.setVal": 20}, {"RLD/GGIO1.Low.setVal": 10}]


def test_a_function_is_switched_only_once_its_settings_have_arrived(ours):
    assert ours.apply(Mod="off", Low=10).stdout.startswith('not done: RLD/GGIO1.Mod: "on" -> "off"\nrefused: ')
    assert ours.backend.operations == []
    assert ours.apply(Mod="off", Low=0).exit_code == 0
    assert [command.value for command in ours.backend.operations] == [5]


def test_a_value_that_is_acknowledged_and_dropped_is_not_called_done(ours):
    ours.backend.write = lambda values: None
    result = ours.apply(High=5)
    assert (result.exit_code, result.stdout) == (1, "not kept: RLD/GGIO1.High: 2 -> 5 (the IED shows 2)\n")


def test_a_lost_connection_leaves_an_account(foreign, monkeypatch):
    def lose(*_, **__):
        raise ServerUnreachable("lost")

    monkeypatch.setattr(MmsClient, "write", lose)
    result = foreign.apply(Low=0, High=5)
    assert result.exit_code == 1
    assert result.stdout.splitlines() == ["unknown: RLD/GGIO1.Low: 1 -> 0 (lost)", "not done: RLD/GGIO1.High: 2 -> 5"]


def test_a_read_only_server_gives_its_active_group_and_the_file_changes_no_other(ours, tmp_path, caplog):
    complete = tmp_path / "complete.toml"
    assert ours.run("settings", "-o", complete).exit_code == 0
    before = complete.read_bytes()
    rig = Rig(
        Document.parse(SCL.replace('actSG="1"', 'actSG="2"').replace(">1.2<", ">1.5<").encode()).model("R"),
        read_only=True,
    )
    try:
        rig.run(rig.server.start())
        locked = Served(rig.server.port, tmp_path)
        assert locked.run("settings", "-o", locked.file).exit_code == 0
        assert "setting group 1 of RLD is left out" in caplog.text and "may be read-only" in caplog.text
        assert locked.run("apply", locked.file, "--dry-run").exit_code == 0
        assert locked.run("apply", complete, "--dry-run").exit_code == 1
        assert "--force" in str(locked.run("settings", "-o", complete).exception) and complete.read_bytes() == before
    finally:
        rig.end()
    exported = tomllib.loads(ours.file.read_text())
    assert not exported["complete"]
    assert [exported["settings"][f"RLD/GGIO1.{name}"] for name in ("Start", "Low")] == [{"2": 1.5}, 1]
    assert ours.run("apply", ours.file).exit_code == 0
    assert ours.state() == AT_FIRST | {"Start": [1.1, 1.5], "active": 2}


def test_a_setting_that_is_not_shown_is_left_out_alone(foreign, monkeypatch, caplog):
    def refuse(connection, domain, item):
        if item in ("GGIO1$SP", "GGIO1$SP$Low$setVal", "GGIO1$SE$Reset$setMag$f"):
            raise RequestRefused("to read it", "object-access-denied")
        return read(connection, domain, item)

    read = Connection.read
    monkeypatch.setattr(Connection, "read", refuse)
    exported = tomllib.loads(foreign.run("settings").stdout)
    found = [exported["settings"].get(f"RLD/GGIO1.{name}") for name in ("Start", "Reset", "Low", "High")]
    assert found == [[1.1, 1.2], {"1": 0.8}, None, 2] and not exported["complete"]
    assert "Reset.setMag.f is left out of group 2," in caplog.text and "Low.setVal is left out," in caplog.text


def test_no_file_is_written_if_the_active_group_changes_meanwhile(foreign, monkeypatch):
    def switch_first(client, *references, group):
        client.activate("RLD", 2)
        return read_all(client, *references, group=group)

    read_all = MmsClient.read_all
    monkeypatch.setattr(MmsClient, "read_all", switch_first)
    result = foreign.run("settings", "-o", foreign.file)
    assert result.exit_code == 1 and "changed its active setting group" in result.stderr and not foreign.file.exists()
