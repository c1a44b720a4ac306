"""A relay that is used again and again must do what a fresh one does."""

from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

from ied.methods.building import Chosen, build
from ied.methods.classical import METHODS
from ied.models.simulation.transient.cases import KINDS, cases, draw, simulate
from ied.playback import Player
from ied.research.scoring.trials import Subject, Trial, play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

pytestmark = pytest.mark.slow


def fresh(trial, method, currents_only=False):
    samples = trial.samples.copy()
    if currents_only:
        samples[:, :, 4:] = np.nan
    player = Player(trial.subject.standard.relay(method), Path(trial.name))
    player.play_samples(samples)
    operated = [each for each in player.result.events if each.value and each.ref.endswith(".Op.general")]
    trips = [(each.time_s, each.ref.partition(".")[0]) for each in operated if "PDIF" in each.ref]
    return min(trips, default=(None, None))


@pytest.fixture(scope="module")
def trials():
    """One of each kind, on one transformer."""
    (first,) = cases(1, 1)
    subject = Subject(Document.parse(write_scd(parse_station(first.station))), "T1")
    drawn = [draw(kind, first.transformer, Random(kind)) for kind in KINDS]
    rate_hz = subject.idle.streams.rate_hz
    return [
        Trial(each.name, each.kind, each.must_trip, each.inception_s, subject, simulate(each, rate_hz))
        for each in drawn
    ]


def test_every_method_gives_what_a_fresh_relay_gives(trials):
    """Each is compared on one kind of case, after all the others have used the relay."""
    found = []
    for turn, trial in enumerate(trials):
        currents_only = turn % 3 == 0
        for outcome in play(trial, list(METHODS), currents_only)[turn :: len(trials)]:
            assert bool(outcome.not_applicable) == (currents_only and outcome.method.startswith("voltage-"))
            if outcome.not_applicable:
                continue
            found.append((outcome.trip_s, outcome.tripped_by))
            assert found[-1] == fresh(trial, outcome.method, currents_only), outcome
    assert (None, None) in found
    assert len(set(found)) > 4


def test_nodes_that_share_a_relay_trip_as_each_does_in_replay(trials):
    (case,), (trial,) = cases(1, 1), (each for each in trials if each.kind == "turn-to-turn")
    document, names = Document.parse(write_scd(parse_station(case.station))), ["kalman", "flux-slope", "neural-samples"]
    replayed = []
    for name in names:
        player = Player(build(document, "T1", Chosen.named(name), direct=True).relay, Path(trial.name))
        player.play_samples(trial.samples)
        replayed.append(player.result.trip_s)
    assert [each.trip_s for each in play(trial, names)] == replayed
    assert len(set(replayed)) > 1


def test_a_method_that_switches_a_node_on_does_so_for_itself_alone(trials):
    """This negative-sequence current is below the restrained stage's pick-up."""
    load = trials[0]
    rating = load.subject.idle.settings.values(load.subject.idle.bound_nodes.windings[0])
    times_s = np.arange(load.samples.shape[1]) / load.subject.idle.streams.rate_hz
    amps = 0.19 * rating.rated_va / (np.sqrt(3) * rating.rated_v)
    samples = np.zeros_like(load.samples)
    samples[0, :, :3] = np.sqrt(2) * amps * np.sin(2 * np.pi * (50 * times_s[:, None] + np.arange(3) / 3))
    samples[:, times_s < 0.1] = 0
    trial, methods = replace(load, samples=samples), ["negative-sequence", "second-harmonic", "negative-sequence"]
    found = [(each.trip_s, each.tripped_by) for each in play(trial, methods, currents_only=True)]
    assert [element for _, element in found] == ["T1PROT/PDIF3", None, "T1PROT/PDIF3"]
    assert found[0] == found[2] == fresh(trial, methods[0], currents_only=True)
