"""The route that tells an order's story."""

import asyncio
from collections.abc import Generator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from msgspec import json

from gateway.core.turns import in_turns
from gateway.explain import Teller
from gateway.journal.history import History
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.views import Json
from gateway.web.access import Calling, check_not_testing

_MOST_ORDERS = 20
_AT_ONCE = 4
"""Each takes its turn on the event loop ahead of clients' orders."""


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["explanations"])
    few_at_once = asyncio.Semaphore(_AT_ONCE)

    @router.get("/explain", response_model=Json)
    async def explain(
        caller: Calling,
        cl_ord_id: str,
        comp_id: str = "",
        order_id: int | None = None,
        from_step: Annotated[int | None, Query(ge=1)] = None,
    ) -> Response:
        """The story of each order that had this ClOrdID, latest first: its decisions, iterations and fills.

        The middle of a long story is folded. `from_step` gives a page of consecutive steps instead.
        """
        await service.sequencer.committed()
        if comp_id:
            check_not_testing(service, comp_id)
        owners = [comp_id] if comp_id else list(filter(caller.owns, service.acceptor.sessions))
        owners = [each for each in owners if not service.certifier.is_testing(each)]
        history = service.journal.history
        ids = set(history.order_ids(owners, cl_ord_id))
        # An open order outlasts the pruning of its ClOrdID.
        open_orders = (service.market.store.by_owner.get(owner, {}).get(cl_ord_id) for owner in owners)
        ids.update(order.id for order in open_orders if order is not None)
        chosen = sorted(ids if order_id is None else ids & {order_id}, reverse=True)
        async with few_at_once:
            stories = await in_turns(_stories(history, chosen[:_MOST_ORDERS], from_step))
        if not stories:
            whose = f" from {comp_id}" if comp_id else ""
            raise RefusedError("unknown_order", f"the journal has no order{whose} with ClOrdID {cl_ord_id!r}")
        answer = {"orders": stories, "earlier_order_ids": [str(each) for each in chosen[_MOST_ORDERS:]]}
        return Response(json.encode(answer), media_type="application/json")

    return router


def _stories(
    history: History, order_ids: list[int], from_step: int | None
) -> Generator[None, None, list[Json]]:
    stories = []
    for number in order_ids:
        teller = Teller(number, from_step)
        for venue, event in history.events_around(number):
            teller.hear(venue, event)
            yield
        stories.append(teller.finish(history.order(number)))
    return [each for each in stories if each["status"] != "unknown"]
