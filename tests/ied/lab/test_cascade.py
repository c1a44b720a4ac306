"""Transformers that feed one another, and the times that verdicts give."""

from dataclasses import replace

import pytest

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.runner import Run
from ied.lab.scenario import parse_scenario
from ied.lab.script import Script
from ied.lab.virtual import VirtualStation
from ied.models.equipment.diagram_search import Graph
from ied.models.simulation.plant.layout import completed
from tests.ied.lab.stations import document, example, on_bus, station, transformer
from tests.support import shared

pytestmark = pytest.mark.slow

UPPER = transformer("T1", "YNyn0", (220, ""), (110, 'bus = "M"'))
LOWER = transformer("T2", "YNd11", (110, 'bus = "M"'), (20, 'bus = "B"'))


def play(text, scenario):
    loaded = document(text)
    script = Script(parse_scenario(scenario), Names(loaded), StationPlant(loaded))
    with VirtualStation(loaded, script.settings) as lab:
        return Run(script, lab).play()


def test_nothing_circulates_in_a_cascade_and_its_trip_has_its_own_time():
    outcome = play(*(shared(f"failing/stations/{name}.toml").read_text() for name in ("cascade", "cascade-scenario")))
    assert [(each.passed, each.found) for each in outcome.verdicts] == [(True, "0 at 0.5s"), (False, "T3 at 1s")]


@pytest.mark.parametrize(
    "others",
    [
        LOWER,
        LOWER + on_bus("source", "Generator", "B", "short_circuit_mva = 100"),
        transformer("T2", "YNd11", (220, ""), (20, 'bus = "B"')),
        transformer("T2", "YNyn0", (110, 'bus = "M"'), (132, 'bus = "U"')),
    ],
    ids=["step-down", "with a generator", "on the same supply", "step-up"],
)
def test_nothing_circulates_in_a_lone_transformer(others):
    upper = transformer("T1", "YNyn0", (220, 'bus = "G"'), (110, 'bus = "M"'))
    plant = StationPlant(document(station(upper, others.replace("rated_kv = 220,", 'rated_kv = 220, bus = "G",'))))
    plant.network.set_tap("T2", 15)
    assert not plant.solution.circulating_a.any()


def test_a_pair_that_feeds_a_third_circulates_only_what_its_taps_drive():
    plant = StationPlant(document(station(UPPER, UPPER.replace("T1", "T3"), LOWER)))
    assert plant.circulating_a("T1.LV") == pytest.approx(0, abs=1e-6)
    plant.network.set_tap("T1", 11)
    loop_ohm = 2 * 0.12 * 110**2 / 40
    expected_a = 0.0125 * 110e3 / 3**0.5 / loop_ohm
    assert [plant.circulating_a(f"{each}.LV") for each in ("T1", "T3", "T2")] == pytest.approx(
        [expected_a, -expected_a, 0], rel=0.03
    )


def test_a_fed_transformer_with_no_busbar_of_its_own_is_not_in_its_feeders_group():
    text = station(UPPER, transformer("T2", "YNd11", (110, 'bus = "M"'), (20, "")))
    states = (f'{{ref = "{name}CTRL/ATCC1.ParSt", equals = "independent"}}' for name in ("T1", "T2"))
    outcome = play(text, f"version = 1\nduration = 3\nexpect = [{', '.join(states)}]")
    assert [each.passed for each in outcome.verdicts] == [True, True]
    assert [each.voltage_v for each in document(text).diagram().sources] == [220e3]


def test_a_diagram_without_sources_is_fed_only_at_the_top_of_a_cascade():
    plant = StationPlant(document(station(LOWER, UPPER)))
    (source,) = plant.diagram.sources
    bare = replace(plant.diagram, sources=())
    assert [each.voltage_v for each in completed(bare, plant.network.plates).sources] == [220e3]
    assert Graph(bare).supplies == {each.node for each in bare.busbars if each.rated_v == source.voltage_v}


def test_verdicts_give_the_time_of_the_event_and_not_of_the_next_look():
    """A run of this length is looked at every second."""
    outcome = play(
        example("parallel"),
        """version = 1
        duration = 1000
        regulators = {Auto = false}
        step = [{at = 2, operate = "T2CTRL/ATCC1.TapChg", value = "raise"}, {at = 20.3, fault = "T1.LV"}]
        expect = [
            {trips = ["T1"]}, {trips = [], to = 20}, {switch = "T1.LV", equals = "open", by = 30},
            {switch = "T1.LV", equals = "closed", from = 0}, {tap_steps = "T2", equals = 1},
        ]""",
    )
    trips, no_trips, opened, not_closed, steps = (each.found for each in outcome.verdicts)
    assert (trips, no_trips) == ("T1 at 20.3s", "none")
    assert opened == not_closed and 20.35 <= float(opened.removeprefix("open at ").removesuffix("s")) <= 20.4
    stepped_s = next(each.time_s for each in outcome.events if each.ref == "T2CTRL/YLTC1.TapPos.valWTr.posVal")
    assert float(steps.removeprefix("1, the last at ").removesuffix("s")) == pytest.approx(stepped_s, abs=0.01)


def test_a_transformer_on_a_tertiary_gets_no_source_of_its_own():
    upper = transformer("T1", "YNyn0d11", (220, ""), (110, 'bus = "M"'), (20, 'bus = "K"'))
    lower = transformer("T2", "Dyn11", (20, 'bus = "K"'), (6, 'bus = "B"'))
    assert [each.voltage_v for each in document(station(upper, lower)).diagram().sources] == [220e3]
