"""Keep an IED busy until SIGTERM: `python -m benchmarks.clients MMS_PORT HTTP_PORT`. Any failure ends it."""

import json
import os
import sys
import threading
import time
import traceback
from http.client import HTTPConnection
from itertools import count, cycle

from open61850 import mms
from open61850.mms import rcb

CLIENTS = 5
READ = ("T1MEAS/HVMMXU1.A[MX]", "T1PROT/PDIF1.DifAClc[MX]", "T1PROT/PTRC1.Tr[ST]", "T1CTRL/ATCC1.BndCtr[SP]")
POLL_S = 0.25
POLLS_PER_TREND = 4


def read_without_pause(port, number):
    client = mms.MmsClient.connect("127.0.0.1", port, on_information_report=lambda _: None)
    for device, block in ("T1PROT", "brcbStatus"), ("T1MEAS", "brcbMeasurements"):
        rcb.enable(client, mms.ObjectName(f"LLN0$BR${block}{number:02}", device), rcb.RcbSettings(intg_pd_ms=1000))
    for reference in cycle(READ):
        client.read(reference)


def watch_the_panel(port):
    """Ask what its overview asks, as often."""

    def get(path):
        connection.request("GET", path)
        response = connection.getresponse()
        assert response.status == 200, f"{path}: {response.status}"
        return json.load(response)

    connection = HTTPConnection("127.0.0.1", port)
    after_s = 0
    for number in count():
        get("/api/status")
        get("/api/overview")
        if number % POLLS_PER_TREND == 0:
            after_s = max(get(f"/api/trends?after_s={after_s}")["times_s"], default=after_s)
        time.sleep(POLL_S)


def fail(failure):
    traceback.print_exception(failure.exc_value)
    os._exit(1)


def main():
    mms_port, http_port = map(int, sys.argv[1:])
    threading.excepthook = fail
    for number in range(1, CLIENTS + 1):
        threading.Thread(target=read_without_pause, args=(mms_port, number), daemon=True).start()
    watch_the_panel(http_port)


if __name__ == "__main__":
    main()
