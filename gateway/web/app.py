"""The HTTP application: its routes, and the one form in which it refuses."""

from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.settings.document import SettingsError
from gateway.web import certification, chains, classes, explain, health, orders, pages, series, sessions
from gateway.web.guard import Guard

_AREAS = (health, series, chains, explain, classes, orders, sessions, certification, pages)
_DESCRIPTION = """Prices are decimal strings, and an absent price is null. A call that changes the market \
returns once its effects are committed and its FIX reports written. A refusal is \
`{"error": CODE, "detail": SENTENCE}`."""


def application(service: Service) -> ASGIApp:
    app = FastAPI(
        title="FIX options gateway",
        version=version("fix-options-gateway"),
        description=_DESCRIPTION,
        docs_url=None,  # FastAPI's own pages load scripts from another site
        redoc_url=None,
    )
    for area in _AREAS:
        app.include_router(area.routes(service))

    @app.exception_handler(RefusedError)
    async def refused(_: Request, error: RefusedError) -> JSONResponse:
        code = error.notice.name
        status = 404 if code.startswith("unknown_") else 422 if code.startswith("bad_") else 409
        return _refusal(status, code, str(error))

    @app.exception_handler(SettingsError)
    async def mistaken(_: Request, error: SettingsError) -> JSONResponse:
        return _refusal(422, "bad_request", "; ".join(error.mistakes))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        faults = [
            f"{'.'.join(map(str, each['loc'][1:] or each['loc']))}: "
            f"{each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()
        ]
        return _refusal(422, "bad_request", "; ".join(faults))

    @app.exception_handler(HTTPException)
    async def unrouted(_: Request, error: HTTPException) -> JSONResponse:
        return _refusal(
            error.status_code, "not_found" if error.status_code == 404 else "bad_request", error.detail
        )

    return Guard(app, service.settings.http, service.sequencer)


def _refusal(status: int, code: str, detail: str) -> JSONResponse:
    return JSONResponse({"error": code, "detail": detail.encode(errors="replace").decode()}, status)
