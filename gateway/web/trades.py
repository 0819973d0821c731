"""Routes that list, show, bust and correct trades. A firm is told of its own side alone."""

from fastapi import APIRouter, Response
from msgspec import Raw

from gateway.core.away_feed import JsonPrice, Size
from gateway.market.events import Party, Trade
from gateway.market.orders import HOUSE
from gateway.market.prices import Price, format_price
from gateway.market.reasons import RefusedError
from gateway.market.times import format_time
from gateway.service.wiring import Service
from gateway.settings.document import Section
from gateway.views import Json
from gateway.web.access import Caller, Calling, check_not_testing, check_sale
from gateway.web.orders import Id, Limit
from gateway.web.pacing import Pacer, answer, encoded


class Correction(Section):
    """What is left out stays as it was. A size can only be cut."""

    price: JsonPrice | None = None
    size: Size | None = None


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/trades", tags=["orders and trades"])
    store, history, pacer = service.market.store, service.journal.history, Pacer()

    def owners_of(trade: Trade) -> list[str]:
        """The journal keeps no closed order of the house's."""
        orders = (store.orders.get(each.order_id) or history.order(each.order_id) for each in trade.parties)
        return [HOUSE if order is None else order.params.owner for order in orders]

    def side(caller: Caller, party: Party, owner: str) -> Json:
        if not caller.owns(owner):
            return {"liquidity": party.liquidity}
        session, house = service.acceptor.sessions.get(owner), owner[0] == HOUSE
        return {
            "order_id": str(party.order_id),
            "exec_id": str(party.exec_id),
            "liquidity": party.liquidity,
            "house": house,
            "comp_id": None if house else owner,
            "firm": session and session.settings.firm_name,
        }

    def row(caller: Caller, trade: Trade, owners: list[str]) -> Json:
        return {
            "trade_id": str(trade.id),
            "time": format_time(trade.time),
            "series": trade.series,
            "price": format_price(trade.price),
            "size": trade.size,
            "busted": not trade.size,
            "certification": bool(trade.market),
            "parties": [side(caller, *each) for each in zip(trade.parties, owners, strict=True)],
        }

    def find(caller: Caller, trade_id: int) -> tuple[Trade, list[str]]:
        service.sequencer.commit()
        trade = history.trade(trade_id)
        if trade is None or not any(map(caller.owns, owners := owners_of(trade))):
            raise RefusedError("unknown_trade", f"there is no trade {trade_id}")
        check_not_testing(service, trade.market)
        return trade, owners

    async def amend(caller: Caller, trade_id: int, price: Price | None, size: int | None) -> Json:
        trade, owners = find(caller, trade_id)
        if not all(owner[0] == HOUSE or caller.owns(owner) for owner in owners):
            caller.check_operator("changing a trade between two firms")
        if price != trade.price:
            check_sale(service, caller, trade.series, price)
        service.operator.amend_trade(trade_id, price, size)
        return await show_trade(caller, trade_id)

    @router.get("", response_model=Json)
    async def latest_trades(
        caller: Calling, comp_id: str | None = None, certification: bool = False, limit: Limit = 100
    ) -> Response:
        """The latest trades, as they now stand: the public market's or, if asked for, certification's."""

        def shown(trade: Trade) -> Raw | None:
            if bool(trade.market) != certification or service.certifier.is_testing(trade.market):
                return None
            owners = owners_of(trade)
            wanted = any(caller.owns(owner) and comp_id in (None, owner) for owner in owners)
            return encoded(row(caller, trade, owners)) if wanted else None

        await service.sequencer.committed()
        return answer(trades=await pacer.select(history.trades(), shown, limit))

    @router.get("/{trade_id}")
    async def show_trade(caller: Calling, trade_id: Id) -> Json:
        """A trade as it now stands."""
        return row(caller, *find(caller, trade_id))

    @router.post("/{trade_id}/bust")
    async def bust(caller: Calling, trade_id: Id) -> Json:
        """Bust a trade. Its contracts do not return to the book."""
        return await amend(caller, trade_id, None, 0)

    @router.post("/{trade_id}/correct")
    async def correct(caller: Calling, trade_id: Id, body: Correction) -> Json:
        """Correct a trade's price, or cut its size."""
        return await amend(caller, trade_id, body.price, body.size)

    return router
