"""What the image holds, and what it can do with the privileges that it is given."""

import time
from contextlib import closing, suppress
from http.client import HTTPConnection

import dpkt
import pytest

from tests.containers.engine import (
    IMAGE,
    NET_BIND_SERVICE,
    NET_RAW,
    SYS_NICE,
    Container,
    container_network,
    podman,
    run_once,
    status,
)
from tests.support import ROOT, wait_until
from tests.support.network import Network
from tests.system.harness import HV, LV, load, three_phase

pytestmark = pytest.mark.slow


def test_the_image_is_small_and_has_no_compiler():
    assert int(podman("image", "inspect", "--format={{.Size}}", IMAGE).stdout) < 700e6
    search = "for name in cc gcc clang ld sh; do command -v $name; done"
    assert run_once("-c", search, options=["--entrypoint=sh"]).stdout.split() == ["/usr/bin/sh"]


def test_without_arguments_it_serves_the_example_with_net_raw_alone(bench, capsys):
    network = container_network(bench)
    address = bench.link.plug(network)

    def is_ready():
        with suppress(OSError), bench.link.inside(), closing(HTTPConnection(address, 8080, timeout=10)) as connection:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200

    created_s = time.monotonic()
    container = Container(bench, network)
    wait_until(is_ready, "/readyz to succeed", 90)
    with capsys.disabled():
        print(f"\n/readyz succeeded {time.monotonic() - created_s:.1f} s after podman create began (target: 5 s)")
    subscriber = bench.subscriber()
    client = container.connect(bench.link, address)
    bench.source().hold(load())
    client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
    wait_until(subscriber.heard, "GOOSE")

    found = status(container.process.pid)
    assert found["Uid"].split() == found["Gid"].split() == ["10001"] * 4
    assert [int(found[name], 16) for name in ("CapAmb", "CapInh", "CapBnd", "CapEff")] == [0, 0, NET_RAW, NET_RAW]
    assert "real-time priority was refused" in container.log
    wait_until(container.is_healthy, "the health check to pass")
    container.process.suspend()
    assert not container.is_healthy()
    container.process.resume()
    assert container.stop() == 0


def test_on_the_hosts_network_it_takes_port_102_and_every_thread_has_what_is_granted(bench):
    host = bench.keep(Network())
    address = bench.link.plug(host)
    refused = Container(bench, host, host=True)
    assert podman("wait", refused.name).stdout.strip() == "2"
    assert "CAP_NET_BIND_SERVICE" in refused.log

    container = Container(bench, host, host=True, bounding=("NET_RAW", "NET_BIND_SERVICE", "SYS_NICE"))
    assert container.connect(bench.link, address).read("T1PROT/PTRC1.Tr.general[ST]") is False
    assert len(container.processes) == 2
    for process in container.processes:
        granted = NET_RAW | NET_BIND_SERVICE | SYS_NICE if process.pid == container.process.pid else 0
        for found in (status(thread.id) for thread in process.threads()):
            assert [int(found[name], 16) for name in ("CapAmb", "CapEff")] == [0, granted]


def test_no_command_has_to_compile(tmp_path):
    samples = {HV: three_phase(1000, 110e3)[:800], LV: three_phase(0, 20e3, 30)[:800]}
    instants = zip(*(stream.frames(0, values, 4000) for stream, values in samples.items()), strict=True)
    with (tmp_path / "fault.pcap").open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for number, frames in enumerate(instants):
            writer.writepkts((1.7e9 + number / 4000, frame) for frame in frames)
    (tmp_path / "fault.pcap").chmod(0o644)
    script = """
        ied replay $IED_FILE /fault.pcap
        ied inject $IED_FILE /fault.pcap
        ied lab /examples/split-bus.toml --virtual --scenario /examples/scenarios/trip-and-homing.toml
    """
    mounts = [f"--volume={tmp_path}/fault.pcap:/fault.pcap:ro", f"--volume={ROOT}/examples:/examples:ro"]
    output = run_once("-ec", script, options=[*mounts, "--entrypoint=sh", "--env=NUMBA_DEBUG_CACHE=1"]).stdout
    assert "data loaded from" in output
    assert [line for line in output.splitlines() if "saved to" in line] == []
