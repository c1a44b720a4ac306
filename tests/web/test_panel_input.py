"""The front panel and the API page apply what was typed, when they were asked to, and once."""

import pytest
from playwright.sync_api import expect

from tests.support import ROOT
from tests.web.gestures import click_in_place, hold, note_writes, point_at, type_over
from tests.web.test_panel_kinds import running, scd

pytestmark = pytest.mark.slow

LOW_SET = "T1PROT/PDIF1.LoSet"


@pytest.fixture(scope="module")
def ied(tmp_path_factory):
    station = (ROOT / "examples/parallel.toml").read_text()
    with running(scd(tmp_path_factory.mktemp("typed"), station), "T1") as started:
        yield started


@pytest.fixture
def writes(page, ied):
    sent = note_writes(page)
    page.goto(ied.panel_url)
    return sent


def go(page, ied, place):
    page.goto(ied.panel_url.partition("#")[0] + place)


def test_a_setting_is_read_as_typed_and_repeated_with_its_unit(page, ied, writes):
    go(page, ied, "#settings/T1PROT/PDIF1")
    field = page.get_by_label("LoSet", exact=True)
    for text, value in ("0,3", 0.3), ("0,2", 0.2), (".2512345", 0.2512345), ("0,250", 0.25):
        type_over(field, text)
        field.press("Enter")
        expect(page.locator(".notice.good")).to_contain_text(f": {value} pu.")
        expect(field).to_have_value(str(value))
        expect(page.get_by_role("button", name="Apply")).to_be_disabled()
        assert ied.read(LOW_SET) == pytest.approx(value)


def test_other_text_is_refused_and_nothing_changes(page, ied, writes):
    go(page, ied, "#settings/T1PROT/PDIF1")
    field, before = page.get_by_label("LoSet", exact=True), ied.read(LOW_SET)
    for text, reason in {"2OO": "not '2OO'", "1.8kA": "not '1.8kA'", "1,200": "could mean", "99": "range"}.items():
        type_over(field, text)
        field.press("Enter")
        expect(page.locator(".outcome")).to_contain_text(reason)
        expect(field).to_have_value(text)
    assert ied.read(LOW_SET) == before


def test_the_wheel_and_arrows_change_no_setting_and_it_is_sent_once(page, ied, writes):
    page.route("**/api/settings", lambda route: route.request.method == "POST" or route.continue_())
    go(page, ied, "#settings/T1PROT/PDIF1")
    field = page.get_by_label("LoSet", exact=True)
    type_over(field, "0.4")
    point_at(page, field)
    page.mouse.wheel(0, -200)
    for key in "ArrowUp", "Escape", "Tab":
        page.keyboard.press(key)
    assert writes() == []
    for _ in range(2):
        field.press("Enter")
    assert [list(each["values"].values()) for each in writes()] == [["0.4"]]


def test_a_held_key_or_a_double_click_does_not_pass_the_confirmation(page, writes):
    dialog, manual = page.get_by_role("dialog"), page.get_by_role("button", name="Manual…")
    manual.focus()
    hold(page, "Enter")
    point_at(page, dialog.get_by_role("button", name="Operate"))
    click_in_place(page, 2)
    expect(dialog).to_be_visible()
    page.keyboard.press("Escape")
    expect(dialog).to_have_count(0)
    assert writes() == []


def test_a_confirmed_control_is_sent_once_and_its_state_is_repeated(page, writes):
    for label, value in ("Manual…", "false"), ("Automatic…", "true"):
        page.get_by_role("button", name=label).press("Enter")
        page.get_by_role("button", name="Operate", exact=True).focus()
        hold(page, "Enter")
        expect(page.locator(".notice.good")).to_contain_text(f"done. It is now {value}.")
        expect(page.get_by_role("dialog")).to_have_count(0)
    assert [each["value"] for each in writes()] == ["false", "true"]


def test_the_api_page_sends_once(page, ied, writes):
    go(page, ied, "docs")
    page.get_by_text("/api/lamps/reset").click()
    send, answer = (each.filter(visible=True) for each in (page.get_by_text("Send", exact=True), page.locator("pre")))
    sent = []
    page.on("request", lambda request: sent.append(request.method))
    point_at(page, send)
    click_in_place(page)
    expect(answer).to_contain_text("204")
    click_in_place(page, 2)
    expect(answer).to_contain_text("204")
    page.keyboard.down("Enter")
    expect(answer).to_contain_text("204")
    hold(page, "Enter")
    expect(answer).to_contain_text("204")
    assert sent.count("POST") == 2
