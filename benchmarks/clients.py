"""Keep an IED busy until SIGTERM: `python -m benchmarks.clients MMS_PORT HTTP_PORT`. Any failure ends it."""

import os
import sys
import threading
import time
import traceback
from http.client import HTTPConnection
from itertools import cycle

from open61850 import mms
from open61850.mms import rcb

CLIENTS = 5
READ = ("T1MEAS/HVMMXU1.A[MX]", "T1PROT/PDIF1.DifAClc[MX]", "T1PROT/PTRC1.Tr[ST]", "T1CTRL/ATCC1.BndCtr[SP]")
POLLED, POLL_S = ("/metrics",), 0.25


def read_without_pause(port, number):
    client = mms.MmsClient.connect("127.0.0.1", port, on_information_report=lambda _: None)
    for device, block in ("T1PROT", "brcbStatus"), ("T1MEAS", "brcbMeasurements"):
        rcb.enable(client, mms.ObjectName(f"LLN0$BR${block}{number:02}", device), rcb.RcbSettings(intg_pd_ms=1000))
    for reference in cycle(READ):
        client.read(reference)


def watch_the_panel(port):
    connection = HTTPConnection("127.0.0.1", port)
    while True:
        for path in POLLED:
            connection.request("GET", path)
            response = connection.getresponse()
            assert response.read() and response.status == 200, f"{path}: {response.status}"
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
