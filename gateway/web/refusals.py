"""The one form in which the API refuses a request: a status, a code and a sentence."""

from typing import Any

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from gateway.market.reasons import RefusedError
from gateway.settings.document import SettingsError

log = structlog.get_logger()

_TURNED_AWAY = {
    "unauthorized": 401,
    "forbidden": 403,
    "bad_host": 403,
    "bad_origin": 403,
    "too_large": 413,
    "stopping": 503,
}


def turn_away(path: str, error: RefusedError) -> JSONResponse:
    """For a request that never reached its route. These are logged, since they may be an intruder's."""
    code = error.notice.name
    log.warning("http_refused", path=path[:200], reason=code, text=str(error))
    response = _refusal(_TURNED_AWAY[code], code, str(error))
    if code == "unauthorized":
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def add_handlers(app: FastAPI) -> None:
    @app.exception_handler(RefusedError)
    async def refused(request: Request, error: RefusedError) -> JSONResponse:
        code = error.notice.name
        if code in ("unauthorized", "forbidden"):
            return turn_away(request.scope["path"], error)
        status = 404 if code.startswith("unknown_") else 422 if code.startswith("bad_") else 409
        return _refusal(status, code, str(error))

    @app.exception_handler(SettingsError)
    async def mistaken(_: Request, error: SettingsError) -> JSONResponse:
        return _refusal(422, "bad_request", "; ".join(error.mistakes))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        return _refusal(422, "bad_request", "; ".join(map(_fault, error.errors())))

    @app.exception_handler(HTTPException)
    async def unrouted(_: Request, error: HTTPException) -> JSONResponse:
        return _refusal(
            error.status_code, "not_found" if error.status_code == 404 else "bad_request", error.detail
        )


def _refusal(status: int, code: str, detail: str) -> JSONResponse:
    return JSONResponse({"error": code, "detail": detail.encode(errors="replace").decode()}, status)


def _fault(error: dict[str, Any]) -> str:
    place, message = error["loc"], error["msg"].removeprefix("Value error, ")
    if error["type"] == "json_invalid":
        return f"body: {message} at character {place[-1]}"
    return f"{'.'.join(map(str, place[1:] or place))}: {message}"
