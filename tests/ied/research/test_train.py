"""`ied train`, and its methods in replay and scoring."""

import json
import sys
from dataclasses import replace
from random import Random

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.methods.learned import METHODS
from ied.models.errors import InputError
from ied.models.methods.learned.recipes import RECIPES
from ied.models.methods.learned.weights import SHIPPED, read_weights
from ied.models.simulation.transient.cases import cases, draw, simulate
from ied.playback import replay
from ied.research.scoring.labels import read_labels
from ied.research.scoring.trials import Subject, Trial, play
from ied.research.training import sources
from ied.research.training.examples import Judge
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.support import shared

pytestmark = pytest.mark.slow


def ied(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def case():
    (first,) = cases(1, 1)
    drawn = draw("turn-to-turn", first.transformer, Random(1), winding=0)
    fault = replace(drawn.faults[0], share=0.1)  # too small for the unrestrained stage
    return replace(drawn, station=first.station, faults=(fault,))


def test_training_sees_what_the_relay_sees(case):
    subject = Subject(Document.parse(write_scd(parse_station(case.station))), "T1")
    samples = {rate_hz: simulate(case, rate_hz) for rate_hz in (4000, 25_000)}
    trial = Trial("", case.kind, True, case.inception_s, subject, samples[4000], at_rate=samples.get)
    assert METHODS.keys() == RECIPES.keys()
    outcomes = play(trial, list(METHODS))
    for outcome in outcomes:
        recipe, rate_hz = RECIPES[outcome.method], METHODS[outcome.method].rate_hz or 4000
        weights = read_weights(SHIPPED / f"{recipe.name}.json", recipe, rate_hz, 50) if recipe.hidden else None
        example = sources.traced(case.station, case.kind, True, case.inception_s, samples[rate_hz], rate_hz)
        assert Judge(recipe, weights=weights).trip_s(example) == outcome.trip_s, recipe.name
    assert len({outcome.trip_s for outcome in outcomes}) > 3


def test_a_seed_gives_the_same_weights_and_they_can_be_used(tmp_path):
    folder, name, written = shared("records"), "neural-samples-adapted", []
    for seed in 1, 1, 2:
        result = ied("train", folder, "--method", name, "--seed", seed, "-o", tmp_path / "own.json")
        assert "no transformer held out" in result.stdout
        written.append(json.loads((tmp_path / "own.json").read_text())["layers"])
    assert written[0] == written[1] != written[2]
    (score,) = json.loads(ied("score", folder, "--method", f"{name}={tmp_path}/own.json", "--json").stdout)["methods"]
    assert (score["false_trips"], score["misses"]) == (0, 0)


def test_records_too_slow_for_a_method_do_not_train_it(tmp_path):
    with pytest.raises(InputError, match="6 records below 25000 samples a second were left out"):
        ied("train", shared("records"), "--method", "wavelet-energy", "-o", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_method_abstains_on_a_record_too_slow_for_it():
    (label,) = (each for each in read_labels(shared("records")) if each.name == "rtds-internal-a.cfg")
    document = Document.parse(write_scd(parse_station(label.station.read_text())))
    result = replay(document, label.record, maps=[label.maps], scales=[label.scales], method="wavelet-ratio")
    assert any("the record has 1000: it abstains" in note for note in result.notes)
    assert any(each.value and ".Abstain" in each.ref for each in result.events)
    assert result.trip_s > label.inception_s


def test_transformers_are_held_out_whole_and_are_not_those_of_the_scorecard():
    sides = {}
    for source in sources.simulated(240, 1):
        sides.setdefault(source.example.__wrapped__.args[0].station, set()).add(source.is_held_out)
    assert sorted(map(tuple, sides.values())) == [(False,)] * 18 + [(True,)] * 6
    assert sides.keys().isdisjoint(case.station for case in cases(240, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "wavelet-ratio"], "no method with a network"),
        (["--wavelet", "haar"], "db2 or db4"),
        (["-o", "all.json"], "one method's weights"),
        (["-o", f"{__file__}/below"], "cannot be written"),
        ([".", "--cases", "20"], "applies to simulated cases"),
    ],
)
def test_bad_options_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ied("train", *arguments)


def test_without_scikit_learn_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.neural_network", None)
    with pytest.raises(InputError, match=r"transformer-ied\[train\]"):
        ied("train")
