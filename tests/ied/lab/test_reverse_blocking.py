"""A feeder's start, sent by its own IED, blocks the transformer's fast stage."""

from tests.ied.lab.test_virtual import EXAMPLES, play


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
