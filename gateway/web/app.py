"""The HTTP application: each area's routes, behind the table of who may call them."""

import asyncio
import json
from functools import cache
from importlib.metadata import version

from fastapi import Depends, FastAPI, Response

from gateway.service.wiring import Service
from gateway.web import (
    certification,
    chains,
    classes,
    explain,
    faults,
    health,
    messages,
    orders,
    pages,
    reset,
    risk,
    series,
    sessions,
    ticket,
    trades,
)
from gateway.web.access import authorize
from gateway.web.refusals import add_handlers

_AREAS = (
    health,
    reset,
    series,
    chains,
    explain,
    classes,
    orders,
    ticket,
    trades,
    risk,
    sessions,
    messages,
    faults,
    certification,
    pages,
)
_DESCRIPTION = """Prices are decimal strings, and an absent price is null. A call that changes the market \
returns once its effects are committed and its FIX reports written. A refusal is \
`{"error": CODE, "detail": SENTENCE}`."""


def application(service: Service) -> FastAPI:
    app = FastAPI(
        title="FIX options gateway",
        version=version("fix-options-gateway"),
        description=_DESCRIPTION,
        openapi_url=None,  # which also drops FastAPI's own pages, whose scripts come from another site
        dependencies=[Depends(authorize)],
    )
    for area in _AREAS:
        app.include_router(area.routes(service))
    add_handlers(app)
    described = cache(lambda: json.dumps(app.openapi()))

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi() -> Response:
        """Built in a thread, since the first time would hold up orders."""
        return Response(await asyncio.to_thread(described), media_type="application/json")

    return app
