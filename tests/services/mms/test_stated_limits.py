"""What an SCL file says of a value (valKind, minVal and maxVal, sVC), with a real relay behind the server."""

import pytest
from open61850 import data, mms
from open61850.mms import control, sgcb

from ied.models.data.commands import Command, Refused
from ied.models.data.enums import Step
from ied.relay.driver import EPOCH_NS, Driver
from ied.relay.loading import load_relay
from ied.relay.persistence import SETTINGS, Persistence
from ied.scl.reader.document import Document
from ied.server.backend import Backend
from ied.services.mms.server import MmsOptions, MmsServer
from ied.services.store import Store
from tests.services.mms.rig import ACCESS_DENIED, VALUE_INVALID, Rig, add_cause, refusal
from tests.support import shared

IO = "BLD/GGIO1"
UNSUPPORTED = 9
BOTH = '<DAType id="AV"><BDA name="i" bType="INT32"/>'
SCALED = '<DA name="sVC" bType="Struct" type="SVC" fc="CF"/>'
LIMITS = '<DA name="minVal" bType="Struct" type="AV" fc="CF"/><DA name="maxVal" bType="Struct" type="AV" fc="CF"/>'
TYPES = f"""
<DOType id="ASG" cdc="ASG"><DA name="setMag" bType="Struct" type="AV" fc="SP"/>{SCALED}{LIMITS}</DOType>
<DOType id="ASG_SE" cdc="ASG"><DA name="setMag" bType="Struct" type="AV" fc="SG" valKind="RO"/>
  <DA name="setMag" bType="Struct" type="AV" fc="SE"/>{SCALED}</DOType>
<DOType id="ASG_RO" cdc="ASG"><DA name="setMag" bType="Struct" type="AV" fc="SP" valKind="Conf"/></DOType>
<DOType id="MV" cdc="MV"><DA name="instMag" bType="Struct" type="AV" fc="MX"/>
  <DA name="mag" bType="Struct" type="AV" fc="MX"/>{SCALED}</DOType>
<DOType id="BAC" cdc="BAC"><DA name="mxVal" bType="Struct" type="AV" fc="MX"/>{LIMITS}
  <DA name="stepSize" bType="Struct" type="AV" fc="CF"/></DOType>
<DAType id="SVC"><BDA name="scaleFactor" bType="FLOAT32"><Val>0.5</Val></BDA>
  <BDA name="offset" bType="FLOAT32"><Val>10</Val></BDA></DAType>"""
OBJECTS = {"Set": "ASG", "Grouped": "ASG_SE", "Fixed": "ASG_RO", "Freed": "ASG_RO", "AnIn1": "MV", "Valve": "BAC"}


def given(name, **values):
    """A DOI. Each value is the representation and the number of an analogue attribute."""
    parts = (
        f'<SDI name="{key}"><DAI name="{leaf}"><Val>{number}</Val></DAI></SDI>'
        for key, (leaf, number) in values.items()
    )
    return f'<DOI name="{name}">{"".join(parts)}</DOI>'


def failing(name, *replacements):
    text = shared(f"failing/scl/{name}.scd").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    return Document.parse(text.encode())


def scaled():
    """Analogue values with both representations, where f = i / 2 + 10."""
    freed = '<DAI name="i" valKind="Set"/><DAI name="f" valKind="Set"/>'
    values = (
        given("Set", setMag=("i", 4), maxVal=("i", 20))
        + given("Valve", minVal=("f", 0), maxVal=("f", 0.3), stepSize=("f", 0.1))
        + f'<DOI name="Freed"><SDI name="setMag">{freed}</SDI></DOI>'
    )
    objects = "".join(f'<DO name="{name}" type="{kind}"/>' for name, kind in OBJECTS.items())
    return failing(
        "apc-out-of-range",
        ("</LN0>", '<SettingControl numOfSGs="2"/></LN0>'),
        ("</LN>", f"{values}</LN>"),
        ('<DO name="AnOut1"', f'{objects}<DO name="AnOut1"'),
        ('<DA name="minVal"', f'{SCALED}<DA name="minVal"'),
        ('<DAType id="AV">', TYPES + BOTH),
    )


def started(document, **options):
    relay = load_relay(document, "B", **options)
    Driver(relay).start(EPOCH_NS)
    return relay


@pytest.fixture
def connect():
    rigs = []

    def client_of(relay):
        rigs.append(rig := Rig(relay.model))
        rig.server = MmsServer(relay.model, Backend(lambda: relay), MmsOptions(port=0))
        rig.run(rig.server.start())
        return rig.connect()

    yield client_of
    for rig in rigs:
        rig.end()


def analogue(*numbers):
    return data.StructureData([data.IntData(each) if type(each) is int else data.FloatData(each) for each in numbers])


def read(client, name):
    return [member.value for member in client.read(f"{IO}.{name}").members]


def held(relay, name):
    return [leaf.value for leaf in relay.model.attributes[f"{IO}.{name}"].leaves()]


def test_only_a_free_setting_can_be_written(connect):
    relay = started(failing("valkind-ro"))
    client = connect(relay)
    client.write(f"{IO}.Free.setVal[SP]", data.IntData(5))
    for name in ("ByType", "ByDai"):
        assert refusal(client.write, f"{IO}.{name}.setVal[SP]", data.IntData(5)) == ACCESS_DENIED
        with pytest.raises(PermissionError):
            relay.write({relay.settings.find(f"{IO}.{name}"): 5})
    assert [read(client, f"{name}[SP]") for name in ("Free", "ByType", "ByDai")] == [[5], [3], [3]]


def test_a_structure_passes_its_val_kind_on_unless_a_dai_has_its_own():
    book = started(scaled()).settings
    assert [book.is_writable(book.find(f"{IO}.{name}")) for name in ("Fixed", "Freed")] == [False, True]


def test_a_read_only_setting_takes_set_but_no_stored_value(tmp_path, caplog):
    with Store(tmp_path) as store:
        persistence = Persistence(store)
        persistence.keep(SETTINGS, {f"{IO}.{name}.setVal": {"value": 7, "file": 3} for name in ("Free", "ByDai")})
        relay = started(failing("valkind-ro"), settings={f"{IO}.ByType": 9}, persistence=persistence)
    assert [held(relay, f"{name}.setVal") for name in ("Free", "ByType", "ByDai")] == [[7], [9], [3]]
    assert 'valKind="RO"' in caplog.text


def test_an_analogue_control_keeps_to_its_limits(connect):
    client = connect(started(failing("apc-out-of-range")))
    mms.operate(client, f"{IO}.AnOut1", analogue(100.0))
    causes = [add_cause(client, f"{IO}.AnOut1", analogue(each)) for each in (120.0, -0.5, float("nan"))]
    assert (causes, read(client, "AnOut1.mxVal[MX]")) == (["step-limit", "step-limit", "not-supported"], [100])


def test_limits_come_before_a_programs_handler():
    relay = started(failing("apc-out-of-range"))
    relay.controls.handlers[f"{IO}.AnOut1"] = pytest.fail
    for value in (120.0, float("inf")):
        with pytest.raises(Refused):
            relay.controls.action(relay.model.objects[f"{IO}.AnOut1"], Command(value))


def test_a_bac_moves_by_its_step_size_up_to_its_limit():
    relay = started(scaled())
    valve = relay.model.objects[f"{IO}.Valve"]
    for _ in range(3):
        relay.controls.action(valve, Command(Step.HIGHER)).start()
    with pytest.raises(Refused):
        relay.controls.action(valve, Command(Step.HIGHER))
    assert held(relay, "Valve.mxVal") == [0, 0.3]


def test_a_client_may_give_either_representation_and_reads_both(connect):
    client = connect(started(scaled()))
    for value, shown in [((40,), [40, 30]), ((20.0,), [20, 20]), ((0, 50.0), [80, 50]), ((2, 11.0), [2, 11])]:
        mms.operate(client, f"{IO}.AnOut1", analogue(*value))
        assert read(client, "AnOut1.mxVal[MX]") == shown
    assert add_cause(client, f"{IO}.AnOut1", analogue(181)) == "step-limit"
    assert add_cause(client, f"{IO}.AnOut1", analogue(40, 0.0)) == "not-supported"

    assert read(client, "Set.setMag[SP]") == [4, 12]
    for name, value, shown in [
        ("setMag.i", data.IntData(6), [6, 13]),
        ("setMag.f", data.FloatData(14.1), [8, pytest.approx(14.1)]),
        ("setMag", analogue(-2), [-2, 9]),
        ("setMag", analogue(20, 20.0), [20, 20]),
    ]:
        client.write(f"{IO}.Set.{name}[SP]", value)
        assert read(client, "Set.setMag[SP]") == shown
    for value in (analogue(21), analogue(20.5), analogue(20, 15.0)):
        assert refusal(client.write, f"{IO}.Set.setMag[SP]", value) == VALUE_INVALID

    sgcb.select_edit_sg(client, "BLD", 2)
    client.write(f"{IO}.Grouped.setMag.f[SE]", data.FloatData(50))
    client.write(f"{IO}.Grouped.setMag.i[SE]", data.IntData(10))
    assert read(client, "Grouped.setMag[SE]") == [10, 15]
    sgcb.confirm_edit_sg_values(client, "BLD")
    sgcb.select_active_sg(client, "BLD", 2)
    assert read(client, "Grouped.setMag[SG]") == [10, 15]


@pytest.mark.parametrize(("name", "value"), [("mag.f", 30), ("mag.i", 40), ("instMag.f", 30), ("instMag.i", 40)])
def test_a_measurand_shows_in_every_representation(name, value):
    relay = started(scaled())
    relay.drive(relay.settings.find(f"{IO}.AnIn1.{name}"), value)
    assert held(relay, "AnIn1.mag") == held(relay, "AnIn1.instMag") == [40, 30]


def test_both_representations_come_back_from_the_store_and_from_set(tmp_path):
    with Store(tmp_path) as store:
        Persistence(store).keep(SETTINGS, {f"{IO}.Set.setMag.i": {"value": 6, "file": 4}})
        relay = started(scaled(), persistence=Persistence(store))
        assert held(relay, "Set.setMag") == [6, 13]
        relay.write({relay.settings.find(f"{IO}.Set.setMag.i"): 8})
        relay = started(scaled(), settings={f"{IO}.Grouped.setMag.i": 2}, persistence=Persistence(store))
    assert (held(relay, "Set.setMag"), held(relay, "Grouped.setMag")) == ([8, 14], [2, 11])


def test_a_value_out_of_range_beside_an_oper_is_refused(connect):
    relay = started(failing("write-list-with-oper"))
    names = [f"{IO}.SPCSO1.Oper[CO]", f"{IO}.Set1.setVal[SP]"]
    errors = connect(relay).write_many(names, [control.oper_value(True), data.IntData(50)])
    assert [error.code for error in errors] == [UNSUPPORTED, VALUE_INVALID]
    assert held(relay, "SPCSO1.stVal") + held(relay, "Set1.setVal") == [False, 3]
