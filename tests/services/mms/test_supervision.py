import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
from open61850 import data, mms
from open61850.mms import sgcb

from ied.models.errors import InputError
from ied.services.mms.process import Child
from tests.services.mms.rig import IO, TEMPORARILY_UNAVAILABLE, block, refusal, settle, subscribe
from tests.support import ROOT, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

CURRENT = f"{IO}.A.phsA.mag.f"


def replaced(rig):
    wait_until(lambda: rig.server.restarts == 1 and rig.server.running, "a new child")
    return rig.connect()


def dead(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_frozen_child_is_replaced_with_the_present_state(rig, client, fate):
    sgcb.select_active_sg(client, "RLD", 2)
    client.write(block("GO$gcbTrip$GoEna"), data.BoolData(False))
    old = rig.server.pid
    os.kill(old, fate)
    rig.commit({CURRENT: 42.0})
    again = replaced(rig)
    assert again.read(f"{CURRENT}[MX]").value == 42
    assert (sgcb.read_sgcb(again, "RLD").act_sg, again.read(f"{IO}.StrVal.setMag.f[SG]").value) == (2, 2)
    assert again.read(block("GO$gcbTrip$GoEna")).value is False
    assert not psutil.pid_exists(old)


def test_memory_is_bounded_while_the_child_is_frozen_and_the_last_value_arrives(rig, client):
    leaf = rig.model.attributes[f"{IO}.Ind1.d"]

    def flood():
        os.kill(rig.server.pid, signal.SIGSTOP)
        tracemalloc.start()
        for number in range(40_000):  # 10 MB if all were queued
            rig.backend.publish({leaf: f"{number:255}"})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        os.kill(rig.server.pid, signal.SIGCONT)
        return peak

    assert rig.call(flood) < 4e6
    wait_until(lambda: client.read(f"{leaf.reference}[DC]").value.strip() == "39999")
    assert rig.server.restarts == 0


async def test_a_child_that_only_waits_for_a_processor_is_not_stuck(monkeypatch):
    child = Child(print)
    child.serving = True
    fields = ["R", *["0"] * 20]
    monkeypatch.setattr(Path, "read_text", lambda _: f"1 (python) {' '.join(fields)}")
    assert not any(child.stuck(0.1) for _ in range(600))
    fields[0] = "S"
    assert any(child.stuck(0.1) for _ in range(30))


def test_a_request_that_the_parent_is_too_late_for_is_refused_and_never_carried_out(rig, client):
    with rig.stalled():
        code = refusal(client.write, f"{IO}.BndCtr.setMag.f[SP]", data.FloatData(5))
    settle(client)
    assert client.read(f"{IO}.Ind1.q[ST]").value == bytes(2)
    client.write(f"{IO}.BndCtr.setMag.f[SP]", data.FloatData(6))
    assert code == TEMPORARILY_UNAVAILABLE
    assert rig.backend.writes == [{f"{IO}.All.int8": 1}, {f"{IO}.BndCtr.setMag.f": 6}]
    assert rig.server.restarts == 0


def test_writes_and_controls_go_on_amid_a_stream_of_updates(rig, client):
    async def stream():
        for number in range(10**9):
            rig.backend.publish({rig.model.attributes[CURRENT]: float(number)})
            await asyncio.sleep(0.0005)

    subscribe(client, "RP$whole01")
    streaming = asyncio.run_coroutine_threadsafe(stream(), rig.loop)
    for number in range(1, 40):
        client.write(f"{IO}.BndCtr.setMag.f[SP]", data.FloatData(number))
        assert client.read(f"{IO}.BndCtr.setMag.f[SP]").value == number
        assert mms.operate(client, f"{IO}.SPCSO4", bool(number % 2)).terminated
    streaming.cancel()


def test_the_child_stays_light_and_ignores_sigint(rig, client):
    rig.commit({CURRENT: np.float32(1.5), f"{IO}.Ind1.stVal": np.True_, f"{IO}.Ind1.q": np.uint16(2)})
    os.kill(rig.server.pid, signal.SIGINT)
    wait_until(lambda: client.read(f"{CURRENT}[MX]").value == 1.5)
    assert not [area.path for area in psutil.Process(rig.server.pid).memory_maps() if "numpy" in area.path]
    assert rig.server.restarts == 0


def test_the_child_outlives_the_thread_that_started_it_but_not_its_parent():
    script = """
import asyncio, sys, threading
from ied.scl.reader.document import Document
from tests.services.mms.rig import RELAY, FakeBackend, MmsOptions, MmsServer
model, loop = Document.load(RELAY).model("R"), asyncio.new_event_loop()
server = MmsServer(model, FakeBackend(model), MmsOptions(port=0))
thread = threading.Thread(target=loop.run_until_complete, args=(server.start(),))
thread.start(); thread.join()
print(server.pid, server.port, flush=True)
sys.stdin.read()
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        pid, port = map(int, parent.stdout.readline().split())
        with mms.MmsClient.connect("127.0.0.1", port) as client:
            assert client.read(f"{IO}.StrVal.setMag.f[SG]").value == 1
        os.kill(pid, signal.SIGSTOP)
        parent.kill()
    wait_until(lambda: dead(pid), "the child to die")


def test_stop_ends_the_child_and_the_listener(rig, client):
    wait_until(lambda: rig.server.clients == 1)
    pid = rig.server.pid
    rig.run(rig.server.stop())
    assert (rig.server.running, rig.server.pid, rig.model.listeners) == (False, None, [])
    assert not psutil.pid_exists(pid)


def test_the_port_is_held_while_no_child_listens(rig):
    def is_free_without_a_child():
        child = psutil.Process(rig.server.pid)
        child.kill()
        wait_until(lambda: not child.is_running())
        with socket.socket() as outgoing, contextlib.suppress(OSError):
            outgoing.bind(("127.0.0.1", rig.server.port))
            return True
        return False

    assert not rig.call(is_free_without_a_child)  # on the loop, which therefore cannot start another


def test_a_busy_port_is_one_message(serve):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(InputError, match="in use"):
        serve(port=busy.getsockname()[1])


@pytest.mark.parametrize(("options", "cause"), [({"port": 70000}, "0 to 65535"), ({"host": "::1"}, "IPv4")])
def test_a_bad_address_is_one_message(serve, options, cause):
    with pytest.raises(InputError, match=cause):
        serve(**options)
