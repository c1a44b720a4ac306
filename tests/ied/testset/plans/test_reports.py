import json
from xml.etree import ElementTree

import pytest
from lxml import html

from ied.services.html_page import page_output
from ied.testset.plans.binding import bind
from ied.testset.plans.junit import as_junit
from ied.testset.plans.loader import parse_plan
from ied.testset.plans.report import write_report
from ied.testset.plans.runner import run_plan
from ied.testset.plans.text import LiveTable, as_json
from tests.ied.testset.plans.other_relay import SCL, OtherRelay, nameplate

NAME = "</pre><script>alert(1)</script> [bold]&amp; Ω"
WINDINGS = {"WHV": (110, 0), "WLV": (20, 5)}
PLAN = f"""{nameplate("Dyn5", WINDINGS, f'title = "{NAME}"')}
[[test]]
name = "{NAME}"
state = [{{name = "{NAME}", duration_s = 0.1, winding.WHV.current_pu = 5, expect = "no-operate"}}]
[[test]]
name = "ramp"
ramp = {{vary = "WHV.current_pu", from = 0.2, to = 0.5, step = 0.15, step_s = 0.06, pickup.max = 0.4}}
"""


@pytest.fixture(scope="module")
def done():
    plan = parse_plan(PLAN)
    subject, tests = bind(SCL, None, plan)
    return run_plan(plan, subject, tests, OtherRelay(WINDINGS)), subject


def test_the_page_keeps_text_as_text_and_needs_no_network(done, tmp_path):
    write_report(page_output(tmp_path / "report.html", "ied inject"), *done, PLAN)
    page = html.fromstring((tmp_path / "report.html").read_text("utf-8"), parser=html.HTMLParser(huge_tree=True))
    assert page.findtext(".//h1") == page.findtext(".//title") == NAME
    assert page.findtext(".//pre") == PLAN
    assert [each.text_content() for each in page.findall(".//h2")[:2]] == [f"{NAME} FAIL", "ramp PASS"]
    assert not [each for each in page.iter("script") if "alert(1)" in each.text]
    assert {link for _, _, link, _ in page.iterlinks()} == {"data:,", "#test-1", "#test-2"}


def test_junit_has_a_case_for_each_test(done):
    suite = ElementTree.fromstring(as_junit(done[0])).find("testsuite")
    assert [suite.get(each) for each in ("name", "tests", "failures", "errors")] == [NAME, "2", "1", "0"]
    failed, passed = suite
    assert failed.get("name") == NAME and "expected no operation; found operated" in failed[0].get("message")
    assert [each.tag for each in passed] == ["system-out"]


def test_the_terminal_and_json_show_the_verdicts(done, capsys):
    run, table = done[0], LiveTable()
    table.add(run.tests[0], run.tests[0].checks[0])
    table.close(run)
    shown = capsys.readouterr().out
    assert f"FAIL   {NAME}" in shown and "1 of 2 tests passed, 1 failed" in shown
    facts = json.loads(as_json(run))
    assert facts["passed"] is False
    assert [facts["tests"][1]["checks"][0][key] for key in ("verdict", "value", "unit")] == ["pass", 0.35, "pu"]
