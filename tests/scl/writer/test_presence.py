"""What we write, against the presence conditions in the namespace files of IEC 61850-7-3 and 7-4."""

from collections import defaultdict

import pytest
from lxml import etree

from ied.scl.reader.document import Document
from ied.scl.station import load_station, parse_station
from ied.scl.writer import write_scd
from tests.support import ROOT, shared
from tests.support.every_function import with_every_function

EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.toml")) if "[[transformer]]" in path.read_text()]
EVERYTHING = """
frequency_hz = 50
[[transformer]]
name = "T1"
rated_mva = 40
vector_group = "YNyn0d1"
impedance_percent = 12
setting_groups = 2
tap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.5}
winding = [
    {name = "HV", rated_kv = 110, ct = "300/1"},
    {name = "MV", rated_kv = 20, ct = "1500/1"},
    {name = "LV", rated_kv = 10, ct = "2500/1"},
]"""
FREE = {"O", "Omulti", "OmultiRange", "OMSynPh", "MOcond", "MFcond", "OFcond", "MOrms", "MORange", "MOoperTm"}
"""Optional, or decided by a text or by a service that we do not offer."""
GROUPED = {"AtLeastOne", "AtMostOne", "AllOrNonePerGroup", "MAllOrNonePerGroup", "AllOnlyOneGroup"}


def named(parent):
    return {
        each.get("name"): each
        for each in parent
        if isinstance(each.tag, str) and each.get("name") and not is_service(each)
    }


def is_service(element):
    return etree.QName(element).localname == "ServiceParameter"


def broken(standard, present, facts):
    """The conditions that the names in `present` break. `facts` says which of the other conditions apply."""
    groups = defaultdict(lambda: defaultdict(set))
    for name, each in standard.items():
        condition, argument = each.get("presCond", "M"), each.get("presCondArgs")
        if condition in GROUPED:
            groups[condition][argument].add(name)
        elif condition not in FREE:
            holds = argument in present if argument else (facts | {"M": True, "Mmulti": True, "F": False})[condition]
            if holds and condition.startswith("M") and name not in present:
                yield f"{name} is missing ({condition})"
            if not holds and condition.startswith(("F", "MF")) and name in present:
                yield f"{name} is forbidden ({condition})"
            if not holds and condition == "OF" and name in present:
                yield f"{name} needs {argument}"
    for condition, its_groups in groups.items():
        used = [group for group in its_groups.values() if group & present]
        is_whole = all(group <= present for group in used)
        is_met = {
            "AtLeastOne": len(used) == len(its_groups),
            "AtMostOne": all(len(group & present) == 1 for group in used),
            "AllOrNonePerGroup": is_whole,
            "MAllOrNonePerGroup": is_whole and (bool(used) or facts.get("is_controlled")),
            "AllOnlyOneGroup": is_whole and len(used) == 1,
        }[condition]
        if not is_met:
            yield f"{condition} of {sorted(map(sorted, its_groups.values()))}"


class Validator:
    def __init__(self, nsd, scd):
        self.nsd = nsd
        self.root = etree.fromstring(scd)
        self.types = {each.get("id"): each for each in self.root.find("{*}DataTypeTemplates")}

    def objects_of(self, ln_class):
        definition = self.nsd[ln_class, None]
        return (self.objects_of(definition.get("base")) if definition.get("base") else {}) | named(definition)

    def faults(self):
        return sorted({fault for ln in self.root.iter("{*}LN0", "{*}LN") for fault in self.of_node(ln)})

    def of_node(self, ln):
        ln_class = ln.get("lnClass")
        standard, ours = self.objects_of(ln_class), named(self.types[ln.get("lnType")])
        several = {name for name, each in standard.items() if "multi" in each.get("presCond")}
        yield from (f"{ln_class}.{name} needs an instance number" for name in several & ours.keys())
        stems = {name: stem if (stem := name.rstrip("0123456789")) in several else name for name in ours}
        facts = {"MOrootLD": "GrRef" not in ours, "MONamPlt": False}
        yield from (f"{ln_class}: {fault}" for fault in broken(standard, set(stems.values()), facts))
        instances = named(ln.iterfind("{*}DOI"))
        for name, each in ours.items():
            model = instances[name].findtext("{*}DAI[@name='ctlModel']/{*}Val", "") if name in instances else ""
            facts = {"MOdataNs": stems[name] not in standard, "MOlnNs": False}
            facts |= dict.fromkeys(("MOln0", "MFln0"), ln_class == "LLN0")
            facts |= {"MOsbo": "sbo" in model, "MOenhanced": "enhanced" in model, "is_controlled": "with" in model}
            yield from (f"{ln_class}.{name}: {fault}" for fault in self.of_object(each.get("type"), facts))

    def of_object(self, type_id, facts):
        ours, cdc = named(self.types[type_id]), self.types[type_id].get("cdc")
        variant = "SE" if any(each.get("fc") == "SE" for each in ours.values()) else "SP"
        standard = named(self.nsd.get((cdc, variant), self.nsd.get((cdc, None))))
        structs = {name: named(self.types[each.get("type")]) for name, each in ours.items() if is_struct(each)}
        is_scaled = any("i" in members for members in structs.values())
        vector = {name: named(self.types[each.get("type")]) for name, each in structs.get("cVal", {}).items()}
        facts = facts | {"MFsubst": any(each.get("fc") == "SV" for each in ours.values()), "MFscaledAV": is_scaled}
        facts |= {"MFscaledMagV": "i" in vector.get("mag", ()), "MFscaledAngV": "i" in vector.get("ang", ())}
        yield from broken(standard, set(ours), facts)
        for name, each in ours.items():
            if each.get("fc") is None:
                yield from self.of_object(each.get("type"), facts | {"MOdataNs": False})
            elif each.get("fc") != "CO" and is_struct(each):
                yield from self.of_struct(each, standard[name])

    def of_struct(self, attribute, definition):
        ours, standard = named(self.types[attribute.get("type")]), named(self.nsd[definition.get("type"), None])
        yield from broken(standard, set(ours), {})
        for name, each in ours.items():
            if is_struct(each):
                yield from self.of_struct(each, standard[name])


def is_struct(attribute):
    return attribute.get("bType") == "Struct"


@pytest.fixture(scope="module")
def nsd():
    kinds = ("{*}LNClass", "{*}AbstractLNClass", "{*}CDC", "{*}ConstructedAttribute")
    files = map(etree.parse, sorted(shared("schema/nsd").glob("*.nsd")))
    return {(each.get("name"), each.get("variant")): each for file in files for each in file.iter(*kinds)}


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_meets_every_condition(nsd, path):
    assert Validator(nsd, write_scd(load_station(path))).faults() == []


@pytest.mark.slow
def test_every_function_meets_every_condition(nsd):
    assert Validator(nsd, write_scd(parse_station(with_every_function(EVERYTHING)))).faults() == []


def test_controls_made_enhanced_say_how_long_they_wait(nsd):
    enhanced = "direct-with-enhanced-security"
    settings = {f"CTRL/YLTC1.{name}.ctlModel": f'"{enhanced}"' for name in ("TapChg", "TapPos", "Mod")}
    settings |= {"CTRL/YLTC1.OpTmms": 3000, "CTRL/YLTC1.OpAlmTmms": 2000, "CTRL/HVCSWI1.MaxOpTmms": 700}
    lines = "\n".join(f'"{name}" = {value}' for name, value in settings.items())
    scd = write_scd(parse_station(f"{EVERYTHING}\n[transformer.settings]\n{lines}"))
    assert Validator(nsd, scd).faults() == []
    leaves = Document.parse(scd).model("T1").attributes
    waits = [leaves[f"T1CTRL/{name}.operTimeout"].value for name in ("HVCSWI1.Pos", "YLTC1.TapChg", "YLTC1.TapPos")]
    assert waits == [700, 6500, 18 * 6500]  # a step also has a pulse of 1 s and a pause of 0.5 s


def test_a_subscriber_is_named_down_to_a_node_that_it_has():
    root = etree.fromstring(write_scd(load_station(ROOT / "examples/parallel.toml")))
    subscribers = list(root.iter("{*}IEDName"))
    assert subscribers
    for each in subscribers:
        device = root.find(f"{{*}}IED[@name='{each.text}']//{{*}}LDevice[@inst='{each.get('ldInst')}']")
        assert each.get("lnClass") == "LLN0"
        assert device.find(f".//{{*}}ExtRef[@srcCBName='{each.getparent().get('name')}']") is not None


def test_the_check_finds_the_faults_of_the_released_file(nsd):
    faults = Validator(nsd, shared("released/4d42096/station.scd").read_bytes()).faults()
    assert {"PTTR.ConsTms needs an instance number", "CSWI.Pos: operTimeout is missing (MOenhanced)"} <= set(faults)
