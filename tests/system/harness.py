"""`ied` as a real process, among peers that are built on open61850 and share no code with it.

Tests get a `LiveSetup` from the `bench` fixture (veth) or `loopback_bench` (no privileges). It stops what it starts.
"""

import ctypes
import hashlib
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from open61850 import goose, mms, sv
from open61850.mms import rcb

from tests.support import ROOT, free_port, wait_until
from tests.support.network import Network

IED = [sys.executable, "-m", "ied"]
START_S = 240
"""A start may have to compile, on a busy machine."""
EXAMPLE = ROOT / "examples" / "station.toml"
_SO_ATTACH_FILTER, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 26, 33, 35
_ETH_P_ALL, _ETH_P_GOOSE = 0x0003, 0x88B8
_COUNTS_PER_UNIT = np.array([1000] * 4 + [100] * 4)


def ied(*arguments, prefix=(), **options):
    """Run a command to its end."""
    command = [*prefix, *IED, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=START_S, cwd=ROOT, **options)


def new_scd(directory, station):
    """From a station file's path or its text."""
    if isinstance(station, str):
        (directory / "station.toml").write_text(station)
        station = directory / "station.toml"
    result = ied("new", station, "-o", directory / "station.scd")
    assert result.returncode == 0, result.stderr
    return directory / "station.scd"


class Veth:
    """The IED gets one end of the pair, and its peers the other."""

    def __init__(self):
        self.network = Network()
        self.interface, self.inside, self.close = self.network.near, self.network.inside, self.network.close

    def _socket(self, interface, protocol):
        with self.inside():
            made = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        made.bind((interface, protocol))
        made.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 24)
        return made

    def sender(self):
        return self._socket(self.network.far, 0)

    def receiver(self, ethertype=_ETH_P_GOOSE):
        return self._socket(self.network.far, ethertype)

    def tap(self, interface=None):
        """Everything that passes the IED's end, or another interface."""
        return self._socket(interface or self.interface, _ETH_P_ALL)

    def wrap(self, frame):
        return frame

    def unwrap(self, packet):
        return [packet]


class Loopback:
    """The loopback link: frames with a length in front, broadcast from an address that the name picks."""

    inside = nullcontext
    _BROADCAST = ("127.255.255.255", 61850)

    def __init__(self):
        name = uuid.uuid4().hex
        digest = hashlib.sha256(name.encode()).digest()
        self.interface, self._address = f"loopback:{name}", f"127.{1 + digest[0] % 254}.{digest[1]}.{digest[2]}"

    def sender(self):
        made = socket.socket(type=socket.SOCK_DGRAM)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        made.bind((self._address, 0))
        made.connect(self._BROADCAST)
        return made

    def receiver(self):
        made = socket.socket(type=socket.SOCK_DGRAM)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.bind(self._BROADCAST)
        made.connect((self._address, 0))
        return made

    tap = receiver

    def wrap(self, frame):
        return len(frame).to_bytes(2) + frame

    def unwrap(self, packet):
        while packet:
            end = 2 + int.from_bytes(packet[:2])
            yield packet[2:end]
            packet = packet[end:]

    def close(self):
        pass


class Stream(NamedTuple):
    sv_id: str
    appid: int
    mac: str
    conf_rev: int = 1

    def frames(self, first, samples, rate_hz):
        """From primary values [n, 8], in the order of 9-2LE."""
        address = {"dst_mac": self.mac, "src_mac": "02:00:00:00:00:aa", "app_id": self.appid}
        for number, row in enumerate(np.rint(samples * _COUNTS_PER_UNIT).astype(int).tolist(), first):
            values = sv.encode_int32_samples([(value, 0) for value in row])
            asdu = sv.SvAsdu(self.sv_id, number % rate_hz, self.conf_rev, sv.SMP_SYNCH_GLOBAL, values)
            yield sv.encode_sv_frame(sv.SvPDU([asdu]), **address)


HV, LV = Stream("T1_HV", 0x4001, "01:0c:cd:04:00:01"), Stream("T1_LV", 0x4002, "01:0c:cd:04:00:02")


def three_phase(current_a, line_v, degrees=0, hz=50, rate_hz=4000):
    """One second of balanced samples at unity power factor."""
    angles = 2 * np.pi * hz * np.arange(rate_hz)[:, None] / rate_hz + np.radians(degrees - np.array([0, 120, 240]))
    samples = np.zeros((rate_hz, 8))
    samples[:, :3], samples[:, 4:7] = current_a * 2**0.5 * np.cos(angles), line_v * (2 / 3) ** 0.5 * np.cos(angles)
    return samples


def load(current_pu=0.5, voltage_pu=1.0, **timing):
    """Through the example's transformer: 40 MVA, 110/20 kV, YNd11."""
    hv_a, lv_a = (current_pu * 40e6 / (3**0.5 * volts) for volts in (110e3, 20e3))
    return {
        HV: three_phase(hv_a, 110e3 * voltage_pu, **timing),
        LV: three_phase(-lv_a, 20e3 * voltage_pu, 30, **timing),
    }


class Source:
    """Merging units on the host's clock: sample n is that of n / rate seconds after the epoch."""

    def __init__(self, link, rate_hz):
        self._link, self._socket, self._rate_hz = link, link.sender(), rate_hz
        self._second, self._thread, self._stopping = [], None, threading.Event()

    def _encode(self, first, samples):
        streams = (stream.frames(first, values, self._rate_hz) for stream, values in samples.items())
        return [[self._link.wrap(frame) for frame in instant] for instant in zip(*streams, strict=True)]

    def _send(self, number, packets):
        if (early_s := number / self._rate_hz - time.time()) > 0:
            time.sleep(early_s)
        for packet in packets:
            with suppress(OSError):  # a test may take the interface away
                self._socket.send(packet)

    def play(self, samples):
        """Send {stream: values} once. Returns the time of the first sample."""
        packets = self._encode(0, samples)
        first = (int(time.time()) + 1) * self._rate_hz
        for number, instant in enumerate(packets, first):
            self._send(number, instant)
        return first / self._rate_hz

    def play_frames(self, frames):
        """Send one stream's frames as they are."""
        for number, frame in enumerate(frames, int(time.time() * self._rate_hz)):
            self._send(number, [self._link.wrap(frame)])

    def encode(self, samples):
        return self._encode(0, samples)

    def hold(self, samples):
        """Repeat one second of {stream: values} in the background, in place of what was held before."""
        self.hold_encoded(self.encode(samples))

    def hold_encoded(self, second):
        self._second = second
        if not self._thread:
            self._thread = threading.Thread(target=self._repeat, daemon=True)
            self._thread.start()

    def _repeat(self):
        for number in count(int(time.time() * self._rate_hz)):
            if self._stopping.is_set():
                return
            self._send(number, self._second[number % self._rate_hz])

    def close(self):
        self._stopping.set()
        if self._thread:
            self._thread.join()
        self._socket.close()


class Subscriber:
    """Keeps each GOOSE message, decoded strictly, with the kernel's time of arrival as `arrived_s`."""

    def __init__(self, link):
        self._link, self._socket, self._messages = link, link.receiver(), []
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._socket.setblocking(False)
        self.close = self._socket.close
        self.ignored = set()  # frames that the test itself has spoiled and sent
        if isinstance(link, Loopback):  # samples would fill the buffer: drop what goes to 01-0C-CD-04-xx-xx
            steps = [(0x30, 0, 0, 8 + 2 + 3), (0x15, 0, 1, 0x04), (0x06, 0, 0, 0), (0x06, 0, 0, 0xFFFF)]
            program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
            self._socket.setsockopt(
                socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(steps), ctypes.addressof(program))
            )

    def heard(self, block="gcbTrip"):
        with suppress(BlockingIOError):
            while True:
                packet, ((_, _, stamp),), _, _ = self._socket.recvmsg(65535, 64)
                seconds, nanoseconds = struct.unpack("ll", stamp)
                for frame in self._link.unwrap(packet):
                    if frame not in self.ignored and (decoded := goose.decode_goose_frame(frame, strict=True)):
                        decoded[1].arrived_s = seconds + nanoseconds / 1e9
                        self._messages.append(decoded[1])
        return [message for message in self._messages if message.gocb_ref.endswith(block)]

    def trips(self):
        return [message for message in self.heard() if message.all_data[0].value]


class Client:
    """References are as in `T1PROT/PTRC1.Tr.general[ST]`. `mms` is open61850's own client."""

    def __init__(self, port):
        self._reports = []
        self.mms = mms.MmsClient.connect("127.0.0.1", port, on_information_report=self._reports.append)
        self.close = self.mms.close

    def read(self, reference):
        return self.mms.read(reference).value

    def wait_for(self, reference, wanted=True):
        """`wanted` may be a `pytest.approx`."""
        wait_until(lambda: self.read(reference) == wanted, f"{reference} to be {wanted}")

    def operate(self, reference, value):
        return mms.operate(self.mms, reference, value)

    def subscribe(self, block, **settings):
        """`block` is as in `T1PROT/LLN0$BR$brcbStatus01`."""
        device, item = block.split("/")
        settings = {"intg_pd_ms": 0, "general_interrogation": False, **settings}
        rcb.enable(self.mms, mms.ObjectName(item, device), rcb.RcbSettings(**settings))

    def reports(self):
        return [mms.decode_report(message) for message in list(self._reports) if mms.is_report(message)]

    def reported(self, index):
        """Every value reported so far for one member of the data set."""
        return [entry.value for report in self.reports() for entry in report.entries if entry.index == index]


class Running:
    """One `ied run`."""

    def __init__(self, bench, scd, arguments, env, prefix=()):
        self._bench, self._log = bench, bench.directory / f"ied-{uuid.uuid4().hex}.log"
        self._patience_s, self._status = START_S, 0
        with bench.link.inside(), self._log.open("w") as log:
            self.port = free_port()
            command = [*IED, "run", scd, "--interface", bench.link.interface, "--mms", f"127.0.0.1:{self.port}"]
            self.process = subprocess.Popen([*prefix, *command, *arguments], stdout=log, stderr=log, cwd=ROOT, env=env)

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, words):
        def logged():
            assert self.process.poll() is None, self.log
            return next((line for line in self.log.splitlines() if words in line), None)

        return wait_until(logged, f"{words!r} in the log", START_S)

    def connect(self):
        """A new client, as soon as MMS answers."""

        def attempt():
            assert self.process.poll() is None, self.log
            with suppress(mms.MmsConnectionError), self._bench.link.inside():
                return Client(self.port)

        client = wait_until(attempt, "MMS to answer", self._patience_s)
        self._patience_s = 30
        return self._bench.keep(client)

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def kill(self):
        self._status = -signal.SIGKILL
        self.process.kill()
        self.process.wait()

    def close(self):
        status = self.stop()
        assert status == self._status and "Traceback" not in self.log, self.log


class LiveSetup:
    """A link, with the IED processes, merging units and subscribers that a test starts on it."""

    def __init__(self, link, directory, resources):
        self.directory, self._resources = Path(directory), resources
        self.link = self.keep(link)

    def keep(self, thing):
        self._resources.callback(thing.close)
        return thing

    def run(self, scd, *arguments, settings=(), env=None, prefix=()):
        """Returns at once; `connect` waits. In the end the IED must exit cleanly, with no traceback in its log."""
        return self.keep(Running(self, scd, [*arguments, *(f"--set={each}" for each in settings)], env, prefix))

    def source(self, rate_hz=4000):
        return self.keep(Source(self.link, rate_hz))

    def subscriber(self):
        return self.keep(Subscriber(self.link))


@contextmanager
def open_bench(link, directory):
    with ExitStack() as resources:
        yield LiveSetup(link, directory, resources)
