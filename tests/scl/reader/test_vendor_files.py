"""Every shared file, against its index and against counts made by XPath."""

import csv
import pickle
from functools import cache

import pytest
from lxml import etree

from ied.models.data.bindings import GooseSource, StreamSource
from ied.scl.reader.document import Document
from tests.support import shared

NS = {"s": "http://www.iec.ch/61850/2003/SCL"}
NODES = "s:AccessPoint/s:Server/s:LDevice/*[self::s:LN or self::s:LN0]"


def find(element, path):
    return element.xpath(path, namespaces=NS)


@pytest.fixture(scope="module")
def files():
    with shared("scl/index.tsv").open() as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    assert rows
    return [(row, Document.load(shared(f"scl/{row['file']}"))) for row in rows]


def leaf_counter(root):
    types = {(etree.QName(each).localname, each.get("id")): each for each in find(root, "s:DataTypeTemplates/*")}

    @cache
    def count(kind, name):
        if (kind, name) not in types:
            return 0
        total = 0
        for member in {each.get("name"): each for each in find(types[kind, name], "s:DO|s:SDO|s:DA|s:BDA")}.values():
            inner = {None: "DOType", "Struct": "DAType"}.get(member.get("bType"))
            total += (count(inner, member.get("type")) if inner else 1) * (int(member.get("count", 0)) or 1)
        return total

    return count


def test_names_agree_with_the_index(files):
    for row, document in files:
        clients = row["note"].partition("no Server in ")[2].split(", ")
        assert ",".join(document.ied_names) == row["ieds"]
        assert document.served == [name for name in document.ied_names if name not in clients]


def test_every_server_has_its_whole_model(files):
    for row, document in files:
        root = etree.parse(shared(f"scl/{row['file']}")).getroot()
        count = leaf_counter(root)
        for ied in find(root, "s:IED[s:AccessPoint/s:Server]"):
            model = document.model(ied.get("name"))
            nodes = model.nodes.values()
            leaves = [leaf for node in nodes for leaf in node.leaves()]
            assert len(leaves) == sum(count("LNodeType", ln.get("lnType")) for ln in find(ied, NODES)), model.name
            assert all(leaf.value is not None for leaf in leaves)
            reports = sum(
                1 if block.get("indexed") == "false" else max(1, *map(int, find(block, "s:RptEnabled/@max")), 1)
                for block in find(ied, f"{NODES}/s:ReportControl")
            )
            assert sum(len(node.reports) for node in nodes) == reports
            assert sum(len(device.goose) for device in model.devices) == len(find(ied, f"{NODES}/s:GSEControl"))
            streams = find(ied, f"{NODES}/s:SampledValueControl")
            assert sum(len(device.streams) for device in model.devices) == len(streams)
            if "undefined type" not in row["note"]:
                members = sum(len(data_set.members) for node in nodes for data_set in node.data_sets)
                assert members == len(find(ied, f"{NODES}/s:DataSet/s:FCDA"))
            addresses = find(root, f"s:Communication/*/*[@iedName='{model.name}']/s:Address/s:P[@type='IP']/text()")
            assert document.ip_address(model.name) in (addresses or [None])
        assert [problem for problem in document.problems if problem.severity == "error"] == []
        assert len(document.problems) < 20
        assert all(problem.line for problem in document.problems)


@pytest.mark.parametrize(
    ("file", "edition"), [("abb_ref615_ed1.cid", "1"), ("abb_ref615_ed2.cid", "2"), ("abb_rex615_ed21.cid", "2.1")]
)
def test_edition(file, edition):
    document = Document.load(shared(f"scl/{file}"))
    assert document.model(document.served[0]).edition == edition


@pytest.mark.parametrize(
    ("file", "name", "missing"),
    [("rte_undefined_type.scd", "LD_All", "Cell"), ("openscd_2007b4.scd", "IED2", "Dummy.THARDE")],
)
def test_an_undefined_type_is_named(file, name, missing):
    document = Document.load(shared(f"scl/{file}"))
    document.model(name)
    assert any(f'"{missing}" is not defined' in problem.message for problem in document.problems)


@pytest.mark.parametrize(
    ("file", "name"), [("siemens_7ut85_6mu85.scd", "SIEMENS_6MU85_001"), ("sel_487e_nr_pcs221s.scd", "NRR_PCS221S_001")]
)
def test_merging_units(file, name):
    document = Document.load(shared(f"scl/{file}"))
    stream = next(stream for device in document.model(name).devices for stream in device.streams)
    path = f"s:IED[@name='{name}']//s:DataSet[@name='{stream.data_set.name}']/s:FCDA[@daName='instMag.i']/@lnClass"
    expected = [{"TCTR": ("A", 0.001), "TVTR": ("V", 0.01)}[ln_class] for ln_class in find(document.root, path)]
    assert [(channel.unit, channel.scale) for channel in stream.channels] == expected
    assert [(each.offset, each.quality_offset) for each in stream.channels] == [
        (8 * index, 8 * index + 4) for index in range(len(expected))
    ]
    assert (stream.sample_size, stream.rate_hz(50)) == (8 * len(expected), 4000)


@pytest.mark.parametrize(
    ("file", "name", "service", "kind"),
    [
        ("open_substation_inputs.cid", "IED2_PTOC", "SMV", StreamSource),
        ("compas_demo_substation.scd", "AA2__E02Q03A1", "GOOSE", GooseSource),
    ],
)
def test_subscriptions_survive_pickling(file, name, service, kind):
    document = Document.load(shared(f"scl/{file}"))
    model = pickle.loads(pickle.dumps(document.model(name)))
    bound = [each.line for node in model.nodes.values() for each in node.bindings if isinstance(each.source, kind)]
    written = find(
        document.root, f"s:IED[@name='{name}']/{NODES}/s:Inputs/s:ExtRef[@iedName][@serviceType='{service}']"
    )
    assert bound == [each.sourceline for each in written] != []
