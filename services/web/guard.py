"""What every request passes first: the token, the limits, the write log and the browser's safety headers."""

import asyncio
import logging

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ied.services.web.access import Access
from ied.services.web.hosts import KnownHosts

logger = logging.getLogger(__name__)

MOST_BODY_BYTES = 65_536
_BODY_S = 5.0
_LOGGED_BYTES = 1000
STALE_S = 2.0
"""The longest that a write may have waited. After that its client may have given up, and the plant may have changed."""
_POLICY = (
    b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "  # Plotly styles and saves so
    b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-cache"),
]


class Guard:
    def __init__(self, app: ASGIApp, access: Access, is_local: bool) -> None:
        self._app = app
        self._access = access
        self._hosts = KnownHosts(access.hosts, is_local)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        serve = self._read if scope["method"] in ("GET", "HEAD") else self._write
        await serve(scope, receive, send_with_headers)

    async def _read(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["path"].startswith("/api/"):
            try:
                if self._access.private:
                    self._check_token(scope)
                else:
                    await self._check_host(scope)
            except HTTPException as refusal:
                app = _answer(refusal)
        await app(scope, receive, send)

    async def _write(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        body = b""
        status = 500
        answer = b""
        try:
            body = await _body(receive)
            if self._access.read_only:
                raise HTTPException(403, "this IED is read-only")
            self._check_token(scope)
            if (waited_s := scope.get("state", {}).get("waited_s")) and waited_s() > STALE_S:
                raise HTTPException(503, "the server was held up, so nothing was done; send it again")
        except HTTPException as refusal:
            app = _answer(refusal)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        async def send_and_note(message: Message) -> None:
            nonlocal status, answer
            status = message.get("status", status)
            answer = answer or message.get("body", b"")
            await send(message)

        try:
            await app(scope, receive_again, send_and_note)
        finally:
            who = scope["client"][0] if scope.get("client") else "an unknown client"
            what = f"{scope['method']} {_printable(scope['path'].encode())} {_printable(body)}".strip()
            if status < 400:
                logger.info("web write from %s: %s: done", who, what)
            else:
                logger.warning("web write from %s: %s: refused, %d %s", who, what, status, _printable(answer))

    async def _check_host(self, scope: Scope) -> None:
        """Refuse an unknown Host without the token.

        A page that has rebound its name to this server does not have the token.
        """
        if self._access.admits(_authorization(scope)) or await self._hosts.include(
            Headers(scope=scope).get("host", "")
        ):
            return
        reason = "this server does not know itself by that name: use its address, or start it with --http-host NAME"
        if self._access.token is None:
            raise HTTPException(403, reason)
        raise HTTPException(401, f"{reason}, or send the token", {"WWW-Authenticate": "Bearer"})

    def _check_token(self, scope: Scope) -> None:
        if self._access.token is None:
            raise HTTPException(403, "MMS is restricted, so the web API is closed: start the IED with IED_HTTP_TOKEN")
        given = _authorization(scope)
        if not self._access.admits(given):
            reason = "that token is wrong" if given else "this needs the token: send Authorization: Bearer TOKEN"
            raise HTTPException(401, reason, {"WWW-Authenticate": "Bearer"})


def _authorization(scope: Scope) -> bytes:
    return bytes(dict(scope["headers"]).get(b"authorization", b""))


def _answer(refusal: HTTPException) -> ASGIApp:
    return JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)


async def _body(receive: Receive) -> bytes:
    body = b""
    more = True
    try:
        async with asyncio.timeout(_BODY_S):
            while more:
                message = await receive()
                if message["type"] != "http.request":
                    raise HTTPException(400, "the client left before the end of its request")
                body = body + message.get("body", b"")
                more = message.get("more_body", False)
                if len(body) > MOST_BODY_BYTES:
                    raise HTTPException(413, f"a request may hold {MOST_BODY_BYTES} bytes at most")
    except TimeoutError:
        raise HTTPException(408, f"the request did not arrive within {_BODY_S:g} s") from None
    return body


def _printable(text: bytes) -> str:
    """The text as one line, which cannot pass for another entry of the log or steer a terminal."""
    shown = " ".join(text[:_LOGGED_BYTES].decode(errors="replace").split())
    return "".join(each if each.isprintable() else "?" for each in shown) + "…" * (len(text) > _LOGGED_BYTES)
