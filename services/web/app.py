"""The routes. Handlers are coroutines, so that they run on the event loop that owns what they read."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.registry import CollectorRegistry

Probe = Callable[[], str]
"""Says what is wrong, or nothing."""


def make_app(why_unhealthy: Probe, why_unready: Probe, registry: CollectorRegistry) -> FastAPI:
    app = FastAPI(openapi_url=None)  # its documentation pages would load scripts from the internet

    @app.api_route("/healthz", methods=["GET", "HEAD"])
    async def health() -> Response:
        return _verdict(why_unhealthy())

    @app.api_route("/readyz", methods=["GET", "HEAD"])
    async def readiness() -> Response:
        return _verdict(why_unready())

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app


def _verdict(trouble: str) -> Response:
    return PlainTextResponse(f"{trouble or 'ok'}\n", 503 if trouble else 200)
