"""Chromium, driven by Playwright. A script error, or a request that leaves this host, fails the test."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
PATIENCE_MS = 30_000


@pytest.fixture(scope="package")
def browser():
    """Playwright holds this thread's event loop, so it must end before tests elsewhere start theirs."""
    executable = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    faults = []

    def note_message(message):
        """The browser also reports each refusal and each lost connection, which tests bring about."""
        is_answer = message.text.startswith("Failed to load resource") and "/api/" in message.location["url"]
        if message.type == "error" and not is_answer:
            faults.append(f"{message.text} at {message.location['url']}")

    def note_request(request):
        address = urlsplit(request.url)
        if address.scheme not in ("blob", "data") and address.hostname != "127.0.0.1":
            faults.append(f"a request to {request.url}")

    context = browser.new_context(viewport=LAPTOP)
    context.on("console", note_message)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("request", note_request)
    yield context.new_page()
    context.close()
    assert faults == []
