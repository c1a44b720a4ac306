import re
from functools import cache
from pathlib import Path

import pytest

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.scenario import clock, load_scenario, parse_scenario
from ied.lab.script import Script
from ied.lab.verdicts import Judge
from ied.models.errors import InputError
from tests.support.wired_relay import document

ROOT = Path(__file__).parents[3]
HEAD = 'version = 1\nduration = "10m"\n'


@cache
def station():
    loaded = document((ROOT / "examples/split-bus.toml").read_text())
    return Names(loaded), StationPlant(loaded)


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ('"1h30m"', 5400), ('"2 Min"', 120), ('"1m0.5s"', 60.5)])
def test_times(text, seconds):
    assert parse_scenario(f"version = 1\nduration = {text}").duration == seconds
    assert parse_scenario(f'version = 1\nduration = "{clock(seconds)}"').duration == seconds


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    text = f"# café\n{HEAD}[[step]]\nload = 2\n"
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "s.toml").steps == parse_scenario(text).steps


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("[[step]]\nlod = 1", 4, "did you mean load"),
        ('[[step]]\nat = "soon"\nload = 1', 4, "not a time"),
        ('[[step]]\nat = "11m"\nload = 1', 4, "after the end"),
        ("[[step]]\nat = 1", 3, "this step needs one of"),
        ('[[step]]\nload = 1\nkill = "T1"', 3, "both load and kill"),
        ('[[step]]\nkill = "T1"\nover = 3', 3, "does not go with kill"),
        ('[[step]]\nopen = "C13"', 4, "did you mean C12"),
        ('[[step]]\nload = 1\nof = "L9"', 4, "no load L9"),
        ('[[step]]\nkill = "T1_HV"', 4, "no IED"),
        ('[[step]]\nfault = "T1"', 4, "no busbar or winding"),
        ('[[step]]\nfault = "B1"\nphases = "A"\nshare_percent = 5', 4, "no winding B1"),
        ('[[step]]\nfault = "T1.HV"\nphases = "A"', 3, "add share_percent"),
        ('[[step]]\nfault = "T1.HV"\nshare_percent = 5', 3, 'phases like "A"'),
        ('[[step]]\nfault = "T1.HV"\nphases = "A"\nshare_percent = 100', 6, "99"),
        ('[[step]]\nwrite = "T1CTRL/ATCC1.BndWid"\nvalue = 99', 4, "out of range"),
        ('[[step]]\nwrite = "T1CTRL/ATCC1.Auto"\nvalue = false', 4, "use operate"),
        ('[[step]]\noperate = "T1CTRL/ATCC1.BndWid"\nvalue = 1', 4, "not a control"),
        ('[[step]]\noperate = "T1CTRL/ATCC1.TapChg"\nvalue = "up"', 4, "raise"),
        ("[taps]\nT1 = 20", 4, "use 1 to 19"),
        ("[regulators]\nBndWidth = 2", 4, "did you mean"),
        ('[settings]\n"T9CTRL/ATCC1.BndWid" = 2', 4, "no logical device"),
        ("[settings]\nT1.BndWid = 2", 4, "in quotes"),
        ('[[expect]]\ntap = "T1"', 3, "needs either equals"),
        ('[[expect]]\ntap = "T1"\nmin = 3\nfrom = 9\nto = 8', 6, "before it begins"),
        ('[[expect]]\nswitch = "C12"\nequals = 1', 4, '"open" or "closed"'),
        ('[[expect]]\ntrips = ["T4"]', 4, "no transformer T4"),
        ("[[step]\n", 3, "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, line, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        Script(parse_scenario(HEAD + text, "s.toml"), *station())
    assert (caught.value.file, caught.value.line) == ("s.toml", line)


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("duration = 1", "add version = 1"),
        ("version = 2", "upgrade"),
        ('version = "1"', "must be 1; leave out the quotes"),
    ],
)
def test_the_version_is_checked(head, words):
    with pytest.raises(InputError, match=words):
        parse_scenario(head)


def test_the_manual_and_the_day_fit_the_example_station():
    manual = re.search("```toml\n(.*?)```", (ROOT / "docs/guides/lab.md").read_text(), re.DOTALL)[1]
    assert Script(parse_scenario(manual), *station()).settings["T3CTRL/ATCC1.CtlDlTmms.setVal"] == 10_000
    assert len(Script(load_scenario(ROOT / "examples/scenarios/day.toml"), *station()).cues) == 5


@pytest.mark.parametrize(
    ("when", "passed"),
    [
        *[("", False), ("at = 1", True), ("at = 0", False), ("by = 1", True), ("from = 3\nby = 4", False)],
        *[("from = 1\nto = 2", True), ("to = 2", False), ("from = 1\nto = 3", False)],
    ],
)
def test_when_an_expectation_must_hold(when, passed):
    (expectation,) = parse_scenario(f'{HEAD}[[expect]]\ntap = "T1"\nmin = 5\nmax = 6\n{when}').expectations
    judge = Judge(expectation, None, 4)
    assert not judge.verdict.passed
    for time_s, value in enumerate([4, 5, 6, None, 7]):
        judge.see(time_s, value)
    assert judge.verdict.passed == passed
