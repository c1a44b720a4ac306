"""The token, the limits and the write log, on a small site of the test's own."""

import asyncio
import json
import logging
import socket
from contextlib import asynccontextmanager, closing
from http.client import HTTPConnection

import pytest
from fastapi import APIRouter
from prometheus_client import CollectorRegistry

from ied.models.errors import InputError
from ied.services.web import hosts
from ied.services.web.access import Access
from ied.services.web.app import make_app
from ied.services.web.guard import MOST_BODY_BYTES
from ied.services.web.listener import listen
from ied.services.web.server import serving
from ied.services.web.site import Site

TOKEN = {"Authorization": "Bearer sesame"}


@asynccontextmanager
async def site(access, is_local=True):
    """Gives a function that makes a request, and the list of what has been written."""
    router, written = APIRouter(), []

    @router.get("/value")
    async def read() -> int:
        return 7

    @router.post("/value")
    async def write(body: dict[str, int]) -> None:
        if body["value"] < 0:
            raise InputError("too low")
        written.append(body["value"])

    def ask(path, body, headers):
        with closing(HTTPConnection(*listener.getsockname(), timeout=30)) as connection:
            connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json", **headers})
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    app = make_app(str, str, CollectorRegistry(), Site("Test", "docs.html", access, lambda: [router]), is_local)
    with listen("127.0.0.1", 0) as listener:
        async with serving(app, listener):
            yield lambda path, body=None, **headers: asyncio.to_thread(ask, path, body, headers), written


async def test_only_the_token_writes_and_every_attempt_is_logged(caplog):
    caplog.set_level(logging.INFO, "ied.services.web")
    async with site(Access.of("sesame")) as (ask, written):
        assert (await ask("/api/value")).text == "7"
        assert (await ask("/api/value", '{"value": 1}')).status == 401
        for wrong in ("Bearer sesam", "Bearer sésame", "Basic sesame", "Bearer "):
            assert (await ask("/api/value", '{"value": 2}', Authorization=wrong)).status == 401
        assert (await ask("/api/value", '{"value":\n3}', **TOKEN)).status == 200
        assert json.loads((await ask("/api/value", '{"value": -4}', **TOKEN)).text) == {"detail": "too low"}
        assert (await ask("/api/value", '{"value": \x1b[2J', **TOKEN)).status == 422
        assert (await ask("/api/value", "[" * 20_000, **TOKEN)).status in (400, 422)
        assert (await ask("/api/value", " " * (MOST_BODY_BYTES + 1), **TOKEN)).status == 413
    assert written == [3]
    lines = [each.message for each in caplog.records if each.name.startswith("ied.services.web")]
    assert len(lines) == 10 and all(line.isprintable() and "sesam" not in line for line in lines)
    assert lines[0].startswith('web write from 127.0.0.1: POST /api/value {"value": 1}: refused, 401')
    assert lines[5] == 'web write from 127.0.0.1: POST /api/value {"value": 3}: done'
    assert "too low" in lines[6]


@pytest.mark.parametrize(
    ("access", "statuses"),
    [
        (Access.of("sesame", read_only=True), [200, 200, 403]),
        (Access.of("sesame", private=True), [401, 200, 200]),
        (Access.of(None, private=True), [403, 403, 403]),
    ],
)
async def test_restrictions_spare_only_the_probes(access, statuses):
    async with site(access) as (ask, _):
        answers = [ask("/api/value"), ask("/api/value", **TOKEN), ask("/api/value", '{"value": 1}', **TOKEN)]
        assert [(await each).status for each in answers] == statuses
        assert (await ask("/healthz")).status == (await ask("/metrics")).status == 200


async def test_a_foreign_name_for_a_local_port_needs_the_token():
    async with site(Access.of("sesame")) as (ask, _):
        for host, status in {"localhost:1": 200, "[::1]:1": 200, "rebound.example": 401, "[": 401}.items():
            assert (await ask("/api/value", Host=host)).status == status
        assert (await ask("/api/value", Host="proxy.example", **TOKEN)).status == 200
        assert "default-src 'self'" in (await ask("/")).headers["Content-Security-Policy"]
        assert (await ask("/api/value", Host="t1")).status == 401


async def test_a_foreign_name_needs_the_token_on_any_address(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Bench")
    monkeypatch.setattr(hosts, "_own_full_name", lambda: "bench.example.org")
    own = ["192.0.2.7:8080", "[2001:db8::7]", "localhost:8081", "t1:8080", "bench.local", "BENCH.example.org:80"]
    own += ["station-t1.lab.svc", "station-t1.lab.svc.cluster.local.", "host.docker.internal"]
    named = ["proxy.example", "t1.lab.example:443", "second.example"]
    foreign = ["rebound.example", "bench.rebound.example", "localhost.example", "127.0.0.1.example", "example."]
    foreign += ["proxy.example.net", "notlab.example", "a.local.example"]
    access = Access.of("sesame", hosts=["Proxy.example; second.example", "*.lab.example"])
    async with site(access, is_local=False) as (ask, _):
        for host in own + named:
            assert (await ask("/api/value", Host=host)).status == 200, host
        for host in foreign:
            refusal = await ask("/api/value", Host=host)
            assert refusal.status == 401 and "--http-host" in refusal.text, host
            assert (await ask("/api/value", Host=host, **TOKEN)).status == 200
        for path in "/healthz", "/readyz", "/metrics":
            assert (await ask(path, Host="rebound.example")).status == 200


async def test_a_foreign_name_is_told_the_remedy_where_there_is_no_token():
    async with site(Access.of(None, read_only=True), is_local=False) as (ask, _):
        refusal = await ask("/api/value", Host="rebound.example")
    assert refusal.status == 403 and "--http-host" in refusal.text


def test_a_host_is_a_name_and_no_url():
    with pytest.raises(InputError, match="without scheme or port"):
        Access.of(None, hosts=["http://t1.example:8080"])


def test_only_a_made_up_token_is_in_the_link():
    first, second = Access.of(None), Access.of(None)
    assert first.token != second.token and first.link("0.0.0.0", 80) == f"http://127.0.0.1:80/#token={first.token}"
    assert Access.of("sesame").link("::1", 80) == "http://[::1]:80/"
    with pytest.raises(InputError, match="without spaces"):
        Access.of("open sesame")
