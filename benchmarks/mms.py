"""Reads and reports beside a bare libiec61850 server, and trips while 64 clients get reports."""

import os
import re
import select
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
from open61850 import data, mms
from open61850.mms import association, pdu, transport

from benchmarks import latency, rig, tables
from benchmarks.mms_servers import bare_host
from ied.services.mms.contract import MOST_CLIENTS
from tests.support import free_port

READ = mms.ObjectName("GGIO1$MX$A", "RLD")
READING_S = 1.0
CHANGES = 40
PAUSE_S = 0.025
"""Between changes, so that each finds the server idle."""
TRIPPING_S = 5.0
PATIENCE_MS = 10_000


class Clients:
    """Associations on one thread that decode nothing while they are timed, so that the server's time shows."""

    def __init__(self, hosts, port):
        self._poll = select.poll()
        self._connections = {}
        for host in hosts:
            connection = transport.IsoConnection.connect(host, port)
            connection.send(association.association_request(association.AssociationParameters()))
            association.decode_association_response(connection.recv())
            self._connections[connection._sock.fileno()] = connection
            self._poll.register(connection._sock, select.POLLIN)

    def close(self):
        for connection in self._connections.values():
            connection.close()

    def subscribe(self, device, block):
        for number, connection in enumerate(self._connections.values(), 1):
            name = mms.ObjectName(f"LLN0$RP${block}{number:02}$RptEna", device)
            connection.send(pdu.wrap(pdu.confirmed_request(1, pdu.write_request([name], [data.BoolData(True)]))))
            assert connection.recv().endswith(b"\x81\x00"), f"{name} was refused"

    def arrivals(self, timeout_ms=None):
        """Without a timeout, something must arrive."""
        ready = self._poll.poll(timeout_ms or PATIENCE_MS)
        assert ready or timeout_ms, "the server is silent"
        for descriptor, _ in ready:
            connection = self._connections[descriptor]
            message = connection.recv()
            assert message, "the server has dropped a client"
            yield connection, message

    def read_delays_s(self, duration_s):
        """Each client reads again as soon as it has its answer."""
        request = pdu.wrap(pdu.confirmed_request(1, pdu.read_request([READ])))
        asked_s = {}
        delays_s = []

        def ask(connection):
            asked_s[connection] = time.perf_counter()
            connection.send(request)

        ends_s = time.perf_counter() + duration_s
        for connection in self._connections.values():
            ask(connection)
        while asked_s:
            for connection, answer in self.arrivals():
                delays_s.append(time.perf_counter() - asked_s.pop(connection))
                assert b"\x87\x05\x08" in answer, "the answer holds no float"
                if time.perf_counter() < ends_s:
                    ask(connection)
        return delays_s

    def report_delay_s(self, change):
        """Until the last client has its report."""
        time.sleep(PAUSE_S)
        waiting = set(self._connections.values())
        changed_s = time.perf_counter()
        change()
        while waiting:
            waiting -= {connection for connection, _ in self.arrivals()}
        return time.perf_counter() - changed_s


@contextmanager
def server(kind, clients):
    port = free_port()
    command = [sys.executable, "-m", "benchmarks.mms_servers", kind, str(port), str(clients)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            yield port, lambda: process.stdin.write(b"\n")
        finally:
            process.terminate()


def figures(kind, port, change, count, scale):
    hosts = [bare_host(number) if kind == "bare" else "127.0.0.1" for number in range(count)]
    with closing(Clients(hosts, port)) as clients:
        reads_s = clients.read_delays_s(READING_S * scale)
        clients.subscribe("RLD", "many")
        reports_s = [clients.report_delay_s(change) for _ in range(CHANGES)]
    per_s = len(reads_s) / (READING_S * scale)
    return f"{per_s:,.0f}", f"{1e6 * np.median(reads_s):,.0f}", f"{1e3 * np.median(reports_s):.2f}"


def compare(scale):
    tables.head("Clients", "Server", "Reads a second", "Read, median µs", "Report to the last client, median ms")
    with server("ours", MOST_CLIENTS) as ours:
        for count in (1, 16, MOST_CLIENTS):
            with server("bare", count) as bare:
                tables.row(count, "Bare", *figures("bare", *bare, count, scale))
            tables.row(count, "Ours", *figures("ours", *ours, count, scale))
        tables.row("1, after 64 have left", "Ours", *figures("ours", *ours, 1, scale))


@contextmanager
def listening(port):
    """64 clients take reports of the protection's status. Yields how many each has had."""
    counts = {}
    done = threading.Event()

    def listen():
        while not done.is_set():
            for connection, _ in clients.arrivals(timeout_ms=100):
                counts[connection] = counts.get(connection, 0) + 1

    with closing(Clients(["127.0.0.1"] * MOST_CLIENTS, port)) as clients:
        clients.subscribe("T1PROT", "urcbStatus")
        thread = threading.Thread(target=listen)
        thread.start()
        try:
            yield counts
        finally:
            done.set()
            thread.join()


def play(bench, duration_s):
    log = bench.directory / "log"
    with rig.sending(bench, latency.faulted(latency.ONSETS), log):
        time.sleep(latency.SETTLE_S + duration_s)
    with log.open() as lines:
        return latency.time_trips(lines, latency.count_in_time_stamp)


def time_trips(scale):
    tables.head("Clients with reports", "Fewest reports to one", "Trips", "Median, µs", "99 %", "Worst", "Within 3 ms")
    with rig.wired() as bench:
        scd = rig.example(bench.directory, every_function=True)
        instances = r'(name="urcbStatus".*?<RptEnabled max=")\d+'
        scd.write_text(re.sub(instances, rf"\g<1>{MOST_CLIENTS}", scd.read_text(), flags=re.DOTALL))
        settings = [f"{reference}={value}" for reference, value in latency.SETTINGS.items()]
        running = bench.run(scd, f"--max-clients={MOST_CLIENTS}", settings=[*settings, "T1PROT/RDRE1.Mod=off"])
        running.connect().close()
        for count in (0, MOST_CLIENTS):
            with ExitStack() as stack:
                reports = stack.enter_context(listening(running.port)) if count else {}
                timed = play(bench, TRIPPING_S * scale)
            assert len(reports) == count, "a client had no report"
            trips = f"{len(timed.latencies_us)} of {timed.faults}"
            times_us = (f"{timed.percentile(percent):.0f}" for percent in (50, 99, 100))
            tables.row(count, min(reports.values(), default=""), trips, *times_us, f"{timed.percent_in_class:.1f} %")


def measure(scale):
    compare(scale)
    if os.geteuid() == 0 and shutil.which("cc"):
        time_trips(scale)
    else:
        print("\nTrips are not timed: that needs root, for a veth pair and real-time priority, and a C compiler")
