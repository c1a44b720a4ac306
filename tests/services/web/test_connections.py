import asyncio

import pytest
from fastapi import FastAPI
from prometheus_client import CollectorRegistry

from ied.services.web import connections
from ied.services.web.app import make_app
from ied.services.web.listener import listen
from ied.services.web.server import serving

REQUEST = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"


@pytest.mark.parametrize("said", [b"", REQUEST[:-2], REQUEST])
async def test_a_client_that_falls_silent_is_dropped_even_if_it_dribbles(monkeypatch, said):
    monkeypatch.setattr(connections, "REQUEST_S", 0.2)
    with listen("127.0.0.1", 0) as listener:
        async with serving(make_app(str, str, CollectorRegistry()), listener), asyncio.timeout(30):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            writer.write(said)
            if said == REQUEST:
                await reader.readuntil(b"ok\n")
                writer.write(b"G")  # which stops uvicorn's own timer
            assert await reader.read() == b""
            writer.close()


async def test_a_request_that_outlasts_the_stop_leaves_no_traceback(monkeypatch, caplog):
    monkeypatch.setattr("ied.services.web.server._STOP_S", 0.01)
    app, asked = FastAPI(), asyncio.Event()

    @app.get("/healthz")
    async def endless():
        asked.set()
        await asyncio.Future()

    with listen("127.0.0.1", 0) as listener:
        async with serving(app, listener):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            writer.write(REQUEST)
            await asked.wait()
    assert (await reader.read()).startswith(b"HTTP/1.1 500")
    writer.close()
    assert "Traceback" not in caplog.text
