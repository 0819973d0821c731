"""Routes for open orders and for trades."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Path, Query

from gateway.core.away_feed import JsonPrice, Size, symbol_of
from gateway.market.events import Trade
from gateway.market.orders import HOUSE
from gateway.market.prices import format_price
from gateway.market.reasons import RefusedError
from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section
from gateway.views import Json
from gateway.views import orders as order_views

Id = Annotated[int, Path(ge=0, lt=2**63)]
Limit = Annotated[int, Query(ge=1, le=10_000)]


class Correction(Section):
    """What is left out stays as it was. A size can only be cut."""

    price: JsonPrice | None = None
    size: Size | None = None


def _trade(trade: Trade) -> Json:
    return {
        "trade_id": str(trade.id),
        "time": format_time(trade.time),
        "series": trade.series,
        "price": format_price(trade.price),
        "size": trade.size,
        "busted": not trade.size,
        "parties": [
            {"order_id": str(party.order_id), "exec_id": str(party.exec_id), "liquidity": party.liquidity}
            for party in trade.parties
        ],
    }


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["orders and trades"])
    store, history = service.market.store, service.journal.history

    @router.get("/orders")
    async def open_orders(comp_id: str | None = None, series: str | None = None, limit: Limit = 100) -> Json:
        """Clients' open orders and quotes, latest first."""
        symbol = series and symbol_of(series)
        found = (
            order
            for order in reversed(store.orders.values())
            if order.params.owner[0] != HOUSE
            and comp_id in (None, order.params.owner)
            and symbol in (None, order.params.series)
        )
        return {
            "orders": [order_views.order(order) | {"state": order.state} for order in islice(found, limit)]
        }

    @router.get("/orders/{order_id}")
    async def show_order(order_id: Id) -> Json:
        """An order, open or closed, by its OrderID (37)."""
        service.sequencer.commit()
        order = store.orders.get(order_id) or history.order(order_id)
        if order is None:
            raise RefusedError("unknown_order", f"there is no accepted order {order_id}")
        return order_views.order(order) | {"state": order.state}

    @router.post("/orders/{order_id}/cancel")
    async def cancel_order(order_id: Id) -> Json:
        """Cancel an order. Its owner gets an unsolicited cancel."""
        order = store.orders.get(order_id)
        service.operator.cancel(order_id)
        return order_views.order(order) if order else {}

    @router.get("/trades")
    async def latest_trades(limit: Limit = 100) -> Json:
        """The latest trades, as they now stand."""
        service.sequencer.commit()
        return {"trades": [_trade(trade) for trade in history.latest_trades(limit)]}

    @router.get("/trades/{trade_id}")
    async def show_trade(trade_id: Id) -> Json:
        """A trade as it now stands."""
        service.sequencer.commit()
        trade = history.trade(trade_id)
        if trade is None:
            raise RefusedError("unknown_trade", f"there is no trade {trade_id}")
        return _trade(trade)

    @router.post("/trades/{trade_id}/bust")
    async def bust(trade_id: Id) -> Json:
        """Bust a trade. Its contracts do not return to the book."""
        service.operator.amend_trade(trade_id, None, 0)
        return await show_trade(trade_id)

    @router.post("/trades/{trade_id}/correct")
    async def correct(trade_id: Id, body: Correction) -> Json:
        """Correct a trade's price, or cut its size."""
        service.operator.amend_trade(trade_id, body.price, body.size)
        return await show_trade(trade_id)

    return router
