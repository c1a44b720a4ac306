import json

from typer.testing import CliRunner

from ied.cli import app
from ied.models.simulation.transient.cases import cases


def test_each_method_gets_the_cases_of_the_seed():
    command = "score --cases 3 --seed 3 --method default --method gap --currents-only --json"
    card = json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)
    assert [method["method"] for method in card["methods"]] == ["default", "gap"]
    for method in card["methods"]:
        scored = [(each["case"], each["must_trip"], each["inception_s"]) for each in method["outcomes"]]
        assert scored == [(case.name, case.must_trip, case.inception_s) for case in cases(3, 3)]
        assert sum(each["cases"] for each in method["transformers"]) == 3 == len(method["transformers"])
        assert sum(method["confusion"]["inrush"].values()) == 3
