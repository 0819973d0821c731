"""What every request passes before a route, and every response before the wire."""

import hmac
from collections import deque
from hashlib import sha256
from urllib.parse import urlsplit

import structlog
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.settings.addresses import is_loopback
from gateway.web.access import Caller, no_token
from gateway.web.refusals import turn_away

log = structlog.get_logger()

_PROTECTED = ("/api", "/metrics")
_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


class Guard:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        settings = service.settings.http
        self._app, self._service, self._settings = app, service, settings
        self._token = sha256(settings.token.get_secret_value().encode()).digest() if settings.token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, sequencer = 0, self._service.sequencer
        # A change neither cuts into the market's long work, nor answers before its own is done.
        is_change = scope["method"] != "GET"

        async def send_when_committed(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                await (
                    sequencer.settled() if is_change and message["status"] < 400 else sequencer.committed()
                )
                status = message["status"]
                message = {**message, "headers": [*message.get("headers", ()), *_HEADERS]}
            await send(message)

        async def replay() -> Message:
            return body.popleft() if body else await receive()

        try:
            path, headers = scope["path"], Headers(scope=scope)
            self._check_site(path, headers)
            caller = self._identify(headers)
            if caller is None and path.startswith(_PROTECTED):
                raise no_token()
            is_chain = path == "/api/chains" and caller is not None and caller.is_operator
            limit = self._settings.max_chain_bytes if is_chain else self._settings.max_body_bytes
            body = await _body(limit, headers, receive)
            if is_change and caller is not None:
                await sequencer.settled()
            await self._app(_as_json(scope) | {"caller": caller}, replay, send_when_committed)
            if is_change and caller is not None and not caller.is_operator:
                log.info(
                    "firm_request", firm=caller.firm, method=scope["method"], path=path[:200], status=status
                )
        except RefusedError as error:
            response = turn_away(scope["path"], error)
            if not status:
                await response(scope, receive, send)

    def _check_site(self, path: str, headers: Headers) -> None:
        host, allowed = headers.get("host", ""), self._settings.allowed_hosts
        # Without a token, a name that an attacker points at 127.0.0.1 would make their page same-origin.
        if (self._token is None or allowed) and not (is_loopback(_name(host)) or _name(host) in allowed):
            raise RefusedError("bad_host", f"the Host {host[:100]!r} is not in http.allowed_hosts")
        origin = headers.get("origin")
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            raise RefusedError("bad_origin", f"a page from {origin[:100]!r} may not call this gateway")
        if path.startswith(_PROTECTED) and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            raise RefusedError("bad_origin", "a page from another site may not call this gateway")

    def _identify(self, headers: Headers) -> Caller | None:
        if self._token is None:  # and then no session may have an api_token
            return Caller()
        scheme, _, given = headers.get("authorization", "").partition(" ")
        token = given.encode("latin-1")
        if scheme.lower() != "bearer":
            return None
        if hmac.compare_digest(self._token, sha256(token).digest()):
            return Caller()
        firm = self._service.sessions.firm_of(token.decode(errors="replace"))
        if firm is None:
            return None
        sessions = self._service.settings.fix.sessions
        return Caller(firm, frozenset(each.comp_id for each in sessions if each.firm_name == firm))


async def _body(limit: int, headers: Headers, receive: Receive) -> deque[Message]:
    parts: deque[Message] = deque()
    size, declared = 0, int(headers.get("content-length", 0))
    while max(size, declared) <= limit:
        if parts and not parts[-1].get("more_body"):
            return parts
        parts.append(await receive())
        size += len(parts[-1].get("body", b""))
    raise RefusedError("too_large", f"the body is above the limit of {limit:,} bytes")


def _as_json(scope: Scope) -> dict[str, object]:
    """`curl -d` labels JSON as a form. No route takes a form, and other sites have been turned away."""
    others = [header for header in scope["headers"] if header[0] != b"content-type"]
    return {**scope, "headers": [*others, (b"content-type", b"application/json")]}


def _name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
