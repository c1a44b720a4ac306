"""The station page applies what was typed, when it was asked to, and once."""

import pytest
from playwright.sync_api import expect

from tests.ied.lab.stations import document
from tests.support import wait_until
from tests.web.gestures import click_in_place, hold, note_writes, point_at, type_over
from tests.web.paced_lab import TOKEN, paced_lab
from tests.web.test_station import TWO_SECTIONS, call, expect_position, item, press, state

pytestmark = pytest.mark.slow

OPEN_TIE = {"name": "C12", "close": False}


@pytest.fixture(scope="module")
def lab():
    with paced_lab(document(TWO_SECTIONS)) as address:
        yield address


@pytest.fixture
def writes(page, lab):
    """Opens the page, and puts the lab back afterwards."""
    sent = note_writes(page)
    page.goto(f"{lab}#token={TOKEN}")
    yield sent
    call(lab, "load", {"percent": 100})
    call(lab, "frequency", {"hz": 50})
    for place in state(lab)["faults"]:
        call(lab, "clear", {"place": place})
    wait_until(lambda: call(lab, "switch", {"name": "C12", "close": True}) and state(lab)["closed"]["C12"])


def load_field(page):
    item(page, "load", "L1").click()
    return page.get_by_label("Load, %")


def button(page, name):
    return page.locator("#inspector").get_by_role("button", name=name, exact=True)


def test_a_decimal_comma_is_applied_and_the_value_is_repeated(page, lab, writes):
    type_over(page.get_by_label("Frequency, Hz"), "49,95")
    page.keyboard.press("Enter")
    expect(page.locator(".notice.good")).to_contain_text("The frequency is now 49.95 Hz.")
    expect(page.get_by_label("Frequency, Hz")).to_have_value("49.95")
    type_over(page.get_by_label("All loads, %"), "12,5")
    page.keyboard.press("Enter")
    expect(page.locator(".notice.good")).to_contain_text("All loads are now at 12.5 %.")
    type_over(load_field(page), "0,2")
    press(page, "Set")
    expect(page.locator(".notice.good")).to_contain_text("L1 is now at 0.2 %, 0.06 MW.")
    assert (state(lab)["frequency_hz"], state(lab)["loads"]["L1"]["percent"]) == (49.95, 0.2)


def test_other_text_is_refused_and_stays_to_be_corrected(page, lab, writes):
    field = load_field(page)
    for text, reason in {
        "2OO": "the load takes a number, not '2OO'",
        "1.8kA": "the load takes a number, not '1.8kA'",
        "1,200": "the load: '1,200' could mean 1200 or 1.200",
        "301": "the load of 301 % is out of range: use 0 to 300 %",
    }.items():
        type_over(field, text)
        field.press("Enter")
        expect(page.locator(".notice.bad")).to_contain_text(f"Refused: {reason}")
        expect(field).to_have_value(text)
    assert state(lab)["loads"]["L1"]["percent"] == 100


def test_a_fault_has_the_typed_resistance_and_never_leaves_its_coil(page, lab, writes):
    item(page, "transformer", "T2").click()
    page.get_by_label("Kind").select_option(label="Coil to earth, A")
    for text, reason in ("1O", "not '1O'"), ("0", "more than 0 % of the turns"):
        type_over(page.get_by_label("Turns, %"), text)
        page.keyboard.press("Enter")
        expect(page.locator(".notice.bad")).to_contain_text(reason)
    assert state(lab)["faults"] == {}
    type_over(page.get_by_label("Turns, %"), "2,25")
    type_over(page.get_by_label("Resistance, Ω"), "90000,5")  # too high for a trip
    page.keyboard.press("Enter")
    expect(page.locator(".notice.good")).to_contain_text("Applied on T2.HV: AN, 2.25 % of the turns, 90000.5 Ω.")
    assert state(lab)["faults"] == {"T2.HV": {"phases": "AN", "resistance_ohm": 90000.5, "share": 0.0225}}


def test_escape_leaving_the_wheel_and_arrows_apply_no_half_typed_value(page, writes):
    frequency = page.get_by_label("Frequency, Hz")
    type_over(frequency, "45")
    page.keyboard.press("Escape")
    expect(frequency).to_have_value("50")
    type_over(load_field(page), "1")
    page.keyboard.press("Escape")
    expect(page.locator("#inspector h2")).to_have_text("The station")

    field = load_field(page)
    type_over(field, "1")
    point_at(page, field)
    page.mouse.wheel(0, -200)
    for key in "ArrowUp", "Tab":
        page.keyboard.press(key)
    expect(page.locator(".setting.edited").get_by_role("textbox")).to_have_value("1")
    field.focus()
    item(page, "busbar", "B2").get_by_text("B2", exact=True).last.click()
    assert writes() == []


def test_a_slider_applies_once_when_it_is_let_go_and_escape_drops_it(page, writes):
    slider, field = page.get_by_role("slider", name="All loads"), page.get_by_label("All loads, %")
    point_at(page, slider)
    page.mouse.down()
    expect(field).to_have_value("150")
    page.keyboard.press("Escape")
    page.mouse.up()
    expect(field).to_have_value("100")
    assert writes() == []

    hold(page, "ArrowLeft", repeats=3)
    expect(page.locator(".notice.good")).to_contain_text("All loads are now at 80 %.")
    click_in_place(page)
    expect(page.locator(".notice.good")).to_contain_text("All loads are now at 150 %.")
    assert writes() == [{"percent": "80"}, {"percent": "150"}]


@pytest.mark.parametrize("count", [2, 1], ids=["double", "slow"])
def test_a_second_click_does_not_reclose_a_breaker(page, writes, count):
    item(page, "switch", "C12").click()
    point_at(page, button(page, "Open"))
    click_in_place(page)
    expect_position(page, "C12", "open")
    click_in_place(page, count)
    assert writes() == [OPEN_TIE]


def test_a_second_enter_does_not_reclose_a_breaker(page, writes):
    item(page, "switch", "C12").click()
    button(page, "Open").press("Enter")
    expect_position(page, "C12", "open")
    page.keyboard.press("Enter")
    assert writes() == [OPEN_TIE]


@pytest.mark.parametrize("key", ["Enter", "Space"])
def test_a_held_key_only_selects(page, writes, key):
    for kind, name in ("switch", "C12"), ("transformer", "T1"), ("load", "L1"):
        item(page, kind, name).focus()
        hold(page, key)
        expect(page.locator("#inspector h2")).to_contain_text(name)
    assert writes() == []


def test_a_double_click_or_a_held_enter_asks_for_one_tap_step(page, writes):
    item(page, "transformer", "T1").click()
    point_at(page, button(page, "Raise"))
    with page.expect_response("**/api/regulate"):
        click_in_place(page)
    click_in_place(page, 2)
    button(page, "Lower").focus()
    with page.expect_response("**/api/regulate"):
        page.keyboard.down("Enter")
    hold(page, "Enter")
    assert [each["command"] for each in writes()] == ["raise", "lower"]


def test_a_button_that_slides_under_the_pointer_is_not_pressed(page, lab, writes):
    for place in "B1", "B2":
        assert call(lab, "fault", {"place": place, "resistance_ohm": 1e6})[0] == 204
    clear = page.locator("#alerts").get_by_role("button")
    expect(clear).to_have_count(2)
    point_at(page, clear.first)
    # The presses are stamped 0.7 s apart, too slow for a double click, however long the lab takes in between.
    page.evaluate("Object.defineProperty(PointerEvent.prototype, 'timeStamp', {get: () => window.pressedMs ?? 0})")
    click_in_place(page)
    expect(clear).to_have_count(1)
    page.evaluate("window.pressedMs = 700")
    click_in_place(page)
    assert writes() == [{"place": "B1"}]
    page.evaluate("window.pressedMs = 1400")
    click_in_place(page)
    assert writes() == [{"place": "B1"}, {"place": "B2"}]


def test_an_order_is_not_sent_again_while_its_answer_is_awaited(page, writes):
    page.route("**/api/switch", lambda _: None)
    item(page, "switch", "C12").click()
    for _ in range(2):
        button(page, "Open").press("Enter")
    assert writes() == [OPEN_TIE]


@pytest.mark.parametrize(
    ("path", "body", "reason"),
    [
        ("frequency", {"hz": 500}, "the frequency of 500 Hz is out of range: use 30 to 80 Hz"),
        ("frequency", {"hz": ""}, "the frequency takes a number, not ''"),
        ("frequency", {"hz": "nan"}, "the frequency takes a number, not 'nan'"),
        ("load", {"percent": True}, "body.percent"),
        ("source", {"name": "any", "percent": "-1"}, "the voltage of -1 % is out of range: use 0 to 150 %"),
        ("fault", {"place": "B1", "resistance_ohm": "2k"}, "the resistance takes a number, not '2k'"),
        ("regulate", {"transformer": "T1", "command": "up"}, "body.command"),
    ],
)
def test_the_api_refuses_what_it_cannot_read(lab, path, body, reason):
    status, detail = call(lab, path, body)
    assert status == 422 and detail.startswith(reason)


def test_the_regulator_takes_its_commands_in_any_letter_case():
    with paced_lab(document(TWO_SECTIONS)) as lab:

        def regulate(command):
            wait_until(lambda: call(lab, "regulate", {"transformer": "T1", "command": command})[0] == 204, command)

        def wait_for_tap(position):
            wait_until(lambda: state(lab)["transformers"]["T1"]["tap"] == position, f"tap {position}")

        regulate("MANUAL")
        first = state(lab)["transformers"]["T1"]["tap"]
        for command, steps in ("Higher", 1), ("RAISE", 2), ("Lower", 1):
            regulate(command)
            wait_for_tap(first + steps)
