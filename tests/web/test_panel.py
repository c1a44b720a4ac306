"""The front panel of one running relay, in Chromium and by its JSON API. Tests that need no samples come first."""

import time
import zipfile
from dataclasses import replace

import comtrade
import numpy as np
import pytest
from lxml import etree
from open61850 import data
from open61850.mms import control
from playwright.sync_api import expect

from ied.services import comtrade as records
from tests.support import wait_until
from tests.system.harness import EXAMPLE, HV, Loopback, load, new_scd, open_bench
from tests.web.panel_rig import TOKEN, Served

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)><b>%{x}</b>&amp;"
START_HZ, STAGE, AUTO = "T1PROT/PTOF1.StrVal", "T1PROT/PDIF1", "T1CTRL/ATCC1.Auto"
SETTINGS = """
[transformer.settings]
"PROT/PTRC1.LokEna" = true
"PROT/RDRE1.PstTmms" = 400
"CTRL/YLTC1.OpTmms" = 50
"""


@pytest.fixture(scope="module")
def ied(tmp_path_factory):
    directory = tmp_path_factory.mktemp("panel")
    scd = new_scd(directory, EXAMPLE.read_text() + "setting_groups = 2\n" + SETTINGS)
    document = etree.parse(scd)
    for node in document.iterfind(".//{*}LN[@lnClass='PTOF']"):
        node.set("desc", HOSTILE)
    document.write(scd)
    with open_bench(Loopback(), directory) as bench:
        yield Served(bench, scd, "--state", directory / "state")


@pytest.fixture(scope="module")
def client(ied):
    return ied.running.connect()


def lamp(page, name):
    return page.locator(f".lamp[data-name={name}]")


def operate(page, button):
    page.get_by_role("button", name=button).first.click()
    page.get_by_role("button", name="Operate", exact=True).click()


def test_a_setting_needs_the_token_and_is_read_back_over_mms(page, ied, client):
    page.goto(f"{ied.url}#settings/T1PROT/PTOF1")
    expect(page.get_by_text("Not a certified protection device")).to_be_visible()
    field = page.get_by_label("StrVal")
    expect(page.get_by_role("row").filter(has=field)).to_contain_text("Hz")
    field.fill("51.25")
    field.press("Enter")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".outcome")).to_contain_text("Refused: this needs the token")
    assert client.read(f"{START_HZ}.setMag.f[SG]") == 52
    assert "51.25" in ied.running.wait_for_log("refused, 401")

    field.press("Enter")
    for token, heading in ("wrong", "Token needed"), (TOKEN, "That token is wrong"):
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
        page.get_by_role("textbox", name="Token").fill(token)
        page.keyboard.press("Enter")
    expect(page.get_by_text("Applied StrVal")).to_be_visible()
    client.wait_for(f"{START_HZ}.setMag.f[SG]", 51.25)
    assert "from 127.0.0.1" in ied.running.wait_for_log(": done") and TOKEN not in ied.running.log

    page.get_by_label("Setting group").select_option("Group 2")
    expect(field).to_have_value("52")
    field.fill("53")
    field.press("Enter")
    expect(page.get_by_text("Applied StrVal in group 2")).to_be_visible()
    assert client.read(f"{START_HZ}.setMag.f[SG]") == 51.25
    page.get_by_role("button", name="Activate").click()
    client.wait_for("T1PROT/LLN0.SGCB.ActSG[SP]", 2)
    client.wait_for(f"{START_HZ}.setMag.f[SG]", 53)

    page.get_by_role("link", name="Events").click()
    page.get_by_label("Filter").fill("strval")
    expect(page.locator(".log tbody tr")).to_contain_text(["in group 253 Hz", "in group 151.25 Hz"])


@pytest.mark.parametrize(
    ("path", "body", "status", "reason"),
    [
        ("settings", {"values": {f"{STAGE}.LoSet": 0.3, START_HZ: 500}}, 422, "out of range"),
        ("settings", {"values": {START_HZ: "nan"}}, 422, "takes a number, not 'nan'"),
        ("settings", {"values": {START_HZ: 51}, "group": 3}, 422, "no setting group 3"),
        ("settings", {"values": {f"{STAGE}.CrvShape": "round"}}, 422, "three-section"),
        ("settings", {"values": {"T1PROT/HVRMXU1.VRtg": 1e5}}, 403, "cannot be changed"),
        ("settings", {"values": {"T1PROT/PTRC1.Tr.general": True}}, 403, "cannot be changed"),
        ("settings", {"values": {f"{STAGE}.NamPlt.d": "x" * 256}}, 422, "up to 255"),
        ("settings", {"values": {f"{STAGE}.NamPlt.d": "\ud800"}}, 422, "line"),
        ("settings", {"values": {"nonsense": 1}}, 404, "nonsense"),
        ("group", {"device": "T1PROT", "group": 0}, 422, "no setting group"),
        ("operate", {"reference": "T1CTRL/ATCC1.ParOp", "value": True}, 403, "cannot be operated"),
        ("operate", {"reference": "T1CTRL/YLTC1.TapChg", "value": 3}, 422, "higher"),
        ("operate", {"reference": AUTO, "value": False, "test": True}, 409, "Test is True"),
        ("operate", {"reference": "T1CTRL/LVCSWI1.Pos", "value": "close"}, 409, "position reached"),
    ],
)
def test_what_mms_refuses_is_refused(ied, client, path, body, status, reason):
    found, answer = ied.ask(path, body)
    assert found == status and reason in answer["detail"]
    assert client.read(f"{STAGE}.LoSet.setMag.f[SG]") == pytest.approx(0.2)


def test_controls_heed_modes_and_other_clients(ied, client):
    ied.post("operate", reference="T1CTRL/ATCC1.Mod", value="test")
    assert ied.ask("operate", {"reference": AUTO, "value": False})[0] == 409
    ied.post("operate", reference=AUTO, value=False, test=True)
    ied.post("operate", reference="T1CTRL/ATCC1.Mod", value="on")
    client.wait_for(f"{AUTO}.stVal[ST]", False)

    breaker, order = "T1CTRL/LVCSWI1.Pos", {"value": "open"}
    client.mms.write(f"{breaker}.SBOw[CO]", control.oper_value(False))
    client.wait_for(f"{breaker}.stSeld[ST]")
    assert ied.ask("operate", {"reference": breaker, **order}) == (409, {"detail": "an MMS client has selected it"})
    client.mms.write(f"{breaker}.Cancel[CO]", control.cancel_value(False))
    client.wait_for(f"{breaker}.stSeld[ST]", False)
    ied.post("operate", reference=breaker, **order)
    client.wait_for(f"{breaker}.origin.orIdent[ST]", b"web 127.0.0.1")
    assert ied.get(f"data?reference={breaker}")["text"] == "open"
    ied.post("operate", reference=breaker, value="close")


def test_the_curve_follows_the_settings(ied):
    def curve_at(*restraints_pu):
        (stage,) = ied.get("overview")["differentials"]
        return np.interp(restraints_pu, *zip(*stage["curve"], strict=True))

    assert curve_at(0, 0.1, 2, 4, 10) == pytest.approx([0.2, 0.2, 0.77, 1.37, 5.57], abs=1e-3)
    changes = {"CrvShape": "through-origin", "Slope1": 50, "SlopeStr": 1}
    ied.post("settings", values={f"{STAGE}.{name}": value for name, value in changes.items()})
    assert curve_at(0.99, 1.01, 4, 10) == pytest.approx([0.2, 0.505, 2, 6.2], abs=1e-3)
    ied.post("settings", values={"T1PROT/YPTR1.TapTrkEna": False})
    assert curve_at(4) == pytest.approx(4 * (0.5 + 0.1125), abs=0.01)  # nine steps of 1.25 % each way
    usual = {f"{STAGE}.CrvShape": "three-section", f"{STAGE}.Slope1": 30, f"{STAGE}.SlopeStr": 0}
    ied.post("settings", values=usual | {"T1PROT/YPTR1.TapTrkEna": True})


def test_text_from_files_and_the_network_stays_text(page, ied, client):
    client.mms.write("T1PROT/PTOF1.NamPlt.d[DC]", data.VisibleStringData(HOSTILE))
    values, name = np.arange(100.0), "other_000000_20200101_000000_000"
    channel = records.AnalogChannel(HOSTILE, "A", values, "A", HOSTILE.replace("/", ""))
    record = records.Record("s", "d", 50, 0, 0, values / 1000, 1000, [channel], [])
    binary = records.StatusChannel(HOSTILE.replace("/", ""), values > 50)
    records.write(replace(record, status=[binary]), ied.bench.directory / "state/files/COMTRADE" / f"{name}.cfg")
    stranger = ied.bench.source()
    stranger.hold({HV._replace(sv_id=HOSTILE): load()[HV]})
    for fragment, selector in {
        "overview": ".troubles",
        "links": ".blocks",
        "settings/T1PROT/PTOF1": ".detail",
        "data/T1PROT/PTOF1.NamPlt": ".values",
        "events": ".log",
        f"data/{HOSTILE}": ".detail",
        f"records/{name}": ".plot",
    }.items():
        ied.open(page, fragment)
        expect(page.locator(selector).first).to_contain_text("<img src=x onerror=alert(1)><b>%{x}")
        expect(page.locator("main img, main b")).to_have_count(0)
    stranger.close()


def test_the_charts_stay_readable_after_a_terminal_fault(page, ied):
    page.goto(f"{ied.url}docs")
    trend, curve = page.evaluate("""async () => {
      const { Trends } = await import("/static/panel/trends.js");
      const { differential } = await import("/static/panel/curve.js");
      const trends = new Trends(), rows = { voltage: [2e4, 0], low: [19750, 19750], high: [20250, 20250], tap: [9, 9] };
      const series = Object.entries(rows).map(([role, values]) => ({ reference: "R.x", role, values }));
      trends.add({ times_s: [1, 2], series });
      const stage = { curve: [[0, 0.2], [500, 350]], high_set_pu: 12, phases: Array(3).fill([105, 210]), notes: [] };
      return [trends.voltage("R", 120, 400), differential(stage, "fit", 400)[0]]
        .map((chart) => [...chart.querySelectorAll("text")].map((each) => each.textContent));
    }""")
    assert trend[:3] == ["19.8", "20.0", "20.2"]
    assert "unrestrained 12 pu" in curve and "restrain" not in curve  # they would lie on each other


def test_the_api_page_lists_and_tries_the_routes(page, ied):
    page.goto(f"{ied.url}docs")
    expect(page.locator("summary", has_text="POST")).to_have_count(4)
    page.get_by_text("/api/status").click()
    page.get_by_role("button", name="Send").filter(visible=True).click()
    expect(page.locator("pre").first).to_contain_text('"ied": "T1"')


def test_a_fault_shows_within_a_second_and_its_record_zooms_and_downloads(page, ied, client):
    """The page itself notes when the lamp lights. A busy machine may spoil an attempt, so the best of five counts."""
    source = ied.bench.source()
    healthy, faulty = source.encode(load()), source.encode(load() | {HV: load(4.5)[HV]})
    ied.open(page)
    delays_s = []
    while len(delays_s) < 5 and min(delays_s, default=1) >= 1:
        source.hold_encoded(healthy)
        wait_until(lambda: not client.read("T1PROT/PTRC1.Tr.general[ST]"))
        expect(page.locator(".points tr.now")).to_contain_text("0.00 / 0.50")
        page.get_by_role("button", name="Reset lamps").click()
        expect(lamp(page, "Trip")).to_have_attribute("data-state", "off")
        page.evaluate("""() => { window.lit = new Promise((resolve) => new MutationObserver(() => resolve(Date.now()))
            .observe(document.querySelector(".lamp[data-name=Trip]"), { attributes: true })); }""")
        began_s = time.time()
        source.hold_encoded(faulty)
        expect(lamp(page, "Trip")).to_have_attribute("data-state", "on")
        delays_s.append(page.evaluate("window.lit") / 1000 - began_s)
    assert min(delays_s) < 1

    expect(page.locator(".card.trip")).to_contain_text("PDIF1 Restrained differential, A B C")
    expect(page.locator(".points tr.now")).to_contain_text("4.00 / 2.50")  # 4.5 pu in, and 0.5 pu out
    expect(page.locator(".winding").first).to_contain_text("944.8 A")
    source.hold_encoded(healthy)
    expect(lamp(page, "Trip")).to_have_attribute("data-state", "held")
    expect(page.get_by_role("img", name="Differential current").locator(".mark.past")).to_have_count(3)
    ends = [way[-1] for way in ied.get("overview")["differentials"][0]["at_trip"]]
    assert max(ends, key=lambda point: point[1]) == pytest.approx([2.5, 4], rel=0.1)  # the step rings in the filter
    assert ied.ask("operate", {"reference": "T1CTRL/LVCSWI1.Pos", "value": "close"})[0] == 409
    operate(page, "Reset lockout…")
    client.wait_for("T1PROT/PTRC1.Lok.stVal[ST]", False)
    operate(page, "Raise…")
    client.wait_for("T1CTRL/YLTC1.TapPos.valWTr.posVal[ST]", 11)

    def latest_trend(role):
        return next(each["values"][-1] for each in ied.get("trends")["series"] if each["role"] == role)

    wait_until(
        lambda: [*map(latest_trend, ("low", "voltage", "high", "tap"))] == pytest.approx([19750, 2e4, 20250, 11])
    )
    client.wait_for("T1PROT/RDRE1.RcdStr.stVal[ST]", False)
    source.close()

    expect(page.locator(f".functions tr[data-key='{STAGE}'] .tag")).to_have_text(["operated", "blocked"])
    expect(page.locator("li", has_text="its inputs are missing").get_by_role("link").first).to_have_text("PDIF1")
    page.locator(".card.trip").get_by_role("link", name="Events").click()
    expect(page.get_by_label("Kind")).to_have_value("trip")
    expect(page.locator(".log")).not_to_contain_text("Health")
    page.go_back()
    page.get_by_role("link", name="Record", exact=True).click()
    expect(page.locator(".plot")).to_contain_text("PTRC1.Tr.general at")
    page.get_by_role("button", name="Whole record").click()
    shown = "() => { const plot = document.querySelector('.plot'), x = plot.data[0].x; return %s; }"
    page.wait_for_function(shown % "plot.layout.xaxis.range[0] < -290 && x.length <= 2000")
    strip = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(strip["x"] + 0.1 * strip["width"], strip["y"] + 20)
    page.mouse.down()
    page.mouse.move(strip["x"] + 0.12 * strip["width"], strip["y"] + 20, steps=3)
    page.mouse.up()
    page.wait_for_function(shown % "x.length < 1000 && x.slice(1).every((t, i) => Math.abs(t - x[i] - 0.25) < 1e-3)")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        archive.extractall(ied.bench.directory / "download")
    (configuration,) = (ied.bench.directory / "download").glob("*.cfg")
    record = comtrade.load(str(configuration))
    assert np.nanmax(record.analog[0]) == pytest.approx(944.8 * 2**0.5, rel=1e-3)
    thinned = ied.get(f"records/{configuration.stem}")["analogue"][0]["values"]
    assert max(filter(None, thinned)) == pytest.approx(np.nanmax(record.analog[0]), abs=0.01)
    assert ied.ask("records/..%2Fstate")[0] == ied.ask("records/x_1_20200101_000000_000/zip")[0] == 404


def test_no_page_is_wider_than_a_phone(page, ied):
    page.set_viewport_size({"width": 390, "height": 844})
    pages = {
        "": ".points",
        "events": ".log",
        "links": ".blocks",
        f"settings/{STAGE}": ".form",
        f"data/{STAGE}": ".values",
    }
    for fragment, selector in pages.items():
        ied.open(page, fragment)
        page.wait_for_selector(selector)
        page.wait_for_function("() => document.documentElement.scrollWidth <= 390")


def test_a_lost_connection_is_shown_and_recovers(page, ied):
    ied.open(page, "events")
    expect(page.locator(".log")).to_be_visible()
    ied.running.stop()
    expect(page.get_by_role("alert").filter(has_text="Connection lost")).to_be_visible()
    expect(page.locator("main")).to_have_css("opacity", "0.5")

    again = Served(ied.bench, ied.bench.directory / "station.scd", port=ied.port)
    expect(page.locator("#connection")).to_be_hidden()
    expect(page.locator("main")).to_have_css("opacity", "1")
    again.post("settings", values={START_HZ: 54})  # it has no state, and numbers its events from 1
    expect(page.locator(".log")).to_contain_text("54 Hz")
    expect(page.locator(".log")).not_to_contain_text("Tr.general")
