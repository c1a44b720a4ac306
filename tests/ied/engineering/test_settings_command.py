"""`ied settings`: published examples through a station file, settings that paste back, and mistakes."""

import json
import math
import re
import tomllib
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.engineering.calculator import calculate, plot, report
from ied.models.errors import InputError
from ied.models.protection.differential.curve import sloped_pu
from ied.models.protection.differential.settings import CurveShape
from ied.models.settings.differential import threshold_pu
from ied.scl.station import parse_station
from tests.support import ROOT

MINIMAL, FULL = (ROOT / "examples" / name for name in ("station.toml", "settings.toml"))
STATIONS = [path for path in sorted((ROOT / "examples").glob("*.toml")) if "[[transformer]]" in path.read_text()]
TEMPLATE = """frequency_hz = {hz}
[[transformer]]
name = "T1"
rated_mva = {mva}
vector_group = "{group}"
impedance_percent = {uk}
{more}
[[transformer.winding]]
name = "HV"
rated_kv = {kv[0]}
ct = "{ct[0]}"
{hv}
[[transformer.winding]]
name = "LV"
rated_kv = {kv[1]}
ct = "{ct[1]}"
{lv}
"""
TAPS = 'tap_changer = {winding = "HV", positions = 19, neutral = 7, step_percent = 1}'
USUAL = {"hz": 50, "mva": 40, "group": "Dyn11", "uk": 12, "kv": (110, 20), "ct": ("300/1", "1500/1")}


def text(**changes):
    return TEMPLATE.format(**USUAL | {"more": "", "hv": "", "lv": ""} | changes)


def sheet_of(content=None, conventional=False, **changes):
    return calculate(parse_station(content or text(**changes)), conventional)[0]


def values(sheet, title):
    return {step.name: step.value for each in sheet.sections if title in each.title for step in each.steps}


def notes(sheet):
    return " ".join(note for each in sheet.sections for note in each.notes)


def failed(sheet):
    return [check.name for _, check in sheet.failed]


def run(*arguments):
    result = CliRunner().invoke(app, ["settings", *map(str, arguments)])
    assert result.exit_code == 0, result.exception
    return result.stdout


def test_the_minimal_station_gets_its_working_and_is_told_what_would_give_more():
    printed = run(MINIMAL)
    assert re.search(r"HV 1 pu +209.9 A += 1000 \* mva .*\n += 1000 \* 40 / \(sqrt\(3\) \* 110\)", printed)
    assert '"PROT/PDIF2.HiSet" = 11.67' in printed
    assert "sized for an external fault alone" in printed
    assert all(f"{key} = " in printed for key in ("ct_core", "fault_mva", "fuse", "earth_fault_a", "relay"))
    assert "none of 16 checks failed" in printed


def test_every_hint_is_a_line_that_the_file_accepts():
    hints = sheet_of(more='functions = ["distance"]').missing
    assert len(hints) == 7
    for hint, windings in hints.items():
        place = windings[0].lower() if windings else "more"
        after = sheet_of(**{"more": 'functions = ["distance"]'} | {place: hint.partition(": ")[0]}).missing
        assert hint not in after or windings[0] not in after[hint]


def test_json_and_plot(tmp_path):
    page = tmp_path / "out.html"
    document = json.loads(run(FULL, "--json", "--plot", page), parse_constant=pytest.fail)
    first, second = document["transformers"]
    assert (document["version"], first["passed"], second["passed"]) == (1, True, False)
    assert first["sections"][0]["steps"][0]["inputs"] == {"mva": 40, "kv": 110}
    assert tomllib.loads(first["toml"])["transformer"]["settings"]["PROT/HVPTOC1.StrVal"] == 419.9
    content = page.read_text()
    assert all(f'"name":"{name}"' in content for name in ("Damage", "Inrush", "HV fuse melts", "HV 51", "LV 51N"))
    assert "<script src" not in content[:2000]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"more": 'reference_mva = 25\nfunctions = ["distance"]\nstudy = {inrush_pu = 14, off_circuit_percent = 15}'},
        {"lv": 'network.relay = {pickup_a = 600, curve = "Definite time", multiplier = 0.5}', "hz": 60},
        {"more": f'functions = ["distance"]\n{TAPS}'},
        {"uk": 50},
        {"uk": 0.5, "mva": 5000, "kv": (1.1, 0.4), "ct": ("100000/1",) * 2},
        {"uk": 4, "mva": 0.001, "ct": ("1/1",) * 2},
    ],
)
def test_ied_new_writes_what_is_recommended_and_the_lines_paste_back(changes):
    before = sheet_of(**changes)
    assert len(before.recommendations) >= 27
    assert [each.value for each in before.recommendations] == [each.present for each in before.recommendations]
    lines = "\n".join(report.settings_lines(before)).replace('# "PROT', '"PROT')
    after = sheet_of(text(**changes) + lines)
    assert [each.present for each in after.recommendations] == [each.value for each in before.recommendations]
    assert all(line.startswith("#") for line in report.settings_lines(after))
    assert after.present("LVPTOC1.Mod").literal == "on"
    assert plot.phase_figure(after).data


@pytest.mark.parametrize("path", STATIONS, ids=lambda path: path.name)
def test_every_example_has_a_sheet(path):
    sheets = calculate(parse_station(path.read_text()), conventional=True)
    assert all("Matching limits" in report.as_text(each) for each in sheets)


@pytest.mark.parametrize(
    ("accuracy", "effective", "failures"), [("5P15", 52.17, []), ("5p 10", 34.78, ["5P10 in an internal fault"])]
)
def test_the_published_ct_example(accuracy, effective, failures):
    core = f'ct_core = {{class = "{accuracy}", va = 10, resistance_ohm = 2, lead_m = 100}}\nbus = "Grid"'
    sheet = sheet_of(text(hv=core) + '[[source]]\nname = "S"\nbus = "Grid"\nshort_circuit_mva = 3000')
    found = values(sheet, "CTs of HV")
    assert found["Effective limit factor"] == pytest.approx(effective, abs=0.01)
    assert found["Rated factor needed, internal"] == pytest.approx(12.45, abs=0.01)
    assert failed(sheet) == failures
    assert "core of 10 VA is 5P15" in notes(sheet)


def test_a_class_c_core_on_five_amperes():
    core = 'ct_core = {class = "C400", resistance_ohm = 0.3, lead_m = 50, lead_mm2 = 5, time_constant_s = 5}'
    sheet = sheet_of(mva=70, kv=(118, 14.0), ct=("600/5", "4000/5"), hv=core)
    assert [values(sheet, "Matching")[f"{each} tap"] for each in ("HV", "LV")] == pytest.approx([2.85, 3.61], abs=0.01)
    found = values(sheet, "CTs of HV")
    assert found["Effective limit factor"] == pytest.approx(20 * (4 + 0.3) / (0.4 + 0.3))
    assert found["Transient factor"] == pytest.approx(3.99, abs=0.01)


def test_failed_matching_names_the_reference_power():
    more = 'matching_limits = "none"'
    sheet = sheet_of(mva=36, kv=(105, 10.5), ct=("200/1", "800/1"), more=more)
    assert "Matching limits" in failed(sheet)
    assert values(sheet, "Matching")["Largest reference power"] == pytest.approx(800 * math.sqrt(3) * 10.5 / 500)


@pytest.mark.parametrize(
    ("setting", "failure"),
    [
        ('"PROT/PDIF2.HiSet" = 8', "High set"),
        ('"T1PROT/PDIF1.Slope1" = 15', "First slope"),
        ('"PROT/HVPIOC1.StrVal" = 1700', "50 above through fault and inrush"),
        ('"PROT/LVPTOC1.TmMult" = 0.3', "51 after that of LV"),
        ('"PROT/HVPTOC1.TmMult" = 5', "51 below the damage curve"),
        ('"PROT/LVPTOC1.StrVal" = 1200', "51 above load"),
    ],
)
def test_the_files_own_settings_are_what_is_checked(setting, failure):
    assert failure in failed(sheet_of(more=f"settings = {{{setting}}}"))


def test_facts_raise_the_differential_only_when_they_call_for_it():
    mild = sheet_of(more="study = {inrush_pu = 9, off_circuit_percent = 5}")
    harsh = sheet_of(more="study = {inrush_pu = 12, off_circuit_percent = 15}")
    assert [mild.present("PDIF1.Slope1"), mild.present("PDIF2.HiSet")] == [30, 11.67]
    assert [harsh.present("PDIF1.Slope1"), harsh.present("PDIF2.HiSet")] == [round(20 + 100 * 0.15 / 0.925, 1), 14.4]


def test_each_stage_waits_for_the_one_before():
    def time_s(multiplier, multiple):
        return multiplier * 0.14 / (multiple**0.02 - 1)

    sheet, fault = sheet_of(lv="network.relay = {pickup_a = 600, multiplier = 0.15}"), 100 / 12
    low, high = (sheet.present(f"{each}PTOC1.TmMult") for each in ("LV", "HV"))
    assert 0.3 <= time_s(low, fault / 2) - time_s(0.15, fault * 1154.7 / 600) < 0.35
    assert 0.3 <= time_s(high, fault / 2) - time_s(low, 0.866 * fault / 2) < 0.35


def test_earthing_gives_coverage_and_a_short_line_leaves_no_reach():
    sheet = sheet_of(lv="network = {earth_fault_a = 1154.7, line_zone1_ohm = 0.165}")  # 5 ohm at 110 kV
    found = values(sheet, "Earth faults of LV")
    assert [found["Winding covered by 87T"], found["Winding covered by 87N"]] == pytest.approx([41.1, 90], abs=0.1)
    assert failed(sheet) == ["A reach fits"]


def test_the_published_delta_ct_example():
    sheet = sheet_of(mva=110, group="YNd1", kv=(230, 13.8), ct=("400/1", "6000/1"), conventional=True)
    found = values(sheet, "electromechanical")
    assert [found["HV auxiliary CTs"], found["HV primary without them"]] == pytest.approx([1559, 623.5], abs=0.2)


@pytest.mark.parametrize("shape", CurveShape)
def test_the_plotted_characteristic_is_the_relays(shape):
    settings = SimpleNamespace(slope_from_pu=0.0, slope_1=0.3, slope_2=0.7, knee_pu=4.0, shape=shape)
    for restraint in (0, 0.1, 0.5, 4, 9):
        drawn = threshold_pu(restraint, 0.2, 0.3, 0.7, 4, shape == CurveShape.THROUGH_ORIGIN)
        assert drawn == pytest.approx(max(0.2, sloped_pu.py_func(settings, 0.2, restraint, 0.0)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('ct_core = {class = "0.5", va = 10, resistance_ohm = 2, lead_m = 1}', "is not a protection class"),
        ('ct_core = {class = "5P20", resistance_ohm = 2, lead_m = 1}', "5P20 needs its rated burden; add va"),
        ('ct_core = {class = "PX", resistance_ohm = 2, lead_m = 1}', "add knee_v"),
        ('ct_core = {class = "5P20", va = 10, lead_m = 1}', "has no resistance_ohm"),
        ("network = {fault_mva = 0}", "is too low"),
        ("network = {fault_mva = nan}", "must be a finite number"),
        ("network = {falt_mva = 10}", "did you mean fault_mva"),
        ('network.relay = {pickup_a = 1, multiplier = 1, curve = "x"}', "is not a curve"),
        ("network.relay = {pickup = 1, multiplier = 1}", "did you mean pickup_a"),
        ("fuse = {rated_a = 5, melting = [[9, 1]], clearing = [[9, 2], [20, 1]]}", "must be 2 to 100 pairs"),
        ("fuse = {rated_a = 5, melting = [[9, 1], [20, 2]], clearing = [[9, 2], [20, 1]]}", "falling as it rises"),
        ("fuse = {rated_a = 5, melting = [[9, 9], [21, 2]], clearing = [[8, 9], [20, 1]]}", "curves are swapped"),
    ],
)
def test_a_wrong_fact_is_named_with_its_line(line, message):
    with pytest.raises(InputError, match=f"line 12: .*{message}"):
        parse_station(text(hv=line))
