import json
from collections import Counter
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.models.simulation.transient.cases import cases
from ied.models.simulation.transient.description import Failure
from ied.models.simulation.transient.failures import FAILURES, with_failure
from ied.models.simulation.transient.instruments import simulate
from ied.research.scoring.simulated import Simulated
from ied.research.scoring.trials import play


def test_each_method_gets_the_cases_of_the_seed():
    command = "score --cases 3 --seed 3 --method default --method gap --currents-only --json"
    card = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    assert [method["method"] for method in card["methods"]] == ["default", "gap"]
    for method in card["methods"]:
        scored = [(each["case"], each["must_trip"], each["inception_s"]) for each in method["outcomes"]]
        assert scored == [(case.name, case.must_trip, case.inception_s) for case in cases(3, 3)]
        assert sum(each["cases"] for each in method["transformers"]) == 3 == len(method["transformers"])
        assert sum(method["confusion"]["inrush"].values()) == 3


def test_half_the_cases_are_healthy_and_those_can_be_had_alone():
    drawn = list(map(Simulated(4).case, range(42)))
    healthy = [each for each in drawn if not each.must_trip]
    assert healthy == list(map(Simulated(4, healthy_only=True).case, range(21)))
    kinds = Counter(each.kind for each in drawn)
    assert [kinds[each] for each in (*FAILURES, "energise-onto-arc", "external-then-turns")] == [1] * 6 + [3] * 2


def test_cts_saturate_from_two_and_a_half_times_rated_current():
    limits_pu = [
        ct.limit_factor * winding.point.ct_primary_a / winding.rated_a
        for case in map(Simulated(4).case, range(500))
        for ct, winding in zip(case.cts, case.transformer.windings, strict=True)
    ]
    assert 2.5 <= min(limits_pu) < 2.7


@pytest.mark.slow
def test_two_processes_give_what_one_gives():
    command = "score --cases 12 --seed 3 --method classical --healthy-only --json --jobs"
    one, two = (CliRunner().invoke(app, f"{command} {jobs}", catch_exceptions=False).stdout for jobs in (1, 2))
    assert one == two
    assert [each["must_trip"] for each in json.loads(two)["methods"][0]["outcomes"]] == [False] * 12


@pytest.mark.slow
def test_a_frozen_unit_is_kept_from_every_method():
    simulated = Simulated(4)
    case, trial = simulated.case(5), simulated.trial(5)
    rate_hz = trial.subject.idle.streams.rate_hz
    load = simulate(replace(case, faults=(), load_pu=1.0), rate_hz)
    dead = replace(trial, samples=with_failure(load, Failure("frozen-unit", 1, 0.12), rate_hz, 0))
    assert [each.started for each in play(dead, ["dc-ratio", "second-harmonic"])] == [False, False]


@pytest.mark.slow
def test_only_skewed_units_have_local_clocks():
    """Half a cycle apart and without voltages, streams on a named clock are a test set's reversed currents."""
    simulated = Simulated(4)
    case, trial = simulated.case(5), simulated.trial(5)
    rate_hz = trial.subject.idle.streams.rate_hz
    load = simulate(replace(case, faults=(), load_pu=1.0), rate_hz)
    turned = replace(
        trial,
        samples=with_failure(load, Failure("skew", 1, 0.0, shift_s=0.5 / case.transformer.nominal_hz), rate_hz, 0),
    )
    outcomes = [play(replace(turned, kind=kind), ["default"], True)[0] for kind in ("skew", "test-set")]
    assert [each.trip_s is None for each in outcomes] == [True, False]
