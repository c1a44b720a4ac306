import pytest
from lxml import etree

from ied.models.data.classes import principal
from ied.scl.reader.document import Document
from ied.scl.station import load_station, parse_station
from ied.scl.writer import write_scd
from tests.support import ROOT, shared

STATION = """
frequency_hz = 60
[[transformer]]
name = "T1"
rated_mva = 100
vector_group = "YNa0d1"
impedance_percent = 10
setting_groups = 2
tap_changer = {winding = "HV", positions = 17, neutral = 9, step_percent = 1.5, position = 7}
[[transformer.winding]]
name = "HV"
rated_kv = 230
ct = "400/1"
sv = {svid = "4001", size = 16, currents = ["1+9", "2+10", "3+11"], vlan = 26}
[[transformer.winding]]
name = "MV"
rated_kv = 115
ct = "800/5"
bus = "B1"
vt = false
sv = {svid = "4001", appid = 0x4001, mac = "01:0c:cd:04:00:02", currents = [-13, -14, -15]}
[[transformer.winding]]
name = "Tertiary_13"
rated_kv = 13.8
rated_mva = 30
ct = "1500/1"
[transformer.settings]
"T1PROT/PDIF1.LoSet" = [0.3, 0.4]
"PROT/PTUF1.Mod" = "on"
"CTRL/YLTC1.TapChg.ctlModel" = "sbo-with-normal-security"
"CTRL/ATCC1.Auto" = false
"CTRL/MVXCBR1.Pos" = "open"
"MEAS/HVMMXU1.A.phsA.db" = 500

[[transformer]]
name = "T2"
rated_mva = 60
vector_group = "YNyn0d11d5"
impedance_percent = 3
ip = "192.168.61.11"
goose.trip = {appid = 0x8001, max_ms = 500}
winding = [
    {name = "A", rated_kv = 230, ct = "200/1"}, {name = "B", rated_kv = 118, ct = "400/1", bus = "B1"},
    {name = "C", rated_kv = 20, ct = "900/1"}, {name = "D", rated_kv = 20, ct = "900/1"},
]
"""


@pytest.fixture(scope="module")
def scd():
    return write_scd(parse_station(STATION))


@pytest.fixture(scope="module")
def nodes(scd):
    document = Document.parse(scd)
    models = [document.model(name) for name in document.served]
    assert document.problems == []
    return {node.reference: node for model in models for device in model.devices for node in device.nodes}


def leaf(nodes, reference):
    node, name = reference.split(".")
    return principal(next(each for each in nodes[node].objects if each.name == name))


def test_files_are_schema_valid(scd):
    schema = etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd")))
    for data in (scd, write_scd(load_station(ROOT / "examples/station.toml"))):
        schema.assertValid(etree.fromstring(data))


def test_the_same_station_gives_the_same_bytes(scd):
    assert write_scd(parse_station(STATION)) == scd


@pytest.mark.parametrize(
    ("reference", "value"),
    [
        ("T1PROT/Tertiary_13RMXU1.VecGrpNum", 1),
        ("T1PROT/Tertiary_13RMXU1.VARtg", 30e6),
        ("T2PROT/DRMXU1.VecGrpNum", 5),
        ("T1PROT/YPTR1.TapStep", -1.5),
        ("T1PROT/PDIF2.HiSet", 14),
        ("T2PROT/PDIF2.HiSet", 30),
        ("T1PROT/PTOF1.StrVal", 62),
        ("T1PROT/PTUF1.Mod", 1),
        ("T2PROT/PTUF1.Mod", 5),
        ("T1PROT/LSVS1.SvCBRef", "T1_HVMU01/LLN0.MSVCB01"),
        ("T1CTRL/ATCC1.BndCtr", 115e3),
        ("T1CTRL/ATCC1.BndWid", 3),
        ("T1CTRL/ATCC1.Auto", False),
        ("T1CTRL/YLTC1.TapPos", 7),
        ("T1CTRL/MVXCBR1.Pos", 1),
        ("T1CTRL/HVXCBR1.Pos", 2),
    ],
)
def test_values(nodes, reference, value):
    assert leaf(nodes, reference).value == value


def test_setting_groups_hold_protection_settings_only(nodes):
    assert leaf(nodes, "T1PROT/PDIF1.LoSet").groups == {1: 0.3, 2: 0.4}
    assert {leaf(nodes, each).fc for each in ("T1PROT/HVRMXU1.VRtg", "T2PROT/PDIF1.LoSet")} == {"SP"}


def test_channels_are_summed_and_inverted_on_a_shared_stream(nodes):
    def terms(node, name):
        bound = [each for each in nodes[node].bindings if each.name == name]
        return [(each.source.channel.offset // 8 + 1, each.factor, each.source.channel.scale) for each in bound]

    assert terms("T1PROT/HVRMXU1", "Ib") == [(2, 1, 0.001), (10, 1, 0.001)]
    assert terms("T1PROT/HVRMXU1", "Vn") == [(8, 1, 0.01)]
    assert terms("T1PROT/MVRMXU1", "Ia") == [(13, -1, 0.001)]
    assert terms("T1PROT/MVRMXU1", "Va") == terms("T1PROT/MVRMXU1", "In") == []
    stream = nodes["T1PROT/HVRMXU1"].bindings[0].source.stream
    assert (stream.sv_id, stream.sample_size, stream.address.appid) == ("4001", 128, 0x4001)


def test_every_protection_function_trips(nodes):
    sources = {each.source.reference for each in nodes["T2PROT/PTRC1"].bindings if each.name == "operate"}
    stages = [name for name, node in nodes.items() if name.startswith("T2PROT/") and node.ln_class[0] == "P"]
    assert sources == {f"{name}.Op.general" for name in stages if nodes[name].ln_class not in ("PHAR", "PTRC")}
    assert {f"T2PROT/{name}.Op.general" for name in ("PDIF1", "PDIF2", "PDIF3", "PTOF1", "PTTR1", "APTOC1")} <= sources


@pytest.mark.parametrize("kind", ["IP", "MAC-Address", "APPID"])
def test_addresses_are_unique(scd, kind):
    given = [each.text for each in etree.fromstring(scd).iterfind(f".//{{*}}P[@type='{kind}']")]
    assert len(given) == len(set(given)) >= 8


def test_the_address_given_to_a_ct_set_goes_to_no_other_stream():
    station = """
    frequency_hz = 50
    [[transformer]]
    name = "T1"
    rated_mva = 100
    vector_group = "YNa0"
    impedance_percent = 12
    scheme = "auto-neutral-cts"
    winding = [{name = "HV", rated_kv = 220, ct = "400/1"}, {name = "LV", rated_kv = 110, ct = "800/1"}]
    ct_set = [{name = "N", ct = "400/1", sv = {appid = 0x4001, mac = "01-0C-CD-04-00-02"}}]
    """
    root = etree.fromstring(write_scd(parse_station(station)))
    for kind, wanted in ("APPID", "4001"), ("MAC-Address", "01-0C-CD-04-00-02"):
        given = [each.text for each in root.iterfind(f".//{{*}}SMV//{{*}}P[@type='{kind}']")]
        assert len(set(given)) == 3
        assert given[2] == wanted


def test_references_fit_mms(nodes):
    names = [f"{each.fc}${each.reference.partition('/')[2]}" for node in nodes.values() for each in node.leaves()]
    assert max(map(len, names)) <= 64


@pytest.fixture(scope="module")
def nsd():
    roots = [etree.parse(path).getroot() for path in sorted(shared("schema/nsd").glob("*.nsd"))]
    kinds = ("LNClass", "AbstractLNClass", "CDC", "ConstructedAttribute", "Enumeration")
    found = {}
    for element in (each for root in roots for kind in kinds for each in root.iter(f"{{*}}{kind}")):
        found.setdefault(element.get("name"), []).append(element)
    return found


def by_name(elements):
    return {each.get("name"): each for each in elements if isinstance(each.tag, str) and each.get("name")}


def standard_objects(nsd, name):
    (ln_class,) = nsd[name]
    return (standard_objects(nsd, ln_class.get("base")) if ln_class.get("base") else {}) | by_name(ln_class)


def assert_complete(ours, standard, where):
    assert {name for name, each in standard.items() if each.get("presCond") == "M"} <= ours.keys(), where


def assert_attribute(nsd, types, ours, standard):
    kind, name = standard.get("typeKind", "BASIC"), standard.get("type")
    if name and kind == "ENUMERATED":
        literals = {(each.get("literalVal"), each.get("name")) for each in nsd[name][0]}
        written = {(each.get("ord"), each.text or "") for each in types[ours.get("type")]}
        assert all(int(number) < 0 for number, _ in written - literals)  # IEC 61850-7-1 extends by negative ords
    elif name and kind == "CONSTRUCTED" and ours.get("bType") == "Struct":
        members, defined = by_name(types[ours.get("type")]), by_name(nsd[name][0])
        assert_complete(members, defined, name)
        for member_name, member in members.items():
            assert_attribute(nsd, types, member, defined[member_name])
    else:
        assert ours.get("bType") == (name or "Enum")


def assert_object(nsd, types, do_type):
    ours = {name: each for name, each in by_name(do_type).items() if each.get("fc") != "CO"}
    constraint = "SE" if any(each.get("fc") == "SE" for each in ours.values()) else "SP"
    standard = by_name(next(each for each in nsd[do_type.get("cdc")] if each.get("variant") in (None, constraint)))
    assert_complete(ours, standard, do_type.get("id"))
    assert list(ours) == [name for name in standard if name in ours], do_type.get("id")
    for name, each in ours.items():
        if each.get("fc") is None:
            assert types[each.get("type")].get("cdc") == standard[name].get("type")
            continue
        for trait in ("fc", "dchg", "qchg", "dupd"):
            assert each.get(trait, "false") == standard[name].get(trait, "false"), (do_type.get("id"), name, trait)
        assert_attribute(nsd, types, each, standard[name])


@pytest.mark.parametrize("example", [None, "seven-transformers", "monitoring"])
def test_types_agree_with_the_namespace_files(scd, nsd, example):
    data = write_scd(load_station(ROOT / f"examples/{example}.toml")) if example else scd
    section = etree.fromstring(data).find("{*}DataTypeTemplates")
    types = {each.get("id"): each for each in section}
    for do_type in section.iterfind("{*}DOType"):
        assert_object(nsd, types, do_type)
    for node_type in section.iterfind("{*}LNodeType"):
        ours, standard = by_name(node_type), standard_objects(nsd, node_type.get("lnClass"))
        assert_complete(ours, standard, node_type.get("id"))
        numbered = {name: each for name, each in standard.items() if each.get("presCond").endswith("multi")}
        standard |= {name: numbered[stem] for name in ours if (stem := name.rstrip("0123456789")) in numbered}
        for name, each in ours.items():
            do_type = types[each.get("type")]
            attributes = by_name(do_type)
            assert ("dataNs" in attributes) == (name not in standard), f"{node_type.get('id')}.{name}"
            if name in standard:
                assert do_type.get("cdc") == standard[name].get("type"), name
            if name in standard and (enum := standard[name].get("underlyingType")):
                value = attributes["stVal" if "stVal" in attributes else "setVal"]
                assert_attribute(nsd, types, value, {"typeKind": "ENUMERATED", "type": enum})
