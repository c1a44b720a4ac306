import json
import uuid
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.cli.demo.process import running
from ied.models.errors import InputError
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from tests.support import ROOT
from tests.system.test_inject import command

pytestmark = pytest.mark.slow

PLAN = """version = 1
timing = "stamp"
max_late_s = 0.08
lead_s = 0.2
[[test]]
name = "trips"
state = [
    {name = "load", duration_s = 0.1, load_pu = 1},
    {name = "fault", duration_s = 0.1, winding.HV.current_pu = 5, expect = "operate", time_s.max = 0.03},
]
[[test]]
name = "expects too much"
state = [{name = "fault", duration_s = 0.2, winding.HV.current_pu = 5, expect = "no-operate"}]
"""


def test_a_plan_runs_against_a_live_ied(tmp_path):
    scd, plan, page, junit = (tmp_path / each for each in ("s.scd", "plan.TOML", "out.html", "out.xml"))
    scd.write_bytes(write_scd(load_station(ROOT / "examples/station.toml")))
    plan.write_text(PLAN)
    with running(scd, "T1", interface := f"loopback:{uuid.uuid4()}", print):
        arguments = scd, plan, "--interface", interface, "--json", "--report", page, "--junit", junit
        page.write_text("<!doctype html>Another's page")
        assert command(*arguments, "--force").returncode == 1
        done = command(*arguments)  # over its own files
    assert done.returncode == 1, done.stderr
    assert [each["verdict"] for each in json.loads(done.stdout)["tests"]] == ["pass", "fail"]
    assert ElementTree.parse(junit).getroot().get("failures") == "1"
    assert "1 of 2 tests passed, 1 failed" in page.read_text()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("a.cfg --junit a.xml", "go with a test plan"),
        ("plan.toml --map HV.I=1,2,3", "leave out --map"),
        ("plan.toml --junit plan.toml", "reads this file"),
        ("plan.toml --junit pytest.xml", "did not write this file"),
        ("plan.toml --report pytest.xml", "did not write this file"),
        ("plan.toml --report absent/a.html", "its folder does not exist"),
    ],
)
def test_flags_are_checked_before_anything_is_sent(flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(PLAN)
    (tmp_path / "pytest.xml").write_text("<?xml version='1.0' encoding='utf-8'?>\n<testsuites/>")
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(app, ["inject", "s.scd", *flags.split()], catch_exceptions=False)
