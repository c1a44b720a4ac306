"""A virtual lab behind the station page, paced by the host's clock. It costs far less than a process for each IED."""

import threading
import time
from contextlib import contextmanager
from queue import SimpleQueue

from ied.lab.names import Names
from ied.lab.page.request_queue import STRIDE_S, RequestQueue
from ied.lab.page.serving import with_page
from ied.lab.virtual import VirtualStation
from ied.services.web.access import Access

TOKEN = "open-sesame"


@contextmanager
def paced_lab(document, port=0, title="lab", settings=None, is_scripted=False):
    """Gives the page's address."""
    said, stop = SimpleQueue(), threading.Event()
    opened, names = VirtualStation(document, settings), Names(document)
    request_queue = RequestQueue(title, opened.plant, names, is_scripted)

    def run():
        lines = []
        try:
            with with_page(opened, request_queue, names, ("127.0.0.1", port), Access.of(TOKEN), lines.append) as (
                station,
                look,
            ):
                said.put(lines[-1].rpartition(" ")[2])
                while not stop.is_set():
                    time.sleep(STRIDE_S / 2)
                    station.advance(station.time_s + STRIDE_S)
                    look()
        finally:
            said.put(None)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        address = said.get()
        assert address, "the lab did not start"
        yield address
    finally:
        stop.set()
        thread.join()
