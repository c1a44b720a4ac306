"""What the station bus does to the IEDs meanwhile: MMS clients, HTTP requests and a flapping broker."""

import queue
import random
import signal
import socket
import struct
import threading
import urllib.request
from collections.abc import Callable
from functools import partial

from open61850 import mms
from open61850.mms import rcb

from ied.lab.live import LiveStation
from tests.support.broker import Mosquitto

_PATIENCE_S = 30.0
_API = ("status", "overview", "events", "trends", "records", "links")
_PAGES = ("/", "/healthz", "/readyz", "/metrics", *(f"/api/{name}" for name in _API))
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_BACKLOG_SHARE = 0.02
"""Of the clients, those that take all that a block has buffered. Decoding that costs this process dearly."""


class Traffic:
    """Each kind repeats on a thread of its own, and reports every turn to `done`, or else to `failed`."""

    def __init__(
        self, lab: LiveStation, broker: Mosquitto, seed: int, done: Callable[[str], None], failed: Callable[[str], None]
    ) -> None:
        self._lab = lab
        self._broker = broker
        self._done = done
        self._failed = failed
        self._stopping = threading.Event()
        self._http_ports = list(lab.http_ports.values())
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        turns = [("MMS sessions", partial(self._mms_session, name)) for name in lab.children]
        turns += [("HTTP requests", self._http_request), ("broker outages", self._broker_outage)]
        self.kinds = list(dict(turns))
        self._threads = [
            threading.Thread(target=self._repeat, args=(kind, turn, random.Random(f"{seed} {number}")), daemon=True)
            for number, (kind, turn) in enumerate(turns)
        ]

    def __enter__(self) -> "Traffic":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """It leaves the broker running."""
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _repeat(self, kind: str, turn: Callable[[random.Random], None], chance: random.Random) -> None:
        while not self._stopping.is_set():
            try:
                turn(chance)
            except Exception as error:
                self._failed(f"{kind}: {error!r}")
                self._stopping.wait(5)
            else:
                self._done(kind)

    def _mms_session(self, ied: str, chance: random.Random) -> None:
        """Enables a report, takes its general interrogation, and stays a while. Most leave without a word."""
        model = self._lab.plant.models[ied]
        reports = queue.SimpleQueue()
        node, block = chance.choice([(node, each) for node in model.nodes.values() for each in node.reports])
        name = mms.ObjectName(
            f"{node.name}${'BR' if block.buffered else 'RP'}${block.name}", node.reference.split("/")[0]
        )
        port = self._lab.mms_ports[ied]
        with mms.MmsClient.connect("127.0.0.1", port, timeout=_PATIENCE_S, on_information_report=reports.put) as client:
            rcb.enable(client, name, rcb.RcbSettings(intg_pd_ms=1000, purge_buf=chance.random() > _BACKLOG_SHARE))
            reports.get(timeout=_PATIENCE_S)
            client.get_data_set_members(mms.ObjectName(*reversed(block.data_set.reference.split("/"))))
            self._stopping.wait(chance.uniform(0, 1.5))
            match chance.choice(("disable", "close", "reset")):
                case "disable":
                    rcb.disable(client, name)
                case "reset":
                    reset(client)
        self._stopping.wait(chance.uniform(0.1, 1))

    def _http_request(self, chance: random.Random) -> None:
        port = chance.choice(self._http_ports)
        page = chance.choice(_PAGES)
        if chance.random() < 0.2:
            with socket.create_connection(("127.0.0.1", port), _PATIENCE_S) as impatient:
                impatient.sendall(f"GET {page} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
                impatient.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        else:
            with self._opener.open(f"http://127.0.0.1:{port}{page}", timeout=_PATIENCE_S) as response:
                response.read()
        self._stopping.wait(chance.uniform(0, 0.3))

    def _broker_outage(self, chance: random.Random) -> None:
        """Killed, or frozen; either may outlast the IEDs' patience."""
        process = self._broker.process
        if chance.random() < 0.3:
            process.send_signal(signal.SIGSTOP)
            self._stopping.wait(chance.uniform(1, 12))
            process.send_signal(signal.SIGCONT)
        else:
            process.kill()
            process.wait()
            self._stopping.wait(chance.expovariate(1 / 2))
            self._broker.start()
        self._stopping.wait(chance.uniform(1, 25))


def reset(client: mms.MmsClient) -> None:
    """End with a TCP reset, as a client that has crashed does. open61850 has no call for that."""
    connection = client._conn._sock
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
    connection.shutdown(socket.SHUT_RD)  # wakes the client's thread, and sends nothing
    client.wait_closed(_PATIENCE_S)
    connection.close()
