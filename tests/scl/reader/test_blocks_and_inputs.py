"""Data sets, control blocks and ExtRefs."""

import pytest

from ied.models.data.attributes import Trigger
from ied.models.data.bindings import LocalSource
from ied.models.data.blocks import Address, ReportField
from tests.support.scl_snippets import (
    address,
    data_set,
    device,
    document,
    element,
    ied,
    ln,
    messages,
    network,
    pointer,
    value,
)

GOOSE = '<GSEControl name="Go" datSet="Set" appID="id" confRev="3"/>'
PARTIAL = """<LNodeType id="GGIO"><DO name="X" type="X"/></LNodeType>
<DOType id="X"><DA name="v" fc="ST" bType="Struct" type="Gone"/><DA name="stVal" fc="ST" bType="INT8"/></DOType>"""


def subscribe(publisher, entries, *inputs):
    """The file, and the bindings of A's PTOC1 to the IED B."""
    subscriber = ied(device(ln("PTOC", element("Inputs", "".join(inputs)))))
    file = document(network(A="", B=entries) + subscriber + ied(publisher, "B"), PARTIAL)
    return file, file.model("A").nodes["ALD/PTOC1"].bindings


def from_b(reference, **attributes):
    return pointer("ExtRef", reference, iedName="B", **attributes)


def merging_unit(members, values="", **attributes):
    control = element("SampledValueControl", name="Sv", datSet="Set", smvID="MU", **{"smpRate": 80, **attributes})
    nodes = "".join(ln("TCTR", values, inst) + ln("TVTR", "", inst) for inst in range(1, 5))
    return device(nodes, data_set(*members, fc="MX") + control)


def test_reports_and_logs():
    options = '<TrgOps dchg="true" period="true"/><OptFields seqNum="true"/><RptEnabled max="2"/>'
    blocks = element("ReportControl", options, name="b", datSet="Set", buffered="true", bufTime=50, intgPd=900)
    blocks += '<ReportControl name="spare"/><ReportControl name="bare" indexed="false" datSet="Gone"/>'
    blocks += '<LogControl name="lc" datSet="Set" logName="Events"/><Log name="Events"/>'
    members = data_set("PTOC1", "PTOC2 Op", "PTOC1 StrVal", "PTOC1 Op q")
    file = document(ied(device(ln("PTOC"), members + blocks, ldName="Bay")))
    node = file.model("A").nodes["Bay/LLN0"]
    assert [(each.name, bool(each.data_set)) for each in node.reports] == [
        ("b01", True),
        ("b02", True),
        ("spare01", False),
        ("bare", False),
    ]
    report = node.reports[0]
    assert report.triggers == Trigger.DATA_CHANGE | Trigger.INTEGRITY | Trigger.INTERROGATION
    assert report.fields == ReportField.SEQUENCE_NUMBER | ReportField.BUFFER_OVERFLOW
    assert (report.buffered, report.buffer_ms, report.integrity_ms) == (True, 50, 900)
    assert report.data_set.reference == "Bay/LLN0$Set"
    assert [leaf.name for leaf in report.data_set.leaves()] == ["general", "q", "t", "q"]
    assert (node.logs, node.log_controls[0].log) == (["Events"], "Bay/LLN0$Events")
    assert "LD/PTOC2.Op [ST]" in messages(file)
    assert '"Gone" is not defined' in messages(file)
    assert "spare" not in messages(file)


@pytest.mark.parametrize(("do_name", "index"), [("X.har(1)", None), ("X.har(1)", 1), ("X.har", 1)])
def test_an_array_element_as_a_member(do_name, index):
    types = '<LNodeType id="MHAI"><DO name="X" type="X"/></LNodeType>'
    types += '<DOType id="X"><SDO name="har" type="MV" count="2"/></DOType>'
    members = element("DataSet", pointer("FCDA", f"MHAI1 {do_name} mag.f", fc="MX", ix=index), name="Set")
    model = document(ied(device(ln("MHAI"), members)), types).model("A")
    assert [leaf.reference for leaf in model.nodes["ALD/LLN0"].data_sets[0].leaves()] == ["ALD/MHAI1.X.har(1).mag.f"]


def test_goose_publishing():
    entries = address("GSE", "Go", more="<MinTime>2</MinTime><MaxTime>2000.0</MaxTime>") + address(
        "GSE", "Bad", mac="1"
    )
    blocks = GOOSE + GOOSE.replace("Go", "Bad") + GOOSE.replace("Go", "Lost") + '<GSEControl name="Old" type="GSSE"/>'
    file = document(network(A=entries) + ied(device(ln("XCBR"), data_set("XCBR1 Pos") + blocks)))
    good, bad, lost = file.model("A").devices[0].goose
    assert good.address == Address(bytes.fromhex("010CCD010001"), 16, 32, 6, "A_AP", "Bus")
    assert (good.reference, good.go_id, good.conf_rev) == ("ALD/LLN0$GO$Go", "id", 3)
    assert (good.min_ms, good.max_ms, bad.address, lost.address) == (2, 2000, None, None)
    assert [problem.message.split(":")[0] for problem in file.problems] == ["ALD/LLN0.Bad", "ALD/LLN0.Lost"]


def test_local_inputs():
    inputs = [
        pointer("ExtRef", "XCBR1", iedName="@", intAddr="winding:2"),
        pointer("ExtRef", "XCBR1 Pos", iedName="A", intAddr="Ia:2*-0.5"),
        pointer("ExtRef", "XCBR1 Pos q", iedName="A", intAddr="FF-FF,0,LD0.Str"),
        '<ExtRef intAddr="unbound"/>',
        pointer("ExtRef", "XCBR1 Pos", iedName="Far", serviceType="Report"),
        pointer("ExtRef", "XCBR2 Pos", iedName="@"),
    ]
    file = document(ied(device(ln("XCBR", element("Inputs", "".join(inputs))), ldName="Bay")))
    bindings = file.model("A").nodes["Bay/XCBR1"].bindings
    assert [(each.name, each.index, each.factor, each.source) for each in bindings] == [
        ("winding", 2, 1, LocalSource("Bay/XCBR1")),
        ("Ia", 2, -0.5, LocalSource("Bay/XCBR1.Pos")),
        ("FF-FF,0,LD0.Str", None, 1, LocalSource("Bay/XCBR1.Pos.q")),
    ]
    assert [(problem.severity, problem.line) for problem in file.problems] == [("error", bindings[-1].line + 2)]


@pytest.mark.parametrize("source", [{}, {"serviceType": "GOOSE", "srcLDInst": "LD", "srcCBName": "Go"}])
def test_goose_inputs(source):
    members = data_set("XCBR1 Pos", "PTOC1 Op general", "PTOC2 Op q", "PTOC2 Op general")
    publisher = device(ln("XCBR") + ln("PTOC") + ln("PTOC", inst=2), members + GOOSE)
    targets = ("XCBR1 Pos", "PTOC1 Op general", "PTOC2 Op", "XCBR1 Pos t")
    file, bindings = subscribe(publisher, address("GSE", "Go"), *(from_b(each, **source) for each in targets))
    sources = [each.source for each in bindings]
    sent = sources[0].block.data_set.leaves()
    places = [[leaf and sent.index(leaf) for leaf in (each.value, each.quality, each.time)] for each in sources]
    assert places == [[0, 1, 2], [3, None, None], [5, 4, None], [2, 1, 2]]
    assert {(each.block, each.access_point) for each in sources} == {(sources[0].block, "A_AP")}
    assert file.problems == []


@pytest.mark.parametrize(
    ("members", "reference", "expected"),
    [
        (["XCBR9 Pos", "XCBR1 Pos"], from_b("XCBR1 Pos"), "cannot be decoded"),
        (["GGIO1 X", "XCBR1 Pos"], from_b("XCBR1 Pos"), "cannot be decoded"),
        (["XCBR1 Pos q"], from_b("XCBR1 Pos"), "does not send"),
        (["XCBR1 Pos"], from_b("XCBR2 Pos"), "B has no LD/XCBR2.Pos"),
        (["XCBR1 Pos"], from_b("XCBR1 Pos", srcCBName="Other"), "no GOOSE or SV control block Other"),
        (["XCBR1 Pos"], pointer("ExtRef", "XCBR1 Pos", iedName="C"), "no IED C"),
    ],
)
def test_an_input_that_cannot_be_followed_warns(members, reference, expected):
    publisher = device(ln("XCBR") + ln("GGIO"), data_set(*members) + GOOSE)
    file, bindings = subscribe(publisher, address("GSE", "Go"), reference)
    assert (bindings, [problem.severity for problem in file.problems]) == ([], ["warning"])
    assert expected in messages(file)


def test_a_publisher_without_an_address_binds_and_warns():
    file, (binding,) = subscribe(device(ln("XCBR"), data_set("XCBR1 Pos") + GOOSE), "", from_b("XCBR1 Pos"))
    assert binding.source.block.address is None
    assert "no address" in messages(file)


def test_light_edition_layout():
    members = [f"{node}{inst} {name}" for node, name in (("TCTR", "AmpSv"), ("TVTR", "VolSv")) for inst in range(1, 5)]
    inputs = from_b("TCTR2 AmpSv instMag.i"), from_b("TCTR2 AmpSv q"), from_b("TVTR1 VolSv")
    file, bindings = subscribe(merging_unit(members), address("SMV", "Sv"), *inputs)
    channels = [each.source.channel for each in bindings]
    assert [(each.unit, each.scale, each.offset, each.quality_offset) for each in channels] == [
        ("A", 0.001, 8, 12),
        ("V", 0.01, 32, 36),
    ]
    assert bindings[0].source.stream is bindings[1].source.stream
    assert (bindings[0].source.stream.sample_size, file.problems) == (64, [])


def test_layout_and_scale_follow_the_publisher():
    values = value("AmpSv.sVC.scaleFactor", 0.002) + value("AmpSv.units.multiplier", "k")
    members = ["TVTR1 VolSv instMag.i", "TCTR1 AmpSv q", "TCTR1 AmpSv instMag.i"]
    _, (binding,) = subscribe(merging_unit(members, values), address("SMV", "Sv"), from_b("TCTR1 AmpSv"))
    channels = binding.source.stream.channels
    assert [(each.scale, each.offset, each.quality_offset) for each in channels] == [(0.01, 0, None), (2, 8, 4)]


def test_an_unreadable_scale_is_not_guessed():
    publisher = merging_unit(["TCTR1 AmpSv instMag.i"], value("AmpSv.sVC.scaleFactor", "0,1"))
    file, bindings = subscribe(publisher, address("SMV", "Sv"), from_b("TCTR1 AmpSv"))
    assert bindings == []
    assert "scaleFactor" in messages(file)


def test_a_sum_is_bound_whole_or_not_at_all():
    inputs = [from_b(f"TCTR{inst} AmpSv", intAddr=name) for inst, name in ((1, "Ia:1"), (2, "Ia:2"), (1, "Ib"))]
    _, bindings = subscribe(merging_unit(["TCTR1 AmpSv instMag.i"]), address("SMV", "Sv"), *inputs)
    assert [each.name for each in bindings] == ["Ib"]


@pytest.mark.parametrize(
    ("rate", "mode", "expected_hz"),
    [(80, None, 4800), (256, "SmpPerPeriod", 15360), (4000, None, 4000), (800, "SmpPerSec", 800), (1, "SecPerSmp", 1)],
)
def test_sample_rates(rate, mode, expected_hz):
    file = document(ied(merging_unit(["TCTR1 AmpSv"], smpRate=rate, smpMod=mode, nofASDU=2)))
    (stream,) = file.model("A").devices[0].streams
    assert (stream.rate_hz(60), stream.samples_per_frame) == (expected_hz, 2)
