"""The image under podman, in network namespaces that are the test's own."""

import json
import os
import socket
import subprocess
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
from open61850 import mms

from tests.support import program, wait_until
from tests.support.network import Network
from tests.system.harness import Client, Veth

IMAGE = os.environ.get("IMAGE", "transformer-ied")
NET_BIND_SERVICE, NET_RAW, SYS_NICE = 1 << 10, 1 << 13, 1 << 23
_CONFINED = ["--read-only", "--read-only-tmpfs=false", "--tmpfs=/tmp:rw,noexec,mode=1777"]
_LIMITS = ["--ulimit=nofile=1024:1024", "--ulimit=nproc=1024:1024"]


def podman(*arguments, env=None, check=True):
    command = [program("podman"), "--runtime=runc", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, env=env)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def run_once(*arguments, options=()):
    """Without a network or any capability."""
    options = [*_CONFINED, *_LIMITS, "--network=none", "--no-healthcheck", "--cap-drop=ALL", *options]
    return podman("run", "--rm", *options, IMAGE, *arguments)


def namespace_path(network):
    return f"/proc/{os.getpid()}/fd/{network._descriptor}"


class Switch(Veth):
    """A bridge. The peers of the harness sit on one port, `far`, and each container in a namespace on another."""

    def __init__(self):
        super().__init__()
        self._ports = 0
        self.network.ip("link", "add", "br0", "up", "type", "bridge")
        self.network.ip("link", "set", self.network.near, "master", "br0")
        self.network.ip("address", "add", "192.168.61.254/24", "dev", "br0")

    def plug(self, network, interface="eth0"):
        """Returns the new port's address."""
        self._ports += 1
        port, address = f"port{self._ports}", f"192.168.61.{self._ports}"
        peer = "peer", "name", interface, "netns", namespace_path(network)
        self.network.ip("link", "add", port, "up", "master", "br0", "type", "veth", *peer)
        network.ip("address", "add", f"{address}/24", "dev", interface)
        network.ip("link", "set", interface, "up")
        return address


def container_network(bench):
    """As Docker makes one: any user may listen on a low port in it."""
    network = bench.keep(Network())
    with network.inside():
        Path("/proc/sys/net/ipv4/ip_unprivileged_port_start").write_text("0")
    return network


class Container:
    """Like Docker, it puts `bounding` in the bounding set and gives the user nothing else; `--cap-add` would."""

    def __init__(self, bench, network, *arguments, options=(), bounding=("NET_RAW",), host=False):
        self.name, self._bench, self._network = f"ied-test-{uuid.uuid4().hex[:12]}", bench, network
        settings = bench.directory / f"{self.name}.conf"
        settings.write_text(f"[containers]\ndefault_capabilities = {json.dumps(bounding)}\ndefault_sysctls = []\n")
        self._env = {**os.environ, "CONTAINERS_CONF": str(settings)}
        attachment = "host" if host else f"ns:{namespace_path(network)}"
        options = [*_CONFINED, *_LIMITS, f"--network={attachment}", "--health-interval=disable", *options]
        podman("create", f"--name={self.name}", *options, IMAGE, *arguments, env=self._env)
        bench.keep(self)
        self.start()

    def start(self):
        with self._network.inside():  # which is then what podman takes for the host's network
            podman("start", self.name, env=self._env)
        self.process = psutil.Process(int(self._inspect(".State.Pid")))

    def _inspect(self, field):
        return podman("inspect", f"--format={{{{{field}}}}}", self.name).stdout.strip()

    @property
    def log(self):
        return podman("logs", self.name).stderr

    @property
    def processes(self):
        return [self.process, *self.process.children(recursive=True)]

    def connect(self, outside, address):
        """A client on the standard port, as soon as that answers."""

        def attempt():
            assert self.process.is_running(), self.log
            with suppress(OSError, mms.MmsConnectionError), outside.inside():
                socket.create_connection((address, 102), 1).close()
                return RemoteClient(address)

        return self._bench.keep(wait_until(attempt, "MMS to answer", 90))

    def is_healthy(self):
        return podman("healthcheck", "run", self.name, check=False).returncode == 0

    def stop(self):
        """SIGTERM. Returns the exit status."""
        podman("stop", "--time=30", self.name)
        return int(self._inspect(".State.ExitCode"))

    def close(self):
        log = self.log
        podman("rm", "--force", "--time=0", "--volumes", self.name)
        print(log)
        assert "Traceback" not in log and "compiling" not in log


class RemoteClient(Client):
    def __init__(self, address):
        self.mms = mms.MmsClient.connect(address, 102)
        self.close = self.mms.close


def status(thread_id):
    lines = Path(f"/proc/{thread_id}/status").read_text().splitlines()
    return dict(line.split(":\t", 1) for line in lines)


def pause(containers, duration_s):
    processes = [process for container in containers for process in container.processes]
    for process in processes:
        process.suspend()
    time.sleep(duration_s)
    for process in processes:
        process.resume()


class Tagged:
    """A source's link that puts its frames on a VLAN."""

    def __init__(self, link, vlan):
        self.sender, self._tag = link.sender, b"\x81\x00" + (4 << 13 | vlan).to_bytes(2)

    def wrap(self, frame):
        return frame[:12] + self._tag + frame[12:]
