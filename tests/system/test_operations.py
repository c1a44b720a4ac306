"""Probes, metrics and JSON logs of a running IED."""

import json
import os
import signal
import socket
import sys
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import free_port, wait_until
from tests.system.harness import HV, ied, load

pytestmark = pytest.mark.slow


def get(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def metric(port, name, **labels):
    families = text_string_to_metric_families(get(port, "/metrics")[1])
    samples = (sample for family in families for sample in family.samples if sample.name == name)
    (value,) = (sample.value for sample in samples if labels.items() <= sample.labels.items())
    return value


def test_probes_metrics_and_logs_follow_the_ied(loopback_bench, example_scd):
    variables = {"IED_HTTP": "127.0.0.1:0", "IED_LOG_FORMAT": "json", "IED_SET": "T1PROT/PTOF1.StrVal = 51.5;"}
    running, source = loopback_bench.run(example_scd, env=os.environ | variables), loopback_bench.source()
    port = int(json.loads(running.wait_for_log("HTTP on"))["message"].rpartition(":")[2])
    assert get(port, "/healthz") == get(port, "/readyz") == (200, "ok\n")
    client = running.connect()
    assert client.read("T1PROT/PTOF1.StrVal.setMag.f[SP]") == 51.5
    wait_until(lambda: metric(port, "ied_mms_clients") == metric(port, "ied_alarm", node="T1PROT/PDIF1") == 1)
    assert metric(port, "ied_stream_up", svid="T1_HV") == metric(port, "ied_sample_latency_seconds_count") == 0
    assert metric(port, "ied_tap_position") == 10

    source.play({stream: samples[:400] for stream, samples in load().items()})
    wait_until(lambda: metric(port, "ied_frames_total") == 800)
    assert 200 < metric(port, "ied_sample_latency_seconds_count") < 600  # one a sample, not one a frame
    assert metric(port, "ied_sample_latency_seconds_sum") > 0
    assert metric(port, "ied_trips_total") == metric(port, "ied_frames_malformed_total") == 0
    source.hold(load() | {HV: load(6)[HV]})
    wait_until(lambda: metric(port, "ied_trips_total") and metric(port, "ied_stream_up", svid="T1_HV"))
    source.close()

    with socket.create_connection(("127.0.0.1", port)) as stranger:
        stranger.sendall(b"not HTTP\r\n\r\n")
        assert json.loads(running.wait_for_log("Invalid HTTP"))["logger"].startswith("uvicorn")
    (child,) = psutil.Process(running.process.pid).children()
    child.send_signal(signal.SIGKILL)
    wait_until(lambda: metric(port, "ied_mms_restarts_total") == 1 and get(port, "/readyz")[0] == 200)
    assert running.stop() == 0
    for entry in map(json.loads, running.log.splitlines()):
        assert list(entry) == ["time", "level", "logger", "message"] and datetime.fromisoformat(entry["time"]).tzinfo


def test_a_busy_port_is_the_only_message(example_scd, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        flags = ("--http", busy.getsockname()[1], "--mms", "0", "--log-format", "json")
        result = ied("run", example_scd, *flags, env=os.environ | {"IED_CACHE_DIR": str(tmp_path)})
    entry = json.loads(result.stderr)
    assert (result.returncode, entry["level"]) == (2, "ERROR")
    assert "HTTP" in entry["message"] and "in use" in entry["message"]


COUNTING = """
import gc, runpy, signal, sys
signal.signal(signal.SIGUSR1, lambda *_: print("collectable:", len(gc.get_objects()), file=sys.stderr))
del sys.argv[1:4]
runpy.run_module("ied", run_name="__main__")
"""


def test_a_full_collection_has_little_to_go_through(loopback_bench, example_scd):
    """The 300,000 objects of the start would stop the event loop for longer than a trip pulse."""
    running = loopback_bench.run(example_scd, prefix=(sys.executable, "-c", COUNTING))
    running.wait_for_log("is ready")
    running.process.send_signal(signal.SIGUSR1)
    assert int(running.wait_for_log("collectable").split()[-1]) < 30_000


def test_a_refused_mms_client_is_counted_and_logged(loopback_bench, example_scd):
    port = free_port()
    running = loopback_bench.run(example_scd, "--http", str(port), env=os.environ | {"IED_MAX_CLIENTS": "1"})
    running.connect()
    with socket.create_connection(("127.0.0.1", running.port), timeout=30) as second:
        assert second.recv(1) == b""
    running.wait_for_log("all 1 places are taken")
    assert metric(port, "ied_mms_refused_total") == 1
