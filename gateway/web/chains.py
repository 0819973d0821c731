"""Routes that load an option chain into the running market."""

import asyncio

from fastapi import APIRouter, Request

from gateway.chain.listing import ChainPlan, plan
from gateway.chain.reader import ChainError, read_chain
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.views import Json

_SERIES_A_COMMIT = 250
"""Clients' orders get a turn between commits."""
_BODY = {"required": True, "content": {"text/csv": {"schema": {"type": "string", "format": "binary"}}}}


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/chains", tags=["chains"])
    one_at_a_time = asyncio.Lock()
    progress: Json = {"stage": None, "done": 0, "total": 0}

    def tell(stage: str | None, done: int = 0, total: int = 0) -> None:
        progress.update(stage=stage, done=done, total=total)

    async def list_all(planned: ChainPlan) -> None:
        sequencer, commands = service.sequencer, planned.commands
        for start in range(0, len(commands), _SERIES_A_COMMIT):
            tell("listing", min(start, planned.listed), planned.listed)
            sequencer.begin()
            for command in commands[start : start + _SERIES_A_COMMIT]:
                try:
                    sequencer.apply(command)
                except RefusedError as error:
                    if error.notice.name != "expired":
                        raise
                    planned.listed -= 1  # the day ended during the load
                    planned.expired += 1
            await sequencer.committed()
            await asyncio.sleep(0.001)

    @router.post("", openapi_extra={"requestBody": _BODY})
    async def load_chain(request: Request) -> Json:
        """List the series in a chain, with house quotes. The body is the file as it was saved.

        If any row is bad, nothing is listed, and the refusal names each by its line.
        """
        data = await request.body()
        async with one_at_a_time:
            try:
                tell("reading")
                rows = await asyncio.to_thread(read_chain, data, lambda *count: tell("reading", *count))
                service.sequencer.begin()
                planned = plan(rows, service.market)
                await list_all(planned)
            except ChainError as error:
                raise RefusedError("bad_chain", str(error)) from None
            finally:
                tell(None)
        classes = ", ".join(planned.classes)
        service.operator.execute("load_chain", [], **planned.summary() | {"classes": classes})
        return planned.summary()

    @router.get("/progress")
    async def chain_progress() -> Json:
        """How far a load has come: `stage` is `reading` (rows), `listing` (series) or null."""
        return dict(progress)

    return router
