"""Busbars and switches: from the station file to the diagram, and to the GOOSE between the IEDs."""

import math
from functools import cache

import pytest
from lxml import etree

from ied.engineering.checking import check
from ied.models.data.bindings import GooseSource
from ied.models.data.classes import principal
from ied.models.data.diagram import Diagram, SwitchKind
from ied.models.data.enums import Position
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.reader.paralleling import paralleling_problems
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services.goose import fits
from tests.support import ROOT, shared


def example(name):
    return (ROOT / f"examples/{name}.toml").read_text()


SPLIT = example("split-bus")


@cache
def document(text):
    return Document.parse(write_scd(parse_station(text, "s.toml")))


def value(text, ied, reference):
    node, name = reference.split(".")
    return principal(next(each for each in document(text).model(ied).nodes[node].objects if each.name == name)).value


def sources(text, ied, name):
    bindings = document(text).model(ied).nodes[f"{ied}CTRL/ATCC1"].bindings
    return {each.index: each.source.value.reference for each in bindings if each.name == name}


def assert_sound(text):
    etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd"))).assertValid(document(text).root)
    report = check(document(text))
    assert report.problems == []
    idle = {node.reference[-7:] for ied in report.ieds for node in ied.nodes if node.function and not node.runs}
    assert idle == (set() if "earth_switch" in text else {"HVCILO1", "LVCILO1"})
    return [ied.name for ied in report.ieds if "_" not in ied.name]


@pytest.mark.parametrize(
    ("name", "ieds"),
    [
        ("station", "T1"),
        ("parallel", "T1 T2 BC1 BC2"),
        ("split-bus", "T1 T2 T3 BC1 BC2 SW1"),
        ("seven-transformers", "T1 T2 T3 T4 T5 T6 T7 BC1 BC2 SW1"),
    ],
)
def test_examples_are_valid_and_run(name, ieds):
    assert parse_station(example(name)).warnings == []
    assert assert_sound(example(name)) == ieds.split()


def test_one_transformer_with_a_capacitor_needs_only_the_switchgear():
    text = example("station") + '[[capacitor]]\nname = "1.C"\nbus = "B1"\nmvar = 2.5\n'
    assert assert_sound(text) == ["T1", "SW1"]
    assert "SW1CTRL/N1CCSWI1" in document(text).model("SW1").nodes


def test_defaults_supply_and_load_the_station():
    diagram = document(example("parallel").partition("[[load]]")[0]).diagram()
    (source,), (load,) = diagram.sources, diagram.shunts
    far_ends = {each.name: each.nodes[1] for each in diagram.switches}
    assert far_ends["T1.HV"] == far_ends["T2.HV"] == source.node
    assert far_ends["T1.LV"] == far_ends["T2.LV"] == load.node
    assert source.short_circuit_va == pytest.approx(math.sqrt(3) * 110e3 * 25e3, rel=1e-3)
    assert (abs(load.power_va), load.power_va.real) == pytest.approx((32.5e6, 0.95 * 32.5e6))


def test_the_diagram_holds_what_the_file_says():
    text = SPLIT + '[[source]]\nname = "S"\nbus = "B2"\nvoltage_pu = 1.05\nshort_circuit_mva = 300\nx_over_r = 4\n'
    diagram = document(text).diagram()
    buses, switches = ({each.name: each for each in part} for part in (diagram.busbars, diagram.switches))
    assert switches["C12"].nodes == (buses["B1"].node, buses["B2"].node)
    assert switches["C12"].position == "SW1CTRL/C12XCBR1"
    bank = next(each for each in diagram.shunts if each.is_capacitor)
    assert (bank.name, bank.power_va, (bank.node, buses["B2"].node)) == ("CAP1", -5e6j, switches["CAP1"].nodes)
    source = diagram.sources[0]
    assert (source.name, source.voltage_v, source.short_circuit_va, source.x_over_r) == ("S", 21e3, 3e8, 4)


def test_selectors_and_earth_switches():
    text = example("seven-transformers")
    switches = {each.name: each for each in document(text).diagram().switches}
    assert switches["T2.LV.B1"].nodes == (switches["T2.LV"].nodes[1], "Station/20kV/B1/B1")
    assert (switches["E6"].kind, switches["E6"].nodes) == (SwitchKind.EARTH, ("Station/20kV/B6/B6",))
    positions = [value(text, "SW1", f"{switches[name].position}.Pos") for name in ("T2.LV.B2", "T2.LV.B1", "E6")]
    assert positions == [Position.CLOSED, Position.OPEN, Position.OPEN]


def test_a_regulator_hears_its_peers_and_both_controllers():
    assert sources(SPLIT, "T2", "peerVoltage") == {1: "T1CTRL/ATCC1.CtlV.mag.f", 3: "T3CTRL/ATCC1.CtlV.mag.f"}
    assert sources(SPLIT, "T2", "groupB") == {n: f"BC2CTRL/T{n}GAPC1.BusGrp.stVal" for n in (1, 2, 3)}
    assert sources(SPLIT, "T2", "capacitorGroupA") == {1: "BC1CTRL/B2GAPC1.BusGrp.stVal"}
    bindings = document(SPLIT).model("T2").nodes["T2CTRL/ATCC1"].bindings
    assert [each.factor for each in bindings if each.name == "capacitor"] == [5]
    assert all(each.source.quality for each in bindings if isinstance(each.source, GooseSource))
    assert next(each for each in bindings if each.name == "breaker").source.reference == "T2CTRL/LVXCBR1.Pos.stVal"
    assert not value(SPLIT, "T2", "T2CTRL/ATCC1.FixBus")


def test_a_transformer_that_can_never_be_in_parallel_is_no_peer():
    text = SPLIT.replace('[[coupler]]\nname = "C12"\nbuses = ["B1", "B2"]', "")
    assert (list(sources(text, "T1", "peerTap")), sources(text, "T3", "peerTap")) == ([2], {})
    assert sources(text, "T1", "capacitor") == {}
    assert value(text, "T1", "T1CTRL/ATCC1.FixBus")


def test_data_sets_are_split_to_fit_a_frame():
    text = example("parallel") + "".join(f'[[earth_switch]]\nname = "E{n}"\nbus = "B1"\n' for n in range(45))
    blocks = document(text).model("SW1").devices[0].goose
    assert len(blocks) == 2
    assert all(map(fits, blocks))


@pytest.mark.parametrize(
    ("data_set", "member"),
    [("dsStatus", "PDIF1.DifAlm"), ("dsStatus", "LVTCTR1.CTFailPhs"), ("dsTap", "ATCC1.VTAlm")],
)
def test_alarms_for_failing_instruments_are_reported(data_set, member):
    root = etree.fromstring(write_scd(parse_station(example("parallel"))))
    members = root.findall(f"{{*}}IED[@name='T1']//{{*}}DataSet[@name='{data_set}']/{{*}}FCDA")
    assert member in [
        f"{each.get('prefix', '')}{each.get('lnClass')}{each.get('lnInst')}.{each.get('doName')}" for each in members
    ]


def test_settings_reach_one_controller_or_both():
    text = SPLIT + '[settings]\n"CTRL/B1GAPC1.VolSpt" = 20400\n"BC2CTRL/GAPC1.CBTrvTmms" = 900\n'
    assert [value(text, ied, f"{ied}CTRL/B1GAPC1.VolSpt") for ied in ("BC1", "BC2")] == [20400, 20400]
    assert [value(text, ied, f"{ied}CTRL/GAPC1.CBTrvTmms") == 900 for ied in ("BC1", "BC2")] == [False, True]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('bus = "B2"}', 'bus = "B2", buses = ["B1"]}', "both bus and buses"),
        ('bus = "B2"}', 'bus = "B2", closed = ["B2"]}', "closed chooses among buses"),
        ('bus = "B2"}', 'buses = ["B1", "B2"], closed = ["B3"]}', "no selector to B3"),
        ('bus = "B2"}', 'buses = ["B2", "B2"]}', "twice"),
        ('["B1", "B2"]', '["B1", "B1"]', "to itself"),
        ('["B1", "B2"]', '["B1", "b2"]', "differ only in case"),
        ('"B2"\nmvar = 5', '"B22"\nmvar = 5', "no winding leads to bus B22.*did you mean B2"),
        ('"CAP1"', '"C12"', "already the name of one coupler"),
        ('"CAP1"', '"T1.LV"', "already the name of a winding's"),
        ("power_factor = 0.95", "power_factor = 0.95\nmvar = 3", "one or the other"),
        ('"T3"', '"SW1"', "rename this transformer"),
        ("[[coupler]]", '[settings]\n"CTRL/ATCC1.BndWid" = 3\n[[coupler]]', "transformer.settings"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, words):
    text = SPLIT.replace(old, new, 1)
    with pytest.raises(InputError, match=words) as caught:
        write_scd(parse_station(text, "s.toml"))
    assert text.splitlines()[caught.value.line - 1] in text[text.rindex("\n", 0, SPLIT.index(old)) :][:120]


@pytest.mark.parametrize(
    ("old", "new", "quantity"),
    [
        ("YNd11", "YNd1", "phase shift"),
        ("rated_kv = 20", "rated_kv = 21", "ratio"),
        ("step_percent = 1.25", "step_percent = 1.5", "tap step"),
        ("impedance_percent = 12", "impedance_percent = 16", "impedance"),
    ],
)
def test_unequal_transformers_are_warned_of_in_the_file_and_in_the_scd(old, new, quantity):
    text = example("parallel").replace(old, new, 1)
    (warning,) = parse_station(text).warnings
    (problem,) = paralleling_problems(document(text), [document(text).model(name) for name in ("T1", "T2")])
    assert f"T1 and T2 can be paralleled but differ in {quantity}" in problem.message
    assert warning.endswith(problem.message)
    assert parse_station(text.replace('bus = "B1"', 'bus = "B9"', 1)).warnings == []


@pytest.mark.parametrize(
    ("first_kv", "rated_kv", "supply", "quantities"),
    [(220, 20, "", []), (132, 20, "", []), (220, 21, "", ["rated voltage"]), (132, 20, 'bus = "G"', ["ratio"])],
)
def test_ratios_are_compared_only_where_the_supplies_have_one_voltage(first_kv, rated_kv, supply, quantities):
    def unit(name, first_kv, rated_kv):
        return f"""
            [[transformer]]
            name = "{name}"
            rated_mva = 40
            vector_group = "YNd11"
            impedance_percent = 12
            winding = [
                {{name = "HV", rated_kv = {first_kv}, ct = "300/1"{", " * bool(supply)}{supply}}},
                {{name = "LV", rated_kv = {rated_kv}, ct = "1200/1", bus = "B1"}},
            ]
        """

    text = "frequency_hz = 50" + unit("T1", 110, 20) + unit("T2", first_kv, rated_kv)
    problems = paralleling_problems(document(text), [document(text).model(name) for name in ("T1", "T2")])
    for messages in parse_station(text).warnings, [each.message for each in problems]:
        assert [each.partition("differ in ")[2].partition(" (")[0] for each in messages] == quantities


def test_regulators_hold_the_busbars_voltage_and_are_in_step_at_their_neutrals():
    first, _, second = example("parallel").rpartition("[[transformer]]")
    second = second.replace("rated_kv = 20", "rated_kv = 21").replace("neutral = 10", "neutral = 7")
    text = f'{first}[[transformer]]{second}\n[[bus]]\nname = "B1"\nrated_kv = 20.5\n'
    assert [value(text, each, f"{each}CTRL/ATCC1.BndCtr") for each in ("T1", "T2")] == [20_500] * 2
    assert [value(text, each, f"{each}CTRL/ATCC1.FolOfs") for each in ("T1", "T2")] == [0, -3]


def test_a_peer_without_a_tap_changer_is_warned_of():
    station = parse_station("#tap_changer".join(example("parallel").rsplit("tap_changer", 1)))
    write_scd(station)
    assert sum("T1 can be paralleled with T2, which has no tap changer" in each for each in station.warnings) == 1


def test_every_shared_file_gives_a_diagram():
    paths = [path for path in shared("scl").rglob("*") if path.suffix.lower() in (".scd", ".ssd")]
    total = 0
    for each in map(Document.load, paths):
        switches = each.diagram().switches
        assert len({switch.name for switch in switches}) == len(switches)
        total += len(switches)
    assert total


def test_an_odd_substation_section():
    def equipment(name, kind, *nodes):
        terminals = "".join(f'<Terminal connectivityNode="S/V/{node}"/>' for node in nodes)
        return f'<ConductingEquipment name="{name}" type="{kind}">{terminals}</ConductingEquipment>'

    text = f"""<SCL><Substation name="S"><PowerTransformer><TransformerWinding/></PowerTransformer>
        <VoltageLevel name="V"><Voltage multiplier="k">nan</Voltage><Bay name="W"><ConnectivityNode name="n"/></Bay>
        <Bay name="A">{equipment("Q0", "CBR", "A/x", "A/y")}{equipment("CT", "CTR", "A/y", "W/n")}</Bay>
        <Bay name="B">{equipment("Q0", "DIS", "W/n", "B/grounded")}{equipment("Q1", "DIS")}</Bay>
        </VoltageLevel></Substation></SCL>"""
    diagram = Document.parse(text.encode()).diagram()
    assert [(each.name, each.nodes) for each in diagram.switches] == [
        ("A.Q0", ("S/V/A/x", "S/V/W/n")),
        ("B.Q0", ("S/V/W/n",)),
    ]
    assert [(each.name, each.rated_v) for each in diagram.busbars] == [("W", 0)]
    assert Document.parse(b"<SCL/>").diagram() == Diagram()
