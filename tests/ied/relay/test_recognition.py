"""Which function a node of an SCL file is, whatever the catalogue's order."""

import asyncio
import random
from copy import deepcopy

import pytest
from lxml import etree

from ied import Ied
from ied.engineering.checking import check
from ied.methods.building import Chosen, build
from ied.models import catalogue
from ied.models.catalogue import CATALOGUE, candidates
from ied.models.errors import InputError
from ied.relay import binding
from ied.relay.binding import BoundNodes
from ied.scl.reader.document import Document
from ied.scl.station.loader import load_station
from ied.scl.writer import write_scd
from ied.scl.writer.nodes import declared_node
from ied.scl.writer.plan import Device
from tests.support import ROOT, shared


@pytest.fixture(scope="module")
def scd():
    return write_scd(load_station(ROOT / "examples/station.toml"))


def with_object(scd, name, source, target):
    """The SCD, with a data object of one node of T1PROT added to another node and its type."""
    root = etree.fromstring(scd)
    device = root.find("{*}IED[@name='T1']//{*}LDevice[@inst='PROT']")
    nodes = {each.get("prefix", "") + each.get("lnClass") + each.get("inst"): each for each in device.iter("{*}LN")}
    types = {each.get("id"): each for each in root.iter("{*}LNodeType")}
    types[nodes[target].get("lnType")].append(deepcopy(types[nodes[source].get("lnType")].find(f"*[@name='{name}']")))
    nodes[target].find("{*}DOI").addprevious(deepcopy(nodes[source].find(f"{{*}}DOI[@name='{name}']")))
    return Document.parse(etree.tostring(root), "station.scd")


@pytest.fixture(scope="module")
def ambiguous(scd):
    """T1PROT/PDIF1 has the high set's HiSet beside its own LoSet."""
    return with_object(scd, "HiSet", "PDIF2", "PDIF1")


def outcome(document, name):
    bound = BoundNodes(document.model(name), document.diagram())
    return {
        each.reference: (each.declaration, each.idle, each.inputs) for each in bound.nodes.values()
    }, bound.ambiguous


def reorder(monkeypatch, order):
    monkeypatch.setattr(catalogue, "CATALOGUE", order)
    monkeypatch.setattr(binding, "CATALOGUE", order)


@pytest.mark.parametrize("declaration", CATALOGUE, ids=lambda each: each.title)
def test_a_node_as_we_write_it_fits_its_own_declaration_alone(declaration):
    class Written:
        ln_class = declaration.ln_class
        objects = declared_node(Device("T1", "PROT", ""), declaration).points.values()

    assert candidates(Written) == [declaration]


@pytest.mark.parametrize("example", ["station", "monitoring", "split-bus"])
def test_the_catalogues_order_changes_no_binding(example, monkeypatch):
    document = Document.parse(write_scd(load_station(ROOT / f"examples/{example}.toml")), "station.scd")
    models = {name: document.model(name) for name in document.served}
    monkeypatch.setattr(document, "model", models.get)
    usual = [outcome(document, name) for name in models]
    assert not any(refused for _, refused in usual)
    for order in (CATALOGUE[::-1], *(random.Random(seed).sample(CATALOGUE, len(CATALOGUE)) for seed in range(3))):
        reorder(monkeypatch, order)
        assert [outcome(document, name) for name in models] == usual


@pytest.mark.parametrize("order", [CATALOGUE, CATALOGUE[::-1]], ids=["usual", "reversed"])
def test_a_node_that_fits_two_declarations_is_neither(ambiguous, order, monkeypatch):
    reorder(monkeypatch, order)
    nodes, refused = outcome(ambiguous, "T1")
    assert list(refused) == ["T1PROT/PDIF1"] and "T1PROT/PDIF1" not in nodes
    assert nodes["T1PROT/PDIF2"][0].title == "Unrestrained differential"


def assert_explains(message):
    assert message.startswith("T1PROT/PDIF1 does not run: it is ambiguous")
    assert "'Restrained differential' (by LoSet) and 'Unrestrained differential' (by HiSet)" in message
    assert "keep only one" in message


def test_check_names_the_node_the_candidates_and_the_remedy(ambiguous):
    report = check(ambiguous)
    (problem,) = report.problems
    assert_explains(problem.message)
    assert problem.line == ambiguous.model("T1").nodes["T1PROT/PDIF1"].line
    relay = next(each for each in report.ieds if each.name == "T1")
    node = next(each for each in relay.nodes if each.reference == "T1PROT/PDIF1")
    assert not node.runs and "ambiguous" in node.reason
    assert relay.served and "T1PROT/PDIF1" not in relay.protection and "T1PROT/PDIF2" in relay.protection


def test_a_running_ied_logs_the_same(ambiguous, caplog):
    async def run():
        async with Ied.from_scl(ambiguous, "T1", interface="loopback:recognition", mms=None):
            pass

    asyncio.run(run())
    (message,) = (each for each in caplog.messages if "ambiguous" in each)
    assert_explains(message)


def test_a_method_does_not_take_an_ambiguous_node_for_its_stage(ambiguous):
    with pytest.raises(InputError, match="ambiguous"):
        build(ambiguous, "T1", Chosen.named("classical"), direct=True)


def test_a_vendors_node_with_the_objects_of_two_functions_is_refused_alone():
    document = Document.load(shared("scl/rte_undefined_type.scd"))
    refused = []
    for name in document.served:
        try:
            model = document.model(name)
        except InputError:  # the IED with the undefined type
            continue
        refused += [model.nodes[each].ln_class for each in BoundNodes(model, document.diagram()).ambiguous]
    assert sorted(refused) == ["MHAI", "PDIF"]
