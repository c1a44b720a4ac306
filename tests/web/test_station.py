"""The station page in a browser, on a virtual lab. test_station_live.py has the real processes."""

import json
import logging
import re
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest
from lxml import etree
from playwright.sync_api import expect

from ied.scl.reader.document import Document
from tests.ied.lab.stations import STATIONS, document, on_bus, station, tie, transformer
from tests.support import wait_until
from tests.web.conftest import PHONE
from tests.web.paced_lab import TOKEN, paced_lab

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>"
TWO_SECTIONS = station(
    transformer("T1", "YNd11", (110, ""), (20, 'bus = "B1"')),
    'settings = {"PROT/PTRC1.LokEna" = true, "CTRL/YLTC1.OpTmms" = 200}\n',
    transformer("T2", "YNd11", (110, ""), (20, 'bus = "B2"')),
    tie("coupler", "C12", "B1", "B2"),
    on_bus("earth_switch", "E2", "B2"),
    on_bus("load", "L1", "B1", "mw = 30"),
)


def item(page, kind, name):
    return page.locator(f'#diagram [data-key="{kind} {name}"]')


def press(page, name, within="#inspector"):
    page.locator(within).get_by_role("button", name=name, exact=True).click()


def expect_position(page, name, position):
    expect(item(page, "switch", name)).to_have_attribute("aria-label", f"switch {name}, {position}")


def expect_event(page, text):
    expect(page.locator("#journal")).to_contain_text(text)


def call(address, path, body=None, token=TOKEN):
    headers = {"Content-Type": "application/json", **({"Authorization": f"Bearer {token}"} if token else {})}
    try:
        with urlopen(Request(f"{address}api/{path}", body and json.dumps(body).encode(), headers)) as answer:
            return answer.status, json.loads(answer.read() or "null")
    except HTTPError as refusal:
        with refusal:
            return refusal.status, json.load(refusal)["detail"]


def state(address):
    return call(address, "state")[1]


@pytest.fixture(scope="module")
def lab():
    """Each test leaves it as it found it."""
    with paced_lab(document(TWO_SECTIONS)) as address:
        yield address


@pytest.fixture
def shown(page, lab):
    page.goto(f"{lab}#token={TOKEN}")
    return page


def test_a_fault_locks_out_and_after_a_reset_inrush_does_not_trip(shown, lab):
    item(shown, "transformer", "T1").click()
    shown.get_by_label("Kind").select_option(label="Shorted turns, A")
    press(shown, "Apply fault")
    expect(item(shown, "transformer", "T1")).to_contain_text("LOCKED OUT")
    expect(shown.locator("#inspector")).to_contain_text("Restrained differential (PDIF1)")
    expect_position(shown, "T1.HV", "open")
    expect(item(shown, "transformer", "T2")).to_contain_text("group 1")

    press(shown, "Clear", "#alerts")
    press(shown, "Energise")
    expect(shown.locator("#notices")).to_contain_text("T1.HV may not close: T1 is locked out; reset it first")
    wait_until(lambda: call(lab, "reset", {"transformer": "T1"})[0] == 204, "the trip's pulse to end")
    expect(shown.locator("#alerts")).to_be_empty()
    before = state(lab)["events"][-1]["number"]
    press(shown, "Energise")
    expect(item(shown, "transformer", "T1")).to_contain_text("homing")

    def since():
        return [each["text"] for each in call(lab, f"state?after={before}")[1]["events"] if each["who"] == "T1"]

    wait_until(lambda: any("inrush" in each for each in since()), "the relay to see inrush")
    item(shown, "switch", "T1.LV").click()
    press(shown, "Close")
    expect(item(shown, "transformer", "T1")).to_contain_text("group 1")
    assert "Trip" not in since()


def test_by_keyboard_an_interlock_refuses_and_a_busbar_goes_dead(shown, lab):
    def operate(name):
        item(shown, "switch", name).focus()
        shown.keyboard.press("Enter")
        shown.keyboard.press("Enter")

    operate("E2")
    expect(shown.locator("#notices")).to_contain_text("an interlock forbids it, since it would earth a live part")
    shown.keyboard.press("Escape")
    expect(item(shown, "switch", "E2")).to_be_focused()
    operate("C12")
    expect(item(shown, "transformer", "T2")).to_contain_text("group 2")
    operate("T2.LV")
    expect(item(shown, "busbar", "B2")).to_contain_text("dead")
    expect(item(shown, "busbar", "B1")).to_contain_text("kV")
    for name in "C12", "T2.LV":
        operate(name)
        expect_position(shown, name, "closed")
    assert state(lab)["closed"]["E2"] is False


def test_load_taps_and_a_fault_outside_the_zone_at_phone_width(shown, lab):
    shown.set_viewport_size(PHONE)
    item(shown, "load", "L1").click()
    shown.get_by_label("Load, %").fill("50")
    shown.keyboard.press("Enter")
    expect(item(shown, "load", "L1")).to_contain_text("15.0 MW")
    assert shown.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    item(shown, "transformer", "T1").click()
    press(shown, "Manual")
    expect(item(shown, "transformer", "T1")).to_contain_text("manual")
    press(shown, "Raise")
    # 1.25 % across two impedances of 12 %, of a rated 1155 A, is 60 A.
    expect(item(shown, "transformer", "T1")).to_contain_text(re.compile(r"tap 11 manual.*circ\. \+(59|60|61) A"))
    expect(item(shown, "transformer", "T2")).to_contain_text(re.compile("circ. −(59|60|61) A"))

    item(shown, "busbar", "B2").get_by_text("B2", exact=True).last.click()
    press(shown, "Apply fault")
    expect_event(shown, "saw a fault outside its zone")
    press(shown, "Clear the fault on B2")
    expect(shown.locator("#alerts")).to_be_empty()
    for path, body in [("load", {"percent": 100}), ("regulate", {"transformer": "T1", "command": "auto"})]:
        assert call(lab, path, body)[0] == 204


def test_a_write_without_the_token_is_refused_and_logged(page, lab, caplog):
    page.goto(lab)
    item(page, "switch", "C12").click()
    press(page, "Open")
    press(page, "Cancel", "dialog")
    expect(page.locator("#notices")).to_contain_text("Refused: this needs the token")
    wait_until(lambda: re.search(r'POST /api/switch .*"C12".*refused, 401', caplog.text), "the refusal in the log")
    writes = [path for path, methods in json.load(urlopen(f"{lab}openapi.json"))["paths"].items() if "post" in methods]
    assert {call(lab, path.removeprefix("/api/"), {"name": "C12"}, "wrong")[0] for path in writes} == {401}
    assert state(lab)["closed"]["C12"]
    with caplog.at_level(logging.INFO):
        assert call(lab, "frequency", {"hz": 50})[0] == 204
        wait_until(lambda: '{"hz": 50}: done' in caplog.text, "the write in the log")


@pytest.mark.parametrize(
    ("path", "body", "status", "reason"),
    [
        ("switch", {"name": "C21", "close": False}, 422, "no switch C21"),
        ("switch", {"name": "C12", "close": "no"}, 422, "body.close"),
        ("switch", {"name": "C12", "close": True}, 409, "it is there already"),
        ("load", {"percent": float("nan")}, 422, "body.percent"),
        ("load", {"percent": 50, "nme": "L1"}, 422, "body.nme"),
        ("fault", {"place": "B1", "phases": "A"}, 422, "no kind of fault"),
        ("fault", {"place": "B1", "phases": "A", "share_percent": 5}, 422, "no winding 'B1'"),
        ("energise", {"transformer": "T2"}, 409, "live already"),
        ("reset", {"transformer": "T9"}, 422, "no transformer T9"),
    ],
)
def test_a_bad_order_is_refused_in_words(lab, path, body, status, reason):
    answer = call(lab, path, body)
    assert answer[0] == status and reason in answer[1]
    assert state(lab)["faults"] == {}


def test_a_lost_connection_is_shown_and_the_next_lab_appears_with_its_hostile_names_as_text(page):
    plain = document(STATIONS["no-busbars"])
    root = etree.fromstring(etree.tostring(plain.root))
    for element in root.iter("{*}PowerTransformer", "{*}Bay", "{*}LN"):
        element.set("desc", HOSTILE)
        if element.get("name") in ("T1", "Bus_T1_LV"):
            element.set("name", HOSTILE)

    with paced_lab(plain, is_scripted=True) as address:
        page.goto(f"{address}#token={TOKEN}")
        item(page, "switch", "T1.LV").click()
        expect(page.get_by_role("button", name="Open", exact=True)).to_be_disabled()
        assert call(address, "load", {"percent": 0}) == (403, "a scenario is playing, so the page only watches")
    expect(page.locator("#connection")).to_contain_text("Connection lost")

    with paced_lab(Document.parse(etree.tostring(root)), urlsplit(address).port, HOSTILE):
        expect(page.locator("#connection")).to_be_hidden()
        expect(page.locator("h1")).to_have_text(HOSTILE)
        expect(item(page, "busbar", HOSTILE)).to_contain_text("<img src=x")
        item(page, "transformer", HOSTILE).click()
        press(page, "Apply fault")
        expect(page.locator("#alerts")).to_contain_text(f"{HOSTILE} tripped")
        expect_event(page, f"{HOSTILE} (PDIF1): operated")
        expect(page.locator("#inspector h2")).to_contain_text(f"Transformer {HOSTILE}")
        assert page.locator("img").count() == 0
