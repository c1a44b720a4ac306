"""The station page on real processes: those of `ied lab`, and `ied plant` with an IED that runs by itself."""

import os
import re
import secrets
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from lxml import etree
from playwright.sync_api import expect

from tests.ied.lab.stations import STATIONS, document, on_bus
from tests.support import wait_until
from tests.web.paced_lab import TOKEN
from tests.web.test_station import call, expect_event, expect_position, item, press, state

pytestmark = pytest.mark.slow

START_S = 250
LOCKING = 'settings = {"PROT/PTRC1.LokEna" = true}\n'
_TIME_TO_TRIP_MS = """() => new Promise((resolve) => {
  const alerts = document.getElementById("alerts"), start = performance.now();
  const look = () => alerts.textContent.includes("T1 tripped") && resolve(performance.now() - start);
  new MutationObserver(look).observe(alerts, { childList: true, subtree: true, characterData: true });
  document.querySelector("form.fault button").click();
  setTimeout(() => resolve(30000), 30000);
})"""


@contextmanager
def command(log, *arguments, **variables):
    """Gives a function that waits for a pattern in its output."""

    def said(pattern):
        def found():
            assert process.poll() is None, log.read_text()
            return re.search(pattern, log.read_text())

        return wait_until(found, pattern, START_S)[1]

    with log.open("w") as output:
        line = [sys.executable, "-m", "ied", *arguments]
        process = subprocess.Popen(line, stdout=output, stderr=output, env={**os.environ, **variables})
    try:
        yield said
    finally:
        process.terminate()
        status = process.wait(60)
    assert status == 0 and "Traceback" not in log.read_text(), log.read_text()


def test_in_the_lab_a_clicked_fault_shows_as_a_trip_within_a_second(page, tmp_path):
    (tmp_path / "one.toml").write_text(STATIONS["no-busbars"])
    with command(tmp_path / "log", "lab", tmp_path / "one.toml", "--http", "127.0.0.1:0") as said:
        link = said(r"Station page: (\S+#token=\S+)\n")
        said("(Ctrl-C)")
        page.goto(link)
        item(page, "transformer", "T1").click()
        times_ms = [page.evaluate(_TIME_TO_TRIP_MS)]
        while True:  # a busy machine may hold up a try, but cannot hasten one
            expect_position(page, "T1.HV", "open")
            press(page, "Clear", "#alerts")
            if times_ms[-1] < 1000 or len(times_ms) == 5:
                break
            press(page, "Reset")
            press(page, "Energise")
            expect_position(page, "T1.HV", "closed")
            times_ms.append(page.evaluate(_TIME_TO_TRIP_MS))
        assert times_ms[-1] < 1000, times_ms
        said(r"(web write from 127.0.0.1: POST /api/fault .*: done)")

        with page.expect_popup() as opened:
            page.get_by_role("link", name="T1").click()
        expect(opened.value.locator("h1")).to_contain_text("T1")
        assert opened.value.evaluate("sessionStorage.getItem('ied-token')") == link.partition("=")[2]
        panel = opened.value.url.partition("#")[0]
        assert call(panel, "nothing", {"to": "do"}, link.partition("=")[2])[0] == 404  # and not 401


def test_the_plant_reaches_an_ied_that_runs_elsewhere(page, tmp_path):
    scd, interface = tmp_path / "station.scd", f"--interface=loopback:{secrets.token_hex(4)}"
    text = STATIONS["no-busbars"].replace('ct = "1200/1"', 'ct = "1200/1", bus = "B1"')
    scd.write_bytes(etree.tostring(document(text + LOCKING + on_bus("capacitor", "CAP1", "B1", "mvar = 2")).root))
    with ExitStack() as relay, ExitStack() as plant:
        said = relay.enter_context(command(tmp_path / "T1", "run", scd, interface, "--ied=T1", "--mms=127.0.0.1:0"))
        port = said(r"MMS on \S+:(\d+)\n")
        flags = "--http=127.0.0.1:0", f"--reach=T1=127.0.0.1:{port}", "--panel=T1=8081"
        said = plant.enter_context(command(tmp_path / "plant", "plant", scd, interface, *flags, IED_HTTP_TOKEN=TOKEN))
        address = said(r"Station page: (\S+/)\n")
        said("(T1 answers)")
        page.goto(f"{address}#token={TOKEN}")
        expect(page.get_by_role("link", name="T1")).to_have_attribute("href", f"//127.0.0.1:8081/#token={TOKEN}")
        said("(SW1 answers)")
        item(page, "switch", "CAP1").click()
        press(page, "Open")
        expect(item(page, "capacitor", "CAP1")).to_contain_text("dead")
        expect_event(page, "CAP1 opened")
        item(page, "transformer", "T1").click()
        press(page, "Apply fault")
        expect(page.locator("#alerts")).to_contain_text("T1 tripped and locked out")
        expect_event(page, "differential (PDIF2): operated")
        expect(item(page, "busbar", "B1")).to_contain_text("dead")
        wait_until(lambda: call(address, "reset", {"transformer": "T1"})[0] == 204, "the lockout to be reset")
        wait_until(lambda: not state(address)["transformers"]["T1"]["locked_out"], "the page to know")

        relay.close()
        expect(page.get_by_role("link", name="T1")).to_contain_text("silent")
        assert call(address, "energise", {"transformer": "T1"}) == (409, "no controller of T1.HV is running")
