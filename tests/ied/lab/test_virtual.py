import json
import subprocess
import sys
from pathlib import Path

import pytest

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.runner import Run
from ied.lab.scenario import parse_scenario
from ied.lab.script import Script
from ied.lab.virtual import VirtualStation
from tests.support.wired_relay import document

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[3] / "examples"


def play(text, station="parallel"):
    loaded = document((EXAMPLES / f"{station}.toml").read_text())
    script = Script(parse_scenario(text), Names(loaded), StationPlant(loaded))
    with VirtualStation(loaded, script.settings) as lab:
        outcome = Run(script, lab).play()
    assert [each for each in outcome.verdicts if not each.passed] == []
    assert outcome.verdicts
    return outcome


@pytest.mark.parametrize(
    ("station", "name"),
    [
        ("parallel", "taps-apart"),
        ("parallel", "stuck-and-lost"),
        ("split-bus", "trip-and-homing"),
        ("breaker-failure", "stuck-breaker"),
    ],
)
def test_the_examples_meet_their_expectations(station, name):
    play((EXAMPLES / f"scenarios/{name}.toml").read_text(), station)


def test_a_breaker_that_clears_trips_no_neighbour_and_a_lost_message_trips_none():
    steps = """{at = 1, fault = "T1.LV"}, {at = 1.5, clear = "T1.LV"}, {at = 2, kill = "T1"}"""
    expectations = """{switch = "T1.LV", equals = "open"}, {switch = "T2.LV", equals = "closed", from = 0}"""
    play(f"version = 1\nduration = 8\nstep = [{steps}]\nexpect = [{expectations}]", "breaker-failure")


def test_protection_wakes_for_a_frequency_ramp_and_not_for_a_through_fault():
    outcome = play("""
        version = 1
        duration = 100
        settings = {"T1PROT/PTOF1.StrVal" = 51, "T1PROT/PTOF1.OpDlTmms" = 2000, "T2PROT/PTOF1.Mod" = "off"}
        step = [
            {at = 20.013, fault = "B1"}, {at = 20.2, clear = "B1"},
            {at = 60, frequency_hz = 51.5, over = 15},
        ]
        expect = [{trips = [], to = 71}, {trips = ["T1"]}, {switch = "T1.LV", equals = "open"}]
    """)
    assert outcome.trips == [(pytest.approx(60 + 10 + 2, abs=0.4), "T1")]


@pytest.mark.parametrize(("place", "phases", "percent"), [("T1.HV", "A", 10), ("T1.LV", "B", 20), ("T1.HV", "CN", 30)])
def test_a_winding_fault_trips_its_transformer_alone(place, phases, percent):
    outcome = play(f"""
        version = 1
        duration = 3
        step = [{{at = 1.004, fault = "{place}", phases = "{phases}", share_percent = {percent}}}]
        expect = [{{trips = ["T1"]}}, {{switch = "T1.HV", equals = "open"}}, {{voltage_kv = "B1", min = 18}}]
    """)
    assert 1.004 < outcome.trips[0][0] < 1.06


def test_nothing_trips_for_switching_inrush_and_steps_at_odd_moments():
    outcome = play("""
        version = 1
        duration = 90
        regulators = {CtlDlTmms = 5_000}
        step = [
            {at = 1, frequency_hz = 49.7}, {at = 2.003, load = 0.1}, {at = 4.017, load = 0.7},
            {at = 6.011, open = "T2.LV"}, {at = 8.006, open = "T2.HV"}, {at = 20.004, close = "T2.HV"},
            {at = 40.009, close = "T2.LV", force = true}, {at = 50.002, source = 0.95},
            {at = 70.005, fault = "B1", phases = "BC"}, {at = 70.12, clear = "B1"},
        ]
        expect = [{trips = []}, {tap_steps = "all", min = 2}, {ref = "T2PROT/PHAR1.Str", equals = false, at = 39}]
    """)
    assert any(
        each.ref == "T2PROT/PHAR1.Str.general" and each.value and 20 < each.time_s < 21 for each in outcome.events
    )


def test_links_controls_and_a_restart():
    play("""
        version = 1
        duration = 100
        taps = {T1 = 12, T2 = 12}
        regulators = {CtlDlTmms = 600_000}
        step = [
            {at = 10, cut = "T2"}, {at = 20, restore = "T2"},
            {at = 30, operate = "T1CTRL/ATCC1.Auto", value = false},
            {at = 31, operate = "T1CTRL/ATCC1.TapChg", value = "lower"},
            {at = 40, write = "T1CTRL/ATCC1.BndWid", value = 3.1},
            {at = 41, kill = "T1"}, {at = 45, open = "T1.LV", refused = true}, {at = 50, restart = "T1"},
            {at = 60, goose_loss = 1}, {at = 70, goose_loss = 0},
            {at = 80, close = "T1.LV", refused = true}, {at = 90, open = "T1.LV", force = true},
        ]
        expect = [
            {ref = "T1CTRL/ATCC1.ErrPar", equals = false, to = 10},
            {ref = "T1CTRL/ATCC1.ErrPar", equals = true, from = 15, to = 19},
            {ref = "T1CTRL/ATCC1.ErrPar", equals = false, from = 25, to = 40},
            {ref = "T2CTRL/ATCC1.ErrPar", equals = true, from = 65, to = 69},
            {ref = "T2CTRL/ATCC1.ErrPar", equals = false, from = 75, to = 85},
            {ref = "T1CTRL/ATCC1.BndWid", equals = 3.1},
            {ref = "T1CTRL/ATCC1.Auto", equals = false},
            {ref = "T1CTRL/LVCSWI1.ItlByps", equals = false},
            {tap = "T1", equals = 11, from = 40}, {tap_steps = "all", equals = 1},
            {switch = "T1.LV", equals = "open"}, {trips = []},
        ]
    """)


def test_a_breaker_in_travel_blocks_the_regulators_and_alarms_only_if_it_is_slow():
    play("""
        version = 1
        duration = 20
        step = [
            {at = 2, open = "T2.LV"}, {at = 4, close = "T2.LV"},
            {at = 6, write = "T2CTRL/LVXCBR1.CBTmms", value = 6000}, {at = 10, open = "T2.LV"},
        ]
        expect = [
            {ref = "T1CTRL/ATCC1.ErrPar", equals = false, to = 11.5},
            {ref = "T2CTRL/ATCC1.ErrPar", equals = false, to = 11.5},
            {ref = "T1CTRL/ATCC1.Blk", equals = true, from = 10.2, to = 15},
            {ref = "T2CTRL/ATCC1.Blk", equals = true, from = 10.2, to = 15},
            {ref = "T1CTRL/ATCC1.ErrPar", equals = true, from = 13.5, to = 15},
            {ref = "T2CTRL/ATCC1.ErrPar", equals = true, from = 13.5, to = 15},
            {ref = "T1CTRL/ATCC1.ErrPar", equals = false, from = 18},
        ]
    """)


def test_the_plant_still_obeys_an_ied_that_is_cut_off():
    play("""
        version = 1
        duration = 1
        step = [{cut = "T1"}, {at = 0.2, fault = "T1.LV"}]
        expect = [{trips = ["T1"]}, {switch = "T1.HV", equals = "open"}, {switch = "T1.LV", equals = "open"}]
    """)


def test_a_seed_repeats_a_lossy_run():
    text = """
        version = 1
        duration = 5
        step = [{goose_loss = 0.5, seed = 7}]
        expect = [{trips = []}]
    """
    events = play(text).events
    assert any("LGOS" in each.ref for each in events)
    assert play(text).events == events


def test_ramps_and_profiles_follow_their_straight_lines():
    play("""
        version = 1
        duration = 30
        step = [{load = 0}, {source = 0.9, over = 10}, {at = 20, profile = [0, 1], over = 4}]
        expect = [
            {voltage_kv = "B1", min = 18.99, max = 19.01, at = 5},
            {voltage_kv = "B1", min = 17.99, max = 18.01, from = 10, to = 20},
            {ref = "T1MEAS/LVMMXU1.PPV.phsAB", min = 17_980, max = 18_020, at = 15},
            {current_a = "T1", min = 600, at = 26}, {current_a = "T1", max = 5, at = 28},
        ]
    """)


def test_the_command_fails_with_its_expectation_and_plots(tmp_path):
    (tmp_path / "<b>.toml").write_text('version = 1\nduration = 1\n[[expect]]\ntap = "T1"\nequals = 3\n')
    command = [sys.executable, "-m", "ied", "lab", EXAMPLES / "parallel.toml", "--virtual", "--json"]
    done = subprocess.run([*command, "--scenario", "<b>.toml"], cwd=tmp_path, capture_output=True, timeout=300)
    assert done.returncode == 1, done.stderr
    assert json.loads(done.stdout)["expectations"] == [
        {"text": "tap of T1 is 3 at 1s", "passed": False, "found": "10 at 1s"}
    ]
    assert "<h2>&lt;b&gt;</h2>" in (tmp_path / "<b>.html").read_text(encoding="utf-8")
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_a_trip_during_the_warm_up_counts_at_time_zero():
    outcome = play("""
        version = 1
        duration = 1
        settings = {"T1PROT/PTOF1.StrVal" = 49, "T1PROT/PTOF1.OpDlTmms" = 50}
        expect = [{trips = ["T1"]}, {switch = "T1.LV", equals = "open", at = 0}]
    """)
    assert outcome.trips == [(0.0, "T1")]
