"""How soon an MMS client hears of a change, and what a frozen MMS server costs."""

import queue
import signal
import time

import numpy as np
from open61850 import mms
from open61850.mms import rcb

from benchmarks import rig, tables
from benchmarks.rig import RATE_HZ
from tests.support import wait_until
from tests.system.harness import HV, load, three_phase

CHANGES = 200
LOCKOUT = 6
"""The lockout's place in the data set."""
TIME = 4
"""The place of the time stamp within the lockout."""


def next_delay_s(arrivals):
    """Other members of the data set may change meanwhile."""
    while True:
        arrived_s, message = arrivals.get(timeout=10)
        report = mms.decode_report(message)
        if report.inclusion[LOCKOUT]:
            lockout = report.entries[sum(report.inclusion[:LOCKOUT])].value
            return arrived_s - lockout.members[TIME].value.timestamp()


def report_delays_s(running, client):
    arrivals = queue.Queue()
    listener = mms.MmsClient.connect(
        "127.0.0.1", running.port, on_information_report=lambda message: arrivals.put((time.time(), message))
    )
    block = mms.ObjectName("LLN0$RP$urcbStatus01", "T1PROT")
    rcb.enable(listener, block, rcb.RcbSettings(intg_pd_ms=0, general_interrogation=False))
    for number in range(CHANGES):
        mms.operate(client.mms, "T1PROT/PTRC1.Lok", number % 2 == 0, error_grace=0)
        yield next_delay_s(arrivals)
    listener.close()


def measure(_scale):
    """Each delay counts from the time stamp of the change, which for a trip is that of the deciding sample."""
    tables.targets()
    with rig.wired() as bench:
        subscriber = bench.subscriber()
        source = bench.source(RATE_HZ)
        running = bench.run(rig.example(bench.directory))
        client = running.connect()
        faulted = source.encode({**load(rate_hz=RATE_HZ), HV: three_phase(1000, 110e3, rate_hz=RATE_HZ)})
        source.hold(load(rate_hz=RATE_HZ))
        client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
        delays_s = list(report_delays_s(running, client))
        tables.under("From a change to an MMS client, median", 1e3 * np.median(delays_s), 10, "ms")

        _, child = rig.family(running.process)
        child.send_signal(signal.SIGSTOP)
        frozen_s = time.monotonic()
        source.hold_encoded(faulted)
        time.sleep(0.1)  # any work in this process would make the sender late, and count against the IED
        trip = wait_until(subscriber.trips)[0]
        delay_ms = 1e3 * (trip.arrived_s - trip.timestamp.timestamp())
        tables.under("MMS child frozen: from the deciding sample to the trip GOOSE", delay_ms, 3, "ms")
        wait_until(lambda: not child.is_running())
        running.connect().wait_for("T1PROT/PTRC1.Tr.general[ST]")
        tables.under("MMS child frozen: until a new client reads the trip", time.monotonic() - frozen_s, 5, "s")
