"""A program that hosts an `Ied` blocks its event loop."""

import asyncio
import json
import socket
import time
import uuid

import pytest

import ied
from ied.server.service import relay_of
from ied.services.web.guard import STALE_S
from ied.testing.rig import open_station
from tests.support import ROOT, free_port, wait_until

pytestmark = pytest.mark.slow

BREAKER, TOKEN = "T1CTRL/LVCSWI1.Pos", "secret-for-the-test"


def hosted(example, name, **options):
    station = open_station(ROOT / "examples" / example)
    return ied.Ied.from_scl(station, name, interface=f"loopback:{uuid.uuid4().hex}", **options)


@pytest.mark.parametrize(("held_s", "status", "position"), [(0, 204, "open"), (STALE_S + 0.2, 503, "closed")])
async def test_a_web_command_that_waited_out_a_hold_up_is_refused_and_not_done(held_s, status, position):
    body = json.dumps({"reference": BREAKER, "value": "open"})
    headers = f"Host: localhost\r\nAuthorization: Bearer {TOKEN}\r\nContent-Type: application/json"
    request = f"POST /api/operate HTTP/1.1\r\n{headers}\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    async with hosted("station.toml", "T1", http="127.0.0.1:0", http_token=TOKEN) as relay:
        with socket.create_connection(("127.0.0.1", relay.http_port), timeout=30) as client:
            client.sendall(request.encode())
            time.sleep(held_s)  # the hold-up
            assert int((await asyncio.to_thread(client.recv, 100)).split()[1]) == status
        assert relay.read(BREAKER) == ied.Position[position.upper()]


async def test_the_relay_knows_that_it_is_behind_until_it_has_caught_up():
    async with hosted("station.toml", "T1") as relay:
        wait_until(relay_of(relay).is_behind, "the real-time thread to be far ahead")
        await asyncio.to_thread(wait_until, lambda: not relay_of(relay).is_behind(), "the event loop to catch up")


async def test_an_ied_with_no_real_time_thread_is_never_behind():
    async with hosted("parallel.toml", "BC1", mqtt=f"mqtt://127.0.0.1:{free_port()}") as controller:
        await asyncio.sleep(0)  # the MQTT supervisor asks too, and its failure would be raised at the exit
        assert not relay_of(controller).is_behind()
