"""Plans against our own relay, on a virtual clock. The nominal points are worked by hand from its settings."""

import pytest

from ied.testing.rig import open_station
from tests.ied.testset.plans.wires import OurRelay, run
from tests.support import ROOT

STATION = (ROOT / "examples/station.toml").read_text()


@pytest.fixture(scope="module")
def document():
    return open_station(STATION)


def search(keys, top=""):
    return f'version = 1\nlead_s = 0.1\n{top}\n[[test]]\nname = "curve"\n[test.search]\nresolution_percent = 10\n{keys}'


@pytest.mark.slow
def test_the_example_passes_with_the_default_settings(document):
    result = run(document, (ROOT / "examples/relay-test.toml").read_text(), OurRelay(document))
    assert result.summary == "8 of 8 tests passed"
    assert result.duration_s < 30
    found = {test.name: [check.value for check in test.checks] for test in result.tests}
    assert found["Differential curve: trip"] == pytest.approx([0.26, 0.38, 0.53], rel=0.02)
    assert found["Differential curve: start"] == pytest.approx([0.32, 0.77, 1.37, 2.77, 4.17], rel=0.02)
    assert found["Overfrequency start"] == [52.01, 51.97]
    assert found["Second-harmonic block"] == [14.75]


def test_the_sub_cycle_element_is_named_where_it_leaves_the_curve(document):
    turns = 'restraint_pu = 0.4\nphases = "BC"\nfed_from = "LV"\nvoltage_pu = 1\nprefault_pu = 0.3\n'
    (low,) = run(document, search(turns), OurRelay(document)).tests[0].checks
    assert low.verdict == "fail"
    assert low.value < 0.29 * 0.95 and "shorted turns" in low.note


def test_the_trip_follows_the_curve_after_heavy_through_current(document):
    (check,) = run(document, search("restraint_pu = 3"), OurRelay(document)).tests[0].checks
    assert check.verdict == "pass", check.note
    assert check.value == pytest.approx(0.2 + 0.3 * 2.9, rel=0.1)


@pytest.mark.slow
def test_the_tap_on_the_wire_beats_the_files(document):
    moved = open_station(STATION.replace("step_percent = 1.25", "step_percent = 1.25, position = 19"))
    keys = "restraint_pu = 1"
    assert run(document, search(keys), OurRelay(moved)).passed
    assert not run(document, search(keys, "tap = 10"), OurRelay(moved)).passed


def test_a_function_that_is_off_does_not_pass_for_stable(document):
    text = """version = 1
    timeout_s = 0.3
    [[test]]
    name = "off"
    state = [{name = "load", duration_s = 0.1, load_pu = 1, expect = "no-operate", watch = "hvptoc1.op"}]
    [[test]]
    name = "fault"
    state = [{name = "fault", duration_s = 0.1, winding.HV.current_a = 1000, expect = "operate"}]
    """
    off, fault = run(document, text, OurRelay(document)).tests
    assert (off.verdict, fault.verdict) == ("error", "pass")
    assert "quality of T1PROT/HVPTOC1.Op.general" in off.checks[0].note


def test_the_search_follows_the_files_cts_restraint_and_fixed_matching():
    settings = {"HVRMXU1.CTCon": '"delta-leading"', "PDIF1.RstDef": '"maximum"', "YPTR1.TapTrkEna": "false"}
    lines = "".join(f'"PROT/{name}" = {value}\n' for name, value in settings.items())
    document = open_station(f"{STATION}[transformer.settings]\n{lines}")
    keys = 'restraint_pu = 3\nphases = "A"\nfed_from = "LV"\ntolerance_percent = 2\nprefault_s = 0.06\nshot_s = 0.06'
    (check,) = run(document, search(keys, 'watch = "PTRC1.Str"'), OurRelay(document)).tests[0].checks
    assert check.verdict == "pass"
    assert check.value == pytest.approx(0.2 + (0.3 + 0.1129) * 2.9, rel=0.02)  # taps of ±11.25 % add to the slope
