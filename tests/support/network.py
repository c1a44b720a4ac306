"""A network of a test's own, and tshark as an independent reader of frames.

Import `network_fixture` into a test module or a conftest to get the `network` fixture.
"""

import ctypes
import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import dpkt
import pytest

from tests.support import need, program, wait_until

_CLONE_NEWNET = 0x40000000
_OWN_NAMESPACE = "/proc/thread-self/ns/net"
_libc = ctypes.CDLL(None, use_errno=True)


def _enter(descriptor):
    assert _libc.setns(descriptor, _CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())


class Network:
    """A nameless network namespace with lo and the veth pair `near` and `far`. It ends with its last user."""

    near, far = "near", "far"

    def __init__(self):
        with Path(_OWN_NAMESPACE).open("rb") as home:
            need(_libc.unshare(_CLONE_NEWNET) == 0, "the privilege to make a network namespace")
            self._descriptor = os.open(_OWN_NAMESPACE, os.O_RDONLY)
            _enter(home.fileno())
        self.ip("link", "set", "lo", "up")
        self.make_pair()

    def make_pair(self):
        self.ip("link", "add", self.near, "type", "veth", "peer", "name", self.far)
        self.ip("link", "set", self.far, "up")
        self.bring_up(self.near)

    @contextmanager
    def inside(self):
        """Sockets, threads and processes that this thread makes here belong to the namespace, and stay in it."""
        with Path(_OWN_NAMESPACE).open("rb") as home:
            _enter(self._descriptor)
            try:
                yield self
            finally:
                _enter(home.fileno())

    def popen(self, command, **options):
        with self.inside():
            return subprocess.Popen(command, **options)

    def ip(self, *arguments):
        with self.inside():
            return subprocess.run([program("ip"), *arguments], check=True, capture_output=True, text=True).stdout

    def bring_up(self, interface):
        """Returns once both ends of the pair carry frames."""
        self.ip("link", "set", interface, "up")
        wait_until(lambda: all("state UP" in self.ip("link", "show", end) for end in (self.near, self.far)), "carrier")

    def close(self):
        os.close(self._descriptor)


@pytest.fixture(name="network")
def network_fixture():
    made = Network()
    yield made
    made.close()


def write_pcap(path, frames):
    with Path(path).open("wb") as file:
        writer = dpkt.pcap.Writer(file, snaplen=65535)
        for number, frame in enumerate(frames):
            writer.writepkt(frame, ts=number / 1000)
    return path


def read_pcap(path):
    with Path(path).open("rb") as file:
        return [frame for _, frame in dpkt.pcap.UniversalReader(file)]


def tshark(path, *fields, options=()):
    """For each packet, every value of each field, as text. Fails if tshark finds any packet malformed."""
    command = [program("tshark"), "-n", "-r", path, "-o", "sv.decode_data_as_phsmeas:TRUE", *options, "-T", "json"]
    command += [f"-e{field}" for field in ("frame.number", "_ws.malformed", *fields)]
    output = subprocess.run(command, check=True, capture_output=True, env={**os.environ, "TZ": "UTC"}).stdout
    packets = [packet["_source"]["layers"] for packet in json.loads(output)]
    assert [packet["frame.number"] for packet in packets if "_ws.malformed" in packet] == [], "malformed packets"
    return [{field: packet.get(field, []) for field in fields} for packet in packets]
