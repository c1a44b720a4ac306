"""One live IED with every interface on, and the means to make its host misbehave."""

import fcntl
import os
import socket
import struct
import subprocess
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

from open61850 import data

from tests.support import ROOT, need, program, wait_until
from tests.support.broker import Mosquitto
from tests.system.harness import HV, load

HERE = Path(__file__).parent
SETTING, HEALTH = "T1PROT/PTOF1.StrVal.setMag.f[SP]", "T1PROT/LPHD1.PhyHealth.stVal[ST]"
TRIP, TRIPS = "T1PROT/PTRC1.Tr.general[ST]", "T1PROT/PTRC1.OpCntRs.stVal[ST]"
BLOCKED = "T1PROT/PDIF1.Blk.stVal[ST]"
OK, WARNING, ALARM = 1, 2, 3


class SmallDisk:
    """A tmpfs in a mount namespace of its own. Commands reach it through `prefix`, and the test through `outside`."""

    def __init__(self, path):
        path.mkdir()
        script = 'mount -t tmpfs -o size=32m small "$0" && echo mounted && exec cat'
        command = [program("unshare"), "--mount", "sh", "-c", script, path]
        self._holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        need(self._holder.stdout.readline(), "the privilege to mount a tmpfs")
        self.path, self.outside = path, Path(f"/proc/{self._holder.pid}/root{path}")
        self.prefix = [program("nsenter"), f"--target={self._holder.pid}", "--mount", f"--wd={ROOT}"]
        self.close = self._holder.communicate

    def fill(self):
        with suppress(OSError), (self.outside / "ballast").open("ab", buffering=0) as file:
            while True:
                file.write(bytes(1 << 20))

    def free(self):
        (self.outside / "ballast").unlink()


class Victim:
    def __init__(self, bench, scd):
        self.bench, self._scd, self.network = bench, scd, bench.link.network
        self._lock, self._clock, library = (bench.directory / name for name in ("lock", "clock", "clock.so"))
        self._lock.touch()
        self._clock.write_bytes(bytes(8))
        subprocess.run([program("cc"), "-shared", "-fPIC", "-o", library, HERE / "stepped_clock.c", "-ldl"], check=True)
        self._env = os.environ | {"LD_PRELOAD": library, "STEPPED_CLOCK": self._clock, "STALLING_LOCK": self._lock}
        self.disk = bench.keep(SmallDisk(bench.directory / "disk"))
        with self.network.inside():
            self._broker = bench.keep(Mosquitto(bench.directory))
            self.mqtt = self._broker.watch()
        self.source, self.subscriber = bench.source(), bench.subscriber()
        self._load, self._through_fault = self.source.encode(load()), self.source.encode(load(4, 0.6))
        self._fault = self.source.encode(load() | {HV: load(6)[HV]})
        self.carry_load()
        self.start()
        self.trips, self.setting = 0, 52.0
        self.change_setting()

    def plug_in_again(self):
        """The peers' sockets went with the interface."""
        self.source.close()
        self.source, self.subscriber = self.bench.source(), self.bench.subscriber()

    def start(self):
        flags = "--state", self.disk.path / "state", "--http", "0", "--mqtt", self._broker.url
        flags += "--shadow", HERE / "blocking_method.py"
        self.running = self.bench.run(self._scd, *flags, env=self._env, prefix=self.disk.prefix)
        self.http_port = int(self.running.wait_for_log("HTTP on").split("127.0.0.1:")[1].partition("/")[0])
        self.client = self.running.connect()

    def get(self, path):
        with self.network.inside(), closing(HTTPConnection("127.0.0.1", self.http_port, timeout=30)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def connect_silently(self, port):
        with self.network.inside():
            return self.bench.keep(socket.create_connection(("127.0.0.1", port), timeout=30))

    def carry_load(self):
        self.source.hold_encoded(self._load)

    def carry_through_fault(self):
        self.source.hold_encoded(self._through_fault)

    @property
    def next_setting(self):
        return round(self.setting + 0.001, 3)

    def change_setting(self):
        self.client.mms.write(SETTING, data.FloatData(self.next_setting))
        self.setting = self.next_setting

    def step_clock_to(self, error_s):
        with self._clock.open("r+b") as file:
            file.write(struct.pack("q", error_s))

    @contextmanager
    def stalled(self):
        with self._lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def wait_for_alarm(self, words):
        """The latest that the log says of the physical device."""
        wait_until(lambda: words in self._alarm(), f"the alarm {words!r}")

    def wait_for_end_of(self, words):
        wait_until(lambda: words not in self._alarm(), f"the end of the alarm {words!r}")

    def _alarm(self):
        return next((line for line in reversed(self.running.log.splitlines()) if "LPHD1" in line), "")

    def assert_unharmed(self):
        """It has not tripped, has its setting, and trips on an internal fault, by GOOSE too."""
        client = self.client
        client.wait_for(BLOCKED, False)
        self.carry_load()
        wait_until(lambda: client.read("T1PROT/PDIF1.RstA.phsA.cVal.mag.f[MX]") < 1, "the load to be measured")
        found = client.read(TRIPS), client.read(SETTING)
        assert found == (self.trips, self.setting), found
        before = len(self.subscriber.trips())
        self.source.hold_encoded(self._fault)
        wait_until(lambda: len(self.subscriber.trips()) > before, "the trip's GOOSE")
        client.wait_for(TRIPS, self.trips + 1)
        self.carry_load()
        client.wait_for(TRIP, False)
        self.trips = client.read(TRIPS)
