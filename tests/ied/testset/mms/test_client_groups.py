"""Setting groups that another device's SGCB governs, on open61850's server. Ours gives every device an SGCB."""

import tomllib

import pytest

from tests.ied.testset.mms.servers import Theirs

DEVICE = """<LDevice inst="{}"><LN0 lnClass="LLN0" inst="" lnType="{}">{}</LN0>{}</LDevice>"""
LINK = '<DOI name="GrRef"><DAI name="setSrcRef"><Val>{}</Val></DAI></DOI>'
PTOC = '<LN lnClass="PTOC" inst="1" lnType="PTOC"/>'
SCL = """<SCL xmlns="http://www.iec.ch/61850/2003/SCL"><Header id="groups"/>
<IED name="R"><AccessPoint name="S1"><Server>{}</Server></AccessPoint></IED>
<DataTypeTemplates>
  <LNodeType id="Root" lnClass="LLN0"><DO name="Loc" type="SPS"/></LNodeType>
  <LNodeType id="Below" lnClass="LLN0"><DO name="GrRef" type="ORG"/></LNodeType>
  <LNodeType id="PTOC" lnClass="PTOC"><DO name="OpDlTmms" type="ING"/></LNodeType>
  <DOType id="SPS" cdc="SPS"><DA name="stVal" bType="BOOLEAN" fc="ST"/></DOType>
  <DOType id="ORG" cdc="ORG"><DA name="setSrcRef" bType="ObjRef" fc="SP"/></DOType>
  <DOType id="ING" cdc="ING"><DA name="setVal" bType="INT32" fc="SE"/></DOType>
</DataTypeTemplates></SCL>"""
DELAY = "ROC/PTOC1.OpDlTmms"


def root(inst, groups):
    return DEVICE.format(inst, "Root", f'<SettingControl numOfSGs="{groups}" actSG="1"/>', "")


def below(inst, parent, nodes=""):
    return DEVICE.format(inst, "Below", LINK.format(parent), nodes)


def extend_groups(server):
    """Have RLD0's SGCB govern the delay, which open61850 by itself keeps in no group. Returns the groups' values."""
    stored, model, engine = {1: 10, 2: 20}, server.server.model, server.server.setting_groups
    in_force, edited = f"{DELAY}.setVal[SG]", f"{DELAY}.setVal[SE]"

    def load(reference):
        def handle(_client, device, group):
            if device == "RLD0" and group:
                model.set(reference, stored[group])

        return handle

    def confirm(_client, device, group):
        if device == "RLD0":
            stored[group] = model.get(edited).value

    model.set(in_force, stored[1])
    engine.on_active, engine.on_edit, engine.on_confirm = load(in_force), load(edited), confirm
    return stored


@pytest.fixture
def serve_devices(tmp_path):
    servers = []

    def start(*devices):
        (path := tmp_path / "groups.icd").write_text(SCL.format("".join(devices)))
        servers.append(Theirs(path, controls=()))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.mark.parametrize(
    "devices",
    [
        *([root("XLD0", 3), below("OC", parent, PTOC)] for parent in ("RLD0", "@LD0", "@LD0/LLN0", "LD0")),
        [root("XLD0", 3), below("PROT", "@LD0"), below("OC", "@PROT", PTOC)],
        [DEVICE.format("OC", "Root", "", PTOC)],
    ],
    ids=["by name", "by @", "to LLN0", "by inst", "two levels", "no GrRef"],
)
def test_a_device_follows_the_groups_of_another(mms, serve_devices, devices):
    server = serve_devices(root("LD0", 2), *devices)
    stored = extend_groups(server)
    assert mms("write", server, f"{DELAY}=25", "--group", 2).out == f"{DELAY} = 25\n"
    assert stored == {1: 10, 2: 25}
    exported = tomllib.loads(mms("settings", server).out)
    assert exported["settings"][DELAY] == [10, 25] and "ROC" not in exported["active_group"]
    assert mms("write", server, "RLD0/LLN0.SGCB.ActSG=2").status == 0
    assert mms("read", server, DELAY).out == f"{DELAY} = 25\n"


def test_a_circle_of_devices_has_no_groups(mms, serve_devices):
    server = serve_devices(root("LD0", 2), root("LD1", 2), below("A", "@OC"), below("OC", "@A", PTOC))
    ran = mms("write", server, f"{DELAY}=25")
    assert (ran.status, ran.err) == (2, "ied: ROC has no setting groups\n")


def test_a_group_is_refused_where_there_are_none(mms, serve_devices):
    server = serve_devices(root("LD0", 2), below("A", ""))
    for command, argument in ("read", "RA/LLN0.GrRef"), ("write", "RA/LLN0.GrRef=x"):
        ran = mms(command, server, argument, "--group", 2)
        assert (ran.status, ran.err) == (2, "ied: RA has no setting groups\n")


def test_a_write_that_is_acknowledged_and_dropped_fails(mms, serve_devices):
    server = serve_devices(root("LD0", 2), below("OC", "@LD0", PTOC))
    ran = mms("write", server, f"{DELAY}=25")
    assert ran == (1, f"{DELAY} = 0\n", f"ied: the server accepted, but did not keep: {DELAY}=25\n")
