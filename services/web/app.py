"""The routes. Handlers are coroutines, so that they run on the event loop that owns what they read."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.registry import CollectorRegistry

from ied.services.web.guard import Guard
from ied.services.web.pages import add_site
from ied.services.web.site import Site

Probe = Callable[[], str]
"""A health probe, which says what is wrong, or nothing."""
_ABOUT = """Reads need no token, unless MMS is restricted. Every write needs `Authorization: Bearer TOKEN`.

A refusal is `{"detail": "the reason"}`, with 401 for the token, 403 for what may not be changed, 404 for what is not
there, 409 for a control that was refused, and 422 for a wrong value."""


def make_app(
    why_unhealthy: Probe,
    why_unready: Probe,
    registry: CollectorRegistry,
    site: Site | None = None,
    is_local: bool = True,
) -> FastAPI:
    """The web application. `is_local` says that it listens on a loopback address."""
    app = FastAPI(  # its own documentation pages would load scripts from the internet
        title=site.title if site else "Probes",
        description=_ABOUT,
        version="1",
        openapi_url="/openapi.json" if site else None,
        docs_url=None,
        redoc_url=None,
    )

    @app.api_route("/healthz", methods=["GET", "HEAD"], include_in_schema=False)
    async def health() -> Response:
        return _verdict(why_unhealthy())

    @app.api_route("/readyz", methods=["GET", "HEAD"], include_in_schema=False)
    async def readiness() -> Response:
        return _verdict(why_unready())

    @app.get("/metrics", include_in_schema=False)
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    if site:
        add_site(app, site)
        app.add_middleware(Guard, site.access, is_local)
    return app


def _verdict(trouble: str) -> Response:
    return PlainTextResponse(f"{trouble or 'ok'}\n", 503 if trouble else 200)
