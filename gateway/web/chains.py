"""Routes that load an option chain into the running market."""

from fastapi import APIRouter, Request

from gateway.service.wiring import Service
from gateway.views import Json

_BODY = {"required": True, "content": {"text/csv": {"schema": {"type": "string", "format": "binary"}}}}


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/chains", tags=["chains"])

    @router.post("", openapi_extra={"requestBody": _BODY})
    async def load_chain(request: Request) -> Json:
        """List the series in a chain, with house quotes. The body is the file as it was saved.

        If any row is bad, nothing is listed, and the error names each by its line.
        """
        planned = await service.chain_load.load(await request.body())
        classes = ", ".join(planned.classes)
        service.operator.execute("load_chain", [], **planned.summary() | {"classes": classes})
        return planned.summary() | {"warning": planned.warning}

    @router.get("/progress")
    async def chain_progress() -> Json:
        """How far a load has come: `stage` is `reading` (rows), `listing` (series) or null."""
        return service.chain_load.progress

    return router
