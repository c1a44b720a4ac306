"""A site's pages, files and JSON routes, and how its refusals are answered."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

from ied.models.data.commands import Refused
from ied.models.errors import InputError
from ied.services.web.site import Site

STATIC = Path(__file__).with_name("static")
WRITE = [Depends(HTTPBearer(auto_error=False, scheme_name="token"))]
"""The `dependencies` of a route that writes.

They tell readers of the OpenAPI document what the guard enforces anyway.
"""
_STATUS = {InputError: 422, PermissionError: 403, Refused: 409, OSError: 503}


def add_site(app: FastAPI, site: Site) -> None:
    for router in site.routers():
        app.include_router(router, prefix="/api")
    for path, file in {"/": STATIC / site.page, "/docs": STATIC / "docs.html", "/plotly.min.js": _plotly()}.items():
        _add_file(app, path, file)
    app.mount("/static", StaticFiles(directory=STATIC))
    for kind in _STATUS:
        app.add_exception_handler(kind, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.openapi()  # now, and not on the event loop at the first request


def _add_file(app: FastAPI, path: str, file: Path) -> None:
    @app.api_route(path, methods=["GET", "HEAD"], include_in_schema=False)
    async def serve() -> Response:
        return FileResponse(file)


def _plotly() -> Path:
    spec = find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


async def _refused(_: Request, error: Exception) -> Response:
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    return _detail(str(error), status)


async def _malformed(_: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5])
    return _detail("; ".join(faults), 422)


def _detail(reason: str, status: int) -> Response:
    """A refusal as a response. JSON may hold half of a surrogate pair, and a reason may quote it."""
    return JSONResponse({"detail": reason.encode(errors="replace").decode()}, status)
