"""The front panel of IEDs that are not a healthy two-winding relay. They run in this process, without MMS."""

import asyncio
import threading
import uuid
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from ied import Ied, MmsOptions
from ied.realtime.thread import RealTimeThread
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.server import watchdog
from ied.server.panel.panel import Panel
from ied.server.service import relay_of
from tests.support import ROOT, shared

pytestmark = pytest.mark.slow

FOUR_WINDINGS = """
frequency_hz = 50
[[transformer]]
name = "Aux"
rated_mva = 40
vector_group = "YNyn0d11d11"
impedance_percent = 12
winding = [
    {name = "P", rated_kv = 110, ct = "300/1"}, {name = "S", rated_kv = 20, ct = "1200/1"},
    {name = "T", rated_kv = 10, ct = "2500/1"}, {name = "Q", rated_kv = 6, ct = "4000/1"},
]
"""


@contextmanager
def running(source, name):
    """On a thread of its own, since Playwright has this one's event loop."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        ied = Ied.from_scl(source, name, interface=f"loopback:{uuid.uuid4().hex}", http="0")
        asyncio.run_coroutine_threadsafe(ied.__aenter__(), loop).result()
        try:
            yield ied
        finally:
            asyncio.run_coroutine_threadsafe(ied.__aexit__(), loop).result()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def scd(directory, station):
    (directory / "station.scd").write_bytes(write_scd(parse_station(station)))
    return directory / "station.scd"


def test_a_stall_is_a_banner_and_four_windings_fit(page, tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "STALL_S", 0.2)
    for method in ("start", "stop", "set_priority"):
        monkeypatch.setattr(RealTimeThread, method, lambda *_: None)
    with running(scd(tmp_path, FOUR_WINDINGS), "Aux") as ied:
        page.goto(ied.panel_url)
        expect(page.locator("#failure")).to_contain_text("stalled: there is no protection")
        expect(page.locator(".lamp[data-name=Running]")).to_have_attribute("data-state", "off")
        expect(page.locator(".winding h3")).to_have_text(["P", "S", "T", "Q"])
        expect(page.locator(".winding").last).to_contain_text("no valid current")
        assert "token" not in page.url


def test_a_topology_controller_shows_its_busbars_and_heeds_local_control(page, tmp_path):
    with running(scd(tmp_path, (ROOT / "examples/parallel.toml").read_text()), "BC1") as ied:
        page.goto(ied.panel_url)
        row = page.locator(".summary", has_text="B1GAPC1").get_by_role("row").filter(has_text="Target voltage")

        def set_target(volts):
            row.get_by_role("button").press("Enter")
            expect(page.get_by_role("textbox", name="Command, V")).to_be_focused()
            page.keyboard.type(volts)
            page.keyboard.press("Enter")

        set_target("20,4kV")
        expect(page.locator(".notice.bad")).to_contain_text("takes a number, not '20,4kV'")
        set_target("20123,0")
        expect(page.locator(".notice.good")).to_contain_text("It is now 20123 V.")
        assert ied.read("BC1CTRL/B1GAPC1.VolSpt") == 20123
        set_target("20400")
        expect(row).to_contain_text("20.40 kV")
        relay_of(ied).instances["BC1CTRL/LLN0"].node.outputs.local = True
        expect(page.locator(".lamp[data-name=Local]")).to_have_attribute("data-state", "on")
        set_target("20500")
        expect(page.locator(".notice.bad")).to_contain_text("under local control")
        assert ied.read("BC1CTRL/B1GAPC1.VolSpt") == 20400
        page.get_by_role("link", name="Communication").click()
        expect(page.locator(".blocks").first.get_by_text("not usable")).to_have_count(4)


def test_a_vendors_large_model_is_searched_and_opened_a_level_at_a_time(page):
    with running(shared("scl/siemens_7ut85_6mu85.scd"), "SIEMENS_7UT85_001") as ied:
        *_, last = (each for each in ied.model.attributes if each.endswith(".Op.general"))
        page.goto(ied.panel_url)
        expect(page.locator(".card.model")).to_contain_text(f"{len(ied.model.attributes):,} attributes")
        page.get_by_role("link", name="Browse the data model").click()
        expect(page.locator("summary")).to_have_count(len(ied.model.devices))
        page.keyboard.press("/")
        page.keyboard.insert_text(last.removesuffix(".general").lower())
        page.locator(".found a").first.click()
        expect(page.locator(f".values tr[data-key='{last}']")).to_contain_text("false")
        assert page.locator("main *").count() < 2000


@pytest.mark.parametrize(
    ("mms", "host", "read_only", "private", "has_token"),
    [
        (MmsOptions(), "127.0.0.1", False, False, True),
        (MmsOptions("0.0.0.0"), "0.0.0.0", False, False, True),
        (MmsOptions(), "0.0.0.0", False, True, True),
        (MmsOptions(read_only=True), "localhost", True, False, False),
        (MmsOptions(password="secret"), "127.0.0.1", False, True, False),
    ],
)
def test_the_web_is_no_more_open_than_mms(mms, host, read_only, private, has_token):
    access = Panel("T1", host, None, mms).access
    assert (access.read_only, access.private, access.token is not None) == (read_only, private, has_token)
