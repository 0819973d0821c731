"""Routes about the gateway as a whole: its health, its metrics and its clock."""

import time
from typing import Annotated

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field

from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section, Whole
from gateway.views import Json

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
    async def status() -> Json:
        """The venue, its addresses, its clock, and how far MQTT is behind."""
        return {
            "venue": settings.venue,
            "hours": settings.hours,
            "clock": await clock(),
            "fix": {"host": settings.fix.host, "port": settings.fix.port, "comp_id": settings.fix.comp_id},
            "mqtt": {
                "host": settings.mqtt.host,
                "port": settings.mqtt.port,
                "prefix": settings.mqtt.prefix,
                "connected": service.link.connected,
                "lag_commits": service.link.lag,
            },
            "series": len(service.market.books),
            "open_orders": store.open_orders,
        }

    @router.get("/api/clock")
    async def clock() -> Json:
        """Market time, in UTC."""
        now = store.now if service.sequencer.manual else max(store.now, time.time_ns())
        return {"mode": settings.clock.mode, "now": format_time(now)}

    @router.post("/api/clock/advance")
    async def advance(body: Advance) -> Json:
        """Move the manual clock, by a year at most. Each timer on the way fires at its own time."""
        service.sequencer.advance(body.ms)
        return await clock()

    return router
