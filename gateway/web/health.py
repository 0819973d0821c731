"""Routes about the gateway as a whole: its health, its metrics, its log and its clock."""

import time
from typing import Annotated

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field

from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section, Whole
from gateway.settings.log import LogChange
from gateway.telemetry import logs
from gateway.views import Json
from gateway.web.access import Calling

_YEAR_MS = 366 * 86_400_000


class Advance(Section):
    ms: Annotated[Whole, Field(ge=0, le=_YEAR_MS)]


def routes(service: Service) -> APIRouter:
    router = APIRouter(tags=["gateway"])
    settings, store = service.settings, service.market.store

    @router.get("/healthz")
    async def alive() -> Json:
        """Answers while the process runs."""
        return {"status": "ok"}

    @router.get("/readyz")
    async def ready(response: Response) -> Json:
        """200 while FIX logons are accepted, and otherwise 503."""
        response.status_code = 200 if service.acceptor.accepting else 503
        return {"status": "ready" if service.acceptor.accepting else "not_ready"}

    @router.get("/metrics")
    async def metrics() -> Response:
        """Prometheus's text format."""
        service.sequencer.begin()
        return Response(service.metrics.text(), media_type=CONTENT_TYPE_LATEST)

    @router.get("/api/status")
    async def status(caller: Calling) -> Json:
        """The venue, its addresses and its clock, and the caller's `firm`, which is null for the operator.

        The operator is also told how MQTT and the log stand, and how many orders are open.
        """
        mqtt = {"host": settings.mqtt.host, "port": settings.mqtt.port, "prefix": settings.mqtt.prefix}
        public = {
            "firm": caller.firm,
            "venue": settings.venue,
            "hours": settings.hours,
            "clock": await clock(),
            "fix": {"host": settings.fix.host, "port": settings.fix.port, "comp_id": settings.fix.comp_id},
            "mqtt": mqtt | {"connected": service.link.connected},
            "series": len(service.market.books),
        }
        if not caller.is_operator:
            return public
        return public | {
            "mqtt": mqtt | service.link.status(),
            "log": await show_log(),
            "open_orders": store.open_orders,
        }

    @router.get("/api/log")
    async def show_log() -> Json:
        """What is being logged, and how many lines were dropped because nobody read them."""
        return logs.in_force(settings.log) | {"dropped_lines": logs.dropped()}

    @router.patch("/api/log")
    async def change_log(body: LogChange) -> Json:
        """Change the log's level, or switch the wire log on or off, until the gateway stops."""
        logs.change(settings.log, body)
        return await show_log()

    @router.get("/api/clock")
    async def clock() -> Json:
        """Market time, in UTC."""
        now = store.now if service.sequencer.manual else max(store.now, time.time_ns())
        return {"mode": settings.clock.mode, "now": format_time(now)}

    @router.post("/api/clock/advance")
    async def advance(body: Advance) -> Json:
        """Move the manual clock, by a year at most. Each timer on the way fires at its own time."""
        await service.sequencer.advance_clock(body.ms)
        return await clock()

    return router
