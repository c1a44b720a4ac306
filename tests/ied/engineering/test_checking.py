"""Our own SCD after a tool or a person has taken something out of it."""

import pytest
from lxml import etree

from ied.engineering.checking import check
from ied.models.errors import InputError
from ied.relay.loading import load_relay
from ied.scl.reader.document import Document
from ied.scl.station.loader import parse_station
from ied.scl.writer import write_scd
from tests.support.wired_relay import station


def without(path):
    root = etree.fromstring(write_scd(parse_station(station(), "station.toml")))
    for element in root.xpath(path, namespaces={"s": root.nsmap[None]}):
        element.getparent().remove(element)
    return Document.parse(etree.tostring(root), "station.scd")


@pytest.mark.parametrize(("name", "value"), [("VRtg", 20e3), ("VARtg", 40e6), ("HzRtg", 50), ("VecGrpNum", 11)])
def test_a_windings_nameplate_is_never_guessed(name, value):
    document, reference = without(f"//s:LN[@prefix='LV']/s:DOI[@name='{name}']"), f"T1PROT/LVRMXU1.{name}"
    (problem,) = check(document).problems
    assert problem.severity == "error" and problem.line and f"{reference} has no value" in problem.message
    with pytest.raises(InputError, match=reference):
        load_relay(document, "T1")
    assert load_relay(document, "T1", {reference: value}).settings.find(reference).value == value


def test_a_trip_that_no_goose_carries_is_pointed_out():
    (problem,) = check(without("//s:GSEControl | //s:GSE")).problems
    assert (problem.severity, "T1PROT/PTRC1.Tr" in problem.message) == ("warning", True)
