"""Overcurrent between IEDs: a feeder's start blocks the fast stage, and direction picks one of two units."""

import pytest

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.runner import Run
from ied.lab.scenario import parse_scenario
from ied.lab.script import Script
from ied.lab.virtual import VirtualStation
from tests.ied.lab.test_virtual import EXAMPLES, play
from tests.support.wired_relay import document


@pytest.mark.slow
def test_the_feeder_clears_its_own_fault_and_the_busbar_fault_trips_at_once():
    outcome = play((EXAMPLES / "scenarios/feeder-blocks.toml").read_text(), "reverse-blocking")
    assert [name for _, name in outcome.trips] == ["T2", "T1"]
    assert 3.04 < outcome.trips[1][0] < 3.07


def test_without_the_start_the_same_fault_trips_and_without_the_link_only_the_backup_does():
    play(
        """
        version = 1
        duration = 12
        settings = {"T2PROT/HVPTOC1.StrVal" = 50_000}
        step = [
            {at = 1, fault = "B2"}, {at = 1.3, clear = "B2"},
            {at = 2, close = "T1.HV"}, {at = 3, close = "T1.LV"}, {at = 4, cut = "T2"}, {at = 10, fault = "B1"},
        ]
        expect = [
            {ref = "T1PROT/LVPSCH1.Op", equals = true, from = 1, by = 1.07},
            {trips = ["T1"], to = 1.1},
            {ref = "T1PROT/LVPSCH1.Blk", equals = true, at = 9},
            {trips = [], from = 2, to = 11.2},
            {ref = "T1PROT/LVPIOC3.Op", equals = true, from = 11.2, by = 11.25},
        ]
        """,
        "reverse-blocking",
    )


def test_energising_with_wide_inrush_starts_no_scheme():
    outcome = play(
        """
        version = 1
        duration = 15
        settings = {"T1PROT/HVPTOC2.Mod" = "on", "T1PROT/HVPTOC3.Mod" = "on", "T1PROT/HVPIOC1.Mod" = "on"}
        step = [
            {at = 1, open = "T1.LV"}, {at = 1.2, open = "T1.HV"}, {at = 2, close = "T1.HV"}, {at = 4, close = "T1.LV"},
            {at = 7, open = "T1.LV"}, {at = 7.202, open = "T1.HV"}, {at = 8.0033, close = "T1.HV"},
            {at = 10.0027, close = "T1.LV"},
            {at = 13, open = "T1.LV"}, {at = 13.204, open = "T1.HV"}, {at = 14.0066, close = "T1.HV"},
        ]
        expect = [{trips = []}]
        """,
        "reverse-blocking",
    )
    assert "T1PROT/HVPIOC3.InrBlk.stVal" in {each.ref for each in outcome.events if each.value}


@pytest.mark.slow
def test_of_two_parallel_units_only_the_faulted_one_sees_the_fault_ahead():
    text = (EXAMPLES / "parallel.toml").read_text()
    station = document(text.replace("\nimpedance_percent", '\nfunctions = ["directional"]\nimpedance_percent'))
    scenario = """
        version = 1
        duration = 1
        settings = {"T1PROT/PDIF1.Mod" = "off", "T1PROT/PDIF2.Mod" = "off"}
        step = [{at = 0.4, fault = "T1.LV"}]
    """
    script = Script(parse_scenario(scenario), Names(station), StationPlant(station))
    with VirtualStation(station, script.settings) as lab:
        outcome = Run(script, lab).play()
    operated = {each.ref for each in outcome.events if each.value and each.ref.endswith("PTOC4.Op.general")}
    assert operated == {"T1PROT/LVPTOC4.Op.general"}
    assert [name for _, name in outcome.trips] == ["T1"]
