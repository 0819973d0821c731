"""Routes that list, show and cancel orders."""

from collections.abc import Iterable
from heapq import merge
from itertools import groupby, takewhile
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response
from msgspec import Raw

from gateway.core.away_feed import symbol_of
from gateway.market.events import Rejected
from gateway.market.orders import HOUSE, Order
from gateway.market.reasons import RefusedError
from gateway.service.wiring import Service
from gateway.views import Json
from gateway.views import orders as order_views
from gateway.web.access import Caller, Calling, check_not_testing
from gateway.web.pacing import Pacer, answer, encoded

Id = Annotated[int, Path(ge=0, lt=2**63)]
Limit = Annotated[int, Query(ge=1, le=10_000)]
Status = Literal["open", "closed", "rejected", "all"]

TICKET_OWNER = f"{HOUSE}HOUSE"
"""Of the house's orders that the operator entered. Its quotes have other owners, and are not listed."""


def row(order: Order) -> Json:
    params = order.params
    return order_views.order(order) | {
        "state": order.state,
        "house": params.owner[0] == HOUSE,
        "certification": bool(params.market),
    }


def find_order(service: Service, caller: Caller, order_id: int) -> Order:
    """Another firm's order gets the same answer as one that never was."""
    service.sequencer.commit()
    order = service.market.store.orders.get(order_id) or service.journal.history.order(order_id)
    if order is None or not caller.owns(order.params.owner):
        raise RefusedError("unknown_order", f"there is no accepted order {order_id}")
    if order.params.market:
        check_not_testing(service, order.params.market)
    return order


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/orders", tags=["orders and trades"])
    store, history, pacer = service.market.store, service.journal.history, Pacer()

    async def candidates(status: Status) -> Iterable[Order | Rejected]:
        await service.sequencer.committed()
        open_ids = sorted(store.orders, reverse=True) if status in ("open", "all") else []
        if status == "open":
            return filter(None, map(store.orders.get, open_ids))
        await service.journal.indexed()
        # An order that closes during the scan may come from both.
        were_open = filter(None, (store.orders.get(each) or history.order(each) for each in open_ids))
        both = merge(were_open, history.closed_orders(), key=_id_of, reverse=True)
        return (next(same) for _, same in groupby(both, _id_of))

    @router.get("", response_model=Json)
    async def list_orders(
        caller: Calling,
        status: Status = "open",
        comp_id: str | None = None,
        series: str | None = None,
        cl_ord_id: str | None = None,
        after: Annotated[int, Query(ge=0, description="Only higher OrderIDs than this.")] = 0,
        limit: Limit = 100,
    ) -> Response:
        """Orders and quotes, latest first. `closed` means filled or cancelled. A reject has its reason."""
        symbol, is_testing = series and symbol_of(series), service.certifier.is_testing

        def wanted(owner: str, its_series: str, its_id: str) -> bool:
            return (
                comp_id in (None, owner)
                and symbol in (None, its_series)
                and cl_ord_id in (None, its_id)
                and caller.owns(owner)
                and (owner[0] != HOUSE or owner == TICKET_OWNER)
            )

        def shown(each: Order | Rejected) -> Raw | None:
            if isinstance(each, Rejected):
                request = each.request
                if status == "closed" or not wanted(request.owner, request.series, request.id):
                    return None
                return None if is_testing(request.owner) else encoded(rejected_row(each))
            params = each.params
            if status == "rejected" or not wanted(params.owner, params.series, params.cl_ord_id):
                return None
            return None if is_testing(params.market) else encoded(row(each))

        recent = takewhile(lambda each: _id_of(each) > after, await candidates(status))
        return answer(orders=await pacer.select(recent, shown, limit))

    def rejected_row(event: Rejected) -> Json:
        return order_views.execution(event, service.market.venue) | {"state": "rejected", "house": False}

    @router.get("/{order_id}")
    async def show_order(caller: Calling, order_id: Id) -> Json:
        """An order, open, closed or rejected, by its OrderID (37)."""
        service.sequencer.commit()
        rejected = None if history.order(order_id) else history.rejected(order_id)
        if rejected is None or not caller.owns(rejected.request.owner):
            return row(find_order(service, caller, order_id))
        check_not_testing(service, rejected.request.owner)
        return rejected_row(rejected)

    @router.post("/{order_id}/cancel")
    async def cancel_order(caller: Calling, order_id: Id) -> Json:
        """Cancel an order. Its owner gets an unsolicited cancel."""
        order = find_order(service, caller, order_id)
        service.operator.cancel(order_id)
        return row(order)

    return router


def _id_of(each: Order | Rejected) -> int:
    return each.id if isinstance(each, Order) else each.order_id or 0
