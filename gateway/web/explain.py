"""The route that tells an order's story."""

import asyncio
from contextlib import closing
from pathlib import Path

from fastapi import APIRouter

from gateway.explain import story
from gateway.journal.database import open_for_reading
from gateway.journal.history import History
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.views import Json


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["explanations"])

    @router.get("/explain")
    async def explain(cl_ord_id: str, comp_id: str = "") -> Json:
        """The story of each order that had this ClOrdID, latest first: every decision, iteration and fill."""
        await service.sequencer.committed()
        owners = [comp_id] if comp_id else list(service.acceptor.sessions)
        ids = set(service.journal.history.order_ids(owners, cl_ord_id))
        # An open order outlasts the pruning of its ClOrdID.
        open_orders = (service.market.store.by_owner.get(owner, {}).get(cl_ord_id) for owner in owners)
        ids.update(order.id for order in open_orders if order is not None)
        stories = await asyncio.to_thread(_stories, service.settings.data_dir, sorted(ids, reverse=True))
        if not stories:
            whose = f" from {comp_id}" if comp_id else ""
            raise RefusedError("unknown_order", f"the journal has no order{whose} with ClOrdID {cl_ord_id!r}")
        return {"orders": stories}

    return router


def _stories(folder: Path, order_ids: list[int]) -> list[Json]:
    """On a connection of its own, since a long drill-through has many commits to read."""
    with closing(open_for_reading(folder)) as connection:
        connection.execute("BEGIN")
        history = History(connection)
        told = [story(history.events_around(number), number, history.order(number)) for number in order_ids]
    return [each for each in told if each["status"] != "unknown"]
